#include "python/case_runner.h"

#include "base/host.h"
#include "base/thread.h"
#include "graph/builder.h"
#include "graph/compiler.h"
#include "rendergraph/verify.h"

struct rg_case_runner {
    rg_graph graph; /* only for compiling: its arrays lie in `memory`, and it has no indices */
    rg_arena memory;
    rg_plan *plan;
};

rg_status rg_case_runner_create(rg_case_runner **runner, rg_error *error) {
    rg_case_runner *made = *runner = rg_host_zeroed(NULL, 1, sizeof *made);
    if (!made)
        return RG_OUT_OF_MEMORY(error);
    made->graph.host = rg_host_or_default(NULL);
    made->graph.uses_are_sorted = true;
    made->memory = rg_arena_make(&made->graph.host);
    return RG_OK;
}

void rg_case_runner_destroy(rg_case_runner *runner) {
    rg_plan_destroy(runner->plan);
    rg_arena_destroy(&runner->memory);
    rg_free(NULL, runner);
}

rg_status rg_case_runner_load(rg_case_runner *runner, const rg_graph *graph, rg_error *error) {
    rg_compiler copier = {
        .error = error, .table_memory = &runner->memory, .step_memory = &runner->memory};
    rg_arena_reset(&runner->memory);
    runner->graph.declared = (rg_declaration){0};
    RG_TRY(rg_copy_declaration(&copier, graph));
    runner->graph.declared = copier.plan.graph;
    return RG_OK;
}

static rg_status measure(rg_case_runner *runner, const rg_compile_options *options, bool verify,
                         rg_measurement *row, rg_error *error) {
    double start = rg_seconds();
    RG_TRY(runner->plan ? rg_recompile(&runner->graph, options, runner->plan, error)
                        : rg_compile(&runner->graph, options, &runner->plan, error));
    double seconds = rg_seconds() - start;
    const rg_plan_tables *tables = rg_plan_get_tables(runner->plan);
    if (verify)
        RG_TRY(rg_verify(NULL, tables, error));
    *row = (rg_measurement){.passes = tables->order_count,
                            .resources = tables->transient_count,
                            .heap_bytes = tables->heap_bytes,
                            .lower_bound = tables->lower_bound,
                            .unaliased_bytes = tables->unaliased_bytes,
                            .optimal = tables->optimal,
                            .barriers = tables->barrier_count,
                            .seconds = seconds};
    return RG_OK;
}

void rg_case_runner_run(rg_case_runner *runner, rg_case_batch *batch) {
    double deadline = rg_seconds() + batch->seconds;
    batch->done = batch->failed = 0;
    while (batch->done < batch->count && (!batch->done || rg_seconds() < deadline)) {
        uint32_t i = batch->done++;
        rg_error *error = &batch->errors[i];
        error->status = measure(runner, batch->options[i], batch->verify, &batch->rows[i], error);
        batch->failed += error->status != RG_OK;
    }
}
