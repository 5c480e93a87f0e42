"""A packing problem as NumPy arrays, and its C twin."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import whole
from .._errors import InputError
from .._native import ffi, row_dtype
from . import columns
from .columns import Column, frozen

_COLUMNS = ("lower", "upper", "size", "alignment", "pinned")
_GAP_FIELDS = ("item", "lower", "upper", "begin", "end")


class PackingProblem(NamedTuple):
    """What is to be placed, as read-only arrays with a row an item. See :func:`pack`."""

    lower: Column
    upper: Column
    size: Column
    alignment: Column
    pinned: Column
    linear: NDArray[np.bool_]
    granularity: int
    gaps: Column
    max_block_size: int | None
    begins: Column
    ends: Column


def _filled(shape: int | tuple[int, int], value: int) -> Column:
    return frozen(np.full(shape, value, np.int64))


def make_problem(
    lower: ArrayLike,
    upper: ArrayLike,
    size: ArrayLike,
    alignment: ArrayLike | None = None,
    pinned: Any = None,
    linear: ArrayLike | None = None,
    granularity: int = 1,
    gaps: Any = None,
    max_block_size: int | None = None,
    begins: ArrayLike | None = None,
    ends: ArrayLike | None = None,
) -> PackingProblem:
    """Checks types and shapes. The values are checked in C."""
    lowers = columns.column(lower, "lower")
    count = len(lowers)
    if begins is None and ends is None:
        begin_clocks = end_clocks = _filled((count, 0), 0)
    else:
        begin_clocks = columns.clocks(begins, "begins", count)
        end_clocks = columns.clocks(ends, "ends", count)
        if begin_clocks.shape != end_clocks.shape:
            raise InputError("begins and ends must have the same number of timelines")
    return PackingProblem(
        lowers,
        columns.column(upper, "upper", count),
        columns.column(size, "size", count),
        columns.column(1 if alignment is None else alignment, "alignment", count, scalar=True),
        _filled(count, -1) if pinned is None else columns.pins(pinned, count),
        frozen(np.zeros(count, bool)) if linear is None else columns.flags(linear, "linear", count),
        whole(granularity, "granularity", 1),
        _filled((0, 5), 0) if gaps is None else columns.gap_rows(gaps, count),
        None if max_block_size is None else whole(max_block_size, "max_block_size", 1),
        begin_clocks,
        end_clocks,
    )


class NativeProblem:
    """An ``rg_pack_problem``, with everything that it points to."""

    def __init__(self, problem: PackingProblem, describe: Callable[[int], str] | None) -> None:
        self._held: list[object] = []
        self.pointer = native = ffi.new("rg_pack_problem *")
        native.count = len(problem.lower)
        for name in (*_COLUMNS, "begins", "ends"):
            self.point_to(name, getattr(problem, name))
        self.point_to("linear", problem.linear, "uint8_t[]")
        native.timeline_count = problem.begins.shape[1]
        native.granularity = problem.granularity
        native.max_block_size = problem.max_block_size or 0
        if len(problem.gaps):
            gaps = np.zeros(len(problem.gaps), row_dtype("rg_gap"))
            for field, values in zip(_GAP_FIELDS, problem.gaps.T, strict=True):
                gaps[field] = values
            self.point_to("gaps", gaps, "rg_gap[]")
            native.gap_count = len(gaps)
        if describe:
            native.describe = callback = _describer(describe)
            self._held.append(callback)

    def point_to(self, field: str, array: Any, ctype: str = "int64_t[]") -> None:
        self._held.append(ffi.from_buffer(ctype, array))
        setattr(self.pointer, field, self._held[-1])


def _describer(describe: Callable[[int], str]) -> Any:
    def write(user: Any, item: int, text: Any, capacity: int) -> None:
        name = describe(item).encode(errors="replace")[: capacity - 1] + b"\0"
        ffi.memmove(text, name, len(name))

    return ffi.callback("void(void *, uint32_t, char *, size_t)", write)


def _copied(pointer: Any, count: int, dtype: Any = np.int64) -> NDArray[Any]:
    size = count * np.dtype(dtype).itemsize
    return np.frombuffer(ffi.buffer(pointer, size)[:] if size else b"", dtype)


def problem_from_native(native: Any) -> PackingProblem:
    """A copy, which the user may keep."""
    count, timelines = native.count, native.timeline_count
    gaps = _copied(native.gaps, native.gap_count, row_dtype("rg_gap"))
    return make_problem(
        _copied(native.lower, count),
        _copied(native.upper, count),
        _copied(native.size, count),
        _copied(native.alignment, count) if native.alignment else None,
        _copied(native.pinned, count) if native.pinned else None,
        _copied(native.linear, count, np.uint8) != 0 if native.linear else None,
        max(native.granularity, 1),
        gaps[list(_GAP_FIELDS)].tolist(),
        native.max_block_size or None,
        _copied(native.begins, count * timelines).reshape(count, timelines),
        _copied(native.ends, count * timelines).reshape(count, timelines),
    )
