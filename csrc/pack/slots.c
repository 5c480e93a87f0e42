/* A slot is known by the item that opened it, and has that item's size and alignment. */
#include "pack/slots.h"

#include "pack/sort.h"

#include <string.h>

/* The slots of one class of items, in the order in which they were opened. */
typedef struct shelf {
    const rg_instance *instance;
    uint32_t *openers;
    int64_t *clocks;    /* a row a slot: when its occupants are dead, on each timeline */
    int64_t *free_size; /* a tree of maxima over the slots; -1 for one that is taken */
    uint32_t leaf_count, slot_count;
} shelf;

static void set_free_size(shelf *slots, uint32_t slot, int64_t size) {
    int64_t *tree = slots->free_size;
    size_t node = slots->leaf_count + slot;
    for (tree[node] = size; node > 1; node /= 2) {
        int64_t most = RG_MAX(tree[node], tree[node ^ 1]);
        if (tree[node / 2] == most)
            break;
        tree[node / 2] = most;
    }
}

static bool suits(const shelf *slots, uint32_t slot, uint32_t item) {
    const rg_instance *instance = slots->instance;
    size_t width = instance->problem->timeline_count;
    int64_t has = instance->items[slots->openers[slot]].alignment;
    int64_t needs = instance->items[item].alignment;
    return (has == needs || has % needs == 0) &&
           (!width || rg_clock_at_most(slots->clocks + slot * width,
                                       instance->problem->begins + item * width, (uint32_t)width));
}

static uint32_t first_free_slot(const shelf *slots, uint32_t node, uint32_t item) {
    if (slots->free_size[node] < slots->instance->items[item].size)
        return RG_NONE;
    if (node >= slots->leaf_count)
        return suits(slots, node - slots->leaf_count, item) ? node - slots->leaf_count : RG_NONE;
    uint32_t slot = first_free_slot(slots, 2 * node, item);
    return slot != RG_NONE ? slot : first_free_slot(slots, 2 * node + 1, item);
}

static uint32_t take_slot(shelf *slots, uint32_t item) {
    const rg_pack_problem *problem = slots->instance->problem;
    uint32_t slot = first_free_slot(slots, 1, item);
    bool opens = slot == RG_NONE;
    if (opens)
        slots->openers[slot = slots->slot_count++] = item;
    else
        set_free_size(slots, slot, -1);
    size_t width = problem->timeline_count;
    for (size_t t = 0; t < width; t++) {
        int64_t *clock = &slots->clocks[slot * width + t], end = problem->ends[item * width + t];
        *clock = opens ? end : RG_MAX(*clock, end);
    }
    return slot;
}

/* For the items of one class, in order of first use. `openers` is indexed by item. */
static bool share_slots(const rg_instance *instance, const uint32_t *items, uint32_t count,
                        rg_arena *arena, uint32_t *openers) {
    rg_arena_mark mark = rg_arena_here(arena);
    shelf slots = {.instance = instance, .leaf_count = 1};
    while (slots.leaf_count < count)
        slots.leaf_count *= 2;
    slots.openers = RG_NEW(arena, uint32_t, count);
    slots.clocks = RG_NEW(arena, int64_t, (size_t)count * instance->problem->timeline_count);
    slots.free_size = rg_arena_take_filled(arena, 2 * (size_t)slots.leaf_count, 8, 0xFF);
    uint32_t *by_upper = rg_arena_copy(arena, items, count, sizeof *items);
    if (!slots.openers || !slots.clocks || !slots.free_size || !by_upper ||
        !rg_sort_indices(arena, by_upper, count, instance->problem->upper, RG_RISING))
        return false;
    uint32_t *slot_of = openers; /* until the loop below turns slots into their openers */
    for (uint32_t k = 0, dead = 0; k < count; k++) {
        for (; instance->items[by_upper[dead]].upper <= instance->items[items[k]].lower; dead++) {
            uint32_t slot = slot_of[by_upper[dead]];
            set_free_size(&slots, slot, instance->items[slots.openers[slot]].size);
        }
        slot_of[items[k]] = take_slot(&slots, items[k]);
    }
    for (uint32_t k = 0; k < count; k++)
        openers[items[k]] = slots.openers[slot_of[items[k]]];
    rg_arena_rewind(arena, mark);
    return true;
}

