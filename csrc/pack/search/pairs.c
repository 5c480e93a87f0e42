/* Disjunctive branch and bound, as for job shops. Items enter one by one, each into some block, and
 * lie as low as the decisions so far allow. Where two pieces collide, either the one or the other
 * is made to lie above. It is slow, but exact under gaps, clocks and blocks, where a skyline is
 * not. */
#include "pack/greedy.h"
#include "pack/search/lane.h"

#include <string.h>

enum { MOST_PIECES = 128, MOST_DEPTH = 512 };

typedef struct stacking {
    const rg_piece *below, *above;
} stacking;

typedef struct brancher {
    rg_lane *lane;
    const rg_instance *instance;
    rg_piece *pieces;       /* in the order in which their items enter */
    uint32_t *piece_counts; /* once so many items have entered */
    const uint32_t *order;
    uint32_t *blocks;
    int64_t *offsets; /* a row for each depth */
    stacking *decided;
    uint64_t last_tick;
    bool complete; /* no branch was left out */
} brancher;

typedef struct position {
    uint32_t depth, entered, block_count, decided_count;
} position;

static int64_t *offsets_at(const brancher *search, position at) {
    return search->offsets + (size_t)at.depth * search->instance->count;
}

static bool spend(brancher *search, uint64_t ticks) {
    rg_meter *meter = &search->lane->context.meter;
    search->complete &= rg_spend(meter, ticks) && meter->ticks < search->last_tick;
    return search->complete;
}

/* The least offset of the upper piece's item at which it clears the lower piece. */
static int64_t clearing_offset(const rg_instance *instance, const int64_t *offsets, stacking pair) {
    int64_t end = offsets[pair.below->item] + pair.below->end;
    if (rg_is_linear(instance, pair.below->item) != rg_is_linear(instance, pair.above->item))
        end = rg_align_up(end, instance->granularity);
    return end - pair.above->begin;
}

/* Raises items until all decisions hold. False if that moves a pin or cannot beat the best. */
static bool settle(brancher *search, position at) {
    const rg_instance *instance = search->instance;
    int64_t *offsets = offsets_at(search, at), limit = search->lane->best.peak - 1;
    if (instance->block_size)
        limit = RG_MIN(limit, instance->block_size);
    for (uint32_t pass = 0, changed = 1; changed; pass++) {
        /* Without partial pieces, only a cycle takes this long. */
        if (!spend(search, 6 * (uint64_t)at.decided_count) ||
            (pass > at.entered && !instance->pieces))
            return false;
        changed = 0;
        for (uint32_t d = at.decided_count; d--;) {
            uint32_t i = search->decided[d].above->item;
            int64_t least = clearing_offset(instance, offsets, search->decided[d]);
            if (least <= offsets[i])
                continue;
            offsets[i] = rg_align_up(least, instance->items[i].alignment);
            if (rg_is_pinned(instance, i) || offsets[i] + instance->items[i].size > limit)
                return false;
            changed = 1;
        }
    }
    return true;
}

static int64_t peak_so_far(const brancher *search, position at) {
    int64_t *tops = search->lane->block_tops, peak = 0;
    memset(tops, 0, at.block_count * sizeof *tops);
    for (uint32_t k = 0; k < at.entered; k++) {
        uint32_t i = search->order[k];
        int64_t top = offsets_at(search, at)[i] + search->instance->items[i].size;
        peak += RG_MAX(top - tops[search->blocks[i]], 0);
        tops[search->blocks[i]] = RG_MAX(tops[search->blocks[i]], top);
    }
    return peak;
}

/* The colliding pair that is dearest to part, the cheaper way round first. */
static bool find_collision(brancher *search, position at, stacking *found) {
    const rg_instance *instance = search->instance;
    const int64_t *offsets = offsets_at(search, at);
    const rg_piece *end = search->pieces + search->piece_counts[at.entered];
    int64_t dearest = -1;
    for (const rg_piece *a = search->pieces; a < end; a++)
        for (const rg_piece *b = a + 1; b < end; b++) {
            if (a->item == b->item || search->blocks[a->item] != search->blocks[b->item] ||
                !rg_pieces_coexist(instance->problem, a, b))
                continue;
            int64_t b_lifted = clearing_offset(instance, offsets, (stacking){a, b});
            int64_t a_lifted = clearing_offset(instance, offsets, (stacking){b, a});
            if (b_lifted <= offsets[b->item] || a_lifted <= offsets[a->item])
                continue;
            a_lifted += instance->items[a->item].size;
            b_lifted += instance->items[b->item].size;
            if (RG_MIN(a_lifted, b_lifted) > dearest) {
                dearest = RG_MIN(a_lifted, b_lifted);
                *found = b_lifted <= a_lifted ? (stacking){a, b} : (stacking){b, a};
            }
        }
    spend(search, 50 + 3 * (uint64_t)(end - search->pieces) * (uint64_t)(end - search->pieces));
    return dearest >= 0;
}

