#include "vulkan/object.h"

#include <string.h>

#include "base/checked.h"
#include "base/host.h"

/* Shaders read buffers in units of up to a vec4. */
#define BUFFER_GRAIN 16

rg_object_spec rg_spec_of_part(const rg_device *device, const rg_resource_desc *resource,
                               const rg_part *part, bool capturable) {
    bool lasting = resource->residence != RG_TRANSIENT;
    /* Uploads and captures of lasting resources happen on the graphics queue. */
    bool shared = (part->flags & RG_PART_CONCURRENT) ||
                  (lasting && (part->queues & ~(1u << RG_QUEUE_GRAPHICS)));
    rg_object_spec spec = {.mips = 1,
                           .layers = 1,
                           .usage = part->usage,
                           .concurrent = shared && device->family_count > 1,
                           .heap_class = lasting ? RG_HEAP_DEVICE : part->heap_class};
    if (resource->kind == RG_BUFFER) {
        spec.size = (uint64_t)rg_align_up((int64_t)resource->size, BUFFER_GRAIN);
        if (lasting || capturable)
            spec.usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
        /* A stand-in copies these, as drawing with arbitrary bytes would be unsafe. */
        if (spec.usage & (VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT))
            spec.usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
        return spec;
    }
    spec.format = resource->format;
    rg_part_extent(resource, part, spec.extent);
    spec.mips = part->range.mip_count;
    spec.layers = part->range.layer_count;
    spec.samples = RG_MAX(resource->samples, 1);
    if (!(lasting || capturable) || (spec.usage & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT))
        return spec;
    spec.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    /* Only rendering can resolve depth, as a capture must. */
    if (spec.samples > 1 && rg_format_aspects(spec.format) != RG_ASPECT_COLOR)
        spec.usage |= VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    return spec;
}

bool rg_same_shape(const rg_object_spec *a, const rg_object_spec *b) {
    return memcmp(a, b, offsetof(rg_object_spec, usage)) == 0;
}

VkImageCreateFlags rg_image_flags(const rg_object_spec *spec) {
    if (spec->extent[2] > 1)
        return spec->usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
                   ? VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT
                   : 0;
    bool cube = spec->extent[0] == spec->extent[1] && spec->layers >= 6 && spec->samples == 1 &&
                (spec->usage & (VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT));
    return cube ? VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT : 0;
}

static rg_status create_handle(rg_device *device, rg_object *object, rg_error *error) {
    const rg_object_spec *spec = &object->spec;
    VkSharingMode sharing =
        spec->concurrent ? VK_SHARING_MODE_CONCURRENT : VK_SHARING_MODE_EXCLUSIVE;
    uint32_t family_count = spec->concurrent ? device->family_count : 0;
    if (spec->size) {
        VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                   .size = spec->size,
                                   .usage = spec->usage,
                                   .sharingMode = sharing,
                                   .queueFamilyIndexCount = family_count,
                                   .pQueueFamilyIndices = device->families};
        VkBuffer buffer = VK_NULL_HANDLE;
        RG_TRY(RG_VK(device, error, CreateBuffer, device->handle, &info, NULL, &buffer));
        object->buffer = buffer;
        return RG_OK;
    }
    VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .flags = rg_image_flags(spec),
                              .imageType =
                                  spec->extent[2] > 1 ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
                              .format = (VkFormat)spec->format,
                              .extent = {spec->extent[0], spec->extent[1], spec->extent[2]},
                              .mipLevels = spec->mips,
                              .arrayLayers = spec->layers,
                              .samples = (VkSampleCountFlagBits)spec->samples,
                              .usage = spec->usage,
                              .sharingMode = sharing,
                              .queueFamilyIndexCount = family_count,
                              .pQueueFamilyIndices = device->families};
    VkImage image = VK_NULL_HANDLE;
    RG_TRY(RG_VK(device, error, CreateImage, device->handle, &info, NULL, &image));
    object->image = image;
    return RG_OK;
}

