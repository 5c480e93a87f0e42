/* Host memory through the user's callbacks. Every function accepts a null `host`. */
#ifndef RG_BASE_HOST_H
#define RG_BASE_HOST_H

#include "rendergraph/base.h"

/* A copy for an object to keep. */
rg_host_allocator rg_host_or_default(const rg_host_allocator *host);

/* Null on failure or overflow, never for a count of 0. A failed resize keeps the old block. */
void *rg_host_resize(const rg_host_allocator *host, void *memory, size_t count, size_t item_size);
void *rg_host_zeroed(const rg_host_allocator *host, size_t count, size_t item_size);
void *rg_host_copy(const rg_host_allocator *host, const void *items, size_t count,
                   size_t item_size);

bool rg_host_grow(const rg_host_allocator *host, void *array_address, uint32_t *capacity,
                  size_t needed, size_t item_size);

/* Makes room in a growing array for `needed` items in all. False on failure. */
#define RG_RESERVE(host, array, capacity, needed)                                                  \
    ((size_t)(needed) <= (capacity) ||                                                             \
     rg_host_grow((host), (void *)&(array), &(capacity), (needed), sizeof *(array)))

#endif
