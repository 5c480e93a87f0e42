#include "pack/instance.h"

#include "base/error.h"
#include "pack/sort.h"

#include <inttypes.h>
#include <stdio.h>

rg_item_name rg_name_item(const rg_pack_problem *problem, uint32_t item) {
    rg_item_name name = {{0}};
    if (problem->describe)
        problem->describe(problem->user, item, name.text, sizeof name.text);
    name.text[sizeof name.text - 1] = '\0';
    if (!name.text[0])
        (void)snprintf(name.text, sizeof name.text, "row %" PRIu32, item);
    return name;
}

#define FAIL_AT(item, status, ...)                                                                 \
    (rg_error_set(error, (status), __VA_ARGS__),                                                   \
     rg_error_prefix(error, "%s: ", rg_name_item(problem, (item)).text), (status))

static rg_status check_shape(const rg_pack_problem *problem, rg_error *error) {
    if (!problem)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the problem is null");
    if (problem->count > RG_MAX_PACK_ITEMS || problem->gap_count > RG_MAX_PACK_ITEMS)
        return RG_FAIL(error, RG_ERROR_LIMIT, "a packing problem holds at most %d items and gaps",
                       RG_MAX_PACK_ITEMS);
    if (problem->timeline_count > RG_MAX_PACK_TIMELINES)
        return RG_FAIL(error, RG_ERROR_LIMIT, "a packing problem has at most %d timelines",
                       RG_MAX_PACK_TIMELINES);
    if (problem->count && (!problem->lower || !problem->upper || !problem->size))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "lower, upper and size must not be null");
    if (problem->gap_count && !problem->gaps)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "gap_count is set, but gaps is null");
    if (problem->count && problem->timeline_count && (!problem->begins || !problem->ends))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "timeline_count is set, but begins or ends is null");
    if (problem->timeline_count && problem->gap_count)
        return RG_FAIL(error, RG_ERROR_CONSTRAINT,
                       "a gap has no clock, so gaps cannot be combined with timelines; declare "
                       "each stretch of the lifetime as an item");
    if (problem->granularity < 0 || problem->max_block_size < 0)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "granularity and max_block_size must not be negative");
    return RG_OK;
}

static rg_status explain_bad_item(const rg_pack_problem *problem, uint32_t i, rg_error *error) {
    if (problem->lower[i] >= problem->upper[i])
        return FAIL_AT(i, RG_ERROR_INVALID_ARGUMENT,
                       "lower (%" PRId64 ") must be below upper (%" PRId64
                       "); lifetimes are half-open",
                       problem->lower[i], problem->upper[i]);
    if (problem->size[i] < 0)
        return FAIL_AT(i, RG_ERROR_INVALID_ARGUMENT, "size (%" PRId64 ") must not be negative",
                       problem->size[i]);
    if (problem->alignment && problem->alignment[i] < 1)
        return FAIL_AT(i, RG_ERROR_INVALID_ARGUMENT, "alignment (%" PRId64 ") must be at least 1",
                       problem->alignment[i]);
    if (problem->max_block_size && problem->size[i] > problem->max_block_size)
        return FAIL_AT(i, RG_ERROR_LIMIT,
                       "its %" PRId64 " bytes exceed the maximum block size of %" PRId64
                       "; make it smaller or split it",
                       problem->size[i], problem->max_block_size);
    return FAIL_AT(i, RG_ERROR_LIMIT,
                   "the sizes up to here, with their padding, sum past 63 bits; use a larger unit");
}

/* Granularity cannot matter if there is one kind, or if either kind fills whole pages. */
static bool granularity_matters(const rg_pack_problem *problem) {
    int64_t page = problem->granularity;
    if (page <= 1 || !problem->linear)
        return false;
    bool ragged[2] = {false, false};
    for (uint32_t i = 0; i < problem->count; i++) {
        int64_t alignment = problem->alignment ? problem->alignment[i] : 1;
        ragged[problem->linear[i] != 0] |=
            problem->gap_count ||
            (rg_is_power_of_two((uint64_t)page) ? (alignment | problem->size[i]) & (page - 1)
                                                : alignment % page || problem->size[i] % page);
    }
    return ragged[0] && ragged[1];
}

