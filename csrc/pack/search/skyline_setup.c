#include "pack/instance.h"
#include "pack/search/skyline.h"
#include "pack/sort.h"

#include <string.h>

enum { TICKS_A_NODE = 600 };

/* For each step from `*first_step` on, the number of sections before it. */
static const uint32_t *cut_sections(rg_skyline *sky, const rg_fit_request *request,
                                    uint32_t *first_step) {
    enum { STARTS = 1, ENDS = 2 };
    uint32_t first = UINT32_MAX, last = 0;
    for (uint32_t i = 0; i < request->count; i++) {
        first = RG_MIN(first, request->boxes[i].lower);
        last = RG_MAX(last, request->boxes[i].upper);
    }
    *first_step = first = RG_MIN(first, last);
    uint32_t *steps = RG_SCRATCH_ZEROED(sky->context, uint32_t, last - first + 1);
    if (!steps)
        return NULL;
    for (uint32_t i = 0; i < request->count; i++) {
        steps[request->boxes[i].lower - first] |= STARTS;
        steps[request->boxes[i].upper - first] |= ENDS;
    }
    bool grown = false;
    for (uint32_t step = 0; step <= last - first; step++) {
        bool cuts = grown && steps[step] & ENDS;
        grown = (grown && !cuts) || steps[step] & STARTS;
        steps[step] = sky->section_count += cuts;
    }
    sky->ticks += 2 * (uint64_t)(last - first) + 60 * (uint64_t)request->count;
    return steps;
}

static bool allocate(rg_skyline *sky, size_t count) {
    rg_context *context = sky->context;
    size_t sections = sky->section_count + 1;
    /* A run that would need more moves than this is given up, and proves nothing. */
    sky->move_capacity = (uint32_t)(8 * count + RG_MIN(count * count, 65536) + 1024);
    sky->moves = RG_SCRATCH(context, rg_move, sky->move_capacity);
    sky->bricks = RG_SCRATCH(context, rg_brick, count);
    sky->unplaced = RG_SCRATCH(context, uint64_t, count / 64 + 1);
    sky->candidates = RG_SCRATCH(context, uint32_t, count);
    sky->placed = RG_SCRATCH(context, uint32_t, count);
    sky->record = RG_SCRATCH(context, uint32_t, count);
    sky->record_addresses = RG_SCRATCH(context, int64_t, count);
    sky->first_brick = RG_SCRATCH(context, uint32_t, sections);
    sky->floor = RG_SCRATCH(context, int64_t, sections);
    sky->slack = RG_SCRATCH(context, int64_t, sections);
    sky->pinned_above = RG_SCRATCH(context, int64_t, sections);
    sky->next_pin = RG_SCRATCH(context, uint32_t, sections);
    sky->crossing = RG_SCRATCH(context, uint32_t, sections);
    sky->starting = RG_SCRATCH(context, uint32_t, sections);
    sky->last_placed = RG_SCRATCH(context, uint32_t, sections);
    sky->weight = RG_SCRATCH_ZEROED(context, uint32_t, sections);
    sky->sums = RG_SCRATCH(context, int64_t, sections);
    sky->counts = RG_SCRATCH(context, int32_t, sections);
    sky->reached = RG_SCRATCH(context, uint8_t, sections);
    return !context->out_of_memory;
}

static void set_heights(rg_skyline *sky, uint32_t count) {
    int64_t unit = 0, most_padding = 0;
    bool one_alignment = true;
    for (uint32_t k = 0; k < count; k++) {
        int64_t alignment = sky->bricks[k].box->alignment;
        if (alignment != unit) {
            one_alignment &= !unit;
            unit = rg_gcd(alignment, unit);
        }
    }
    for (uint32_t k = 0; k < count; k++) {
        rg_brick *brick = &sky->bricks[k];
        brick->height = rg_align_up(brick->box->size, unit);
        most_padding = RG_MAX(most_padding, brick->height - brick->box->size);
    }
    sky->ceiling = sky->capacity + most_padding;
    sky->unit = RG_MAX(unit, 1);
    sky->ceiling -= sky->ceiling % sky->unit;
    sky->plain = !most_padding && !sky->pin_count && sky->granularity == 1;
    int64_t common = 0;
    for (uint32_t k = 0; sky->plain && !one_alignment && k < count; k++)
        common = rg_gcd(sky->bricks[k].height, common);
    for (uint32_t k = 0; sky->plain && !one_alignment && k < count; k++)
        sky->plain = common % sky->bricks[k].box->alignment == 0;
}

