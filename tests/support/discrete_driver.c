/* A Vulkan driver that runs on lavapipe but is as strict as a discrete GPU: three queue families,
 * device memory that the host cannot map, lazy memory, cached memory that really needs flushing,
 * and coarse alignments. It lies below the validation layer, which so checks against all that. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_icd.h>

enum { DEVICE_TYPE, LAZY_TYPE, COHERENT_TYPE, CACHED_TYPE, TYPE_COUNT };
enum { FAMILY_COUNT = 3, GRANULARITY = 1024, ATOM = 256, IMAGE_ALIGNMENT = 512 };

#define WRAPPED(X)                                                                                 \
    X(GetDeviceProcAddr)                                                                           \
    X(GetPhysicalDeviceProperties)                                                                 \
    X(GetPhysicalDeviceProperties2)                                                                \
    X(GetPhysicalDeviceQueueFamilyProperties)                                                      \
    X(GetPhysicalDeviceQueueFamilyProperties2)                                                     \
    X(GetPhysicalDeviceMemoryProperties)                                                           \
    X(GetPhysicalDeviceMemoryProperties2)                                                          \
    X(CreateDevice)                                                                                \
    X(DestroyDevice)                                                                               \
    X(GetDeviceQueue)                                                                              \
    X(QueueSubmit)                                                                                 \
    X(QueueSubmit2)                                                                                \
    X(QueueWaitIdle)                                                                               \
    X(CreateCommandPool)                                                                           \
    X(GetBufferMemoryRequirements)                                                                 \
    X(GetBufferMemoryRequirements2)                                                                \
    X(GetImageMemoryRequirements)                                                                  \
    X(GetImageMemoryRequirements2)                                                                 \
    X(AllocateMemory)                                                                              \
    X(FreeMemory)                                                                                  \
    X(MapMemory)                                                                                   \
    X(FlushMappedMemoryRanges)                                                                     \
    X(InvalidateMappedMemoryRanges)

#define DECLARE(name) PFN_vk##name name;
static struct { WRAPPED(DECLARE) } real;

static PFN_vkVoidFunction wrap(const char *name, PFN_vkVoidFunction function);

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    return wrap(name, real.GetDeviceProcAddr(device, name));
}

static void describe(VkPhysicalDeviceProperties *properties) {
    properties->limits.bufferImageGranularity = GRANULARITY;
    properties->limits.nonCoherentAtomSize = ATOM;
}

static void GetPhysicalDeviceProperties(VkPhysicalDevice device, VkPhysicalDeviceProperties *out) {
    real.GetPhysicalDeviceProperties(device, out);
    describe(out);
}

static void GetPhysicalDeviceProperties2(VkPhysicalDevice device,
                                         VkPhysicalDeviceProperties2 *out) {
    real.GetPhysicalDeviceProperties2(device, out);
    describe(&out->properties);
}

static VkQueueFamilyProperties family_at(uint32_t index) {
    const VkQueueFlags all = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
    return (VkQueueFamilyProperties){all >> index << index, 1, 64, {1, 1, 1}};
}

static void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice device, uint32_t *count,
                                                   VkQueueFamilyProperties *out) {
    (void)device;
    *count = out && *count < FAMILY_COUNT ? *count : FAMILY_COUNT;
    for (uint32_t i = 0; out && i < *count; i++)
        out[i] = family_at(i);
}

static void GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice device, uint32_t *count,
                                                    VkQueueFamilyProperties2 *out) {
    (void)device;
    *count = out && *count < FAMILY_COUNT ? *count : FAMILY_COUNT;
    for (uint32_t i = 0; out && i < *count; i++)
        out[i].queueFamilyProperties = family_at(i);
}

static void divide_memory(VkPhysicalDeviceMemoryProperties *memory) {
    const VkMemoryPropertyFlags local = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    const VkMemoryPropertyFlags visible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
    const VkMemoryPropertyFlags flags[TYPE_COUNT] = {
        [DEVICE_TYPE] = local,
        [LAZY_TYPE] = local | VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT,
        [COHERENT_TYPE] = visible | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
        [CACHED_TYPE] = visible | VK_MEMORY_PROPERTY_HOST_CACHED_BIT};
    memory->memoryHeapCount = 2;
    memory->memoryHeaps[1] = (VkMemoryHeap){memory->memoryHeaps[0].size, 0};
    memory->memoryTypeCount = TYPE_COUNT;
    for (uint32_t i = 0; i < TYPE_COUNT; i++)
        memory->memoryTypes[i] = (VkMemoryType){flags[i], !(flags[i] & local)};
}

static void GetPhysicalDeviceMemoryProperties(VkPhysicalDevice device,
                                              VkPhysicalDeviceMemoryProperties *out) {
    real.GetPhysicalDeviceMemoryProperties(device, out);
    divide_memory(out);
}

static void GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice device,
                                               VkPhysicalDeviceMemoryProperties2 *out) {
    real.GetPhysicalDeviceMemoryProperties2(device, out);
    divide_memory(&out->memoryProperties);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget = out->pNext;
    if (budget)
        budget->heapBudget[1] = budget->heapBudget[0];
}

/* A queue of a device, or a block of cached memory. */
typedef struct record {
    VK_LOADER_DATA loader; /* which starts every dispatchable handle */
    struct record *next;
    uint64_t owner, index;
    VkQueue queue;
    char *memory, *cache;
    VkDeviceSize size;
} record;

