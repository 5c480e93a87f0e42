/* Poses the kept passes and their parts to the order search, and adopts its answer. */
#include "graph/edges.h"
#include "graph/order_search.h"

#include <string.h>

static bool list_predecessors(rg_compiler *compiler, const rg_edges *edges, rg_step_lists *result) {
    uint32_t steps = compiler->plan.order_count, count = 0;
    uint32_t *starts = RG_NEW(compiler->phase_memory, uint32_t, (size_t)steps + 1);
    uint32_t *entries = RG_NEW(compiler->phase_memory, uint32_t, edges->count);
    if (!starts || !entries)
        return false;
    for (uint32_t step = 0; step < steps; step++) {
        rg_list incoming = rg_list_at(edges->incoming, compiler->plan.order[step]);
        starts[step] = count;
        for (uint32_t i = 0; i < incoming.count; i++)
            entries[count++] = compiler->positions[edges->rows[incoming.entries[i]].source];
    }
    starts[steps] = count;
    *result = (rg_step_lists){starts, entries};
    return true;
}

static bool list_touched_parts(rg_compiler *compiler, rg_order_problem *problem) {
    const rg_plan_tables *plan = &compiler->plan;
    uint32_t *starts = RG_NEW(compiler->phase_memory, uint32_t, (size_t)plan->order_count + 1);
    uint32_t *entries = RG_NEW(compiler->phase_memory, uint32_t, plan->graph.use_count);
    uint32_t *layouts = RG_NEW(compiler->phase_memory, uint32_t, plan->graph.use_count), count = 0;
    if (!starts || !entries || !layouts)
        return false;
    for (uint32_t step = 0; step < plan->order_count; step++) {
        uint32_t pass = plan->order[step];
        starts[step] = count;
        for (uint32_t use = plan->pass_uses[pass]; use < plan->pass_uses[pass + 1]; use++) {
            bool only_reads = plan->graph.uses[use].access == RG_READ;
            layouts[count] = only_reads ? compiler->bindings[use].layout : RG_NONE;
            entries[count++] = compiler->bindings[use].part;
        }
    }
    starts[plan->order_count] = count;
    problem->parts = (rg_step_lists){starts, entries};
    problem->read_layouts = layouts;
    return true;
}

static uint8_t host_liveness(const rg_part *part) {
    return (part->flags & RG_PART_HOST_WRITTEN ? RG_LIVE_FROM_START : 0) |
           (part->flags & RG_PART_HOST_READ ? RG_LIVE_TO_END : 0);
}

/* Lasting parts weigh nothing, but their barriers count. */
static bool weigh_parts(rg_compiler *compiler, rg_order_problem *problem) {
    int64_t *sizes = RG_NEW_ZEROED(compiler->phase_memory, int64_t, problem->part_count);
    uint8_t *liveness = RG_NEW_ZEROED(compiler->phase_memory, uint8_t, problem->part_count);
    uint32_t *groups = RG_NEW_ZEROED(compiler->phase_memory, uint32_t, problem->part_count);
    if (!sizes || !liveness || !groups)
        return false;
    for (uint32_t pool = 0; pool < compiler->pool_count; pool++) {
        rg_list members = rg_list_at(compiler->pools, pool);
        for (uint32_t i = 0; i < members.count; i++) {
            uint32_t index = members.entries[i];
            const rg_part *part = &compiler->parts[index];
            bool always =
                compiler->plan.graph.resources[part->resource].flags & RG_RESOURCE_NEVER_ALIAS;
            sizes[index] = part->size;
            groups[index] = pool;
            liveness[index] = always ? RG_LIVE_FROM_START | RG_LIVE_TO_END : host_liveness(part);
        }
    }
    problem->sizes = sizes;
    problem->liveness = liveness;
    problem->groups = groups;
    problem->group_count = RG_MAX(compiler->pool_count, 1);
    return true;
}

/* The same steps with all parts in one group and no hints, whose peak is the plan's lower bound. */
static bool pose_plainly(rg_compiler *compiler, const rg_order_problem *pooled,
                         rg_order_problem *plain) {
    uint8_t *liveness = RG_NEW(compiler->phase_memory, uint8_t, pooled->part_count);
    *plain = *pooled;
    plain->liveness = liveness;
    plain->groups = RG_NEW_ZEROED(compiler->phase_memory, uint32_t, pooled->part_count);
    plain->group_count = 1;
    for (uint32_t index = 0; liveness && index < pooled->part_count; index++)
        liveness[index] = host_liveness(&compiler->parts[index]);
    return liveness && plain->groups;
}

static void *end_to_end(rg_arena *arena, const void *one, const void *other, size_t bytes) {
    char *both = rg_arena_take(arena, 2, bytes);
    if (both) {
        memcpy(both, one, bytes);
        memcpy(both + bytes, other, bytes);
    }
    return both;
}

