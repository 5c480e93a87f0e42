/* Two-level segregated fit, after Masmano, Ripoll, Crespo and Real, "TLSF: a New Dynamic Memory
 * Allocator for Real-Time Systems" (ECRTS 2004).
 *
 * Alignment leaves many holes that are large enough for a request and still cannot take it. So the
 * search tries only a few close fits, then skips to the classes where any padding fits too. */
#include "memory/bins.h"

enum { CLOSE_FITS_TRIED = 8 };

typedef struct fit {
    uint32_t hole;
    int64_t offset;
} fit;

/* The first fit among `tries` holes, from the class `bin` upward. */
static fit search(const rg_suballocator *self, uint32_t bin, uint32_t tries, int64_t size,
                  int64_t alignment, rg_tiling tiling) {
    for (; (bin = rg_next_bin(&self->bins, bin)) != RG_NONE; bin++) {
        for (uint32_t hole = self->bins.first[bin]; hole; hole = self->nodes[hole].next) {
            int64_t offset = rg_fit_in_hole(self, hole, size, alignment, tiling);
            if (offset >= 0)
                return (fit){hole, offset};
            if (--tries == 0)
                return (fit){0};
        }
    }
    return (fit){0};
}

static __attribute__((noinline)) uint32_t place_awkward(rg_suballocator *self, int64_t size,
                                                        int64_t alignment, rg_tiling tiling,
                                                        bool thorough) {
    const int64_t paddings[] = {0, alignment - 1, alignment + 2 * self->granularity};
    fit found = {0};
    for (size_t step = 0; step < RG_COUNT_OF(paddings) && !found.hole; step++) {
        int64_t padded = size + paddings[step];
        if (padded <= self->capacity)
            found = search(self, rg_bin_of(padded) + (step > 0), CLOSE_FITS_TRIED, size, alignment,
                           tiling);
    }
    if (!found.hole) {
        int64_t offset = rg_fit_on_top(self, size, alignment, tiling);
        if (offset >= 0)
            return rg_carve_top(self, offset, size, rg_bin_add);
        if (thorough)
            found = search(self, rg_bin_of(size), UINT32_MAX, size, alignment, tiling);
        if (!found.hole)
            return RG_NULL_NODE;
    }
    rg_bin_remove(self, found.hole);
    return rg_carve_hole(self, found.hole, found.offset, size, rg_bin_add);
}

static uint32_t place(rg_suballocator *self, int64_t size, int64_t alignment, rg_tiling tiling,
                      bool thorough) {
    /* Unlike plain TLSF, look in the size's own class: a hole is often left by an equal size. */
    uint32_t bin = rg_bin_of(size);
    bin = rg_next_bin(&self->bins, bin + (self->nodes[self->bins.first[bin]].size < size));
    if (bin != RG_NONE) {
        uint32_t hole = self->bins.first[bin];
        int64_t offset = rg_fit_in_hole(self, hole, size, alignment, tiling);
        if (offset >= 0) {
            rg_bin_remove(self, hole);
            return rg_carve_hole(self, hole, offset, size, rg_bin_add);
        }
    }
    return place_awkward(self, size, alignment, tiling, thorough);
}

/* Reusing low holes first lets the high ones join, and keeps the top down. */
RG_ALWAYS_INLINE void add_freed(rg_suballocator *self, uint32_t hole) {
    rg_bin_insert(self, hole, true);
}

static void release(rg_suballocator *self, uint32_t node) {
    rg_release_and_merge(self, node, add_freed, rg_bin_remove);
}

const rg_algorithm_calls rg_tlsf_calls = {place, release, rg_bins_consistent, 2};