static record *records;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static record *find_record(uint64_t owner, uint64_t index, bool make) {
    pthread_mutex_lock(&lock);
    record *found = records;
    while (found && (found->owner != owner || found->index != index))
        found = found->next;
    if (!found && make) {
        if (!(found = malloc(sizeof *found)))
            abort();
        *found = (record){{ICD_LOADER_MAGIC}, .next = records, .owner = owner, .index = index};
        records = found;
    }
    pthread_mutex_unlock(&lock);
    return found;
}

static void drop_records(uint64_t owner) {
    pthread_mutex_lock(&lock);
    for (record **link = &records, *each; (each = *link);) {
        if (each->owner != owner) {
            link = &each->next;
            continue;
        }
        *link = each->next;
        free(each->cache);
        free(each);
    }
    pthread_mutex_unlock(&lock);
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                             const VkAllocationCallbacks *host, VkDevice *device) {
    VkDeviceCreateInfo with_one_queue = *info;
    with_one_queue.queueCreateInfoCount = 1;
    return real.CreateDevice(physical, &with_one_queue, host, device);
}

static void DestroyDevice(VkDevice device, const VkAllocationCallbacks *host) {
    drop_records((uint64_t)device);
    real.DestroyDevice(device, host);
}

static void GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue) {
    record *made = find_record((uint64_t)device, family, true);
    real.GetDeviceQueue(device, 0, index, &made->queue);
    *queue = (VkQueue)made;
}

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos,
                            VkFence fence) {
    return real.QueueSubmit(((record *)queue)->queue, count, infos, fence);
}

static VkResult QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *infos,
                             VkFence fence) {
    return real.QueueSubmit2(((record *)queue)->queue, count, infos, fence);
}

static VkResult QueueWaitIdle(VkQueue queue) {
    return real.QueueWaitIdle(((record *)queue)->queue);
}

static VkResult CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *info,
                                  const VkAllocationCallbacks *host, VkCommandPool *pool) {
    VkCommandPoolCreateInfo of_first_family = *info;
    of_first_family.queueFamilyIndex = 0;
    return real.CreateCommandPool(device, &of_first_family, host, pool);
}

static void demand(VkMemoryRequirements *needs, bool image) {
    needs->memoryTypeBits = 1u << DEVICE_TYPE;
    needs->memoryTypeBits |= image ? 1u << LAZY_TYPE : 1u << COHERENT_TYPE | 1u << CACHED_TYPE;
    if (image && needs->alignment < IMAGE_ALIGNMENT)
        needs->alignment = IMAGE_ALIGNMENT;
}