bool rg_skyline_make(rg_skyline *sky, const rg_fit_request *request, rg_context *context) {
    *sky = (rg_skyline){
        .context = context, .capacity = request->capacity, .granularity = request->granularity};
    uint32_t first_step, count = request->count;
    const uint32_t *section_of = cut_sections(sky, request, &first_step);
    rg_span *order = RG_SCRATCH(context, rg_span, 2 * (size_t)count);
    if (!section_of || !order || !allocate(sky, count))
        return false;
    for (uint32_t i = 0; i < count; i++)
        sky->pin_count += request->boxes[i].pinned;
    sky->brick_count = count - sky->pin_count;
    sky->pins = sky->bricks + sky->brick_count;
    for (uint32_t i = 0, free = 0, pinned = sky->brick_count; i < count; i++) {
        const rg_box *box = &request->boxes[i];
        order[box->pinned ? pinned++ : free++] =
            (rg_span){box->pinned ? box->address : box->lower, i};
    }
    const rg_span *bricks = rg_sort_spans(order, order + count, sky->brick_count);
    const rg_span *pins =
        rg_sort_spans(order + sky->brick_count, order + count + sky->brick_count, sky->pin_count);
    for (uint32_t k = 0; k < count; k++) {
        rg_box *box =
            &request->boxes[k < sky->brick_count ? bricks[k].end : pins[k - sky->brick_count].end];
        sky->bricks[k] = (rg_brick){.lower = section_of[box->lower - first_step],
                                    .upper = section_of[box->upper - first_step],
                                    .address = box->address,
                                    .box = box};
    }
    for (uint32_t section = 0, k = 0; section <= sky->section_count; section++) {
        while (k < sky->brick_count && sky->bricks[k].lower < section)
            k++;
        sky->first_brick[section] = k;
    }
    set_heights(sky, count);
    uint64_t now = context->meter.ticks;
    uint64_t ticks = RG_MIN(count * request->effort, UINT64_C(1) << 48) * TICKS_A_NODE;
    sky->stretch =
        (rg_stretch){request->stretch, 0, now, RG_MIN(context->meter.limit, now + ticks)};
    return true;
}

uint32_t rg_skyline_pin_from(rg_skyline *sky, uint32_t section, uint32_t first) {
    for (uint32_t pin = first; pin < sky->pin_count; pin++, sky->ticks += 2)
        if (sky->pins[pin].lower <= section && section < sky->pins[pin].upper)
            return pin;
    return RG_NONE;
}

static void reset_pins(rg_skyline *sky) {
    memset(sky->next_pin, 0xFF, sky->section_count * sizeof *sky->next_pin);
    memset(sky->pinned_above, 0, sky->section_count * sizeof *sky->pinned_above);
    for (uint32_t p = sky->pin_count; p--;) {
        const rg_brick *pin = &sky->pins[p];
        for (uint32_t section = pin->lower; section < pin->upper; section++)
            if (pin->address >= sky->floor[section]) {
                sky->next_pin[section] = p;
                sky->pinned_above[section] += pin->height;
            }
        sky->ticks += 2 * (uint64_t)(pin->upper - pin->lower);
    }
}

bool rg_skyline_reset(rg_skyline *sky, uint32_t kept) {
    size_t sections = sky->section_count + 1;
    memset(sky->unplaced, 0xFF, (sky->brick_count / 64 + 1) * sizeof *sky->unplaced);
    memset(sky->floor, 0, sections * sizeof *sky->floor);
    memset(sky->sums, 0, sections * sizeof *sky->sums);
    memset(sky->counts, 0, sections * sizeof *sky->counts);
    memset(sky->starting, 0, sections * sizeof *sky->starting);
    memset(sky->last_placed, 0xFF, sections * sizeof *sky->last_placed);
    for (uint32_t k = 0; k < kept; k++) {
        const rg_brick *brick = &sky->bricks[sky->placed[k]];
        sky->unplaced[sky->placed[k] / 64] ^= UINT64_C(1) << sky->placed[k] % 64;
        for (uint32_t section = brick->lower; section < brick->upper; section++)
            sky->floor[section] = brick->address + brick->height;
        sky->ticks += brick->upper - brick->lower;
    }
    for (uint32_t k = 0; k < sky->brick_count; k++) {
        rg_brick *brick = &sky->bricks[k];
        brick->banned = -1;
        if (!rg_is_unplaced(sky, k))
            continue;
        sky->starting[brick->lower]++;
        sky->counts[brick->upper]++;
        sky->sums[brick->upper] -= brick->height;
        sky->sums[brick->lower] += brick->height;
    }
    reset_pins(sky);
    sky->unplaced_count = sky->brick_count - kept;
    sky->move_count = 0;
    sky->ticks += 10 * (sections + sky->brick_count);
    int64_t load = 0;
    uint32_t live = 0;
    sky->crossing[sky->section_count] = 0;
    for (uint32_t s = 0; s < sky->section_count; s++) {
        sky->crossing[s] = live -= (uint32_t)sky->counts[s];
        live += sky->starting[s];
        load += sky->sums[s];
        sky->slack[s] = sky->ceiling - sky->floor[s] - load - sky->pinned_above[s];
        if (live && sky->slack[s] < 0)
            return false;
    }
    return true;
}
