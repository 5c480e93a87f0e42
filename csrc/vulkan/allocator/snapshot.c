/* Copies the allocator's state into tables, all in one piece of host memory. */
#include "vulkan/allocator/state.h"

#include <stdlib.h>
#include <string.h>

static int by_address(const void *first, const void *second) {
    const rg_allocation_info *a = first, *b = second;
    if (a->block != b->block)
        return a->block < b->block ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static rg_block_info describe_block(const rg_allocator *self, uint32_t index) {
    const rg_block *block = &self->blocks[index];
    rg_block_info info = {.size = block->size,
                          .used_bytes = block->used_bytes,
                          .block = index,
                          .memory_type = rg_pool_type(block->pool),
                          .heap = rg_pool_heap(self, block->pool),
                          .allocations = block->allocations,
                          .own = !block->ranges,
                          .dedicated = block->dedicated,
                          .mapped = block->mapped != NULL};
    if (block->ranges) {
        rg_occupancy occupancy = rg_suballocator_occupancy(block->ranges);
        info.largest_free = RG_MAX(occupancy.largest_hole, block->size - occupancy.top);
    }
    return info;
}

static rg_allocator_tables *copy_state(const rg_allocator *self) {
    /* Each row is smaller than the record or block it comes from, so the sum cannot overflow. */
    size_t live = 0, name_bytes = 0;
    for (uint32_t i = 0; i < self->record_count; i++) {
        if (self->records[i].state == RG_RECORD_LIVE) {
            live++;
            name_bytes += strlen(rg_describe_record(self, i).name) + 1;
        }
    }
    rg_allocator_tables *tables =
        rg_host_zeroed(&self->desc.host, 1,
                       sizeof *tables + self->live_blocks * sizeof(rg_block_info) +
                           live * sizeof(rg_allocation_info) + name_bytes);
    if (!tables)
        return NULL;
    rg_block_info *blocks = (rg_block_info *)(tables + 1);
    rg_allocation_info *allocations = (rg_allocation_info *)(blocks + self->live_blocks);
    char *names = (char *)(allocations + live);
    for (uint32_t i = 0; i < self->block_count; i++)
        if (self->blocks[i].memory)
            blocks[tables->block_count++] = describe_block(self, i);
    for (uint32_t i = 0; i < self->record_count; i++) {
        if (self->records[i].state != RG_RECORD_LIVE)
            continue;
        rg_allocation_info info = rg_describe_record(self, i);
        size_t bytes = strlen(info.name) + 1;
        info.name = memcpy(names, info.name, bytes);
        names += bytes;
        allocations[tables->allocation_count++] = info;
    }
    qsort(allocations, live, sizeof *allocations, by_address);
    tables->blocks = blocks;
    tables->allocations = allocations;
    return tables;
}

rg_status rg_allocator_snapshot(rg_allocator *allocator, rg_allocator_tables **tables,
                                rg_error *error) {
    rg_mutex_lock(&allocator->lock);
    *tables = copy_state(allocator);
    rg_unlock_and_report(allocator);
    return *tables ? RG_OK : RG_OUT_OF_MEMORY(error);
}
