/* Commands that move the contents of objects, outside the plan. */
#include "base/checked.h"
#include "vulkan/executor_state.h"

/* Bytes of one aspect of a texel, as copies pack it. */
static uint32_t aspect_bytes(uint32_t format, uint32_t aspect) {
    if (aspect == RG_ASPECT_STENCIL)
        return 1;
    if (aspect == RG_ASPECT_DEPTH)
        return format == VK_FORMAT_D16_UNORM || format == VK_FORMAT_D16_UNORM_S8_UINT ? 2 : 4;
    return rg_format_describe(format)->block_bytes;
}

static VkExtent3D mip_extent(const rg_resource_desc *texture, uint32_t mip) {
    return (VkExtent3D){rg_mip_extent(texture->width, mip), rg_mip_extent(texture->height, mip),
                        rg_mip_extent(texture->depth, mip)};
}

static uint64_t layer_bytes(const rg_resource_desc *texture, uint32_t aspect, uint32_t mip) {
    const rg_format_info *format = rg_format_describe(texture->format);
    VkExtent3D extent = mip_extent(texture, mip);
    uint64_t columns = (extent.width + format->block_width - 1) / format->block_width;
    uint64_t rows = (extent.height + format->block_height - 1) / format->block_height;
    return columns * rows * extent.depth * aspect_bytes(texture->format, aspect);
}

/* An aspect or mip that the texture lacks gives the end. */
uint64_t rg_data_offset(const rg_resource_desc *texture, uint32_t aspect, uint32_t mip) {
    const rg_format_info *format = rg_format_describe(texture->format);
    uint64_t offset = 0;
    for (uint32_t plane = 1; format && plane <= RG_ASPECT_STENCIL; plane *= 2) {
        for (uint32_t level = 0; (format->aspects & plane) && level < RG_MAX(texture->mips, 1);
             level++) {
            /* A copy starts at a multiple of both 4 and the texel's size. */
            offset = (uint64_t)rg_align_up((int64_t)offset,
                                           4 * (int64_t)aspect_bytes(texture->format, plane));
            if (plane == aspect && level == mip)
                return offset;
            offset += layer_bytes(texture, plane, level) * RG_MAX(texture->layers, 1);
        }
    }
    return offset;
}

uint64_t rg_data_size(const rg_resource_desc *desc) {
    return desc->kind == RG_BUFFER ? desc->size : rg_data_offset(desc, 0, 0);
}

/* A copy of depth or stencil, or on a transfer queue, must start at a multiple of 4, which a layer
 * of small texels may not. Such layers make a detour through room of their own after the data. */
static uint64_t detour_offset(const rg_resource_desc *texture, uint64_t offset, uint64_t ordinal) {
    int64_t step = 4 * (int64_t)rg_format_describe(texture->format)->block_bytes;
    return (uint64_t)rg_align_up((int64_t)(rg_data_size(texture) + offset), step) +
           ordinal * (uint64_t)step;
}

uint64_t rg_capture_room(const rg_resource_desc *desc) {
    uint64_t size = rg_data_size(desc);
    uint32_t aspects =
        desc->kind == RG_TEXTURE && desc->layers > 1 ? rg_format_aspects(desc->format) : 0;
    for (uint32_t aspect = 1; aspect <= aspects; aspect *= 2)
        if ((aspects & aspect) && aspect_bytes(desc->format, aspect) % 4)
            return detour_offset(desc, size, 2 * (uint64_t)desc->mips * desc->layers);
    return size;
}

void rg_record_transition(const rg_device *device, VkCommandBuffer commands,
                          const rg_object *object, rg_range range, VkImageLayout from,
                          VkImageLayout to) {
    VkMemoryBarrier2 global = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                               .srcStageMask = RG_ALL_STAGES,
                               .srcAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
                               .dstStageMask = RG_ALL_STAGES | VK_PIPELINE_STAGE_2_HOST_BIT,
                               .dstAccessMask = RG_ALL_ACCESS | VK_ACCESS_2_HOST_READ_BIT};
    VkImageMemoryBarrier2 transition = {.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
                                        .srcStageMask = RG_ALL_STAGES,
                                        .srcAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
                                        .dstStageMask = RG_ALL_STAGES,
                                        .dstAccessMask = RG_ALL_ACCESS,
                                        .oldLayout = from,
                                        .newLayout = to,
                                        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                        .image = object->image};
    if (object->image)
        transition.subresourceRange = rg_barrier_range(&object->spec, range);
    VkDependencyInfo info = {.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                             .memoryBarrierCount = 1,
                             .pMemoryBarriers = &global,
                             .imageMemoryBarrierCount = object->image && to && from != to,
                             .pImageMemoryBarriers = &transition};
    device->vk.CmdPipelineBarrier2(commands, &info);
}

void rg_record_fill(const rg_device *device, VkCommandBuffer commands, const rg_object *object,
                    rg_range range, uint32_t pattern) {
    if (object->buffer) {
        device->vk.CmdFillBuffer(commands, object->buffer, 0, VK_WHOLE_SIZE, pattern);
        return;
    }
    const VkImageLayout layout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    VkImageSubresourceRange all = rg_subresources(rg_format_aspects(object->spec.format), range);
    VkClearValue value = {.color.uint32 = {pattern, pattern, pattern, pattern}};
    if (all.aspectMask == VK_IMAGE_ASPECT_COLOR_BIT)
        device->vk.CmdClearColorImage(commands, object->image, layout, &value.color, 1, &all);
    else
        device->vk.CmdClearDepthStencilImage(commands, object->image, layout, &value.depthStencil,
                                             1, &all);
}