/* Has every part twice, so that its peak is the sum of the two problems' peaks. */
static bool pose_both(rg_arena *arena, const rg_order_problem *pooled,
                      const rg_order_problem *plain, rg_order_problem *both) {
    size_t parts = pooled->part_count, entry_count = pooled->parts.starts[pooled->step_count];
    uint32_t *starts = RG_NEW(arena, uint32_t, (size_t)pooled->step_count + 1);
    uint32_t *entries = RG_NEW(arena, uint32_t, 2 * entry_count);
    uint32_t *layouts = RG_NEW_INDICES(arena, 2 * entry_count);
    uint32_t *groups = end_to_end(arena, pooled->groups, plain->groups, parts * sizeof *groups);
    *both = (rg_order_problem){
        .step_count = pooled->step_count,
        .part_count = 2 * pooled->part_count,
        .predecessors = pooled->predecessors,
        .parts = {starts, entries},
        .read_layouts = layouts,
        .sizes = end_to_end(arena, pooled->sizes, plain->sizes, parts * sizeof(int64_t)),
        .liveness = end_to_end(arena, pooled->liveness, plain->liveness, parts),
        .groups = groups,
        .group_count = pooled->group_count + 1};
    if (!starts || !entries || !layouts || !groups || !both->sizes || !both->liveness)
        return false;
    for (uint32_t step = 0; step <= pooled->step_count; step++)
        starts[step] = 2 * pooled->parts.starts[step];
    for (size_t i = 0; i < entry_count; i++) {
        entries[2 * i] = pooled->parts.entries[i];
        entries[2 * i + 1] = pooled->parts.entries[i] + pooled->part_count;
        layouts[2 * i] = pooled->read_layouts[i];
    }
    for (size_t index = parts; index < 2 * parts; index++)
        groups[index] = pooled->group_count;
    return true;
}

/* Where parts cannot all share memory, what the heaps need is not the most bytes live at once.
 * The former comes first; the order stays proven only if it can be made the best in both. */
static rg_status lower_plain_peak(rg_compiler *compiler, const rg_order_problem *pooled,
                                  const rg_order_problem *plain, rg_order_result *result) {
    rg_arena *scratch = compiler->step_memory;
    rg_order_result other = {.steps = RG_NEW(compiler->phase_memory, uint32_t, pooled->step_count)};
    rg_order_problem both;
    if (!other.steps || !pose_both(compiler->phase_memory, pooled, plain, &both))
        return RG_OUT_OF_MEMORY(compiler->error);
    int64_t live, needed;
    RG_TRY(rg_weigh_order(plain, result->steps, scratch, &live, compiler->error));
    RG_TRY(rg_search_order(plain, scratch, &other, compiler->error));
    int64_t least_live = other.peak;
    result->proven = other.proven;
    if (live <= least_live)
        return RG_OK;
    RG_TRY(rg_weigh_order(pooled, other.steps, scratch, &needed, compiler->error));
    if (needed > result->peak) {
        RG_TRY(rg_search_order(&both, scratch, &other, compiler->error));
        RG_TRY(rg_weigh_order(pooled, other.steps, scratch, &needed, compiler->error));
        other.peak -= needed;
    }
    bool better = needed == result->peak && other.peak < live;
    if (better)
        memcpy(result->steps, other.steps, pooled->step_count * sizeof *other.steps);
    result->proven &= better && other.peak == least_live;
    return RG_OK;
}

rg_status rg_reorder_for_memory(rg_compiler *compiler) {
    rg_plan_tables *plan = &compiler->plan;
    rg_order_problem pooled = {.step_count = plan->order_count, .part_count = plan->part_count};
    rg_order_problem plain;
    rg_order_result result = {.steps = RG_NEW(compiler->table_memory, uint32_t, plan->order_count)};
    rg_edges edges;
    RG_TRY(rg_find_edges(compiler, compiler->kept, &edges));
    if (!result.steps || !list_predecessors(compiler, &edges, &pooled.predecessors) ||
        !list_touched_parts(compiler, &pooled) || !weigh_parts(compiler, &pooled) ||
        !pose_plainly(compiler, &pooled, &plain))
        return RG_OUT_OF_MEMORY(compiler->error);
    RG_TRY(rg_search_order(&pooled, compiler->step_memory, &result, compiler->error));
    if (result.proven &&
        (pooled.group_count > 1 || memcmp(pooled.liveness, plain.liveness, plan->part_count) != 0))
        RG_TRY(lower_plain_peak(compiler, &pooled, &plain, &result));
    for (uint32_t position = 0; position < plan->order_count; position++)
        result.steps[position] = plan->order[result.steps[position]];
    plan->order_optimal = result.proven;
    return rg_adopt_order(compiler, result.steps);
}
