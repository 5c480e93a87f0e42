/* Drafts the barriers within each part. They do not depend on where the part is placed, but for
 * the source scopes of hand-overs, which handover.c fills in. */
#include "graph/hazards.h"

static bool follow_transient_cell(const rg_site *site, rg_list uses) {
    rg_compiler *compiler = site->compiler;
    uint8_t flags = compiler->parts[site->part].flags;
    rg_run run;
    rg_take_run(compiler, &uses, &run);
    if (!(flags & RG_PART_HOST_WRITTEN)) {
        uint32_t queue = rg_first_queue(run.scope.queues);
        rg_draft_barrier *draft = rg_draft(site, RG_BARRIER_HANDOVER, run.first[queue], queue);
        if (!draft)
            return false;
        draft->row.dst_stage = run.scope.on[queue].stage;
        draft->row.dst_access = run.scope.on[queue].access;
        draft->row.new_layout = run.layout;
    }
    if (!rg_join_rest(site, uses, &run))
        return false;
    RG_EACH_QUEUE(queue, run.scope.queues) {
        rg_scope_add(&compiler->endings[site->part], queue, run.scope.on[queue].last,
                     run.scope.on[queue].stage, run.scope.on[queue].access & ACCESS_WRITES);
    }
    return !(flags & RG_PART_HOST_READ) ||
           rg_close_run(site, &run, RG_LAYOUT_UNDEFINED, STAGE_HOST, ACCESS_HOST_READ);
}

static rg_status follow_transient(rg_compiler *compiler, uint32_t part) {
    uint32_t first_draft = compiler->first_drafts[part] = compiler->draft_count;
    rg_cells cells;
    RG_TRY(rg_cut_cells(&compiler->plan.graph, compiler->parts[part].range,
                        rg_list_at(compiler->part_uses, part), compiler->step_memory, &cells,
                        compiler->error));
    for (uint32_t i = 0; i < cells.count; i++) {
        rg_cell cell = rg_cell_at(&cells, i);
        rg_site site = {compiler, part, cell.range};
        if (cell.uses.count && !follow_transient_cell(&site, cell.uses))
            return RG_OUT_OF_MEMORY(compiler->error);
    }
    if (cells.count > 1) {
        rg_merge_ranges(compiler, first_draft);
        rg_arena_reset(compiler->step_memory);
    }
    return RG_OK;
}

rg_status rg_await_own_cells(rg_compiler *compiler, uint32_t part) {
    rg_arena_mark mark = rg_arena_here(compiler->step_memory);
    rg_cells cells;
    RG_TRY(rg_cut_cells(&compiler->plan.graph, compiler->parts[part].range,
                        rg_list_at(compiler->part_uses, part), compiler->step_memory, &cells,
                        compiler->error));
    for (uint32_t i = 0; i < cells.count; i++) {
        rg_list uses = rg_cell_at(&cells, i).uses;
        if (!uses.count)
            continue;
        uint32_t first = rg_use_position(compiler, *uses.entries);
        rg_run last;
        while (uses.count)
            rg_take_run(compiler, &uses, &last);
        rg_scope_shift(&last.scope, -(int32_t)compiler->plan.order_count);
        rg_await(compiler, first, rg_queue_at(compiler, first), &last.scope);
    }
    rg_arena_rewind(compiler->step_memory, mark);
    return RG_OK;
}

static rg_status begin_needs(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    compiler->needs = RG_NEW(compiler->phase_memory, rg_clock, compiler->plan.order_count);
    if (!compiler->needs)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t position = 0; position < compiler->plan.order_count; position++)
        compiler->needs[position] = (rg_clock){{RG_NEVER, RG_NEVER, RG_NEVER}};
    for (uint32_t i = 0; i < graph->after_count; i++) {
        rg_after after = graph->afters[i];
        if (!compiler->kept[after.pass] || !compiler->kept[after.earlier])
            continue;
        rg_scope earlier = {0};
        rg_scope_add(&earlier, graph->passes[after.earlier].queue,
                     (int32_t)compiler->positions[after.earlier], 0, 0);
        rg_await(compiler, compiler->positions[after.pass], graph->passes[after.pass].queue,
                 &earlier);
    }
    return RG_OK;
}

rg_status rg_find_hazards(rg_compiler *compiler) {
    const rg_plan_tables *plan = &compiler->plan;
    compiler->draft_count = 0;
    compiler->draft_capacity = plan->graph.use_count;
    compiler->drafts = RG_NEW(compiler->phase_memory, rg_draft_barrier, compiler->draft_capacity);
    compiler->endings = RG_NEW_ZEROED(compiler->phase_memory, rg_scope, plan->transient_count);
    compiler->first_drafts =
        RG_NEW(compiler->phase_memory, uint32_t, (size_t)plan->transient_count + 1);
    if (!compiler->drafts || !compiler->endings || !compiler->first_drafts)
        return RG_OUT_OF_MEMORY(compiler->error);
    if (rg_has_several(compiler->queues))
        RG_TRY(begin_needs(compiler));

    for (uint32_t part = 0; part < plan->transient_count; part++)
        RG_TRY(follow_transient(compiler, part));
    compiler->first_drafts[plan->transient_count] = compiler->draft_count;
    for (uint32_t part = plan->transient_count, twins; part < plan->part_count; part += twins) {
        twins =
            plan->graph.resources[compiler->parts[part].resource].residence == RG_HISTORY ? 2 : 1;
        RG_TRY(rg_find_lasting_hazards(compiler, part, twins));
        rg_arena_reset(compiler->step_memory);
    }
    return RG_OK;
}
