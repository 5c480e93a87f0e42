/* A greedy layout depends only on the order among items that meet. So time is cut into windows, and
 * each window's items go in turn, in their given order. One that may meet an item of a later
 * window, or one that is waiting, waits for the next window. */
#include "pack/locality.h"

enum { LEAST_ITEMS = 16384, WINDOW_ITEMS = 1024, WINDOW_LIFETIMES = 64 };

typedef struct turn {
    uint32_t rank, item;
} turn;

typedef struct sweep {
    const rg_item *items;
    turn *waiting, *still_waiting;
    uint32_t *result;
    uint32_t waiting_count, result_count;
} sweep;

/* Groups the items by the window in which they start. `ends` gets where each group ends. */
static void deal(const rg_instance *instance, const uint32_t *order, int shift, uint32_t *ends,
                 turn *turns) {
    for (uint32_t i = 0; i < instance->count; i++)
        ends[(instance->items[i].lower >> shift) + 1]++;
    for (uint32_t window = 0; window < instance->step_count >> shift; window++)
        ends[window + 1] += ends[window];
    for (uint32_t rank = 0; rank < instance->count; rank++)
        turns[ends[instance->items[order[rank]].lower >> shift]++] = (turn){rank, order[rank]};
}

static void sweep_window(sweep *state, const turn *next, const turn *end, uint32_t border) {
    turn *waiting = state->waiting, *last = waiting + state->waiting_count;
    uint32_t count = 0, done = state->result_count;
    while (next < end || waiting < last) {
        bool has_waited = next == end || (waiting < last && waiting->rank < next->rank);
        turn now = has_waited ? *waiting++ : *next++;
        const rg_item *item = &state->items[now.item];
        if (item->upper <= border) {
            state->result[done++] = now.item;
        } else {
            state->still_waiting[count++] = now;
            border = RG_MIN(border, item->lower);
        }
    }
    *state =
        (sweep){state->items, state->still_waiting, state->waiting, state->result, count, done};
}

const uint32_t *rg_local_order(const rg_instance *instance, const uint32_t *order,
                               rg_arena *arena) {
    uint32_t count = instance->count;
    if (count < LEAST_ITEMS || instance->problem->timeline_count)
        return order;
    uint64_t steps = RG_MAX((uint64_t)instance->step_count * WINDOW_ITEMS,
                            instance->total_lifetime * WINDOW_LIFETIMES) /
                     count;
    if (steps > instance->step_count / 4)
        return order;
    int shift = 64 - __builtin_clzll(steps | 1);
    uint32_t last_window = instance->step_count >> shift;
    sweep state = {.items = instance->items, .result = RG_NEW(arena, uint32_t, count)};
    rg_arena_mark mark = rg_arena_here(arena);
    uint32_t *ends = RG_NEW_ZEROED(arena, uint32_t, last_window + 2);
    turn *turns = RG_NEW(arena, turn, 3 * (size_t)count);
    if (!state.result || !ends || !turns)
        return NULL;
    state.waiting = turns + count;
    state.still_waiting = state.waiting + count;
    deal(instance, order, shift, ends, turns);
    /* Long lives can keep most items waiting, window after window. */
    uint64_t waits = 0;
    for (uint32_t window = 0; window <= last_window && waits <= count; window++) {
        sweep_window(&state, turns + (window ? ends[window - 1] : 0), turns + ends[window],
                     (window + 1) << shift);
        waits += state.waiting_count;
    }
    rg_arena_rewind(arena, mark);
    return state.result_count == count ? state.result : order;
}
