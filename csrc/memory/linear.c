/* The linear allocator, which is a stack, and the ring, which is a queue. Neither searches. Freeing
 * out of order is allowed; those bytes come back when the allocations in their way have gone. */
#include "memory/spans.h"

static void unindexed(rg_suballocator *self, uint32_t hole) {
    self->nodes[hole].previous = RG_NULL_NODE;
}

static uint32_t place_on_top(rg_suballocator *self, int64_t size, int64_t alignment,
                             rg_tiling tiling, bool thorough) {
    (void)thorough;
    int64_t offset = rg_fit_on_top(self, size, alignment, tiling);
    return offset < 0 ? RG_NULL_NODE : rg_carve_top(self, offset, size, unindexed);
}

static uint32_t place_in_ring(rg_suballocator *self, int64_t size, int64_t alignment,
                              rg_tiling tiling, bool thorough) {
    uint32_t next = self->nodes[self->newest].above, node = RG_NULL_NODE;
    if (next == RG_EDGE_NODE) {
        node = place_on_top(self, size, alignment, tiling, thorough);
        next = self->nodes[RG_EDGE_NODE].above;
    }
    if (!node && !rg_is_taken(&self->nodes[next])) {
        int64_t offset = rg_fit_in_hole(self, next, size, alignment, tiling);
        if (offset >= 0)
            node = rg_carve_hole(self, next, offset, size, unindexed);
    }
    if (node)
        self->newest = node;
    return node;
}

static void release(rg_suballocator *self, uint32_t node) {
    if (node == self->newest) {
        /* Step back to the allocation before it, round the ring if need be. */
        uint32_t earlier = self->nodes[node].below;
        while (earlier == RG_EDGE_NODE || !rg_is_taken(&self->nodes[earlier]))
            earlier = self->nodes[earlier].below;
        self->newest = earlier == node ? RG_EDGE_NODE : earlier;
    }
    rg_release_and_merge(self, node, unindexed, unindexed);
}

static bool consistent(const rg_suballocator *self, uint32_t holes) {
    (void)holes;
    return rg_is_taken(&self->nodes[self->newest]);
}

const rg_algorithm_calls rg_linear_calls = {place_on_top, release, consistent, 2};
const rg_algorithm_calls rg_ring_calls = {place_in_ring, release, consistent, 2};
