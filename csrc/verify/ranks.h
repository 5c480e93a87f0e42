/* Sets of coordinates, numbered in rising order. */
#ifndef RG_VERIFY_RANKS_H
#define RG_VERIFY_RANKS_H

#include "base/arena.h"

/* Sorts the keys and drops repeats. False if out of memory. */
bool rgv_sort_distinct(rg_arena *arena, uint64_t *keys, uint32_t *count);

/* How many of the sorted keys are below `key`. */
static inline uint32_t rgv_rank(const uint64_t *keys, uint32_t count, uint64_t key) {
    uint32_t low = 0;
    while (low < count) {
        uint32_t middle = low + (count - low) / 2;
        if (keys[middle] < key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

#endif
