/* A lane is one thread's search: it takes turns among the methods declared here. */
#ifndef RG_PACK_SEARCH_LANE_H
#define RG_PACK_SEARCH_LANE_H

#include "pack/greedy.h"
#include "pack/layout.h"
#include "pack/search/boxes.h"

typedef struct rg_lane {
    rg_context context;
    const rg_instance *instance;
    /* The items with plain lifetimes that cover their gaps and clocks, or null if there are none
     * that a skyline could use. */
    const rg_item *outlines;
    bool outlines_exact; /* they lose nothing, so what is impossible for them is impossible */
    int64_t capacity;
    int64_t peak_unit; /* the least peak is a multiple of this */
    rg_layout best;
    int64_t *trial, *block_tops; /* scratch */
    uint32_t *order;             /* the best order for the greedy placer so far */
    int64_t order_peak;          /* 0 before the first */
    uint32_t round;
    void (*exchange)(struct rg_lane *lane); /* may be null; trades results with other lanes */
    void *team;
} rg_lane;

/* Takes scratch from `arena`, which need not be the lane's. `best.addresses` is left alone. */
bool rg_lane_allocate(rg_lane *lane, rg_arena *arena);

/* Searches until the goal is met or the meter stops. */
void rg_lane_run(rg_lane *lane);

/* Runs the greedy placer into `trial`. False if the meter stopped first. */
bool rg_lane_place(rg_lane *lane, const rg_instance *instance, const uint32_t *order,
                   rg_hole_rule rule);

/* Whether the meter allows one pass of the skyline search over so many items. */
bool rg_can_afford_skyline(const rg_lane *lane, uint64_t count);

static inline rg_box rg_box_of(const rg_instance *instance, const rg_item *items, uint32_t i) {
    bool pinned = rg_is_pinned(instance, i);
    return (rg_box){items[i].size,  items[i].alignment, pinned ? instance->pinned[i] : 0,
                    items[i].lower, items[i].upper,     rg_is_linear(instance, i),
                    pinned};
}

/* Makes `trial` the best layout if it is better. Returns its peak. */
int64_t rg_lane_offer(rg_lane *lane);

/* A peak at which there is nothing more to do. */
static inline int64_t rg_lane_goal(const rg_lane *lane) {
    return RG_MAX(lane->best.proven_bound, lane->capacity);
}

static inline bool rg_lane_busy(const rg_lane *lane) {
    return lane->best.peak > rg_lane_goal(lane) && rg_meter_running(&lane->context.meter);
}

typedef enum rg_approach {
    RG_BUNDLED,
    RG_STRETCHED, /* settles for any layout better than the best, if the target is out of reach */
    RG_WARM       /* starts from the best layout */
} rg_approach;

/* The skyline search on all items at once. */
rg_outcome rg_fit_whole(rg_lane *lane, rg_approach approach, int64_t target, uint64_t effort);

/* The skyline search on the busiest stretches, and the greedy placer on the rest. */
rg_outcome rg_fit_core_first(rg_lane *lane, int64_t target, uint64_t effort);

/* The greedy placer on a few standard orders, and on random changes to the best of them. */
void rg_try_standard_orders(rg_lane *lane);
void rg_vary_order(rg_lane *lane, uint64_t tries);

/* Branch and bound under every constraint, for small problems. */
void rg_branch_on_pairs(rg_lane *lane, uint64_t ticks);

#endif
