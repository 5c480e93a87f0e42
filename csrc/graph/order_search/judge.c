#include "graph/order_search/judge.h"

#include <string.h>

void rg_judge_score(rg_judge *judge, const uint32_t *order, int64_t *peak, uint32_t *barriers) {
    const rg_order_problem *problem = judge->problem;
    memset(judge->live, 0, problem->group_count * sizeof *judge->live);
    for (uint32_t part = 0; part < problem->part_count; part++) {
        judge->touches_left[part] = judge->touch_counts[part];
        judge->layouts[part] = RG_NONE;
        if (judge->touch_counts[part] && (problem->liveness[part] & RG_LIVE_FROM_START))
            judge->live[problem->groups[part]] += problem->sizes[part];
    }
    memcpy(judge->peaks, judge->live, problem->group_count * sizeof *judge->live);
    *peak = *barriers = 0;
    for (uint32_t position = 0; position < problem->step_count; position++) {
        RG_EACH_ENTRY(entry, problem->parts, order[position]) {
            uint32_t part = *entry, group = problem->groups[part];
            uint32_t layout = problem->read_layouts[entry - problem->parts.entries];
            *barriers += layout == RG_NONE || layout != judge->layouts[part];
            judge->layouts[part] = layout;
            if (judge->touches_left[part]-- == judge->touch_counts[part] &&
                !(problem->liveness[part] & RG_LIVE_FROM_START))
                judge->live[group] += problem->sizes[part];
            judge->peaks[group] = RG_MAX(judge->peaks[group], judge->live[group]);
        }
        RG_EACH_ENTRY(part, problem->parts, order[position]) {
            if (judge->touches_left[*part] || (problem->liveness[*part] & RG_LIVE_TO_END))
                continue;
            judge->live[problem->groups[*part]] -= problem->sizes[*part];
            judge->touches_left[*part] = RG_NONE; /* the step may list it again */
        }
    }
    for (uint32_t group = 0; group < problem->group_count; group++)
        *peak += judge->peaks[group];
}

bool rg_judge_create(rg_arena *arena, const rg_order_problem *problem, uint32_t *best,
                     rg_judge *judge) {
    *judge = (rg_judge){.problem = problem,
                        .best = best,
                        .touch_counts = RG_NEW_ZEROED(arena, uint32_t, problem->part_count),
                        .touches_left = RG_NEW(arena, uint32_t, problem->part_count),
                        .layouts = RG_NEW(arena, uint32_t, problem->part_count),
                        .live = RG_NEW(arena, int64_t, problem->group_count),
                        .peaks = RG_NEW(arena, int64_t, problem->group_count)};
    if (!judge->touch_counts || !judge->touches_left || !judge->layouts || !judge->live ||
        !judge->peaks)
        return false;
    for (uint32_t i = 0; i < problem->parts.starts[problem->step_count]; i++)
        judge->touch_counts[problem->parts.entries[i]]++;
    for (uint32_t step = 0; step < problem->step_count; step++)
        best[step] = step;
    rg_judge_score(judge, best, &judge->peak, &judge->barriers);
    return true;
}

bool rg_judge_offer(rg_judge *judge, const uint32_t *order) {
    int64_t peak;
    uint32_t barriers;
    rg_judge_score(judge, order, &peak, &barriers);
    if (peak > judge->peak || (peak == judge->peak && barriers >= judge->barriers))
        return false;
    memcpy(judge->best, order, judge->problem->step_count * sizeof *order);
    judge->peak = peak;
    judge->barriers = barriers;
    return true;
}

/* The runs of same-layout reads of a part since its last write, as a list from the latest. */
typedef struct read_run {
    uint32_t layout, first, last, previous;
} read_run;

typedef struct gatherer {
    rg_effort *effort;
    rg_judge *judge;
    const rg_piece *whole;
    rg_course best, trial;
    bool *marked;
    read_run *runs;
    uint32_t *latest_runs; /* per part */
} gatherer;