static void destroy_handle(rg_device *device, const rg_object *object) {
    if (object->image)
        device->vk.DestroyImage(device->handle, object->image, NULL);
    if (object->buffer)
        device->vk.DestroyBuffer(device->handle, object->buffer, NULL);
}

static rg_object_needs needs_of(const rg_device *device, const rg_object *object,
                                bool *prefers_dedicated) {
    VkMemoryDedicatedRequirements dedicated = {.sType =
                                                   VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};
    VkMemoryRequirements2 answer = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2,
                                    .pNext = &dedicated};
    if (object->buffer) {
        VkBufferMemoryRequirementsInfo2 question = {
            .sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, .buffer = object->buffer};
        device->vk.GetBufferMemoryRequirements2(device->handle, &question, &answer);
    } else {
        VkImageMemoryRequirementsInfo2 question = {
            .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, .image = object->image};
        device->vk.GetImageMemoryRequirements2(device->handle, &question, &answer);
    }
    if (prefers_dedicated)
        *prefers_dedicated = dedicated.prefersDedicatedAllocation;
    const VkMemoryRequirements *needs = &answer.memoryRequirements;
    return (rg_object_needs){.size = (int64_t)RG_MIN(needs->size, (uint64_t)INT64_MAX / 2),
                             .alignment = (int64_t)RG_MAX(needs->alignment, 1),
                             .type_bits = needs->memoryTypeBits,
                             .dedicated = dedicated.requiresDedicatedAllocation};
}

rg_status rg_measure_spec(rg_device *device, const rg_object_spec *spec, rg_object_needs *needs,
                          rg_error *error) {
    RG_TRY(rg_check_support(device, spec, error));
    rg_object trial = {.spec = *spec};
    RG_TRY(create_handle(device, &trial, error));
    *needs = needs_of(device, &trial, NULL);
    destroy_handle(device, &trial);
    return RG_OK;
}

static rg_status new_object(rg_device *device, const rg_object_spec *spec, rg_object **object,
                            rg_error *error) {
    *object = rg_host_zeroed(&device->host, 1, sizeof **object);
    if (!*object)
        return RG_OUT_OF_MEMORY(error);
    (*object)->spec = *spec;
    (*object)->references = 1;
    (*object)->serial = atomic_fetch_add(&device->serials, 1) + 1;
    return RG_OK;
}

static rg_status bind(rg_device *device, rg_object *object, const rg_allocation_info *memory,
                      int64_t offset, rg_error *error) {
    object->allocation = memory->allocation;
    object->offset = offset;
    object->mapped = memory->mapped ? (char *)memory->mapped + offset : NULL;
    VkDeviceSize at = (VkDeviceSize)(memory->offset + offset);
    if (object->buffer)
        return RG_VK(device, error, BindBufferMemory, device->handle, object->buffer,
                     memory->memory, at);
    return RG_VK(device, error, BindImageMemory, device->handle, object->image, memory->memory, at);
}

static rg_status place(rg_device *device, rg_object *object, const rg_allocation_info *heap,
                       int64_t offset, rg_error *error) {
    RG_TRY(create_handle(device, object, error));
    /* Without maintenance4, equal objects need not have equal alignment. */
    rg_object_needs needs = needs_of(device, object, NULL);
    if (offset % needs.alignment || needs.size > heap->size - offset || needs.dedicated ||
        !(needs.type_bits >> heap->memory_type & 1))
        return RG_FAIL(error, RG_ERROR_VULKAN,
                       "the driver gave two equal objects different memory requirements; enable "
                       "the maintenance4 feature");
    return bind(device, object, heap, offset, error);
}

