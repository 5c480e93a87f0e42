/* Blocks of device memory: how large to make them, taking them from Vulkan and giving them back. */
#include "vulkan/allocator/state.h"

#define MIB (INT64_C(1) << 20)

/* A pool's last block is half empty on average. At a thirty-second of the pool, it costs at most 3%
 * of a large one, while the number of blocks grows only with the logarithm. */
int64_t rg_usual_block_size(const rg_allocator *self, uint32_t pool) {
    int64_t size = self->desc.block_size;
    if (size == 0) {
        uint32_t heap = rg_pool_heap(self, pool);
        int64_t room = self->heaps[heap].size;
        if (self->heaps[heap].cap >= 0)
            room = RG_MIN(room, self->heaps[heap].cap);
        if (self->total_cap >= 0)
            room = RG_MIN(room, self->total_cap);
        int64_t least =
            room > 2048 * MIB ? 64 * MIB : RG_MIN(32 * MIB, RG_MAX(room / 8 & -MIB, MIB));
        size = RG_MIN(RG_MAX(self->pools[pool].bytes / 32 & -MIB, least), 256 * MIB);
    }
    return RG_MIN(size, rg_largest_allocation(&self->profile, rg_pool_type(pool)));
}

static rg_status allocate_memory(const rg_allocator *self, const rg_block_request *request,
                                 rg_block *block, rg_error *error) {
    VkMemoryDedicatedAllocateInfo dedicated = {.sType =
                                                   VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                               .image = request->dedicated.image,
                                               .buffer = request->dedicated.buffer};
    VkMemoryAllocateFlagsInfo addressable = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                             .pNext = block->dedicated ? &dedicated : NULL,
                                             .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                 .pNext = self->desc.buffer_device_address ? &addressable
                                                                           : addressable.pNext,
                                 .allocationSize = (VkDeviceSize)request->size,
                                 .memoryTypeIndex = rg_pool_type(request->pool)};
    VkDevice device = self->desc.device;
    RG_TRY(rg_allocator_check(self->vk.AllocateMemory(device, &info, NULL, &block->memory),
                              "vkAllocateMemory", error));
    if (!rg_pool_is_mapped(request->pool))
        return RG_OK;
    void *mapped = NULL;
    VkResult result = self->vk.MapMemory(device, block->memory, 0, VK_WHOLE_SIZE, 0, &mapped);
    if (result != VK_SUCCESS)
        self->vk.FreeMemory(device, block->memory, NULL);
    block->mapped = mapped;
    return rg_allocator_check(result, "vkMapMemory", error);
}

/* The link in a pool's list that leads to `block`; for RG_NONE, the end of the list. */
static uint32_t *link_to(rg_allocator *self, uint32_t pool, uint32_t block) {
    uint32_t *link = &self->pools[pool].first;
    while (*link != block)
        link = &self->blocks[*link].next;
    return link;
}

static void count_block(rg_allocator *self, const rg_block *block, int sign) {
    rg_heap_budget *heap = &self->heaps[rg_pool_heap(self, block->pool)];
    heap->block_bytes += sign * block->size;
    heap->blocks += (uint32_t)sign;
    self->live_blocks += (uint32_t)sign;
    if (block->ranges)
        self->pools[block->pool].bytes += sign * block->size;
    rg_refresh_budget(self);
}

rg_status rg_open_block(rg_allocator *self, const rg_block_request *request, uint32_t *block,
                        rg_error *error) {
    if (self->live_blocks >= self->profile.max_allocations)
        return RG_FAIL(error, RG_ERROR_OUT_OF_DEVICE_MEMORY,
                       "the device allows only %u allocations; ask for fewer blocks of their own",
                       self->profile.max_allocations);
    rg_refresh_budget(self);
    RG_TRY(rg_check_headroom(self, rg_pool_heap(self, request->pool), request->size,
                             request->within_budget, error));
    if (self->unused_block == RG_NONE &&
        !RG_RESERVE(&self->desc.host, self->blocks, self->block_capacity, self->block_count + 1))
        return RG_OUT_OF_MEMORY(error);
    rg_block opened = {.ranges = request->ranges,
                       .size = request->size,
                       .pool = request->pool,
                       .next = RG_NONE,
                       .dedicated = request->dedicated.buffer || request->dedicated.image};
    RG_TRY(allocate_memory(self, request, &opened, error));
    if (self->unused_block == RG_NONE) {
        *block = self->block_count++;
    } else {
        *block = self->unused_block;
        self->unused_block = self->blocks[*block].next;
    }
    self->blocks[*block] = opened;
    if (opened.ranges)
        *link_to(self, opened.pool, RG_NONE) = *block;
    count_block(self, &opened, 1);
    return RG_OK;
}

void rg_close_block(rg_allocator *self, uint32_t block) {
    rg_block *closed = &self->blocks[block];
    if (closed->ranges)
        *link_to(self, closed->pool, block) = closed->next;
    self->vk.FreeMemory(self->desc.device, closed->memory, NULL);
    count_block(self, closed, -1);
    rg_suballocator_destroy(closed->ranges);
    *closed = (rg_block){.next = self->unused_block};
    self->unused_block = block;
}

bool rg_close_empty_blocks(rg_allocator *self) {
    uint32_t before = self->live_blocks;
    for (uint32_t block = 0; block < self->block_count; block++)
        if (self->blocks[block].memory && self->blocks[block].holds == 0)
            rg_close_block(self, block);
    return self->live_blocks < before;
}

rg_status rg_take_place(rg_allocator *self, uint32_t block, rg_need need, bool thorough,
                        rg_place *place) {
    rg_block *from = &self->blocks[block];
    if (from->draining || need.size > from->size - from->used_bytes)
        return RG_ERROR_BUDGET;
    rg_suballocation range;
    RG_TRY(rg_suballocator_try(from->ranges, need.size, need.alignment, need.tiling, thorough,
                               &range));
    from->holds++;
    *place = (rg_place){range.offset, range.handle, block};
    return RG_OK;
}

/* A pool keeps one empty block, so that a size that comes and goes does not reach the driver. */
static bool worth_keeping(const rg_allocator *self, uint32_t block) {
    const rg_block *empty = &self->blocks[block];
    if (!empty->ranges || empty->draining ||
        self->heaps_past_threshold >> rg_pool_heap(self, empty->pool) & 1)
        return false;
    for (uint32_t at = self->pools[empty->pool].first; at != RG_NONE; at = self->blocks[at].next)
        if (at != block && self->blocks[at].holds == 0)
            return false;
    return true;
}

void rg_release_place(rg_allocator *self, rg_place place) {
    rg_block *block = &self->blocks[place.block];
    if (block->ranges)
        rg_suballocator_free(block->ranges, place.handle, NULL);
    if (--block->holds == 0 && !worth_keeping(self, place.block))
        rg_close_block(self, place.block);
}

void rg_allocator_trim(rg_allocator *allocator) {
    rg_mutex_lock(&allocator->lock);
    rg_abandon_moves(allocator, RG_NONE);
    rg_close_empty_blocks(allocator);
    rg_unlock_and_report(allocator);
}