static void explore(brancher *search, position at);

static void stack_both_ways(brancher *search, position at, stacking pair) {
    position next = {at.depth + 1, at.entered, at.block_count, at.decided_count + 1};
    for (int way = 0; way < 2; way++) {
        search->decided[at.decided_count] = way ? (stacking){pair.above, pair.below} : pair;
        memcpy(offsets_at(search, next), offsets_at(search, at),
               search->instance->count * sizeof(int64_t));
        if (settle(search, next))
            explore(search, next);
    }
}

static void enter_next_item(brancher *search, position at) {
    uint32_t item = search->order[at.entered];
    bool is_free = search->instance->block_size && !rg_is_pinned(search->instance, item);
    for (uint32_t block = 0; block <= (is_free ? at.block_count : 0); block++) {
        search->blocks[item] = block;
        explore(search, (position){at.depth, at.entered + 1, RG_MAX(at.block_count, block + 1),
                                   at.decided_count});
    }
}

static void explore(brancher *search, position at) {
    rg_lane *lane = search->lane;
    search->complete &= at.depth + 1 < MOST_DEPTH && lane->best.peak > rg_lane_goal(lane);
    if (!search->complete || peak_so_far(search, at) >= lane->best.peak)
        return;
    stacking pair;
    if (find_collision(search, at, &pair)) {
        stack_both_ways(search, at, pair);
    } else if (at.entered < search->instance->count) {
        enter_next_item(search, at);
    } else {
        for (uint32_t i = 0; i < search->instance->count; i++)
            lane->trial[i] =
                search->blocks[i] * search->instance->block_stride + offsets_at(search, at)[i];
        rg_lane_offer(lane);
    }
}

static bool prepare(brancher *search) {
    const rg_instance *instance = search->instance;
    rg_context *context = &search->lane->context;
    uint32_t count = instance->count;
    const uint32_t *by_size = rg_checked(context, rg_size_order(instance, context->arena));
    search->pieces = RG_SCRATCH(context, rg_piece, MOST_PIECES);
    search->piece_counts = RG_SCRATCH_ZEROED(context, uint32_t, count + 1);
    search->blocks = RG_SCRATCH(context, uint32_t, count);
    search->offsets = RG_SCRATCH(context, int64_t, (size_t)MOST_DEPTH * count);
    search->decided = RG_SCRATCH(context, stacking, MOST_DEPTH);
    if (context->out_of_memory ||
        !(search->order = rg_checked(context, rg_pins_first(instance, by_size, context->arena))))
        return false;
    for (uint32_t k = 0; k < count; k++) {
        uint32_t i = search->order[k], piece_count;
        rg_piece whole;
        const rg_piece *pieces = rg_pieces_of(instance, i, &whole, &piece_count);
        memcpy(search->pieces + search->piece_counts[k], pieces, piece_count * sizeof whole);
        search->piece_counts[k + 1] = search->piece_counts[k] + piece_count;
        search->offsets[i] = rg_is_pinned(instance, i) ? instance->pinned[i] : 0;
    }
    return true;
}

void rg_branch_on_pairs(rg_lane *lane, uint64_t ticks) {
    const rg_instance *instance = lane->instance;
    if (instance->count > MOST_PIECES ||
        (instance->pieces && instance->piece_starts[instance->count] > MOST_PIECES))
        return;
    rg_arena_mark mark = rg_arena_here(lane->context.arena);
    brancher search = {lane, instance, .last_tick = lane->context.meter.ticks + ticks,
                       .complete = true};
    if (prepare(&search)) {
        explore(&search, (position){0});
        if (search.complete)
            lane->best.proven_bound = lane->best.peak;
    }
    rg_arena_rewind(lane->context.arena, mark);
}
