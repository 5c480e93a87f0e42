#include "pack/greedy.h"

#include "pack/occupancy.h"

/* Past this many neighbours to look at for each item, the occupancy tree is quicker. */
enum { MOST_VISITS = 400, UNSORTED_PASSES = 4 };

uint32_t *rg_size_order(const rg_instance *instance, rg_arena *arena) {
    const rg_pack_problem *problem = instance->problem;
    uint32_t *order = rg_all_indices(arena, instance->count);
    if (!order || !rg_sort_indices(arena, order, instance->count, problem->lower, RG_RISING))
        return NULL;
    bool sorted = problem->sort_key
                      ? rg_sort_indices(arena, order, instance->count, problem->sort_key, RG_RISING)
                      : rg_sort_indices(arena, order, instance->count, problem->size, RG_FALLING);
    return sorted ? order : NULL;
}

/* The obstacles are sorted. Of holes that are equally tight, the lowest is taken. */
static int64_t choose_hole(const rg_instance *instance, const rg_item *item, rg_hole_rule rule,
                           const rg_span *obstacles, uint32_t count) {
    int64_t address = 0, best = -1, least_slack = INT64_MAX;
    for (uint32_t k = 0; k < count; k++) {
        int64_t slack = obstacles[k].begin - address - item->size;
        if (slack >= 0 && slack < least_slack) {
            if (rule == RG_LOWEST_HOLE || !slack)
                return address;
            best = address;
            least_slack = slack;
        }
        if (obstacles[k].end > address)
            address = rg_legal_address(instance, item, obstacles[k].end);
    }
    return best >= 0 ? best : address;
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
            addresses[i] = choose_hole(instance, &instance->items[i], rule, obstacles, count);
        }
        if (!rg_occupancy_add(occupancy, i, addresses[i]) ||
            !rg_spend(meter, 300 + rg_occupancy_take_ticks(occupancy)))
            return false;
    }
    return true;
}

typedef struct resident {
    rg_span bytes;
    uint32_t lower, upper;
} resident;

typedef struct bucket {
    uint32_t start, end;
} bucket;

/* The quick way when few items are alive at once: time is cut into buckets about as long as a
 * lifetime, and each lists the placed items that touch it. */
typedef struct calendar {
    int shift;
    bucket *buckets;
    resident *residents;
    rg_span *found;
    uint32_t resident_count;
    uint64_t visits;
} calendar;

static bool plan_calendar(calendar *plan, const rg_instance *instance, rg_arena *arena) {
    *plan = (calendar){.shift = 1};
    while (((uint64_t)instance->count << plan->shift) < instance->total_lifetime)
        plan->shift++;
    uint32_t bucket_count = (instance->step_count >> plan->shift) + 2;
    bucket *buckets = plan->buckets = RG_NEW_ZEROED(arena, bucket, bucket_count);
    if (!buckets)
        return false;
    for (uint32_t i = 0; i < instance->count; i++) {
        buckets[instance->items[i].lower >> plan->shift].start++;
        buckets[(instance->items[i].upper - 1) >> plan->shift].end++;
    }
    for (uint32_t b = 0, live = 0; b < bucket_count; b++) {
        bucket changes = buckets[b];
        live += changes.start;
        buckets[b] = (bucket){plan->resident_count, plan->resident_count};
        plan->resident_count += live;
        plan->visits += (uint64_t)live * live / 2;
        live -= changes.end;
    }
    return true;
}

/* Earlier items tend to lie lower, so a few passes without branches usually settle on the lowest
 * hole, with no sorting. Returns -1 if they do not. */
static inline int64_t settle(const rg_span *obstacles, uint32_t count, const rg_item *item) {
    int64_t address = 0, size = item->size;
    for (int pass = 0; pass < UNSORTED_PASSES; pass++) {
        int64_t before = address;
        for (uint32_t k = 0; k < count; k++) {
            int64_t past = RG_MAX(address, obstacles[k].end);
            address = obstacles[k].begin - size < address ? past : address;
        }
        if (address == before)
            return address;
        address = rg_align_up(address, item->alignment);
    }
    return -1;
}

static inline int64_t find_in_calendar(const calendar *plan, const rg_instance *instance,
                                       const rg_item *item, rg_hole_rule rule) {
    rg_span *found = plan->found;
    uint32_t count = 0, lower = item->lower, upper = item->upper;
    for (uint32_t b = lower >> plan->shift; b <= (upper - 1) >> plan->shift; b++) {
        const resident *other = plan->residents + plan->buckets[b].start;
        for (const resident *end = plan->residents + plan->buckets[b].end; other < end; other++) {
            found[count] = other->bytes;
            count += (other->lower < upper) & (other->upper > lower);
        }
    }
    int64_t address = rule == RG_LOWEST_HOLE ? settle(found, count, item) : -1;
    if (address >= 0)
        return address;
    return choose_hole(instance, item, rule, rg_sort_spans(found, found + count, count), count);
}

static bool place_with_calendar(calendar *plan, const rg_instance *instance, const uint32_t *order,
                                rg_hole_rule rule, rg_arena *arena, rg_meter *meter,
                                int64_t *addresses) {
    plan->residents = RG_NEW(arena, resident, plan->resident_count);
    plan->found = RG_NEW(arena, rg_span, 2 * (size_t)plan->resident_count);
    if (!plan->residents || !plan->found)
        return false;
    uint64_t ticks_an_item = 60 + 4 * plan->visits / RG_MAX(instance->count, 1);
    for (uint32_t k = 0; k < instance->count; k++) {
        if (k % 64 == 0 && !rg_spend(meter, 64 * ticks_an_item))
            return false;
        uint32_t i = order[k];
        rg_item item = instance->items[i];
        int64_t address = rg_is_pinned(instance, i) ? instance->pinned[i]
                          : item.size               ? find_in_calendar(plan, instance, &item, rule)
                                                    : 0;
        addresses[i] = address;
        if (!item.size)
            continue;
        resident placed = {{address, address + item.size}, item.lower, item.upper};
        for (uint32_t b = item.lower >> plan->shift; b <= (item.upper - 1) >> plan->shift; b++)
            plan->residents[plan->buckets[b].end++] = placed;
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
    if (!instance->pieces && !instance->linear && !instance->block_size &&
        !instance->problem->timeline_count) {
        calendar plan;
        if (!plan_calendar(&plan, instance, arena))
            return false;
        if (plan.visits <= MOST_VISITS * (uint64_t)instance->count)
            return place_with_calendar(&plan, instance, order, rule, arena, meter, addresses);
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
