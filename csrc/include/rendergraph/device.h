/* A Vulkan 1.3 device: one that the library opens, or one that an engine already has.
 * Devices are independent of each other, and each may be used from several threads. */
#ifndef RENDERGRAPH_DEVICE_H
#define RENDERGRAPH_DEVICE_H

#include <vulkan/vulkan_core.h>

#include "rendergraph/allocator.h"
#include "rendergraph/plan.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct rg_device rg_device;

typedef struct rg_device_info {
    char name[256];
    char driver[520];      /* name and version */
    uint64_t memory_bytes; /* of the largest device-local heap */
    uint32_t index;        /* in the loader's list; RG_NONE for an adopted device */
    uint32_t type;         /* VkPhysicalDeviceType */
    uint32_t api_version, vendor_id, device_id;
    uint32_t queue_count; /* the separate queues that the library would use: 1 to 3 */
    bool usable;          /* has Vulkan 1.3 and a queue for graphics and compute */
} rg_device_info;

/* The caller frees `*infos` with rg_free. Without a loader or driver: RG_ERROR_NO_DEVICE. */
RG_API rg_status rg_list_devices(const rg_host_allocator *host, rg_device_info **infos,
                                 uint32_t *count, rg_error *error);

/* Zero is the default of every field: the best device, a discrete one first. */
typedef struct rg_device_desc {
    const char *name; /* only devices whose name or driver contains this, in any letter case */
    uint32_t index;   /* with `by_index`, only the device at this place in the loader's list */
    bool by_index;
    bool validate; /* the Khronos layer, with synchronization validation */
    /* Gets the layer's warnings and errors, on any thread, until rg_device_destroy returns. */
    void (*on_message)(void *user, const char *message);
    void *user;
    uint64_t budget; /* above 0: the most bytes that the device's allocator may hold */
    PFN_vkGetInstanceProcAddr get_instance_proc_addr; /* null: that of the system's loader */
} rg_device_desc;

/* `desc` may be null. */
RG_API rg_status rg_device_open(const rg_host_allocator *host, const rg_device_desc *desc,
                                rg_device **device, rg_error *error);

typedef struct rg_device_queue {
    VkQueue queue;
    uint32_t family;
} rg_device_queue;

/* The device needs the features synchronization2, dynamicRendering and timelineSemaphore, and
 * hostQueryReset if passes are to be timed. */
typedef struct rg_device_handles {
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkDevice device;
    /* By rg_queue. The passes of a null compute or transfer queue go to the graphics queue. */
    rg_device_queue queues[RG_QUEUE_COUNT];
    const VkPhysicalDeviceFeatures *features; /* those enabled; null for none */
    bool debug_utils;                         /* the instance has VK_EXT_debug_utils enabled */
    bool memory_budget;                       /* the device has VK_EXT_memory_budget enabled */
} rg_device_handles;

/* The handles stay the caller's, and must outlive the rg_device. */
RG_API rg_status rg_device_adopt(const rg_host_allocator *host, const rg_device_handles *handles,
                                 rg_device **device, rg_error *error);

/* Destroy its executors first. Allocations that are still live are freed, and named to an opened
 * device's `on_message`. `device` may be null. */
RG_API void rg_device_destroy(rg_device *device);

/* All three are valid until the device is destroyed. */
RG_API const rg_device_info *rg_device_get_info(const rg_device *device);
RG_API const rg_device_handles *rg_device_get_handles(const rg_device *device);
RG_API rg_allocator *rg_device_get_allocator(const rg_device *device);

/* The driver's sizes, memory types and limits, for rg_compile_options. Valid until the device is
 * destroyed. `capturable` must be as in the rg_executor_desc of whatever runs the plan. */
RG_API void rg_device_get_profile(rg_device *device, bool capturable, rg_profile *profile);

#ifdef __cplusplus
}
#endif

#endif
