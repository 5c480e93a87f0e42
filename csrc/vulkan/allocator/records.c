/* The table of allocations: handles, freeing now or later, and flushing. */
#include "vulkan/allocator/state.h"

#include <inttypes.h>

bool rg_reserve_records(rg_allocator *self, uint32_t count) {
    for (uint32_t at = self->unused_record; at != RG_NONE && count > 0; at = self->records[at].next)
        count--;
    return RG_RESERVE(&self->desc.host, self->records, self->record_capacity,
                      (size_t)self->record_count + count);
}

uint32_t rg_new_record(rg_allocator *self, const rg_record *contents) {
    uint32_t index = self->unused_record;
    if (index == RG_NONE)
        index = self->record_count++;
    else
        self->unused_record = self->records[index].next;
    rg_record *record = &self->records[index];
    *record = *contents;
    record->target.block = RG_NONE;
    record->serial = ++self->serial;
    return index;
}

rg_status rg_find_record(rg_allocator *self, rg_allocation allocation, rg_record **record,
                         rg_error *error) {
    uint32_t index = (uint32_t)allocation - 1;
    if (index >= self->record_count || self->records[index].state != RG_RECORD_LIVE ||
        self->records[index].serial != allocation >> 32)
        return RG_FAIL(
            error, RG_ERROR_INVALID_ARGUMENT,
            "the allocation is not live: it was freed already, or is another allocator's");
    *record = &self->records[index];
    return RG_OK;
}

void rg_count_record(rg_allocator *self, const rg_record *record, int sign) {
    rg_block *block = &self->blocks[record->place.block];
    rg_heap_budget *heap = &self->heaps[rg_pool_heap(self, block->pool)];
    block->used_bytes += sign * record->need.size;
    heap->used_bytes += sign * record->need.size;
    block->allocations += (uint32_t)sign;
    heap->allocations += (uint32_t)sign;
}

void rg_retire_record(rg_allocator *self, uint32_t index, rg_record_state state, uint64_t ticket) {
    rg_record *record = &self->records[index];
    record->state = state;
    record->ticket = ticket;
    record->next = self->retired;
    self->retired = index;
}

void rg_destroy_record(rg_allocator *self, uint32_t index) {
    rg_record *record = &self->records[index];
    rg_destroy_object(self, record->object);
    rg_release_place(self, record->place);
    rg_free(&self->desc.host, record->name);
    rg_free(&self->desc.host, record->recipe);
    *record = (rg_record){.next = self->unused_record, .target.block = RG_NONE};
    self->unused_record = index;
}

rg_allocation_info rg_describe_record(const rg_allocator *self, uint32_t index) {
    const rg_record *record = &self->records[index];
    const rg_block *block = &self->blocks[record->place.block];
    return (rg_allocation_info){
        .allocation = (uint64_t)record->serial << 32 | (index + 1),
        .memory = block->memory,
        .buffer = record->object.buffer,
        .image = record->object.image,
        .mapped = block->mapped ? block->mapped + record->place.offset : NULL,
        .name = record->name ? record->name : "",
        .offset = record->place.offset,
        .size = record->need.size,
        .block = record->place.block,
        .memory_type = rg_pool_type(block->pool),
        .version = record->version,
        .intent = (uint8_t)record->intent,
        .tiling = (uint8_t)record->need.tiling,
        .movable = rg_can_move(self, record),
    };
}

rg_status rg_allocator_get_info(rg_allocator *allocator, rg_allocation allocation,
                                rg_allocation_info *info, rg_error *error) {
    rg_record *record;
    rg_mutex_lock(&allocator->lock);
    rg_status status = rg_find_record(allocator, allocation, &record, error);
    *info = status == RG_OK ? rg_describe_record(allocator, (uint32_t)(record - allocator->records))
                            : (rg_allocation_info){0};
    rg_unlock_and_report(allocator);
    return status;
}

