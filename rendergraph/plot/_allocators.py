"""A run-time allocator's blocks at one moment, and its use of memory over time."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._memory import Allocator, MemoryStats, Replay, Suballocator
from .._native import Table
from .._terminal import byte_text
from .._workbench.palette import FILLS, LINES, MUTED, UNUSED
from . import _canvas as canvas
from ._layouts import by_label
from ._text import BoxLabel, shortened
from ._timelines import DASHES

Memory = Allocator | MemoryStats | Suballocator

_FILLS = {"texture": FILLS[0], "buffer": FILLS[3], "memory": FILLS[2], "allocated": FILLS[0]}
_MOST_NAMED_ROWS = 40
_MOST_LABELS = 300


class _Block(NamedTuple):
    label: str
    size: int
    allocations: Table

    @property
    def used(self) -> int:
        return int(self.allocations["size"].sum())


def _blocks_of(label: str, memory: Memory) -> list[_Block]:
    if isinstance(memory, Suballocator):
        return [_Block(label, memory.capacity, memory.allocations)]
    stats = memory.stats() if isinstance(memory, Allocator) else memory
    return [
        _Block(
            f"{label}{', ' * bool(label)}block {block} (type {memory_type})",
            size,
            stats.allocations[stats.allocations["block"] == block],
        )
        for block, memory_type, size in stats.blocks[["block", "memory_type", "size"]].tolist()
    ]


def _draw_block(ax: Axes, row: int, block: _Block, widest: int, labels: int) -> set[str]:
    """Returns the kinds of allocation that it drew."""
    table, low, high = block.allocations, row - 0.38, row + 0.38
    has_names = "name" in (table.dtype.names or ())
    kinds = table["kind"].tolist() if has_names else ["allocated"] * len(table)
    left, right = table["offset"], table["offset"] + table["size"]
    canvas.add_boxes(ax, ([0], [block.size], [low], [high]), [UNUSED], 0)
    sides = (left, right, np.full(len(table), low), np.full(len(table), high))
    canvas.add_boxes(ax, sides, [_FILLS[kind] for kind in kinds], 0.25)
    for at in np.argsort(-table["size"])[: labels * has_names]:
        ax.add_artist(BoxLabel(str(table["name"][at]), left[at], right[at], low, high))
    return set(kinds)


def blocks(
    memory: Memory | Mapping[str, Memory] | Iterable[Memory], *, ax: Axes | None = None
) -> Figure:
    """A bar for each block, with its allocations at their offsets.

    Takes an ``Allocator``, its ``stats()``, a ``Suballocator``, or a list or dict of these.
    """
    named = by_label(memory, Memory, "algorithm")
    rows = [block for label, each in named for block in _blocks_of(label, each)]
    axes = canvas.axes_for(ax, (9, 1.3 + 0.32 * min(max(len(rows), 1), _MOST_NAMED_ROWS)))
    widest = max((block.size for block in rows), default=1)
    kinds: set[str] = set()
    for row, block in enumerate(rows):
        kinds |= _draw_block(axes, row, block, widest, _MOST_LABELS // len(rows))
    if len(rows) <= _MOST_NAMED_ROWS:
        canvas.name_ticks(axes.yaxis, range(len(rows)), [shortened(row.label, 40) for row in rows])
        for row, block in enumerate(rows):
            share = f"  {block.used / block.size:.0%} of {byte_text(block.size)}"
            axes.text(block.size, row, share, va="center", size=canvas.SMALL, color=MUTED)
    else:
        axes.set_ylabel("block", fontsize=9)
    canvas.byte_axis(axes.xaxis, "offset", widest)
    axes.set(xlim=(0, widest * 1.17), ylim=(max(len(rows), 1) - 0.4, -0.6))
    if len(named) == 1:
        used, held = sum(row.used for row in rows), sum(row.size for row in rows)
        canvas.set_title(axes, f"{byte_text(used)} in use of {byte_text(held)}")
    fills = {kind: fill for kind, fill in _FILLS.items() if kind in kinds}
    canvas.add_legend(axes, canvas.swatches({**fills, "free": UNUSED}), ax is None)
    return canvas.figure_of(axes)


def replay(
    replays: Replay | Mapping[str, Replay] | Iterable[Replay], *, ax: Axes | None = None
) -> Figure:
    """The end of the highest allocation over time, for replays of one trace, above the bytes in
    use. What lies between is lost to holes."""
    named = by_label(replays, Replay, "algorithm")
    axes = canvas.axes_for(ax, (9, 4))
    fullest = min((each for _, each in named), key=lambda each: each.failed).timeline
    axes.fill_between(fullest["time"], fullest["used_bytes"], step="post", color="#DDDDDD", lw=0)
    key: list[Artist] = canvas.swatches({"in use": "#DDDDDD"})
    for (label, each), colour, dashes in zip(named, cycle(LINES), cycle(DASHES)):
        text = f"{label}: peak {byte_text(each.peak)}" + f", {each.failed} failed" * bool(
            each.failed
        )
        look = {"color": colour, "linewidth": 1.2, "linestyle": dashes, "label": text}
        key += axes.step(each.timeline["time"], each.timeline["top"], where="post", **look)
    most = max(each.peak for _, each in named)
    canvas.byte_axis(axes.yaxis, "end of the highest allocation", most)
    axes.set_xlabel("time", fontsize=9)
    axes.margins(x=0)
    axes.set_ylim(0, max(most, 1) * 1.05)
    canvas.add_legend(axes, key, ax is None)
    return canvas.figure_of(axes)
