#include "base/checked.h"
#include "base/host.h"
#include "vulkan/instance.h"

#define PORTABILITY_SUBSET "VK_KHR_portability_subset"

typedef struct feature_chain {
    VkPhysicalDeviceFeatures2 core;
    VkPhysicalDeviceVulkan11Features v11;
    VkPhysicalDeviceVulkan12Features v12;
    VkPhysicalDeviceVulkan13Features v13;
    /* VkPhysicalDevicePortabilitySubsetFeaturesKHR, which only the beta header declares. */
    struct {
        VkStructureType sType;
        void *pNext;
        VkBool32 features[15];
    } portability;
} feature_chain;

static void link_features(feature_chain *chain, bool portability) {
    chain->core.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2;
    chain->core.pNext = &chain->v11;
    chain->v11.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES;
    chain->v11.pNext = &chain->v12;
    chain->v12.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES;
    chain->v12.pNext = &chain->v13;
    chain->v13.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES;
    chain->v13.pNext = portability ? &chain->portability : NULL;
    chain->portability.sType = (VkStructureType)1000163000;
}

/* Users' shaders may need any feature, so all are on but those that change how memory is bound or
 * cost something unused. Robust access stays on: a stray index must not crash a CPU driver. */
static void choose_features(const rg_functions *vk, VkPhysicalDevice physical, bool portability,
                            feature_chain *chain) {
    *chain = (feature_chain){0};
    link_features(chain, portability);
    vk->GetPhysicalDeviceFeatures2(physical, &chain->core);
    VkPhysicalDeviceFeatures *core = &chain->core.features;
    core->sparseBinding = core->sparseResidencyBuffer = core->sparseResidencyAliased = VK_FALSE;
    core->sparseResidencyImage2D = core->sparseResidencyImage3D = VK_FALSE;
    core->sparseResidency2Samples = core->sparseResidency4Samples = VK_FALSE;
    core->sparseResidency8Samples = core->sparseResidency16Samples = VK_FALSE;
    chain->v11.protectedMemory = VK_FALSE;
    chain->v12.bufferDeviceAddress = chain->v12.bufferDeviceAddressCaptureReplay = VK_FALSE;
    chain->v12.bufferDeviceAddressMultiDevice = VK_FALSE;
    /* Vulkan 1.3 demands these of every device. */
    chain->v12.timelineSemaphore = chain->v12.hostQueryReset = VK_TRUE;
    chain->v13.synchronization2 = chain->v13.dynamicRendering = VK_TRUE;
    chain->v13.maintenance4 = VK_TRUE;
}

static rg_status choose_extensions(rg_device *device, rg_arena *scratch, const char **names,
                                   uint32_t *name_count, bool *portability, rg_error *error) {
    VkPhysicalDevice physical = device->handles.physical_device;
    uint32_t count = 0;
    RG_TRY(RG_VK(device, error, EnumerateDeviceExtensionProperties, physical, NULL, &count, NULL));
    VkExtensionProperties *list = RG_NEW_ZEROED(scratch, VkExtensionProperties, count);
    if (!list)
        return RG_OUT_OF_MEMORY(error);
    RG_TRY(RG_VK(device, error, EnumerateDeviceExtensionProperties, physical, NULL, &count, list));
    *portability = rg_has_extension(list, count, PORTABILITY_SUBSET);
    if (*portability)
        names[(*name_count)++] = PORTABILITY_SUBSET;
    device->handles.memory_budget =
        rg_has_extension(list, count, VK_EXT_MEMORY_BUDGET_EXTENSION_NAME);
    if (device->handles.memory_budget)
        names[(*name_count)++] = VK_EXT_MEMORY_BUDGET_EXTENSION_NAME;
    return RG_OK;
}

