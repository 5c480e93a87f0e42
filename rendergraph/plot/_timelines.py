"""When resources live, and how many bytes that makes."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from .._graph import Plan
from .._terminal import byte_text
from .._workbench.lanes import lanes
from .._workbench.palette import FILLS, INK, LINES, MUTED, UNUSED
from . import _canvas as canvas
from ._heap_map import label_boxes, time_axis
from ._layouts import Layout, Placed, Several, colouring, labelled_layouts, layout_of
from ._text import shortened

_MOST_NAMED_ROWS = 80
_ROW_INCHES = 0.15
DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (1.5, 1)), (0, (5, 1.5, 1, 1.5)))


def _live_steps(layout: Layout) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times at which it changes, and the bytes live between them."""
    times, where = np.unique(
        np.concatenate([layout.left, layout.right, layout.span]), return_inverse=True
    )
    size = layout.top - layout.bottom
    changes = np.bincount(where, np.concatenate([size, -size, [0, 0]]))
    return times, np.cumsum(changes, dtype=float)[:-1]


def _shade_peak(ax: Axes, layout: Layout) -> list[Artist]:
    times, live = _live_steps(layout)
    if not live.any():
        return []
    peaks = [(times[at], times[at + 1] - times[at]) for at in np.flatnonzero(live == live.max())]
    ax.broken_barh(peaks, (0, 1), transform=ax.get_xaxis_transform(), color=UNUSED, lw=0, zorder=0)
    return canvas.swatches({f"peak, {byte_text(int(live.max()))}": UNUSED})


def _mark_uses(ax: Axes, plan: Plan, row: NDArray[np.intp]) -> list[Artist]:
    order = plan._tables.order
    position = np.zeros(len(plan.pass_names), np.intp)
    position[list(order[0 : len(plan.order)])] = np.arange(len(plan.order))
    parts = plan.bindings["part"]
    placed = parts < len(row)
    times, rows = position[plan._uses["pass"][placed]], row[parts[placed]]
    ax.plot(times, rows, ".", color=INK, markersize=2.5)
    return [Line2D([], [], color=INK, marker=".", markersize=3, linestyle="", label="use")]


def _name_rows(ax: Axes, layout: Layout, row: NDArray[np.intp]) -> None:
    sizes = np.zeros(len(row))
    np.maximum.at(sizes, layout.item, layout.top - layout.bottom)
    length = int(canvas.inches(ax)[0] * 6)
    canvas.name_ticks(ax.yaxis, row, [shortened(name, length) for name in layout.items], size=7.5)
    look: dict[str, Any] = {"va": "center", "ha": "right", "size": 7.5, "color": MUTED}
    for at, size in zip(row.tolist(), sizes.tolist(), strict=True):
        place = ("axes fraction", "data")
        ax.annotate(byte_text(int(size)), (1, at), (44, 0), place, "offset points", **look)
    ax.grid(axis="y", color=UNUSED, linewidth=0.5)


def lifetimes(placed: Placed, *, ax: Axes | None = None, color: str | None = None) -> Figure:
    """A bar for each resource from its first use to its last, with a dot at each use.

    If there is no room for a row each, bars share rows. ``color`` is as in :func:`heap`.
    """
    layout = layout_of(placed)
    (fills,), key = colouring([layout], color)
    count = len(layout.items)
    height = 2.2 + _ROW_INCHES * count if count <= _MOST_NAMED_ROWS else 5
    axes = canvas.axes_for(ax, (9 if count <= 40 else 13, height))
    first, end = np.full(count, layout.span[1]), np.full(count, layout.span[0])
    np.minimum.at(first, layout.item, layout.left)
    np.maximum.at(end, layout.item, layout.right)
    key += _shade_peak(axes, layout)
    named = count * _ROW_INCHES * 0.7 <= canvas.inches(axes)[1]
    if named:
        row = np.argsort(np.argsort(first, kind="stable"))
        _name_rows(axes, layout, row)
        if isinstance(placed, Plan) and count:
            key += _mark_uses(axes, placed, row)
    else:
        row = np.array(lanes(first.tolist(), end.tolist()))
        axes.set_yticks([])
    sides = (layout.left, layout.right, row[layout.item] - 0.38, row[layout.item] + 0.38)
    canvas.add_boxes(axes, sides, fills, 0.3)
    if not named:
        label_boxes(axes, layout, sides)
    axes.set_ylim(row.max(initial=0) + 0.6, -0.6)
    time_axis(axes, layout)
    canvas.set_title(axes, layout.name, "lifetimes")
    canvas.add_legend(axes, key, ax is None)
    return canvas.figure_of(axes)


def live_bytes(placed: Placed | Several, *, ax: Axes | None = None) -> Figure:
    """The bytes live at each pass, under the heap's size. Give several plans to compare orders."""
    named = labelled_layouts(placed)
    axes = canvas.axes_for(ax, (9, 3.8))
    layout, most = named[0][1], 0.0
    key: list[Artist] = []
    for (label, each), colour, dashes in zip(named, cycle(LINES), cycle(DASHES)):
        times, live = _live_steps(each)
        most = max(most, live.max())
        text = f"{label if len(named) > 1 else 'live'}: peak {byte_text(int(live.max()))}"
        look = {"color": colour, "linewidth": 1.3, "linestyle": dashes, "label": text}
        key += axes.step(times, [*live, live[-1]], where="post", **look)
    if len(named) == 1:
        axes.stairs(live, times, fill=True, color=FILLS[0], alpha=0.45, linewidth=0)
        text = f"heap by {layout.strategy}: {byte_text(layout.total)}"
        key.append(axes.axhline(layout.total, color=INK, linewidth=0.9, label=text))
        most = max(most, layout.total)
    longest = max((each for _, each in named), key=lambda each: each.span[1])
    time_axis(axes, longest, names=all(each.passes == layout.passes for _, each in named))
    canvas.byte_axis(axes.yaxis, "live", most)
    axes.set_ylim(0, max(most, 1) * 1.05)
    name = layout.name if all(each.name == layout.name for _, each in named) else ""
    canvas.set_title(axes, name, "live bytes")
    canvas.add_legend(axes, key, ax is None)
    return canvas.figure_of(axes)
