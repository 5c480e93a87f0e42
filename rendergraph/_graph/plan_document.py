"""A plan in plain values, with words in place of indices and bits."""

from typing import Any

from .._native import Table, lib
from .plan import Plan
from .vocabulary import BARRIER_KINDS, HEAP_CLASSES, LAYOUTS, QUEUES
from .vulkan_words import ACCESS_BITS, BUFFER_USAGE_BITS, IMAGE_USAGE_BITS, STAGE_BITS, bit_names

Row = dict[str, Any]


def rows_of(table: Table) -> list[Row]:
    return [dict(zip(table.dtype.names or (), row, strict=True)) for row in table.tolist()]


def _spans(row: Row) -> Row:
    return {
        "mips": [row["first_mip"], row["mip_count"]],
        "layers": [row["first_layer"], row["layer_count"]],
    }


def _placed_entry(plan: Plan, part: Row) -> Row:
    is_texture = plan._tables.graph.resources[part["resource"]].kind == lib.RG_TEXTURE
    return {
        "name": plan.resource_names[part["resource"]],
        "kind": "texture" if is_texture else "buffer",
        **{key: part[key] for key in ("first", "last", "size", "alignment", "heap", "offset")},
        **(_spans(part) if is_texture else {}),
        "usage": bit_names(part["usage"], IMAGE_USAGE_BITS if is_texture else BUFFER_USAGE_BITS),
    }


def barrier_entries(plan: Plan) -> list[Row]:
    order = plan.order
    return [
        {
            "pass": order[row["position"]],
            "position": row["position"],
            "after": row["after"],
            "kind": BARRIER_KINDS.word[row["kind"]],
            "resource": plan.resource_names[row["resource"]],
            **_spans(row),
            **{key: bit_names(row[key], STAGE_BITS) for key in ("src_stage", "dst_stage")},
            **{key: bit_names(row[key], ACCESS_BITS) for key in ("src_access", "dst_access")},
            **{key: LAYOUTS.word[row[key]] for key in ("old_layout", "new_layout")},
            **{key: QUEUES.word[row[key]] for key in ("src_queue", "dst_queue")},
        }
        for row in rows_of(plan.barriers)
    ]


def plan_document(plan: Plan) -> Row:
    order = plan.order
    totals = ("heap_bytes", "lower_bound", "unaliased_bytes", "optimal", "order_optimal")
    return {
        "format": "rendergraph-plan",
        "version": 1,
        **{key: getattr(plan, key) for key in ("name", "strategy", "schedule", "profile", *totals)},
        "estimated": plan.estimated,
        "order": order,
        "culled": plan.culled,
        "cull_reasons": plan.cull_reasons,
        "heaps": [
            {**heap, "heap_class": HEAP_CLASSES.word[heap["heap_class"]]}
            for heap in rows_of(plan.heaps)
        ],
        "resources": [_placed_entry(plan, part) for part in rows_of(plan._transients())],
        "barriers": barrier_entries(plan),
        "waits": [
            {"pass": order[position], "source": order[source], "previous_frame": previous_frame}
            for position, source, previous_frame in plan.waits.tolist()
        ],
    }
