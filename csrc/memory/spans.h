/* What all sub-allocators share: a list, in address order, of the allocations and the holes between
 * them. The bytes above the highest allocation are in no node. An algorithm is a way to index the
 * holes and to choose among them. */
#ifndef RG_MEMORY_SPANS_H
#define RG_MEMORY_SPANS_H

#include "base/checked.h"
#include "rendergraph/memory.h"

#define RG_ALWAYS_INLINE static inline __attribute__((always_inline))

/* The null node has size 0, and its links may be written to, which saves branches. The edge closes
 * the list into a ring, counts as taken, and has the top as its offset. */
enum { RG_NULL_NODE, RG_EDGE_NODE, RG_FIRST_NODE };

/* A node's `state` is this plus its tiling while it is allocated. No link is as high. */
#define RG_TAKEN 0xFFFFFFF0u

typedef struct rg_node {
    int64_t offset, size;
    uint32_t below, above;
    union {
        struct {
            uint32_t previous, next; /* a hole in a bin, or a spare node */
        };
        struct {
            uint32_t left, right; /* a hole in a tree */
        };
        struct {
            uint32_t state, serial; /* an allocation */
        };
    };
} rg_node;

#define RG_BIN_BITS 6
#define RG_BIN_WORDS 56

/* Lists of holes by size class, under two levels of bitmaps. */
typedef struct rg_bins {
    uint64_t filled_words;
    uint64_t filled[RG_BIN_WORDS];
    uint32_t first[RG_BIN_WORDS * 64];
} rg_bins;

typedef struct rg_algorithm_calls {
    /* The new node, or RG_NULL_NODE. Unless `thorough`, it may overlook a tight fit for speed. */
    uint32_t (*place)(rg_suballocator *self, int64_t size, int64_t alignment, rg_tiling tiling,
                      bool thorough);
    void (*release)(rg_suballocator *self, uint32_t node);
    /* Whether the algorithm's own state agrees with a list that has this many holes. */
    bool (*consistent)(const rg_suballocator *self, uint32_t holes);
    uint32_t nodes_needed; /* the most that one placement can take */
} rg_algorithm_calls;

struct rg_suballocator {
    rg_node *nodes;
    rg_algorithm_calls calls;
    int64_t capacity, granularity, high_water;
    uint32_t spare, spare_count, node_count;
    uint32_t serial;
    uint32_t root;   /* of the tree of holes */
    uint32_t newest; /* the ring's latest allocation, or the edge */
    rg_algorithm algorithm;
    rg_host_allocator host;
    rg_bins bins;
};

extern const rg_algorithm_calls rg_tlsf_calls, rg_exact_fit_calls, rg_buddy_calls, rg_linear_calls,
    rg_ring_calls;

static inline bool rg_is_taken(const rg_node *node) {
    return node->state >= RG_TAKEN;
}

static inline int64_t rg_top(const rg_suballocator *self) {
    return self->nodes[RG_EDGE_NODE].offset;
}

static inline int64_t rg_round_up(int64_t value, int64_t power_of_two) {
    return (value + power_of_two - 1) & -power_of_two;
}

static inline int rg_floor_log2(int64_t value) {
    return 63 ^ __builtin_clzll((uint64_t)value);
}

static inline int64_t rg_power_of_two_above(int64_t value) {
    return (int64_t)1 << rg_floor_log2(2 * value - 1);
}

static inline bool rg_clashes(const rg_suballocator *self, uint32_t neighbour, rg_tiling tiling) {
    return neighbour != RG_EDGE_NODE &&
           (self->nodes[neighbour].state != RG_TAKEN + tiling || tiling == RG_TILING_MIXED);
}

/* The lowest legal offset in [start, end), which lies between two taken nodes, or -1. No page holds
 * two tilings, so only the nearest allocation on each side can matter. */
RG_ALWAYS_INLINE int64_t rg_fit_between(const rg_suballocator *self, uint32_t below, uint32_t above,
                                        int64_t start, int64_t end, int64_t size, int64_t alignment,
                                        rg_tiling tiling) {
    if (self->granularity > 1) {
        if (rg_clashes(self, below, tiling))
            start = rg_round_up(start, self->granularity);
        if (rg_clashes(self, above, tiling))
            end &= -self->granularity;
    }
    start = rg_round_up(start, alignment);
    return start + size <= end ? start : -1;
}

