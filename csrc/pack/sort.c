#include "pack/sort.h"

#include "base/checked.h"

#include <string.h>

enum { FEW = 24, MANY = 1024, NARROW_DIGIT = 8, WIDE_DIGIT = 11 };

/* The bits in which keys differ, once the least is subtracted. */
typedef struct key_bits {
    uint64_t least;
    int low, count;
} key_bits;

static key_bits differing_bits(int64_t least, int64_t most, uint64_t differences) {
    int low = __builtin_ctzll(differences);
    return (key_bits){(uint64_t)least, low,
                      64 - __builtin_clzll((uint64_t)most - (uint64_t)least) - low};
}

static inline uint32_t digit(int64_t key, key_bits bits) {
    return (uint32_t)(((uint64_t)key - bits.least) >> bits.low) & ((1u << bits.count) - 1);
}

static int widest_digit(size_t count) {
    return count < MANY ? NARROW_DIGIT : WIDE_DIGIT;
}

static void counts_to_starts(uint32_t *counts, int bits) {
    for (uint32_t value = 0, start = 0; value < 1u << bits; value++) {
        uint32_t count = counts[value];
        counts[value] = start;
        start += count;
    }
}

static void sort_by_insertion(rg_span *spans, size_t count) {
    for (size_t i = 1; i < count; i++) {
        rg_span span = spans[i];
        size_t at = i;
        for (; at && spans[at - 1].begin > span.begin; at--)
            spans[at] = spans[at - 1];
        spans[at] = span;
    }
}

rg_span *rg_sort_spans(rg_span *spans, rg_span *spare, size_t count) {
    if (count <= FEW) {
        sort_by_insertion(spans, count);
        return spans;
    }
    int64_t least = spans[0].begin, most = least;
    uint64_t differences = 0;
    bool sorted = true;
    for (size_t i = 1; i < count; i++) {
        sorted &= spans[i].begin >= most;
        least = RG_MIN(least, spans[i].begin);
        most = RG_MAX(most, spans[i].begin);
        differences |= (uint64_t)(spans[i].begin ^ spans[0].begin);
    }
    if (sorted)
        return spans;
    key_bits bits = differing_bits(least, most, differences);
    int passes = (bits.count + widest_digit(count) - 1) / widest_digit(count);
    bits.count = (bits.count + passes - 1) / passes;
    for (; passes--; bits.low += bits.count) {
        uint32_t starts[1 << WIDE_DIGIT];
        memset(starts, 0, sizeof *starts << bits.count);
        for (size_t i = 0; i < count; i++)
            starts[digit(spans[i].begin, bits)]++;
        counts_to_starts(starts, bits.count);
        for (size_t i = 0; i < count; i++)
            spare[starts[digit(spans[i].begin, bits)]++] = spans[i];
        rg_span *filled = spare;
        spare = spans;
        spans = filled;
    }
    return spans;
}

static bool sort_by_one_digit(rg_arena *arena, uint32_t *indices, uint32_t count,
                              const int64_t *keys, int64_t flip, key_bits bits) {
    const uint32_t *before = rg_arena_copy(arena, indices, count, sizeof *indices);
    if (!before)
        return false;
    uint32_t starts[1 << WIDE_DIGIT];
    memset(starts, 0, sizeof *starts << bits.count);
    for (uint32_t i = 0; i < count; i++)
        starts[digit(keys[before[i]] ^ flip, bits)]++;
    counts_to_starts(starts, bits.count);
    for (uint32_t i = 0; i < count; i++)
        indices[starts[digit(keys[before[i]] ^ flip, bits)]++] = before[i];
    return true;
}

static bool sort_as_spans(rg_arena *arena, uint32_t *indices, uint32_t count, const int64_t *keys,
                          int64_t flip) {
    rg_span *spans = RG_NEW(arena, rg_span, 2 * (size_t)count);
    if (!spans)
        return false;
    for (uint32_t i = 0; i < count; i++)
        spans[i] = (rg_span){keys[indices[i]] ^ flip, indices[i]};
    spans = rg_sort_spans(spans, spans + count, count);
    for (uint32_t i = 0; i < count; i++)
        indices[i] = (uint32_t)spans[i].end;
    return true;
}

bool rg_sort_indices(rg_arena *arena, uint32_t *indices, uint32_t count, const int64_t *keys,
                     rg_direction direction) {
    int64_t flip = direction;
    uint32_t sorted = 1;
    while (sorted < count && (keys[indices[sorted - 1]] ^ flip) <= (keys[indices[sorted]] ^ flip))
        sorted++;
    if (sorted >= count)
        return true;
    int64_t first = keys[indices[0]] ^ flip, least = first, most = first;
    uint64_t differences = 0;
    for (uint32_t i = 1; i < count; i++) {
        int64_t key = keys[indices[i]] ^ flip;
        least = RG_MIN(least, key);
        most = RG_MAX(most, key);
        differences |= (uint64_t)(key ^ first);
    }
    key_bits bits = differing_bits(least, most, differences);
    rg_arena_mark mark = rg_arena_here(arena);
    bool done = count > FEW && bits.count <= widest_digit(count)
                    ? sort_by_one_digit(arena, indices, count, keys, flip, bits)
                    : sort_as_spans(arena, indices, count, keys, flip);
    rg_arena_rewind(arena, mark);
    return done;
}

uint32_t *rg_all_indices(rg_arena *arena, uint32_t count) {
    uint32_t *indices = RG_NEW(arena, uint32_t, count);
    for (uint32_t i = 0; indices && i < count; i++)
        indices[i] = i;
    return indices;
}
