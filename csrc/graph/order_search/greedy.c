/* Depth-first orders, tightened by running each step as soon as that frees bytes. Each is tried
 * forwards and backwards. */
#include "graph/order_search/piece.h"

#include <string.h>

enum { MAX_TIGHTENING_ROUNDS = 4 };

/* Which of a step's inputs to make first. */
typedef enum preference { HUNGRIEST, EARLIEST, LATEST, PREFERENCE_COUNT } preference;

/* Sorts each step's predecessors, and last the steps that have no successor. For HUNGRIEST this is
 * the rule of Sethi and Ullman: first the input that needs most beyond what it leaves behind. */
static bool rank_inputs(rg_arena *arena, const rg_piece *piece, preference rule, uint32_t *inputs,
                        uint32_t *input_count) {
    uint32_t steps = piece->step_count;
    int64_t *needs = RG_NEW(arena, int64_t, steps), *leaves = RG_NEW(arena, int64_t, steps);
    rg_keyed *keyed = RG_NEW(arena, rg_keyed, 2 * (size_t)steps);
    if (!needs || !leaves || !keyed)
        return false;
    const int64_t most = INT64_MAX / 2;
    *input_count = 0;
    for (uint32_t step = 0; step <= steps; step++) {
        uint32_t count = 0;
        if (step < steps) {
            RG_EACH_ENTRY(earlier, piece->predecessors, step) {
                keyed[count++].item = *earlier;
            }
        } else {
            for (uint32_t last = 0; last < steps; last++)
                if (!rg_entry_count(piece->successors, last))
                    keyed[count++].item = last;
        }
        for (uint32_t i = 0; i < count; i++) {
            int64_t input = keyed[i].item;
            keyed[i].key = rule == HUNGRIEST ? leaves[input] - needs[input]
                                             : (rule == EARLIEST ? input : -input);
        }
        rg_sort_keyed(keyed, keyed + steps, count);
        int64_t held = 0, need = 0, touched = 0, left = 0;
        for (uint32_t i = 0; i < count; i++) {
            uint32_t input = inputs[(*input_count)++] = keyed[i].item;
            need = RG_MAX(need, RG_MIN(held + needs[input], most));
            held = RG_MIN(held + leaves[input], most);
        }
        if (step == steps)
            break;
        RG_EACH_ENTRY(part, piece->parts, step) {
            uint32_t last = piece->touchers.entries[piece->touchers.starts[*part + 1] - 1];
            touched += piece->sizes[*part];
            if (last != step || (piece->liveness[*part] & RG_LIVE_TO_END))
                left += piece->sizes[*part];
        }
        needs[step] = RG_MAX(need, touched);
        leaves[step] = left;
    }
    return true;
}

static bool order_depth_first(rg_arena *arena, const rg_piece *piece, preference rule,
                              uint32_t *order) {
    uint32_t steps = piece->step_count, edges = piece->predecessors.starts[steps], input_count;
    uint32_t *inputs = RG_NEW(arena, uint32_t, (size_t)edges + steps);
    uint32_t *cursors =
        rg_arena_copy(arena, piece->predecessors.starts, (size_t)steps + 1, sizeof *cursors);
    uint32_t *stack = RG_NEW(arena, uint32_t, (size_t)steps + 1);
    bool *seen = RG_NEW_ZEROED(arena, bool, steps);
    if (!inputs || !cursors || !stack || !seen ||
        !rank_inputs(arena, piece, rule, inputs, &input_count))
        return false;
    stack[0] = steps; /* a step after all others */
    for (uint32_t height = 1; height;) {
        uint32_t step = stack[height - 1];
        if (cursors[step] == (step == steps ? input_count : piece->predecessors.starts[step + 1])) {
            if (--height)
                *order++ = step;
            continue;
        }
        uint32_t input = inputs[cursors[step]++];
        if (!seen[input])
            stack[height++] = input;
        seen[input] = true;
    }
    return true;
}

typedef struct tightener {
    const rg_piece *piece;
    struct pending_step {
        int64_t gains, frees; /* if it ran now */
        uint32_t waits_for;
        bool done, offered;
    } * steps;
    uint32_t *touches_left; /* per part */
    uint32_t *offers;
    uint32_t offer_count;
    int64_t live;
} tightener;

static void offer(tightener *state, uint32_t index) {
    struct pending_step *step = &state->steps[index];
    if (!step->done && !step->offered && !step->waits_for && step->gains <= step->frees) {
        step->offered = true;
        state->offers[state->offer_count++] = index;
    }
}

