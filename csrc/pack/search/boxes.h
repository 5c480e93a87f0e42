/* The question that the skyline search answers: do these boxes fit under a capacity? */
#ifndef RG_PACK_SEARCH_BOXES_H
#define RG_PACK_SEARCH_BOXES_H

#include "pack/search/context.h"

typedef struct rg_box {
    int64_t size, alignment; /* the size is above 0 */
    int64_t address;         /* given if pinned, else written when the boxes fit */
    uint32_t lower, upper;
    bool linear, pinned;
} rg_box;

typedef struct rg_fit_request {
    rg_box *boxes;
    uint32_t count;
    int64_t capacity, granularity;
    uint64_t effort; /* search nodes for each box */
    int64_t stretch; /* the capacity may grow by this much where the search is stuck */
    bool warm;       /* the addresses are a valid layout to start from, though too high */
} rg_fit_request;

/* Exact: given the effort, it finds a layout or proves that there is none. With stretch, what it
 * finds may lie above the capacity. */
rg_outcome rg_fit_boxes(const rg_fit_request *request, rg_context *context);

/* Glues boxes into bundles first, which is far quicker where it works, and proves nothing. */
rg_outcome rg_fit_bundled(const rg_fit_request *request, rg_context *context);

#endif