static rg_status read_items(rg_instance *instance, rg_span *times, rg_error *error) {
    const rg_pack_problem *problem = instance->problem;
    int64_t largest = problem->max_block_size ? problem->max_block_size : INT64_MAX;
    int64_t total = 0, page_padding = instance->granularity - 1;
    int64_t earliest = INT64_MAX, latest = INT64_MIN;
    for (uint32_t i = 0; i < problem->count; i++) {
        int64_t size = problem->size[i], alignment = problem->alignment ? problem->alignment[i] : 1;
        if (problem->lower[i] >= problem->upper[i] || size < 0 || size > largest || alignment < 1 ||
            !RG_CHECKED_ADD(total, size, &total) || !RG_CHECKED_ADD(total, alignment - 1, &total) ||
            !RG_CHECKED_ADD(total, page_padding, &total) ||
            !RG_CHECKED_ADD(total, page_padding, &total))
            return explain_bad_item(problem, i, error);
        instance->items[i].size = size;
        instance->items[i].alignment = alignment;
        earliest = RG_MIN(earliest, problem->lower[i]);
        latest = RG_MAX(latest, problem->upper[i]);
    }
    instance->padded_total = total;
    *times = problem->count ? (rg_span){earliest, latest} : (rg_span){0, 0};
    return RG_OK;
}

static rg_status read_pins(rg_instance *instance, rg_error *error) {
    const rg_pack_problem *problem = instance->problem;
    int64_t unpinned_total = instance->padded_total;
    for (uint32_t i = 0; problem->pinned && i < problem->count; i++) {
        int64_t pin = problem->pinned[i], total;
        const rg_item *item = &instance->items[i];
        if (pin == -1)
            continue;
        if (pin < 0)
            return FAIL_AT(i, RG_ERROR_INVALID_ARGUMENT,
                           "the pinned offset (%" PRId64 ") must not be negative", pin);
        if (!RG_CHECKED_ADD(unpinned_total, pin, &total))
            return FAIL_AT(i, RG_ERROR_LIMIT, "the pinned offset and the sizes sum past 63 bits");
        if (pin % item->alignment)
            return FAIL_AT(i, RG_ERROR_CONSTRAINT,
                           "the pinned offset %" PRId64
                           " is not a multiple of its alignment, %" PRId64,
                           pin, item->alignment);
        if (problem->max_block_size && pin + item->size > problem->max_block_size)
            return FAIL_AT(i, RG_ERROR_CONSTRAINT,
                           "pinned at %" PRId64 ", it ends past the maximum block size of %" PRId64,
                           pin, problem->max_block_size);
        instance->pinned = problem->pinned;
        instance->padded_total = RG_MAX(instance->padded_total, total);
        instance->least_peak = RG_MAX(instance->least_peak, pin + item->size);
    }
    return RG_OK;
}

static rg_status check_gaps(const rg_pack_problem *problem, rg_error *error) {
    for (uint32_t g = 0; g < problem->gap_count; g++) {
        const rg_gap *gap = &problem->gaps[g];
        uint32_t i = gap->item;
        if (i >= problem->count)
            return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                           "gap %" PRIu32 " belongs to row %" PRIu32 ", which does not exist", g,
                           i);
        if (gap->lower >= gap->upper || gap->lower < problem->lower[i] ||
            gap->upper > problem->upper[i])
            return FAIL_AT(i, RG_ERROR_INVALID_ARGUMENT,
                           "the gap [%" PRId64 ", %" PRId64 ") must be a non-empty part of the "
                           "lifetime [%" PRId64 ", %" PRId64 ")",
                           gap->lower, gap->upper, problem->lower[i], problem->upper[i]);
        if (gap->begin < 0 || gap->begin > gap->end || gap->end > problem->size[i])
            return FAIL_AT(i, RG_ERROR_INVALID_ARGUMENT,
                           "a gap holds bytes %" PRId64 " to %" PRId64
                           ", which are not a part of its %" PRId64 " bytes",
                           gap->begin, gap->end, problem->size[i]);
    }
    return RG_OK;
}

