/* A Vulkan driver in the shape of any device profile, for the allocator's tests. It aborts on a
 * breach of the rules for memory, can fail any call, and runs copies only when told to, so that
 * commands can be left in flight. */
#ifndef TESTS_FAKE_VULKAN_H
#define TESTS_FAKE_VULKAN_H

#include "base/checked.h"
#include "base/thread.h"
#include "rendergraph/allocator.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

#define KIB (INT64_C(1) << 10)
#define MIB (INT64_C(1) << 20)
#define GIB (INT64_C(1) << 30)

static inline uint32_t next_random(uint64_t *state) {
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*state >> 33);
}

typedef struct fake_object fake_object;

typedef struct fake_memory {
    int64_t size;
    uint32_t type;
    uint8_t *bytes; /* made on first use, so that a heap of gigabytes costs nothing */
    fake_object *dedicated_to, *bound;
    bool mapped, addressable;
} fake_memory;

struct fake_object {
    int64_t size, alignment, offset;
    fake_memory *memory;
    fake_object *next; /* bound to the same memory */
    VkImageLayout layout;
    VkFlags usage;
    uint32_t in_flight; /* recorded commands that use it */
    bool image, requires_dedicated;
};

typedef struct fake_copy {
    fake_object *from, *to;
    int64_t size;
} fake_copy;

typedef struct fake_commands {
    fake_copy copies[4096];
    uint32_t count, barriers;
} fake_commands;

typedef struct fake_device {
    rg_device_profile profile;
    rg_mutex lock;
    /* What the next objects ask for; zero means the natural answer. */
    int64_t next_size, next_alignment;
    uint32_t next_type_bits;
    bool requires_dedicated, prefers_dedicated;
    /* Counted over the driver's fallible calls and the host's allocations. From 1; 0 is never. */
    uint64_t calls, fail_at;
    bool keep_failing;
    VkResult failure;
    int64_t others_use[RG_MAX_MEMORY_HEAPS], budget[RG_MAX_MEMORY_HEAPS];
    int64_t taken[RG_MAX_MEMORY_HEAPS];
    uint32_t tries[RG_MAX_MEMORY_HEAPS], memories, objects, host_blocks, flushes;
    VkMappedMemoryRange last_range;
    const char *missing_call;
} fake_device;

static inline bool fake_fails(fake_device *fake) {
    rg_mutex_lock(&fake->lock);
    fake->calls++;
    bool fails = fake->fail_at && (fake->calls == fake->fail_at ||
                                   (fake->keep_failing && fake->calls > fake->fail_at));
    rg_mutex_unlock(&fake->lock);
    return fails;
}

static inline void fake_count(fake_device *fake, uint32_t *counter, int change) {
    rg_mutex_lock(&fake->lock);
    *counter += (uint32_t)change;
    rg_mutex_unlock(&fake->lock);
}

static inline void *fake_zeroed(size_t size) {
    void *memory = calloc(1, size);
    CHECK(memory);
    return memory;
}

static inline uint8_t *fake_bytes(fake_memory *memory) {
    if (!memory->bytes)
        memory->bytes = fake_zeroed((size_t)memory->size);
    return memory->bytes;
}

static inline uint8_t *fake_contents(const fake_object *object) {
    return fake_bytes(object->memory) + object->offset;
}

static inline fake_object *fake_object_of(const rg_allocation_info *info) {
    return info->buffer ? (fake_object *)info->buffer : (fake_object *)info->image;
}

static inline void *fake_reallocate(void *user, void *memory, size_t size) {
    fake_device *fake = user;
    if (size == 0) {
        fake_count(fake, &fake->host_blocks, -1);
        free(memory);
        return NULL;
    }
    if (fake_fails(fake))
        return NULL;
    fake_count(fake, &fake->host_blocks, memory == NULL);
    return realloc(memory, size);
}

