"""Hands a plan's tables, or a user's replacements for them, to the verifier."""

from typing import Any

import numpy as np

from .._errors import InputError, VerificationError
from .._native import Table, call, ffi, lib, row_dtype
from .._packing.columns import column
from .plan import Plan
from .vulkan_words import ACCESS_BITS, STAGE_BITS

_FARTHEST_OFFSET = 1 << 61
_ALL_COMMANDS, _MEMORY_WRITE = STAGE_BITS["ALL_COMMANDS"], ACCESS_BITS["MEMORY_WRITE"]


def _copy(given: Any, struct: str, what: str) -> Table:
    """A writable copy in C's layout. NumPy drops the padding of structured arrays at will."""
    dtype = row_dtype(struct)
    names = dtype.names or ()
    if isinstance(given, list | tuple) and not given:
        return np.zeros(0, dtype)
    present = getattr(getattr(given, "dtype", None), "names", None) or ()
    if not set(present) >= set(names) or given.ndim != 1:
        raise InputError(f"{what} must be a structured array with the columns of plan.{what}")
    rows = np.zeros(len(given), dtype)
    for name in names:
        values = given[name].astype(np.uint8) if given[name].dtype == bool else given[name]
        rows[name] = values = column(values, f"{what}['{name}']", len(rows))
        if (rows[name] != values).any():
            raise InputError(f"{what}['{name}'] holds a value that is out of range")
    return rows


def _placed(plan: Plan, layout: Any) -> tuple[Table, Table]:
    """The parts at the user's offsets, and heaps that hold them."""
    count = len(plan.layout)
    parts, heaps = _copy(plan.parts, "rg_part", "parts"), _copy(plan.heaps, "rg_heap", "heaps")
    placed = parts[:count]
    names = getattr(getattr(layout, "dtype", None), "names", None) or ()
    if "resource" in names and not np.array_equal(layout["resource"], placed["resource"]):
        raise InputError("layout must have the rows of plan.layout, in the same order")
    offsets = column(layout["offset"] if "offset" in names else layout, "offset", count)
    in_heaps = column(layout["heap"], "heap", count) if "heap" in names else placed["heap"]
    outside = (
        (offsets < 0) | (offsets > _FARTHEST_OFFSET) | (in_heaps < 0) | (in_heaps >= len(heaps))
    )
    for row in np.flatnonzero(outside)[:1]:
        name = plan.resource_names[placed["resource"][row]]
        raise VerificationError(
            f"'{name}' is at offset {offsets[row]} of heap {in_heaps[row]}, outside every heap"
        )
    if (offsets != placed["offset"]).any() or (in_heaps != placed["heap"]).any():
        placed["object"] = np.arange(count)
    placed["offset"], placed["heap"] = offsets, in_heaps
    np.maximum.at(heaps["size"], placed["heap"], placed["offset"] + placed["size"])
    np.maximum.at(heaps["alignment"], placed["heap"], placed["alignment"])
    return parts, heaps


def _queues(plan: Plan) -> list[int]:
    tables = plan._tables
    return [tables.graph.passes[tables.order[at]].queue for at in range(tables.order_count)]


def _widest_handovers(plan: Plan) -> Table:
    """Hand-overs that suit any layout, so that only the layout is judged."""
    barriers = _copy(plan.barriers, "rg_barrier", "barriers")
    parts = plan.parts[: len(plan.layout)]
    # A buffer has no hand-over where the plan's own layout needs none.
    bare = np.ones(len(parts), bool)
    bare[barriers["part"][barriers["kind"] == lib.RG_BARRIER_HANDOVER]] = False
    bare &= parts["flags"] & lib.RG_PART_HOST_WRITTEN == 0
    added = np.zeros(np.count_nonzero(bare), barriers.dtype)
    added["part"], added["kind"] = np.flatnonzero(bare), lib.RG_BARRIER_HANDOVER
    added["resource"], added["position"] = parts["resource"][bare], parts["first"][bare]
    added["src_queue"] = added["dst_queue"] = np.array(_queues(plan), int)[added["position"]]
    added["mip_count"] = added["layer_count"] = 1
    added["dst_stage"], added["dst_access"] = _ALL_COMMANDS, _MEMORY_WRITE
    barriers = np.concatenate([added, barriers])
    handovers = barriers["kind"] == lib.RG_BARRIER_HANDOVER
    barriers["src_stage"][handovers] = _ALL_COMMANDS
    barriers["src_access"][handovers] = _MEMORY_WRITE
    return barriers[np.lexsort((barriers["after"], barriers["position"]))]


def _waits_between_frames(plan: Plan) -> Table:
    """The plan's waits, and every queue's start waiting for the others' ends."""
    queues = _queues(plan)
    lasts = {queue: position for position, queue in enumerate(queues)}
    rows = plan.waits.tolist() + [
        (queues.index(queue), last, True)
        for queue in lasts
        for other, last in lasts.items()
        if other != queue
    ]
    return np.array(sorted(set(rows)), row_dtype("rg_wait"))


def verify(plan: Plan, layout: Any, barriers: Any, waits: Any) -> None:
    tables = ffi.new("rg_plan_tables *", plan._tables[0])
    if layout is not None:
        parts, heaps = _placed(plan, layout)
        tables.parts = ffi.cast("rg_part *", parts.ctypes.data)
        tables.heaps = ffi.cast("rg_heap *", heaps.ctypes.data)
        tables.heap_bytes = min(sum(heaps["size"].tolist()), 2**63 - 1)
        tables.optimal = False
        if barriers is None and waits is None:
            barriers, waits = _widest_handovers(plan), _waits_between_frames(plan)
    if barriers is not None:
        barriers = _copy(barriers, "rg_barrier", "barriers")
        tables.barriers = ffi.cast("rg_barrier *", barriers.ctypes.data)
        tables.barrier_count = len(barriers)
    if waits is not None:
        waits = _copy(waits, "rg_wait", "waits")
        tables.waits = ffi.cast("rg_wait *", waits.ctypes.data)
        tables.wait_count = len(waits)
    call(lib.rg_verify, ffi.NULL, tables)
