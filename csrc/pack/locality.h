/* Reordering a large problem so that the greedy placer works within the processor's cache. */
#ifndef RG_PACK_LOCALITY_H
#define RG_PACK_LOCALITY_H

#include "pack/instance.h"

/* An order that gives the same layout, but sweeps through time; or `order` itself, where that
 * gains nothing. Pins must already be first. Null if out of memory. */
const uint32_t *rg_local_order(const rg_instance *instance, const uint32_t *order, rg_arena *arena);

#endif
