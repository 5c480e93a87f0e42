#include "pack/search/bounds.h"

#include <string.h>

enum { MOST_CLOCKED_ITEMS = 2048, CLIQUE_TICKS_AN_ITEM = 4000 };

static int64_t with_divisor_of(int64_t unit, int64_t value) {
    return rg_is_power_of_two((uint64_t)unit) && !(value & (unit - 1)) ? unit : rg_gcd(value, unit);
}

/* An item pushed as low as it goes lies at a sum of sizes, pins and roundings. An alignment that
 * divides all of those never rounds anything. */
static int64_t find_peak_unit(const rg_instance *instance) {
    if (instance->pieces)
        return 1;
    int64_t unit = instance->linear ? instance->granularity : 0;
    for (uint32_t i = 0; i < instance->count && unit != 1; i++) {
        unit = with_divisor_of(unit, instance->items[i].size);
        if (rg_is_pinned(instance, i))
            unit = with_divisor_of(unit, instance->pinned[i]);
    }
    for (int64_t before = 0; unit > 1 && unit != before;) {
        before = unit;
        for (uint32_t i = 0; i < instance->count; i++)
            if (with_divisor_of(instance->items[i].alignment, unit) != instance->items[i].alignment)
                unit = with_divisor_of(unit, instance->items[i].alignment);
    }
    return RG_MAX(unit, 1);
}

/* The step at which the marked items, or all, have the most bytes live, counted in whole units. */
static uint32_t busiest_step(const rg_instance *instance, const bool *marked, int64_t unit,
                             int64_t *changes) {
    memset(changes, 0, (instance->step_count + 1) * sizeof *changes);
    for (uint32_t i = 0; i < instance->count; i++) {
        const rg_item *item = &instance->items[i];
        int64_t size = !marked || marked[i] ? rg_align_up(item->size, unit) : 0;
        changes[item->lower] += size;
        changes[item->upper] -= size;
    }
    uint32_t busiest = 0;
    for (uint32_t step = 1; step < instance->step_count; step++)
        if ((changes[step] += changes[step - 1]) > changes[busiest])
            busiest = step;
    return busiest;
}

static bool is_live(const rg_item *item, uint32_t step) {
    return item->lower <= step && step < item->upper;
}

/* Of the items live together, all but the top one also take the padding up to the next address. */
static int64_t bound_with_padding(const rg_instance *instance, int64_t *changes) {
    int64_t unit = 0, total = 0, most_padding = 0;
    for (uint32_t i = 0; i < instance->count; i++)
        unit = with_divisor_of(unit, instance->items[i].alignment);
    uint32_t step = busiest_step(instance, NULL, unit, changes);
    for (uint32_t i = 0; i < instance->count; i++) {
        const rg_item *item = &instance->items[i];
        int64_t padded = rg_align_up(item->size, unit);
        if (is_live(item, step)) {
            total += padded;
            most_padding = RG_MAX(most_padding, padded - item->size);
        }
    }
    return total - most_padding;
}

static bool coexist(const rg_instance *instance, uint32_t a, uint32_t b) {
    const rg_item *items = instance->items;
    return rg_pieces_coexist(instance->problem,
                             &(rg_piece){0, 0, items[a].lower, items[a].upper, a},
                             &(rg_piece){0, 0, items[b].lower, items[b].upper, b});
}

static bool advances(const rg_pack_problem *problem, uint32_t item, uint32_t timeline) {
    size_t at = (size_t)item * problem->timeline_count + timeline;
    return problem->ends[at] > problem->begins[at];
}

/* The bytes of a set of items that all coexist: those live at the step on one timeline, then the
 * busiest step of those that coexist with them, and so on. */
