/* Listing physical devices, and choosing one and its queues. */
#include <stdio.h>
#include <string.h>

#include "base/checked.h"
#include "base/host.h"
#include "vulkan/instance.h"

#define WORK_FLAGS (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)

/* Takes the next free queue of the first family that can do exactly this work. */
static bool take_queue(const VkQueueFamilyProperties *families, uint32_t count, uint32_t *taken,
                       VkQueueFlags work, rg_queue queue, rg_candidate *candidate) {
    for (uint32_t f = 0; f < count; f++) {
        VkQueueFlags flags = families[f].queueFlags;
        VkExtent3D grain = families[f].minImageTransferGranularity;
        bool copies_any_texel = work || ((flags & VK_QUEUE_TRANSFER_BIT) && grain.width == 1 &&
                                         grain.height == 1 && grain.depth == 1);
        if ((flags & WORK_FLAGS) == work && copies_any_texel && taken[f] < families[f].queueCount) {
            candidate->families[queue] = f;
            candidate->indices[queue] = taken[f]++;
            candidate->info.queue_count++;
            return true;
        }
    }
    return false;
}

static bool choose_queues(const rg_functions *vk, rg_candidate *candidate) {
    VkQueueFamilyProperties families[RG_MAX_QUEUE_FAMILIES];
    uint32_t count = 0, taken[RG_MAX_QUEUE_FAMILIES] = {0};
    vk->GetPhysicalDeviceQueueFamilyProperties(candidate->handle, &count, NULL);
    count = RG_MIN(count, RG_MAX_QUEUE_FAMILIES);
    vk->GetPhysicalDeviceQueueFamilyProperties(candidate->handle, &count, families);

    /* A queue takes the most specialised family that can do its work. */
    static const VkQueueFlags work[RG_QUEUE_COUNT] = {WORK_FLAGS, VK_QUEUE_COMPUTE_BIT, 0};
    for (int queue = 0; queue < RG_QUEUE_COUNT; queue++) {
        candidate->families[queue] = RG_NONE;
        for (int kind = queue; kind >= 0; kind--)
            if (take_queue(families, count, taken, work[kind], (rg_queue)queue, candidate))
                break;
    }
    return candidate->families[RG_QUEUE_GRAPHICS] != RG_NONE;
}

