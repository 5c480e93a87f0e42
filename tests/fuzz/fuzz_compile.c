/* Drives the builder and the compiler from bytes. Every plan that comes out must verify. */
#include "graph_from_bytes.h"

/* The declared order is legal whenever any is, and the order for memory is never the worse. */
static void compare_with_declared(const rg_graph *graph, rg_compile_options options,
                                  rg_plan *plan) {
    rg_error error;
    int64_t reordered_bytes = rg_plan_get_tables(plan)->heap_bytes;
    options.schedule = RG_SCHEDULE_DECLARED;
    options.budget = 0;
    if (rg_recompile(graph, &options, plan, &error) != RG_OK) {
        require(error.status == RG_ERROR_CONSTRAINT, error.message);
        return;
    }
    require(rg_verify(NULL, rg_plan_get_tables(plan), &error) == RG_OK, error.message);
    require(reordered_bytes <= rg_plan_get_tables(plan)->heap_bytes, "reordering grew the heaps");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bytes input = {data, size};
    rg_compile_options options = pick_options(&input);
    rg_graph *graph = pick_graph(&input);
    rg_plan *plan = NULL;
    rg_error error;
    if (rg_compile(graph, &options, &plan, &error) == RG_OK) {
        const rg_plan_tables *tables = rg_plan_get_tables(plan);
        require(rg_verify(NULL, tables, &error) == RG_OK, error.message);
        require(!options.budget || tables->heap_bytes <= options.budget, "over the budget");
        if (options.schedule == RG_SCHEDULE_MEMORY)
            compare_with_declared(graph, options, plan);
        rg_plan_destroy(plan);
    } else {
        require(error.message[0] && error.status != RG_ERROR_OUT_OF_HOST_MEMORY, error.message);
    }
    rg_graph_destroy(graph);
    return 0;
}
