/* The built-in operations: clear, copy, blit, resolve and mip generation. */
#include "base/checked.h"
#include "vulkan/shading/clear_value.h"
#include "vulkan/shading/program_state.h"

/* One mip of a use, with all its layers. */
typedef struct level {
    VkImage image;
    VkImageLayout layout;
    VkImageSubresourceLayers layers;
    VkExtent3D extent;
} level;

static level level_of(const rg_bound_use *bound, uint32_t mip) {
    return (level){bound->image,
                   bound->layout,
                   {rg_format_describe(bound->desc->format)->aspects, bound->range.first_mip + mip,
                    bound->range.first_layer, bound->range.layer_count},
                   {RG_MAX(bound->extent[0] >> mip, 1), RG_MAX(bound->extent[1] >> mip, 1),
                    RG_MAX(bound->extent[2] >> mip, 1)}};
}

static rg_status require(const rg_pass_context *context, uint32_t use,
                         VkFormatFeatureFlags2 feature, const char *action, const char *remedy,
                         rg_error *error) {
    const rg_bound_use *bound = &context->uses[use];
    if (rg_format_features(context->device, bound->desc->format) & feature)
        return RG_OK;
    return RG_FAIL(error, RG_ERROR_UNSUPPORTED, "the device cannot %s '%s', which is %s; %s",
                   action, bound->name, rg_format_describe(bound->desc->format)->name, remedy);
}

rg_status rg_check_operation(const rg_program_desc *desc, const rg_pass_context *context,
                             rg_error *error) {
    const char *other = "give it another format, or use a shader";
    if (desc->operation == RG_OPERATION_RESOLVE)
        return require(context, desc->target_use, VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT,
                       "resolve into", other, error);
    if (desc->operation != RG_OPERATION_BLIT && desc->operation != RG_OPERATION_MIPS)
        return RG_OK;
    RG_TRY(require(context, desc->source_use, VK_FORMAT_FEATURE_2_BLIT_SRC_BIT, "blit from", other,
                   error));
    RG_TRY(require(context, desc->target_use, VK_FORMAT_FEATURE_2_BLIT_DST_BIT, "blit into", other,
                   error));
    if (desc->filter == VK_FILTER_NEAREST)
        return RG_OK;
    return require(context, desc->source_use, VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_LINEAR_BIT,
                   "filter", "use filter='nearest'", error);
}

static void clear_use(const rg_program_desc *desc, const rg_pass_context *context,
                      const rg_bound_use *bound) {
    const rg_functions *vk = &context->device->vk;
    if (bound->desc->kind == RG_BUFFER) {
        vk->CmdFillBuffer(context->commands, bound->buffer, 0, VK_WHOLE_SIZE, desc->fill);
        return;
    }
    const rg_format_info *format = rg_format_describe(bound->desc->format);
    VkClearValue value = rg_convert_clear(
        format, format->aspects == RG_ASPECT_COLOR ? &desc->color_clear : &desc->depth_clear);
    VkImageSubresourceRange range = {format->aspects, bound->range.first_mip,
                                     bound->range.mip_count, bound->range.first_layer,
                                     bound->range.layer_count};
    if (format->aspects == RG_ASPECT_COLOR)
        vk->CmdClearColorImage(context->commands, bound->image, bound->layout, &value.color, 1,
                               &range);
    else
        vk->CmdClearDepthStencilImage(context->commands, bound->image, bound->layout,
                                      &value.depthStencil, 1, &range);
}

static void clear(const rg_program_desc *desc, const rg_pass_context *context) {
    for (uint32_t i = 0; i < context->use_count; i++)
        if (context->uses[i].use->usage == RG_AS_TRANSFER)
            clear_use(desc, context, &context->uses[i]);
    if (context->rendering) {
        rg_pass_begin_rendering(context);
        rg_pass_end_rendering(context);
    }
}

/* The buffer holds mip after mip, without padding. */
static void copy_with_buffer(const rg_pass_context *context, const rg_bound_use *texture,
                             VkBuffer buffer, bool to_buffer) {
    const rg_functions *vk = &context->device->vk;
    const rg_format_info *format = rg_format_describe(texture->desc->format);
    VkDeviceSize offset = 0;
    for (uint32_t mip = 0; mip < texture->range.mip_count; mip++) {
        level at = level_of(texture, mip);
        VkBufferImageCopy region = {
            .bufferOffset = offset, .imageSubresource = at.layers, .imageExtent = at.extent};
        if (to_buffer)
            vk->CmdCopyImageToBuffer(context->commands, at.image, at.layout, buffer, 1, &region);
        else
            vk->CmdCopyBufferToImage(context->commands, buffer, at.image, at.layout, 1, &region);
        offset += (VkDeviceSize)format->block_bytes * at.layers.layerCount * at.extent.depth *
                  ((at.extent.width + format->block_width - 1) / format->block_width) *
                  ((at.extent.height + format->block_height - 1) / format->block_height);
    }
}