static inline void fake_properties(VkPhysicalDevice device, VkPhysicalDeviceProperties2 *out) {
    const rg_device_profile *profile = &((fake_device *)device)->profile;
    memcpy(out->properties.deviceName, profile->device, sizeof profile->device);
    out->properties.limits.bufferImageGranularity = (VkDeviceSize)profile->granularity;
    out->properties.limits.nonCoherentAtomSize = (VkDeviceSize)profile->atom_size;
    out->properties.limits.maxMemoryAllocationCount = profile->max_allocations;
    ((VkPhysicalDeviceMaintenance3Properties *)out->pNext)->maxMemoryAllocationSize =
        (VkDeviceSize)profile->max_allocation_size;
}

static inline void fake_memory_properties(VkPhysicalDevice device,
                                          VkPhysicalDeviceMemoryProperties2 *out) {
    const fake_device *fake = (fake_device *)device;
    const rg_device_profile *profile = &fake->profile;
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget = out->pNext;
    CHECK(!budget || profile->memory_budget);
    out->memoryProperties.memoryHeapCount = profile->heap_count;
    out->memoryProperties.memoryTypeCount = profile->type_count;
    for (uint32_t i = 0; i < profile->type_count; i++)
        out->memoryProperties.memoryTypes[i] =
            (VkMemoryType){profile->types[i].flags, profile->types[i].heap};
    for (uint32_t i = 0; i < profile->heap_count; i++) {
        out->memoryProperties.memoryHeaps[i] =
            (VkMemoryHeap){(VkDeviceSize)profile->heaps[i].size, profile->heaps[i].device_local};
        if (budget) {
            budget->heapBudget[i] = (VkDeviceSize)fake->budget[i];
            budget->heapUsage[i] = (VkDeviceSize)(fake->taken[i] + fake->others_use[i]);
        }
    }
}

static inline VkResult fake_image_limits(VkPhysicalDevice device, VkFormat format, VkImageType type,
                                         VkImageTiling tiling, VkImageUsageFlags usage,
                                         VkImageCreateFlags flags, VkImageFormatProperties *out) {
    (void)device, (void)type, (void)tiling, (void)usage, (void)flags;
    *out = (VkImageFormatProperties){{16384, 16384, 1}, 15, 256, VK_SAMPLE_COUNT_1_BIT, UINT64_MAX};
    return format == VK_FORMAT_R8G8B8A8_UNORM ? VK_SUCCESS : VK_ERROR_FORMAT_NOT_SUPPORTED;
}

static inline VkResult fake_allocate(VkDevice device, const VkMemoryAllocateInfo *info,
                                     const VkAllocationCallbacks *host, VkDeviceMemory *out) {
    (void)host;
    fake_device *fake = (fake_device *)device;
    fake_memory made = {.size = (int64_t)info->allocationSize, .type = info->memoryTypeIndex};
    CHECK(made.type < fake->profile.type_count && fake->memories < fake->profile.max_allocations);
    rg_memory_type type = fake->profile.types[made.type];
    int64_t heap_size = fake->profile.heaps[type.heap].size;
    CHECK(made.size > 0 && made.size <= heap_size &&
          made.size <= fake->profile.max_allocation_size);
    CHECK(!(type.flags & (RG_MEMORY_PROTECTED | RG_MEMORY_DEVICE_COHERENT)));
    for (const VkBaseInStructure *more = info->pNext; more; more = more->pNext) {
        if (more->sType == VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO) {
            made.addressable = true;
            continue;
        }
        const VkMemoryDedicatedAllocateInfo *owner = (const VkMemoryDedicatedAllocateInfo *)more;
        made.dedicated_to =
            owner->image ? (fake_object *)owner->image : (fake_object *)owner->buffer;
        CHECK(made.dedicated_to->size == made.size);
    }
    fake->tries[type.heap]++;
    if (fake_fails(fake))
        return fake->failure;
    if (fake->taken[type.heap] + fake->others_use[type.heap] + made.size > heap_size)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    fake->taken[type.heap] += made.size;
    fake->memories++;
    *out = memcpy(fake_zeroed(sizeof made), &made, sizeof made);
    return VK_SUCCESS;
}

static inline void fake_free(VkDevice device, VkDeviceMemory handle,
                             const VkAllocationCallbacks *host) {
    (void)host;
    fake_device *fake = (fake_device *)device;
    fake_memory *memory = (fake_memory *)handle;
    CHECK(!memory->bound);
    fake->taken[fake->profile.types[memory->type].heap] -= memory->size;
    fake->memories--;
    free(memory->bytes);
    free(memory);
}

