"""Why one plan takes more memory, or more barriers, than another."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from .._arguments import shown
from .._errors import InputError
from .._graph.plan import Plan
from .._native import Table
from .._terminal import byte_text, listed, printable, text_table
from .._textfile import FilePath
from . import tables
from .outline import Outline, Part, load_outline, outline_of

# A table's header, rows and alignment.
_Cells = tuple[Sequence[str], Sequence[Sequence[str]], str]

_SHOWN_RESOURCES = 20
_SIDES = ("before", "after")
_FIELDS = {
    "size": "i8",
    "first": "O",
    "last": "O",
    "passes": "i8",
    "at_peak": "i8",
    "barriers": "i8",
}
_ROW = np.dtype(
    [("resource", "O"), ("change", "O")]
    + [(f"{name}_{side}", kind) for name, kind in _FIELDS.items() for side in _SIDES]
)


class Change(NamedTuple):
    before: int
    after: int

    @property
    def delta(self) -> int:
        return self.after - self.before


class _Life(NamedTuple):
    """A resource in one plan. ``length`` leaves out passes that come or go in mid-life, so that
    one new pass does not make everything around it live longer."""

    size: int = 0
    first: str = ""
    last: str = ""
    passes: int = 0
    at_peak: int = 0
    barriers: int = 0
    length: int = 0


def _fullest(parts: Iterable[Part]) -> tuple[int, int]:
    """The most bytes live at once, and the first position with as many."""
    steps: Counter[int] = Counter()
    for part in parts:
        steps[part.first] += part.size
        steps[part.last + 1] -= part.size
    positions = sorted(steps)
    live = accumulate(steps[position] for position in positions)
    return max(zip(live, positions, strict=True), key=lambda pair: pair[0], default=(0, 0))


def _lives(outline: Outline, shared: set[str]) -> dict[str, _Life]:
    order, peak = outline.order, _fullest(outline.parts)[1]
    shared_before = [0, *accumulate(name in shared for name in order)]
    by_resource = defaultdict(list)
    for part in outline.parts:
        by_resource[part.resource].append(part)
    lives = {name: _Life(barriers=count) for name, count in outline.resource_barriers.items()}
    for name, parts in by_resource.items():
        ends = {position for part in parts for position in (part.first, part.last)}
        length, passes, reached = sum(order[end] not in shared for end in ends), 0, 0
        for first, last in sorted((part.first, part.last) for part in parts):
            begin, reached = max(first, reached), max(last + 1, reached)
            passes += reached - begin
            length += shared_before[reached] - shared_before[begin]
        lives[name] = _Life(
            _fullest(parts)[0],
            order[min(ends)],
            order[max(ends)],
            passes,
            sum(part.size for part in parts if part.first <= peak <= part.last),
            outline.resource_barriers.get(name, 0),
            length,
        )
    return lives


def _change(old: _Life, new: _Life, shared: set[str]) -> str:
    if bool(old.first) != bool(new.first):
        return "added" if new.first else "removed"
    words = [
        more if after > before else less
        for before, after, more, less in (
            (old.size, new.size, "grew", "shrank"),
            (old.length, new.length, "lives longer", "lives shorter"),
            (old.barriers, new.barriers, "more barriers", "fewer barriers"),
        )
        if before != after
    ]
    ends = ((old.first, new.first), (old.last, new.last))
    if old.length == new.length and any(a != b and {a, b} & shared for a, b in ends):
        words.append("moved")
    return ", ".join(words)


def _weight(old: _Life, new: _Life) -> tuple[int, ...]:
    """What explains a rise comes first."""
    longer = new.size * max(new.length - old.length, 0)
    growth = max(new.size - old.size, new.at_peak - old.at_peak, 0)
    return growth, longer, new.barriers - old.barriers, abs(new.size - old.size)


def _arrow(before: str, after: str) -> str:
    return before if before == after else f"{before or '-'} -> {after or '-'}"


def _bytes_arrow(before: int, after: int) -> str:
    texts = [byte_text(before), byte_text(after)]
    if texts[0] == texts[1] and before != after:
        texts = [f"{before} B", f"{after} B"]
    return _arrow(*texts)


class Diff:
    """What differs between two plans. It is false if nothing does but offsets and labels.

    ``heap_bytes``, ``lower_bound`` and ``barriers`` each have ``before``, ``after`` and ``delta``.
    ``resources`` has a row for each that changed, the likeliest cause of a rise first.
    """

    def __init__(self, before: Outline, after: Outline) -> None:
        self._before, self._after = before, after
        self.heap_bytes = Change(before.heap_bytes, after.heap_bytes)
        self.lower_bound = Change(before.lower_bound, after.lower_bound)
        self.barriers = Change(before.barriers, after.barriers)
        shared = set(before.order) & set(after.order)
        self.added_passes = [name for name in after.order if name not in shared]
        self.removed_passes = [name for name in before.order if name not in shared]
        kept = [[name for name in side.order if name in shared] for side in (before, after)]
        self.reordered: bool = kept[0] != kept[1]

        old, new = _lives(before, shared), _lives(after, shared)
        pairs = {name: (old.get(name, _Life()), new.get(name, _Life())) for name in new | old}
        rows = [
            (name, change, *(getattr(life, field) for field in _FIELDS for life in pair))
            for name, pair in sorted(pairs.items(), key=lambda i: _weight(*i[1]), reverse=True)
            if (change := _change(*pair, shared))
        ]
        self.resources: Table = np.array(rows, _ROW)

    def _named(self, word: str) -> list[str]:
        return [row["resource"] for row in self.resources if word in row["change"]]

    @property
    def grew(self) -> list[str]:
        """The transients that take more bytes."""
        return self._named("grew")

    @property
    def live_longer(self) -> list[str]:
        """The transients that are alive during more of the passes that both plans have."""
        return self._named("lives longer")

    def to_pandas(self) -> Any:
        """``resources`` as a ``DataFrame``."""
        return tables.to_pandas(self.resources)

    def to_csv(self) -> str:
        """``resources`` as CSV that is safe to open in a spreadsheet."""
        return tables.csv_text(self.resources)

    def __bool__(self) -> bool:
        totals = self.heap_bytes.delta or self.lower_bound.delta or self.barriers.delta
        return bool(totals or len(self.resources) or self._before.order != self._after.order)

    def _totals(self) -> _Cells:
        def row(label: str, change: Change, unit: Any) -> tuple[str, ...]:
            share = f"{change.delta / change.before:+.2%}" if change.before else ""
            step = ("+" * (change.delta > 0) + unit(change.delta), share)
            return label, *map(unit, change), *(step if change.delta else ("", ""))

        rows = [
            row("heap", self.heap_bytes, byte_text),
            row("lower bound", self.lower_bound, byte_text),
            row("barriers", self.barriers, str),
        ]
        return ("", *_SIDES, "change", ""), rows, "<>>>>"

    def _notes(self) -> list[str]:
        sides = self._before, self._after
        notes = [
            f"{label}: {_arrow(*values)}"
            for label in ("strategy", "schedule", "profile")
            if len(set(values := [getattr(side, label) for side in sides])) > 1
        ]
        for verb, names in (("added", self.added_passes), ("removed", self.removed_passes)):
            if names:
                notes.append(f"passes {verb}: {listed(names, 8)}")
        if self.reordered:
            notes.append("the passes run in another order")
        if all(side.parts for side in sides):
            peaks = [side.order[_fullest(side.parts)[1]] for side in sides]
            notes.append(f"the peak is at pass: {_arrow(*peaks)}")
        if self.heap_bytes.delta != self.lower_bound.delta:
            slack = [side.heap_bytes - side.lower_bound for side in sides]
            notes.append(f"lost to packing, above the bound: {_bytes_arrow(*slack)}")
        return notes

    def _resource_cells(self, rows: Table) -> _Cells:
        def lifetime(row: Any, side: str) -> str:
            first, last = row[f"first_{side}"], row[f"last_{side}"]
            return f"[{first} .. {last}]" if first else ""

        def size(before: int, after: int) -> str:
            return _bytes_arrow(before, after) if before or after else "not transient"

        cells = [
            (
                row["resource"],
                row["change"],
                size(int(row["size_before"]), int(row["size_after"])),
                _arrow(*("yes" if row[f"at_peak_{side}"] else "no" for side in _SIDES)),
                _arrow(*(str(row[f"barriers_{side}"]) for side in _SIDES)),
                _arrow(*(str(row[f"passes_{side}"]) for side in _SIDES)),
                _arrow(*(lifetime(row, side) for side in _SIDES)),
            )
            for row in rows
        ]
        header = ("resource", "change", "size", "at peak", "barriers", "passes", "lifetime")
        return header, cells, "<<<<<<<"

    def __repr__(self) -> str:
        title = printable(_arrow(self._before.name, self._after.name))
        if not self:
            return f"{title}: no difference in memory, lifetimes, order or barrier counts"
        sections = [
            f"{title}\n{text_table(*self._totals())}",
            "\n".join(map(printable, self._notes())),
        ]
        if len(self.resources):
            sections.append(text_table(*self._resource_cells(self.resources[:_SHOWN_RESOURCES])))
        if (more := len(self.resources) - _SHOWN_RESOURCES) > 0:
            sections[-1] += f"\nand {more} more resources"
        return "\n\n".join(filter(None, sections))

    def _repr_html_(self) -> str:
        from .markup import html_table, html_text

        if not self:
            return f"<p>{html_text(repr(self))}</p>"
        title = html_text(_arrow(self._before.name, self._after.name))
        notes = "".join(f"<div>{html_text(note)}</div>" for note in self._notes())
        resources = html_table(*self._resource_cells(self.resources)) if len(self.resources) else ""
        return f"<p>{title}</p>{html_table(*self._totals())}{notes}{resources}"


def _outline(given: object) -> Outline:
    if isinstance(given, Plan):
        return outline_of(given)
    if isinstance(given, str | os.PathLike):
        return load_outline(given)
    hint = "; compile it first" if hasattr(given, "compile") else ""
    raise InputError(f"diff needs a Plan or a baseline file's path, not {shown(given)}{hint}")


def diff(plan_a: Plan | FilePath, plan_b: Plan | FilePath) -> Diff:
    """What changed from the first plan to the second. Either may be a baseline file's path.

    Resources and passes are the same if their names are.
    """
    return Diff(_outline(plan_a), _outline(plan_b))
