/* Checks a finished layout. It sweeps over time and compares each piece with its two neighbours in
 * memory, which no placer does. */
#include "pack/check.h"

#include "base/error.h"
#include "pack/sort.h"

#include <inttypes.h>

typedef struct checker {
    const rg_pack_problem *problem;
    const uint32_t *blocks;
    rg_piece *pieces; /* with offsets added, by block and then by first byte */
    uint32_t count;
    rg_status failure;
    rg_error *error;
} checker;

static uint32_t block_of(const checker *check, const rg_piece *piece) {
    return check->blocks ? check->blocks[piece->item] : 0;
}

static bool share_a_page(const checker *check, const rg_piece *low, const rg_piece *high) {
    int64_t page = RG_MAX(check->problem->granularity, 1);
    return block_of(check, low) == block_of(check, high) &&
           (low->end - 1) / page >= high->begin / page;
}

/* For two pieces that are alive together. */
static rg_status check_pair(const checker *check, const rg_piece *low, const rg_piece *high) {
    const rg_pack_problem *problem = check->problem;
    if (!share_a_page(check, low, high))
        return RG_OK;
    bool overlap = low->end > high->begin;
    if (!overlap &&
        (!problem->linear || !problem->linear[low->item] == !problem->linear[high->item]))
        return RG_OK;
    rg_error_set(check->error, check->failure,
                 "%s (bytes %" PRId64 " to %" PRId64 ") and %s (bytes %" PRId64 " to %" PRId64
                 ") are alive together and ",
                 rg_name_item(problem, low->item).text, low->begin, low->end,
                 rg_name_item(problem, high->item).text, high->begin, high->end);
    if (overlap)
        rg_error_append(check->error, "overlap");
    else
        rg_error_append(check->error,
                        "share a page of %" PRId64 " bytes, though only one is linear",
                        problem->granularity);
    if (check->failure == RG_ERROR_CONSTRAINT)
        rg_error_append(check->error, "; move or remove one of the two pins");
    return check->failure;
}

/* The live pieces, as a binary tree of flags over their ranks in memory. */
typedef struct live_set {
    uint8_t *flags;
    uint32_t leaf_count;
} live_set;

static void set_live(live_set *set, uint32_t rank, bool live) {
    uint32_t node = set->leaf_count + rank;
    set->flags[node] = live;
    for (node /= 2; node; node /= 2)
        set->flags[node] = set->flags[2 * node] | set->flags[2 * node + 1];
}

static uint32_t live_neighbour(const live_set *set, uint32_t rank, bool above) {
    uint32_t node = set->leaf_count + rank;
    while (node > 1 && (node % 2 == above || !set->flags[node ^ 1]))
        node /= 2;
    if (node == 1)
        return RG_NONE;
    for (node ^= 1; node < set->leaf_count;) {
        uint32_t nearer = 2 * node + !above;
        node = set->flags[nearer] ? nearer : nearer ^ 1;
    }
    return node - set->leaf_count;
}

static rg_status check_by_sweep(const checker *check, rg_arena *arena) {
    live_set set = {.leaf_count = 1};
    while (set.leaf_count < check->count)
        set.leaf_count *= 2;
    size_t event_count = 2 * (size_t)check->count;
    set.flags = RG_NEW_ZEROED(arena, uint8_t, 2 * (size_t)set.leaf_count);
    rg_span *events = RG_NEW(arena, rg_span, 2 * event_count);
    if (!set.flags || !events)
        return RG_OUT_OF_MEMORY(check->error);
    for (uint32_t rank = 0; rank < check->count; rank++) {
        events[2 * rank] = (rg_span){2 * (int64_t)check->pieces[rank].lower + 1, rank};
        events[2 * rank + 1] = (rg_span){2 * (int64_t)check->pieces[rank].upper, rank};
    }
    events = rg_sort_spans(events, events + event_count, event_count);
    for (size_t e = 0; e < event_count; e++) {
        uint32_t rank = (uint32_t)events[e].end;
        bool starts = events[e].begin % 2;
        set_live(&set, rank, starts);
        if (!starts)
            continue;
        uint32_t below = live_neighbour(&set, rank, false),
                 above = live_neighbour(&set, rank, true);
        if (below != RG_NONE)
            RG_TRY(check_pair(check, &check->pieces[below], &check->pieces[rank]));
        if (above != RG_NONE)
            RG_TRY(check_pair(check, &check->pieces[rank], &check->pieces[above]));
    }
    return RG_OK;
}

