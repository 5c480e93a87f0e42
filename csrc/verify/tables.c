/* Range checks, after which the other checks may follow any index in the tables. */
#include "verify/checker.h"

enum { MAX_MIPS = 17, MAX_SAMPLES = 64, MAX_PARTS = RG_MAX_USES + RG_MAX_RESOURCES };
#define MAX_BYTES (INT64_C(1) << 62)

/* For use in a function that has `checker`, `table` and `row`. */
#define REQUIRE(condition, column)                                                                 \
    do {                                                                                           \
        if (!(condition))                                                                          \
            return RGV_UNSAFE(checker, "row %u of the plan's %s has an invalid %s", row, table,    \
                              column);                                                             \
    } while (0)

static bool holds(rg_range outer, rg_range inner) {
    return inner.mip_count && inner.layer_count && inner.first_mip >= outer.first_mip &&
           inner.first_mip + inner.mip_count <= outer.first_mip + outer.mip_count &&
           inner.first_layer >= outer.first_layer &&
           inner.first_layer + inner.layer_count <= outer.first_layer + outer.layer_count;
}

static bool is_count(uint32_t value, uint32_t most) {
    return value >= 1 && value <= most;
}

static rg_status check_arrays(const rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    const rg_declaration *graph = checker->graph;
    const struct {
        const char *name;
        const void *rows;
        uint32_t count, most;
    } arrays[] = {
        {"resources", graph->resources, graph->resource_count, RG_MAX_RESOURCES},
        {"resource names", graph->resource_names, graph->resource_count, RG_MAX_RESOURCES},
        {"passes", graph->passes, graph->pass_count, RG_MAX_PASSES},
        {"pass names", graph->pass_names, graph->pass_count, RG_MAX_PASSES},
        {"pass uses", plan->pass_uses, graph->pass_count, RG_MAX_PASSES},
        {"uses", graph->uses, graph->use_count, RG_MAX_USES},
        {"bindings", plan->bindings, graph->use_count, RG_MAX_USES},
        {"afters", graph->afters, graph->after_count, UINT32_MAX},
        {"names", graph->names, graph->name_bytes, UINT32_MAX},
        {"ordered passes", plan->order, plan->order_count, graph->pass_count},
        {"culled passes", plan->culled, plan->culled_count, graph->pass_count},
        {"parts", plan->parts, plan->part_count, MAX_PARTS},
        {"transient parts", plan->parts, plan->transient_count, plan->part_count},
        {"heaps", plan->heaps, plan->heap_count, MAX_PARTS},
        {"barriers", plan->barriers, plan->barrier_count, UINT32_MAX / 8},
        {"waits", plan->waits, plan->wait_count, UINT32_MAX},
    };
    for (size_t i = 0; i < RG_COUNT_OF(arrays); i++) {
        if (arrays[i].count > arrays[i].most)
            return RGV_UNSAFE(checker, "the plan has %u %s, and can have at most %u",
                              arrays[i].count, arrays[i].name, arrays[i].most);
        if (arrays[i].count && !arrays[i].rows)
            return RGV_UNSAFE(checker, "the plan's table of %s is missing", arrays[i].name);
    }
    if (graph->name_bytes && graph->names[graph->name_bytes - 1])
        return RGV_UNSAFE(checker, "the plan's last name has no end");
    if (plan->granularity < 0 || plan->granularity > MAX_BYTES / 2 ||
        (plan->granularity && !rg_is_power_of_two((uint64_t)plan->granularity)))
        return RGV_UNSAFE(checker, "the plan's granularity is not a power of two");
    return RG_OK;
}

static rg_status check_resources(const rgv_checker *checker) {
    const rg_declaration *graph = checker->graph;
    const char *table = "resources";
    for (uint32_t row = 0; row < graph->resource_count; row++) {
        const rg_resource_desc *desc = &graph->resources[row];
        REQUIRE(graph->resource_names[row] < graph->name_bytes, "name");
        REQUIRE(desc->kind <= RG_BUFFER, "kind");
        REQUIRE(desc->residence <= RG_PREVIOUS, "residence");
        REQUIRE(desc->heap_class < (desc->kind == RG_BUFFER ? RG_HEAP_LAZY : RG_HEAP_UPLOAD),
                "heap class");
        if (desc->residence == RG_HISTORY)
            REQUIRE(row + 1 < graph->resource_count && desc[1].residence == RG_PREVIOUS, "twin");
        if (desc->residence == RG_PREVIOUS)
            REQUIRE(row && desc[-1].residence == RG_HISTORY && desc[-1].kind == desc->kind &&
                        rgv_same_range(rgv_whole_range(desc - 1), rgv_whole_range(desc)),
                    "twin");
        if (desc->kind == RG_BUFFER) {
            REQUIRE(desc->size <= RG_MAX_RESOURCE_BYTES, "size");
            continue;
        }
        REQUIRE(rg_format_describe(desc->format), "format");
        REQUIRE(is_count(desc->width, RG_MAX_EXTENT) && is_count(desc->height, RG_MAX_EXTENT) &&
                    is_count(desc->depth, RG_MAX_EXTENT),
                "extent");
        REQUIRE(is_count(desc->mips, MAX_MIPS), "mip count");
        REQUIRE(is_count(desc->layers, RG_MAX_LAYERS), "layer count");
        REQUIRE(is_count(desc->samples, MAX_SAMPLES), "sample count");
        REQUIRE(rgv_layout_name(desc->initial_layout) && rgv_layout_name(desc->final_layout),
                "layout");
    }
    return RG_OK;
}

