/* The greedy placer for plain lifetimes of which a large share are alive at once. */
#ifndef RG_PACK_TOWER_H
#define RG_PACK_TOWER_H

#include "pack/holes.h"
#include "pack/meter.h"

/* As rg_place_greedily, with the pins already first in the order. */
bool rg_tower_place(const rg_instance *instance, const uint32_t *order, rg_hole_rule rule,
                    rg_arena *arena, rg_meter *meter, int64_t *addresses);

#endif
