/* Shared by the sweeps that follow who holds which bytes through a frame. */
#ifndef RG_GRAPH_OCCUPANCY_H
#define RG_GRAPH_OCCUPANCY_H

#include "base/checked.h"
#include "graph/byte_map.h"
#include "graph/lists.h"
#include "rendergraph/plan.h"

typedef struct rg_occupancy {
    const uint32_t *arrivals; /* the transient parts in order of first use */
    int64_t *heap_bases;      /* lay all heaps out in one address space, each on a fresh page */
} rg_occupancy;

static inline bool rg_occupancy_begin(rg_occupancy *occupancy, const rg_plan_tables *plan,
                                      rg_arena *arena) {
    rg_lists by_first;
    occupancy->heap_bases = RG_NEW(arena, int64_t, plan->heap_count);
    if (!occupancy->heap_bases || !RG_LISTS_BY(&by_first, arena, plan->order_count, rg_part,
                                               plan->parts, plan->transient_count, first))
        return false;
    occupancy->arrivals = by_first.entries;
    int64_t base = 0;
    for (uint32_t heap = 0; heap < plan->heap_count; heap++) {
        occupancy->heap_bases[heap] = base;
        base += rg_align_up(plan->heaps[heap].size, plan->granularity);
    }
    return true;
}

static inline int64_t rg_address_of(const rg_occupancy *occupancy, const rg_part *part) {
    return occupancy->heap_bases[part->heap] + part->offset;
}

#endif
