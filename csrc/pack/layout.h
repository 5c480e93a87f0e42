/* Addresses for all items, and what they cost. */
#ifndef RG_PACK_LAYOUT_H
#define RG_PACK_LAYOUT_H

#include "pack/instance.h"

typedef struct rg_layout {
    int64_t *addresses;
    int64_t peak;         /* the sum of the blocks' sizes */
    int64_t proven_bound; /* no layout has a lower peak */
} rg_layout;

/* `block_tops` is scratch, needed only with several blocks, of count + 1 entries. */
int64_t rg_layout_peak(const rg_instance *instance, const int64_t *addresses, int64_t *block_tops);

#endif
