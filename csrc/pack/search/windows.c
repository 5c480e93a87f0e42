/* Hands the skyline search either the whole problem, or a window of it with the rest held still. */
#include "pack/search/boxes.h"
#include "pack/search/lane.h"

#include <string.h>

typedef struct selection {
    rg_fit_request request;
    uint32_t *items; /* of each box */
    uint32_t free_count;
} selection;

static bool allocate(selection *chosen, rg_lane *lane, int64_t target, uint64_t effort) {
    uint32_t count = lane->instance->count;
    chosen->request = (rg_fit_request){RG_SCRATCH(&lane->context, rg_box, count), 0, target,
                                       lane->instance->granularity, effort};
    chosen->items = RG_SCRATCH(&lane->context, uint32_t, count);
    return chosen->request.boxes && chosen->items;
}

/* Items that reach out of the window are pinned where they are, and cut off at the target. */
static void select_window(selection *chosen, rg_lane *lane, uint32_t lower, uint32_t upper) {
    const rg_instance *instance = lane->instance;
    rg_fit_request *request = &chosen->request;
    request->count = chosen->free_count = 0;
    for (uint32_t i = 0; i < instance->count; i++) {
        const rg_item *item = &lane->outlines[i];
        if ((item->upper <= lower) | (item->lower >= upper))
            continue;
        rg_box box = {item->size,
                      item->alignment,
                      lane->best.addresses[i],
                      RG_MAX(item->lower, lower),
                      RG_MIN(item->upper, upper),
                      rg_is_linear(instance, i),
                      rg_is_pinned(instance, i) || item->lower < lower || item->upper > upper};
        /* With granularity, a pin just above the target can still claim the page below it. */
        if (box.pinned && box.address >= request->capacity && instance->granularity > 1)
            request->capacity =
                RG_MIN(request->capacity, box.address - box.address % instance->granularity);
        if (!box.size)
            continue;
        chosen->free_count += !box.pinned;
        chosen->items[request->count] = i;
        request->boxes[request->count++] = box;
    }
    uint32_t kept = 0;
    for (uint32_t k = 0; k < request->count; k++) {
        rg_box box = request->boxes[k];
        if (box.pinned)
            box.size = RG_MIN(box.size, request->capacity - box.address);
        chosen->items[kept] = chosen->items[k];
        request->boxes[kept] = box;
        kept += box.size > 0;
    }
    request->count = kept;
    rg_spend(&lane->context.meter, 3 * (uint64_t)instance->count + 10 * (uint64_t)kept);
}

static void write_back(const selection *chosen, int64_t *addresses) {
    for (uint32_t k = 0; k < chosen->request.count; k++)
        addresses[chosen->items[k]] = chosen->request.boxes[k].address;
}

rg_outcome rg_fit_whole(rg_lane *lane, int64_t target, uint64_t effort, bool bundled) {
    rg_context *context = &lane->context;
    rg_arena_mark mark = rg_arena_here(context->arena);
    rg_outcome outcome = RG_UNDECIDED;
    selection chosen;
    if (allocate(&chosen, lane, target, effort)) {
        select_window(&chosen, lane, 0, UINT32_MAX);
        outcome = (bundled ? rg_fit_bundled : rg_fit_boxes)(&chosen.request, context);
    }
    if (outcome == RG_FOUND) {
        memcpy(lane->trial, lane->best.addresses, lane->instance->count * sizeof *lane->trial);
        write_back(&chosen, lane->trial);
        rg_lane_offer(lane);
    }
    rg_arena_rewind(context->arena, mark);
    return outcome == RG_IMPOSSIBLE && !lane->outlines_exact ? RG_UNDECIDED : outcome;
}

/* Also brings the best layout's peak up to date. */
static uint32_t highest_item(rg_lane *lane) {
    const int64_t *size = lane->instance->problem->size, *addresses = lane->best.addresses;
    uint32_t highest = 0;
    int64_t peak = 0;
    for (uint32_t i = 0; i < lane->instance->count; i++)
        if (addresses[i] + size[i] > peak) {
            peak = addresses[i] + size[i];
            highest = i;
        }
    lane->best.peak = peak;
    return highest;
}

/* Tries ever wider windows, as long as they hold well under all of the items. */
static bool repair_around(selection *chosen, rg_lane *lane, const rg_item *item, int64_t target) {
    enum { MOST_FREE = 256 };
    const rg_instance *instance = lane->instance;
    uint64_t lifetime = instance->total_lifetime / instance->count + 1;
    uint64_t most_free = RG_MIN(instance->count * 3 / 4, MOST_FREE * chosen->request.effort / 8);
    for (uint64_t radius = lifetime; rg_meter_running(&lane->context.meter);
         radius += radius / 2 + 1) {
        uint64_t jitter = rg_random_below(&lane->context, (uint32_t)lifetime);
        chosen->request.capacity = target;
        select_window(chosen, lane, item->lower - (uint32_t)RG_MIN(item->lower, radius + jitter),
                      (uint32_t)RG_MIN(item->upper + radius + lifetime - jitter, UINT32_MAX));
        if (chosen->free_count > most_free || radius > instance->step_count)
            return false;
        if (rg_fit_boxes(&chosen->request, &lane->context) == RG_FOUND) {
            write_back(chosen, lane->best.addresses);
            return true;
        }
    }
    return false;
}

rg_outcome rg_repair_windows(rg_lane *lane, int64_t target, uint64_t effort) {
    rg_arena_mark mark = rg_arena_here(lane->context.arena);
    selection chosen;
    for (bool repaired = allocate(&chosen, lane, target, effort); repaired;) {
        const rg_item *highest = &lane->outlines[highest_item(lane)];
        repaired = lane->best.peak > target && repair_around(&chosen, lane, highest, target);
    }
    rg_arena_rewind(lane->context.arena, mark);
    return lane->best.peak <= target ? RG_FOUND : RG_UNDECIDED;
}