/* Times that are already dense, as pass positions are, need no sorting. */
static void shift_times(rg_instance *instance, rg_span times) {
    const rg_pack_problem *problem = instance->problem;
    for (uint32_t i = 0; i < problem->count; i++) {
        instance->items[i].lower = (uint32_t)(problem->lower[i] - times.begin);
        instance->items[i].upper = (uint32_t)(problem->upper[i] - times.begin);
    }
    instance->step_count = (uint32_t)(times.end - times.begin);
}

/* The steps of gap g go to gap_steps[2 * g] and the entry after it. */
static bool rank_times(rg_instance *instance, uint32_t *gap_steps, rg_arena *arena) {
    const rg_pack_problem *problem = instance->problem;
    size_t item_times = 2 * (size_t)problem->count, count = 0;
    rg_arena_mark mark = rg_arena_here(arena);
    rg_span *times = RG_NEW(arena, rg_span, 2 * (item_times + 2 * (size_t)problem->gap_count));
    if (!times)
        return false;
    for (uint32_t i = 0; i < problem->count; i++, count += 2) {
        times[count] = (rg_span){problem->lower[i], (int64_t)count};
        times[count + 1] = (rg_span){problem->upper[i], (int64_t)count + 1};
    }
    for (uint32_t g = 0; g < problem->gap_count; g++, count += 2) {
        times[count] = (rg_span){problem->gaps[g].lower, (int64_t)count};
        times[count + 1] = (rg_span){problem->gaps[g].upper, (int64_t)count + 1};
    }
    times = rg_sort_spans(times, times + count, count);
    uint32_t step = 0;
    for (size_t k = 0; k < count; k++) {
        step += k && times[k].begin != times[k - 1].begin;
        size_t owner = (size_t)times[k].end;
        if (owner >= item_times)
            gap_steps[owner - item_times] = step;
        else if (owner % 2)
            instance->items[owner / 2].upper = step;
        else
            instance->items[owner / 2].lower = step;
    }
    instance->step_count = step;
    rg_arena_rewind(arena, mark);
    return true;
}

static void add_piece(rg_instance *instance, uint32_t *count, rg_piece piece) {
    if (piece.lower < piece.upper && piece.begin < piece.end)
        instance->pieces[(*count)++] = piece;
}

static rg_status cut_pieces(rg_instance *instance, const uint32_t *gap_steps, rg_arena *arena,
                            rg_error *error) {
    const rg_pack_problem *problem = instance->problem;
    size_t gap_count = problem->gap_count;
    instance->pieces = RG_NEW(arena, rg_piece, problem->count + 2 * gap_count);
    instance->piece_starts = RG_NEW(arena, uint32_t, problem->count + 1);
    rg_span *gaps = RG_NEW(arena, rg_span, 2 * gap_count);
    if (!instance->pieces || !instance->piece_starts || !gaps)
        return RG_OUT_OF_MEMORY(error);
    for (size_t g = 0; g < gap_count; g++)
        gaps[g] = (rg_span){(int64_t)problem->gaps[g].item << 32 | gap_steps[2 * g], (int64_t)g};
    gaps = rg_sort_spans(gaps, gaps + gap_count, gap_count);
    uint32_t count = 0, next = 0;
    for (uint32_t i = 0; i < problem->count; i++) {
        const rg_item *item = &instance->items[i];
        uint32_t step = item->lower;
        instance->piece_starts[i] = count;
        for (; next < gap_count && gaps[next].begin >> 32 == i; next++) {
            const rg_gap *gap = &problem->gaps[gaps[next].end];
            const uint32_t *steps = &gap_steps[2 * gaps[next].end];
            if (steps[0] < step)
                return FAIL_AT(i, RG_ERROR_INVALID_ARGUMENT,
                               "the gap [%" PRId64 ", %" PRId64 ") overlaps another of its gaps",
                               gap->lower, gap->upper);
            add_piece(instance, &count, (rg_piece){0, item->size, step, steps[0], i});
            add_piece(instance, &count, (rg_piece){gap->begin, gap->end, steps[0], steps[1], i});
            step = steps[1];
        }
        add_piece(instance, &count, (rg_piece){0, item->size, step, item->upper, i});
        instance->least_peak = RG_MAX(instance->least_peak, item->size);
    }
    instance->piece_starts[problem->count] = count;
    return RG_OK;
}

