/* The strategies in which a slot has one occupant at a time: none, pool and first-fit. */
#ifndef RG_PACK_SLOTS_H
#define RG_PACK_SLOTS_H

#include "pack/instance.h"

/* `slots` may be null. False if out of memory. */
bool rg_place_in_slots(const rg_instance *instance, rg_strategy strategy, rg_arena *arena,
                       int64_t *addresses, uint32_t *slots);

#endif
