#include "pack/calendar.h"

enum { UNSORTED_PASSES = 4, ITEMS_A_CHARGE = 64 };

typedef struct resident {
    rg_span bytes;
    uint32_t lower, upper;
} resident;

bool rg_calendar_plan(rg_calendar *calendar, const rg_instance *instance, rg_arena *arena) {
    int shift = 2;
    while (((uint64_t)instance->count << shift) < instance->total_lifetime)
        shift++;
    *calendar = (rg_calendar){instance, shift, .bucket_count = (instance->step_count >> shift) + 1};
    rg_bucket *buckets = calendar->buckets =
        RG_NEW_ZEROED(arena, rg_bucket, calendar->bucket_count);
    if (!buckets)
        return false;
    for (const rg_item *item = instance->items, *end = item + instance->count; item < end; item++) {
        buckets[item->lower >> shift].start++;
        buckets[(item->upper - 1) >> shift].end++;
    }
    uint64_t visits = 0;
    for (uint32_t b = 0, live = 0; b < calendar->bucket_count; b++) {
        rg_bucket changes = buckets[b];
        live += changes.start;
        buckets[b] = (rg_bucket){calendar->entry_count, calendar->entry_count};
        calendar->entry_count += (uint32_t)rg_align_up(live, RG_BUCKET_ALIGNMENT);
        calendar->fullest = RG_MAX(calendar->fullest, live);
        visits += (uint64_t)live * live / 2;
        live -= changes.end;
    }
    calendar->visits_an_item = visits / RG_MAX(instance->count, 1);
    return true;
}

/* Earlier items tend to lie lower, so a few passes without branches usually settle on the lowest
 * hole, with no sorting. Returns -1 if they do not. */
static int64_t settle(const rg_span *obstacles, uint32_t count, const rg_item *item) {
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

static int64_t find_hole(const rg_calendar *calendar, const resident *residents, rg_span *found,
                         const rg_item *item, rg_hole_rule rule) {
    uint32_t count = 0, lower = item->lower, upper = item->upper;
    for (uint32_t b = lower >> calendar->shift; b <= (upper - 1) >> calendar->shift; b++) {
        const resident *end = residents + calendar->buckets[b].end;
        for (const resident *other = residents + calendar->buckets[b].start; other < end; other++) {
            found[count] = other->bytes;
            count += (other->lower < upper) & (other->upper > lower);
        }
    }
    int64_t address = rule == RG_LOWEST_HOLE ? settle(found, count, item) : -1;
    if (address >= 0)
        return address;
    const rg_span *sorted = rg_sort_spans(found, found + count, count);
    return rg_choose_hole(calendar->instance, item, rule, sorted, count);
}

bool rg_calendar_place(const rg_calendar *calendar, const uint32_t *order, rg_hole_rule rule,
                       rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    const rg_instance *instance = calendar->instance;
    /* Both ways are charged alike, so that a search does not depend on the processor. */
    uint64_t charge = ITEMS_A_CHARGE * (60 + 3 * calendar->visits_an_item);
    bool placed = rule == RG_LOWEST_HOLE &&
                  rg_calendar_place_in_vectors(calendar, order, arena, meter, addresses);
    resident *residents = RG_NEW(arena, resident, placed ? 0 : calendar->entry_count);
    rg_span *found = RG_NEW(arena, rg_span, placed ? 0 : 2 * (size_t)calendar->entry_count);
    if (!residents || !found)
        return false;
    for (uint32_t k = 0; k < instance->count; k += placed ? ITEMS_A_CHARGE : 1) {
        if (k % ITEMS_A_CHARGE == 0 && !rg_spend(meter, charge))
            return false;
        if (placed)
            continue;
        uint32_t i = order[k];
        rg_item item = instance->items[i];
        addresses[i] = rg_is_pinned(instance, i) ? instance->pinned[i]
                       : item.size ? find_hole(calendar, residents, found, &item, rule)
                                   : 0;
        resident entry = {{addresses[i], addresses[i] + item.size}, item.lower, item.upper};
        uint32_t last = (item.upper - 1) >> calendar->shift;
        for (uint32_t b = item.lower >> calendar->shift; item.size && b <= last; b++)
            residents[calendar->buckets[b].end++] = entry;
    }
    return true;
}
