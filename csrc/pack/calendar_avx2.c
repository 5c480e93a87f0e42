/* The lowest hole starts at 0 or at the end of an obstacle. With few obstacles, testing all of
 * those against all obstacles, 16 at a time, beats sorting: it has almost no branch to mispredict.
 */
#include "pack/calendar.h"

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

enum { LANES = RG_BUCKET_ALIGNMENT, MOST_OBSTACLES = 256, LIMIT = 1 << 29, ITEMS_A_POLL = 4096 };

typedef struct group {
    int32_t lower[LANES], upper[LANES], begin[LANES], end[LANES];
} group;

/* An item cannot start above `after` and below `before`. */
typedef struct obstacles {
    int32_t after[MOST_OBSTACLES + 3 * LANES], before[MOST_OBSTACLES + 3 * LANES];
} obstacles;

AVX2 static inline __m256i load(const int32_t *lanes) {
    return _mm256_loadu_si256((const __m256i *)lanes);
}

AVX2 static inline void store(int32_t *lanes, __m256i values) {
    _mm256_storeu_si256((__m256i *)lanes, values);
}

/* The permutation that moves the lanes of the mask to the front. */
AVX2 static inline __m256i gathering(uint32_t mask) {
    static const uint32_t of_nibble[16] = {0,     0,       1,       0x100,    2,     0x200,
                                           0x201, 0x20100, 3,       0x300,    0x301, 0x30100,
                                           0x302, 0x30200, 0x30201, 0x3020100};
    uint64_t high = of_nibble[mask >> 4] + 0x04040404u;
    uint64_t bytes = of_nibble[mask & 15] | high << 8 * __builtin_popcount(mask & 15);
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)bytes));
}

/* Returns more than MOST_OBSTACLES if there is no room for all. */
AVX2 static inline uint32_t gather(const rg_bucket *buckets, int shift, const group *groups,
                                   const rg_item *item, int32_t size, obstacles *found) {
    __m256i lower = _mm256_set1_epi32((int)item->lower),
            upper = _mm256_set1_epi32((int)item->upper);
    __m256i sizes = _mm256_set1_epi32(size), seen_before = _mm256_setzero_si256();
    uint32_t count = 0, b = item->lower >> shift, last = (item->upper - 1) >> shift;
    do {
        const group *at = groups + buckets[b].start / LANES;
        for (int left = (int)(buckets[b].end - buckets[b].start); left > 0; left -= LANES, at++) {
            __m256i meets = _mm256_and_si256(_mm256_cmpgt_epi32(upper, load(at->lower)),
                                             _mm256_cmpgt_epi32(load(at->upper), lower));
            meets = _mm256_andnot_si256(_mm256_cmpgt_epi32(seen_before, load(at->lower)), meets);
            uint32_t mask =
                _bzhi_u32((uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(meets)), (uint32_t)left);
            __m256i lanes = gathering(mask), after = _mm256_sub_epi32(load(at->begin), sizes);
            store(found->after + count, _mm256_permutevar8x32_epi32(after, lanes));
            store(found->before + count, _mm256_permutevar8x32_epi32(load(at->end), lanes));
            count += (uint32_t)__builtin_popcount(mask);
            if (count > MOST_OBSTACLES)
                return count;
        }
        seen_before = _mm256_set1_epi32((int)(++b << shift));
    } while (b <= last);
    return count;
}

AVX2 static inline __m256i strike_out(__m256i struck, __m256i starts, __m256i after,
                                      __m256i before) {
    return _mm256_or_si256(struck, _mm256_and_si256(_mm256_cmpgt_epi32(starts, after),
                                                    _mm256_cmpgt_epi32(before, starts)));
}

