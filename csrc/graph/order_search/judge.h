/* Compares orders of the whole problem: by the sum of the groups' peaks, then by barriers. */
#ifndef RG_GRAPH_ORDER_SEARCH_JUDGE_H
#define RG_GRAPH_ORDER_SEARCH_JUDGE_H

#include "graph/order_search/piece.h"

typedef struct rg_judge {
    const rg_order_problem *problem;
    uint32_t *best; /* the best order so far, with its score */
    int64_t peak;
    uint32_t barriers;
    uint32_t *touch_counts, *touches_left, *layouts; /* per part */
    int64_t *live, *peaks;                           /* per group */
} rg_judge;

/* Starts `best` as the declared order. False if out of memory. */
bool rg_judge_create(rg_arena *arena, const rg_order_problem *problem, uint32_t *best,
                     rg_judge *judge);

void rg_judge_score(rg_judge *judge, const uint32_t *order, int64_t *peak, uint32_t *barriers);

/* Says whether the order is strictly better than the best, which it then becomes. */
bool rg_judge_offer(rg_judge *judge, const uint32_t *order);

/* Brings reads in the same layout together where that costs no bytes. `whole` has all the steps.
 * False if out of memory. */
bool rg_judge_save_barriers(rg_effort *effort, rg_judge *judge, const rg_piece *whole);

#endif
