/* Searches over the order in which the greedy placer takes the items. This suits every constraint
 * and every size. The changes follow Joslin and Clements, "Squeaky Wheel Optimization" (1999). */
#include "pack/greedy.h"
#include "pack/search/lane.h"
#include "pack/sort.h"

#include <string.h>

typedef enum standard_order { BUSIEST_FIRST, LONGEST_FIRST, AREA_FIRST, SIZE_FIRST } standard_order;

/* For each item, the most bytes that are live at some step of its life. */
static bool find_busiest_steps(rg_lane *lane, int64_t *keys) {
    const rg_instance *instance = lane->instance;
    size_t steps = instance->step_count + 1;
    int64_t *tree = RG_SCRATCH_ZEROED(&lane->context, int64_t, 2 * steps);
    if (!tree)
        return false;
    for (uint32_t i = 0; i < instance->count; i++) {
        tree[steps + instance->items[i].lower] += instance->items[i].size;
        tree[steps + instance->items[i].upper] -= instance->items[i].size;
    }
    for (size_t step = 1; step < steps; step++)
        tree[steps + step] += tree[steps + step - 1];
    for (size_t node = steps - 1; node; node--)
        tree[node] = RG_MAX(tree[2 * node], tree[2 * node + 1]);
    for (uint32_t i = 0; i < instance->count; i++) {
        int64_t most = 0;
        for (size_t left = steps + instance->items[i].lower,
                    right = steps + instance->items[i].upper;
             left < right; left = (left + 1) / 2, right /= 2)
            most = RG_MAX(most, RG_MAX(tree[left], tree[right - 1]));
        keys[i] = most;
    }
    return true;
}

static uint32_t *make_order(rg_lane *lane, standard_order kind) {
    const rg_instance *instance = lane->instance;
    rg_arena *arena = lane->context.arena;
    uint32_t *order = rg_size_order(instance, arena), count = instance->count;
    if (!order || kind == SIZE_FIRST)
        return order;
    int64_t *keys = lane->trial;
    for (uint32_t i = 0; i < count; i++) {
        const rg_item *item = &instance->items[i];
        keys[i] = item->upper - item->lower;
        if (kind == AREA_FIRST && !RG_CHECKED_MUL(keys[i], item->size, &keys[i]))
            keys[i] = INT64_MAX;
    }
    if (!rg_sort_indices(arena, order, count, keys, RG_FALLING))
        return NULL;
    if (kind == BUSIEST_FIRST && (!find_busiest_steps(lane, keys) ||
                                  !rg_sort_indices(arena, order, count, keys, RG_FALLING)))
        return NULL;
    return order;
}

/* Leaves the layout in `trial`, and keeps the order unless it is worse. */
static bool try_order(rg_lane *lane, const uint32_t *order) {
    if (!rg_lane_place(lane, lane->instance, order, RG_LOWEST_HOLE))
        return false;
    int64_t peak = rg_lane_offer(lane);

    if (!lane->order_peak || peak <= lane->order_peak) {
        lane->order_peak = peak;
        memcpy(lane->order, order, lane->instance->count * sizeof *order);
    }
    return true;
}

void rg_try_standard_orders(rg_lane *lane) {
    for (standard_order kind = BUSIEST_FIRST; kind <= SIZE_FIRST && rg_lane_busy(lane); kind++) {
        rg_arena_mark mark = rg_arena_here(lane->context.arena);
        const uint32_t *order = rg_checked(&lane->context, make_order(lane, kind));
        if (order && rg_spend(&lane->context.meter, 60 * (uint64_t)lane->instance->count))
            try_order(lane, order);
        rg_arena_rewind(lane->context.arena, mark);
    }
}

/* Items that end near the top of the last layout move forward, each by a random distance, and so
 * does one other item, which lets the search leave a cycle. */
static void promote_highest(rg_lane *lane, uint32_t *order, rg_span *ranked) {
    const rg_instance *instance = lane->instance;
    rg_context *context = &lane->context;
    uint32_t count = instance->count, stray = rg_random_below(context, count);
    int64_t top = 0, goal = rg_lane_goal(lane);
    for (uint32_t i = 0; i < count; i++)
        top = RG_MAX(top, lane->trial[i] + instance->items[i].size);
    int64_t line = top - 1 - RG_MAX(top - goal, 0) / 8 * rg_random_below(context, 9);
    for (uint32_t k = 0; k < count; k++) {
        bool moves = k == stray || lane->trial[order[k]] + instance->items[order[k]].size > line;
        ranked[k] = (rg_span){
            moves ? 2 * (int64_t)rg_random_below(context, k + 1) - 1 : 2 * (int64_t)k, order[k]};
    }
    ranked = rg_sort_spans(ranked, ranked + count, count);
    for (uint32_t k = 0; k < count; k++)
        order[k] = (uint32_t)ranked[k].end;
    rg_spend(&context->meter, 30 * (uint64_t)count);
}

void rg_vary_order(rg_lane *lane, uint64_t tries) {
    enum { STEPS_A_WALK = 6 };
    rg_context *context = &lane->context;
    uint32_t count = lane->instance->count;
    rg_arena_mark mark = rg_arena_here(context->arena);
    uint32_t *order = RG_SCRATCH(context, uint32_t, count);
    rg_span *ranked = RG_SCRATCH(context, rg_span, 2 * (size_t)count);
    for (uint64_t k = 0; order && ranked && lane->order_peak && k < tries && rg_lane_busy(lane);
         k++) {
        if (k % STEPS_A_WALK)
            promote_highest(lane, order, ranked);
        else
            memcpy(order, lane->order, count * sizeof *order);
        if (!try_order(lane, order))
            break;
    }
    rg_arena_rewind(context->arena, mark);
}
