"""Plans cross to other processes as their tables, so that no search runs twice."""

from typing import Any

from .._errors import InputError
from .._native import call, ffi, lib
from .graph import Graph
from .plan import Origin, Plan

# Raise it when a table's meaning changes. A pickled plan is for passing on, not for keeping.
_VERSION = 1

_GRAPH_COUNTS = {
    "resources": "resource_count",
    "passes": "pass_count",
    "uses": "use_count",
    "afters": "after_count",
    "clears": "clear_count",
    "names": "name_bytes",
    "resource_names": "resource_count",
    "pass_names": "pass_count",
}
_PLAN_COUNTS = {
    "order": "order_count",
    "culled": "culled_count",
    "parts": "part_count",
    "heaps": "heap_count",
    "barriers": "barrier_count",
    "waits": "wait_count",
}


def _arrays(tables: Any) -> list[tuple[Any, str, int]]:
    graph = tables.graph
    return [
        *((graph, field, getattr(graph, count)) for field, count in _GRAPH_COUNTS.items()),
        *((tables, field, getattr(tables, count)) for field, count in _PLAN_COUNTS.items()),
        (tables, "pass_uses", graph.pass_count + 1),
        (tables, "bindings", graph.use_count),
    ]


def _row_size(pointer: Any) -> int:
    return int(ffi.sizeof(ffi.typeof(pointer).item))


def _signature() -> tuple[int, ...]:
    tables = ffi.new("rg_plan_tables *")
    sizes = [_row_size(getattr(owner, field)) for owner, field, _ in _arrays(tables)]
    return _VERSION, ffi.sizeof("rg_plan_tables"), *sizes


def reduce_plan(plan: Plan) -> tuple[Any, ...]:
    header = ffi.new("rg_plan_tables *", plan._tables[0])
    contents = []
    for owner, field, count in _arrays(header):
        rows = getattr(owner, field)
        contents.append(bytes(ffi.buffer(rows, count * _row_size(rows))) if count else b"")
        setattr(owner, field, ffi.NULL)
    origin = plan._origin._replace(own_strategy=None)  # a lambda would not pickle
    return restore_plan, (_signature(), plan._graph, origin, ffi.buffer(header)[:], contents)


def restore_plan(
    signature: tuple[int, ...], graph: Graph, origin: Origin, header: bytes, contents: list[bytes]
) -> Plan:
    if signature != _signature():
        raise InputError("this plan was pickled by another release; compile its graph again")
    tables = ffi.new("rg_plan_tables *")
    ffi.memmove(tables, header, ffi.sizeof(tables[0]))
    blocks = [ffi.new("char[]", content) for content in contents]
    for (owner, field, _), block in zip(_arrays(tables), blocks, strict=True):
        setattr(owner, field, ffi.cast("void *", block))
    created = ffi.new("rg_plan **")
    call(lib.rg_plan_over_tables, tables, created)
    # The default argument keeps the tables alive for as long as the plan is.
    return Plan(graph, ffi.gc(created[0], lambda plan, _=blocks: lib.rg_plan_destroy(plan)), origin)
