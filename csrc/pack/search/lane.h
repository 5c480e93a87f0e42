/* A lane is one thread's search: it takes turns among the methods declared here. */
#ifndef RG_PACK_SEARCH_LANE_H
#define RG_PACK_SEARCH_LANE_H

#include "pack/layout.h"
#include "pack/search/context.h"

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

/* Makes `trial` the best layout if it is better. Returns its peak. */
int64_t rg_lane_offer(rg_lane *lane);

/* A peak at which there is nothing more to do. */
static inline int64_t rg_lane_goal(const rg_lane *lane) {
    return RG_MAX(lane->best.proven_bound, lane->capacity);
}

static inline bool rg_lane_busy(const rg_lane *lane) {
    return lane->best.peak > rg_lane_goal(lane) && rg_meter_running(&lane->context.meter);
}

/* The skyline search on all items at once. */
rg_outcome rg_fit_whole(rg_lane *lane, int64_t target, uint64_t effort, bool bundled);

/* The skyline search on windows of time around the items that end above the target. */
rg_outcome rg_repair_windows(rg_lane *lane, int64_t target, uint64_t effort);

/* The greedy placer on a few standard orders, and on random changes to the best of them. */
void rg_try_standard_orders(rg_lane *lane);
void rg_vary_order(rg_lane *lane, uint64_t tries);

/* Branch and bound under every constraint, for small problems. */
void rg_branch_on_pairs(rg_lane *lane, uint64_t ticks);

#endif
