/* J. W. H. Liu, "An application of generalized tree pebbling to sparse matrix factorization"
 * (1987): cut each branch at its valleys, and run first the stretch whose hill stands highest above
 * the valley that follows. That holds from a branch's lowest point onwards; the way down to that
 * point is the same problem run backwards, and all of it goes first. */
#include "graph/order_search/piece.h"

typedef struct stretch {
    uint32_t begin, end;
    int64_t hill, valley; /* the valley is on the side away from the branch's lowest point */
} stretch;

/* Adds a step to one side of a branch, whose stretches start at `floor` and lead away from the
 * lowest point. Stretches are joined until hills fall and valleys rise. */
static uint32_t extend(stretch *stretches, uint32_t floor, uint32_t count, stretch added) {
    while (count > floor && (stretches[count - 1].hill <= added.hill ||
                             stretches[count - 1].valley >= added.valley)) {
        const stretch *joined = &stretches[--count];
        added.begin = RG_MIN(added.begin, joined->begin);
        added.end = RG_MAX(added.end, joined->end);
        added.hill = RG_MAX(added.hill, joined->hill);
    }
    stretches[count] = added;
    return count + 1;
}

static uint32_t lowest_point(const rg_step_bytes *bytes, uint32_t begin, uint32_t end) {
    uint32_t lowest = begin;
    int64_t least = bytes[begin].before;
    for (uint32_t step = begin; step < end; step++) {
        if (bytes[step].after <= least) {
            least = bytes[step].after;
            lowest = step + 1;
        }
    }
    return lowest;
}

bool rg_interleave(rg_arena *arena, const uint32_t *order, const rg_step_bytes *bytes,
                   const uint32_t *starts, uint32_t branch_count, uint32_t *merged, int64_t *peak) {
    uint32_t steps = starts[branch_count], count = 0;
    stretch *stretches = RG_NEW(arena, stretch, steps);
    rg_keyed *keyed = RG_NEW(arena, rg_keyed, 2 * (size_t)steps);
    if (!stretches || !keyed)
        return false;
    int64_t live = 0;
    for (uint32_t branch = 0; branch < branch_count; branch++) {
        uint32_t begin = starts[branch], end = starts[branch + 1];
        uint32_t lowest = lowest_point(bytes, begin, end), floor = count;
        live += bytes[begin].before;
        for (uint32_t step = lowest; step-- > begin;)
            count = extend(stretches, floor, count,
                           (stretch){step, step + 1, bytes[step].during, bytes[step].before});
        for (uint32_t i = floor; i < count; i++)
            keyed[i] = (rg_keyed){INT64_MIN + (stretches[i].hill - stretches[i].valley), i};
        floor = count;
        for (uint32_t step = lowest; step < end; step++)
            count = extend(stretches, floor, count,
                           (stretch){step, step + 1, bytes[step].during, bytes[step].after});
        for (uint32_t i = floor; i < count; i++)
            keyed[i] = (rg_keyed){stretches[i].valley - stretches[i].hill, i};
    }
    rg_sort_keyed(keyed, keyed + steps, count);
    *peak = live;
    for (uint32_t i = 0; i < count; i++) {
        const stretch *next = &stretches[keyed[i].item];
        for (uint32_t step = next->begin; step < next->end; step++) {
            *merged++ = order[step];
            *peak = RG_MAX(*peak, live - bytes[step].before + bytes[step].during);
            live += bytes[step].after - bytes[step].before;
        }
    }
    return true;
}
