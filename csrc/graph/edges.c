#include "graph/edges.h"

typedef struct finder {
    rg_compiler *compiler;
    const uint8_t *included;
    rg_edges *edges;
    uint32_t *latest_source; /* by target use: neighbouring cells mostly repeat their edges */
} finder;

static bool is_included(const finder *state, uint32_t pass) {
    return !state->included || state->included[pass];
}

static bool add_edge(finder *state, rg_edge edge) {
    rg_edges *edges = state->edges;
    if (!RG_ARENA_RESERVE(state->compiler->phase_memory, edges->rows, edges->capacity,
                          edges->count + 1))
        return false;
    edges->rows[edges->count++] = edge;
    return true;
}

static bool connect_uses(finder *state, uint32_t source, uint32_t target, rg_edge_kind kind) {
    const rg_use *uses = state->compiler->plan.graph.uses;
    if (state->latest_source[target] == source)
        return true;
    state->latest_source[target] = source;
    return add_edge(state,
                    (rg_edge){uses[source].pass, uses[target].pass, uses[target].resource, kind});
}

static bool connect_cell(finder *state, rg_list list) {
    const rg_declaration *graph = &state->compiler->plan.graph;
    uint32_t start = rg_logical_start(graph, list), writer = RG_NONE, first_reader = start;
    for (uint32_t at = start; at < start + list.count; at++) {
        uint32_t index = list.entries[at % list.count];
        const rg_use *use = &graph->uses[index];
        if (!is_included(state, use->pass))
            continue;
        rg_edge_kind kind =
            use->access & RG_READ ? RG_EDGE_READ_AFTER_WRITE : RG_EDGE_WRITE_AFTER_WRITE;
        if (writer != RG_NONE && !connect_uses(state, writer, index, kind))
            return false;
        if (use->access == RG_READ)
            continue;
        for (; first_reader < at; first_reader++) {
            uint32_t reader = list.entries[first_reader % list.count];
            if (is_included(state, graph->uses[reader].pass) &&
                !connect_uses(state, reader, index, RG_EDGE_WRITE_AFTER_READ))
                return false;
        }
        writer = index;
        first_reader = at + 1;
    }
    return true;
}

rg_status rg_find_edges(rg_compiler *compiler, const uint8_t *included, rg_edges *edges) {
    const rg_declaration *graph = &compiler->plan.graph;
    rg_arena *memory = compiler->phase_memory;
    *edges = (rg_edges){0};
    finder state = {compiler, included, edges, RG_NEW_INDICES(memory, graph->use_count)};
    if (!state.latest_source)
        return RG_OUT_OF_MEMORY(compiler->error);
    rg_arena_mark mark = rg_arena_here(compiler->step_memory);
    for (uint32_t resource = 0; resource < graph->resource_count; resource++) {
        rg_cells cells;
        RG_TRY(rg_cut_cells(graph, rg_whole_range(&graph->resources[resource]),
                            rg_list_at(compiler->resource_uses, resource), compiler->step_memory,
                            &cells, compiler->error));
        for (uint32_t i = 0; i < cells.count; i++)
            if (!connect_cell(&state, rg_cell_at(&cells, i).uses))
                return RG_OUT_OF_MEMORY(compiler->error);
        rg_arena_rewind(compiler->step_memory, mark);
    }
    for (uint32_t i = 0; i < graph->after_count; i++) {
        rg_after after = graph->afters[i];
        if (is_included(&state, after.pass) && is_included(&state, after.earlier) &&
            !add_edge(&state, (rg_edge){after.earlier, after.pass, RG_NONE, RG_EDGE_AFTER}))
            return RG_OUT_OF_MEMORY(compiler->error);
    }
    if (!RG_LISTS_BY(&edges->outgoing, memory, graph->pass_count, rg_edge, edges->rows,
                     edges->count, source) ||
        !RG_LISTS_BY(&edges->incoming, memory, graph->pass_count, rg_edge, edges->rows,
                     edges->count, target))
        return RG_OUT_OF_MEMORY(compiler->error);
    return RG_OK;
}

void rg_describe_edge(const rg_compiler *compiler, rg_edge edge) {
    const rg_declaration *graph = &compiler->plan.graph;
    const char *source = rg_pass_name(graph, edge.source),
               *target = rg_pass_name(graph, edge.target);
    if (edge.kind == RG_EDGE_AFTER)
        rg_error_append(compiler->error, "'%s' is named in the `after` of '%s'", source, target);
    else
        rg_error_append(compiler->error, "'%s' %s '%s', which '%s' %s", source,
                        edge.kind == RG_EDGE_WRITE_AFTER_READ ? "reads" : "writes",
                        rg_resource_name(graph, edge.resource), target,
                        edge.kind == RG_EDGE_READ_AFTER_WRITE ? "reads" : "overwrites");
}
