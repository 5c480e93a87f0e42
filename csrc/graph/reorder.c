/* Poses the kept passes and their parts to the order search, and adopts its answer. */
#include "graph/edges.h"
#include "graph/order_search.h"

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
            liveness[index] =
                (always || (part->flags & RG_PART_HOST_WRITTEN) ? RG_LIVE_FROM_START : 0) |
                (always || (part->flags & RG_PART_HOST_READ) ? RG_LIVE_TO_END : 0);
        }
    }
    problem->sizes = sizes;
    problem->liveness = liveness;
    problem->groups = groups;
    problem->group_count = RG_MAX(compiler->pool_count, 1);
    return true;
}

rg_status rg_reorder_for_memory(rg_compiler *compiler) {
    rg_plan_tables *plan = &compiler->plan;
    rg_order_problem problem = {.step_count = plan->order_count, .part_count = plan->part_count};
    rg_order_result result = {.steps = RG_NEW(compiler->table_memory, uint32_t, plan->order_count)};
    rg_edges edges;
    RG_TRY(rg_find_edges(compiler, compiler->kept, &edges));
    if (!result.steps || !list_predecessors(compiler, &edges, &problem.predecessors) ||
        !list_touched_parts(compiler, &problem) || !weigh_parts(compiler, &problem))
        return RG_OUT_OF_MEMORY(compiler->error);
    RG_TRY(rg_search_order(&problem, compiler->step_memory, &result, compiler->error));
    for (uint32_t position = 0; position < plan->order_count; position++)
        result.steps[position] = plan->order[result.steps[position]];
    plan->order_optimal = result.proven;
    return rg_adopt_order(compiler, result.steps);
}