static void run_step(tightener *state, uint32_t step) {
    const rg_piece *piece = state->piece;
    state->steps[step].done = true;
    state->live += state->steps[step].gains - state->steps[step].frees;
    RG_EACH_ENTRY(part, piece->parts, step) {
        uint32_t left = state->touches_left[*part]--;
        bool opens = left == rg_entry_count(piece->touchers, *part) &&
                     !(piece->liveness[*part] & RG_LIVE_FROM_START);
        bool one_left = left == 2 && !(piece->liveness[*part] & RG_LIVE_TO_END);
        if (!opens && !one_left)
            continue;
        RG_EACH_ENTRY(other, piece->touchers, *part) {
            state->steps[*other].gains -= opens ? piece->sizes[*part] : 0;
            state->steps[*other].frees += one_left ? piece->sizes[*part] : 0;
            offer(state, *other);
        }
    }
    RG_EACH_ENTRY(later, piece->successors, step) {
        state->steps[*later].waits_for--;
        offer(state, *later);
    }
}

/* Follows `order`, but runs at once any step that frees at least what it takes and stays within
 * `peak`. The bytes live are a submodular function of the steps done, so no later step suffers. */
static bool tighten(rg_arena *arena, const rg_piece *piece, int64_t peak, uint32_t *order) {
    uint32_t steps = piece->step_count;
    tightener state = {.piece = piece,
                       .steps = RG_NEW_ZEROED(arena, struct pending_step, steps),
                       .touches_left = RG_NEW(arena, uint32_t, piece->part_count),
                       .offers = RG_NEW(arena, uint32_t, steps),
                       .live = piece->base};
    const uint32_t *guide = rg_arena_copy(arena, order, steps, sizeof *order);
    if (!state.steps || !state.touches_left || !state.offers || !guide)
        return false;
    for (uint32_t part = 0; part < piece->part_count; part++) {
        uint32_t touches = state.touches_left[part] = rg_entry_count(piece->touchers, part);
        int64_t size = piece->sizes[part];
        state.live += piece->liveness[part] & RG_LIVE_FROM_START ? size : 0;
        RG_EACH_ENTRY(step, piece->touchers, part) {
            state.steps[*step].gains += piece->liveness[part] & RG_LIVE_FROM_START ? 0 : size;
            state.steps[*step].frees +=
                touches == 1 && !(piece->liveness[part] & RG_LIVE_TO_END) ? size : 0;
        }
    }
    for (uint32_t step = steps; step--;) {
        state.steps[step].waits_for = rg_entry_count(piece->predecessors, step);
        offer(&state, step);
    }
    for (uint32_t position = 0; position < steps;) {
        bool offered = state.offer_count;
        uint32_t step = offered ? state.offers[--state.offer_count] : *guide++;
        state.steps[step].offered = false;
        if (state.steps[step].done || (offered && state.live + state.steps[step].gains > peak))
            continue;
        order[position++] = step;
        run_step(&state, step);
    }
    return true;
}

static bool tighten_both_ways(rg_arena *arena, const rg_piece *piece, const rg_piece *mirror,
                              rg_course *trial, rg_course *best) {
    for (uint32_t round = 0; round < MAX_TIGHTENING_ROUNDS; round++) {
        int64_t peak = trial->peak;
        rg_arena_mark mark = rg_arena_here(arena);
        if (!tighten(arena, piece, peak, trial->order))
            return false;
        rg_course_trace(piece, trial);
        rg_mirror_order(trial->order, piece->step_count);
        if (!tighten(arena, mirror, trial->peak, trial->order))
            return false;
        rg_mirror_order(trial->order, piece->step_count);
        rg_arena_rewind(arena, mark);
        rg_course_keep_better(piece, best, trial);
        if (trial->peak == peak)
            break;
    }
    return true;
}

bool rg_order_greedily(rg_arena *arena, const rg_piece *piece, rg_course *course) {
    rg_arena_mark start = rg_arena_here(arena);
    rg_piece mirror;
    rg_course trial;
    if (!rg_piece_mirror(arena, piece, &mirror) || !rg_course_create(arena, piece, &trial))
        return false;
    memcpy(trial.order, course->order, piece->step_count * sizeof *trial.order);
    rg_course_trace(piece, &trial);
    if (!tighten_both_ways(arena, piece, &mirror, &trial, course))
        return false;
    for (uint32_t variant = 0; variant < 2 * PREFERENCE_COUNT; variant++) {
        bool backwards = variant % 2;
        rg_arena_mark mark = rg_arena_here(arena);
        if (!order_depth_first(arena, backwards ? &mirror : piece, (preference)(variant / 2),
                               trial.order))
            return false;
        rg_arena_rewind(arena, mark);
        if (backwards)
            rg_mirror_order(trial.order, piece->step_count);
        rg_course_trace(piece, &trial);
        if (!tighten_both_ways(arena, piece, &mirror, &trial, course))
            return false;
    }
    rg_arena_rewind(arena, start);
    return true;
}
