"""Heap sizes as bars."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._workbench.palette import FILLS, INK
from . import _canvas as canvas
from ._heap_map import bound_line, verdict
from ._layouts import Several, labelled_layouts
from ._text import shortened


def totals(several: Several, *, ax: Axes | None = None) -> Figure:
    """A bar for each plan or packing: its lower bound, and what it takes beyond that."""
    labels, layouts = zip(*labelled_layouts(several), strict=True)
    axes = canvas.axes_for(ax, (7.5, 1.2 + 0.3 * len(layouts)))
    rows = range(len(layouts))
    bounds = [float(layout.bound) for layout in layouts]
    excess = [float(layout.total - layout.bound) for layout in layouts]
    axes.barh(rows, bounds, 0.7, color=FILLS[0])
    bars = axes.barh(rows, excess, 0.7, left=bounds, color=FILLS[1])
    axes.bar_label(bars, list(map(verdict, layouts)), padding=4, size=canvas.SMALL, color=INK)
    key = canvas.swatches({"live at the peak": FILLS[0], "unused at the peak": FILLS[1]})
    if len(set(bounds)) == 1:
        key.append(bound_line(axes, layouts[0].bound, vertical=True))
    most = max(layout.total for layout in layouts)
    canvas.name_ticks(axes.yaxis, rows, [shortened(label, 36) for label in labels])
    canvas.byte_axis(axes.xaxis, "heap", most)
    axes.set(xlim=(0, max(most, 1) * 1.55), ylim=(len(layouts) - 0.4, -0.6))
    if len({layout.name for layout in layouts}) == 1:
        canvas.set_title(axes, layouts[0].name)
    canvas.add_legend(axes, key, ax is None)
    return canvas.figure_of(axes)