RG_ALWAYS_INLINE int64_t rg_fit_in_hole(const rg_suballocator *self, uint32_t hole, int64_t size,
                                        int64_t alignment, rg_tiling tiling) {
    const rg_node *node = &self->nodes[hole];
    return rg_fit_between(self, node->below, node->above, node->offset, node->offset + node->size,
                          size, alignment, tiling);
}

RG_ALWAYS_INLINE int64_t rg_fit_on_top(const rg_suballocator *self, int64_t size, int64_t alignment,
                                       rg_tiling tiling) {
    return rg_fit_between(self, self->nodes[RG_EDGE_NODE].below, RG_EDGE_NODE, rg_top(self),
                          self->capacity, size, alignment, tiling);
}

/* Takes a spare node and links it between two neighbours. */
RG_ALWAYS_INLINE uint32_t rg_link_node(rg_suballocator *self, uint32_t below, uint32_t above,
                                       int64_t offset, int64_t size) {
    rg_node *nodes = self->nodes;
    uint32_t node = self->spare;
    self->spare = nodes[node].next;
    self->spare_count--;
    nodes[node].offset = offset;
    nodes[node].size = size;
    nodes[node].below = below;
    nodes[node].above = above;
    nodes[below].above = node;
    nodes[above].below = node;
    return node;
}

RG_ALWAYS_INLINE void rg_unlink_node(rg_suballocator *self, uint32_t node) {
    rg_node *nodes = self->nodes;
    uint32_t below = nodes[node].below, above = nodes[node].above;
    nodes[below].above = above;
    nodes[above].below = below;
    nodes[node].previous = RG_NULL_NODE;
    nodes[node].next = self->spare;
    self->spare = node;
    self->spare_count++;
}

static inline void rg_raise_top(rg_suballocator *self, int64_t top) {
    self->nodes[RG_EDGE_NODE].offset = top;
    self->high_water = RG_MAX(self->high_water, top);
}

/* Adds a hole to an algorithm's index, or takes one out. Constant at each inlined use below. */
typedef void (*rg_hole_call)(rg_suballocator *self, uint32_t hole);

/* Turns part of a hole, already out of the index, into an allocation. */
RG_ALWAYS_INLINE uint32_t rg_carve_hole(rg_suballocator *self, uint32_t hole, int64_t offset,
                                        int64_t size, rg_hole_call add) {
    rg_node *node = &self->nodes[hole];
    int64_t start = node->offset, rest = start + node->size - offset - size;
    node->offset = offset;
    node->size = size;
    if (offset > start)
        add(self, rg_link_node(self, node->below, hole, start, offset - start));
    if (rest > 0)
        add(self, rg_link_node(self, hole, node->above, offset + size, rest));
    return hole;
}

RG_ALWAYS_INLINE uint32_t rg_carve_top(rg_suballocator *self, int64_t offset, int64_t size,
                                       rg_hole_call add) {
    int64_t top = rg_top(self);
    uint32_t node =
        rg_link_node(self, self->nodes[RG_EDGE_NODE].below, RG_EDGE_NODE, top, offset + size - top);
    rg_raise_top(self, offset + size);
    return rg_carve_hole(self, node, offset, size, add);
}

/* Frees an allocation and joins it to the free bytes on either side. */
RG_ALWAYS_INLINE void rg_release_and_merge(rg_suballocator *self, uint32_t freed, rg_hole_call add,
                                           rg_hole_call remove) {
    rg_node *nodes = self->nodes, *node = &nodes[freed];
    uint32_t below = node->below, above = node->above;
    if (!rg_is_taken(&nodes[below])) {
        remove(self, below);
        node->offset = nodes[below].offset;
        node->size += nodes[below].size;
        rg_unlink_node(self, below);
    }
    if (!rg_is_taken(&nodes[above])) {
        remove(self, above);
        node->size += nodes[above].size;
        rg_unlink_node(self, above);
    }
    if (above == RG_EDGE_NODE) {
        nodes[RG_EDGE_NODE].offset = node->offset;
        rg_unlink_node(self, freed);
    } else {
        add(self, freed);
    }
}

#endif
