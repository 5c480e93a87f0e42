/* Chooses what defragmentation moves where, a round at a time in each pool.
 *
 * A round empties about a block's worth of the sparsest blocks. Their contents fill the holes of
 * the others, and what fits nowhere is packed into one new block of just the size needed. So every
 * round lowers the bytes held or the number of blocks, and raises neither.
 *
 * With no memory for that new block, a round instead spills what it can from one block into fuller
 * ones, which opens larger holes for later rounds. Spills only go uphill, so they end too. */
#include "vulkan/allocator/state.h"

#include <stdlib.h>

typedef struct candidate {
    int64_t size, used_bytes;
    uint32_t block;
    bool fixed; /* holds something that cannot move */
} candidate;

typedef struct round_state {
    rg_allocator *allocator;
    uint32_t pool;
    candidate *blocks; /* those that can be emptied, the most worthwhile first; then the fixed */
    uint32_t block_count, movable_count;
    rg_record **records; /* the contents of the blocks being emptied */
    uint32_t record_count;
} round_state;

static int compare(double a, double b) {
    return (a > b) - (a < b);
}

static int by_rising_use(const void *first, const void *second) {
    const candidate *a = first, *b = second;
    int order = compare(a->fixed, b->fixed);
    order = order ? order : compare((double)a->used_bytes, (double)b->used_bytes);
    return order ? order : compare(a->block, b->block);
}

static int by_falling_size(const void *first, const void *second) {
    const rg_record *a = *(rg_record *const *)first, *b = *(rg_record *const *)second;
    int order = compare((double)b->need.size, (double)a->need.size);
    return order ? order : (a > b) - (a < b);
}

/* Packed in this order, little goes to padding. */
static int by_tiling_and_alignment(const void *first, const void *second) {
    const rg_record *a = *(rg_record *const *)first, *b = *(rg_record *const *)second;
    int order = compare(b->need.tiling, a->need.tiling);
    order = order ? order : compare((double)b->need.alignment, (double)a->need.alignment);
    return order ? order : by_falling_size(first, second);
}

void rg_drop_target(rg_allocator *self, rg_record *record) {
    if (record->target.block == RG_NONE)
        return;
    self->pools[self->blocks[record->target.block].pool].planned--;
    rg_release_place(self, record->target);
    record->target.block = RG_NONE;
}

bool rg_abandon_moves(rg_allocator *self, uint32_t pool) {
    bool any = false, planned = false;
    for (uint32_t each = 0; each < RG_POOL_COUNT; each++) {
        if (pool != RG_NONE && pool != each)
            continue;
        planned |= self->pools[each].planned > 0;
        /* A block whose last move is in flight is as good as gone, and stays closed. */
        for (uint32_t at = self->pools[each].first; at != RG_NONE; at = self->blocks[at].next) {
            rg_block *block = &self->blocks[at];
            if (block->draining && block->allocations > 0) {
                block->draining = false;
                any = true;
            }
        }
    }
    for (uint32_t i = 0; planned && i < self->record_count; i++) {
        rg_record *record = &self->records[i];
        if (record->target.block != RG_NONE &&
            (pool == RG_NONE || self->blocks[record->target.block].pool == pool))
            rg_drop_target(self, record);
    }
    return any || planned;
}

/* `movable` is zeroed scratch, with a counter for each of the allocator's blocks. */
static void list_blocks(round_state *round, int64_t largest, uint32_t *movable) {
    const rg_allocator *self = round->allocator;
    for (uint32_t i = 0; i < self->record_count; i++) {
        const rg_record *record = &self->records[i];
        if (record->state == RG_RECORD_LIVE && rg_can_move(self, record) &&
            record->need.size <= largest)
            movable[record->place.block]++;
    }
    for (uint32_t at = self->pools[round->pool].first; at != RG_NONE; at = self->blocks[at].next) {
        const rg_block *block = &self->blocks[at];
        bool fixed = movable[at] < block->holds;
        round->blocks[round->block_count++] =
            (candidate){block->size, block->used_bytes, at, fixed};
        round->movable_count += !fixed;
    }
    qsort(round->blocks, round->block_count, sizeof *round->blocks, by_rising_use);
}

/* Sets targets in the blocks from `lowest` on for what the draining blocks hold, and leaves in
 * `records` those that found none. */
static rg_status fill_holes(round_state *round, uint32_t lowest) {
    rg_allocator *self = round->allocator;
    uint32_t count = 0;
    for (uint32_t i = 0; i < self->record_count; i++) {
        rg_record *record = &self->records[i];
        if (record->state == RG_RECORD_LIVE && self->blocks[record->place.block].draining &&
            self->blocks[record->place.block].pool == round->pool)
            round->records[count++] = record;
    }
    qsort((void *)round->records, count, sizeof *round->records, by_falling_size);
    round->record_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        rg_record *record = round->records[i];
        rg_status status = RG_ERROR_BUDGET;
        for (uint32_t at = round->block_count; at-- > lowest && status == RG_ERROR_BUDGET;)
            status =
                rg_take_place(self, round->blocks[at].block, record->need, true, &record->target);
        if (status == RG_OK)
            self->pools[round->pool].planned++;
        else if (status == RG_ERROR_BUDGET)
            round->records[round->record_count++] = record;
        else
            return status;
    }
    return RG_OK;
}