static inline VkResult fake_map(VkDevice device, VkDeviceMemory handle, VkDeviceSize offset,
                                VkDeviceSize size, VkMemoryMapFlags flags, void **out) {
    fake_device *fake = (fake_device *)device;
    fake_memory *memory = (fake_memory *)handle;
    CHECK(offset == 0 && size == VK_WHOLE_SIZE && flags == 0 && !memory->mapped);
    CHECK(fake->profile.types[memory->type].flags & RG_MEMORY_HOST_VISIBLE);
    if (fake_fails(fake))
        return VK_ERROR_MEMORY_MAP_FAILED;
    memory->mapped = true;
    *out = fake_bytes(memory);
    return VK_SUCCESS;
}

static inline VkResult fake_flush(VkDevice device, uint32_t count,
                                  const VkMappedMemoryRange *range) {
    fake_device *fake = (fake_device *)device;
    const fake_memory *memory = (fake_memory *)range->memory;
    int64_t start = (int64_t)range->offset, end = start + (int64_t)range->size;
    CHECK(count == 1 && memory->mapped && start % fake->profile.atom_size == 0 &&
          end <= memory->size);
    CHECK(end % fake->profile.atom_size == 0 || end == memory->size);
    fake->flushes++;
    fake->last_range = *range;
    return VK_SUCCESS;
}

static inline fake_object *fake_new_object(fake_device *fake, int64_t size, VkFlags usage,
                                           bool image) {
    if (fake_fails(fake))
        return NULL;
    fake_object *object = fake_zeroed(sizeof *object);
    *object = (fake_object){.size = fake->next_size ? fake->next_size : size,
                            .alignment = fake->next_alignment ? fake->next_alignment
                                         : image              ? 256
                                                              : 16,
                            .usage = usage,
                            .image = image,
                            .requires_dedicated = fake->requires_dedicated};
    fake_count(fake, &fake->objects, 1);
    return object;
}

static inline VkResult fake_create_buffer(VkDevice device, const VkBufferCreateInfo *info,
                                          const VkAllocationCallbacks *host, VkBuffer *out) {
    (void)host;
    for (uint32_t i = 0; i < info->queueFamilyIndexCount; i++)
        CHECK(info->pQueueFamilyIndices[i] == i);
    *out =
        (VkBuffer)fake_new_object((fake_device *)device, (int64_t)info->size, info->usage, false);
    return *out ? VK_SUCCESS : ((fake_device *)device)->failure;
}

static inline VkResult fake_create_image(VkDevice device, const VkImageCreateInfo *info,
                                         const VkAllocationCallbacks *host, VkImage *out) {
    (void)host;
    *out = (VkImage)fake_new_object((fake_device *)device,
                                    INT64_C(4) * info->extent.width * info->extent.height,
                                    info->usage, true);
    return *out ? VK_SUCCESS : ((fake_device *)device)->failure;
}

static inline void fake_destroy_object(fake_device *fake, fake_object *object) {
    CHECK(object->in_flight == 0);
    rg_mutex_lock(&fake->lock);
    if (object->memory) {
        fake_object **link = &object->memory->bound;
        while (*link != object)
            link = &(*link)->next;
        *link = object->next;
    }
    fake->objects--;
    rg_mutex_unlock(&fake->lock);
    free(object);
}

static inline void fake_destroy_buffer(VkDevice device, VkBuffer buffer,
                                       const VkAllocationCallbacks *host) {
    (void)host;
    fake_destroy_object((fake_device *)device, (fake_object *)buffer);
}

static inline void fake_destroy_image(VkDevice device, VkImage image,
                                      const VkAllocationCallbacks *host) {
    (void)host;
    fake_destroy_object((fake_device *)device, (fake_object *)image);
}

static inline uint32_t fake_type_bits(const fake_device *fake) {
    return fake->next_type_bits ? fake->next_type_bits
                                : UINT32_MAX >> (32 - fake->profile.type_count);
}

