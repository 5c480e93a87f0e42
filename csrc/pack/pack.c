#include "base/error.h"
#include "pack/check.h"
#include "pack/greedy.h"
#include "pack/search/solve.h"
#include "pack/slots.h"

#include <string.h>

static rg_status check_request(const rg_pack_problem *problem, const rg_pack_options *options,
                               const rg_packing *packing, rg_error *error) {
    if (!packing || (problem->count && !packing->offsets))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the packing needs an array of offsets");
    if (problem->count && problem->max_block_size && !packing->blocks)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "with a maximum block size, the packing needs an array of blocks");
    if ((unsigned)options->strategy > RG_STRATEGY_OPTIMAL)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "unknown strategy %d",
                       (int)options->strategy);
    if (options->capacity < 0 || !(options->time_limit >= 0))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the capacity and the time limit must be 0 or more");
    if (options->threads > RG_MAX_PACK_THREADS)
        return RG_FAIL(error, RG_ERROR_LIMIT, "the search uses at most %d threads",
                       RG_MAX_PACK_THREADS);
    return RG_OK;
}

static bool uses_slots(rg_strategy strategy) {
    return strategy == RG_STRATEGY_NONE || strategy == RG_STRATEGY_POOL ||
           strategy == RG_STRATEGY_FIRST_FIT;
}

static bool place_by_rule(const rg_instance *instance, rg_strategy strategy, rg_arena *arena,
                          rg_meter *meter, rg_packing *packing) {
    if (uses_slots(strategy))
        return rg_place_in_slots(instance, strategy, arena, packing->offsets, packing->slots);
    const uint32_t *order = rg_size_order(instance, arena);
    rg_hole_rule rule = strategy == RG_STRATEGY_BEST_FIT ? RG_TIGHTEST_HOLE : RG_LOWEST_HOLE;
    return order && rg_place_greedily(instance, order, rule, arena, meter, packing->offsets);
}

typedef struct first_layout {
    rg_watch *watch;
    rg_layout promised; /* for reports: all items side by side */
} first_layout;

static bool poll_first_layout(void *user) {
    first_layout *self = user;
    return rg_watch_report(self->watch, &self->promised, 0) && !rg_watch_is_overdue(self->watch);
}

static rg_status place(const rg_instance *instance, rg_watch *watch, rg_arena *arena,
                       rg_packing *packing, rg_error *error) {
    const rg_pack_options *options = watch->options;
    first_layout first = {watch, {NULL, instance->padded_total, instance->least_peak}};
    rg_meter meter = {.limit = UINT64_MAX,
                      .next_poll = 10 * RG_TICKS_A_POLL,
                      .poll = poll_first_layout,
                      .user = &first};
    bool searches =
        options->strategy == RG_STRATEGY_AUTO || options->strategy == RG_STRATEGY_OPTIMAL;
    bool placed = place_by_rule(instance, options->strategy, arena, &meter, packing);
    if (meter.stopped && !searches)
        return RG_FAIL(error, RG_ERROR_CALLBACK, "the progress callback stopped the placement");
    if (meter.stopped)
        placed =
            rg_place_in_slots(instance, watch->cancelled ? RG_STRATEGY_NONE : RG_STRATEGY_FIRST_FIT,
                              arena, packing->offsets, NULL);
    int64_t *block_tops = RG_NEW(arena, int64_t, instance->block_size ? instance->count + 1 : 0);
    if (!placed || !block_tops)
        return RG_OUT_OF_MEMORY(error);
    rg_layout layout = {packing->offsets, rg_layout_peak(instance, packing->offsets, block_tops),
                        instance->least_peak};
    if (searches && !meter.stopped &&
        layout.peak > RG_MAX(layout.proven_bound, options->capacity) &&
        !rg_solve(instance, watch, meter.ticks, arena, &layout))
        return RG_OUT_OF_MEMORY(error);
    packing->peak = layout.peak;
    packing->proven_bound = layout.proven_bound;
    return RG_OK;
}

static void split_into_blocks(const rg_instance *instance, rg_packing *packing) {
    packing->block_count = instance->count > 0;
    if (!instance->block_size) {
        if (packing->blocks && instance->count)
            memset(packing->blocks, 0, instance->count * sizeof *packing->blocks);
        return;
    }
    for (uint32_t i = 0; i < instance->count; i++) {
        packing->blocks[i] = (uint32_t)(packing->offsets[i] / instance->block_stride);
        packing->offsets[i] %= instance->block_stride;
        packing->block_count = RG_MAX(packing->block_count, packing->blocks[i] + 1);
    }
}

static rg_status pack(const rg_pack_problem *problem, const rg_pack_options *options,
                      rg_arena *arena, rg_packing *packing, rg_error *error) {
    rg_watch watch = rg_watch_start(options);
    rg_instance instance;
    RG_TRY(rg_instance_make(&instance, problem, arena, error));
    RG_TRY(check_request(problem, options, packing, error));
    RG_TRY(rg_check_pins(&instance, arena, error));
    int64_t block_size = problem->max_block_size ? problem->max_block_size : INT64_MAX;
    bool may_fit_one_block = instance.least_peak <= block_size;
    if (may_fit_one_block)
        RG_TRY(place(&instance, &watch, arena, packing, error));
    if (!may_fit_one_block || packing->peak > block_size) {
        RG_TRY(rg_instance_use_blocks(&instance, error));
        RG_TRY(place(&instance, &watch, arena, packing, error));
    }
    split_into_blocks(&instance, packing);
    if (packing->slots && instance.count && !uses_slots(options->strategy))
        memset(packing->slots, 0xFF, instance.count * sizeof *packing->slots);
    packing->lower_bound = instance.lower_bound;
    packing->optimal = packing->peak <= packing->proven_bound;
    packing->fit = !options->capacity                          ? RG_FIT_UNKNOWN
                   : packing->peak <= options->capacity        ? RG_FITS
                   : packing->proven_bound > options->capacity ? RG_DOES_NOT_FIT
                                                               : RG_FIT_UNKNOWN;
    return RG_OK;
}

rg_status rg_pack(const rg_host_allocator *host, const rg_pack_problem *problem,
                  const rg_pack_options *options, rg_packing *packing, rg_error *error) {
    static const rg_pack_options defaults = {0};
    rg_arena arena = rg_arena_make(host);
    rg_status status = pack(problem, options ? options : &defaults, &arena, packing, error);
    rg_arena_destroy(&arena);
    return status;
}
