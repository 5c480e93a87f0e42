#ifndef RG_PACK_SEARCH_TEAM_H
#define RG_PACK_SEARCH_TEAM_H

#include "pack/search/lane.h"
#include "pack/search/watch.h"

/* Carries a lane's search on over several threads, until `fraction` of the watch's limits is used.
 * The result is left in that lane. False if out of memory. */
bool rg_search_as_team(rg_lane *origin, rg_watch *watch, double fraction);

#endif