static inline void fake_needs(const fake_device *fake, const fake_object *object,
                              VkMemoryRequirements2 *out) {
    VkMemoryDedicatedRequirements *dedicated = out->pNext;
    out->memoryRequirements = (VkMemoryRequirements){
        (VkDeviceSize)object->size, (VkDeviceSize)object->alignment, fake_type_bits(fake)};
    dedicated->requiresDedicatedAllocation = fake->requires_dedicated;
    dedicated->prefersDedicatedAllocation = fake->requires_dedicated || fake->prefers_dedicated;
}

static inline void fake_buffer_needs(VkDevice device, const VkBufferMemoryRequirementsInfo2 *info,
                                     VkMemoryRequirements2 *out) {
    fake_needs((fake_device *)device, (fake_object *)info->buffer, out);
}

static inline void fake_image_needs(VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
                                    VkMemoryRequirements2 *out) {
    fake_needs((fake_device *)device, (fake_object *)info->image, out);
}

/* The specification's test for aliasing, in units of `page` bytes. */
static inline bool fake_apart(const fake_object *a, const fake_object *b, int64_t page) {
    return (a->offset + a->size - 1) / page < b->offset / page ||
           (b->offset + b->size - 1) / page < a->offset / page;
}

static inline VkResult fake_bind(fake_device *fake, fake_object *object, fake_memory *memory,
                                 int64_t offset) {
    uint32_t flags = fake->profile.types[memory->type].flags;
    CHECK(!object->memory && offset % object->alignment == 0 &&
          offset + object->size <= memory->size);
    CHECK(fake_type_bits(fake) >> memory->type & 1);
    CHECK(memory->dedicated_to ? memory->dedicated_to == object : !object->requires_dedicated);
    CHECK(!(flags & RG_MEMORY_LAZILY_ALLOCATED) ||
          (object->image && object->usage & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT));
    if (fake_fails(fake))
        return fake->failure;
    int64_t atom =
        memory->mapped && !(flags & RG_MEMORY_HOST_COHERENT) ? fake->profile.atom_size : 1;
    rg_mutex_lock(&fake->lock);
    object->offset = offset;
    for (const fake_object *other = memory->bound; other; other = other->next) {
        CHECK(fake_apart(object, other, atom));
        CHECK(object->image == other->image ||
              fake_apart(object, other, fake->profile.granularity));
    }
    object->memory = memory;
    object->next = memory->bound;
    memory->bound = object;
    rg_mutex_unlock(&fake->lock);
    return VK_SUCCESS;
}

static inline VkResult fake_bind_buffer(VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
                                        VkDeviceSize offset) {
    return fake_bind((fake_device *)device, (fake_object *)buffer, (fake_memory *)memory,
                     (int64_t)offset);
}

static inline VkResult fake_bind_image(VkDevice device, VkImage image, VkDeviceMemory memory,
                                       VkDeviceSize offset) {
    return fake_bind((fake_device *)device, (fake_object *)image, (fake_memory *)memory,
                     (int64_t)offset);
}

