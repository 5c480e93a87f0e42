"""What a sweep returns."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._arguments import choice, did_you_mean, shown
from ..._errors import InputError
from ..._native import Table
from ..._terminal import byte_text, listed, printable, text_table
from ..._textfile import FilePath, write_text
from .. import tables

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .ledger import Ledger

_GROUP = ("strategy", "schedule", "profile")
_SUMMARY = np.dtype(
    [
        *((name, "O") for name in _GROUP),
        *((name, "i8") for name in ("cases", "failed", "optimal")),
        *((name, "f8") for name in ("mean_ratio", "worst_ratio", "mean_heap_bytes", "seconds")),
    ]
)
_SHOWN_FAILURES = 5


class Sweep:
    """A row per finished case, in the order of the axes. It is indexed as its ``table`` is."""

    def __init__(self, ledger: "Ledger", checkpoint: FilePath | None) -> None:
        self._ledger: Ledger | None = ledger
        self._checkpoint = checkpoint
        self._total = len(ledger.done)
        self._table: Table

    @property
    def table(self) -> Table:
        """A NumPy structured array. A failed row has an ``error``, and -1 for each count."""
        return self._table

    @property
    def failures(self) -> Table:
        return self._table.compress(self._table["error"] != "")

    @property
    def complete(self) -> bool:
        """Whether every case has a row. It is false after an interruption."""
        return len(self) == self._total

    def resume(
        self,
        *,
        executor: "Executor | None" = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> Self:
        """Runs the cases that have no row yet, and those that failed. Returns this sweep."""
        from .pools import run_open_cases

        if self._ledger is None:
            if self.complete and not len(self.failures):
                return self
            raise InputError("a copied or pickled sweep holds only its rows; resume the original")
        try:
            run_open_cases(self._ledger, executor, workers, progress, self._checkpoint)
        except KeyboardInterrupt:
            done = int(self._ledger.done.sum())
            print(
                f"The sweep was interrupted. It keeps {done} of {self._total} cases, and "
                ".resume() runs the rest.",
                file=sys.stderr,
            )
        finally:
            self._table = self._ledger.table()
        if self.complete and not self._ledger.errors:
            self._ledger = None  # lets the graphs go
        return self

    def summary(self) -> Table:
        """A row per strategy, schedule and profile. The ratios are heap bytes over lower bound."""
        groups = defaultdict(list)
        for number, labels in enumerate(self._table[list(_GROUP)].tolist()):
            groups[labels].append(number)
        rows = []
        for labels, numbers in groups.items():
            good = self._table[numbers]
            good = good[good["error"] == ""]
            counts = (len(numbers), len(numbers) - len(good), good["optimal"].sum())
            figures: tuple[float, ...] = (np.nan,) * 3
            if len(good):
                ratios = np.maximum(good["heap_bytes"], 1) / np.maximum(good["lower_bound"], 1)
                figures = (ratios.mean(), ratios.max(), good["heap_bytes"].mean())
            rows.append((*labels, *counts, *figures, good["seconds"].sum()))
        return np.array(rows, _SUMMARY)

    def _columns(self) -> dict[str, Any]:
        """With None for what a failed case did not measure."""
        failed = self._table["error"] != ""
        columns = {name: self._table[name] for name in self._table.dtype.names or ()}
        return {
            name: column
            if column.dtype == object
            else np.where(failed, None, column.astype(object))  # type: ignore[call-overload]
            for name, column in columns.items()
        }

    def to_pandas(self) -> Any:
        """A ``DataFrame``. If a case failed, the counts are nullable and its own are missing."""
        frame = tables.to_pandas(self._table)
        failed = self._table["error"] != ""
        if failed.any():
            for name, dtype in (("int64", "Int64"), ("bool", "boolean")):
                for column in frame.select_dtypes(name):
                    frame[column] = frame[column].astype(dtype).mask(failed)
        return frame

    def to_csv(self) -> str:
        """CSV that is safe to open in a spreadsheet."""
        return tables.csv_text(self._columns())

    def export(self, path: FilePath) -> None:
        """Writes the rows to a ``.csv`` file, or to a ``.json`` file as a list of objects."""
        import json

        suffix = Path(str(path)).suffix
        columns = self._columns()
        if choice(suffix, "the file's suffix", {".csv": True, ".json": False}):
            tables.write_csv(path, columns)
        else:
            rows = [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ]
            write_text(path, json.dumps(rows, indent=1) + "\n")

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._table)

    def __getitem__(self, key: Any) -> Any:
        names = self._table.dtype.names or ()
        if isinstance(key, str) and key not in names:
            hint = did_you_mean(key, names) or f"; it has {listed(names, len(names))}"
            raise InputError(f"a sweep has no column {shown(key)}{hint}")
        return self._table[key]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_ledger": None}

    def _headline(self) -> str:
        done = f"{len(self)} cases" if self.complete else f"{len(self)} of {self._total} cases"
        return f"{done} over {len(set(self._table['graph']))} graphs, {len(self.failures)} failed"

    def _summary_cells(self) -> tuple[tuple[str, ...], list[tuple[Any, ...]], str]:
        def ratio(value: float) -> str:
            return "" if np.isnan(value) else f"{value:.3f}"

        rows = [
            (
                *row[:-4],
                *map(ratio, row[-4:-2]),
                "" if np.isnan(row[-2]) else byte_text(int(row[-2])),
                f"{row[-1] * 1000:.1f} ms",
            )
            for row in self.summary().tolist()
        ]
        header = (
            *_GROUP,
            "cases",
            "failed",
            "optimal",
            "mean / bound",
            "worst",
            "mean heap",
            "compile",
        )
        return header, rows, "<<<>>>>>>>"

    def _failure_lines(self) -> list[str]:
        failures = self.failures
        lines = [
            f"failed: {', '.join(row[name] for name in ('graph', *_GROUP))}: {row['error']}"
            for row in failures[:_SHOWN_FAILURES]
        ]
        if len(failures) > _SHOWN_FAILURES:
            lines.append(f"and {len(failures) - _SHOWN_FAILURES} more in .failures")
        return lines

    def __repr__(self) -> str:
        table = text_table(*self._summary_cells())
        return "\n".join([self._headline(), table, *map(printable, self._failure_lines())])

    def _repr_html_(self) -> str:
        from ..markup import html_table, html_text

        failures = "".join(f"<div>{html_text(line)}</div>" for line in self._failure_lines())
        return f"<p>{self._headline()}</p>{html_table(*self._summary_cells())}{failures}"
