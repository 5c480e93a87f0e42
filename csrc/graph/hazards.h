/* Shared by the files that find the barriers within a part. */
#ifndef RG_GRAPH_HAZARDS_H
#define RG_GRAPH_HAZARDS_H

#include "graph/compiler.h"
#include "graph/vulkan_flags.h"

/* Consecutive uses of a cell with no barrier between them: one write, or reads in one layout. */
typedef struct rg_run {
    rg_scope scope;
    uint32_t first[RG_QUEUE_COUNT];
    uint32_t layout;
    bool writes, needs_contents;
} rg_run;

typedef struct rg_moment {
    uint32_t queue;
    int32_t position;
} rg_moment;

/* One cell of one part. */
typedef struct rg_site {
    rg_compiler *compiler;
    uint32_t part;
    rg_range range;
} rg_site;

static inline void rg_scope_shift(rg_scope *scope, int32_t positions) {
    RG_EACH_QUEUE(queue, scope->queues) {
        scope->on[queue].last += positions;
    }
}

/* Takes the next run from the front of `uses`, which is not empty. */
static inline void rg_take_run(const rg_compiler *compiler, rg_list *uses, rg_run *run) {
    const rg_declaration *graph = &compiler->plan.graph;
    uint8_t access = graph->uses[*uses->entries].access;
    *run = (rg_run){.layout = compiler->bindings[*uses->entries].layout,
                    .writes = access & RG_WRITE,
                    .needs_contents = access & RG_READ};
    do {
        uint32_t pass = graph->uses[*uses->entries].pass, queue = graph->passes[pass].queue;
        uint32_t position = compiler->positions[pass];
        const rg_binding *binding = &compiler->bindings[*uses->entries];
        if (!(run->scope.queues >> queue & 1))
            run->first[queue] = position;
        rg_scope_add(&run->scope, queue, (int32_t)position, binding->stage, binding->access);
        uses->entries++;
        uses->count--;
    } while (!run->writes && uses->count && graph->uses[*uses->entries].access == RG_READ &&
             compiler->bindings[*uses->entries].layout == run->layout);
}

/* A new row for the site, before the pass at `position`, with no scopes yet. Null on failure. */
static inline rg_draft_barrier *rg_draft(const rg_site *site, rg_barrier_kind kind,
                                         uint32_t position, uint32_t queue) {
    rg_compiler *compiler = site->compiler;
    if (!RG_ARENA_RESERVE(compiler->phase_memory, compiler->drafts, compiler->draft_capacity,
                          compiler->draft_count + 1))
        return NULL;
    rg_draft_barrier *draft = &compiler->drafts[compiler->draft_count++];
    *draft = (rg_draft_barrier){.row = {.position = position,
                                        .resource = compiler->parts[site->part].resource,
                                        .part = site->part,
                                        .range = site->range,
                                        .kind = (uint8_t)kind,
                                        .src_queue = (uint8_t)queue,
                                        .dst_queue = (uint8_t)queue}};
    return draft;
}

/* The run's last use, on whichever queue. */
rg_moment rg_end_of_run(const rg_run *run);

/* The pass beside which the one transition between two runs is made. */
rg_moment rg_place_transition(const rg_run *before, const rg_run *next);

/* Each returns false if memory runs out. */

/* Orders `next` after `before`, which may lie in the previous frame. */
bool rg_join_runs(const rg_site *site, const rg_run *before, const rg_run *next);

/* Adds a final barrier after the run's last use. */
bool rg_close_run(const rg_site *site, const rg_run *run, uint32_t layout, uint32_t stage,
                  uint32_t access);

/* Joins `run` to each later run in turn, and leaves the last in `run`. */
bool rg_join_rest(const rg_site *site, rg_list uses, rg_run *run);

/* Joins rows from `first_draft` on that differ only in neighbouring ranges. */
void rg_merge_ranges(rg_compiler *compiler, uint32_t first_draft);

/* For one lasting part, or for both twins of a history resource. */
rg_status rg_find_lasting_hazards(rg_compiler *compiler, uint32_t first_part, uint32_t part_count);

#endif