/* Layouts are tracked in the order of recording. */
static inline void fake_barrier(VkCommandBuffer commands, VkPipelineStageFlags source,
                                VkPipelineStageFlags target, VkDependencyFlags flags,
                                uint32_t memory_count, const VkMemoryBarrier *memory,
                                uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
                                uint32_t image_count, const VkImageMemoryBarrier *images) {
    (void)flags, (void)buffer_count, (void)buffers;
    bool opening = ((fake_commands *)commands)->barriers++ % 2 == 0;
    CHECK((opening ? source : target) == VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    CHECK(memory_count == 1 && memory->srcAccessMask && memory->dstAccessMask);
    for (uint32_t i = 0; i < image_count; i++) {
        fake_object *image = (fake_object *)images[i].image;
        CHECK(images[i].oldLayout == image->layout &&
              images[i].newLayout != VK_IMAGE_LAYOUT_UNDEFINED);
        image->layout = images[i].newLayout;
    }
}

static inline void fake_record_copy(fake_commands *commands, fake_object *from, fake_object *to,
                                    int64_t size) {
    CHECK(commands->count < RG_COUNT_OF(commands->copies) && size <= from->size &&
          size <= to->size);
    from->in_flight++;
    to->in_flight++;
    commands->copies[commands->count++] = (fake_copy){from, to, size};
}

/* Buffers and images have their transfer usages in the same two bits. */
static inline void fake_transfer(fake_commands *commands, fake_object *from, fake_object *to,
                                 int64_t size) {
    CHECK(commands->barriers % 2 == 1);
    CHECK((from->usage & VK_BUFFER_USAGE_TRANSFER_SRC_BIT) &&
          (to->usage & VK_BUFFER_USAGE_TRANSFER_DST_BIT));
    fake_record_copy(commands, from, to, size);
}

static inline void fake_copy_buffer(VkCommandBuffer commands, VkBuffer from, VkBuffer to,
                                    uint32_t count, const VkBufferCopy *region) {
    CHECK(count == 1 && region->srcOffset == 0 && region->dstOffset == 0);
    fake_transfer((fake_commands *)commands, (fake_object *)from, (fake_object *)to,
                  (int64_t)region->size);
}

static inline void fake_copy_image(VkCommandBuffer commands, VkImage from,
                                   VkImageLayout from_layout, VkImage to, VkImageLayout to_layout,
                                   uint32_t count, const VkImageCopy *region) {
    CHECK(count == 1 && ((fake_object *)from)->layout == from_layout &&
          ((fake_object *)to)->layout == to_layout);
    fake_transfer((fake_commands *)commands, (fake_object *)from, (fake_object *)to,
                  INT64_C(4) * region->extent.width * region->extent.height);
}

/* Runs the commands, or with `run` false throws them away. */
static inline void fake_finish(fake_commands *commands, bool run) {
    for (uint32_t i = 0; i < commands->count; i++) {
        fake_copy copy = commands->copies[i];
        if (run)
            memmove(fake_contents(copy.to), fake_contents(copy.from), (size_t)copy.size);
        copy.from->in_flight--;
        copy.to->in_flight--;
    }
    commands->count = commands->barriers = 0;
}

static inline PFN_vkVoidFunction fake_device_call(VkDevice device, const char *name) {
    /* The cast to the call's own type has the compiler check each signature. */
#define CALL(vulkan, function)                                                                     \
    { #vulkan, (PFN_vkVoidFunction)(1 ? (function) : (PFN_##vulkan)0) }
    const struct {
        const char *name;
        PFN_vkVoidFunction function;
    } calls[] = {
        CALL(vkGetDeviceProcAddr, fake_device_call),
        CALL(vkGetPhysicalDeviceProperties2, fake_properties),
        CALL(vkGetPhysicalDeviceMemoryProperties2, fake_memory_properties),
        CALL(vkGetPhysicalDeviceImageFormatProperties, fake_image_limits),
        CALL(vkAllocateMemory, fake_allocate),
        CALL(vkFreeMemory, fake_free),
        CALL(vkMapMemory, fake_map),
        CALL(vkFlushMappedMemoryRanges, fake_flush),
        CALL(vkInvalidateMappedMemoryRanges, fake_flush),
        CALL(vkCreateBuffer, fake_create_buffer),
        CALL(vkDestroyBuffer, fake_destroy_buffer),
        CALL(vkCreateImage, fake_create_image),
        CALL(vkDestroyImage, fake_destroy_image),
        CALL(vkGetBufferMemoryRequirements2, fake_buffer_needs),
        CALL(vkGetImageMemoryRequirements2, fake_image_needs),
        CALL(vkBindBufferMemory, fake_bind_buffer),
        CALL(vkBindImageMemory, fake_bind_image),
        CALL(vkCmdPipelineBarrier, fake_barrier),
        CALL(vkCmdCopyBuffer, fake_copy_buffer),
        CALL(vkCmdCopyImage, fake_copy_image),
    };
#undef CALL
    const char *missing = ((fake_device *)device)->missing_call;
    for (size_t i = 0; i < RG_COUNT_OF(calls); i++)
        if (strcmp(name, calls[i].name) == 0 && !(missing && strcmp(name, missing) == 0))
            return calls[i].function;
    return NULL;
}

static inline PFN_vkVoidFunction fake_instance_call(VkInstance instance, const char *name) {
    return fake_device_call((VkDevice)instance, name);
}

/* Shapes the driver like a preset, and describes an allocator on it. */
static inline rg_allocator_desc fake_start(fake_device *fake, const char *preset) {
    CHECK(rg_device_preset(preset));
    *fake = (fake_device){.profile = *rg_device_preset(preset),
                          .failure = VK_ERROR_OUT_OF_DEVICE_MEMORY};
    CHECK(rg_mutex_init(&fake->lock));
    return (rg_allocator_desc){.instance = (VkInstance)fake,
                               .physical_device = (VkPhysicalDevice)fake,
                               .device = (VkDevice)fake,
                               .get_instance_proc_addr = fake_instance_call,
                               .host = {fake_reallocate, fake},
                               .memory_budget = fake->profile.memory_budget};
}

static inline rg_allocator *fake_allocator(rg_allocator_desc desc) {
    rg_allocator *allocator;
    CHECK(rg_allocator_create(&desc, &allocator, NULL) == RG_OK);
    return allocator;
}

/* Destroys the allocator, which must leave nothing behind. */
static inline void fake_stop(fake_device *fake, rg_allocator *allocator) {
    rg_allocator_destroy(allocator, NULL);
    CHECK(fake->memories == 0 && fake->objects == 0 && fake->host_blocks == 0);
    rg_mutex_destroy(&fake->lock);
}

static inline rg_status try_buffer(rg_allocator *allocator, int64_t size, rg_allocation_desc desc,
                                   rg_allocation_info *info, rg_error *error) {
    VkBufferCreateInfo create = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                 .size = (VkDeviceSize)size,
                                 .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
    return rg_allocator_create_buffer(allocator, &create, &desc, info, error);
}

/* An image of 4 x width x height bytes. */
static inline rg_status try_image(rg_allocator *allocator, uint32_t width, uint32_t height,
                                  rg_allocation_desc desc, rg_allocation_info *info,
                                  rg_error *error) {
    VkImageCreateInfo create = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8G8B8A8_UNORM,
        .extent = {width, height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT |
                 (desc.intent == RG_INTENT_LAZY ? VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT : 0)};
    return rg_allocator_create_image(allocator, &create, &desc, info, error);
}

static inline rg_allocation_info new_buffer(rg_allocator *allocator, int64_t size, rg_intent intent,
                                            uint32_t flags) {
    rg_allocation_info info;
    CHECK(try_buffer(allocator, size, (rg_allocation_desc){.intent = intent, .flags = flags}, &info,
                     NULL) == RG_OK);
    return info;
}

static inline rg_allocation_info new_image(rg_allocator *allocator, uint32_t width, uint32_t height,
                                           rg_intent intent, uint32_t flags) {
    rg_allocation_info info;
    CHECK(try_image(allocator, width, height,
                    (rg_allocation_desc){.intent = intent, .flags = flags}, &info, NULL) == RG_OK);
    return info;
}

static inline rg_allocation_info info_of(rg_allocator *allocator, rg_allocation allocation) {
    rg_allocation_info info;
    CHECK(rg_allocator_get_info(allocator, allocation, &info, NULL) == RG_OK);
    return info;
}

static inline void release(rg_allocator *allocator, rg_allocation allocation) {
    CHECK(rg_allocator_free(allocator, allocation, NULL) == RG_OK);
}

static inline rg_heap_budget heap_of(rg_allocator *allocator, uint32_t heap) {
    rg_heap_budget heaps[RG_MAX_MEMORY_HEAPS];
    CHECK(heap < rg_allocator_budget(allocator, heaps));
    return heaps[heap];
}

/* Contents that depend on the allocation and on the position in it. */
static inline void fill_pattern(const rg_allocation_info *info) {
    uint8_t *bytes = fake_contents(fake_object_of(info));
    for (int64_t i = 0; i < info->size; i++)
        bytes[i] = (uint8_t)((info->allocation >> 32) + (uint64_t)(i + i / 251));
}

static inline bool has_pattern(const rg_allocation_info *info) {
    const uint8_t *bytes = fake_contents(fake_object_of(info));
    for (int64_t i = 0; i < info->size; i++)
        if (bytes[i] != (uint8_t)((info->allocation >> 32) + (uint64_t)(i + i / 251)))
            return false;
    return true;
}

#endif
