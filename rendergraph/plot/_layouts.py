"""Plans and packings as the same thing: rectangles in time and bytes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from numpy.typing import NDArray

from .._arguments import choice, shown
from .._errors import InputError
from .._graph import Plan
from .._packing import Packing
from .._workbench import plan_tables
from .._workbench.palette import FILLS, KIND_FILLS, QUEUE_FILLS
from ._canvas import swatches

Placed = Plan | Packing
Several = Mapping[str, Placed] | Iterable[Placed]

_QUEUE_SETS = {1: "graphics", 2: "compute", 4: "transfer"}
_QUEUE_LEGEND = {f"{queue} queue": fill for queue, fill in QUEUE_FILLS.items()}


class Layout(NamedTuple):
    """Heaps are stacked. An item with gaps has several rectangles."""

    name: str
    strategy: str
    passes: list[str] | None
    """None for a packing, whose time is its own. A pass is a unit wide, around its position."""
    items: list[str]
    groups: dict[str, list[str]]
    """Each item's group, by what it may be coloured by."""
    item: NDArray[np.intp]
    left: NDArray[np.float64]
    right: NDArray[np.float64]
    bottom: NDArray[np.float64]
    top: NDArray[np.float64]
    heap_sizes: list[int]
    total: int
    bound: int
    optimal: bool

    @property
    def span(self) -> tuple[float, float]:
        if self.passes is not None:
            return -0.5, max(len(self.passes), 1) - 0.5
        return (self.left.min(), self.right.max()) if len(self.item) else (0.0, 1.0)


def _bases(sizes: Any) -> NDArray[np.float64]:
    return np.concatenate([[0], np.cumsum(sizes, dtype=float)])


def _of_plan(plan: Plan) -> Layout:
    table, sizes = plan_tables.resources(plan), plan.heaps["size"].tolist()
    bottom = _bases(sizes)[table["heap"]] + table["offset"]
    queues = [
        f"{_QUEUE_SETS[bits]} queue" if bits in _QUEUE_SETS else "several queues"
        for bits in plan._transients()["queues"].tolist()
    ]
    return Layout(
        plan.name,
        plan.strategy,
        plan.order,
        table["resource"],
        {"kind": table["kind"], "queue": queues},
        np.arange(len(bottom)),
        table["first"] - 0.5,
        table["last"] + 0.5,
        bottom,
        bottom + table["size"],
        sizes,
        plan.heap_bytes,
        plan.lower_bound,
        plan.optimal,
    )


def _pieces(packing: Packing) -> NDArray[np.int64]:
    """Rows of item, lower, upper, and the first and end byte that it holds then."""
    problem = packing.problem
    gaps = defaultdict(list)
    for gap in sorted(problem.gaps.tolist()):
        gaps[gap[0]].append(gap)
    pieces = []
    spans = zip(problem.lower.tolist(), problem.upper.tolist(), problem.size.tolist(), strict=True)
    for item, (lower, upper, size) in enumerate(spans):
        for gap in gaps.get(item, ()):
            pieces += [[item, lower, gap[1], 0, size], gap]
            lower = gap[2]
        pieces.append([item, lower, upper, 0, size])
    rows = np.array(pieces, np.int64).reshape(-1, 5)
    return rows[(rows[:, 1] < rows[:, 2]) & (rows[:, 3] < rows[:, 4])]


def _of_packing(packing: Packing) -> Layout:
    item, lower, upper, begin, end = _pieces(packing).T
    sizes = np.zeros(int(packing.blocks.max(initial=0)) + 1, np.int64)
    np.maximum.at(sizes, packing.blocks, packing.offsets + packing.problem.size)
    base = (_bases(sizes)[packing.blocks] + packing.offsets)[item]
    return Layout(
        "",
        packing.strategy,
        None,
        list(packing.ids),
        {},
        item,
        lower.astype(float),
        upper.astype(float),
        base + begin,
        base + end,
        sizes.tolist() if len(sizes) > 1 else [packing.peak],
        packing.peak,
        packing.lower_bound,
        packing.optimal,
    )


def layout_of(subject: object) -> Layout:
    if isinstance(subject, Plan):
        return _of_plan(subject)
    if isinstance(subject, Packing):
        return _of_packing(subject)
    raise InputError(
        f"expected a Plan or a Packing, not {shown(subject)}; give what compile() or pack() returns"
    )


def by_label(subjects: Any, kind: Any, *attributes: str) -> list[tuple[str, Any]]:
    """One or several things, each with its key in a mapping, or else with the values of those
    ``attributes`` that tell them apart, or of the first."""
    if isinstance(subjects, kind) or not isinstance(subjects, Iterable):
        subjects = [subjects]
    values = list(subjects.values() if isinstance(subjects, Mapping) else subjects)
    wrong = [value for value in values if not isinstance(value, kind)]
    if wrong or not values:
        expected = " or ".join(each.__name__ for each in getattr(kind, "__args__", [kind]))
        raise InputError(f"expected at least one {expected}, not {shown((wrong or [values])[0])}")
    if isinstance(subjects, Mapping):
        return list(zip(map(str, subjects), values, strict=True))
    columns = [[getattr(value, name, "") for value in values] for name in attributes]
    telling = [column for column in columns if len(set(column)) > 1] or columns[:1]
    labels = (", ".join(filter(None, words)) for words in zip(*telling, strict=True))
    return list(zip(labels, values, strict=True))


def labelled_layouts(subjects: Placed | Several) -> list[tuple[str, Layout]]:
    named = by_label(subjects, Placed, "strategy", "name", "schedule", "profile")
    return [(label, layout_of(subject)) for label, subject in named]


def colouring(layouts: list[Layout], color: str | None) -> tuple[list[list[str]], list[Artist]]:
    """Each layout's fill for each rectangle, and their legend. One name has one colour in all."""
    shared = [word for word in ("kind", "queue") if all(word in each.groups for each in layouts)]
    words = {word: word for word in (*shared, "resource")}
    word = next(iter(words)) if color is None else choice(color, "color", words)
    if word == "resource":
        groups = [layout.items for layout in layouts]
        names = dict.fromkeys(name for group in groups for name in group)
        fills = {name: FILLS[index % len(FILLS)] for index, name in enumerate(names)}
        legend = {}
    else:
        groups = [layout.groups[word] for layout in layouts]
        fills = KIND_FILLS if word == "kind" else {**_QUEUE_LEGEND, "several queues": FILLS[3]}
        legend = {key: fill for key, fill in fills.items() if any(key in group for group in groups)}
    return [
        [fills[group[item]] for item in layout.item.tolist()]
        for layout, group in zip(layouts, groups, strict=True)
    ], swatches(legend)
