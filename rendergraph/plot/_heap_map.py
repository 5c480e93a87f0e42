"""The heap map: time across, bytes up, and a rectangle for each resource."""

from collections.abc import Sequence
from itertools import accumulate
from math import ceil
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from .._arguments import flag, whole
from .._terminal import byte_text
from .._workbench.palette import INK, MUTED, UNUSED
from . import _canvas as canvas
from ._layouts import Layout, Placed, Several, colouring, labelled_layouts, layout_of
from ._text import BoxLabel

_MOST_LABELS = 600
_HEADROOM = 1.04


def time_axis(ax: Axes, layout: Layout, names: bool = True) -> None:
    if layout.passes is not None:
        canvas.pass_axis(ax, len(layout.passes), layout.passes if names else None)
    else:
        ax.set_xlim(*layout.span)
        ax.xaxis.set_major_locator(canvas.whole_numbers())
        ax.set_xlabel("time", fontsize=9)


def bound_line(ax: Axes, bound: int, vertical: bool = False) -> Line2D:
    draw = ax.axvline if vertical else ax.axhline
    label = f"lower bound, {byte_text(bound)}"
    return draw(bound, color=INK, linewidth=0.9, linestyle=(0, (4, 2.5)), label=label, zorder=2.5)


def verdict(layout: Layout) -> str:
    excess = layout.total / layout.bound - 1 if layout.bound else 0
    if layout.optimal or not excess:
        return byte_text(layout.total) + ", optimal" * layout.optimal
    percent = f"{excess:.1%}" if excess >= 0.0005 else "under 0.1%"
    return f"{byte_text(layout.total)}, {percent} over the bound"


def label_boxes(ax: Axes, layout: Layout, sides: Sequence[NDArray[Any]]) -> None:
    left, right, bottom, top = sides
    largest = np.argsort((left - right) * (top - bottom), kind="stable")[:_MOST_LABELS]
    for box in np.sort(largest):
        ax.add_artist(BoxLabel(layout.items[layout.item[box]], *(side[box] for side in sides)))


def _mark_heaps(ax: Axes, layout: Layout, ceiling: float) -> None:
    word = "block" if layout.passes is None else "heap"
    ends = list(accumulate(layout.heap_sizes))
    ax.hlines(ends, *layout.span, color=INK, linewidth=0.6)
    for index, (end, size) in enumerate(zip(ends, layout.heap_sizes, strict=True)):
        if size >= ceiling / 30:
            place = (1.005, end - size / 2, f"{word} {index}")
            ax.text(*place, transform=ax.get_yaxis_transform(), va="center", size=7, color=MUTED)


def _draw(ax: Axes, layout: Layout, fills: list[str], ceiling: float, labels: bool) -> Line2D:
    ax.axhspan(0, layout.total, color=UNUSED, linewidth=0, zorder=0)
    sides = (layout.left, layout.right, layout.bottom, layout.top)
    count = len(layout.item)
    canvas.add_boxes(ax, sides, fills, 0.5 if count <= 100 else 0.3 if count <= 2000 else 0.1)
    if labels:
        label_boxes(ax, layout, sides)
    if len(layout.heap_sizes) > 1:
        _mark_heaps(ax, layout, ceiling)
    canvas.byte_axis(ax.yaxis, "memory", ceiling)
    ax.set_ylim(0, max(ceiling, 1) * _HEADROOM)
    return bound_line(ax, layout.bound)


def _key(swatches: list[Artist], bound: Line2D) -> list[Artist]:
    return [*swatches, *canvas.swatches({"unused": UNUSED}), bound]


def heap(
    placed: Placed, *, ax: Axes | None = None, color: str | None = None, labels: bool = True
) -> Figure:
    """The heap map of a plan or a packing. Several heaps are stacked.

    ``color`` goes by ``"kind"`` (a plan's default), ``"queue"`` or ``"resource"``. A rectangle
    shows as much of its name as fits, unless ``labels`` is false.
    """
    layout, labels = layout_of(placed), flag(labels, "labels")
    (fills,), swatches = colouring([layout], color)
    count = len(layout.item)
    axes = canvas.axes_for(ax, (7.5, 3.8) if count <= 12 else (9, 5) if count <= 40 else (11, 6.5))
    bound = _draw(axes, layout, fills, layout.total, labels)
    time_axis(axes, layout)
    name = f"{layout.name}, {layout.strategy}" if layout.name else layout.strategy
    canvas.set_title(axes, name, verdict(layout))
    canvas.add_legend(axes, _key(swatches, bound), ax is None)
    return canvas.figure_of(axes)


def side_by_side(
    several: Several, *, columns: int | None = None, color: str | None = None, labels: bool = True
) -> Figure:
    """Heap maps on one scale, of a comparison or of a list or dict of plans or packings."""
    named, labels = labelled_layouts(several), flag(labels, "labels")
    layouts = [layout for _, layout in named]
    fills, swatches = colouring(layouts, color)
    if columns is None:
        columns = {4: 2, 7: 4, 8: 4}.get(len(named), 3)
    columns = min(whole(columns, "columns", 1), len(named))
    rows = ceil(len(named) / columns)
    width = (9, 5.2, 4, 3.6)[min(columns, 4) - 1]
    figure = canvas.new_figure((width * columns, 1.6 + 3.3 * rows))
    grid = figure.add_gridspec(rows, columns, left=0.06, right=1, wspace=0.04)
    ceiling = max(layout.total for layout in layouts)
    same_passes = all(layout.passes == layouts[0].passes for layout in layouts)
    for index, (label, layout) in enumerate(named):
        first = figure.axes[0] if index else None
        ax = canvas.styled(figure.add_subplot(grid[index], sharey=first))
        bound = _draw(ax, layout, fills[index], ceiling, labels)
        lowest = index + columns >= len(named)
        time_axis(ax, layout, names=not same_passes or (lowest and len(named) % columns == 0))
        if same_passes and not lowest:
            ax.set_xlabel("")
        if index % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        canvas.set_title(ax, label, verdict(layout))
    if len({layout.bound for layout in layouts}) > 1:
        bound.set_label("lower bound")
    canvas.add_legend(ax, _key(swatches, bound), True)
    return figure