static VkOffset3D far_corner(VkExtent3D extent) {
    return (VkOffset3D){(int32_t)extent.width, (int32_t)extent.height, (int32_t)extent.depth};
}

static void transfer_level(const rg_program_desc *desc, const rg_pass_context *context, level from,
                           level to) {
    const rg_functions *vk = &context->device->vk;
    if (desc->operation == RG_OPERATION_COPY) {
        VkImageCopy region = {
            .srcSubresource = from.layers, .dstSubresource = to.layers, .extent = from.extent};
        vk->CmdCopyImage(context->commands, from.image, from.layout, to.image, to.layout, 1,
                         &region);
    } else if (desc->operation == RG_OPERATION_RESOLVE) {
        VkImageResolve region = {
            .srcSubresource = from.layers, .dstSubresource = to.layers, .extent = from.extent};
        vk->CmdResolveImage(context->commands, from.image, from.layout, to.image, to.layout, 1,
                            &region);
    } else {
        VkImageBlit region = {
            from.layers, {{0}, far_corner(from.extent)}, to.layers, {{0}, far_corner(to.extent)}};
        vk->CmdBlitImage(context->commands, from.image, from.layout, to.image, to.layout, 1,
                         &region, (VkFilter)desc->filter);
    }
}

static void change_layout(const rg_pass_context *context, level *at, VkImageLayout layout) {
    VkImageMemoryBarrier2 barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
                                     NULL,
                                     VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT,
                                     VK_ACCESS_2_TRANSFER_WRITE_BIT,
                                     VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT,
                                     VK_ACCESS_2_TRANSFER_READ_BIT | VK_ACCESS_2_TRANSFER_WRITE_BIT,
                                     at->layout,
                                     layout,
                                     VK_QUEUE_FAMILY_IGNORED,
                                     VK_QUEUE_FAMILY_IGNORED,
                                     at->image,
                                     {at->layers.aspectMask, at->layers.mipLevel, 1,
                                      at->layers.baseArrayLayer, at->layers.layerCount}};
    VkDependencyInfo dependency = {.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                   .imageMemoryBarrierCount = 1,
                                   .pImageMemoryBarriers = &barrier};
    context->device->vk.CmdPipelineBarrier2(context->commands, &dependency);
    at->layout = layout;
}

/* Each mip is made from the one above, which then returns to the layout that the plan expects. */
static void generate_mips(const rg_program_desc *desc, const rg_pass_context *context) {
    const rg_bound_use *target = &context->uses[desc->target_use];
    transfer_level(desc, context, level_of(&context->uses[desc->source_use], 0),
                   level_of(target, 0));
    for (uint32_t mip = 1; mip < target->range.mip_count; mip++) {
        level above = level_of(target, mip - 1);
        change_layout(context, &above, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
        transfer_level(desc, context, above, level_of(target, mip));
        change_layout(context, &above, target->layout);
    }
}

void rg_record_operation(const rg_program_desc *desc, const rg_pass_context *context) {
    if (desc->operation == RG_OPERATION_CLEAR) {
        clear(desc, context);
        return;
    }
    const rg_bound_use *source = &context->uses[desc->source_use];
    const rg_bound_use *target = &context->uses[desc->target_use];
    bool from_buffer = source->desc->kind == RG_BUFFER, to_buffer = target->desc->kind == RG_BUFFER;
    if (desc->operation == RG_OPERATION_MIPS)
        generate_mips(desc, context);
    else if (from_buffer && to_buffer)
        context->device->vk.CmdCopyBuffer(context->commands, source->buffer, target->buffer, 1,
                                          &(VkBufferCopy){0, 0, target->desc->size});
    else if (from_buffer || to_buffer)
        copy_with_buffer(context, to_buffer ? source : target,
                         (to_buffer ? target : source)->buffer, to_buffer);
    else
        for (uint32_t mip = 0; mip < target->range.mip_count; mip++)
            transfer_level(desc, context, level_of(source, mip), level_of(target, mip));
}
