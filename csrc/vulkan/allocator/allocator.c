/* Creating and destroying an allocator. */
#include "vulkan/allocator/state.h"

#include <inttypes.h>
#include <string.h>

enum { LEAKS_NAMED = 20 };

rg_status rg_allocator_check(VkResult result, const char *call, rg_error *error) {
    switch (result) {
    case VK_SUCCESS:
        return RG_OK;
    case VK_ERROR_OUT_OF_HOST_MEMORY:
        return RG_FAIL(error, RG_ERROR_OUT_OF_HOST_MEMORY, "%s: out of host memory", call);
    case VK_ERROR_OUT_OF_DEVICE_MEMORY:
    case VK_ERROR_TOO_MANY_OBJECTS:
    case VK_ERROR_MEMORY_MAP_FAILED:
        return RG_FAIL(error, RG_ERROR_OUT_OF_DEVICE_MEMORY,
                       "%s: out of device memory; free or defragment something", call);
    case VK_ERROR_DEVICE_LOST:
        return RG_FAIL(error, RG_ERROR_DEVICE_LOST, "%s: the device is lost", call);
    default:
        return RG_FAIL(error, RG_ERROR_VULKAN, "%s failed with VkResult %d", call, (int)result);
    }
}

static PFN_vkVoidFunction noted(PFN_vkVoidFunction function, const char *name,
                                const char **missing) {
    if (!function && !*missing)
        *missing = name;
    return function;
}

static rg_status load_calls(const rg_allocator_desc *desc, rg_allocator_calls *vk,
                            rg_error *error) {
    const char *missing = NULL;
#define LOAD(name)                                                                                 \
    vk->name = (PFN_vk##name)noted(desc->get_instance_proc_addr(desc->instance, "vk" #name),       \
                                   "vk" #name, &missing);
    RG_ALLOCATOR_INSTANCE_CALLS(LOAD)
#undef LOAD
#define LOAD(name)                                                                                 \
    vk->name = (PFN_vk##name)noted(vk->GetDeviceProcAddr(desc->device, "vk" #name), "vk" #name,    \
                                   &missing);
    if (!missing) {
        RG_ALLOCATOR_DEVICE_CALLS(LOAD)
    }
#undef LOAD
    if (missing)
        return RG_FAIL(
            error, RG_ERROR_UNSUPPORTED,
            "the driver lacks %s; create the instance and device for Vulkan 1.1 or later", missing);
    return RG_OK;
}

static int64_t clamped(VkDeviceSize size) {
    return (int64_t)RG_MIN(size, RG_MAX_MEMORY_BYTES);
}

static rg_status read_profile(rg_allocator *self, rg_error *error) {
    VkPhysicalDeviceMaintenance3Properties more = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES};
    VkPhysicalDeviceProperties2 device = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
                                          .pNext = &more};
    VkPhysicalDeviceMemoryProperties2 answer = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2};
    self->vk.GetPhysicalDeviceProperties2(self->desc.physical_device, &device);
    self->vk.GetPhysicalDeviceMemoryProperties2(self->desc.physical_device, &answer);
    const VkPhysicalDeviceMemoryProperties *memory = &answer.memoryProperties;
    const VkPhysicalDeviceLimits *limits = &device.properties.limits;
    rg_device_profile *profile = &self->profile;
    *profile = (rg_device_profile){
        .heap_count = memory->memoryHeapCount,
        .type_count = memory->memoryTypeCount,
        .granularity = clamped(RG_MAX(limits->bufferImageGranularity, 1)),
        .atom_size = clamped(RG_MAX(limits->nonCoherentAtomSize, 1)),
        /* A driver that leaves it unset still has the least that Vulkan allows. */
        .max_allocation_size =
            more.maxMemoryAllocationSize ? clamped(more.maxMemoryAllocationSize) : 1 << 30,
        .max_allocations = limits->maxMemoryAllocationCount,
        .memory_budget = self->desc.memory_budget,
        .estimates = {256, 65536, 1, 1, UINT32_MAX, UINT32_MAX},
    };
    memcpy(profile->device, device.properties.deviceName, sizeof profile->device - 1);
    for (uint32_t i = 0; i < RG_MAX_MEMORY_HEAPS; i++)
        profile->heaps[i] =
            (rg_memory_heap){clamped(memory->memoryHeaps[i].size),
                             memory->memoryHeaps[i].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT};
    for (uint32_t i = 0; i < RG_MAX_MEMORY_TYPES; i++)
        profile->types[i] = (rg_memory_type){memory->memoryTypes[i].heapIndex,
                                             memory->memoryTypes[i].propertyFlags};
    return rg_device_profile_check(profile, error);
}

