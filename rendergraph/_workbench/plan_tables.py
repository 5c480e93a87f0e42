"""A plan's tables with names in place of indices, for pandas, CSV and pictures."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._arguments import choice
from .._graph.explain import live_bytes, range_label
from .._graph.formats import format_name
from .._graph.plan import Plan
from .._graph.plan_document import Row, barrier_entries, rows_of
from .._graph.vocabulary import EDGE_KINDS, HEAP_CLASSES, PASS_KINDS, QUEUES
from .._native import lib

NamedColumns = dict[str, Any]

_BARRIER_WORDS = ("src_stage", "src_access", "dst_stage", "dst_access")
_BARRIER_STATES = ("old_layout", "new_layout", "src_queue", "dst_queue")


def _columns(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> NamedColumns:
    listed = list(rows)
    return {name: [row[index] for row in listed] for index, name in enumerate(names)}


def _numbers(table: Any, *names: str) -> NamedColumns:
    """Signed, so that users may subtract them."""
    return {name: table[name].astype(np.int64) for name in names}


def _kinds(plan: Plan, parts: list[Row]) -> list[str]:
    """By the declared uses. A part's usage would not do: a pool entry has that of all tenants."""
    declared, used_as = plan._tables.graph.resources, plan._uses["usage"]
    depths = set(plan.bindings["part"][used_as == lib.RG_AS_DEPTH].tolist())
    is_colour = np.isin(used_as, (lib.RG_AS_COLOR, lib.RG_AS_RESOLVE))
    colours = set(plan.bindings["part"][is_colour].tolist())

    def kind(index: int, part: Row) -> str:
        if declared[part["resource"]].kind == lib.RG_BUFFER:
            return "buffer"
        if index in depths:
            return "depth target"
        return "colour target" if index in colours else "other texture"

    return [kind(index, part) for index, part in enumerate(parts)]


def _shape(resource: Any) -> str:
    if resource.kind == lib.RG_BUFFER:
        return ""
    extent = [resource.width, resource.height] + [resource.depth] * (resource.depth > 1)
    counts = {word: getattr(resource, word) for word in ("mips", "layers", "samples")}
    return ", ".join(
        [f"{'x'.join(map(str, extent))} {format_name(resource.format)}"]
        + [f"{count} {word}" for word, count in counts.items() if count > 1]
    )


def resources(plan: Plan) -> NamedColumns:
    parts, declared = plan._transients(), plan._tables.graph.resources
    rows = rows_of(parts)
    return {
        "resource": [range_label(plan, part) for part in rows],
        "kind": _kinds(plan, rows),
        "texture": [_shape(declared[part["resource"]]) for part in rows],
        **_numbers(parts, "first", "last", "size", "alignment", "heap", "offset"),
    }


def kind_and_queue(plan: Plan, index: int) -> tuple[str, str]:
    declared = plan._tables.graph.passes[index]
    return PASS_KINDS.word[declared.kind], QUEUES.word[declared.queue]


def passes(plan: Plan) -> NamedColumns:
    count = plan._tables.order_count
    words = [kind_and_queue(plan, plan._tables.order[position]) for position in range(count)]
    return {
        "position": np.arange(count),
        "pass": plan.order,
        **_columns(("kind", "queue"), words),
        "live_bytes": live_bytes(plan),
        "barriers": np.bincount(plan.barriers["position"], minlength=count),
    }


def _culled(plan: Plan) -> NamedColumns:
    return _columns(("pass", "reason"), plan.cull_reasons.items())


def barriers(plan: Plan) -> NamedColumns:
    rows = (
        (
            entry["position"],
            entry["pass"],
            "after" if entry["after"] else "before",
            entry["kind"],
            range_label(plan, row),
            *("|".join(entry[key]) or "NONE" for key in _BARRIER_WORDS),
            *(entry[key] for key in _BARRIER_STATES),
        )
        for entry, row in zip(barrier_entries(plan), rows_of(plan.barriers), strict=True)
    )
    names = ("position", "pass", "when", "kind", "resource", *_BARRIER_WORDS, *_BARRIER_STATES)
    return _columns(names, rows)


def heaps(plan: Plan) -> NamedColumns:
    return {
        "heap": np.arange(len(plan.heaps)),
        **_numbers(plan.heaps, "size", "alignment", "memory_type"),
        "heap_class": [HEAP_CLASSES.word[code] for code in plan.heaps["heap_class"].tolist()],
    }


def _waits(plan: Plan) -> NamedColumns:
    order = plan.order
    rows = ((order[at], order[source], previous) for at, source, previous in plan.waits.tolist())
    return _columns(("pass", "source", "previous_frame"), rows)


def _edges(plan: Plan) -> NamedColumns:
    rows = (
        (
            plan.pass_names[source],
            plan.pass_names[target],
            "" if resource == lib.RG_NONE else plan.resource_names[resource],
            EDGE_KINDS.word[kind],
        )
        for source, target, resource, kind in plan.edges().tolist()
    )
    return _columns(("source", "target", "resource", "kind"), rows)


_TABLES: dict[str, Callable[[Plan], NamedColumns]] = {
    "resources": resources,
    "passes": passes,
    "culled": _culled,
    "barriers": barriers,
    "heaps": heaps,
    "waits": _waits,
    "edges": _edges,
}


def plan_table(plan: Plan, name: str) -> NamedColumns:
    return choice(name, "table", _TABLES)(plan)
