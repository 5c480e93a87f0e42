/* What each pass's callback is told: its uses, and how to render to its attachments. */
#include "base/checked.h"
#include "vulkan/executor_state.h"
#include "vulkan/shading/clear_value.h"

static bool is_attachment(const rg_use *use) {
    return use->usage == RG_AS_COLOR || use->usage == RG_AS_DEPTH || use->usage == RG_AS_RESOLVE;
}

static void choose_view(const rg_bound_use *bound, rg_use_state *state) {
    uint32_t aspects = rg_format_aspects(bound->desc->format);
    bool volume = bound->desc->depth > 1;
    state->view_range = bound->range;
    state->view_aspects = aspects;
    if (is_attachment(bound->use)) {
        state->view_range.mip_count = 1;
        if (volume)
            state->view_range.layer_count = (uint16_t)bound->extent[2];
    } else if (aspects & RG_ASPECT_DEPTH) {
        state->view_aspects = RG_ASPECT_DEPTH;
    }
    state->view_type =
        state->view_range.layer_count > 1 ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D;
    if (volume && !is_attachment(bound->use))
        state->view_type = VK_IMAGE_VIEW_TYPE_3D;
}

static void describe_use(rg_script *script, uint32_t index) {
    const rg_plan_tables *tables = script->tables;
    const rg_use *use = &tables->graph.uses[index];
    const rg_binding *binding = &tables->bindings[index];
    rg_bound_use *bound = &script->uses[index];
    *bound = (rg_bound_use){.name = rg_name_of_resource(tables, use->resource),
                            .desc = &tables->graph.resources[use->resource],
                            .use = use,
                            .binding = binding,
                            .layout = (VkImageLayout)binding->layout,
                            .range = rg_range_in_part(&tables->parts[binding->part], use->range)};
    if (bound->desc->kind == RG_BUFFER)
        return;
    for (int axis = 0; axis < 3; axis++)
        bound->extent[axis] =
            rg_mip_extent(script->parts[binding->part].spec.extent[axis], bound->range.first_mip);
    if (use->usage != RG_AS_TRANSFER)
        choose_view(bound, &script->use_states[index]);
}

static VkRenderingAttachmentInfo attachment_for(const rg_script *script, const rg_bound_use *bound,
                                                bool capturable) {
    static const VkAttachmentLoadOp loads[] = {
        VK_ATTACHMENT_LOAD_OP_LOAD, VK_ATTACHMENT_LOAD_OP_CLEAR, VK_ATTACHMENT_LOAD_OP_DONT_CARE};
    static const VkAttachmentStoreOp stores[] = {VK_ATTACHMENT_STORE_OP_STORE,
                                                 VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                                 VK_ATTACHMENT_STORE_OP_NONE};
    VkRenderingAttachmentInfo info = {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                      .imageLayout = bound->layout,
                                      .loadOp = loads[bound->binding->load_op],
                                      .storeOp = stores[bound->binding->store_op]};
    if (capturable && info.storeOp == VK_ATTACHMENT_STORE_OP_DONT_CARE)
        info.storeOp = VK_ATTACHMENT_STORE_OP_STORE;
    if (bound->use->clear != RG_NONE)
        info.clearValue = rg_convert_clear(rg_format_describe(bound->desc->format),
                                           &script->tables->graph.clears[bound->use->clear]);
    return info;
}

/* The attachment that resolves into this use, or null. */
static VkRenderingAttachmentInfo *pair_resolve(const rg_pass_context *context,
                                               const rg_bound_use *target,
                                               VkRenderingAttachmentInfo *colors) {
    for (const rg_bound_use *use = context->uses; use < context->uses + context->use_count; use++) {
        if (use->use->usage != RG_AS_COLOR)
            continue;
        VkRenderingAttachmentInfo *color = colors++;
        if (use->desc->samples <= 1 || use->desc->format != target->desc->format ||
            color->resolveMode)
            continue;
        uint8_t numeric = rg_format_describe(use->desc->format)->numeric;
        bool integer = numeric == RG_NUMERIC_UINT || numeric == RG_NUMERIC_SINT;
        color->resolveMode =
            integer ? VK_RESOLVE_MODE_SAMPLE_ZERO_BIT : VK_RESOLVE_MODE_AVERAGE_BIT;
        color->resolveImageLayout = target->layout;
        return color;
    }
    return NULL;
}

