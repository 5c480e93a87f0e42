/* What the library's own callers need of a sub-allocator beyond the public calls. */
#ifndef RG_MEMORY_SUBALLOCATOR_H
#define RG_MEMORY_SUBALLOCATOR_H

#include "rendergraph/memory.h"

rg_status rg_check_request(int64_t size, int64_t alignment, rg_tiling tiling, rg_error *error);

/* For a checked request, and with no message: RG_ERROR_BUDGET or RG_ERROR_OUT_OF_HOST_MEMORY.
 * Unless `thorough`, TLSF gives up in constant time rather than look at every hole. */
rg_status rg_suballocator_try(rg_suballocator *self, int64_t size, int64_t alignment,
                              rg_tiling tiling, bool thorough, rg_suballocation *allocation);

/* The least capacity in which the algorithm can place this request. */
int64_t rg_capacity_needed(const rg_suballocator_desc *desc, int64_t size, int64_t alignment,
                           rg_tiling tiling);

/* Lowers the capacity to the top, which is not 0, and returns it. */
int64_t rg_suballocator_shrink(rg_suballocator *self);

#endif
