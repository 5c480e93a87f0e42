/* How much of each heap is in use, how much may be, and telling the user when the two draw near. */
#include "vulkan/allocator/state.h"

#include <inttypes.h>
#include <string.h>

static bool past_threshold(const rg_allocator *self, const rg_heap_budget *heap, int64_t total) {
    double share = self->threshold;
    return (double)heap->usage > share * (double)heap->budget ||
           (heap->cap >= 0 && (double)heap->block_bytes > share * (double)heap->cap) ||
           (self->total_cap >= 0 && heap->block_bytes > 0 &&
            (double)total > share * (double)self->total_cap);
}

static int64_t total_block_bytes(const rg_allocator *self) {
    int64_t total = 0;
    for (uint32_t i = 0; i < self->profile.heap_count; i++)
        total += self->heaps[i].block_bytes;
    return total;
}

void rg_refresh_budget(rg_allocator *self) {
    VkPhysicalDeviceMemoryBudgetPropertiesEXT driver = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    if (self->desc.memory_budget) {
        VkPhysicalDeviceMemoryProperties2 query = {
            .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &driver};
        self->vk.GetPhysicalDeviceMemoryProperties2(self->desc.physical_device, &query);
    }
    int64_t total = total_block_bytes(self);
    for (uint32_t i = 0; i < self->profile.heap_count; i++) {
        rg_heap_budget *heap = &self->heaps[i];
        /* The driver's figures are estimates: keep them within what is known. */
        VkDeviceSize budget = driver.heapBudget[i];
        heap->budget =
            budget > 0 && budget < (VkDeviceSize)heap->size ? (int64_t)budget : heap->size;
        heap->usage =
            RG_MAX((int64_t)RG_MIN(driver.heapUsage[i], RG_MAX_MEMORY_BYTES), heap->block_bytes);
        uint32_t bit = 1U << i;
        if (!past_threshold(self, heap, total)) {
            self->heaps_past_threshold &= ~bit;
        } else if (!(self->heaps_past_threshold & bit)) {
            self->heaps_past_threshold |= bit;
            self->heaps_to_report |= bit;
            heap->crossings++;
        }
    }
}

rg_status rg_check_headroom(const rg_allocator *self, uint32_t heap, int64_t bytes,
                            bool within_budget, rg_error *error) {
    const rg_heap_budget *row = &self->heaps[heap];
    int64_t total = total_block_bytes(self);
    if (row->cap >= 0 && bytes > row->cap - row->block_bytes)
        return RG_FAIL(error, RG_ERROR_BUDGET,
                       "heap %u holds %" PRId64 " bytes and is capped at %" PRId64
                       "; free something or raise the cap",
                       heap, row->block_bytes, row->cap);
    if (self->total_cap >= 0 && bytes > self->total_cap - total)
        return RG_FAIL(error, RG_ERROR_BUDGET,
                       "the allocator holds %" PRId64 " bytes and is capped at %" PRId64
                       "; free something or raise the cap",
                       total, self->total_cap);
    if (bytes > row->size - row->block_bytes)
        return RG_FAIL(error, RG_ERROR_OUT_OF_DEVICE_MEMORY,
                       "heap %u is full, with %" PRId64 " of its %" PRId64
                       " bytes taken; free or defragment something",
                       heap, row->block_bytes, row->size);
    if (within_budget && bytes > row->budget - row->usage)
        return RG_FAIL(error, RG_ERROR_BUDGET,
                       "heap %u has used %" PRId64 " of a budget of %" PRId64
                       " bytes; free or defragment something",
                       heap, row->usage, row->budget);
    return RG_OK;
}

void rg_unlock_and_report(rg_allocator *self) {
    uint32_t pending = self->heaps_to_report;
    rg_pressure_callback callback = self->on_pressure;
    self->heaps_to_report = 0;
    if (!pending || !callback) {
        rg_mutex_unlock(&self->lock);
        return;
    }
    void *user = self->pressure_user;
    rg_heap_budget heaps[RG_MAX_MEMORY_HEAPS];
    memcpy(heaps, self->heaps, sizeof heaps);
    rg_mutex_unlock(&self->lock);
    for (uint32_t i = 0; i < RG_MAX_MEMORY_HEAPS; i++)
        if (pending >> i & 1)
            callback(user, &heaps[i]);
}

uint32_t rg_allocator_budget(rg_allocator *allocator, rg_heap_budget heaps[RG_MAX_MEMORY_HEAPS]) {
    rg_mutex_lock(&allocator->lock);
    rg_refresh_budget(allocator);
    memcpy(heaps, allocator->heaps, sizeof allocator->heaps);
    rg_unlock_and_report(allocator);
    return allocator->profile.heap_count;
}

rg_status rg_allocator_set_threshold(rg_allocator *allocator, double threshold,
                                     rg_pressure_callback callback, void *user, rg_error *error) {
    if (!(threshold > 0 && threshold <= 1))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the threshold is a share of the budget, above 0 and at most 1, not %g",
                       threshold);
    rg_mutex_lock(&allocator->lock);
    allocator->threshold = threshold;
    allocator->on_pressure = callback;
    allocator->pressure_user = user;
    allocator->heaps_past_threshold = 0; /* a new listener hears of heaps that are past it now */
    rg_refresh_budget(allocator);
    rg_unlock_and_report(allocator);
    return RG_OK;
}

rg_status rg_allocator_set_cap(rg_allocator *allocator, uint32_t heap, int64_t bytes,
                               rg_error *error) {
    if (heap != RG_NONE && heap >= allocator->profile.heap_count)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "there is no heap %u; the last is %u",
                       heap, allocator->profile.heap_count - 1);
    if (bytes < -1)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "a cap is a number of bytes, or -1 for none, not %" PRId64, bytes);
    rg_mutex_lock(&allocator->lock);
    *(heap == RG_NONE ? &allocator->total_cap : &allocator->heaps[heap].cap) = bytes;
    rg_refresh_budget(allocator);
    rg_unlock_and_report(allocator);
    return RG_OK;
}