static bool try_shift(gatherer *state, uint32_t part, uint32_t layout, uint32_t begin, uint32_t end,
                      uint32_t pivot) {
    const rg_order_problem *problem = state->judge->problem;
    bool later = pivot > begin;
    for (uint32_t position = begin; position < end; position++) {
        RG_EACH_ENTRY(entry, problem->parts, state->best.order[position]) {
            if (*entry == part && problem->read_layouts[entry - problem->parts.entries] == layout)
                state->marked[state->best.order[position]] = true;
        }
    }
    state->effort->left -=
        rg_piece_weight(state->whole) + 2 * (int64_t)problem->parts.starts[problem->step_count];
    return rg_course_shift(state->whole, &state->best, pivot, later, state->marked,
                           &state->trial) &&
           rg_judge_offer(state->judge, state->trial.order);
}

/* The read at `position` returns to the layout of the run `like`, after the run `between`. Tries
 * to move either of the two past the reads in between, or those past them. */
static bool try_joining(gatherer *state, uint32_t part, const read_run *like,
                        const read_run *between, uint32_t position) {
    uint32_t steps = state->whole->step_count, end = position + 1;
    const rg_order_problem *problem = state->judge->problem;
    uint32_t last = position; /* of the run that begins here */
    for (bool open = true; open && end < steps; end++) {
        RG_EACH_ENTRY(entry, problem->parts, state->best.order[end]) {
            if (*entry == part &&
                (open = problem->read_layouts[entry - problem->parts.entries] == like->layout))
                last = end;
        }
    }
    return try_shift(state, part, like->layout, position, last + 1, like->last + 1) ||
           try_shift(state, part, like->layout, like->first, like->last + 1, position - 1) ||
           try_shift(state, part, between->layout, between->first, between->last + 1, last) ||
           try_shift(state, part, between->layout, between->first, between->last + 1, like->first);
}

/* Looks from `*resume` on for a barrier to save, and leaves `*resume` where it did. */
static bool save_one(gatherer *state, uint32_t *resume) {
    const rg_order_problem *problem = state->judge->problem;
    uint32_t run_count = 0;
    memset(state->latest_runs, 0xFF, problem->part_count * sizeof *state->latest_runs);
    for (uint32_t position = 0; position < problem->step_count; position++) {
        RG_EACH_ENTRY(part, problem->parts, state->best.order[position]) {
            uint32_t layout = problem->read_layouts[part - problem->parts.entries];
            uint32_t latest = state->latest_runs[*part], like = latest;
            if (layout == RG_NONE) {
                state->latest_runs[*part] = RG_NONE;
                continue;
            }
            for (; like != RG_NONE && state->runs[like].layout != layout; state->effort->left--)
                like = state->runs[like].previous;
            if (like != RG_NONE && like == latest) {
                state->runs[like].last = position;
                continue;
            }
            if (state->effort->left <= 0)
                return false;
            if (like != RG_NONE && position >= *resume && state->runs[like].last + 1 < position &&
                try_joining(state, *part, &state->runs[like], &state->runs[latest], position)) {
                *resume = position;
                return true;
            }
            state->runs[run_count] = (read_run){layout, position, position, latest};
            state->latest_runs[*part] = run_count++;
        }
    }
    return false;
}

bool rg_judge_save_barriers(rg_effort *effort, rg_judge *judge, const rg_piece *whole) {
    const rg_order_problem *problem = judge->problem;
    rg_arena *arena = effort->arena;
    gatherer state = {.effort = effort,
                      .judge = judge,
                      .whole = whole,
                      .best = {.order = judge->best},
                      .trial = {.order = RG_NEW(arena, uint32_t, problem->step_count)},
                      .marked = RG_NEW_ZEROED(arena, bool, problem->step_count),
                      .runs = RG_NEW(arena, read_run, problem->parts.starts[problem->step_count]),
                      .latest_runs = RG_NEW(arena, uint32_t, problem->part_count)};
    if (!state.trial.order || !state.marked || !state.runs || !state.latest_runs)
        return false;
    for (bool saved = true; saved;) {
        saved = false;
        for (uint32_t resume = 0; save_one(&state, &resume);)
            saved = true;
    }
    return true;
}