static rg_status create_logical_device(rg_device *device, const rg_candidate *candidate,
                                       rg_arena *scratch, rg_error *error) {
    static const float priorities[RG_QUEUE_COUNT] = {1, 1, 1};
    VkDeviceQueueCreateInfo queues[RG_QUEUE_COUNT];
    const char *extensions[2];
    feature_chain features;
    VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                               .pNext = &features,
                               .pQueueCreateInfos = queues,
                               .ppEnabledExtensionNames = extensions};
    for (int q = 0; q < RG_QUEUE_COUNT; q++) {
        if (candidate->families[q] == RG_NONE || candidate->indices[q] > 0)
            continue;
        VkDeviceQueueCreateInfo *queue = &queues[info.queueCreateInfoCount++];
        *queue = (VkDeviceQueueCreateInfo){.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                           .queueFamilyIndex = candidate->families[q],
                                           .pQueuePriorities = priorities};
        for (int other = 0; other < RG_QUEUE_COUNT; other++)
            queue->queueCount += candidate->families[other] == candidate->families[q];
    }
    bool portability = false;
    RG_TRY(choose_extensions(device, scratch, extensions, &info.enabledExtensionCount, &portability,
                             error));
    choose_features(&device->vk, candidate->handle, portability, &features);
    device->features = features.core.features;
    device->draw_indirect_count = features.v12.drawIndirectCount;

    VkDevice handle = VK_NULL_HANDLE;
    RG_TRY(RG_VK(device, error, CreateDevice, candidate->handle, &info, NULL, &handle));
    device->handle = device->handles.device = handle;
    RG_TRY(rg_load_device_functions(&device->vk, handle, error));
    for (int q = 0; q < RG_QUEUE_COUNT; q++) {
        rg_device_queue *queue = &device->handles.queues[q];
        queue->family = candidate->families[q];
        if (queue->family != RG_NONE)
            device->vk.GetDeviceQueue(handle, queue->family, candidate->indices[q], &queue->queue);
    }
    return RG_OK;
}

static rg_status survey_queues(rg_device *device, rg_error *error) {
    static const char *const names[] = {"graphics", "compute", "transfer"};
    static const VkQueueFlags needs[] = {VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT,
                                         VK_QUEUE_COMPUTE_BIT, 0};
    VkQueueFamilyProperties families[RG_MAX_QUEUE_FAMILIES];
    VkPhysicalDevice physical = device->handles.physical_device;
    uint32_t count = 0;
    device->vk.GetPhysicalDeviceQueueFamilyProperties(physical, &count, NULL);
    count = RG_MIN(count, RG_MAX_QUEUE_FAMILIES);
    device->vk.GetPhysicalDeviceQueueFamilyProperties(physical, &count, families);

    rg_device_queue *queues = device->handles.queues;
    device->info.queue_count = 0;
    for (int q = 0; q < RG_QUEUE_COUNT; q++) {
        if (!queues[q].queue)
            queues[q] = queues[RG_QUEUE_GRAPHICS];
        uint32_t family = queues[q].family;
        if (family >= count || (families[family].queueFlags & needs[q]) != needs[q])
            return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                           "queue family %u cannot serve as the %s queue; give one that can%s",
                           family, names[q], q ? ", or none" : " both draw and compute");
        device->queue_properties[q] = families[family];
        bool new_queue = true, new_family = true;
        for (int earlier = 0; earlier < q; earlier++) {
            new_queue &= queues[earlier].queue != queues[q].queue;
            new_family &= queues[earlier].family != family;
        }
        device->info.queue_count += new_queue;
        if (new_family)
            device->families[device->family_count++] = family;
    }
    return RG_OK;
}

/* The steps that an opened and an adopted device share. */
static rg_status furnish(rg_device *device, rg_error *error) {
    rg_device_handles *handles = &device->handles;
    handles->features = &device->features;
    RG_TRY(survey_queues(device, error));

    VkPhysicalDeviceMaintenance4Properties buffers = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_4_PROPERTIES};
    VkPhysicalDeviceMaintenance3Properties allocations = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES, .pNext = &buffers};
    VkPhysicalDeviceProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, .pNext = &allocations};
    device->vk.GetPhysicalDeviceProperties2(handles->physical_device, &properties);
    device->vk.GetPhysicalDeviceMemoryProperties(handles->physical_device, &device->memory);
    device->limits = properties.properties.limits;
    const VkDeviceSize guaranteed = (VkDeviceSize)1 << 30;
    device->max_allocation_size = RG_MAX(allocations.maxMemoryAllocationSize, guaranteed);
    device->max_buffer_size = RG_MAX(buffers.maxBufferSize, guaranteed);

    rg_allocator_desc desc = {.instance = handles->instance,
                              .physical_device = handles->physical_device,
                              .device = device->handle,
                              .get_instance_proc_addr = handles->get_instance_proc_addr,
                              .host = device->host,
                              .memory_budget = handles->memory_budget};
    return rg_allocator_create(&desc, &device->allocator, error);
}

static rg_device *new_device(const rg_host_allocator *host) {
    rg_device *device = rg_host_zeroed(host, 1, sizeof *device);
    if (!device || !rg_mutex_init(&device->queue_lock)) {
        rg_free(host, device);
        return NULL;
    }
    device->host = rg_host_or_default(host);
    atomic_init(&device->lost, false);
    atomic_init(&device->serials, 0);
    return device;
}

