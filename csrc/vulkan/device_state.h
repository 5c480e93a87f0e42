/* What the library knows of a device. Constant once the device is made, but for the atomics. */
#ifndef RG_VULKAN_DEVICE_STATE_H
#define RG_VULKAN_DEVICE_STATE_H

#include <stdatomic.h>

#include "base/error.h"
#include "base/thread.h"
#include "rendergraph/device.h"
#include "vulkan/functions.h"

typedef struct rg_instance rg_instance;

struct rg_device {
    rg_host_allocator host;
    rg_functions vk;
    VkDevice handle;
    rg_device_handles handles; /* every queue is set: a missing one repeats the graphics queue */
    rg_device_info info;
    VkPhysicalDeviceFeatures features; /* those enabled */
    bool draw_indirect_count;          /* that feature is known to be enabled */
    VkPhysicalDeviceLimits limits;
    VkPhysicalDeviceMemoryProperties memory;
    VkDeviceSize max_allocation_size, max_buffer_size;
    VkQueueFamilyProperties queue_properties[RG_QUEUE_COUNT];
    uint32_t families[RG_QUEUE_COUNT], family_count; /* the distinct ones */
    rg_allocator *allocator;
    rg_instance *instance; /* null for an adopted device */
    rg_mutex queue_lock;
    atomic_uint_fast64_t serials;
    atomic_bool lost;
};

/* RG_OK, or the status for a failed result, with a message such as "<what> failed: VK_...".
 * `device` may be null; otherwise a loss is remembered. */
rg_status rg_vulkan_check(rg_device *device, VkResult result, const char *what, rg_error *error);

/* RG_VK(device, error, CreateSampler, device->handle, &info, NULL, &sampler) */
#define RG_VK(device, error, function, ...)                                                        \
    rg_vulkan_check((device), (device)->vk.function(__VA_ARGS__), "vk" #function, (error))

/* Names an object for debuggers, if the device can. */
void rg_device_name_object(const rg_device *device, VkObjectType type, uint64_t handle,
                           const char *name);

#endif