static rg_status check_passes(const rgv_checker *checker) {
    const rg_declaration *graph = checker->graph;
    const uint32_t *starts = checker->plan->pass_uses;
    const char *table = "passes";
    for (uint32_t row = 0; row < graph->pass_count; row++) {
        const rg_pass_desc *pass = &graph->passes[row];
        REQUIRE(graph->pass_names[row] < graph->name_bytes, "name");
        REQUIRE(pass->kind <= RG_PASS_TRANSFER, "kind");
        /* Each queue runs its own kind of pass and the humbler ones. */
        REQUIRE(pass->queue <= pass->kind, "queue");
        REQUIRE(*(const unsigned char *)&pass->side_effect <= 1, "side effect");
        REQUIRE(starts[row] <= starts[row + 1] && starts[0] == 0 &&
                    starts[graph->pass_count] == graph->use_count,
                "list of uses");
    }
    table = "afters";
    for (uint32_t row = 0; row < graph->after_count; row++)
        REQUIRE(RG_MAX(graph->afters[row].pass, graph->afters[row].earlier) < graph->pass_count,
                "pass");
    return RG_OK;
}

static rg_status check_order(rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    uint32_t pass_count = checker->graph->pass_count;
    checker->positions = RG_NEW_INDICES(checker->arena, pass_count);
    bool *culled = RG_NEW_ZEROED(checker->arena, bool, pass_count);
    if (!checker->positions || !culled)
        return RG_OUT_OF_MEMORY(checker->error);
    const char *table = "order";
    for (uint32_t row = 0; row < plan->order_count; row++) {
        REQUIRE(plan->order[row] < pass_count, "pass");
        if (checker->positions[plan->order[row]] != RG_NONE)
            return RGV_UNSAFE(checker, "pass '%s' runs twice", rgv_name_at(checker, row));
        checker->positions[plan->order[row]] = row;
    }
    table = "culled passes";
    for (uint32_t row = 0; row < plan->culled_count; row++) {
        const rg_culled *entry = &plan->culled[row];
        REQUIRE(entry->pass < pass_count && !culled[entry->pass] &&
                    checker->positions[entry->pass] == RG_NONE,
                "pass");
        REQUIRE(
            entry->reason <= RG_CULLED_READERS_CULLED &&
                (entry->other == RG_NONE || entry->other < pass_count) &&
                (entry->resource == RG_NONE || entry->resource < checker->graph->resource_count),
            "reason");
        culled[entry->pass] = true;
    }
    for (uint32_t pass = 0; pass < pass_count; pass++)
        if (!culled[pass] && checker->positions[pass] == RG_NONE)
            return RGV_UNSAFE(checker, "pass '%s' is neither in the order nor culled",
                              rgv_pass_name(checker, pass));
    return RG_OK;
}

static rg_status check_memory(const rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    const char *table = "heaps";
    for (uint32_t row = 0; row < plan->heap_count; row++) {
        const rg_heap *heap = &plan->heaps[row];
        REQUIRE(heap->size >= 0 && heap->size < MAX_BYTES, "size");
        REQUIRE(heap->alignment > 0, "alignment");
        REQUIRE(heap->heap_class <= RG_HEAP_LAZY, "heap class");
    }
    table = "parts";
    for (uint32_t row = 0; row < plan->part_count; row++) {
        const rg_part *part = &plan->parts[row];
        bool placed = row < plan->transient_count;
        REQUIRE(part->resource < checker->graph->resource_count, "resource");
        const rg_resource_desc *desc = rgv_part_desc(checker, row);
        REQUIRE(placed == (desc->residence == RG_TRANSIENT), "resource");
        REQUIRE(placed ? part->heap < plan->heap_count : part->heap == RG_NONE, "heap");
        REQUIRE(placed ? holds(rgv_whole_range(desc), part->range)
                       : rgv_same_range(rgv_whole_range(desc), part->range),
                "range");
        REQUIRE(placed ? part->object < plan->transient_count : part->object == row, "object");
        REQUIRE(part->heap_class <= RG_HEAP_LAZY, "heap class");
        REQUIRE(part->flags < 2 * RG_PART_HOST_READ, "set of flags");
        REQUIRE(part->queues < RGV_BIT(RG_QUEUE_COUNT), "set of queues");
        REQUIRE(rgv_layout_name(part->initial_layout) && rgv_layout_name(part->final_layout),
                "layout");
        if (!placed)
            continue;
        REQUIRE(part->size > 0 && part->size < MAX_BYTES, "size");
        REQUIRE(part->alignment > 0, "alignment");
        REQUIRE(part->first <= part->last && part->last < plan->order_count, "lifetime");
    }
    return RG_OK;
}

