/* Which bytes are taken while a piece is alive, for any shape of problem.
 *
 * A k-d tree over the pieces' lifetimes and clocks. Each node keeps the union of the bytes of the
 * placed pieces beneath it, so a query takes whole subtrees as a few merged spans. */
#ifndef RG_PACK_OCCUPANCY_H
#define RG_PACK_OCCUPANCY_H

#include "pack/instance.h"
#include "pack/sort.h"

typedef struct rg_occupancy rg_occupancy;

/* Null if out of memory. */
rg_occupancy *rg_occupancy_make(const rg_instance *instance, rg_arena *arena);

bool rg_occupancy_add(rg_occupancy *tree, uint32_t item, int64_t address);

/* The spans that the item's [address, address + size) must avoid, by rising `begin`: it must end
 * by a span's `begin` or start from its `end`. Valid until the next call; null if out of memory. */
const rg_span *rg_occupancy_obstacles(rg_occupancy *tree, uint32_t item, uint32_t *count);

/* The work done since the last call. */
uint64_t rg_occupancy_take_ticks(rg_occupancy *tree);

#endif