/* Packs `records` into a new block of at most `most` bytes. RG_ERROR_BUDGET if they need more. */
static rg_status pack_rest(round_state *round, int64_t most, rg_error *error) {
    rg_allocator *self = round->allocator;
    most = RG_MIN(most, rg_largest_allocation(&self->profile, rg_pool_type(round->pool)));
    rg_suballocator_desc desc = rg_ranges_desc(self, RG_MAX(most, 1));
    rg_block_request request = {.pool = round->pool, .within_budget = true};
    RG_TRY(rg_suballocator_create(&self->desc.host, &desc, &request.ranges, error));
    qsort((void *)round->records, round->record_count, sizeof *round->records,
          by_tiling_and_alignment);
    rg_status status = most > 0 ? RG_OK : RG_ERROR_BUDGET;
    for (uint32_t i = 0; i < round->record_count && status == RG_OK; i++) {
        rg_record *record = round->records[i];
        rg_suballocation range;
        status = rg_suballocator_allocate(request.ranges, record->need.size, record->need.alignment,
                                          record->need.tiling, &range, error);
        record->target = (rg_place){range.offset, range.handle, RG_NONE};
    }
    uint32_t block = RG_NONE;
    if (status == RG_OK) {
        request.size = rg_suballocator_shrink(request.ranges);
        status = rg_open_block(self, &request, &block, error);
    }
    if (status != RG_OK) {
        rg_suballocator_destroy(request.ranges);
        return status == RG_ERROR_OUT_OF_DEVICE_MEMORY ? RG_ERROR_BUDGET : status;
    }
    for (uint32_t i = 0; i < round->record_count; i++)
        round->records[i]->target.block = block;
    self->blocks[block].holds = round->record_count;
    self->blocks[block].movable = true;
    self->pools[round->pool].planned += round->record_count;
    return RG_OK;
}

/* Plans to empty the next group of wasteful blocks from `*next` on, if that gains anything. */
static rg_status plan_emptying(round_state *round, uint32_t *next, double tolerance,
                               rg_error *error) {
    rg_allocator *self = round->allocator;
    int64_t usual = rg_usual_block_size(self, round->pool), size = 0, used = 0;
    uint32_t count = 0;
    for (; *next < round->movable_count; ++*next) {
        const candidate *block = &round->blocks[*next];
        if (count > 0 && used + block->used_bytes > usual)
            break;
        if (block->size > usual / 2 &&
            (double)(block->size - block->used_bytes) <= tolerance * (double)block->size)
            continue;
        self->blocks[block->block].draining = true;
        size += block->size;
        used += block->used_bytes;
        count++;
    }
    if (count == 0)
        return RG_OK;
    rg_status status = fill_holes(round, 0);
    /* Merging blocks is a gain in itself. Rebuilding one must pay for the copying. */
    if (status == RG_OK && round->record_count > 0)
        status = pack_rest(round, count > 1 ? size : size - 1 - (int64_t)(tolerance * (double)size),
                           error);
    if (status != RG_OK)
        rg_abandon_moves(self, round->pool);
    return status == RG_ERROR_BUDGET ? RG_OK : status;
}

static rg_status plan_round(round_state *round, double tolerance, rg_error *error) {
    rg_allocator *self = round->allocator;
    const rg_pool *pool = &self->pools[round->pool];
    for (uint32_t next = 0; next < round->movable_count && !pool->planned;)
        RG_TRY(plan_emptying(round, &next, tolerance, error));
    int64_t free_bytes = 0;
    for (uint32_t at = 0; at < round->block_count; at++)
        free_bytes += round->blocks[at].size - round->blocks[at].used_bytes;
    for (uint32_t at = 0; at < round->movable_count && !pool->planned; at++) {
        /* No spill can free a block unless all of the free bytes add up to one. */
        if (free_bytes < round->blocks[at].size)
            continue;
        self->blocks[round->blocks[at].block].draining = true;
        RG_TRY(fill_holes(round, at + 1));
        self->blocks[round->blocks[at].block].draining = pool->planned > 0;
    }
    return RG_OK;
}

rg_status rg_plan_moves(rg_allocator *self, uint32_t pool, int64_t largest, double tolerance,
                        rg_error *error) {
    rg_abandon_moves(self, pool);
    int64_t unused = self->pools[pool].bytes;
    for (uint32_t at = self->pools[pool].first; at != RG_NONE; at = self->blocks[at].next)
        unused -= self->blocks[at].used_bytes;
    if ((double)unused <= tolerance * (double)self->pools[pool].bytes)
        return RG_OK;
    const rg_host_allocator *host = &self->desc.host;
    round_state round = {.allocator = self, .pool = pool};
    round.blocks = rg_host_resize(host, NULL, self->block_count, sizeof *round.blocks);
    round.records =
        (rg_record **)rg_host_resize(host, NULL, self->record_count, sizeof *round.records);
    uint32_t *scratch = rg_host_zeroed(host, self->block_count, sizeof *scratch);
    rg_error cause; /* a plan that is tried and dropped must not write to `error` */
    rg_status status = RG_ERROR_OUT_OF_HOST_MEMORY;
    if (round.blocks && round.records && scratch) {
        list_blocks(&round, largest, scratch);
        status = plan_round(&round, tolerance, &cause);
    }
    rg_free(host, round.blocks);
    rg_free(host, (void *)round.records);
    rg_free(host, scratch);
    if (status == RG_OK)
        return RG_OK;
    rg_abandon_moves(self, pool);
    return status == RG_ERROR_OUT_OF_HOST_MEMORY ? RG_OUT_OF_MEMORY(error)
                                                 : RG_FAIL(error, status, "%s", cause.message);
}
