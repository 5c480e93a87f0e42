/* The system's driver, and host memory, with every creation counted and any one made to fail. */
#ifndef TESTS_SPY_VULKAN_H
#define TESTS_SPY_VULKAN_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vulkan/functions.h"

#include "check.h"

typedef struct tally {
    long made, live;
    long failing; /* the value of `made` at which a creation fails; 0 for none */
} tally;

static tally host_blocks, vulkan_objects;

static inline bool may_make(tally *kind) {
    return ++kind->made != kind->failing;
}

static inline void *counted_reallocate(void *user, void *memory, size_t size) {
    (void)user;
    if (size == 0) {
        host_blocks.live -= memory != NULL;
        free(memory);
        return NULL;
    }
    if (!may_make(&host_blocks))
        return NULL;
    host_blocks.live += memory == NULL;
    return realloc(memory, size);
}

static const rg_host_allocator counted_host = {.reallocate = counted_reallocate};

#define SPIED_OBJECTS(X)                                                                           \
    X(CreateImage, DestroyImage, VkImageCreateInfo, VkImage)                                       \
    X(CreateImageView, DestroyImageView, VkImageViewCreateInfo, VkImageView)                       \
    X(CreateBuffer, DestroyBuffer, VkBufferCreateInfo, VkBuffer)                                   \
    X(CreateSemaphore, DestroySemaphore, VkSemaphoreCreateInfo, VkSemaphore)                       \
    X(CreateCommandPool, DestroyCommandPool, VkCommandPoolCreateInfo, VkCommandPool)               \
    X(CreateQueryPool, DestroyQueryPool, VkQueryPoolCreateInfo, VkQueryPool)                       \
    X(CreateSampler, DestroySampler, VkSamplerCreateInfo, VkSampler)                               \
    X(CreateShaderModule, DestroyShaderModule, VkShaderModuleCreateInfo, VkShaderModule)           \
    X(CreateDescriptorPool, DestroyDescriptorPool, VkDescriptorPoolCreateInfo, VkDescriptorPool)   \
    X(CreateFramebuffer, DestroyFramebuffer, VkFramebufferCreateInfo, VkFramebuffer)               \
    X(AllocateMemory, FreeMemory, VkMemoryAllocateInfo, VkDeviceMemory)

#define DEFINE_SPIES(create, destroy, Info, Handle)                                                \
    static PFN_vk##create real_##create;                                                           \
    static PFN_vk##destroy real_##destroy;                                                         \
    static VKAPI_ATTR VkResult VKAPI_CALL spy_##create(                                            \
        VkDevice device, const Info *info, const VkAllocationCallbacks *host, Handle made[]) {     \
        if (!may_make(&vulkan_objects))                                                            \
            return VK_ERROR_OUT_OF_DEVICE_MEMORY;                                                  \
        vulkan_objects.live++;                                                                     \
        return real_##create(device, info, host, made);                                            \
    }                                                                                              \
    static VKAPI_ATTR void VKAPI_CALL spy_##destroy(VkDevice device, Handle handle,                \
                                                    const VkAllocationCallbacks *host) {           \
        vulkan_objects.live -= handle != VK_NULL_HANDLE;                                           \
        real_##destroy(device, handle, host);                                                      \
    }
SPIED_OBJECTS(DEFINE_SPIES)

/* These go with their pools, so only their making is counted. */
#define SPIED_ALLOCATIONS(X)                                                                       \
    X(AllocateCommandBuffers, VkCommandBufferAllocateInfo, VkCommandBuffer)                        \
    X(AllocateDescriptorSets, VkDescriptorSetAllocateInfo, VkDescriptorSet)

#define DEFINE_ALLOCATION_SPY(allocate, Info, Handle)                                              \
    static PFN_vk##allocate real_##allocate;                                                       \
    static VKAPI_ATTR VkResult VKAPI_CALL spy_##allocate(VkDevice device, const Info *info,        \
                                                         Handle made[]) {                          \
        return may_make(&vulkan_objects) ? real_##allocate(device, info, made)                     \
                                         : VK_ERROR_OUT_OF_DEVICE_MEMORY;                          \
    }
SPIED_ALLOCATIONS(DEFINE_ALLOCATION_SPY)

static PFN_vkGetInstanceProcAddr real_GetInstanceProcAddr;
static PFN_vkGetDeviceProcAddr real_GetDeviceProcAddr;

#define INTERCEPT(function, ...)                                                                   \
    if (real && strcmp(name, "vk" #function) == 0) {                                               \
        real_##function = (PFN_vk##function)real;                                                  \
        return (PFN_vkVoidFunction)spy_##function;                                                 \
    }
#define INTERCEPT_BOTH(create, destroy, ...) INTERCEPT(create, _) INTERCEPT(destroy, _)

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL spy_GetDeviceProcAddr(VkDevice device,
                                                                      const char *name) {
    PFN_vkVoidFunction real = real_GetDeviceProcAddr(device, name);
    SPIED_OBJECTS(INTERCEPT_BOTH)
    SPIED_ALLOCATIONS(INTERCEPT)
    return real;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL spy_GetInstanceProcAddr(VkInstance instance,
                                                                        const char *name) {
    PFN_vkVoidFunction real = real_GetInstanceProcAddr(instance, name);
    INTERCEPT(GetDeviceProcAddr, _)
    return real;
}

#endif