AVX2 static inline int32_t lowest_hole(obstacles *found, uint32_t count, int32_t alignment_mask) {
    store(found->before + count, _mm256_setzero_si256());
    store(found->before + count + LANES, _mm256_setzero_si256());
    __m256i mask = _mm256_set1_epi32(alignment_mask), lowest = _mm256_set1_epi32(-1);
    for (uint32_t first = 0; first <= count; first += 2 * LANES) {
        const int32_t *ends = found->before + first;
        __m256i low = _mm256_andnot_si256(mask, _mm256_add_epi32(load(ends), mask));
        __m256i high = _mm256_andnot_si256(mask, _mm256_add_epi32(load(ends + LANES), mask));
        __m256i low_left = low, high_left = high;
        for (uint32_t k = 0; k < count; k++) {
            __m256i after = _mm256_set1_epi32(found->after[k]);
            __m256i before = _mm256_set1_epi32(found->before[k]);
            low_left = strike_out(low_left, low, after, before);
            high_left = strike_out(high_left, high, after, before);
        }
        lowest = _mm256_min_epu32(lowest, _mm256_min_epu32(low_left, high_left));
    }
    __m128i half =
        _mm_min_epu32(_mm256_castsi256_si128(lowest), _mm256_extracti128_si256(lowest, 1));
    half = _mm_min_epu32(half, _mm_shuffle_epi32(half, 0x4E));
    return _mm_cvtsi128_si32(_mm_min_epu32(half, _mm_shuffle_epi32(half, 0xB1)));
}

/* The power of two in which all addresses are counted, or -1 if the numbers do not suit. */
AVX2 static int find_scale(const rg_instance *instance) {
    int64_t sizes = 0, alignments = 0, odd_alignments = 0;
    for (const rg_item *item = instance->items, *end = item + instance->count; item < end; item++) {
        sizes |= item->size;
        alignments |= item->alignment;
        odd_alignments |= item->alignment & (item->alignment - 1);
    }
    for (uint32_t i = 0; instance->pinned && i < instance->count; i++)
        sizes |= RG_MAX(instance->pinned[i], 0);
    int scale = sizes ? __builtin_ctzll((uint64_t)sizes) : 0;
    return odd_alignments || (sizes | alignments) >> scale >= LIMIT ? -1 : scale;
}

AVX2 static bool place(const rg_calendar *calendar, const uint32_t *order, rg_bucket *buckets,
                       group *groups, rg_meter *meter, int64_t *addresses) {
    const rg_instance *instance = calendar->instance;
    int scale = find_scale(instance), shift = calendar->shift;
    if (scale < 0)
        return false;
    uint32_t count = instance->count;
    obstacles found;
    for (uint32_t k = 0; k < count; k++) {
        if ((k + 1) % ITEMS_A_POLL == 0) {
            rg_meter_poll(meter);
            if (meter->stopped)
                return false;
        }
        uint32_t i = order[k];
        rg_item item = instance->items[i];
        int32_t size = (int32_t)(item.size >> scale), address = 0;
        if (rg_is_pinned(instance, i)) {
            address = (int32_t)(instance->pinned[i] >> scale);
        } else if (size) {
            uint32_t obstacle_count = gather(buckets, shift, groups, &item, size, &found);
            if (obstacle_count > MOST_OBSTACLES)
                return false;
            address = lowest_hole(&found, obstacle_count, (int32_t)((item.alignment - 1) >> scale));
        }
        if (address >= LIMIT)
            return false;
        addresses[i] = (int64_t)address << scale;
        for (uint32_t b = item.lower >> shift; size && b <= (item.upper - 1) >> shift; b++) {
            uint32_t entry = buckets[b].end++, lane = entry % LANES;
            group *at = &groups[entry / LANES];
            at->lower[lane] = (int32_t)item.lower;
            at->upper[lane] = (int32_t)item.upper;
            at->begin[lane] = address;
            at->end[lane] = address + size;
        }
    }
    return true;
}

bool rg_calendar_place_in_vectors(const rg_calendar *calendar, const uint32_t *order,
                                  rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    if (calendar->fullest >= MOST_OBSTACLES || !__builtin_cpu_supports("avx2") ||
        !__builtin_cpu_supports("bmi2"))
        return false;
    rg_arena_mark mark = rg_arena_here(arena);
    rg_bucket *buckets =
        rg_arena_copy(arena, calendar->buckets, calendar->bucket_count, sizeof *buckets);
    group *groups = RG_NEW(arena, group, calendar->entry_count / LANES);
    bool placed = buckets && groups && place(calendar, order, buckets, groups, meter, addresses);
    rg_arena_rewind(arena, mark);
    return placed;
}

#else

/* Also on Windows, where GCC does not align the stack for 256-bit vectors. */
bool rg_calendar_place_in_vectors(const rg_calendar *calendar, const uint32_t *order,
                                  rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    (void)calendar, (void)order, (void)arena, (void)meter, (void)addresses;
    return false;
}

#endif