static rg_status check_uses(const rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    const rg_declaration *graph = checker->graph;
    for (uint32_t row = 0; row < graph->use_count; row++) {
        const rg_use *use = &graph->uses[row];
        const char *table = "uses";
        REQUIRE(use->pass < graph->pass_count && plan->pass_uses[use->pass] <= row &&
                    row < plan->pass_uses[use->pass + 1],
                "pass");
        REQUIRE(use->resource < graph->resource_count, "resource");
        REQUIRE(holds(rgv_whole_range(&graph->resources[use->resource]), use->range), "range");
        REQUIRE(use->clear == RG_NONE || use->clear < graph->clear_count, "clear value");
        REQUIRE(use->access >= RG_READ && use->access <= RG_MODIFY, "access");
        REQUIRE(use->usage >= RG_AS_COLOR && use->usage <= RG_AS_TRANSFER, "usage");
        REQUIRE(use->stages <= (RG_IN_VERTEX | RG_IN_FRAGMENT), "set of stages");

        const rg_binding *binding = &plan->bindings[row];
        table = "bindings";
        if (checker->positions[use->pass] == RG_NONE) {
            REQUIRE(binding->part == RG_NONE, "part");
            continue;
        }
        REQUIRE(binding->part < plan->part_count &&
                    plan->parts[binding->part].resource == use->resource &&
                    holds(plan->parts[binding->part].range, use->range),
                "part");
        REQUIRE(rgv_layout_name(binding->layout), "layout");
        REQUIRE(binding->load_op <= RG_LOAD_DONT_CARE, "load op");
        REQUIRE(binding->store_op <= RG_STORE_NONE, "store op");
    }
    return RG_OK;
}

static rg_status check_barriers(const rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    const char *table = "barriers";
    uint32_t latest = 0;
    for (uint32_t row = 0; row < plan->barrier_count; row++) {
        const rg_barrier *barrier = &plan->barriers[row];
        REQUIRE(barrier->position < plan->order_count &&
                    *(const unsigned char *)&barrier->after <= 1,
                "position");
        uint32_t batch = 2 * barrier->position + barrier->after;
        REQUIRE(batch >= latest, "position: rows must be sorted");
        latest = batch;
        REQUIRE(barrier->part < plan->part_count, "part");
        REQUIRE(barrier->resource == plan->parts[barrier->part].resource, "resource");
        REQUIRE(holds(plan->parts[barrier->part].range, barrier->range), "range");
        REQUIRE(barrier->kind <= RG_BARRIER_FINAL, "kind");
        REQUIRE(rgv_layout_name(barrier->old_layout) && rgv_layout_name(barrier->new_layout),
                "layout");
        REQUIRE(barrier->src_queue < RG_QUEUE_COUNT && barrier->dst_queue < RG_QUEUE_COUNT,
                "queue");
    }
    return RG_OK;
}

static rg_status check_waits(const rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    const char *table = "waits";
    for (uint32_t row = 0; row < plan->wait_count; row++) {
        const rg_wait *wait = &plan->waits[row];
        REQUIRE(wait->position < plan->order_count, "position");
        REQUIRE(!row || wait[-1].position <= wait->position, "position: rows must be sorted");
        REQUIRE(*(const unsigned char *)&wait->previous_frame <= 1, "frame");
        REQUIRE(wait->source < plan->order_count &&
                    rgv_queue_at(checker, wait->source) != rgv_queue_at(checker, wait->position),
                "source");
        if (!wait->previous_frame && wait->source > wait->position)
            return RGV_UNSAFE(checker, "pass '%s' waits for pass '%s', which comes after it",
                              rgv_name_at(checker, wait->position),
                              rgv_name_at(checker, wait->source));
    }
    return RG_OK;
}

rg_status rgv_check_tables(rgv_checker *checker) {
    RG_TRY(check_arrays(checker));
    RG_TRY(check_resources(checker));
    RG_TRY(check_passes(checker));
    RG_TRY(check_order(checker));
    RG_TRY(check_memory(checker));
    RG_TRY(check_uses(checker));
    RG_TRY(check_barriers(checker));
    return check_waits(checker);
}
