"""Figures, axes and legends, the same in every picture."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from .._arguments import shown
from .._errors import InputError
from .._workbench.palette import MUTED
from ._text import literal, set_literal, shortened

Size = tuple[float, float]

SMALL = 8
_NOTEBOOK_DPI, _CSS_DPI = 144, 96
_TITLE_CHARACTERS_AN_INCH = 15
_POINTS_A_NAME = 8.5
_UNITS = ((40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB"))

_managed = ContextVar("managed", default=True)


def notebook_png(figure: Figure) -> tuple[bytes, int]:
    """A PNG with a palette, a third of the usual size, and the width to show it at."""
    from PIL import Image  # Matplotlib depends on it

    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=_NOTEBOOK_DPI)
    image = Image.open(full).convert("RGB")
    palette = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette.save(small, "png", optimize=True)
    return small.getvalue(), round(image.width * _CSS_DPI / _NOTEBOOK_DPI)


class Picture(Figure):
    """As the value of a notebook's cell it shows once, where pyplot would show it again."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        """Leaves the drawing to the formats that the user chose for the inline backend."""
        from matplotlib import pyplot

        if "inline" in matplotlib.get_backend():
            pyplot.close(self)


@contextmanager
def unmanaged_figures() -> Iterator[None]:
    """Keeps new figures from pyplot, which would hold on to them and show them."""
    token = _managed.set(False)
    try:
        yield
    finally:
        _managed.reset(token)


def new_figure(size: Size) -> Figure:
    if not _managed.get():
        return Picture(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained", FigureClass=Picture)


def styled(ax: Axes) -> Axes:
    for side, spine in ax.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=MUTED, linewidth=0.6)
    ax.tick_params(labelsize=SMALL, color=MUTED, length=2.5, width=0.6)
    ax.set_axisbelow(True)
    return ax


def axes_for(ax: Axes | None, size: Size) -> Axes:
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {shown(ax)}")
    return styled(ax or new_figure(size).add_subplot())


def figure_of(ax: Axes) -> Figure:
    return cast(Figure, cast(Any, ax.figure).figure)


def inches(ax: Axes) -> Size:
    """Before the layout is done, so only roughly."""
    dpi = figure_of(ax).dpi
    return ax.bbox.width / dpi, ax.bbox.height / dpi


def set_title(ax: Axes, name: str, detail: str = "") -> None:
    """On two lines if one would be wider than the axes."""
    room = max(int(inches(ax)[0] * _TITLE_CHARACTERS_AN_INCH), 20)
    text, properties = literal(shortened(name, room))
    separator = ": " if len(text) + len(detail) + 2 <= room else "\n"
    ax.set_title(separator.join(filter(None, (text, detail))), loc="left", size=10, **properties)


class _ByteLocator(MaxNLocator):
    """Ticks at round numbers of a unit."""

    def __init__(self, unit: int) -> None:
        super().__init__(8, steps=[1, 2, 5, 10], integer=unit == 1)
        self._unit = unit

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return np.asarray(super().tick_values(vmin / self._unit, vmax / self._unit)) * self._unit


def whole_numbers() -> MaxNLocator:
    return MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def byte_axis(axis: Axis, what: str, most: float) -> None:
    shift, unit = next((entry for entry in _UNITS if most >= 2 << entry[0]), (0, "bytes"))
    axis.set_major_locator(_ByteLocator(1 << shift))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / (1 << shift):.10g}"))
    axis.set_label_text(f"{what} ({unit})", fontsize=9)


def name_ticks(axis: Axis, places: ArrayLike, names: Sequence[str], **look: Any) -> None:
    drawn = [literal(name) for name in names]
    families = {family: None for _, properties in drawn for family in properties["fontfamily"]}
    properties = {**drawn[0][1], "fontfamily": list(families)} if drawn else {}
    axis.set_ticks(places, [text for text, _ in drawn], **properties, **look)


def pass_axis(ax: Axes, count: int, names: Sequence[str] | None) -> None:
    """The passes' names if there is room for them, and else their positions."""
    ax.set_xlim(-0.5, max(count, 1) - 0.5)
    if names and count * _POINTS_A_NAME <= inches(ax)[0] * 72 * 1.1:
        short = [shortened(name, 24) for name in names]
        if max(map(len, short)) * 4.6 * count <= inches(ax)[0] * 72:
            name_ticks(ax.xaxis, range(count), short)
        else:
            slanted = {"rotation": 55, "ha": "right", "rotation_mode": "anchor", "fontsize": 7}
            name_ticks(ax.xaxis, range(count), short, **slanted)
    else:
        ax.xaxis.set_major_locator(whole_numbers())
        ax.set_xlabel("pass", fontsize=9)


def add_boxes(ax: Axes, sides: Sequence[ArrayLike], fills: Sequence[str], edge: float) -> None:
    """``sides`` are the left, right, bottom and top of each. The outline is a darker shade of the
    fill, so that a box thinner than its outline still shows."""
    left, right, bottom, top = (np.asarray(side, float) for side in sides)
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    polygons = list(corners.transpose(2, 0, 1))
    shades = {fill: tuple(0.66 * value for value in to_rgb(fill)) for fill in set(fills)}
    outlines = [shades[fill] for fill in fills]
    boxes = PolyCollection(polygons, facecolors=fills, edgecolors=outlines, linewidths=edge)
    ax.add_collection(boxes, autolim=False)


def swatches(fills: Mapping[str, str]) -> list[Artist]:
    return [Patch(facecolor=fill, label=label) for label, fill in fills.items()]


def add_legend(ax: Axes, handles: Sequence[Artist], own_figure: bool) -> None:
    """Under a figure of ours, and beside axes of the user's."""
    if not handles:
        return
    look: dict[str, Any] = {"frameon": False, "fontsize": SMALL, "handlelength": 1.6}
    # Labels are set afterwards: Matplotlib leaves out any that starts with an underscore.
    blank = ["-"] * len(handles)
    if own_figure:
        figure = figure_of(ax)
        longest = max(len(str(handle.get_label())) for handle in handles)
        columns = max(1, min(len(handles), int(figure.get_figwidth() / (0.4 + longest * 0.05))))
        legend = figure.legend(
            handles, blank, loc="outside lower center", ncols=columns, columnspacing=1.4, **look
        )
    else:
        legend = ax.legend(handles, blank, loc="upper left", bbox_to_anchor=(1, 1), **look)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        set_literal(text, shortened(str(handle.get_label()), 48))
