"""Replaying a recorded trace of allocations through a run-time algorithm."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import whole
from .._errors import InputError
from .._native import Table, call, ffi, lib, row_dtype
from .._packing import columns
from .._packing.columns import Column
from .._terminal import byte_text
from .._workbench.views import draw
from .suballocator import native_desc
from .vocabulary import ALGORITHMS, word_for

_COUNTS = ("used_bytes", "top", "high_water", "hole_bytes", "largest_hole", "allocations", "holes")
_TIMELINE = [(name, "i8") for name in ("time", *_COUNTS)] + [
    ("waste", "f8"),
    ("fragmentation", "f8"),
]


class Replay(NamedTuple):
    """What an algorithm made of a trace. See :func:`replay`."""

    algorithm: str
    offsets: Column
    """For each item; -1 where there was no room."""
    peak: int
    """The high-water mark."""
    lower_bound: int
    """The most bytes that the trace has live at once."""
    failed: int
    timeline: Table
    """A row for each sampled time, after all that happens then."""

    def plot(self, **options: Any) -> Any:
        """The bytes in use and held, over time. See :func:`rendergraph.plot.replay`."""
        return draw("replay", self, options)

    def __repr__(self) -> str:
        return (
            f"<Replay {self.algorithm}: peak {byte_text(self.peak)}, at most "
            f"{byte_text(self.lower_bound)} live, {self.failed} of {len(self.offsets)} failed>"
        )


def _events(lower: Column, upper: Column, size: Column) -> tuple[Column, Column, int]:
    """Each event's item and time, and the most bytes live. At one time, frees come first."""
    for row in np.flatnonzero(lower > upper)[:1]:
        raise InputError(f"row {row}: lower is {lower[row]}, after upper, which is {upper[row]}")
    for row in np.flatnonzero(size < 0)[:1]:
        raise InputError(f"row {row}: size must be at least 0, not {size[row]}")
    items = np.flatnonzero((lower < upper) & (size > 0))
    times = np.concatenate([upper[items], lower[items]])
    order = np.argsort(times, kind="stable")
    changes = np.concatenate([-size[items], size[items]])[order]
    exact = object if size.sum(dtype=float) > 2**62 else np.int64
    most_live = int(np.cumsum(changes, dtype=exact).max(initial=0))
    return np.tile(items, 2)[order], times[order], most_live


def _sample_points(times: Column, samples: int) -> NDArray[np.uint32]:
    ends = np.flatnonzero(np.append(times[1:] != times[:-1], len(times) > 0))
    if len(ends) > samples:
        ends = ends[np.linspace(0, len(ends) - 1, samples).round().astype(np.intp)]
    return ends.astype(np.uint32)


def _timeline(times: Column, found: Table) -> Table:
    timeline = np.zeros(len(found), _TIMELINE)
    timeline["time"] = times
    for name in _COUNTS:
        timeline[name] = found[name]
    timeline["waste"] = (found["top"] - found["used_bytes"]) / np.maximum(found["top"], 1)
    scattered = found["hole_bytes"] - found["largest_hole"]
    timeline["fragmentation"] = scattered / np.maximum(found["hole_bytes"], 1)
    return timeline


def replay(
    lower: ArrayLike,
    upper: ArrayLike,
    size: ArrayLike,
    algorithm: str = "tlsf",
    *,
    alignment: ArrayLike = 1,
    linear: ArrayLike | None = None,
    granularity: int = 1,
    capacity: int | None = None,
    samples: int = 1000,
) -> Replay:
    """Allocates each item at time ``lower`` and frees it at ``upper``, blind to the future.

    The arrays are those of :func:`pack`, which shows what foresight would gain. The timeline has
    at most ``samples`` rows. ``worst-fit`` and ``ring`` reuse little unless given a ``capacity``.
    """
    room = lib.RG_MAX_MEMORY_BYTES if capacity is None else capacity
    desc = native_desc(room, algorithm, granularity)
    lowers = columns.column(lower, "lower")
    count = len(lowers)
    sizes = columns.column(size, "size", count)
    alignments = columns.column(alignment, "alignment", count, scalar=True)
    is_linear = np.ones(count, bool) if linear is None else columns.flags(linear, "linear", count)
    items, times, most_live = _events(lowers, columns.column(upper, "upper", count), sizes)
    points = _sample_points(times, whole(samples, "samples", 2))

    arrays: dict[str, Any] = {
        "size": ffi.from_buffer("int64_t[]", sizes),
        "alignment": ffi.from_buffer("int64_t[]", alignments),
        "tiling": ffi.from_buffer("uint8_t[]", (~is_linear).astype(np.uint8)),
        "events": ffi.from_buffer("uint32_t[]", items.astype(np.uint32)),
        "sample_after": ffi.from_buffer("uint32_t[]", points),
    }
    counts = {"item_count": count, "event_count": len(items), "sample_count": len(points)}
    placed = np.empty(count, np.int64)
    found = np.zeros(len(points), row_dtype("rg_occupancy"))
    call(
        lib.rg_replay,
        ffi.NULL,
        desc,
        ffi.new("rg_trace *", arrays | counts),
        ffi.from_buffer("int64_t[]", placed),
        ffi.from_buffer("rg_occupancy[]", found),
    )
    offsets = np.zeros(count, np.int64)  # an item with no bytes or no lifetime needs no room
    offsets[items] = placed[items]
    return Replay(
        word_for(desc.algorithm, ALGORITHMS),
        offsets,
        int(found["high_water"].max(initial=0)),
        most_live,
        int(np.count_nonzero(offsets < 0)),
        _timeline(times[points], found),
    )