static rg_status start(rg_allocator *self, rg_error *error) {
    RG_TRY(load_calls(&self->desc, &self->vk, error));
    RG_TRY(read_profile(self, error));
    for (uint32_t pool = 0; pool < RG_POOL_COUNT; pool++)
        self->pools[pool].first = RG_NONE;
    for (uint32_t heap = 0; heap < self->profile.heap_count; heap++)
        self->heaps[heap] =
            (rg_heap_budget){.heap = heap,
                             .size = self->profile.heaps[heap].size,
                             .cap = -1,
                             .device_local = self->profile.heaps[heap].device_local};
    self->unused_block = self->unused_record = self->retired = RG_NONE;
    self->total_cap = -1;
    self->threshold = 0.8;
    /* Serials start apart, so that another allocator's allocation is unlikely to pass. */
    self->serial = (uint32_t)((uint64_t)(uintptr_t)self * UINT64_C(0x9E3779B97F4A7C15) >> 32);
    return rg_mutex_init(&self->lock) ? RG_OK : RG_OUT_OF_MEMORY(error);
}

rg_status rg_allocator_create(const rg_allocator_desc *desc, rg_allocator **allocator,
                              rg_error *error) {
    *allocator = NULL;
    if (!desc || !desc->instance || !desc->physical_device || !desc->device ||
        !desc->get_instance_proc_addr)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "an allocator needs an instance, a physical device, a device and "
                       "vkGetInstanceProcAddr");
    if ((unsigned)desc->algorithm > RG_ALGORITHM_RING)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "there is no algorithm %u",
                       (unsigned)desc->algorithm);
    if (desc->block_size < 0 || desc->block_size > RG_MAX_MEMORY_BYTES)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the block size must be from 0 to 2^60 bytes, not %" PRId64,
                       desc->block_size);
    rg_allocator *self = rg_host_zeroed(&desc->host, 1, sizeof *self);
    if (!self)
        return RG_OUT_OF_MEMORY(error);
    self->desc = *desc;
    rg_status status = start(self, error);
    if (status == RG_OK)
        *allocator = self;
    else
        rg_free(&desc->host, self);
    return status;
}

static uint32_t name_leaks(const rg_allocator *self, rg_error *leaks) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < self->record_count; i++) {
        const rg_record *record = &self->records[i];
        if (record->state != RG_RECORD_LIVE || ++count > LEAKS_NAMED)
            continue;
        if (count == 1)
            rg_error_set(leaks, RG_ERROR_INVALID_USE, "never freed: ");
        rg_error_append(leaks, "%s'%s' (%" PRId64 " bytes)", count > 1 ? ", " : "",
                        record->name ? record->name : "", record->need.size);
    }
    if (count > LEAKS_NAMED)
        rg_error_append(leaks, " and %u more", count - LEAKS_NAMED);
    return count;
}

uint32_t rg_allocator_destroy(rg_allocator *allocator, rg_error *leaks) {
    if (!allocator)
        return 0;
    uint32_t count = name_leaks(allocator, leaks);
    rg_abandon_moves(allocator, RG_NONE);
    for (uint32_t i = 0; i < allocator->record_count; i++)
        if (allocator->records[i].state != RG_RECORD_UNUSED)
            rg_destroy_record(allocator, i);
    rg_close_empty_blocks(allocator);
    rg_mutex_destroy(&allocator->lock);
    rg_host_allocator host = allocator->desc.host;
    rg_free(&host, allocator->records);
    rg_free(&host, allocator->blocks);
    rg_free(&host, allocator);
    return count;
}

const rg_device_profile *rg_allocator_profile(const rg_allocator *allocator) {
    return &allocator->profile;
}
