"""The allocation report."""

from collections import defaultdict

from .._native import lib
from .._terminal import byte_text, listed, percent_saved, printable, text_table
from .explain import live_bytes, range_label
from .plan import Plan
from .plan_document import barrier_entries, rows_of
from .vocabulary import HEAP_CLASSES


def _allocations(plan: Plan) -> str:
    parts = rows_of(plan._transients())
    labels = [range_label(plan, part) for part in parts]
    reused = defaultdict(list)
    for part, previous, size in plan.reuses.tolist():
        reused[part].append((size, previous))

    def origin(index: int) -> str:
        earlier = sorted(reused[index], key=lambda reuse: -reuse[0])
        opened = parts[index]["size"] - sum(size for size, _ in earlier)
        phrases = [f"opens {byte_text(opened)}"] if opened else []
        if earlier:
            phrases.append("reuses " + listed([labels[previous] for _, previous in earlier], 2))
        return ", ".join(phrases)

    rows = [
        (
            labels[index],
            byte_text(part["size"]),
            f"{part['first']}-{part['last']}",
            part["heap"],
            part["offset"],
            origin(index),
        )
        for index, part in sorted(enumerate(parts), key=lambda item: item[1]["first"])
    ]
    return text_table(("resource", "size", "passes", "heap", "offset", "memory"), rows, "<>>>><")


def _passes(plan: Plan) -> str:
    live = live_bytes(plan).tolist()
    order = plan.order
    notes = defaultdict(list)
    for position, source, previous_frame in plan.waits.tolist():
        notes[position].append(f"waits for {order[source]}" + " of the last frame" * previous_frame)
    rows = [
        (
            position,
            name,
            byte_text(live[position]),
            ", ".join(["peak"] * (0 < live[position] == plan.lower_bound) + notes[position]),
        )
        for position, name in enumerate(order)
    ]
    return text_table(("#", "pass", "live", ""), rows, "><><")


def _barriers(plan: Plan) -> str:
    def scope(stages: list[str], accesses: list[str]) -> str:
        return "|".join(stages or ["NONE"]) + (f" ({'|'.join(accesses)})" if accesses else "")

    rows = [
        (
            f"{'after' if entry['after'] else 'before'} {entry['position']}",
            entry["kind"],
            range_label(plan, row),
            f"{entry['old_layout']} -> {entry['new_layout']}" if row["new_layout"] else "",
            scope(entry["src_stage"], entry["src_access"]),
            scope(entry["dst_stage"], entry["dst_access"]),
        )
        for entry, row in zip(barrier_entries(plan), rows_of(plan.barriers), strict=True)
    ]
    return text_table(("pass", "barrier", "resource", "layout", "from", "to"), rows, "<<<<<<")


def _totals(plan: Plan) -> str:
    def both(count: int) -> str:
        return f"{byte_text(count)} ({count} bytes)"

    proof = "; proven smallest for this order" if plan.optimal else ""
    lines = [
        f"unaliased    {both(plan.unaliased_bytes)}",
        f"lower bound  {both(plan.lower_bound)}"
        + "; no order has a lower one" * plan.order_optimal,
        f"heaps        {both(plan.heap_bytes)}{proof}",
    ]
    heaps = rows_of(plan.heaps)
    if len(heaps) > 1 or any(heap["heap_class"] != lib.RG_HEAP_DEVICE for heap in heaps):
        lines += [
            f"  heap {index}     {byte_text(heap['size'])}, "
            f"{HEAP_CLASSES.word[heap['heap_class']]}, memory type {heap['memory_type']}"
            for index, heap in enumerate(heaps)
        ]
    lines.append(f"saved        {percent_saved(plan.heap_bytes, plan.unaliased_bytes)}")
    lines.append(f"barriers     {len(plan.barriers)}")
    return "\n".join(lines)


def report(plan: Plan, barriers: bool) -> str:
    kept = plan._tables.order_count
    title = (
        f"{plan.name}: {kept} of {len(plan.pass_names)} passes kept; strategy {plan.strategy}, "
        f"schedule {plan.schedule}, profile {plan.profile}"
        + " (estimated sizes)"
        * (plan.estimated and plan.profile != "generic")
    )
    sections = [printable(title)]
    if kept:
        sections.append(_passes(plan))
    else:
        sections.append(
            "The plan is empty: no pass has a side effect or changes a resource that outlives the "
            "frame.\nDeclare the output with external=True, or a pass with side_effect=True."
        )
    if reasons := plan.cull_reasons:
        sections.append(text_table(("culled pass", "reason"), reasons.items(), "<<"))
    if len(plan.layout):
        sections.append(_allocations(plan))
    if barriers and len(plan.barriers):
        sections.append(_barriers(plan))
    return "\n\n".join([*sections, _totals(plan)])
