/* The strategies that search: auto and optimal. */
#ifndef RG_PACK_SEARCH_SOLVE_H
#define RG_PACK_SEARCH_SOLVE_H

#include "pack/search/watch.h"

/* Improves the size-first layout in place, and raises its proven bound. `greedy_ticks` is what that
 * layout cost. False if out of memory. */
bool rg_solve(const rg_instance *instance, rg_watch *watch, uint64_t greedy_ticks, rg_arena *arena,
              rg_layout *best);

#endif
