/* Barriers for resources that outlive the frame. Between frames all of such an image rests in one
 * layout, and each cell's first uses follow that cell's last uses in an earlier frame. */
#include "graph/hazards.h"

/* How a frame leaves a cell. */
typedef struct ending {
    rg_run last;   /* `writes` is set unless the next frame's reads can simply go on from it */
    rg_run source; /* if they can: the write or transition that they see, if there is any */
} ending;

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

/* A barrier's own work, as a run that later ones can follow. */
static rg_run run_of_barrier(rg_moment moment, uint32_t stage, uint32_t layout) {
    rg_run run = {.layout = layout, .writes = true};
    rg_scope_add(&run.scope, moment.queue, moment.position, stage, 0);
    return run;
}

/* A frame's last run, as the frame that comes `age` frames later finds it. */
static rg_run at_rest(const rg_site *site, rg_run run, int32_t age) {
    const rg_part *part = &site->compiler->parts[site->part];
    /* After a final barrier there is nothing left to wait for on that queue. */
    if (run.layout != part->final_layout)
        run = run_of_barrier(rg_end_of_run(&run), 0, part->final_layout);
    run.writes |= part->initial_layout != part->final_layout;
    run.layout = part->initial_layout;
    rg_scope_shift(&run.scope, -age * (int32_t)site->compiler->plan.order_count);
    return run;
}

static ending find_ending(const rg_site *site, rg_list uses, int32_t age) {
    rg_run before, last = {0};
    do {
        before = last;
        rg_take_run(site->compiler, &uses, &last);
    } while (uses.count);
    ending found = {.last = at_rest(site, last, age)};
    if (found.last.writes || !before.scope.queues)
        return found;
    if (before.layout != last.layout)
        before =
            run_of_barrier(rg_place_transition(&before, &last), STAGE_ALL_COMMANDS, last.layout);
    found.source = at_rest(site, before, age);
    return found;
}

static bool goes_on_reading(const rg_run *last, const rg_run *next) {
    return !last->writes && !next->writes && last->layout == next->layout;
}

/* Reads that end one frame and reads that begin the next are one run. The barrier before the
 * former serves the latter too, on the queues that they have in common. */
static void serve_sequel(const rg_site *site, rg_run *run, rg_list sequel) {
    rg_run resting = at_rest(site, *run, 1), next;
    rg_take_run(site->compiler, &sequel, &next);
    if (!goes_on_reading(&resting, &next))
        return;
    RG_EACH_QUEUE(queue, run->scope.queues & next.scope.queues) {
        run->scope.on[queue].stage |= next.scope.on[queue].stage;
        run->scope.on[queue].access |= next.scope.on[queue].access;
    }
}

/* Orders a frame's first run after the past. If it goes on from it, it takes the past's reads in,
 * so that the next change waits for them all. */
static bool resume(const rg_site *site, const ending *past, rg_run *run) {
    const rg_scope *reads = &past->last.scope;
    if (!goes_on_reading(&past->last, run))
        return rg_join_runs(site, &past->last, run);
    if (!past->source.scope.queues)
        return true;
    rg_run newcomers = *run;
    newcomers.scope.queues &= ~reads->queues;
    RG_EACH_QUEUE(queue, reads->queues) {
        rg_scope_add(&run->scope, queue, reads->on[queue].last, reads->on[queue].stage,
                     reads->on[queue].access);
    }
    return !newcomers.scope.queues || rg_join_runs(site, &past->source, &newcomers);
}

/* `sequel` holds the next uses of the same subresources. Leaves the last run in `run`. */
static bool follow_uses(const rg_site *site, const ending *past, rg_list uses, rg_list sequel,
                        rg_run *run) {
    const rg_part *part = &site->compiler->parts[site->part];
    rg_take_run(site->compiler, &uses, run);
    bool written = run->writes;
    if (!resume(site, past, run))
        return false;
    while (uses.count) {
        rg_run before = *run;
        rg_take_run(site->compiler, &uses, run);
        written |= run->writes;
        if (!uses.count)
            serve_sequel(site, run, sequel);
        if (!rg_join_runs(site, &before, run))
            return false;
    }
    if (part->heap_class == RG_HEAP_READBACK && written)
        return rg_close_run(site, run, RG_LAYOUT_UNDEFINED, STAGE_HOST, ACCESS_HOST_READ);
    return run->layout == part->final_layout ||
           rg_close_run(site, run, part->final_layout, STAGE_ALL_COMMANDS, ACCESS_MEMORY);
}

/* A cell that no pass uses still has to reach the final layout. */
static bool follow_unused_cell(const rg_site *site) {
    rg_compiler *compiler = site->compiler;
    const rg_part *part = &compiler->parts[site->part];
    rg_moment end = {rg_queue_at(compiler, part->last), (int32_t)part->last};
    rg_run idle = run_of_barrier(end, STAGE_ALL_COMMANDS, part->initial_layout);
    return part->initial_layout == part->final_layout ||
           rg_close_run(site, &idle, part->final_layout, STAGE_ALL_COMMANDS, ACCESS_MEMORY);
}

/* The same uses come round again every `period` frames. */
static bool follow_cell(const rg_site *site, rg_list uses, int32_t period) {
    if (!uses.count)
        return follow_unused_cell(site);
    ending past = find_ending(site, uses, period);
    rg_run last;
    site->compiler->looks_two_frames_back |= period > 1;
    return follow_uses(site, &past, uses, uses, &last);
}

/* An object is written as the history in one frame, and read as its previous twin in the next. */
static bool follow_history_cell(const rg_site *site, rg_list uses) {
    const rg_compiler *compiler = site->compiler;
    rg_site twin = {site->compiler, site->part + 1, site->range};
    rg_list own = {uses.entries, 0};
    while (own.count < uses.count && compiler->bindings[uses.entries[own.count]].part == site->part)
        own.count++;
    rg_list previous = {uses.entries + own.count, uses.count - own.count};
    if (!own.count || !previous.count)
        return follow_cell(own.count ? site : &twin, uses, 2);
    ending past = find_ending(site, own, 1);
    rg_run last;
    if (!follow_uses(&twin, &past, previous, own, &last))
        return false;
    site->compiler->looks_two_frames_back |= goes_on_reading(&past.last, &last);
    past = (ending){.last = at_rest(site, last, 1)};
    return follow_uses(site, &past, own, previous, &last);
}

rg_status rg_find_lasting_hazards(rg_compiler *compiler, uint32_t first_part, uint32_t part_count) {
    choose_layouts(compiler, first_part, part_count);
    /* The twins' lists lie end to end. */
    rg_list uses = rg_list_at(compiler->part_uses, first_part);
    uses.count += part_count > 1 ? rg_list_at(compiler->part_uses, first_part + 1).count : 0;
    rg_cells cells;
    RG_TRY(rg_cut_cells(&compiler->plan.graph, compiler->parts[first_part].range, uses,
                        compiler->step_memory, &cells, compiler->error));
    uint32_t first_draft = compiler->draft_count;
    for (uint32_t i = 0; i < cells.count; i++) {
        rg_cell cell = rg_cell_at(&cells, i);
        rg_site site = {compiler, first_part, cell.range};
        if (part_count > 1 ? !follow_history_cell(&site, cell.uses)
                           : !follow_cell(&site, cell.uses, 1))
            return RG_OUT_OF_MEMORY(compiler->error);
    }
    if (cells.count > 1)
        rg_merge_ranges(compiler, first_draft);
    return RG_OK;
}
