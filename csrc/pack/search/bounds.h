/* What can be known about an instance before searching it. */
#ifndef RG_PACK_SEARCH_BOUNDS_H
#define RG_PACK_SEARCH_BOUNDS_H

#include "pack/search/lane.h"

/* Sets the lane's peak unit, and raises its proven bound for padding and for clocks. */
void rg_raise_bound(rg_lane *lane);

/* Sets the lane's outlines. */
void rg_draw_outlines(rg_lane *lane);

#endif