static bool share_within_classes(const rg_instance *instance, const uint32_t *pool_class,
                                 const uint32_t *order, rg_arena *arena, uint32_t *openers) {
    const uint8_t *linear = instance->problem->linear;
    int64_t *classes = RG_NEW(arena, int64_t, instance->count);
    uint32_t *items = RG_NEW(arena, uint32_t, instance->count), count = 0;
    if (!classes || !items)
        return false;
    for (uint32_t k = 0; k < instance->count; k++) {
        uint32_t i = order[k];
        classes[i] = (pool_class ? 2 * (int64_t)pool_class[i] : 0) + (linear && linear[i]);
        if (!rg_is_pinned(instance, i))
            items[count++] = i;
    }
    if (!rg_sort_indices(arena, items, count, classes, RG_RISING))
        return false;
    for (uint32_t start = 0, end = 0; start < count; start = end) {
        while (end < count && classes[items[end]] == classes[items[start]])
            end++;
        if (!share_slots(instance, items + start, end - start, arena, openers))
            return false;
    }
    return true;
}

/* Above the pins; kinds apart and the most aligned first, so that the least is lost to padding. */
static bool lay_out(const rg_instance *instance, uint32_t *opened, uint32_t count, rg_arena *arena,
                    int64_t *addresses) {
    const int64_t *alignment = instance->problem->alignment;
    if (alignment && !rg_sort_indices(arena, opened, count, alignment, RG_FALLING))
        return false;
    int64_t top = 0;
    for (uint32_t i = 0; instance->pinned && i < instance->count; i++)
        if (rg_is_pinned(instance, i)) {
            addresses[i] = instance->pinned[i];
            top = RG_MAX(top, addresses[i] + instance->items[i].size);
        }
    for (int linear = 0; linear <= (instance->linear != NULL); linear++) {
        top = rg_align_up(top, instance->granularity);
        for (uint32_t k = 0; k < count; k++) {
            uint32_t i = opened[k];
            if (rg_is_pinned(instance, i) || rg_is_linear(instance, i) != linear)
                continue;
            const rg_item *item = &instance->items[i];
            addresses[i] = item->size ? rg_legal_address(instance, item, top) : 0;
            top = RG_MAX(top, addresses[i] + item->size);
        }
    }
    return true;
}

static bool place(const rg_instance *instance, rg_strategy strategy, rg_arena *arena,
                  int64_t *addresses, uint32_t *slots) {
    const rg_pack_problem *problem = instance->problem;
    uint32_t count = instance->count, slot_count = 0;
    uint32_t *order = rg_all_indices(arena, count), *openers = rg_all_indices(arena, count);
    if (!order || !openers)
        return false;
    if (strategy == RG_STRATEGY_FIRST_FIT &&
        !rg_sort_indices(arena, order, count, problem->size, RG_FALLING))
        return false;
    const uint32_t *pool_class = strategy == RG_STRATEGY_POOL ? problem->pool_class : NULL;
    if (strategy != RG_STRATEGY_NONE &&
        (!rg_sort_indices(arena, order, count, problem->lower, RG_RISING) ||
         !share_within_classes(instance, pool_class, order, arena, openers)))
        return false;
    for (uint32_t k = 0; k < count; k++) {
        uint32_t i = order[k];
        if (slots)
            slots[i] = openers[i] == i ? slot_count : slots[openers[i]];
        if (openers[i] == i)
            order[slot_count++] = i;
    }
    if (!lay_out(instance, order, slot_count, arena, addresses))
        return false;
    for (uint32_t i = 0; i < count; i++)
        addresses[i] = addresses[openers[i]];
    return true;
}

bool rg_place_in_slots(const rg_instance *instance, rg_strategy strategy, rg_arena *arena,
                       int64_t *addresses, uint32_t *slots) {
    rg_arena_mark mark = rg_arena_here(arena);
    bool placed = place(instance, strategy, arena, addresses, slots);
    rg_arena_rewind(arena, mark);
    return placed;
}
