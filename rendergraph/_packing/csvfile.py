"""Packing files: the CSV format of MiniMalloc."""

import csv
import io
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat

import numpy as np
from numpy.typing import NDArray

from .._arguments import did_you_mean, shown
from .._errors import FileError, LimitError
from .._textfile import FilePath, read_text
from .cells import whole_number
from .columns import Column
from .problem import PackingProblem, make_problem

MAX_ROWS = 4_000_000
MAX_COLUMNS = 256
MAX_CELLS = 32_000_000

_REQUIRED = ("id", "lower", "upper", "size")
_OPTIONAL = ("alignment", "offset", "hint", "gaps", "linear", "block")
_ROLES = {name: name for name in _REQUIRED + _OPTIONAL} | {
    "buffer": "id",
    "buffer_id": "id",
    "begin": "lower",
    "start": "lower",
    "end": "upper",
}
_DELIMITERS = ",;\t|"
_LINES_BEFORE_HEADER = 100
_LINE = re.compile(r".*\n|.+")
_GAP = re.compile(r"(-?[0-9]{1,19})-(-?[0-9]{1,19})(?:@([0-9]{1,19}):([0-9]{1,19}))?")
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_TRUTH = {"": 0, "0": 0, "false": 0, "no": 0, "1": 1, "true": 1, "yes": 1}


def _known_name(cell: str) -> str:
    """The usual spelling of a column's name. Others' columns keep theirs."""
    name = re.sub(r"[\s-]+", "_", cell.strip().lstrip("#").strip().lower())
    return name if name in _ROLES else cell.strip()


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


