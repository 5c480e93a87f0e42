/* Rounds of doubling effort. Each aims at the goal first, since a tight target prunes the most, and
 * then at targets between the goal and the best peak. */
#include "pack/search/lane.h"

#include <string.h>

enum { FIRST_EFFORT = 8, LAST_DOUBLING = 24, MISSES_A_ROUND = 2 };

bool rg_lane_allocate(rg_lane *lane, rg_arena *arena) {
    uint32_t count = lane->instance->count;
    lane->trial = RG_NEW(arena, int64_t, count);
    lane->block_tops = RG_NEW(arena, int64_t, lane->instance->block_size ? count + 1 : 1);
    lane->order = RG_NEW(arena, uint32_t, count);
    return lane->trial && lane->block_tops && lane->order;
}

int64_t rg_lane_offer(rg_lane *lane) {
    int64_t peak = rg_layout_peak(lane->instance, lane->trial, lane->block_tops);
    if (peak < lane->best.peak) {
        lane->best.peak = peak;
        memcpy(lane->best.addresses, lane->trial, lane->instance->count * sizeof *lane->trial);
    }
    return peak;
}

static bool exchange_and_go_on(rg_lane *lane) {
    if (lane->exchange)
        lane->exchange(lane);
    return rg_lane_busy(lane);
}

bool rg_lane_place(rg_lane *lane, const rg_instance *instance, const uint32_t *order,
                   rg_hole_rule rule) {
    rg_context *context = &lane->context;
    bool placed =
        rg_place_greedily(instance, order, rule, context->arena, &context->meter, lane->trial);
    if (!placed && rg_meter_running(&context->meter))
        rg_checked(context, NULL);
    return placed;
}

bool rg_can_afford_skyline(const rg_lane *lane, uint64_t count) {
    const rg_meter *meter = &lane->context.meter;
    return rg_meter_running(meter) && count * (300 + count / 2) < meter->limit - meter->ticks;
}

/* One method that gets nowhere must not use up all that is left. */
static rg_outcome try_shortcuts(rg_lane *lane, int64_t target, uint64_t effort) {
    rg_meter *meter = &lane->context.meter;
    uint64_t limit = meter->limit;
    meter->limit -= (limit - RG_MIN(limit, meter->ticks)) / 2;
    bool persists = lane->round > 1 && target == rg_lane_goal(lane);
    rg_outcome outcome = RG_UNDECIDED;
    if (lane->outlines_exact && !lane->instance->problem->timeline_count)
        outcome = rg_fit_core_first(lane, target, 2 * effort);
    if (outcome == RG_UNDECIDED)
        outcome = rg_fit_whole(lane, RG_BUNDLED, target, (persists ? 12 : 4) * effort);
    meter->limit = limit;
    return outcome;
}

static rg_outcome aim_at(rg_lane *lane, int64_t target, uint64_t effort) {
    rg_outcome outcome = try_shortcuts(lane, target, effort);
    if (outcome == RG_UNDECIDED)
        outcome = target == rg_lane_goal(lane)
                      ? rg_fit_whole(lane, RG_STRETCHED, target, 4 * effort)
                      : rg_fit_whole(lane, RG_WARM, target, effort);
    if (outcome == RG_IMPOSSIBLE)
        lane->best.proven_bound = rg_align_up(target + 1, lane->peak_unit);
    return outcome;
}

/* Steps down by a quarter of the gap. Successes and proofs are progress, so only misses are
 * limited. */
static void aim_between(rg_lane *lane, uint64_t effort) {
    int64_t missed = rg_lane_goal(lane);
    for (int misses = 0; misses < MISSES_A_ROUND && exchange_and_go_on(lane);) {
        int64_t lowest = RG_MAX(missed + lane->peak_unit, rg_lane_goal(lane));
        int64_t highest = lane->best.peak - lane->peak_unit;
        if (lowest > highest)
            break;
        int64_t target = lowest + (highest - lowest) / 4 * (lane->round ? 3 : 2);
        /* Only a target just under the peak can prove it optimal. */
        if (misses && lane->round % 2)
            target = highest;
        target -= target % lane->peak_unit;
        if (aim_at(lane, target, effort) == RG_UNDECIDED) {
            missed = target;
            misses++;
        }
    }
}

static void run_round(rg_lane *lane) {
    uint64_t effort = (uint64_t)FIRST_EFFORT << RG_MIN(lane->round, LAST_DOUBLING);
    if (!lane->order_peak && (!lane->outlines_exact || lane->round))
        rg_try_standard_orders(lane);
    if (lane->outlines && exchange_and_go_on(lane)) {
        int64_t goal = rg_lane_goal(lane);
        bool can_meet_capacity = lane->capacity >= lane->best.proven_bound;
        aim_at(lane, goal, effort);
        if (!can_meet_capacity || lane->round < 2)
            aim_between(lane, RG_MAX(effort / 2, FIRST_EFFORT));
    }
    if (exchange_and_go_on(lane))
        rg_vary_order(lane, lane->outlines_exact ? effort / 4 : 2 * effort);
    if (!lane->outlines_exact && exchange_and_go_on(lane))
        rg_branch_on_pairs(lane, 8192 * effort);
}

void rg_lane_run(rg_lane *lane) {
    for (; exchange_and_go_on(lane); lane->round++) {
        run_round(lane);
        rg_spend(&lane->context.meter, RG_TICKS_A_STEP);
    }
}
