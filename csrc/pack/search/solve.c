/* `auto` is one lane with a fixed seed and a fixed allowance. `optimal` carries on from there. */
#include "pack/search/solve.h"

#include "pack/check.h"
#include "pack/greedy.h"
#include "pack/search/bounds.h"
#include "pack/search/team.h"
#include "pack/slots.h"

#include <string.h>

enum { LEAST_TICKS = 3200000, TICKS_AN_ITEM = 5000, GREEDY_PASSES = 5 };

typedef struct solver {
    rg_lane lane;
    rg_watch *watch;
} solver;

static bool poll(void *user) {
    solver *self = user;
    return rg_watch_report(self->watch, &self->lane.best, self->lane.context.meter.ticks) &&
           rg_watch_has_time(self->watch, 1);
}

static void try_hint(rg_lane *lane) {
    const rg_instance *instance = lane->instance;
    const int64_t *hint = instance->problem->hint;
    if (!hint || rg_check_layout(instance, hint, NULL, lane->context.arena, NULL) != RG_OK)
        return;
    memcpy(lane->trial, hint, instance->count * sizeof *hint);
    rg_lane_offer(lane);
}

/* So that the result is never worse than a simpler strategy's. */
static bool try_other_strategies(rg_lane *lane) {
    const rg_instance *instance = lane->instance;
    rg_context *context = &lane->context;
    for (rg_strategy strategy = RG_STRATEGY_FIRST_FIT;
         strategy >= RG_STRATEGY_NONE && rg_lane_busy(lane); strategy--) {
        if (!rg_place_in_slots(instance, strategy, context->arena, lane->trial, NULL))
            return false;
        rg_lane_offer(lane);
        rg_spend(&context->meter, 100 * (uint64_t)instance->count);
    }
    if (!rg_lane_busy(lane))
        return true;
    const uint32_t *order = rg_size_order(instance, context->arena);
    if (order && rg_lane_place(lane, instance, order, RG_TIGHTEST_HOLE))
        rg_lane_offer(lane);
    return order && !context->out_of_memory;
}

static bool search(solver *self, uint64_t greedy_ticks) {
    rg_lane *lane = &self->lane;
    const rg_instance *instance = lane->instance;
    rg_meter *meter = &lane->context.meter;
    try_hint(lane);
    /* The search adds sizes freely, which needs some room below 63 bits. */
    if (instance->padded_total > INT64_MAX / 4)
        return try_other_strategies(lane);
    rg_raise_bound(lane);
    if (rg_lane_busy(lane))
        rg_draw_outlines(lane);
    meter->limit = meter->ticks + LEAST_TICKS + TICKS_AN_ITEM * (uint64_t)instance->count +
                   GREEDY_PASSES * greedy_ticks;
    meter->limit = RG_MIN(meter->limit, self->watch->ticks);
    rg_lane_run(lane);
    meter->limit = UINT64_MAX;
    if (lane->context.out_of_memory || !try_other_strategies(lane))
        return false;
    if (self->watch->options->strategy != RG_STRATEGY_OPTIMAL)
        return true;
    self->watch->spent_ticks += meter->ticks;
    /* If one block is not enough by half time, the other half goes to the search with several. */
    int64_t block_size = instance->block_size ? 0 : instance->problem->max_block_size;
    if (block_size && lane->best.peak > block_size) {
        int64_t capacity = lane->capacity;
        lane->capacity = block_size;
        bool searched = rg_search_as_team(lane, self->watch, 0.5);
        lane->capacity = capacity;
        if (!searched || lane->best.peak > block_size)
            return searched;
    }
    return rg_search_as_team(lane, self->watch, 1);
}

bool rg_solve(const rg_instance *instance, rg_watch *watch, uint64_t greedy_ticks, rg_arena *arena,
              rg_layout *best) {
    solver self = {.watch = watch};
    self.lane = (rg_lane){
        .context = {.arena = arena, .meter = {.limit = UINT64_MAX, .poll = poll, .user = &self}},
        .instance = instance,
        .capacity = watch->options->capacity,
        .best = *best,
    };
    rg_arena_mark mark = rg_arena_here(arena);
    bool solved = rg_lane_allocate(&self.lane, arena) && search(&self, greedy_ticks);
    rg_arena_rewind(arena, mark);
    *best = self.lane.best;
    return solved;
}
