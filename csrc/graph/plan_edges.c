/* The edge table that users ask for, and its transitive reduction. */
#include "base/host.h"
#include "graph/edges.h"

#include <stdlib.h>
#include <string.h>

/* Reachability is worked out for this many targets at a time, which keeps memory linear. */
enum { BLOCK_WORDS = 8, BLOCK_BITS = 64 * BLOCK_WORDS };

typedef struct reach {
    uint64_t words[BLOCK_WORDS];
} reach;

typedef struct reduction {
    const rg_edges *edges;
    const uint32_t *order, *rank;
    reach *beyond; /* by rank: the block's passes at the end of a path of one edge or more */
    uint8_t *implied;
} reduction;

static int compare_edges(const void *left, const void *right) {
    const rg_edge *a = left, *b = right;
    if (a->source != b->source)
        return a->source < b->source ? -1 : 1;
    if (a->target != b->target)
        return a->target < b->target ? -1 : 1;
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    return (a->resource > b->resource) - (a->resource < b->resource);
}

/* Marks the edges from `rank` into [begin, end) that a longer path implies. */
static void reduce_from(const reduction *state, uint32_t rank, uint32_t begin, uint32_t end) {
    rg_list outgoing = rg_list_at(state->edges->outgoing, state->order[rank]);
    reach indirect = {0};
    for (uint32_t i = 0; i < outgoing.count; i++) {
        uint32_t target = state->rank[state->edges->rows[outgoing.entries[i]].target];
        for (uint32_t word = 0; target < end && word < BLOCK_WORDS; word++)
            indirect.words[word] |= state->beyond[target].words[word];
    }
    state->beyond[rank] = indirect;
    for (uint32_t i = 0; i < outgoing.count; i++) {
        uint32_t target = state->rank[state->edges->rows[outgoing.entries[i]].target];
        if (target < begin || target >= end)
            continue;
        uint32_t word = (target - begin) / 64, bit = (target - begin) % 64;
        state->implied[outgoing.entries[i]] = indirect.words[word] >> bit & 1;
        state->beyond[rank].words[word] |= (uint64_t)1 << bit;
    }
}

static rg_status drop_implied(rg_compiler *compiler, const uint8_t *included, uint32_t count,
                              rg_edges *edges) {
    rg_arena *memory = compiler->phase_memory;
    uint32_t *order = RG_NEW(memory, uint32_t, count);
    uint32_t *rank = RG_NEW(memory, uint32_t, compiler->plan.graph.pass_count);
    reduction state = {edges, order, rank, RG_NEW(memory, reach, count),
                       RG_NEW_ZEROED(memory, uint8_t, edges->count)};
    if (!order || !rank || !state.beyond || !state.implied)
        return RG_OUT_OF_MEMORY(compiler->error);
    RG_TRY(rg_sort_passes(compiler, included, edges, order));
    for (uint32_t i = 0; i < count; i++)
        rank[order[i]] = i;

    for (uint32_t begin = 0; begin < count; begin += BLOCK_BITS) {
        uint32_t end = RG_MIN(begin + BLOCK_BITS, count), earliest = begin;
        for (uint32_t target = begin; target < end; target++) {
            rg_list incoming = rg_list_at(edges->incoming, order[target]);
            for (uint32_t i = 0; i < incoming.count; i++)
                earliest = RG_MIN(earliest, rank[edges->rows[incoming.entries[i]].source]);
        }
        for (uint32_t source = end; source-- > earliest;)
            reduce_from(&state, source, begin, end);
    }
    uint32_t remaining = 0;
    for (uint32_t i = 0; i < edges->count; i++)
        if (!state.implied[i])
            edges->rows[remaining++] = edges->rows[i];
    edges->count = remaining;
    return RG_OK;
}

static void drop_repeats(rg_edges *edges, bool one_a_pair) {
    if (!edges->count)
        return;
    qsort(edges->rows, edges->count, sizeof *edges->rows, compare_edges);
    uint32_t remaining = 1;
    for (uint32_t i = 1; i < edges->count; i++) {
        const rg_edge *edge = &edges->rows[i], *before = &edges->rows[remaining - 1];
        bool same_pair = edge->source == before->source && edge->target == before->target;
        if (!same_pair || (!one_a_pair && compare_edges(edge, before) != 0))
            edges->rows[remaining++] = *edge;
    }
    edges->count = remaining;
}

static rg_status find(rg_compiler *compiler, uint32_t flags, rg_edges *edges) {
    const rg_plan_tables *plan = &compiler->plan;
    uint8_t *included = RG_NEW(compiler->phase_memory, uint8_t, plan->graph.pass_count);
    if (!included ||
        !RG_LISTS_BY(&compiler->resource_uses, compiler->phase_memory, plan->graph.resource_count,
                     rg_use, plan->graph.uses, plan->graph.use_count, resource))
        return RG_OUT_OF_MEMORY(compiler->error);
    memset(included, true, plan->graph.pass_count);
    uint32_t left_out = flags & RG_EDGES_WITH_CULLED ? 0 : plan->culled_count;
    for (uint32_t i = 0; i < left_out; i++)
        included[plan->culled[i].pass] = false;
    RG_TRY(rg_find_edges(compiler, included, edges));
    if (flags & RG_EDGES_REDUCED)
        RG_TRY(drop_implied(compiler, included, plan->graph.pass_count - left_out, edges));
    drop_repeats(edges, flags & RG_EDGES_REDUCED);
    return RG_OK;
}

rg_status rg_plan_edges(const rg_plan *plan, uint32_t flags, rg_edge **edges, uint32_t *count,
                        rg_error *error) {
    if (!plan || !edges || !count)
        return RG_NULL_ARGUMENT(error);
    const rg_host_allocator *host = &plan->table_memory.host;
    rg_arena phase_memory = rg_arena_make(host), step_memory = rg_arena_make(host);
    rg_compiler compiler = {.plan = plan->tables,
                            .error = error,
                            .phase_memory = &phase_memory,
                            .step_memory = &step_memory};
    rg_edges found;
    *edges = NULL;
    *count = 0;
    rg_status status = find(&compiler, flags, &found);
    if (status == RG_OK) {
        *edges = rg_host_copy(host, found.rows, found.count, sizeof **edges);
        *count = *edges ? found.count : 0;
        status = *edges ? RG_OK : RG_OUT_OF_MEMORY(error);
    }
    rg_arena_destroy(&phase_memory);
    rg_arena_destroy(&step_memory);
    return status;
}
