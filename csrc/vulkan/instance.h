/* The library's own VkInstance, and the physical devices that it sees. */
#ifndef RG_VULKAN_INSTANCE_H
#define RG_VULKAN_INSTANCE_H

#include "base/arena.h"
#include "vulkan/device_state.h"

struct rg_instance {
    rg_functions vk; /* without the device's */
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    VkInstance handle;
    VkDebugUtilsMessengerEXT messenger;
    bool debug_utils;
    void (*on_message)(void *user, const char *message);
    void *user;
};

/* `instance` starts zeroed, must not move, and is closed even after a failure. */
rg_status rg_instance_open(rg_instance *instance, const rg_device_desc *desc, rg_arena *scratch,
                           rg_error *error);
void rg_instance_close(rg_instance *instance);

bool rg_has_extension(const VkExtensionProperties *list, uint32_t count, const char *name);

#define RG_MAX_QUEUE_FAMILIES 32

typedef struct rg_candidate {
    VkPhysicalDevice handle;
    rg_device_info info;
    /* Where each rg_queue would be; the family is RG_NONE if it has no queue of its own. */
    uint32_t families[RG_QUEUE_COUNT], indices[RG_QUEUE_COUNT];
} rg_candidate;

void rg_describe_candidate(const rg_functions *vk, VkPhysicalDevice handle, uint32_t index,
                           rg_candidate *candidate);

rg_status rg_choose_candidate(const rg_instance *instance, const rg_device_desc *desc,
                              rg_arena *scratch, const rg_candidate **chosen, rg_error *error);

#endif
