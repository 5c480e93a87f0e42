/* Where an allocation goes: which memory type, and an old block, a new one or one of its own. */
#include "vulkan/allocator/state.h"

#define LARGEST_SHARED_BLOCK (INT64_C(256) << 20)

/* One allocation that cannot move holds down its whole block, so the two kinds share a block only
 * as a last resort. */
static rg_status in_old_block(rg_allocator *self, uint32_t pool, rg_need need, bool movable,
                              bool last_resort, rg_place *place, rg_error *error) {
    rg_status status = RG_ERROR_BUDGET;
    for (uint32_t block = self->pools[pool].first; block != RG_NONE && status == RG_ERROR_BUDGET;
         block = self->blocks[block].next)
        if (last_resort || self->blocks[block].movable == movable || self->blocks[block].holds == 0)
            status = rg_take_place(self, block, need, last_resort, place);
    return status == RG_ERROR_OUT_OF_HOST_MEMORY ? RG_OUT_OF_MEMORY(error) : status;
}

static rg_status in_own_block(rg_allocator *self, const rg_block_request *request, rg_place *place,
                              rg_error *error) {
    *place = (rg_place){0};
    RG_TRY(rg_open_block(self, request, &place->block, error));
    self->blocks[place->block].holds = 1;
    return RG_OK;
}

static rg_status in_block_of_size(rg_allocator *self, rg_block_request request, rg_need need,
                                  rg_place *place, rg_error *error) {
    rg_suballocator_desc desc = rg_ranges_desc(self, request.size);
    RG_TRY(rg_suballocator_create(&self->desc.host, &desc, &request.ranges, error));
    rg_suballocation range;
    rg_status status = rg_suballocator_allocate(request.ranges, need.size, need.alignment,
                                                need.tiling, &range, error);
    if (status == RG_OK)
        status = in_own_block(self, &request, place, error);
    if (status == RG_OK)
        place->handle = range.handle;
    else
        rg_suballocator_destroy(request.ranges);
    return status;
}

/* A large request is often the first of many alike, so its block holds a whole number of them. */
static int64_t fitted_block_size(const rg_allocator *self, uint32_t pool, int64_t usual,
                                 int64_t stride) {
    if (self->desc.block_size || stride < usual / 32 || stride > usual)
        return usual;
    int64_t more = rg_align_up(usual, stride);
    int64_t most =
        RG_MIN(LARGEST_SHARED_BLOCK, rg_largest_allocation(&self->profile, rg_pool_type(pool)));
    return more <= most ? more : more - stride;
}

/* Tries the usual size, then halves it, down to the request's own. */
static rg_status in_new_block(rg_allocator *self, rg_block_request request, rg_need need,
                              uint32_t flags, rg_place *place, rg_error *error) {
    rg_suballocator_desc desc = rg_ranges_desc(self, 0);
    int64_t exact = request.size,
            least = rg_capacity_needed(&desc, need.size, need.alignment, need.tiling);
    request.size = fitted_block_size(self, request.pool, rg_usual_block_size(self, request.pool),
                                     rg_align_up(least, need.alignment));
    if (flags & RG_ALLOCATE_SMALL_BLOCK)
        request.size = RG_MIN(request.size, RG_SMALL_BLOCK_BYTES);
    for (; request.size >= least; request.size /= 2) {
        rg_status status = in_block_of_size(self, request, need, place, error);
        if (!rg_is_shortage(status))
            return status;
    }
    request.size = exact;
    return in_own_block(self, &request, place, error);
}

static rg_status in_pool(rg_allocator *self, const rg_placement *placement, uint32_t pool,
                         bool within_budget, rg_place *place, rg_error *error) {
    rg_need need = placement->need;
    rg_block_request request = {.size = need.size, .pool = pool, .within_budget = within_budget};
    /* Lazily allocated memory is committed a block at a time and never shrinks, so is not shared.
     */
    bool alone = (placement->flags & RG_ALLOCATE_OWN_BLOCK) ||
                 (self->profile.types[rg_pool_type(pool)].flags & RG_MEMORY_LAZILY_ALLOCATED);
    /* A mere preference must not use up the allocations that the device allows. */
    if (alone || (placement->dedicated_optional &&
                  self->live_blocks < self->profile.max_allocations / 4 * 3)) {
        rg_block_request own = request;
        own.dedicated = placement->dedicated;
        rg_status status = in_own_block(self, &own, place, error);
        if (alone || !rg_is_shortage(status))
            return status;
    }
    if (rg_pool_needs_flush(self, pool)) {
        /* A flush touches whole atoms, so neighbours must not share one. */
        need.alignment = RG_MAX(need.alignment, self->profile.atom_size);
        need.size = rg_align_up(need.size, self->profile.atom_size);
    }
    bool movable = placement->flags & RG_ALLOCATE_MOVABLE;
    rg_status status = in_old_block(self, pool, need, movable, false, place, error);
    if (status == RG_ERROR_BUDGET)
        status = in_new_block(self, request, need, placement->flags, place, error);
    if (status == RG_OK)
        self->blocks[place->block].movable = movable;
    if (!rg_is_shortage(status))
        return status;
    rg_status last = in_old_block(self, pool, need, movable, true, place, error);
    return last == RG_ERROR_BUDGET ? status : last;
}

static rg_status in_pool_or_reclaimed(rg_allocator *self, const rg_placement *placement,
                                      uint32_t pool, bool within_budget, rg_place *place,
                                      rg_error *error) {
    rg_status status = in_pool(self, placement, pool, within_budget, place, error);
    if (!rg_is_shortage(status))
        return status;
    bool abandoned = rg_abandon_moves(self, RG_NONE);
    if (rg_close_empty_blocks(self) || abandoned)
        return in_pool(self, placement, pool, within_budget, place, error);
    return status;
}

rg_status rg_find_place(rg_allocator *self, const rg_placement *placement, rg_place *place,
                        rg_error *error) {
    const rg_device_profile *profile = &self->profile;
    uint32_t types[RG_MAX_MEMORY_TYPES];
    uint32_t count = rg_rank_memory_types(profile, placement->intent, placement->type_bits,
                                          placement->need.size, types);
    if (count == 0)
        return rg_choose_memory_type(profile, placement->intent, placement->type_bits,
                                     placement->need.size, types, error);
    /* `error` is written only on failure, and then tells of the best type rather than the last. */
    rg_error best, other;
    best.status = RG_OK;
    /* A worse heap within its budget comes before a better one past it, which would be paged. */
    int rounds = placement->flags & RG_ALLOCATE_WITHIN_BUDGET ? 1 : 2;
    for (int round = 0; round < rounds; round++) {
        for (uint32_t i = 0; i < count; i++) {
            if ((placement->flags & RG_ALLOCATE_NO_FALLBACK) &&
                profile->types[types[i]].heap != profile->types[types[0]].heap)
                continue;
            uint32_t pool = rg_pool_index(types[i], rg_intent_is_mapped(placement->intent));
            rg_error *cause = i == 0 ? &best : &other;
            rg_status status =
                in_pool_or_reclaimed(self, placement, pool, round == 0, place, cause);
            if (status == RG_OK)
                return RG_OK;
            if (!rg_is_shortage(status))
                return RG_FAIL(error, status, "%s", cause->message);
        }
    }
    return RG_FAIL(error, best.status, "%s", best.message);
}
