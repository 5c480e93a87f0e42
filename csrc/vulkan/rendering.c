/* Rendering to a pass's attachments. */
#include "base/checked.h"
#include "vulkan/executor_state.h"

void rg_pass_begin_rendering(const rg_pass_context *context) {
    if (!context->rendering)
        return;
    const rg_functions *vk = &context->device->vk;
    const VkRect2D *area = &context->rendering->renderArea;
    VkViewport viewport = {
        .width = (float)area->extent.width, .height = (float)area->extent.height, .maxDepth = 1};
    vk->CmdBeginRendering(context->commands, context->rendering);
    vk->CmdSetViewport(context->commands, 0, 1, &viewport);
    vk->CmdSetScissor(context->commands, 0, 1, area);
}

void rg_pass_end_rendering(const rg_pass_context *context) {
    if (context->rendering)
        context->device->vk.CmdEndRendering(context->commands);
}

rg_status rg_pass_view(const rg_pass_context *context, uint32_t use, uint32_t type,
                       uint32_t aspects, const rg_range *range, VkImageView *view,
                       rg_error *error) {
    if (use >= context->use_count || !context->uses[use].image)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "use %u of pass '%s' is not of a texture",
                       use, context->name);
    const rg_bound_use *bound = &context->uses[use];
    rg_object *object = context->executor->script->parts[bound->binding->part].current;
    const rg_object_spec *spec = &object->spec;
    uint32_t layers = RG_MAX(spec->layers, spec->extent[2]);
    if (!range->mip_count || range->first_mip + range->mip_count > (int)spec->mips ||
        !range->layer_count || range->first_layer + range->layer_count > (int)layers || !aspects ||
        (aspects & ~rg_format_aspects(spec->format)) || type > VK_IMAGE_VIEW_TYPE_CUBE_ARRAY)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "pass '%s' asks for a view of mips, layers or aspects that '%s' lacks",
                       context->name, bound->name);
    return rg_object_view(context->device, object, type, aspects, *range, view, error);
}

static void render_nothing(const rg_pass_context *context, const rg_use_state *state,
                           const VkRenderingAttachmentInfo *attachment, VkExtent2D area,
                           uint32_t layers) {
    VkRenderingInfo info = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
        .renderArea.extent = area,
        .layerCount = RG_MIN(layers, context->device->limits.maxFramebufferLayers),
        .colorAttachmentCount = state->view_aspects == RG_ASPECT_COLOR,
        .pColorAttachments = attachment,
        .pDepthAttachment = state->view_aspects & RG_ASPECT_DEPTH ? attachment : NULL,
        .pStencilAttachment = state->view_aspects & RG_ASPECT_STENCIL ? attachment : NULL};
    context->device->vk.CmdBeginRendering(context->commands, &info);
    context->device->vk.CmdEndRendering(context->commands);
}

/* One at a time, since attachments may differ in size and a use may span mips. */
static rg_status clear_use(const rg_pass_context *context, uint32_t use, const rg_use_state *state,
                           rg_error *error) {
    const rg_bound_use *bound = &context->uses[use];
    VkRenderingAttachmentInfo attachment = *state->attachment;
    if (attachment.resolveMode) {
        render_nothing(context, state, &attachment, context->rendering->renderArea.extent,
                       context->rendering->layerCount);
        return RG_OK;
    }
    for (uint32_t mip = 0;
         attachment.loadOp == VK_ATTACHMENT_LOAD_OP_CLEAR && mip < bound->range.mip_count; mip++) {
        rg_range range = state->view_range;
        range.first_mip += (uint16_t)mip;
        if (bound->desc->depth > 1)
            range.layer_count = (uint16_t)rg_mip_extent(bound->extent[2], mip);
        RG_TRY(rg_pass_view(context, use, state->view_type, state->view_aspects, &range,
                            &attachment.imageView, error));
        VkExtent2D area = {rg_mip_extent(bound->extent[0], mip),
                           rg_mip_extent(bound->extent[1], mip)};
        render_nothing(context, state, &attachment, area, range.layer_count);
    }
    return RG_OK;
}

rg_status rg_record_clears(const rg_pass_context *context, rg_error *error) {
    const rg_script *script = context->executor->script;
    const rg_use_state *states = script->use_states + (context->uses - script->uses);
    for (uint32_t use = 0; use < context->use_count; use++)
        if (states[use].attachment && context->uses[use].use->usage != RG_AS_RESOLVE)
            RG_TRY(clear_use(context, use, &states[use], error));
    return RG_OK;
}
