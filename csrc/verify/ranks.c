#include "verify/ranks.h"

#include "base/checked.h"

#include <string.h>

static void merge(const uint64_t *from, uint64_t *to, size_t low, size_t middle, size_t high) {
    for (size_t left = low, right = middle, out = low; out < high; out++)
        to[out] = right == high || (left < middle && from[left] <= from[right]) ? from[left++]
                                                                                : from[right++];
}

/* Not qsort, which may allocate behind the host allocator's back. */
bool rgv_sort_distinct(rg_arena *arena, uint64_t *keys, uint32_t *count) {
    size_t total = *count;
    if (total < 2)
        return true;
    rg_arena_mark mark = rg_arena_here(arena);
    uint64_t *spare = RG_NEW(arena, uint64_t, total);
    if (!spare)
        return false;
    for (size_t width = 1; width < total; width *= 2) {
        for (size_t low = 0; low < total; low += 2 * width)
            merge(keys, spare, low, RG_MIN(low + width, total), RG_MIN(low + 2 * width, total));
        memcpy(keys, spare, total * sizeof *keys);
    }
    rg_arena_rewind(arena, mark);
    *count = 1;
    for (size_t i = 1; i < total; i++)
        if (keys[i] != keys[*count - 1])
            keys[(*count)++] = keys[i];
    return true;
}
