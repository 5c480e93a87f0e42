/* The limits of one call to rg_pack, and its reports of progress. Used on the calling thread only,
 * but for rg_watch_has_time. */
#ifndef RG_PACK_SEARCH_WATCH_H
#define RG_PACK_SEARCH_WATCH_H

#include "pack/layout.h"

typedef struct rg_watch {
    const rg_pack_options *options;
    double start, seconds; /* `seconds` is 0 for no limit */
    double next_report;
    uint64_t ticks, spent_ticks; /* `ticks` is UINT64_MAX for no limit */
    bool cancelled;
} rg_watch;

rg_watch rg_watch_start(const rg_pack_options *options);

/* Whether less than this fraction of the time limit has passed. */
bool rg_watch_has_time(const rg_watch *watch, double fraction);

/* Calls the progress callback if that is due. False once the user has asked to stop. */
bool rg_watch_report(rg_watch *watch, const rg_layout *best, uint64_t ticks);

/* Well past the time limit, so that even a first good layout is not worth finishing. */
bool rg_watch_is_overdue(const rg_watch *watch);

#endif
