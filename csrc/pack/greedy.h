/* Places items one by one in a heap, in a given order: size-first and best-fit. */
#ifndef RG_PACK_GREEDY_H
#define RG_PACK_GREEDY_H

#include "pack/holes.h"
#include "pack/meter.h"

/* Null if out of memory. */
uint32_t *rg_first_use_order(const rg_instance *instance, rg_arena *arena);

/* Largest first, or by the problem's sort key; then by first use. Null if out of memory. */
uint32_t *rg_size_order(const rg_instance *instance, rg_arena *arena);

/* The order with its pinned items moved to the front. Null if out of memory. */
uint32_t *rg_pins_first(const rg_instance *instance, const uint32_t *order, rg_arena *arena);

/* Pinned items go first, wherever `order` has them. False if out of memory, or if the meter stops
 * before the end. */
bool rg_place_greedily(const rg_instance *instance, const uint32_t *order, rg_hole_rule rule,
                       rg_arena *arena, rg_meter *meter, int64_t *addresses);

#endif
