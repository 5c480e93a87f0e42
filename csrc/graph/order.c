/* The first order of the kept passes: the declared one, or the caller's own. */
#include "graph/edges.h"

rg_status rg_adopt_order(rg_compiler *compiler, const uint32_t *order) {
    compiler->positions = RG_NEW_INDICES(compiler->phase_memory, compiler->plan.graph.pass_count);
    if (!compiler->positions)
        return RG_OUT_OF_MEMORY(compiler->error);
    bool rising = true;
    for (uint32_t position = 0; position < compiler->plan.order_count; position++) {
        compiler->positions[order[position]] = position;
        rising &= !position || order[position - 1] < order[position];
    }
    compiler->runs_as_listed = rising && !compiler->plan.order;
    compiler->plan.order = order;
    return RG_OK;
}

static rg_status sort(rg_compiler *compiler, const uint8_t *included, uint32_t *order) {
    rg_arena_mark mark = rg_arena_here(compiler->phase_memory);
    rg_edges edges;
    RG_TRY(rg_find_edges(compiler, included, &edges));
    RG_TRY(rg_sort_passes(compiler, included, &edges, order));
    rg_arena_rewind(compiler->phase_memory, mark);
    return RG_OK;
}

static rg_status take_declared_order(rg_compiler *compiler, uint32_t *order) {
    if (compiler->has_forward_references) {
        /* A cycle is a mistake even among culled passes, but they do not hold the others back. */
        RG_TRY(sort(compiler, NULL, order));
        return compiler->plan.culled_count ? sort(compiler, compiler->kept, order) : RG_OK;
    }
    for (uint32_t pass = 0; pass < compiler->plan.graph.pass_count; pass++)
        if (compiler->kept[pass])
            *order++ = pass;
    return RG_OK;
}

static rg_status take_own_order(rg_compiler *compiler, uint32_t *order) {
    const rg_declaration *graph = &compiler->plan.graph;
    uint8_t *listed = RG_NEW_ZEROED(compiler->step_memory, uint8_t, graph->pass_count);
    if (!listed)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < compiler->options->order_count; i++) {
        uint32_t pass = compiler->options->order[i];
        if (pass >= graph->pass_count)
            return RG_FAIL(compiler->error, RG_ERROR_INVALID_ORDER,
                           "the order lists pass %u, but the graph has %u", pass,
                           graph->pass_count);
        if (listed[pass]++)
            return RG_FAIL(compiler->error, RG_ERROR_INVALID_ORDER,
                           "the order lists pass '%s' twice; list it once",
                           rg_pass_name(graph, pass));
        if (compiler->kept[pass])
            *order++ = pass;
    }
    for (uint32_t pass = 0; pass < graph->pass_count; pass++)
        if (compiler->kept[pass] && !listed[pass])
            return RG_FAIL(compiler->error, RG_ERROR_INVALID_ORDER,
                           "the order leaves out pass '%s', which is not culled; add it",
                           rg_pass_name(graph, pass));
    return RG_OK;
}

static rg_status check_order(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    rg_edges edges;
    RG_TRY(rg_find_edges(compiler, compiler->kept, &edges));
    for (uint32_t i = 0; i < edges.count; i++) {
        rg_edge edge = edges.rows[i];
        if (compiler->positions[edge.source] < compiler->positions[edge.target])
            continue;
        rg_error_set(compiler->error, RG_ERROR_INVALID_ORDER,
                     "the order runs pass '%s' before '%s', but ", rg_pass_name(graph, edge.target),
                     rg_pass_name(graph, edge.source));
        rg_describe_edge(compiler, edge);
        rg_error_append(compiler->error, "; move it later");
        return RG_ERROR_INVALID_ORDER;
    }
    return RG_OK;
}

rg_status rg_order_passes(rg_compiler *compiler) {
    uint32_t *order = RG_NEW(compiler->table_memory, uint32_t, compiler->plan.graph.pass_count);
    if (!order)
        return RG_OUT_OF_MEMORY(compiler->error);
    RG_TRY(take_declared_order(compiler, order));
    if (!compiler->options->order)
        return rg_adopt_order(compiler, order);
    RG_TRY(take_own_order(compiler, order));
    RG_TRY(rg_adopt_order(compiler, order));
    return check_order(compiler);
}
