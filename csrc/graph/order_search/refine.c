/* Spends effort on an order: exact search where the piece is small enough for it, and otherwise
 * moves and exact searches around the peak. */
#include "graph/order_search/piece.h"

#include <string.h>

enum {
    NARROWEST_WINDOW = 16,
    WIDEST_WINDOW = 256,
    WINDOW_EFFORT_PER_STEP = 4000,
    STRETCH = 192,
    SWEEP_SHARE = 6
};

typedef struct refiner {
    rg_effort *effort;
    const rg_piece *piece;
    rg_course *course;
    rg_course trial;
    int64_t enough, *bound;
    bool *marked;          /* per step */
    rg_keyed *ranked;      /* twice the parts */
    uint32_t *renumbering; /* per part */
} refiner;

static int64_t goal_of(const refiner *state) {
    return RG_MAX(state->enough, *state->bound);
}

static bool goes_on(const refiner *state) {
    return state->effort->left > 0 && state->course->peak > goal_of(state);
}

/* The bytes that are live at the peak's step in every order. */
static bool raise_bound(refiner *state) {
    const rg_piece *piece = state->piece;
    uint32_t pivot = state->course->order[state->course->peak_position];
    rg_arena_mark mark = rg_arena_here(state->effort->arena);
    uint8_t *sides = RG_NEW_ZEROED(state->effort->arena, uint8_t, piece->step_count);
    if (!sides)
        return false;
    sides[pivot] = RG_LIVE_THROUGHOUT;
    for (uint32_t step = pivot; step < piece->step_count; step++) {
        RG_EACH_ENTRY(later, piece->successors, step) {
            sides[*later] |= sides[step] & RG_LIVE_TO_END;
        }
    }
    for (uint32_t step = pivot + 1; step--;) {
        RG_EACH_ENTRY(earlier, piece->predecessors, step) {
            sides[*earlier] |= sides[step] & RG_LIVE_FROM_START;
        }
    }
    int64_t forced = piece->base;
    for (uint32_t part = 0; part < piece->part_count; part++) {
        uint32_t liveness = piece->liveness[part];
        RG_EACH_ENTRY(step, piece->touchers, part) {
            liveness |= sides[*step];
        }
        forced += liveness == RG_LIVE_THROUGHOUT ? piece->sizes[part] : 0;
    }
    *state->bound = RG_MAX(*state->bound, forced);
    rg_arena_rewind(state->effort->arena, mark);
    return true;
}

/* Tries to have some part end before the peak, or begin after it; the largest first. */
static bool clear_part_from_peak(refiner *state) {
    const rg_piece *piece = state->piece;
    rg_course *course = state->course;
    uint32_t pivot = course->peak_position, count = 0;
    for (uint32_t part = 0; part < piece->part_count; part++)
        if ((course->firsts[part] < pivot || (piece->liveness[part] & RG_LIVE_FROM_START)) &&
            (course->lasts[part] > pivot || (piece->liveness[part] & RG_LIVE_TO_END)))
            state->ranked[count++] = (rg_keyed){-piece->sizes[part], part};
    rg_sort_keyed(state->ranked, state->ranked + count, count);
    state->effort->left -= piece->part_count;
    for (uint32_t i = 0; i < 2 * count && state->effort->left > 0; i++) {
        uint32_t part = state->ranked[i / 2].item;
        bool later = i % 2;
        if (piece->liveness[part] & (later ? RG_LIVE_FROM_START : RG_LIVE_TO_END))
            continue;
        RG_EACH_ENTRY(step, piece->touchers, part) {
            state->marked[*step] = true;
        }
        state->effort->left -= rg_piece_weight(piece);
        if (rg_course_shift(piece, course, pivot, later, state->marked, &state->trial) &&
            rg_course_keep_better(piece, course, &state->trial))
            return true;
    }
    return false;
}

/* Reorders `width` steps around the peak, and leaves the others where they are. */
static bool search_window(refiner *state, uint32_t width, uint32_t lead, bool *improved) {
    const rg_piece *piece = state->piece;
    rg_course *course = state->course;
    rg_arena *arena = state->effort->arena;
    uint32_t begin = course->peak_position - RG_MIN(lead, course->peak_position);
    begin = RG_MIN(begin, piece->step_count - width);
    rg_arena_mark mark = rg_arena_here(arena);
    rg_piece window;
    uint32_t *order = RG_NEW(arena, uint32_t, width);
    int64_t share = RG_MIN(state->effort->left, (int64_t)width * WINDOW_EFFORT_PER_STEP);
    int64_t peak = course->peak, bound = 0;
    rg_effort effort = {arena, share};
    if (!order ||
        !rg_piece_cut(arena, piece, course, begin, begin + width, false, state->renumbering,
                      &window) ||
        !rg_order_exactly(&effort, &window, &(rg_exact_goal){.enough = goal_of(state)}, order,
                          &peak, &bound))
        return false;
    state->effort->left -= share - effort.left + rg_piece_weight(&window);
    if (peak < course->peak) {
        memcpy(state->trial.order, course->order, piece->step_count * sizeof *order);
        for (uint32_t i = 0; i < width; i++)
            state->trial.order[begin + i] = course->order[begin + order[i]];
        state->effort->left -= rg_piece_weight(piece);
        *improved = rg_course_keep_better(piece, course, &state->trial);
    }
    rg_arena_rewind(arena, mark);
    return true;
}