static void GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer,
                                        VkMemoryRequirements *needs) {
    real.GetBufferMemoryRequirements(device, buffer, needs);
    demand(needs, false);
}

static void GetBufferMemoryRequirements2(VkDevice device,
                                         const VkBufferMemoryRequirementsInfo2 *info,
                                         VkMemoryRequirements2 *needs) {
    real.GetBufferMemoryRequirements2(device, info, needs);
    demand(&needs->memoryRequirements, false);
}

static void GetImageMemoryRequirements(VkDevice device, VkImage image,
                                       VkMemoryRequirements *needs) {
    real.GetImageMemoryRequirements(device, image, needs);
    demand(needs, true);
}

static void GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
                                        VkMemoryRequirements2 *needs) {
    real.GetImageMemoryRequirements2(device, info, needs);
    demand(&needs->memoryRequirements, true);
}

static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                               const VkAllocationCallbacks *host, VkDeviceMemory *memory) {
    VkMemoryAllocateInfo of_first_type = *info;
    of_first_type.memoryTypeIndex = 0;
    VkResult result = real.AllocateMemory(device, &of_first_type, host, memory);
    if (result == VK_SUCCESS && info->memoryTypeIndex == CACHED_TYPE) {
        record *block = find_record((uint64_t)*memory, 0, true);
        block->size = info->allocationSize;
        if (!(block->cache = calloc(1, block->size)))
            abort();
    }
    return result;
}

static void FreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *host) {
    drop_records((uint64_t)memory);
    real.FreeMemory(device, memory, host);
}

static VkResult MapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset,
                          VkDeviceSize size, VkMemoryMapFlags flags, void **data) {
    VkResult result = real.MapMemory(device, memory, offset, size, flags, data);
    record *block = find_record((uint64_t)memory, 0, false);
    if (result == VK_SUCCESS && block) {
        block->memory = (char *)*data - offset;
        *data = block->cache + offset;
    }
    return result;
}

static VkResult reconcile(uint32_t count, const VkMappedMemoryRange *ranges, bool flush) {
    for (const VkMappedMemoryRange *range = ranges; range < ranges + count; range++) {
        const record *block = find_record((uint64_t)range->memory, 0, false);
        if (!block)
            continue;
        char *memory = block->memory + range->offset, *cache = block->cache + range->offset;
        memcpy(flush ? memory : cache, flush ? cache : memory,
               range->size == VK_WHOLE_SIZE ? block->size - range->offset : range->size);
    }
    return VK_SUCCESS;
}

static VkResult FlushMappedMemoryRanges(VkDevice device, uint32_t count,
                                        const VkMappedMemoryRange *ranges) {
    (void)device;
    return reconcile(count, ranges, true);
}

static VkResult InvalidateMappedMemoryRanges(VkDevice device, uint32_t count,
                                             const VkMappedMemoryRange *ranges) {
    (void)device;
    return reconcile(count, ranges, false);
}

#define REPLACE(wrapped)                                                                           \
    if (function && (!strcmp(name, "vk" #wrapped) || !strcmp(name, "vk" #wrapped "KHR"))) {        \
        real.wrapped = (PFN_vk##wrapped)function;                                                  \
        return (PFN_vkVoidFunction)(wrapped);                                                      \
    }

static PFN_vkVoidFunction wrap(const char *name, PFN_vkVoidFunction function) {
    WRAPPED(REPLACE)
    return function;
}

static PFN_vkVoidFunction of_lavapipe(const char *name) {
    void *library = dlopen("libvulkan_lvp.so", RTLD_NOW | RTLD_LOCAL);
    if (!library)
        abort();
    return (PFN_vkVoidFunction)dlsym(library, name);
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion) {
    return ((PFN_vkNegotiateLoaderICDInterfaceVersion)of_lavapipe(__func__))(pVersion);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName) {
    return wrap(pName, ((PFN_vkGetInstanceProcAddr)of_lavapipe(__func__))(instance, pName));
}