static void record_download(const rg_device *device, VkCommandBuffer commands,
                            const rg_resource_desc *desc, VkImage image, VkBuffer staging,
                            VkBufferImageCopy region, uint32_t mip, uint32_t layer) {
    uint32_t aspect = region.imageSubresource.aspectMask;
    uint64_t place = region.bufferOffset;
    uint64_t level = mip + (aspect == RG_ASPECT_STENCIL ? desc->mips : 0);
    if (place % 4)
        region.bufferOffset = detour_offset(desc, place, level * desc->layers + layer);
    device->vk.CmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, staging,
                                    1, &region);
    if (region.bufferOffset == place)
        return;
    VkBufferCopy back = {region.bufferOffset, place,
                         layer_bytes(desc, aspect, mip) * region.imageSubresource.layerCount};
    rg_record_transition(device, commands, &(rg_object){0}, (rg_range){0},
                         VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_UNDEFINED);
    device->vk.CmdCopyBuffer(commands, staging, staging, 1, &back);
}

void rg_record_staging_copy(const rg_device *device, VkCommandBuffer commands,
                            const rg_resource_desc *desc, rg_range range, const rg_object *object,
                            rg_range in_object, VkBuffer staging, bool upload) {
    if (object->buffer) {
        VkBufferCopy all = {.size = desc->size};
        device->vk.CmdCopyBuffer(commands, upload ? staging : object->buffer,
                                 upload ? object->buffer : staging, 1, &all);
        return;
    }
    uint32_t aspects = rg_format_aspects(desc->format);
    for (uint32_t aspect = 1; aspect <= aspects; aspect *= 2) {
        for (uint32_t i = 0; (aspects & aspect) && i < range.mip_count; i++) {
            uint32_t mip = range.first_mip + i;
            VkBufferImageCopy region = {
                .bufferOffset = rg_data_offset(desc, aspect, mip) +
                                range.first_layer * layer_bytes(desc, aspect, mip),
                .imageSubresource = {aspect, in_object.first_mip + i, in_object.first_layer,
                                     range.layer_count},
                .imageExtent = mip_extent(desc, mip)};
            if (upload)
                device->vk.CmdCopyBufferToImage(commands, staging, object->image,
                                                VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
            else
                record_download(device, commands, desc, object->image, staging, region, mip,
                                range.first_layer);
        }
    }
}

void rg_record_object_copy(const rg_device *device, VkCommandBuffer commands,
                           const rg_object *source, const rg_object *target) {
    const rg_object_spec *spec = &source->spec;
    if (source->buffer) {
        VkBufferCopy all = {.size = spec->size};
        device->vk.CmdCopyBuffer(commands, source->buffer, target->buffer, 1, &all);
        return;
    }
    for (uint32_t mip = 0; mip < spec->mips; mip++) {
        VkImageSubresourceLayers layers = {rg_format_aspects(spec->format), mip, 0, spec->layers};
        VkImageCopy region = {.srcSubresource = layers,
                              .dstSubresource = layers,
                              .extent = {rg_mip_extent(spec->extent[0], mip),
                                         rg_mip_extent(spec->extent[1], mip),
                                         rg_mip_extent(spec->extent[2], mip)}};
        device->vk.CmdCopyImage(commands, source->image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                                target->image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
    }
}

void rg_record_resolve(const rg_device *device, VkCommandBuffer commands, const rg_object *source,
                       rg_range range, const rg_object *target) {
    VkImageResolve region = {
        .srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, range.first_layer, range.layer_count},
        .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, range.layer_count},
        .extent = {source->spec.extent[0], source->spec.extent[1], 1}};
    device->vk.CmdResolveImage(commands, source->image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                               target->image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
}

rg_status rg_record_depth_resolve(rg_device *device, VkCommandBuffer commands, rg_object *source,
                                  rg_range range, rg_object *target, rg_error *error) {
    uint32_t aspects = rg_format_aspects(source->spec.format);
    VkRenderingAttachmentInfo attachment = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageLayout = VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
        .resolveMode = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT,
        .resolveImageLayout = VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL};
    RG_TRY(rg_object_view(device, source, VK_IMAGE_VIEW_TYPE_2D_ARRAY, aspects, range,
                          &attachment.imageView, error));
    RG_TRY(rg_object_view(device, target, VK_IMAGE_VIEW_TYPE_2D_ARRAY, aspects,
                          (rg_range){0, 1, 0, range.layer_count}, &attachment.resolveImageView,
                          error));
    VkRenderingInfo info = {.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                            .renderArea.extent = {source->spec.extent[0], source->spec.extent[1]},
                            .layerCount = range.layer_count,
                            .pDepthAttachment = aspects & RG_ASPECT_DEPTH ? &attachment : NULL,
                            .pStencilAttachment = aspects & RG_ASPECT_STENCIL ? &attachment : NULL};
    device->vk.CmdBeginRendering(commands, &info);
    device->vk.CmdEndRendering(commands);
    return RG_OK;
}
