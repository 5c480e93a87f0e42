"""An allocator's state at one moment, as tables, text and JSON."""

from typing import Any, NamedTuple

import numpy as np

from .._native import Table, call, ffi, lib, row_dtype, table, text
from .._terminal import byte_text, text_table
from .._workbench.views import draw
from .vocabulary import INTENTS

_HEAP_COLUMNS = "heap device_local size budget usage cap block_bytes used_bytes blocks allocations"
_BLOCK_COLUMNS = (
    "block heap memory_type size used_bytes largest_free allocations own dedicated mapped"
)
_ALLOCATION_COLUMNS = "block offset size memory_type version movable"


class MemoryStats(NamedTuple):
    """Read-only structured arrays, which later allocations do not change."""

    heaps: Table
    blocks: Table
    """A row for each VkDeviceMemory."""
    allocations: Table
    """By block, then by offset."""

    @property
    def block_bytes(self) -> int:
        """Taken from Vulkan."""
        return int(self.blocks["size"].sum())

    @property
    def used_bytes(self) -> int:
        return int(self.blocks["used_bytes"].sum())

    @property
    def waste(self) -> float:
        """The share of :attr:`block_bytes` that no allocation uses."""
        return 1 - self.used_bytes / self.block_bytes if len(self.blocks) else 0.0

    def to_json(self) -> str:
        import json

        document: dict[str, Any] = {"format": "rendergraph-memory", "version": 1}
        document |= {key: getattr(self, key) for key in ("block_bytes", "used_bytes", "waste")}
        for key, rows in self._asdict().items():
            document[key] = [dict(zip(rows.dtype.names, row, strict=True)) for row in rows.tolist()]
        return json.dumps(document, indent=2)

    def plot(self, **options: Any) -> Any:
        """Which bytes of each block are taken. See :func:`rendergraph.plot.blocks`."""
        return draw("blocks", self, options)

    def _repr_html_(self) -> str:
        from .._workbench.summaries import stats_html

        return stats_html(self)

    def __repr__(self) -> str:
        sizes = ("used_bytes", "block_bytes", "usage", "budget")
        rows = [
            (
                heap["heap"],
                "device" if heap["device_local"] else "host",
                heap["allocations"],
                heap["blocks"],
                *(byte_text(heap[column]) for column in sizes),
                byte_text(heap["cap"]) if heap["cap"] >= 0 else "none",
            )
            for heap in self.heaps
        ]
        header = ("heap", "kind", "allocations", "blocks", "used", "held", "usage", "budget", "cap")
        return (
            f"{text_table(header, rows, '><>>>>>>>')}\n{self.waste:.1%} of what is held is unused"
        )


def read_budget(allocator: Any) -> tuple[Table, list[int]]:
    """The heaps' table, and how often each has crossed the threshold."""
    rows = ffi.new("rg_heap_budget[]", lib.RG_MAX_MEMORY_HEAPS)
    count = lib.rg_allocator_budget(allocator, rows)
    heaps = table(rows, rows, count, row_dtype("rg_heap_budget", *_HEAP_COLUMNS.split()))
    return heaps, [row.crossings for row in rows[0:count]]


def _kind(row: Any) -> str:
    return "buffer" if row.buffer else "texture" if row.image else "memory"


def _allocation_table(tables: Any) -> Table:
    count, columns = tables.allocation_count, _ALLOCATION_COLUMNS.split()
    numbers = table(tables, tables.allocations, count, row_dtype("rg_allocation_info", *columns))
    rows = list(tables.allocations[0:count])
    intents = {code: word for word, code in INTENTS.items()}
    contents = {
        "name": np.array([text(row.name) for row in rows], str),
        "kind": np.array([_kind(row) for row in rows], str),
        "intent": np.array([intents[row.intent] for row in rows], str),
        **{column: numbers[column] for column in columns},
    }
    result = np.empty(count, [(name, values.dtype) for name, values in contents.items()])
    for name, values in contents.items():
        result[name] = values
    result.flags.writeable = False
    return result


def read_stats(allocator: Any) -> MemoryStats:
    made = ffi.new("rg_allocator_tables **")
    call(lib.rg_allocator_snapshot, allocator, made)
    tables = ffi.gc(made[0], lambda pointer: lib.rg_free(ffi.NULL, pointer))
    dtype = row_dtype("rg_block_info", *_BLOCK_COLUMNS.split())
    blocks = table(tables, tables.blocks, tables.block_count, dtype)
    return MemoryStats(read_budget(allocator)[0], blocks, _allocation_table(tables))