static rg_status hand_over(rg_device *made, rg_status status, rg_device **device) {
    if (status != RG_OK)
        rg_device_destroy(made);
    *device = status == RG_OK ? made : NULL;
    return status;
}

static rg_status open_device(rg_device *device, const rg_device_desc *desc, rg_arena *scratch,
                             rg_error *error) {
    rg_instance *instance = device->instance = rg_host_zeroed(&device->host, 1, sizeof *instance);
    if (!instance)
        return RG_OUT_OF_MEMORY(error);
    RG_TRY(rg_instance_open(instance, desc, scratch, error));
    const rg_candidate *candidate = NULL;
    RG_TRY(rg_choose_candidate(instance, desc, scratch, &candidate, error));
    device->vk = instance->vk;
    device->info = candidate->info;
    device->handles =
        (rg_device_handles){.get_instance_proc_addr = instance->get_instance_proc_addr,
                            .instance = instance->handle,
                            .physical_device = candidate->handle,
                            .debug_utils = instance->debug_utils};
    RG_TRY(create_logical_device(device, candidate, scratch, error));
    RG_TRY(furnish(device, error));
    if (desc->budget == 0)
        return RG_OK;
    int64_t cap = (int64_t)RG_MIN(desc->budget, (uint64_t)INT64_MAX);
    return rg_allocator_set_cap(device->allocator, RG_NONE, cap, error);
}

rg_status rg_device_open(const rg_host_allocator *host, const rg_device_desc *desc,
                         rg_device **device, rg_error *error) {
    rg_device *made = new_device(host);
    rg_arena scratch = rg_arena_make(host);
    rg_status status = made ? open_device(made, desc ? desc : &(rg_device_desc){0}, &scratch, error)
                            : RG_OUT_OF_MEMORY(error);
    rg_arena_destroy(&scratch);
    return hand_over(made, status, device);
}

static rg_status adopt_device(rg_device *device, const rg_device_handles *handles,
                              rg_error *error) {
    if (!handles || !handles->get_instance_proc_addr || !handles->instance ||
        !handles->physical_device || !handles->device || !handles->queues[0].queue)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "adopting a device needs vkGetInstanceProcAddr, the instance, the physical "
                       "device, the device and a graphics queue");
    device->handles = *handles;
    device->handle = handles->device;
    if (handles->features)
        device->features = *handles->features;
    RG_TRY(rg_load_instance_functions(&device->vk, handles->get_instance_proc_addr,
                                      handles->instance, handles->debug_utils, error));
    RG_TRY(rg_load_device_functions(&device->vk, device->handle, error));
    rg_candidate candidate;
    rg_describe_candidate(&device->vk, handles->physical_device, RG_NONE, &candidate);
    device->info = candidate.info;
    return furnish(device, error);
}

rg_status rg_device_adopt(const rg_host_allocator *host, const rg_device_handles *handles,
                          rg_device **device, rg_error *error) {
    rg_device *made = new_device(host);
    return hand_over(made, made ? adopt_device(made, handles, error) : RG_OUT_OF_MEMORY(error),
                     device);
}

void rg_device_destroy(rg_device *device) {
    if (!device)
        return;
    bool owns_handle = device->instance && device->handle;
    if (owns_handle && device->allocator)
        (void)device->vk.DeviceWaitIdle(device->handle);
    rg_error leaks;
    if (rg_allocator_destroy(device->allocator, &leaks) && device->instance &&
        device->instance->on_message)
        device->instance->on_message(device->instance->user, leaks.message);
    if (owns_handle && device->vk.DestroyDevice)
        device->vk.DestroyDevice(device->handle, NULL);
    if (device->instance)
        rg_instance_close(device->instance);
    rg_host_allocator host = device->host;
    rg_mutex_destroy(&device->queue_lock);
    rg_free(&host, device->instance);
    rg_free(&host, device);
}

const rg_device_info *rg_device_get_info(const rg_device *device) {
    return &device->info;
}

const rg_device_handles *rg_device_get_handles(const rg_device *device) {
    return &device->handles;
}

rg_allocator *rg_device_get_allocator(const rg_device *device) {
    return device->allocator;
}

void rg_device_name_object(const rg_device *device, VkObjectType type, uint64_t handle,
                           const char *name) {
    VkDebugUtilsObjectNameInfoEXT info = {.sType =
                                              VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                          .objectType = type,
                                          .objectHandle = handle,
                                          .pObjectName = name};
    if (device->handles.debug_utils && handle)
        (void)device->vk.SetDebugUtilsObjectNameEXT(device->handle, &info);
}