class PackingFile:
    """A file's cells, by column. Columns that mean nothing here are carried to the output."""

    def __init__(self, path: FilePath, encoding: str | None) -> None:
        self._path = str(path)
        text = read_text(path, encoding).rstrip("\x1a")
        line_count = text.count("\n")
        if line_count > MAX_ROWS + _LINES_BEFORE_HEADER:
            raise LimitError(f"{path}: the file has more than the limit of {MAX_ROWS} rows")
        lines = map(re.Match.group, _LINE.finditer(text))
        header_line, self._delimiter, self._names = self._find_header(lines)
        self._check_header(header_line)
        width = len(self._names)
        if max((line_count - header_line) * width, text.count(self._delimiter)) > MAX_CELLS:
            raise LimitError(f"{path}: the file has more than the limit of {MAX_CELLS} cells")
        self._where = {_ROLES[name]: at for at, name in enumerate(self._names) if name in _ROLES}
        self._lines = array("I")
        cells = self._plain_cells(text, header_line) or list(
            map(str.strip, chain.from_iterable(self._rows(lines, header_line)))
        )
        self._cells = [cells[at::width] for at in range(width)]
        self.ids = tuple(self._cells[self._where["id"]])

    def _error(self, line: int, cause: str) -> FileError:
        return FileError(f"{self._path}, line {line}: {cause}")

    def _find_header(self, lines: Iterator[str]) -> tuple[int, str, list[str]]:
        """The first line with all the required columns, or else the one that has most of them."""
        best: tuple[int, str, list[str]] = (1, ",", [])
        most = 0
        for number, line in enumerate(islice(lines, _LINES_BEFORE_HEADER), 1):
            for delimiter in _DELIMITERS:
                cells = _split(line[:65536], delimiter)
                names = [_known_name(cell) for cell in cells[: MAX_COLUMNS + 1]]
                found = len({_ROLES.get(name) for name in names}.intersection(_REQUIRED))
                if found > most:
                    best, most = (number, delimiter, names), found
            if most == len(_REQUIRED):
                break
        return best

    def _check_header(self, line: int) -> None:
        if len(self._names) > MAX_COLUMNS:
            raise LimitError(f"{self._path}, line {line}: more than {MAX_COLUMNS} columns")
        roles = [_ROLES[name] for name in self._names if name in _ROLES]
        absent = [name for name in _REQUIRED + _OPTIONAL if name not in roles]
        for name in self._names:
            if name in _ROLES and roles.count(_ROLES[name]) > 1:
                raise self._error(line, f"more than one column gives {_ROLES[name]!r}; keep one")
            if name not in _ROLES and (hint := did_you_mean(name, absent)):
                raise self._error(line, f"unknown column {shown(name)}{hint}")
        if lacking := [name for name in _REQUIRED if name in absent]:
            cause = f"the header lacks {', '.join(lacking)}" if roles else "there is no header"
            raise self._error(line, f"{cause}; a packing file starts with id,lower,upper,size")

    def _plain_cells(self, text: str, header_line: int) -> list[str] | None:
        """The quick way, for a file of full rows without quotes, as programs write them."""
        if '"' in text or not all(self._names):
            return None
        rows, width = text.rstrip("\n").split("\n")[header_line:], len(self._names)
        if set(map(str.count, rows, repeat(self._delimiter))) != {width - 1}:
            return None
        cells = list(map(str.strip, self._delimiter.join(rows).split(self._delimiter)))
        if not all(cells[self._where["size"] :: width]):
            return None
        self._lines.extend(range(header_line + 1, header_line + 1 + len(rows)))
        return cells

    def _rows(self, lines: Iterator[str], header_line: int) -> Iterator[list[str]]:
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        width = len(self._names)
        needed = 1 + max(at for at, name in enumerate(self._names) if _ROLES.get(name) in _REQUIRED)
        unnamed = [at for at, name in enumerate(self._names) if not name and at >= needed]
        last_line = header_line
        try:
            for row in reader:
                line, last_line = last_line + 1, header_line + reader.line_num
                if not "".join(row).strip() or (
                    len(row) < needed and row[0].startswith(("#", "```"))
                ):
                    continue
                if len(row) != width or unnamed:
                    row = self._padded(row, line, needed, unnamed)
                if last_line > line and any("\n" in c and self._delimiter in c for c in row):
                    raise self._error(line, "a quote is left open, and takes in the next rows")
                self._lines.append(line)
                yield row
        except csv.Error as error:
            raise self._error(last_line + 1, f"{error}; is a quote left open?") from None

    def _padded(self, row: list[str], line: int, needed: int, unnamed: list[int]) -> list[str]:
        width = len(self._names)
        padded = row + [""] * (width - len(row))
        if len(row) < needed or "".join(padded[width:] + [padded[at] for at in unnamed]).strip():
            raise self._error(
                line,
                f"the row has {len(row)} cells where the header names {width - len(unnamed)}; "
                f"give each column one, and quote any that holds {self._delimiter!r}",
            )
        return padded[:width]

    def describe(self, row: int) -> str:
        return f"line {self._lines[row]} (id {shown(self.ids[row])})"

    def _bad_cell(self, row: int, role: str, cause: str) -> FileError:
        at = self._where[role]
        cell = shown(self._cells[at][row])
        return FileError(f"{self._path}, {self.describe(row)}: {self._names[at]} {cell} {cause}")

    def _numbers(self, role: str, default: int | None = None) -> Column:
        """An empty cell or an absent column gives the default. Cells are left in plain digits."""
        if role not in self._where:
            return np.full(len(self.ids), default, np.int64)
        cells, numbers = self._cells[self._where[role]], []
        digits = "".join(cells)
        if digits.isascii() and digits.isdigit() and all(cells) and max(map(len, cells)) < 19:
            return np.fromstring(" ".join(cells), np.int64, sep=" ")
        for row, cell in enumerate(cells):
            if len(cell) < 19 and cell.isdigit() and cell.isascii():
                numbers.append(int(cell))
            elif not cell and default is not None:
                numbers.append(default)
            else:
                try:
                    numbers.append(whole_number(cell, self._delimiter))
                except ValueError as cause:
                    raise self._bad_cell(row, role, str(cause)) from None
                cells[row] = str(numbers[-1])
        return np.array(numbers, np.int64)

    def _gaps(self, past_end: int) -> Iterator[tuple[int, ...]]:
        for row, cell in enumerate(self._cells[self._where["gaps"]]):
            for word in cell.split():
                match = _GAP.fullmatch(word)
                numbers = [int(part or 0) for part in match.groups()] if match else []
                if not numbers or max(map(abs, numbers)) >= 2**63 - 1:
                    raise self._bad_cell(row, "gaps", "must be like '3-5' or '3-5@0:64 8-9'")
                yield row, numbers[0], numbers[1] + past_end, numbers[2], numbers[3]

    def _linear(self) -> list[int]:
        cells = self._cells[self._where["linear"]]
        for row, cell in enumerate(cells):
            if cell.lower() not in _TRUTH:
                raise self._bad_cell(row, "linear", "must be 1 or 0, true or false")
        return [_TRUTH[cell.lower()] for cell in cells]

    def _sizes(self) -> Column:
        sizes = self._numbers("size")
        if len(sizes) > 1 and _TOTAL.fullmatch(self.ids[-1]) and sizes[-1] == sizes[:-1].sum():
            raise self._bad_cell(
                len(sizes) - 1,
                "size",
                "is the sum of the rows above; remove the row, or give it another id",
            )
        return sizes

    def problem(self, granularity: int, max_block_size: int | None) -> PackingProblem:
        past_end, sizes = int("end" in self._names), self._sizes()
        pinned = self._numbers("offset", -1)
        for row in np.flatnonzero((self._numbers("block", 0) != 0) & (pinned != -1))[:1]:
            raise self._bad_cell(row, "block", "cannot be pinned: only block 0 can")
        return make_problem(
            self._numbers("lower"),
            self._numbers("upper") + past_end,
            sizes,
            self._numbers("alignment", 1),
            pinned,
            self._linear() if "linear" in self._where else None,
            granularity,
            self._gaps(past_end) if "gaps" in self._where else None,
            max_block_size,
        )

    def hints(self) -> Column | None:
        return self._numbers("hint", -1) if "hint" in self._where else None

    def columns(self) -> list[tuple[str, Sequence[object]]]:
        return [
            (name, cells)
            for name, cells in zip(self._names, self._cells, strict=True)
            if name not in ("offset", "block") and (name or any(cells))
        ]


def _columns_of(problem: PackingProblem) -> list[tuple[str, Sequence[object]]]:
    count = len(problem.size)
    columns: list[tuple[str, Sequence[object]]] = [("id", range(count))]
    columns += [(name, getattr(problem, name).tolist()) for name in _REQUIRED[1:]]
    if np.any(problem.alignment != 1):
        columns.append(("alignment", problem.alignment.tolist()))
    if np.any(problem.linear):
        columns.append(("linear", problem.linear.astype(int).tolist()))
    if len(problem.gaps):
        words: list[list[str]] = [[] for _ in range(count)]
        for row, lower, upper, begin, end in problem.gaps.tolist():
            words[row].append(f"{lower}-{upper}" + (f"@{begin}:{end}" if begin < end else ""))
        columns.append(("gaps", [" ".join(gaps) for gaps in words]))
    return columns


def csv_text(
    problem: PackingProblem, file: PackingFile | None, offsets: Column, blocks: NDArray[np.uint32]
) -> str:
    columns = file.columns() if file else _columns_of(problem)
    if problem.max_block_size:
        columns.append(("block", blocks.tolist()))
    columns.append(("offset", offsets.tolist()))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(name for name, _ in columns)
    writer.writerows(zip(*(cells for _, cells in columns), strict=True))
    return text.getvalue()
