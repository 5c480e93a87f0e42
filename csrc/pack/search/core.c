/* Usually only the busiest stretches of time are hard. So the skyline search gets only the items
 * that live then, the core, and the greedy placer fills in the rest. An item that it then cannot
 * keep under the target joins the core, and so do all that live beside it, unless its life is long.
 * If the core alone cannot fit, neither can the whole. */
#include "pack/greedy.h"
#include "pack/search/boxes.h"
#include "pack/search/lane.h"
#include "pack/sort.h"

#include <string.h>

enum { FEW_BOXES = 64, LONG_LIFE = 64 };

typedef struct core {
    rg_lane *lane;
    rg_fit_request request;
    int64_t *addresses; /* -1 outside the core */
    int64_t *steps;     /* above 0 at the steps that are to join */
    const uint32_t *by_lower, *by_size;
    uint32_t *items; /* of each box */
    uint32_t count;
} core;

static const int64_t UNSOLVED = INT64_MAX;

static void mark_busy_steps(core *state, int64_t threshold) {
    const rg_instance *instance = state->lane->instance;
    for (uint32_t i = 0; i < instance->count; i++) {
        state->steps[instance->items[i].lower] += instance->items[i].size;
        state->steps[instance->items[i].upper] -= instance->items[i].size;
    }
    int64_t load = 0;
    for (uint32_t step = 0; step < instance->step_count; step++) {
        load += state->steps[step];
        state->steps[step] = load >= threshold;
    }
}

static void add_items_above_target(core *state, const int64_t *addresses) {
    const rg_instance *instance = state->lane->instance;
    memset(state->steps, 0, (instance->step_count + 1) * sizeof *state->steps);
    for (uint32_t i = 0; i < instance->count; i++) {
        const rg_item *item = &instance->items[i];
        if (addresses[i] + item->size <= state->request.capacity)
            continue;
        state->addresses[i] = UNSOLVED;
        state->count++;
        if (item->upper - item->lower <= LONG_LIFE) {
            state->steps[item->lower]++;
            state->steps[item->upper]--;
        }
    }
    for (uint32_t step = 1; step < instance->step_count; step++)
        state->steps[step] += state->steps[step - 1];
}

static void add_marked_items(core *state) {
    const rg_instance *instance = state->lane->instance;
    int64_t *marked_before = state->steps, total = 0;
    for (uint32_t step = 0; step <= instance->step_count; step++) {
        bool marked = marked_before[step] > 0;
        marked_before[step] = total;
        total += marked;
    }
    for (uint32_t i = 0; i < instance->count; i++) {
        const rg_item *item = &instance->items[i];
        bool joins = marked_before[item->upper] > marked_before[item->lower] && item->size;
        if (state->addresses[i] < 0 && (joins || rg_is_pinned(instance, i))) {
            state->addresses[i] = item->size ? UNSOLVED : instance->pinned[i];
            state->count++;
        }
    }
    rg_spend(&state->lane->context.meter, 10 * ((uint64_t)instance->count + instance->step_count));
}

/* A part that misses the capacity raises it for all. */
static rg_outcome solve_part(core *state) {
    rg_lane *lane = state->lane;
    rg_fit_request *request = &state->request;
    rg_context *context = &lane->context;
    request->stretch = 0;
    rg_outcome outcome =
        request->count > FEW_BOXES ? rg_fit_bundled(request, context) : RG_UNDECIDED;
    if (outcome == RG_UNDECIDED && request->capacity <= rg_lane_goal(lane))
        outcome = rg_fit_boxes(request, context);
    request->stretch = RG_MAX(lane->best.peak - lane->peak_unit - request->capacity, 0);
    if (outcome == RG_UNDECIDED)
        outcome = rg_fit_boxes(request, context);
    for (uint32_t k = 0; outcome == RG_FOUND && k < request->count; k++) {
        const rg_box *box = &request->boxes[k];
        state->addresses[state->items[k]] = box->address;
        request->capacity = RG_MAX(request->capacity, box->address + box->size);
    }
    return outcome;
}

/* The core falls into parts that share no time. Those without a new item stay as they are. */
static rg_outcome solve_new_parts(core *state) {
    const rg_instance *instance = state->lane->instance;
    rg_fit_request *request = &state->request;
    uint32_t part_end = 0;
    bool is_new = false;
    request->count = 0;
    for (uint32_t k = 0; k < instance->count; k++) {
        uint32_t i = state->by_lower[k];
        const rg_item *item = &instance->items[i];
        if (state->addresses[i] < 0 || !item->size)
            continue;
        if (item->lower >= part_end) {
            rg_outcome outcome = is_new ? solve_part(state) : RG_FOUND;
            if (outcome != RG_FOUND)
                return outcome;
            request->count = 0;
            is_new = false;
        }
        is_new |= state->addresses[i] == UNSOLVED;
        part_end = RG_MAX(part_end, item->upper);
        state->items[request->count] = i;
        request->boxes[request->count++] = rg_box_of(instance, instance->items, i);
    }
    return is_new ? solve_part(state) : RG_FOUND;
}

static rg_outcome grow_core(core *state) {
    rg_lane *lane = state->lane;
    rg_instance around_core = *lane->instance;
    around_core.pinned = state->addresses;
    int64_t target = state->request.capacity;
    /* The further the best layout is from the target, the more of the time counts as busy. */
    int64_t margin = 2 * RG_MIN(lane->best.peak - target, target / 12);
    mark_busy_steps(state, RG_MIN(target - margin, around_core.lower_bound));
    for (;;) {
        add_marked_items(state);
        if (state->count > around_core.count * 3 / 4 || !rg_can_afford_skyline(lane, state->count))
            return RG_UNDECIDED;
        rg_outcome outcome = solve_new_parts(state);
        if (outcome != RG_FOUND)
            return outcome;
        if (!rg_lane_place(lane, &around_core, state->by_size, RG_LOWEST_HOLE))
            return RG_UNDECIDED;
        int64_t peak = rg_lane_offer(lane);
        if (peak <= state->request.capacity)
            return peak <= target ? RG_FOUND : RG_UNDECIDED;
        add_items_above_target(state, lane->trial);
    }
}

rg_outcome rg_fit_core_first(rg_lane *lane, int64_t target, uint64_t effort) {
    const rg_instance *instance = lane->instance;
    rg_context *context = &lane->context;
    rg_arena *arena = context->arena;
    rg_arena_mark mark = rg_arena_here(arena);
    uint32_t count = instance->count;
    core state = {
        .lane = lane,
        .request = {.capacity = target, .granularity = instance->granularity, .effort = effort}};
    state.request.boxes = RG_SCRATCH(context, rg_box, count);
    state.addresses =
        rg_checked(context, rg_arena_take_filled(arena, count, sizeof(int64_t), 0xFF));
    state.steps = RG_SCRATCH_ZEROED(context, int64_t, instance->step_count + 1);
    state.items = RG_SCRATCH(context, uint32_t, count);
    state.by_lower = rg_checked(context, rg_first_use_order(instance, arena));
    state.by_size = rg_checked(context, rg_size_order(instance, arena));
    rg_outcome outcome = context->out_of_memory ? RG_UNDECIDED : grow_core(&state);
    rg_arena_rewind(arena, mark);
    return outcome;
}
