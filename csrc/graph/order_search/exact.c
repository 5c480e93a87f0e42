/* Depth-first search over the sets of steps that can be done first, for an order within a cap that
 * is lowered until none is left. Three things keep it small, and none loses the best order:
 *  - A set from which no order stays within a cap is remembered, and fails under lower caps too.
 *  - A move that fits and frees at least what it takes is made without trying any other, as the
 *    bytes live are a submodular function of the set.
 *  - A step that can never free anything waits until a step that can needs it. */
#include "graph/order_search/piece.h"

#include <string.h>

enum { MAX_WORDS = RG_EXACT_MAX_STEPS / 64, MEMORY_WORDS = 1 << 21, VISIT_EFFORT = 16 };

typedef struct move {
    int64_t growth;
    uint32_t step;
} move;

/* A set on the current path. Its untried moves are on top of the stack of moves. */
typedef struct level {
    int64_t peaks[RG_EXACT_MAX_GROUPS];
    uint32_t done_count, first_move;
} level;

typedef struct search {
    rg_effort *effort;
    const rg_piece *piece;
    const uint8_t *groups;
    uint32_t words, group_count, key_words;
    uint64_t *ancestors;       /* per step, with the step itself */
    uint64_t eager[MAX_WORDS]; /* steps that may free bytes, or have no successor */
    /* The steps done; with several groups, then their peaks so far. */
    uint64_t key[MAX_WORDS + RG_EXACT_MAX_GROUPS];
    uint32_t *path, done_count;
    uint32_t *touches_left;
    int64_t live[RG_EXACT_MAX_GROUPS], peaks[RG_EXACT_MAX_GROUPS], cap;
    level *levels;
    move *moves;
    uint32_t move_count, move_capacity;
    uint64_t *failed; /* a hash table of keys; the empty set is never one */
    uint32_t failed_count, failed_capacity;
} search;

