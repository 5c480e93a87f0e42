/* The pipeline, from a declaration to a plan. */
#include "base/host.h"
#include "graph/builder.h"
#include "graph/compiler.h"

#include <string.h>

#define MAX_GRANULARITY ((int64_t)1 << 32)

typedef rg_status (*phase)(rg_compiler *compiler);

static const phase analysis[] = {rg_link_uses,  rg_cull_passes, rg_order_passes,
                                 rg_form_parts, rg_bind_uses,   rg_measure_parts,
                                 NULL};
static const phase layout[] = {rg_find_lifetimes, rg_find_hazards, rg_find_knowledge,
                               rg_place_parts, NULL};
static const phase synchronization[] = {rg_hand_over, rg_choose_waits, rg_batch_barriers, NULL};

static rg_status run(rg_compiler *compiler, const phase *phases) {
    for (; *phases; phases++) {
        rg_arena_reset(compiler->step_memory);
        RG_TRY((*phases)(compiler));
    }
    return RG_OK;
}

static bool fits_budget(const rg_compiler *compiler) {
    return !compiler->options->budget || compiler->plan.heap_bytes <= compiler->options->budget;
}

/* One of the two orders that a memory schedule or a budget chooses between. */
typedef struct candidate {
    rg_compiler compiler;
    bool tried, placed;
} candidate;

/* Pins may clash in one order and not in the other, so that is no failure yet. */
static rg_status try_layout(candidate *order) {
    if (order->tried)
        return RG_OK;
    rg_status status = run(&order->compiler, layout);
    order->tried = true;
    order->placed = status == RG_OK;
    return status == RG_ERROR_CONSTRAINT ? RG_OK : status;
}

static rg_status try_searched_order(candidate *declared, candidate *searched) {
    const rg_plan_tables *old = &declared->compiler.plan, *new = &searched->compiler.plan;
    RG_TRY(rg_reorder_for_memory(&searched->compiler));
    if (memcmp(new->order, old->order, old->order_count * sizeof *old->order) == 0) {
        declared->compiler.plan.order_optimal = new->order_optimal;
        return try_layout(declared);
    }
    RG_TRY(try_layout(searched));
    /* A lower peak need not pack smaller, but no layout beats its own order's peak. */
    rg_peak peak;
    RG_TRY(rg_find_lifetimes(&declared->compiler));
    RG_TRY(rg_find_peak(&declared->compiler, &peak));
    return searched->placed && new->heap_bytes <= peak.bytes ? RG_OK : try_layout(declared);
}

static rg_status lay_out_better_order(rg_compiler *compiler) {
    candidate declared = {.compiler = *compiler}, searched = declared;
    searched.compiler.parts = rg_arena_copy(compiler->table_memory, compiler->parts,
                                            compiler->plan.part_count, sizeof(rg_part));
    if (!searched.compiler.parts)
        return RG_OUT_OF_MEMORY(compiler->error);
    if (compiler->options->schedule == RG_SCHEDULE_DECLARED)
        RG_TRY(try_layout(&declared));
    if (!declared.placed || !fits_budget(&declared.compiler))
        RG_TRY(try_searched_order(&declared, &searched));
    bool searched_wins =
        searched.placed && (!declared.placed ||
                            searched.compiler.plan.heap_bytes <= declared.compiler.plan.heap_bytes);
    *compiler = searched_wins ? searched.compiler : declared.compiler;
    return searched.placed || declared.placed ? RG_OK : RG_ERROR_CONSTRAINT;
}

static rg_status check_options(const rg_compile_options *options, rg_error *error) {
    int64_t granularity = options->profile.granularity;
    if ((unsigned)options->pack.strategy > RG_STRATEGY_OPTIMAL ||
        (unsigned)options->schedule > RG_SCHEDULE_MEMORY)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the strategy or schedule is unknown");
    if (options->budget < 0)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the budget is negative; give bytes, or 0");
    if (granularity < 0 || granularity > MAX_GRANULARITY ||
        (granularity && !rg_is_power_of_two((uint64_t)granularity)))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the profile's granularity must be a power of two, at most 2^32");
    return RG_OK;
}

static rg_status compile(rg_compiler *compiler, const rg_graph *graph) {
    const rg_compile_options *options = compiler->options;
    RG_TRY(check_options(options, compiler->error));
    compiler->plan.granularity = RG_MAX(options->profile.granularity, 1);
    /* Even an empty table has an address: C lets nothing be added to a null pointer. */
    static const rg_culled none_culled[1];
    static const rg_heap no_heaps[1];
    static const rg_wait no_waits[1];
    compiler->plan.culled = none_culled;
    compiler->plan.heaps = no_heaps;
    compiler->plan.waits = no_waits;
    RG_TRY(rg_copy_declaration(compiler, graph));
    RG_TRY(run(compiler, analysis));
    bool may_reorder =
        !options->order && (options->schedule == RG_SCHEDULE_MEMORY || options->budget);
    RG_TRY(may_reorder ? lay_out_better_order(compiler) : run(compiler, layout));
    if (!fits_budget(compiler))
        return rg_fail_budget(compiler);
    compiler->plan.parts = compiler->parts;
    return run(compiler, synchronization);
}

rg_status rg_recompile(const rg_graph *graph, const rg_compile_options *options, rg_plan *plan,
                       rg_error *error) {
    static const rg_compile_options defaults;
    if (!graph || !plan)
        return RG_NULL_ARGUMENT(error);
    rg_compiler compiler = {.options = options ? options : &defaults,
                            .error = error,
                            .table_memory = &plan->table_memory,
                            .phase_memory = &plan->phase_memory,
                            .step_memory = &plan->step_memory};
    rg_arena_reset(compiler.table_memory);
    rg_arena_reset(compiler.phase_memory);
    rg_arena_reset(compiler.step_memory);
    rg_status status = compile(&compiler, graph);
    plan->tables = status == RG_OK ? compiler.plan : (rg_plan_tables){.granularity = 1};
    return status;
}

rg_status rg_compile(const rg_graph *graph, const rg_compile_options *options, rg_plan **plan,
                     rg_error *error) {
    if (!graph || !plan)
        return RG_NULL_ARGUMENT(error);
    *plan = NULL;
    rg_plan *made = rg_host_zeroed(&graph->host, 1, sizeof *made);
    if (!made)
        return RG_OUT_OF_MEMORY(error);
    made->table_memory = made->phase_memory = made->step_memory = rg_arena_make(&graph->host);
    rg_status status = rg_recompile(graph, options, made, error);
    if (status != RG_OK) {
        rg_plan_destroy(made);
        return status;
    }
    rg_arena_destroy(&made->phase_memory);
    rg_arena_destroy(&made->step_memory);
    *plan = made;
    return RG_OK;
}

void rg_plan_destroy(rg_plan *plan) {
    if (!plan)
        return;
    rg_host_allocator host = plan->table_memory.host;
    rg_arena_destroy(&plan->table_memory);
    rg_arena_destroy(&plan->phase_memory);
    rg_arena_destroy(&plan->step_memory);
    rg_free(&host, plan);
}

const rg_plan_tables *rg_plan_get_tables(const rg_plan *plan) {
    return plan ? &plan->tables : NULL;
}
