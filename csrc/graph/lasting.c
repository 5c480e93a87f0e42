/* Barriers for resources that outlive the frame. Between frames all of such an image rests in one
 * layout, and a frame's first uses wait for the last uses of the frame before. */
#include "graph/hazards.h"

/* How the previous frame left a part, or both twins of a history resource. */
typedef struct resting_state {
    rg_run run;
    bool changes; /* the frame writes or transitions some of it */
    bool varies;  /* the cells' last runs differ in stages or access */
} resting_state;

static uint32_t layout_of_use(const rg_compiler *compiler, rg_list uses, uint32_t index) {
    return compiler->bindings[uses.entries[index]].layout;
}

/* Unless the application says otherwise, the resting layout is one that saves a transition. */
static void choose_layouts(rg_compiler *compiler, uint32_t first_part, uint32_t part_count) {
    rg_part *parts = &compiler->parts[first_part];
    const rg_resource_desc *resource = &compiler->plan.graph.resources[parts->resource];
    rg_list own = rg_list_at(compiler->part_uses, first_part);
    rg_list twin = part_count > 1 ? rg_list_at(compiler->part_uses, first_part + 1) : (rg_list){0};
    uint32_t final = resource->final_layout ? resource->final_layout : resource->initial_layout;
    if (!final)
        final = twin.count ? layout_of_use(compiler, twin, 0)
                           : layout_of_use(compiler, own, own.count - 1);
    for (uint32_t i = 0; i < part_count; i++) {
        parts[i].final_layout = final;
        parts[i].initial_layout =
            resource->flags & RG_RESOURCE_INITIAL_LAYOUT ? resource->initial_layout : final;
    }
}

static void note_cell(const rg_compiler *compiler, const rg_part *part, rg_list uses,
                      resting_state *rest) {
    rg_run run;
    do {
        rg_take_run(compiler, &uses, &run);
        rest->changes |= run.writes || run.layout != part->final_layout;
    } while (uses.count);
    /* After a final barrier there is nothing left to wait for on that queue. */
    bool settled = run.layout != part->final_layout;
    rg_scope *scope = &rest->run.scope;
    RG_EACH_QUEUE(queue, run.scope.queues) {
        uint32_t stage = settled ? 0 : run.scope.on[queue].stage;
        uint32_t access = settled ? 0 : run.scope.on[queue].access;
        rest->varies |= stage && scope->on[queue].stage &&
                        (stage != scope->on[queue].stage || access != scope->on[queue].access);
        rg_scope_add(scope, queue, run.scope.on[queue].last - (int32_t)compiler->plan.order_count,
                     stage, access);
    }
    rest->varies |= run.scope.queues != scope->queues;
}

/* Reads that go on as the last frame's did are already synchronized. */
static bool continues_reads(const resting_state *rest, const rg_run *next) {
    uint32_t queues = next->scope.queues, queue = rg_first_queue(queues);
    if (next->writes || next->layout != rest->run.layout)
        return false;
    return !rest->changes ||
           (!rest->varies && queues == 1u << queue && queues == rest->run.scope.queues &&
            next->scope.on[queue].stage == rest->run.scope.on[queue].stage &&
            next->scope.on[queue].access == rest->run.scope.on[queue].access);
}

/* A cell that no pass uses still has to reach the final layout. */
static bool follow_unused_cell(const rg_site *site) {
    rg_compiler *compiler = site->compiler;
    const rg_part *part = &compiler->parts[site->part];
    rg_run idle = {.layout = part->initial_layout};
    rg_scope_add(&idle.scope, rg_queue_at(compiler, part->last), (int32_t)part->last,
                 STAGE_ALL_COMMANDS, 0);
    return part->initial_layout == part->final_layout ||
           rg_close_run(site, &idle, part->final_layout, STAGE_ALL_COMMANDS, ACCESS_MEMORY);
}

static bool follow_cell(const rg_site *site, const resting_state *rest, rg_list uses) {
    const rg_part *part = &site->compiler->parts[site->part];
    if (!uses.count)
        return follow_unused_cell(site);
    rg_run run;
    rg_take_run(site->compiler, &uses, &run);
    if ((!continues_reads(rest, &run) && !rg_join_runs(site, &rest->run, &run)) ||
        !rg_join_rest(site, uses, &run))
        return false;
    if (part->heap_class == RG_HEAP_READBACK && rest->changes)
        return rg_close_run(site, &run, RG_LAYOUT_UNDEFINED, STAGE_HOST, ACCESS_HOST_READ);
    return run.layout == part->final_layout ||
           rg_close_run(site, &run, part->final_layout, STAGE_ALL_COMMANDS, ACCESS_MEMORY);
}

rg_status rg_find_lasting_hazards(rg_compiler *compiler, uint32_t first_part, uint32_t part_count) {
    choose_layouts(compiler, first_part, part_count);
    const rg_part *parts = &compiler->parts[first_part];
    resting_state rest = {.run.layout = parts->initial_layout,
                          .changes = parts->initial_layout != parts->final_layout};
    rg_cells cells[2];
    for (uint32_t twin = 0; twin < part_count; twin++) {
        RG_TRY(rg_cut_cells(&compiler->plan.graph, parts->range,
                            rg_list_at(compiler->part_uses, first_part + twin),
                            compiler->step_memory, &cells[twin], compiler->error));
        for (uint32_t i = 0; i < cells[twin].count; i++) {
            rg_list uses = rg_cell_at(&cells[twin], i).uses;
            if (uses.count)
                note_cell(compiler, parts, uses, &rest);
        }
    }
    for (uint32_t twin = 0; twin < part_count; twin++) {
        uint32_t first_draft = compiler->draft_count;
        for (uint32_t i = 0; i < cells[twin].count; i++) {
            rg_cell cell = rg_cell_at(&cells[twin], i);
            rg_site site = {compiler, first_part + twin, cell.range};
            if (!follow_cell(&site, &rest, cell.uses))
                return RG_OUT_OF_MEMORY(compiler->error);
        }
        if (cells[twin].count > 1)
            rg_merge_ranges(compiler, first_draft);
    }
    return RG_OK;
}