/* With clocks there is no one line of time to sweep. */
static rg_status check_by_pairs(const checker *check) {
    const rg_piece *end = check->pieces + check->count;
    for (const rg_piece *low = check->pieces; low < end; low++)
        for (const rg_piece *high = low + 1;
             high < end && (high->begin < low->end ? block_of(check, low) == block_of(check, high)
                                                   : share_a_page(check, low, high));
             high++)
            if (rg_pieces_coexist(check->problem, low, high))
                RG_TRY(check_pair(check, low, high));
    return RG_OK;
}

/* Items with a negative offset are left out. */
static rg_status check_collisions(checker *check, const rg_instance *instance,
                                  const int64_t *offsets, rg_arena *arena) {
    uint32_t most = instance->pieces ? instance->piece_starts[instance->count] : instance->count;
    rg_piece *placed = RG_NEW(arena, rg_piece, most);
    int64_t *keys = RG_NEW(arena, int64_t, most);
    uint32_t *order = rg_all_indices(arena, most);
    check->pieces = RG_NEW(arena, rg_piece, most);
    if (!placed || !keys || !order || !check->pieces)
        return RG_OUT_OF_MEMORY(check->error);
    uint32_t count = 0;
    for (uint32_t i = 0; i < instance->count; i++) {
        rg_piece whole;
        uint32_t piece_count;
        const rg_piece *pieces = rg_pieces_of(instance, i, &whole, &piece_count);
        for (uint32_t p = 0; offsets[i] >= 0 && p < piece_count; p++, count++) {
            placed[count] = pieces[p];
            placed[count].end += offsets[i];
            keys[count] = placed[count].begin += offsets[i];
        }
    }
    if (!rg_sort_indices(arena, order, count, keys, RG_RISING))
        return RG_OUT_OF_MEMORY(check->error);
    for (uint32_t p = 0; p < count; p++)
        keys[p] = block_of(check, &placed[p]);
    if (!rg_sort_indices(arena, order, count, keys, RG_RISING))
        return RG_OUT_OF_MEMORY(check->error);
    for (uint32_t p = 0; p < count; p++)
        check->pieces[p] = placed[order[p]];
    check->count = count;
    return check->problem->timeline_count ? check_by_pairs(check) : check_by_sweep(check, arena);
}

rg_status rg_check_pins(const rg_instance *instance, rg_arena *arena, rg_error *error) {
    if (!instance->pinned)
        return RG_OK;
    checker check = {.problem = instance->problem, .failure = RG_ERROR_CONSTRAINT, .error = error};
    rg_arena_mark mark = rg_arena_here(arena);
    rg_status status = check_collisions(&check, instance, instance->pinned, arena);
    rg_arena_rewind(arena, mark);
    return status;
}

static const char *fault_of(const rg_instance *instance, uint32_t i, int64_t offset,
                            uint32_t block) {
    int64_t end, block_size = instance->problem->max_block_size;
    if (offset < 0)
        return "is negative";
    if (!RG_CHECKED_ADD(offset, instance->items[i].size, &end))
        return "puts its end past 63 bits";
    if (offset % instance->items[i].alignment)
        return "is not a multiple of its alignment";
    if (rg_is_pinned(instance, i) && (block || offset != instance->pinned[i]))
        return "is not where it is pinned";
    return block_size && end > block_size ? "puts its end past the maximum block size" : NULL;
}

rg_status rg_check_layout(const rg_instance *instance, const int64_t *offsets,
                          const uint32_t *blocks, rg_arena *arena, rg_error *error) {
    if (instance->count && !offsets)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "offsets must not be null");
    for (uint32_t i = 0; i < instance->count; i++) {
        const char *fault = fault_of(instance, i, offsets[i], blocks ? blocks[i] : 0);
        if (fault)
            return RG_FAIL(error, RG_ERROR_UNSAFE_PLAN, "%s: the offset %" PRId64 " %s",
                           rg_name_item(instance->problem, i).text, offsets[i], fault);
    }
    checker check = {instance->problem, blocks, .failure = RG_ERROR_UNSAFE_PLAN, .error = error};
    rg_arena_mark mark = rg_arena_here(arena);
    rg_status status = check_collisions(&check, instance, offsets, arena);
    rg_arena_rewind(arena, mark);
    return status;
}

rg_status rg_pack_check(const rg_host_allocator *host, const rg_pack_problem *problem,
                        const int64_t *offsets, const uint32_t *blocks, rg_error *error) {
    rg_arena arena = rg_arena_make(host);
    rg_instance instance;
    rg_status status = rg_instance_make(&instance, problem, &arena, error);
    if (status == RG_OK)
        status = rg_check_layout(&instance, offsets, blocks, &arena, error);
    rg_arena_destroy(&arena);
    return status;
}