rg_status rg_allocator_free_after(rg_allocator *allocator, rg_allocation allocation,
                                  uint64_t ticket, rg_error *error) {
    if (allocation == 0)
        return RG_OK;
    rg_record *record;
    rg_mutex_lock(&allocator->lock);
    rg_status status = rg_find_record(allocator, allocation, &record, error);
    if (status == RG_OK) {
        uint32_t index = (uint32_t)(record - allocator->records);
        rg_drop_target(allocator, record);
        rg_count_record(allocator, record, -1);
        /* A move in flight is still writing to it. */
        ticket = RG_MAX(ticket, record->ticket);
        if (ticket > 0)
            rg_retire_record(allocator, index, RG_RECORD_FREED, ticket);
        else
            rg_destroy_record(allocator, index);
    }
    rg_unlock_and_report(allocator);
    return status;
}

rg_status rg_allocator_free(rg_allocator *allocator, rg_allocation allocation, rg_error *error) {
    return rg_allocator_free_after(allocator, allocation, 0, error);
}

void rg_allocator_collect(rg_allocator *allocator, uint64_t completed) {
    rg_mutex_lock(&allocator->lock);
    for (uint32_t *link = &allocator->retired; *link != RG_NONE;) {
        uint32_t index = *link;
        rg_record *record = &allocator->records[index];
        if (record->ticket > completed) {
            link = &record->next;
            continue;
        }
        if (record->state == RG_RECORD_VACATED) {
            allocator->pools[allocator->blocks[record->place.block].pool].moving--;
            if (allocator->records[record->successor].state == RG_RECORD_LIVE)
                allocator->records[record->successor].ticket = 0;
        }
        *link = record->next;
        rg_destroy_record(allocator, index);
    }
    rg_unlock_and_report(allocator);
}

static rg_status synchronize(rg_allocator *self, rg_allocation allocation, int64_t offset,
                             int64_t size, bool flush, rg_error *error) {
    rg_record *record;
    RG_TRY(rg_find_record(self, allocation, &record, error));
    const rg_block *block = &self->blocks[record->place.block];
    if (!block->mapped)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the allocation is not mapped; only upload, readback and dynamic memory is");
    if (offset < 0 || offset > record->need.size || size < -1 || size > record->need.size - offset)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "%" PRId64 " bytes at offset %" PRId64
                       " are not within the allocation's %" PRId64,
                       size, offset, record->need.size);
    if (size == -1)
        size = record->need.size - offset;
    if (size == 0 || !rg_pool_needs_flush(self, block->pool))
        return RG_OK;
    int64_t atom = self->profile.atom_size, start = record->place.offset + offset;
    int64_t end = RG_MIN(rg_align_up(start + size, atom), block->size);
    start &= -atom;
    VkMappedMemoryRange range = {.sType = VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE,
                                 .memory = block->memory,
                                 .offset = (VkDeviceSize)start,
                                 .size = (VkDeviceSize)(end - start)};
    if (flush)
        return rg_allocator_check(self->vk.FlushMappedMemoryRanges(self->desc.device, 1, &range),
                                  "vkFlushMappedMemoryRanges", error);
    return rg_allocator_check(self->vk.InvalidateMappedMemoryRanges(self->desc.device, 1, &range),
                              "vkInvalidateMappedMemoryRanges", error);
}

rg_status rg_allocator_flush(rg_allocator *allocator, rg_allocation allocation, int64_t offset,
                             int64_t size, rg_error *error) {
    rg_mutex_lock(&allocator->lock);
    rg_status status = synchronize(allocator, allocation, offset, size, true, error);
    rg_unlock_and_report(allocator);
    return status;
}

rg_status rg_allocator_invalidate(rg_allocator *allocator, rg_allocation allocation, int64_t offset,
                                  int64_t size, rg_error *error) {
    rg_mutex_lock(&allocator->lock);
    rg_status status = synchronize(allocator, allocation, offset, size, false, error);
    rg_unlock_and_report(allocator);
    return status;
}
