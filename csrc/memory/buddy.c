/* The binary buddy system, after Knowlton, "A Fast Storage Allocator" (CACM 1965). Blocks above the
 * top are implicit, so the capacity need not be a power of two. An allocation's node keeps the
 * requested size; its block reaches to the next node. */
#include "memory/bins.h"

/* Lists [start, end), which lies just below the node `above`, as blocks of rising size. */
static void add_blocks(rg_suballocator *self, int64_t start, int64_t end, uint32_t above) {
    for (; start < end; start += rg_lowest_bit(start))
        rg_bin_add(
            self, rg_link_node(self, self->nodes[above].below, above, start, rg_lowest_bit(start)));
}

static uint32_t place(rg_suballocator *self, int64_t size, int64_t alignment, rg_tiling tiling,
                      bool thorough) {
    (void)thorough;
    /* Only linear resources ever share a page. */
    int64_t least = tiling == RG_TILING_LINEAR ? 1 : self->granularity;
    int64_t block = rg_power_of_two_above(RG_MAX(RG_MAX(size, alignment), least));
    uint32_t bin = rg_next_bin(&self->bins, rg_bin_of(block));
    uint32_t hole = bin == RG_NONE ? RG_NULL_NODE : self->bins.first[bin];
    rg_node *node = &self->nodes[hole];
    int64_t top = rg_top(self), on_top = rg_round_up(top, block);
    if (on_top + block <= self->capacity && (!hole || rg_lowest_bit(on_top) < node->size)) {
        add_blocks(self, top, on_top, RG_EDGE_NODE);
        rg_raise_top(self, on_top + block);
        return rg_link_node(self, self->nodes[RG_EDGE_NODE].below, RG_EDGE_NODE, on_top, size);
    }
    if (hole) {
        rg_bin_remove(self, hole);
        add_blocks(self, node->offset + block, node->offset + node->size, node->above);
        node->size = size;
    }
    return hole;
}

/* A hole's other half, if that is whole and free. */
static uint32_t free_buddy(const rg_suballocator *self, const rg_node *node) {
    uint32_t buddy = node->offset & node->size ? node->below : node->above;
    const rg_node *other = &self->nodes[buddy];
    return !rg_is_taken(other) && other->size == node->size ? buddy : RG_NULL_NODE;
}

static void release(rg_suballocator *self, uint32_t freed) {
    rg_node *nodes = self->nodes, *node = &nodes[freed], *edge = &nodes[RG_EDGE_NODE];
    node->size = nodes[node->above].offset - node->offset;
    for (uint32_t buddy; (buddy = free_buddy(self, node));) {
        rg_bin_remove(self, buddy);
        rg_unlink_node(self, buddy);
        node->offset &= ~node->size;
        node->size *= 2;
    }
    rg_bin_add(self, freed);
    while (!rg_is_taken(&nodes[edge->below])) {
        edge->offset = nodes[edge->below].offset;
        rg_bin_remove(self, edge->below);
        rg_unlink_node(self, edge->below);
    }
}

static bool consistent(const rg_suballocator *self, uint32_t holes) {
    const rg_node *nodes = self->nodes;
    for (uint32_t at = nodes[RG_EDGE_NODE].above; at != RG_EDGE_NODE; at = nodes[at].above) {
        const rg_node *node = &nodes[at];
        int64_t block = nodes[node->above].offset - node->offset;
        if (!rg_is_power_of_two((uint64_t)block) || node->offset % block != 0 ||
            (!rg_is_taken(node) && free_buddy(self, node)))
            return false;
    }
    return rg_bins_consistent(self, holes);
}

const rg_algorithm_calls rg_buddy_calls = {place, release, consistent, 64};