static int64_t grow_clique(rg_lane *lane, uint32_t step, uint32_t timeline, bool *open,
                           int64_t *changes) {
    const rg_instance *instance = lane->instance;
    memset(open, true, instance->count);
    int64_t total = 0;
    for (bool first = true, grew = true; grew; first = false) {
        grew = false;
        for (uint32_t i = 0; i < instance->count; i++) {
            if (!open[i] || !is_live(&instance->items[i], step) ||
                (first && !advances(instance->problem, i, timeline)))
                continue;
            total += instance->items[i].size;
            grew = true;
            for (uint32_t other = 0; other < instance->count; other++)
                open[other] = open[other] && other != i && coexist(instance, i, other);
            rg_spend(&lane->context.meter, 2 * (uint64_t)instance->count);
        }
        step = busiest_step(instance, open, 1, changes);
        rg_spend(&lane->context.meter, 4 * ((uint64_t)instance->count + instance->step_count));
    }
    return total;
}

/* Starts from each timeline's own busiest step, and then from random ones. */
static int64_t bound_with_clocks(rg_lane *lane, int64_t *changes) {
    const rg_instance *instance = lane->instance;
    rg_context *context = &lane->context;
    uint32_t timelines = instance->problem->timeline_count;
    bool *open = RG_SCRATCH(context, bool, instance->count);
    uint64_t last_tick = context->meter.ticks + CLIQUE_TICKS_AN_ITEM * (uint64_t)instance->count;
    int64_t most = 0;
    for (uint32_t k = 0; open && context->meter.ticks < last_tick && most < lane->best.peak; k++) {
        for (uint32_t i = 0; k < timelines && i < instance->count; i++)
            open[i] = advances(instance->problem, i, k);
        uint32_t step = k < timelines ? busiest_step(instance, open, 1, changes)
                                      : rg_random_below(context, instance->step_count);
        int64_t total = grow_clique(lane, step, k % timelines, open, changes);
        most = RG_MAX(most, total);
    }
    return most;
}

void rg_raise_bound(rg_lane *lane) {
    const rg_instance *instance = lane->instance;
    rg_arena_mark mark = rg_arena_here(lane->context.arena);
    int64_t *changes = RG_SCRATCH(&lane->context, int64_t, instance->step_count + 1);
    int64_t padded = 0, clocked = 0;
    if (changes && !instance->pieces && !instance->block_size)
        padded = bound_with_padding(instance, changes);
    if (changes && instance->problem->timeline_count && instance->count <= MOST_CLOCKED_ITEMS)
        clocked = bound_with_clocks(lane, changes);
    lane->peak_unit = find_peak_unit(instance);
    lane->best.proven_bound =
        rg_align_up(RG_MAX(lane->best.proven_bound, RG_MAX(padded, clocked)), lane->peak_unit);
    rg_arena_rewind(lane->context.arena, mark);
}

/* Each item lives on until the last item that it coexists with has started. */
static void stretch_over_clocks(rg_lane *lane) {
    const rg_instance *instance = lane->instance;
    uint32_t count = instance->count;
    rg_item *outlines = RG_SCRATCH(&lane->context, rg_item, count);
    bool exact = true;
    for (uint32_t i = 0; outlines && i < count; i++) {
        uint32_t first_free = UINT32_MAX;
        outlines[i] = instance->items[i];
        for (uint32_t later = 0; later < count; later++) {
            uint32_t lower = instance->items[later].lower;
            if (lower < instance->items[i].upper)
                continue;
            if (coexist(instance, i, later))
                outlines[i].upper = RG_MAX(outlines[i].upper, lower + 1);
            else
                first_free = RG_MIN(first_free, lower);
        }
        exact &= outlines[i].upper <= first_free;
    }
    rg_spend(&lane->context.meter, 2 * (uint64_t)count * count);
    lane->outlines = outlines;
    lane->outlines_exact = outlines && exact;
}

void rg_draw_outlines(rg_lane *lane) {
    const rg_instance *instance = lane->instance;
    if (instance->block_size)
        return;
    if (!instance->problem->timeline_count) {
        lane->outlines = instance->items;
        lane->outlines_exact = !instance->pieces;
    } else if (instance->count <= MOST_CLOCKED_ITEMS) {
        stretch_over_clocks(lane);
    }
    /* The outlines of two pins could overlap. */
    if (instance->pinned && !lane->outlines_exact)
        lane->outlines = NULL;
}