#define EACH_BIT(index, bits, word)                                                                \
    for (uint64_t index##_left = (bits), index;                                                    \
         index##_left && ((index) = (word)*64 + (uint64_t)__builtin_ctzll(index##_left), true);    \
         index##_left &= index##_left - 1)

static uint64_t bit_of(uint32_t step) {
    return UINT64_C(1) << step % 64;
}

static uint32_t group_of(const search *state, uint32_t part) {
    return state->groups ? state->groups[part] : 0;
}

/* With `sign` 1 does the step, and with -1 takes it back. */
static void apply(search *state, uint32_t step, int sign) {
    const rg_piece *piece = state->piece;
    int64_t freed[RG_EXACT_MAX_GROUPS] = {0};
    RG_EACH_ENTRY(entry, piece->parts, step) {
        uint32_t part = *entry, group = group_of(state, part);
        uint32_t left = sign > 0 ? state->touches_left[part]-- : ++state->touches_left[part];
        if (left == rg_entry_count(piece->touchers, part) &&
            !(piece->liveness[part] & RG_LIVE_FROM_START))
            state->live[group] += sign * piece->sizes[part];
        if (left == 1 && !(piece->liveness[part] & RG_LIVE_TO_END))
            freed[group] += sign * piece->sizes[part];
    }
    for (uint32_t group = 0; group < state->group_count; group++) {
        if (sign > 0)
            state->peaks[group] = RG_MAX(state->peaks[group], state->live[group]);
        state->live[group] -= freed[group];
    }
    state->key[step / 64] ^= bit_of(step);
    state->effort->left -= rg_entry_count(piece->parts, step) + 2;
}

/* Does a step and those before it that have waited for it. */
static void make_move(search *state, uint32_t step) {
    const uint64_t *needed = state->ancestors + (size_t)step * state->words;
    for (uint32_t word = 0; word <= step / 64; word++) {
        EACH_BIT(next, needed[word] & ~state->key[word], word) {
            state->path[state->done_count++] = (uint32_t)next;
            apply(state, (uint32_t)next, 1);
        }
    }
}

static void return_to(search *state, const level *at) {
    while (state->done_count > at->done_count)
        apply(state, state->path[--state->done_count], -1);
    memcpy(state->peaks, at->peaks, sizeof state->peaks);
}

static int64_t total(const search *state, const int64_t *bytes) {
    int64_t sum = 0;
    for (uint32_t group = 0; group < state->group_count; group++)
        sum += bytes[group];
    return sum;
}

static bool is_ready(const search *state, uint32_t step) {
    const uint64_t *needed = state->ancestors + (size_t)step * state->words;
    for (uint32_t word = step / 64 + 1; word--;)
        if (needed[word] & ~state->key[word] & state->eager[word] &
            ~(word == step / 64 ? bit_of(step) : 0))
            return false;
    return true;
}

/* Pushes the moves that fit, with the most promising on top. */
static void list_moves(search *state, const level *at) {
    int64_t before[RG_EXACT_MAX_GROUPS];
    memcpy(before, state->live, sizeof before);
    for (uint32_t word = 0; word < state->words; word++) {
        EACH_BIT(step, state->eager[word] & ~state->key[word], word) {
            state->effort->left--;
            if (!is_ready(state, (uint32_t)step))
                continue;
            make_move(state, (uint32_t)step);
            bool fits = total(state, state->peaks) <= state->cap, harmless = true;
            for (uint32_t group = 0; group < state->group_count; group++)
                harmless &=
                    state->live[group] <= before[group] && state->peaks[group] == at->peaks[group];
            move found = {total(state, state->live) - total(state, before), (uint32_t)step};
            return_to(state, at);
            if (!fits)
                continue;
            if (harmless) {
                state->moves[at->first_move] = found;
                state->move_count = at->first_move + 1;
                return;
            }
            uint32_t place = state->move_count++;
            for (; place > at->first_move && state->moves[place - 1].growth <= found.growth;
                 place--)
                state->moves[place] = state->moves[place - 1];
            state->moves[place] = found;
        }
    }
}

static bool is_empty_key(const search *state, const uint64_t *key) {
    for (uint32_t word = 0; word < state->words; word++)
        if (key[word])
            return false;
    return true;
}

/* The slot that holds the key, or the empty one where it would go. */
static uint64_t *find_slot(const search *state, const uint64_t *key) {
    uint64_t hash = 0;
    for (uint32_t word = 0; word < state->key_words; word++)
        hash = (hash ^ hash >> 29 ^ key[word] ^ key[word] >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    for (size_t index = (size_t)(hash >> 36);; index++) {
        uint64_t *slot = state->failed + (index & (state->failed_capacity - 1)) * state->key_words;
        if (is_empty_key(state, slot) || !memcmp(slot, key, state->key_words * sizeof *key))
            return slot;
    }
}

static uint64_t *find_current(search *state) {
    for (uint32_t word = state->words; word < state->key_words; word++)
        state->key[word] = (uint64_t)state->peaks[word - state->words];
    return find_slot(state, state->key);
}

static bool grow_table(search *state) {
    const uint64_t *old = state->failed;
    uint32_t old_capacity = state->failed_capacity;
    state->failed_capacity = RG_MAX(4 * old_capacity, 64);
    state->failed = RG_NEW_ZEROED(state->effort->arena, uint64_t,
                                  (size_t)state->failed_capacity * state->key_words);
    if (!state->failed)
        return false;
    for (uint32_t i = 0; i < old_capacity; i++, old += state->key_words)
        if (!is_empty_key(state, old))
            memcpy(find_slot(state, old), old, state->key_words * sizeof *old);
    return true;
}

/* Once the table is full the search goes on without it growing. */
static bool remember_failure(search *state) {
    if (2 * state->failed_count >= state->failed_capacity) {
        if ((size_t)state->failed_capacity * state->key_words * 4 > MEMORY_WORDS)
            return true;
        if (!grow_table(state))
            return false;
    }
    memcpy(find_current(state), state->key, state->key_words * sizeof *state->key);
    state->failed_count++;
    return true;
}

typedef enum outcome { FOUND, NONE_EXISTS, OUT_OF_EFFORT, OUT_OF_MEMORY } outcome;

static bool enter(search *state, level *at) {
    *at = (level){.done_count = state->done_count, .first_move = state->move_count};
    memcpy(at->peaks, state->peaks, sizeof at->peaks);
    if (!RG_ARENA_RESERVE(state->effort->arena, state->moves, state->move_capacity,
                          state->move_count + state->piece->step_count))
        return false;
    list_moves(state, at);
    return true;
}

static outcome search_within_cap(search *state) {
    level *at = state->levels;
    state->move_count = 0;
    if (!enter(state, at))
        return OUT_OF_MEMORY;
    while (state->effort->left > 0) {
        return_to(state, at);
        if (state->move_count == at->first_move) {
            if (at == state->levels)
                return NONE_EXISTS;
            at--;
            if (!remember_failure(state))
                return OUT_OF_MEMORY;
            continue;
        }
        make_move(state, state->moves[--state->move_count].step);
        if (state->done_count == state->piece->step_count)
            return FOUND;
        state->effort->left -= VISIT_EFFORT + state->key_words;
        if (is_empty_key(state, find_current(state)) && !enter(state, ++at))
            return OUT_OF_MEMORY;
    }
    return OUT_OF_EFFORT;
}

static void merge_sets(const search *state, uint64_t *into, const uint64_t *sets, uint32_t step) {
    for (uint32_t word = 0; word < state->words; word++)
        into[word] |= sets[(size_t)step * state->words + word];
}

/* Finds the eager steps, and the most bytes that are live at some step in every order. */
static bool study_steps(search *state, int64_t *forced_peak) {
    const rg_piece *piece = state->piece;
    uint32_t steps = piece->step_count, words = state->words;
    uint64_t *descendants = RG_NEW_ZEROED(state->effort->arena, uint64_t, (size_t)steps * words);
    int64_t *forced = RG_NEW_ZEROED(state->effort->arena, int64_t, steps);
    if (!descendants || !forced)
        return false;
    for (uint32_t step = 0; step < steps; step++) {
        uint32_t opposite = steps - 1 - step;
        state->ancestors[(size_t)step * words + step / 64] = bit_of(step);
        descendants[(size_t)opposite * words + opposite / 64] = bit_of(opposite);
        RG_EACH_ENTRY(earlier, piece->predecessors, step) {
            merge_sets(state, state->ancestors + (size_t)step * words, state->ancestors, *earlier);
        }
        RG_EACH_ENTRY(later, piece->successors, opposite) {
            merge_sets(state, descendants + (size_t)opposite * words, descendants, *later);
        }
        if (!rg_entry_count(piece->successors, step))
            state->eager[step / 64] |= bit_of(step);
    }
    for (uint32_t part = 0; part < piece->part_count; part++) {
        uint64_t begun[MAX_WORDS] = {0}, unfinished[MAX_WORDS] = {0};
        bool to_end = piece->liveness[part] & RG_LIVE_TO_END;
        for (uint32_t i = piece->touchers.starts[part + 1]; i-- > piece->touchers.starts[part];) {
            uint32_t step = piece->touchers.entries[i];
            if (!to_end)
                state->eager[step / 64] |= bit_of(step) & ~unfinished[step / 64];
            merge_sets(state, begun, descendants, step);
            merge_sets(state, unfinished, state->ancestors, step);
        }
        for (uint32_t word = 0; word < words; word++) {
            uint64_t live = to_end                  ? begun[word]
                            : piece->liveness[part] ? unfinished[word]
                                                    : begun[word] & unfinished[word];
            state->effort->left -= __builtin_popcountll(live) / 4;
            EACH_BIT(step, live, word) {
                forced[step] += piece->sizes[part];
            }
        }
    }
    for (uint32_t step = 0; step < steps; step++)
        *forced_peak = RG_MAX(*forced_peak, piece->base + forced[step]);
    state->effort->left -= rg_piece_weight(piece) * words;
    return true;
}

/* Puts the search back at the empty set. */
static void restart(search *state, const rg_exact_goal *goal) {
    const rg_piece *piece = state->piece;
    memset(state->key, 0, sizeof state->key);
    state->done_count = 0;
    for (uint32_t group = 0; group < state->group_count; group++) {
        state->live[group] = goal->groups ? goal->group_bases[group] : piece->base;
        /* With one group, anything up to the cap is as good as what has been reached already. */
        state->peaks[group] = goal->groups ? goal->group_bounds[group] : state->cap;
    }
    for (uint32_t part = 0; part < piece->part_count; part++) {
        state->touches_left[part] = rg_entry_count(piece->touchers, part);
        if (piece->liveness[part] & RG_LIVE_FROM_START)
            state->live[group_of(state, part)] += piece->sizes[part];
    }
}

static int64_t peak_of_order(search *state, const rg_exact_goal *goal, const uint32_t *order) {
    restart(state, goal);
    memset(state->peaks, 0, sizeof state->peaks);
    for (uint32_t position = 0; position < state->piece->step_count; position++)
        apply(state, order[position], 1);
    return total(state, state->peaks);
}

bool rg_order_exactly(rg_effort *effort, const rg_piece *piece, const rg_exact_goal *goal,
                      uint32_t *order, int64_t *peak, int64_t *bound) {
    rg_arena *arena = effort->arena;
    rg_arena_mark mark = rg_arena_here(arena);
    uint32_t steps = piece->step_count, words = (steps + 63) / 64;
    search state = {.effort = effort,
                    .piece = piece,
                    .groups = goal->groups,
                    .words = words,
                    .group_count = goal->groups ? goal->group_count : 1,
                    .key_words = words + (goal->groups ? goal->group_count : 0),
                    .ancestors = RG_NEW_ZEROED(arena, uint64_t, (size_t)steps * words),
                    .path = RG_NEW(arena, uint32_t, steps),
                    .touches_left = RG_NEW(arena, uint32_t, piece->part_count),
                    .levels = RG_NEW(arena, level, steps)};
    if (!state.ancestors || !state.path || !state.touches_left || !state.levels ||
        !grow_table(&state) || !study_steps(&state, bound))
        return false;
    outcome result = FOUND;
    while (result == FOUND && *peak > RG_MAX(goal->enough, *bound)) {
        state.cap = *peak - 1;
        restart(&state, goal);
        result = search_within_cap(&state);
        if (result == FOUND) {
            memcpy(order, state.path, steps * sizeof *order);
            *peak = peak_of_order(&state, goal, order);
        } else if (result == NONE_EXISTS) {
            *bound = *peak;
        }
    }
    rg_arena_rewind(arena, mark);
    return result != OUT_OF_MEMORY;
}