void rg_describe_candidate(const rg_functions *vk, VkPhysicalDevice handle, uint32_t index,
                           rg_candidate *candidate) {
    VkPhysicalDeviceProperties basic;
    vk->GetPhysicalDeviceProperties(handle, &basic);
    *candidate = (rg_candidate){.handle = handle,
                                .info = {.index = index,
                                         .type = basic.deviceType,
                                         .api_version = basic.apiVersion,
                                         .vendor_id = basic.vendorID,
                                         .device_id = basic.deviceID}};
    rg_device_info *info = &candidate->info;
    (void)snprintf(info->name, sizeof info->name, "%.255s", basic.deviceName);
    if (basic.apiVersion >= VK_API_VERSION_1_2) {
        VkPhysicalDeviceDriverProperties driver = {
            .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
        VkPhysicalDeviceProperties2 properties = {
            .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &driver};
        vk->GetPhysicalDeviceProperties2(handle, &properties);
        (void)snprintf(info->driver, sizeof info->driver, "%.255s%s%.255s", driver.driverName,
                       driver.driverInfo[0] ? " " : "", driver.driverInfo);
    }
    VkPhysicalDeviceMemoryProperties memory;
    vk->GetPhysicalDeviceMemoryProperties(handle, &memory);
    for (uint32_t i = 0; i < memory.memoryHeapCount; i++)
        if (memory.memoryHeaps[i].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT)
            info->memory_bytes = RG_MAX(info->memory_bytes, memory.memoryHeaps[i].size);
    info->usable = choose_queues(vk, candidate) && basic.apiVersion >= VK_API_VERSION_1_3;
}

static rg_status list_candidates(const rg_instance *instance, rg_arena *scratch,
                                 rg_candidate **candidates, uint32_t *count, rg_error *error) {
    if (instance->vk.EnumeratePhysicalDevices(instance->handle, count, NULL) < 0)
        *count = 0;
    VkPhysicalDevice *handles = RG_NEW(scratch, VkPhysicalDevice, *count);
    *candidates = RG_NEW(scratch, rg_candidate, *count);
    if (!handles || !*candidates)
        return RG_OUT_OF_MEMORY(error);
    if (*count == 0 ||
        instance->vk.EnumeratePhysicalDevices(instance->handle, count, handles) < 0 || *count == 0)
        return RG_FAIL(error, RG_ERROR_NO_DEVICE,
                       "no Vulkan driver finds a device; install your GPU's driver, or Mesa's "
                       "lavapipe to run on the CPU (Debian: mesa-vulkan-drivers)");
    for (uint32_t i = 0; i < *count; i++)
        rg_describe_candidate(&instance->vk, handles[i], i, &(*candidates)[i]);
    return RG_OK;
}

static int lower_case(char letter) {
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

static bool contains(const char *text, const char *word) {
    for (;; text++) {
        size_t i = 0;
        while (word[i] && lower_case(text[i]) == lower_case(word[i]))
            i++;
        if (!word[i] || !*text)
            return !word[i];
    }
}

static bool is_asked_for(const rg_device_info *info, const rg_device_desc *desc) {
    if (desc->by_index && info->index != desc->index)
        return false;
    if (!desc->name || contains(info->name, desc->name) || contains(info->driver, desc->name))
        return true;
    /* Mesa's CPU driver is known as lavapipe, but calls itself llvmpipe. */
    return contains(desc->name, "lavapipe") && contains(info->name, "llvmpipe");
}

static int rank(const rg_device_info *info) {
    switch (info->type) {
    case VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU:
        return 4;
    case VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU:
        return 3;
    case VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU:
        return 2;
    default:
        return info->type == VK_PHYSICAL_DEVICE_TYPE_CPU;
    }
}

rg_status rg_choose_candidate(const rg_instance *instance, const rg_device_desc *desc,
                              rg_arena *scratch, const rg_candidate **chosen, rg_error *error) {
    rg_candidate *candidates, *best = NULL;
    uint32_t count = 0;
    RG_TRY(list_candidates(instance, scratch, &candidates, &count, error));
    for (rg_candidate *c = candidates; c < candidates + count; c++)
        if (c->info.usable && is_asked_for(&c->info, desc) &&
            (!best || rank(&c->info) > rank(&best->info)))
            best = c;
    *chosen = best;
    if (best)
        return RG_OK;

    rg_error_set(error, RG_ERROR_NO_DEVICE, "there is no usable Vulkan device");
    if (desc->name)
        rg_error_append(error, " named '%.200s'", desc->name);
    if (desc->by_index)
        rg_error_append(error, " at index %u", desc->index);
    rg_error_append(error, "; the devices are");
    for (uint32_t i = 0; i < count; i++)
        rg_error_append(error, "%s %u: %s%s", i ? "," : "", i, candidates[i].info.name,
                        candidates[i].info.usable
                            ? ""
                            : " (lacks Vulkan 1.3 or a graphics queue; update its driver)");
    return RG_ERROR_NO_DEVICE;
}

rg_status rg_list_devices(const rg_host_allocator *host, rg_device_info **infos, uint32_t *count,
                          rg_error *error) {
    *infos = NULL;
    *count = 0;
    rg_arena scratch = rg_arena_make(host);
    rg_instance instance = {0};
    rg_candidate *candidates = NULL;
    uint32_t found = 0;
    rg_status status = rg_instance_open(&instance, &(rg_device_desc){0}, &scratch, error);
    if (status == RG_OK)
        status = list_candidates(&instance, &scratch, &candidates, &found, error);
    if (status == RG_OK && !(*infos = rg_host_zeroed(host, found, sizeof **infos)))
        status = RG_OUT_OF_MEMORY(error);
    for (; status == RG_OK && *count < found; ++*count)
        (*infos)[*count] = candidates[*count].info;
    rg_instance_close(&instance);
    rg_arena_destroy(&scratch);
    return status;
}
