#include "pack/greedy.h"

#include "pack/calendar.h"
#include "pack/locality.h"
#include "pack/occupancy.h"
#include "pack/tower.h"

/* The calendar is the quickest placer up to so many neighbours to look at for each item: few if
 * they are a large share of all items, which suits the tower, and many otherwise. */
enum { FEW_VISITS = 80, MANY_VISITS = 400 };

uint32_t *rg_first_use_order(const rg_instance *instance, rg_arena *arena) {
    uint32_t *order = rg_all_indices(arena, instance->count);
    return order && rg_sort_indices(arena, order, instance->count, instance->problem->lower,
                                    RG_RISING)
               ? order
               : NULL;
}

uint32_t *rg_size_order(const rg_instance *instance, rg_arena *arena) {
    const rg_pack_problem *problem = instance->problem;
    uint32_t *order = rg_first_use_order(instance, arena);
    if (!order)
        return NULL;
    bool sorted = problem->sort_key
                      ? rg_sort_indices(arena, order, instance->count, problem->sort_key, RG_RISING)
                      : rg_sort_indices(arena, order, instance->count, problem->size, RG_FALLING);
    return sorted ? order : NULL;
}

static bool place_with_tree(const rg_instance *instance, const uint32_t *order, rg_hole_rule rule,
                            rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    rg_occupancy *occupancy = rg_occupancy_make(instance, arena);
    if (!occupancy)
        return false;
    for (uint32_t k = 0; k < instance->count; k++) {
        uint32_t i = order[k], count;
        if (rg_is_pinned(instance, i)) {
            addresses[i] = instance->pinned[i];
        } else {
            const rg_span *obstacles = rg_occupancy_obstacles(occupancy, i, &count);
            if (!obstacles)
                return false;
            addresses[i] = rg_choose_hole(instance, &instance->items[i], rule, obstacles, count);
        }
        if (!rg_occupancy_add(occupancy, i, addresses[i]) ||
            !rg_spend(meter, 300 + rg_occupancy_take_ticks(occupancy)))
            return false;
    }
    return true;
}

uint32_t *rg_pins_first(const rg_instance *instance, const uint32_t *order, rg_arena *arena) {
    uint32_t *moved = RG_NEW(arena, uint32_t, instance->count), count = 0;
    for (int pinned = 1; moved && pinned >= 0; pinned--)
        for (uint32_t k = 0; k < instance->count; k++)
            if (rg_is_pinned(instance, order[k]) == pinned)
                moved[count++] = order[k];
    return moved;
}

static bool place(const rg_instance *instance, const uint32_t *order, rg_hole_rule rule,
                  rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    if (instance->pinned && !(order = rg_pins_first(instance, order, arena)))
        return false;
    if (!(order = rg_local_order(instance, order, arena)))
        return false;
    if (!instance->pieces && !instance->linear && !instance->block_size &&
        !instance->problem->timeline_count) {
        rg_calendar plan;
        if (!rg_calendar_plan(&plan, instance, arena))
            return false;
        if (plan.visits_an_item > FEW_VISITS && plan.visits_an_item * 4 > instance->count)
            return rg_tower_place(instance, order, rule, arena, meter, addresses);
        if (plan.visits_an_item <= MANY_VISITS)
            return rg_calendar_place(&plan, order, rule, arena, meter, addresses);
    }
    return place_with_tree(instance, order, rule, arena, meter, addresses);
}

bool rg_place_greedily(const rg_instance *instance, const uint32_t *order, rg_hole_rule rule,
                       rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    rg_arena_mark mark = rg_arena_here(arena);
    bool placed = place(instance, order, rule, arena, meter, addresses);
    rg_arena_rewind(arena, mark);
    return placed;
}
