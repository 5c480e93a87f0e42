/* The model of what a driver asks for a resource: fitting it to a live device, and planning by it.
 */
#include "vulkan/allocator/state.h"

#include "rendergraph/format.h"

enum { PROBE_SIDE = 4096, PROBE_TEXEL_BYTES = 4 };

static rg_status probe(const rg_allocator *self, const VkBufferCreateInfo *buffer, uint32_t width,
                       uint32_t height, VkMemoryRequirements *answer, rg_error *error) {
    VkImageCreateInfo image = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8G8B8A8_UNORM,
        .extent = {width, height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_SAMPLED_BIT,
    };
    rg_buffer_or_image object;
    rg_driver_needs needs;
    RG_TRY(rg_create_object(self, buffer, &image, &object, &needs, error));
    rg_destroy_object(self, object);
    *answer = needs.memory;
    return RG_OK;
}

/* An image one texel thick is padded to one tile. */
static uint32_t tile_side(const VkMemoryRequirements *thin) {
    uint32_t side = 1;
    while (side < 256 && (VkDeviceSize)2 * side * PROBE_SIDE * PROBE_TEXEL_BYTES <= thin->size)
        side *= 2;
    return side;
}

rg_status rg_allocator_capture_profile(const rg_allocator *allocator, rg_device_profile *profile,
                                       rg_error *error) {
    VkBufferCreateInfo storage = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                  .size = 1 << 20,
                                  .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                           VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT};
    VkMemoryRequirements buffer, target, narrow, flat;
    RG_TRY(probe(allocator, &storage, 0, 0, &buffer, error));
    RG_TRY(probe(allocator, NULL, 1920, 1080, &target, error));
    RG_TRY(probe(allocator, NULL, 1, PROBE_SIDE, &narrow, error));
    RG_TRY(probe(allocator, NULL, PROBE_SIDE, 1, &flat, error));
    *profile = allocator->profile;
    profile->estimates = (rg_size_estimates){(int64_t)buffer.alignment, (int64_t)target.alignment,
                                             tile_side(&narrow),        tile_side(&flat),
                                             buffer.memoryTypeBits,     target.memoryTypeBits};
    return rg_device_profile_check(profile, error);
}

static int64_t padded_blocks(uint32_t texels, uint32_t mip, uint32_t block, uint32_t tile) {
    return rg_align_up((RG_MAX(texels >> mip, 1) + block - 1) / block, tile);
}

/* The graph's limits on extents, layers and bytes keep this far from overflow. */
static int64_t texture_bytes(const rg_size_estimates *model, const rg_resource_desc *resource,
                             const rg_part *part) {
    const rg_format_info *format = rg_format_describe(resource->format);
    int64_t blocks = 0;
    for (uint32_t i = 0; i < part->range.mip_count; i++) {
        uint32_t mip = part->range.first_mip + i;
        blocks += padded_blocks(resource->width, mip, format->block_width, model->tile_width) *
                  padded_blocks(resource->height, mip, format->block_height, model->tile_height) *
                  RG_MAX(resource->depth >> mip, 1);
    }
    return blocks * format->block_bytes * part->range.layer_count * RG_MAX(resource->samples, 1);
}

static rg_status measure(void *user, const rg_resource_desc *resource, const rg_part *part,
                         rg_requirements *requirements, rg_error *error) {
    const rg_device_profile *device = user;
    const rg_size_estimates *model = &device->estimates;
    bool texture = resource->kind == RG_TEXTURE;
    int64_t alignment = texture ? model->texture_alignment : model->buffer_alignment;
    int64_t size = rg_align_up(
        texture ? texture_bytes(model, resource, part) : (int64_t)resource->size, alignment);
    uint32_t type_bits = texture ? model->texture_types : model->buffer_types, type;
    for (type = 0; part->heap_class == RG_HEAP_LAZY && type < device->type_count; type++)
        if (device->types[type].flags & RG_MEMORY_LAZILY_ALLOCATED)
            type_bits |= 1U << type;
    RG_TRY(
        rg_choose_memory_type(device, (rg_intent)part->heap_class, type_bits, size, &type, error));
    uint32_t flags = device->types[type].flags;
    if (rg_intent_is_mapped((rg_intent)part->heap_class) && !(flags & RG_MEMORY_HOST_COHERENT)) {
        alignment = RG_MAX(alignment, device->atom_size);
        size = rg_align_up(size, alignment);
    }
    *requirements = (rg_requirements){.size = size,
                                      .alignment = alignment,
                                      .max_block_size = rg_largest_allocation(device, type),
                                      .memory_type = type,
                                      .lazy = flags & RG_MEMORY_LAZILY_ALLOCATED};
    return RG_OK;
}

rg_status rg_profile_for_device(const rg_device_profile *device, rg_profile *profile,
                                rg_error *error) {
    if (!device)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "there is no such device profile");
    RG_TRY(rg_device_profile_check(device, error));
    *profile = (rg_profile){.measure = measure,
                            .user = (void *)device,
                            .granularity = device->granularity,
                            .max_allocations = device->max_allocations};
    for (uint32_t type = 0; type < device->type_count; type++)
        if (device->types[type].flags & RG_MEMORY_LAZILY_ALLOCATED)
            profile->has_lazy_memory = true;
    return RG_OK;
}
