/* Holes listed by size class. A class is a size cut to its leading bits, like a small float. */
#ifndef RG_MEMORY_BINS_H
#define RG_MEMORY_BINS_H

#include "memory/spans.h"

/* For sizes up to RG_MAX_MEMORY_BYTES. */
static inline uint32_t rg_bin_of(int64_t size) {
    int shift = rg_floor_log2(size | (1 << RG_BIN_BITS)) - RG_BIN_BITS;
    return ((uint32_t)shift << RG_BIN_BITS) + (uint32_t)(size >> shift);
}

/* The first class from `bin` on that has a hole, or RG_NONE. */
static inline uint32_t rg_next_bin(const rg_bins *bins, uint32_t bin) {
    uint32_t word = bin / 64;
    uint64_t here = bins->filled[word] >> (bin % 64);
    if (here)
        return bin + (uint32_t)__builtin_ctzll(here);
    uint64_t later = bins->filled_words >> (word + 1);
    if (!later)
        return RG_NONE;
    word += 1 + (uint32_t)__builtin_ctzll(later);
    return word * 64 + (uint32_t)__builtin_ctzll(bins->filled[word]);
}

/* Lists a hole first in its class, or second if `yields` and the first lies lower. */
RG_ALWAYS_INLINE void rg_bin_insert(rg_suballocator *self, uint32_t hole, bool yields) {
    rg_bins *bins = &self->bins;
    rg_node *nodes = self->nodes;
    uint32_t bin = rg_bin_of(nodes[hole].size), first = bins->first[bin];
    uint32_t second =
        -(uint32_t)(yields & (first != 0) & (nodes[first].offset < nodes[hole].offset));
    uint32_t previous = first & second, next = (nodes[first].next & second) | (first & ~second);
    nodes[hole].previous = previous;
    nodes[hole].next = next;
    if (yields)
        nodes[previous].next = hole;
    nodes[next].previous = hole;
    bins->first[bin] = previous | (hole & ~second);
    bins->filled[bin / 64] |= UINT64_C(1) << (bin % 64);
    bins->filled_words |= UINT64_C(1) << (bin / 64);
}

RG_ALWAYS_INLINE void rg_bin_add(rg_suballocator *self, uint32_t hole) {
    rg_bin_insert(self, hole, false);
}

/* Without branches: whether a hole is first or alone in its list cannot be predicted. */
RG_ALWAYS_INLINE void rg_bin_remove(rg_suballocator *self, uint32_t hole) {
    rg_bins *bins = &self->bins;
    rg_node *nodes = self->nodes;
    uint32_t bin = rg_bin_of(nodes[hole].size);
    uint32_t previous = nodes[hole].previous, next = nodes[hole].next;
    nodes[previous].next = next;
    nodes[next].previous = previous;
    bins->first[bin] ^= (hole ^ next) & -(uint32_t)(previous == RG_NULL_NODE);
    uint64_t filled = bins->filled[bin / 64] ^ (uint64_t)((previous | next) == 0) << (bin % 64);
    bins->filled[bin / 64] = filled;
    bins->filled_words ^= (uint64_t)(filled == 0) << (bin / 64);
}

bool rg_bins_consistent(const rg_suballocator *self, uint32_t holes);

#endif