static void fit_area(VkRenderingInfo *info, const rg_bound_use *bound, const rg_use_state *state) {
    VkExtent2D *area = &info->renderArea.extent;
    area->width = RG_MIN(area->width, bound->extent[0]);
    area->height = RG_MIN(area->height, bound->extent[1]);
    info->layerCount = RG_MIN(info->layerCount, state->view_range.layer_count);
}

static bool describe_rendering(const rg_executor *executor, rg_script *script,
                               rg_pass_context *context, rg_use_state *states) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < context->use_count; i++)
        count += context->uses[i].use->usage == RG_AS_COLOR ||
                 context->uses[i].use->usage == RG_AS_DEPTH;
    if (count == 0)
        return true;
    VkRenderingInfo *info = RG_NEW(&script->arena, VkRenderingInfo, 1);
    VkRenderingAttachmentInfo *colors = RG_NEW(&script->arena, VkRenderingAttachmentInfo, count);
    if (!info || !colors)
        return false;
    *info = (VkRenderingInfo){.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                              .renderArea.extent = {UINT32_MAX, UINT32_MAX},
                              .layerCount = executor->device->limits.maxFramebufferLayers,
                              .pColorAttachments = colors};
    for (uint32_t i = 0; i < context->use_count; i++) {
        const rg_bound_use *bound = &context->uses[i];
        bool color = bound->use->usage == RG_AS_COLOR;
        if (!color && bound->use->usage != RG_AS_DEPTH)
            continue;
        VkRenderingAttachmentInfo *attachment =
            &colors[color ? info->colorAttachmentCount++ : --count];
        *attachment = attachment_for(script, bound, executor->desc.capturable);
        states[i].attachment = attachment;
        fit_area(info, bound, &states[i]);
        if (!color && !info->pDepthAttachment && !info->pStencilAttachment) {
            info->pDepthAttachment = states[i].view_aspects & RG_ASPECT_DEPTH ? attachment : NULL;
            info->pStencilAttachment =
                states[i].view_aspects & RG_ASPECT_STENCIL ? attachment : NULL;
        }
    }
    for (uint32_t i = 0; i < context->use_count; i++)
        if (context->uses[i].use->usage == RG_AS_RESOLVE &&
            (states[i].attachment = pair_resolve(context, &context->uses[i], colors)))
            fit_area(info, &context->uses[i], &states[i]);
    context->rendering = info;
    return true;
}

rg_status rg_script_passes(rg_executor *executor, rg_script *script, rg_error *error) {
    const rg_plan_tables *tables = script->tables;
    const rg_device *device = executor->device;
    for (uint32_t pass = 0; pass < tables->graph.pass_count; pass++)
        script->passes[pass] = (rg_pass_state){.position = RG_NONE};
    for (uint32_t position = 0; position < tables->order_count; position++) {
        uint32_t index = tables->order[position], first = tables->pass_uses[index];
        uint32_t lane = script->lanes[tables->graph.passes[index].queue];
        rg_pass_state *pass = script->steps[position].pass = &script->passes[index];
        pass->position = position;
        pass->context =
            (rg_pass_context){.device = executor->device,
                              .executor = executor,
                              .name = tables->graph.names + tables->graph.pass_names[index],
                              .desc = &tables->graph.passes[index],
                              .uses = script->uses + first,
                              .use_count = tables->pass_uses[index + 1] - first,
                              .pass = index,
                              .queue_family = device->handles.queues[lane].family,
                              .queue_flags = device->queue_properties[lane].queueFlags,
                              .slot_count = executor->desc.frames_in_flight};
        for (uint32_t use = first; use < tables->pass_uses[index + 1]; use++)
            describe_use(script, use);
        if (!describe_rendering(executor, script, &pass->context, script->use_states + first))
            return RG_OUT_OF_MEMORY(error);
    }
    return RG_OK;
}