static bool find_lower_bound(rg_instance *instance, rg_arena *arena) {
    rg_arena_mark mark = rg_arena_here(arena);
    int64_t *changes = RG_NEW_ZEROED(arena, int64_t, instance->step_count + 1);
    if (!changes)
        return false;
    uint64_t total_lifetime = 0;
    if (instance->pieces) {
        for (uint32_t p = 0; p < instance->piece_starts[instance->count]; p++) {
            const rg_piece *piece = &instance->pieces[p];
            changes[piece->upper] -= piece->end - piece->begin;
            changes[piece->lower] += piece->end - piece->begin;
            total_lifetime += piece->upper - piece->lower;
        }
    } else {
        for (uint32_t i = 0; i < instance->count; i++) {
            rg_item item = instance->items[i];
            changes[item.lower] += item.size;
            changes[item.upper] -= item.size;
            total_lifetime += item.upper - item.lower;
        }
    }
    int64_t live = 0, most = 0;
    for (uint32_t step = 0; step < instance->step_count; step++) {
        live += changes[step];
        most = RG_MAX(most, live);
    }
    instance->total_lifetime = total_lifetime;
    instance->lower_bound = most;
    instance->least_peak = RG_MAX(instance->least_peak, most);
    rg_arena_rewind(arena, mark);
    return true;
}

rg_status rg_instance_make(rg_instance *instance, const rg_pack_problem *problem, rg_arena *arena,
                           rg_error *error) {
    RG_TRY(check_shape(problem, error));
    *instance = (rg_instance){.problem = problem, .count = problem->count, .granularity = 1};
    if (granularity_matters(problem)) {
        instance->linear = problem->linear;
        instance->granularity = problem->granularity;
    }
    instance->items = RG_NEW(arena, rg_item, problem->count);
    uint32_t *gap_steps = RG_NEW(arena, uint32_t, 2 * (size_t)problem->gap_count);
    if (!instance->items || !gap_steps)
        return RG_OUT_OF_MEMORY(error);
    rg_span times = {0};
    RG_TRY(read_items(instance, &times, error));
    RG_TRY(read_pins(instance, error));
    RG_TRY(check_gaps(problem, error));
    uint64_t duration = (uint64_t)times.end - (uint64_t)times.begin;
    if (!problem->gap_count && duration <= 4 * (uint64_t)problem->count + 64)
        shift_times(instance, times);
    else if (!rank_times(instance, gap_steps, arena))
        return RG_OUT_OF_MEMORY(error);
    if (problem->gap_count)
        RG_TRY(cut_pieces(instance, gap_steps, arena, error));
    return find_lower_bound(instance, arena) ? RG_OK : RG_OUT_OF_MEMORY(error);
}

int64_t rg_instance_unit(const rg_instance *instance) {
    int64_t unit = 0, page = instance->granularity;
    for (uint32_t i = 0; i < instance->count && unit != 1; i++)
        if (instance->items[i].alignment != unit)
            unit = rg_gcd(instance->items[i].alignment, unit);
    for (uint32_t p = 0; instance->pieces && p < instance->piece_starts[instance->count]; p++)
        unit = rg_gcd(unit, instance->pieces[p].begin);
    return unit && unit % page == 0 ? unit : rg_gcd(unit, page);
}

rg_status rg_instance_use_blocks(rg_instance *instance, rg_error *error) {
    /* An item that skips to the next block wastes less than its padded size and a stride's
     * rounding, so addresses stay below a few times the padded total. */
    if (instance->padded_total > INT64_MAX / 8)
        return RG_FAIL(error, RG_ERROR_LIMIT,
                       "over several blocks, sizes must sum within 60 bits; use a larger unit");
    int64_t unit = rg_instance_unit(instance);
    instance->block_size = instance->problem->max_block_size;
    instance->block_stride =
        rg_align_up(instance->block_size + 1, RG_MAX(unit, instance->granularity));
    return RG_OK;
}
