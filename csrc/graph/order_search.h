/* The pass order with the fewest bytes live at once. Knows only precedence and sizes. */
#ifndef RG_GRAPH_ORDER_SEARCH_H
#define RG_GRAPH_ORDER_SEARCH_H

#include "base/arena.h"

/* Step s has entries starts[s] to starts[s + 1], exclusive. */
typedef struct rg_step_lists {
    const uint32_t *starts, *entries;
} rg_step_lists;

enum { RG_LIVE_FROM_START = 1, RG_LIVE_TO_END = 2 };

/* Steps are numbered in the declared order, so every predecessor has a lower number. A part is
 * live from the first step that touches it to the last, inclusive. */
typedef struct rg_order_problem {
    uint32_t step_count, part_count;
    rg_step_lists predecessors; /* may repeat */
    rg_step_lists parts;        /* may repeat */
    /* Beside parts.entries: the layout of a use that only reads, or RG_NONE for one that writes.
     * Consecutive uses of a part need a barrier unless both read in the same layout. */
    const uint32_t *read_layouts;
    const int64_t *sizes;    /* their sum fits in 62 bits */
    const uint8_t *liveness; /* RG_LIVE_* bits per part */
    /* Parts in different groups never share bytes, so the peak is the sum of the groups' peaks. */
    const uint32_t *groups;
    uint32_t group_count;
} rg_order_problem;

typedef struct rg_order_result {
    uint32_t *steps; /* the caller's array: the step at each position */
    int64_t peak;    /* never above the declared order's */
    bool proven;     /* no legal order has a lower peak */
} rg_order_result;

/* Bounded and repeatable. Among equal peaks it prefers fewer barriers, then the declared order. */
rg_status rg_search_order(const rg_order_problem *problem, rg_arena *scratch,
                          rg_order_result *result, rg_error *error);

/* The peak of one legal order. */
rg_status rg_weigh_order(const rg_order_problem *problem, const uint32_t *steps, rg_arena *scratch,
                         int64_t *peak, rg_error *error);

#endif