static rg_status allocate(rg_device *device, rg_object *object, const char *name, uint32_t flags,
                          rg_error *error) {
    RG_TRY(rg_check_support(device, &object->spec, error));
    RG_TRY(create_handle(device, object, error));
    bool preferred = false;
    rg_object_needs needs = needs_of(device, object, &preferred);
    rg_memory_request request = {.size = needs.size,
                                 .alignment = needs.alignment,
                                 .tiling = object->buffer ? RG_TILING_LINEAR : RG_TILING_OPTIMAL};
    if (needs.dedicated || preferred) {
        request.dedicated_buffer = object->buffer;
        request.dedicated_image = object->image;
    }
    rg_allocation_desc desc = {.name = name,
                               .intent = (rg_intent)object->spec.heap_class,
                               .flags = flags,
                               .type_bits = needs.type_bits};
    rg_allocation_info memory;
    RG_TRY(rg_allocator_allocate(device->allocator, &request, &desc, &memory, error));
    object->owns_memory = true;
    return bind(device, object, &memory, 0, error);
}

rg_status rg_object_place(rg_device *device, const rg_object_spec *spec,
                          const rg_allocation_info *heap, int64_t offset, rg_object **object,
                          rg_error *error) {
    RG_TRY(new_object(device, spec, object, error));
    rg_status status = place(device, *object, heap, offset, error);
    if (status != RG_OK)
        rg_object_release(device, object);
    return status;
}

rg_status rg_object_allocate(rg_device *device, const rg_object_spec *spec, const char *name,
                             uint32_t allocation_flags, rg_object **object, rg_error *error) {
    RG_TRY(new_object(device, spec, object, error));
    rg_status status = allocate(device, *object, name, allocation_flags, error);
    if (status != RG_OK)
        rg_object_release(device, object);
    return status;
}

rg_status rg_object_wrap(rg_device *device, const rg_object_spec *spec, VkImage image,
                         VkBuffer buffer, rg_object **object, rg_error *error) {
    RG_TRY(new_object(device, spec, object, error));
    (*object)->image = image;
    (*object)->buffer = buffer;
    (*object)->supplied = true;
    return RG_OK;
}

void rg_object_release(rg_device *device, rg_object **object) {
    rg_object *dying = *object;
    *object = NULL;
    if (!dying || --dying->references > 0)
        return;
    for (uint32_t i = 0; i < dying->view_count; i++)
        device->vk.DestroyImageView(device->handle, dying->views[i].handle, NULL);
    if (!dying->supplied)
        destroy_handle(device, dying);
    if (dying->owns_memory)
        (void)rg_allocator_free(device->allocator, dying->allocation, NULL);
    rg_free(&device->host, dying->views);
    rg_free(&device->host, dying);
}

void rg_object_name(const rg_device *device, const rg_object *object, const char *name) {
    rg_device_name_object(device, VK_OBJECT_TYPE_IMAGE, (uint64_t)object->image, name);
    rg_device_name_object(device, VK_OBJECT_TYPE_BUFFER, (uint64_t)object->buffer, name);
}

rg_status rg_object_view(rg_device *device, rg_object *object, uint32_t type, uint32_t aspects,
                         rg_range range, VkImageView *view, rg_error *error) {
    for (uint32_t i = 0; i < object->view_count; i++) {
        const rg_view *known = &object->views[i];
        if (known->type == type && known->aspects == aspects &&
            memcmp(&known->range, &range, sizeof range) == 0) {
            *view = known->handle;
            return RG_OK;
        }
    }
    if (!RG_RESERVE(&device->host, object->views, object->view_capacity, object->view_count + 1))
        return RG_OUT_OF_MEMORY(error);
    VkImageViewCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                  .image = object->image,
                                  .viewType = (VkImageViewType)type,
                                  .format = (VkFormat)object->spec.format,
                                  .subresourceRange = rg_subresources(aspects, range)};
    RG_TRY(RG_VK(device, error, CreateImageView, device->handle, &info, NULL, view));
    object->views[object->view_count++] = (rg_view){*view, range, type, aspects};
    return RG_OK;
}