static bool search_locally(refiner *state) {
    uint32_t widest = RG_MIN(WIDEST_WINDOW, state->piece->step_count - 1);
    for (bool improved = true; improved && goes_on(state);) {
        improved = clear_part_from_peak(state);
        for (uint32_t width = NARROWEST_WINDOW; width <= widest; width *= 2)
            for (uint32_t quarter = 1; quarter < 4 && !improved && goes_on(state); quarter++)
                if (!search_window(state, width, width / 4 * quarter, &improved))
                    return false;
    }
    return raise_bound(state);
}

static bool begin_refining(refiner *state) {
    rg_arena *arena = state->effort->arena;
    state->marked = RG_NEW_ZEROED(arena, bool, state->piece->step_count);
    state->ranked = RG_NEW(arena, rg_keyed, 2 * (size_t)state->piece->part_count);
    state->renumbering = RG_NEW_INDICES(arena, state->piece->part_count);
    return state->marked && state->ranked && state->renumbering &&
           rg_course_create(arena, state->piece, &state->trial);
}

/* Searches a stretch of the course as a piece of its own, into the same stretch of the trial. */
static bool lower_stretch(refiner *state, uint32_t begin, uint32_t end, int64_t target,
                          int64_t share) {
    rg_arena *arena = state->effort->arena;
    rg_arena_mark mark = rg_arena_here(arena);
    rg_effort effort = {arena, share};
    rg_piece stretch;
    rg_course course;
    int64_t bound = 0;
    refiner inner = {
        .effort = &effort, .piece = &stretch, .course = &course, .enough = target, .bound = &bound};
    if (!rg_piece_cut(arena, state->piece, state->course, begin, end, false, state->renumbering,
                      &stretch) ||
        !rg_course_create(arena, &stretch, &course) || !begin_refining(&inner) ||
        !search_locally(&inner))
        return false;
    for (uint32_t i = 0; i < end - begin; i++)
        state->trial.order[begin + i] = state->course->order[begin + course.order[i]];
    state->effort->left -= share - effort.left + 4 * rg_piece_weight(&stretch);
    rg_arena_rewind(arena, mark);
    return true;
}

/* A long course has many hills. Lowers each that is near the peak, at a cost that does not grow
 * with the length of the course, until two sweeps in a row gain nothing. */
static bool sweep(refiner *state) {
    const rg_course *course = state->course;
    uint32_t steps = state->piece->step_count;
    for (uint32_t round = 0, idle = 0; idle < 2 && goes_on(state); round++) {
        int64_t target = course->peak - 1 - (course->peak - goal_of(state)) / SWEEP_SHARE;
        uint32_t lead = round % 2 ? STRETCH / 3 : 2 * STRETCH / 3;
        memcpy(state->trial.order, course->order, steps * sizeof *course->order);
        for (uint32_t position = 0, end = 0; position < steps && state->effort->left > 0;
             position = RG_MAX(position + 1, end)) {
            if (course->during[position] <= target)
                continue;
            uint32_t begin = position - RG_MIN(lead, position - end);
            end = RG_MIN(begin + STRETCH, steps);
            int64_t share = RG_MIN(state->effort->left / 8, STRETCH * WINDOW_EFFORT_PER_STEP);
            if (!lower_stretch(state, begin, end, target, share))
                return false;
        }
        state->effort->left -= 2 * rg_piece_weight(state->piece);
        idle = rg_course_keep_better(state->piece, state->course, &state->trial) ? 0 : idle + 1;
    }
    return true;
}

/* A piece that branches widely one way is often narrow the other. */
static bool search_exactly(refiner *state, const rg_piece *mirror, int64_t share) {
    uint32_t steps = state->piece->step_count;
    for (uint32_t backwards = 0; backwards < 2 && goes_on(state); backwards++) {
        rg_effort effort = {state->effort->arena, share / 2};
        int64_t peak = state->course->peak;
        if (!rg_order_exactly(&effort, backwards ? mirror : state->piece,
                              &(rg_exact_goal){.enough = goal_of(state)}, state->trial.order, &peak,
                              state->bound))
            return false;
        state->effort->left -= share / 2 - effort.left;
        if (peak == state->course->peak)
            continue;
        if (backwards)
            rg_mirror_order(state->trial.order, steps);
        rg_course_keep_better(state->piece, state->course, &state->trial);
    }
    return true;
}

bool rg_refine_order(rg_effort *effort, const rg_piece *piece, int64_t enough, rg_course *course,
                     int64_t *bound) {
    rg_arena *arena = effort->arena;
    refiner state = {.effort = effort, .piece = piece, .course = course, .enough = enough};
    state.bound = bound;
    if (!raise_bound(&state))
        return false;
    if (!goes_on(&state))
        return true;
    if (!begin_refining(&state))
        return false;
    if (piece->step_count > RG_EXACT_MAX_STEPS)
        return sweep(&state) && search_locally(&state);
    rg_piece mirror;
    return rg_piece_mirror(arena, piece, &mirror) &&
           search_exactly(&state, &mirror, effort->left / 64) &&
           search_exactly(&state, &mirror, effort->left / 8) && search_locally(&state) &&
           search_exactly(&state, &mirror, effort->left);
}
