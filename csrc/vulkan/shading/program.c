/* Preparing and recording a program's dispatch or draw. */
#include <string.h>

#include "base/checked.h"
#include "base/host.h"
#include "vulkan/shading/program_state.h"

typedef struct targets {
    VkRenderingInfo rendering;
    VkRenderingAttachmentInfo colors[RG_MAX_COLORS], depth;
} targets;

/* A draw may miss texels, which would then show whatever last held their memory. */
static void define_contents(VkRenderingAttachmentInfo *attachment, VkClearValue value) {
    if (attachment->loadOp == VK_ATTACHMENT_LOAD_OP_DONT_CARE) {
        attachment->loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR;
        attachment->clearValue = value;
    }
}

/* The pass's attachments, in the order of the shader's outputs. */
static void arrange_targets(const rg_program_desc *desc, const rg_pass_context *context,
                            targets *to) {
    const VkRenderingInfo *planned = context->rendering;
    if (!planned) {
        const uint32_t *extent = context->uses[desc->target_use].extent;
        to->rendering = (VkRenderingInfo){.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                                          .renderArea.extent = {extent[0], extent[1]},
                                          .layerCount = 1};
        return;
    }
    to->rendering = *planned;
    to->rendering.pColorAttachments = to->colors;
    for (uint32_t location = 0; location < desc->color_count; location++) {
        uint32_t rank = 0;
        for (uint32_t i = 0; i < desc->color_count; i++)
            rank += desc->color_uses[i] < desc->color_uses[location];
        to->colors[location] = planned->pColorAttachments[rank];
        define_contents(&to->colors[location], (VkClearValue){{{0}}});
    }
    if (!planned->pDepthAttachment && !planned->pStencilAttachment)
        return;
    to->depth =
        planned->pDepthAttachment ? *planned->pDepthAttachment : *planned->pStencilAttachment;
    define_contents(&to->depth, (VkClearValue){.depthStencil = {desc->far_depth, 0}});
    to->rendering.pDepthAttachment = planned->pDepthAttachment ? &to->depth : NULL;
    to->rendering.pStencilAttachment = planned->pStencilAttachment ? &to->depth : NULL;
}

static rg_status check_draw(const rg_program_desc *desc, const rg_pass_context *context,
                            rg_error *error) {
    const rg_device *device = context->device;
    if (desc->state.polygon_mode != VK_POLYGON_MODE_FILL && !device->features.fillModeNonSolid)
        return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                       "the device cannot draw wireframes; draw lines");
    for (uint32_t i = 0; i < desc->color_count; i++) {
        const rg_bound_use *bound = &context->uses[desc->color_uses[i]];
        if (desc->state.blends[i].enable && !(rg_format_features(device, bound->desc->format) &
                                              VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BLEND_BIT))
            return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                           "the device cannot blend into '%s', which is %s; give it another format",
                           bound->name, rg_format_describe(bound->desc->format)->name);
    }
    for (uint32_t i = 0; i < desc->state.attribute_count; i++) {
        const rg_attribute *attribute = &desc->state.attributes[i];
        VkFormatProperties properties;
        device->vk.GetPhysicalDeviceFormatProperties(device->handles.physical_device,
                                                     (VkFormat)attribute->format, &properties);
        if (!(properties.bufferFeatures & VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT))
            return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                           "the device cannot read the vertex input at location %u as %s; store it "
                           "as 32-bit numbers",
                           attribute->location, rg_format_describe(attribute->format)->name);
    }
    return RG_OK;
}

static rg_status describe_draw(rg_program *program, const rg_pass_context *context,
                               rg_pipeline_key *key, rg_error *error) {
    const rg_program_desc *desc = program->desc;
    RG_TRY(check_draw(desc, context, error));
    key->state = desc->state;
    key->samples = 1;
    key->color_count = desc->color_count;
    for (uint32_t i = 0; i < desc->color_count; i++) {
        key->color_formats[i] = context->uses[desc->color_uses[i]].desc->format;
        key->samples = context->uses[desc->color_uses[i]].desc->samples;
    }
    if (desc->depth_use != RG_NONE) {
        key->depth_format = context->uses[desc->depth_use].desc->format;
        key->samples = context->uses[desc->depth_use].desc->samples;
    }
    if (!desc->input_count)
        return RG_OK;
    VkImageLayout layouts[RG_MAX_INPUTS];
    key->input_count = desc->input_count;
    for (uint32_t i = 0; i < desc->input_count; i++) {
        const rg_bound_use *input = &context->uses[desc->input_uses[i]];
        key->input_formats[i] = input->desc->format;
        key->input_samples[i] = input->desc->samples;
        layouts[i] = input->layout;
    }
    targets to;
    arrange_targets(desc, context, &to);
    return rg_subpass_create(context->device, &program->subpass, key, &to.rendering, layouts,
                             error);
}

static rg_status check_local_size(const uint32_t size[3], const VkPhysicalDeviceLimits *limits,
                                  rg_error *error) {
    const uint32_t *most = limits->maxComputeWorkGroupSize;
    if (size[0] <= most[0] && size[1] <= most[1] && size[2] <= most[2] &&
        (uint64_t)size[0] * size[1] * size[2] <= limits->maxComputeWorkGroupInvocations)
        return RG_OK;
    return RG_FAIL(error, RG_ERROR_LIMIT,
                   "its local size is %u x %u x %u, but the device allows %u x %u x %u and %u in "
                   "all; make it smaller",
                   size[0], size[1], size[2], most[0], most[1], most[2],
                   limits->maxComputeWorkGroupInvocations);
}

static rg_status create_pipeline(rg_program *program, const rg_pass_context *context,
                                 rg_error *error) {
    const rg_program_desc *desc = program->desc;
    RG_TRY(check_local_size(desc->local_size, &context->device->limits, error));
    RG_TRY(rg_bindings_create(program, context, error));
    rg_pipeline_key key = {.layout = program->bindings.layout};
    for (uint32_t stage = 0; stage < RG_COUNT_OF(desc->shaders); stage++) {
        const rg_shader_code *code = &desc->shaders[stage];
        memcpy(key.entries[stage], code->entry, RG_ENTRY_BYTES - 1);
        if (!code->words)
            continue;
        RG_TRY(rg_check_capabilities(context->device, code, error));
        RG_TRY(rg_cached_module(program->shading, code->words, code->word_count,
                                &key.modules[stage], error));
    }
    if (desc->operation == RG_OPERATION_DRAW)
        RG_TRY(describe_draw(program, context, &key, error));
    return rg_cached_pipeline(program->shading, &key, program->subpass.render_pass,
                              &program->pipeline, error);
}

static rg_status record_dispatch(rg_program *program, const rg_pass_context *context,
                                 rg_error *error) {
    const rg_program_desc *desc = program->desc;
    const rg_functions *vk = &context->device->vk;
    const uint32_t *groups = desc->counts, *most = context->device->limits.maxComputeWorkGroupCount;
    if (groups[0] > most[0] || groups[1] > most[1] || groups[2] > most[2])
        return RG_FAIL(error, RG_ERROR_LIMIT,
                       "it has %u x %u x %u groups, but the device allows %u x %u x %u; give the "
                       "shader a larger local size",
                       groups[0], groups[1], groups[2], most[0], most[1], most[2]);
    vk->CmdBindPipeline(context->commands, VK_PIPELINE_BIND_POINT_COMPUTE, program->pipeline);
    RG_TRY(rg_bindings_record(program, context, VK_PIPELINE_BIND_POINT_COMPUTE, error));
    if (desc->indirect_use == RG_NONE)
        vk->CmdDispatch(context->commands, groups[0], groups[1], groups[2]);
    else
        vk->CmdDispatchIndirect(context->commands, context->uses[desc->indirect_use].buffer, 0);
    return RG_OK;
}

static void draw_indirectly(const rg_program_desc *desc, const rg_pass_context *context) {
    const rg_device *device = context->device;
    bool indexed = desc->index_use != RG_NONE;
    uint32_t stride =
        indexed ? sizeof(VkDrawIndexedIndirectCommand) : sizeof(VkDrawIndirectCommand);
    uint32_t most = device->features.multiDrawIndirect ? device->limits.maxDrawIndirectCount : 1;
    PFN_vkCmdDrawIndirect draw =
        indexed ? device->vk.CmdDrawIndexedIndirect : device->vk.CmdDrawIndirect;
    for (uint64_t first = 0; first < desc->counts[0]; first += most)
        draw(context->commands, context->uses[desc->indirect_use].buffer, first * stride,
             (uint32_t)RG_MIN(most, desc->counts[0] - first), stride);
}

static void draw(const rg_program_desc *desc, const rg_pass_context *context) {
    const rg_functions *vk = &context->device->vk;
    for (uint32_t i = 0; i < desc->state.stream_count; i++)
        vk->CmdBindVertexBuffers(context->commands, i, 1,
                                 &context->uses[desc->stream_uses[i]].buffer, &(VkDeviceSize){0});
    if (desc->index_use != RG_NONE)
        vk->CmdBindIndexBuffer(context->commands, context->uses[desc->index_use].buffer, 0,
                               (VkIndexType)desc->index_type);
    if (desc->indirect_use != RG_NONE)
        draw_indirectly(desc, context);
    else if (desc->index_use != RG_NONE)
        vk->CmdDrawIndexed(context->commands, desc->counts[0], desc->counts[1], 0, 0, 0);
    else
        vk->CmdDraw(context->commands, desc->counts[0], desc->counts[1], 0, 0);
}

static rg_status begin_subpass(rg_program *program, const rg_pass_context *context,
                               const VkRenderingInfo *rendering, rg_error *error) {
    const rg_program_desc *desc = program->desc;
    VkImageView inputs[RG_MAX_INPUTS];
    for (uint32_t i = 0; i < desc->input_count; i++) {
        const rg_bound_use *input = &context->uses[desc->input_uses[i]];
        RG_TRY(rg_pass_view(context, desc->input_uses[i], VK_IMAGE_VIEW_TYPE_2D,
                            rg_format_describe(input->desc->format)->aspects, &input->range,
                            &inputs[i], error));
    }
    return rg_subpass_begin(context, &program->subpass, rendering, inputs, desc->input_count,
                            error);
}

static rg_status record_draw(rg_program *program, const rg_pass_context *context, rg_error *error) {
    const rg_functions *vk = &context->device->vk;
    targets to;
    arrange_targets(program->desc, context, &to);
    RG_TRY(rg_bindings_record(program, context, VK_PIPELINE_BIND_POINT_GRAPHICS, error));
    if (program->subpass.render_pass) {
        RG_TRY(begin_subpass(program, context, &to.rendering, error));
    } else {
        vk->CmdBeginRendering(context->commands, &to.rendering);
        rg_set_viewport(context, to.rendering.renderArea.extent);
    }
    vk->CmdBindPipeline(context->commands, VK_PIPELINE_BIND_POINT_GRAPHICS, program->pipeline);
    draw(program->desc, context);
    (program->subpass.render_pass ? vk->CmdEndRenderPass : vk->CmdEndRendering)(context->commands);
    return RG_OK;
}

static void empty(rg_program *program) {
    rg_bindings_destroy(program->shading->device, &program->bindings);
    rg_subpass_destroy(program->shading->device, &program->subpass);
}

static rg_status prepare(void *user, const rg_pass_context *context, rg_error *error) {
    rg_program *program = user;
    empty(program);
    if (program->desc->operation > RG_OPERATION_DRAW)
        return rg_blame_pass(context, rg_check_operation(program->desc, context, error), error);
    rg_mutex_lock(&program->shading->lock);
    rg_status status = create_pipeline(program, context, error);
    rg_mutex_unlock(&program->shading->lock);
    return rg_blame_pass(context, status, error);
}

static rg_status record(void *user, const rg_pass_context *context, rg_error *error) {
    rg_program *program = user;
    if (program->desc->operation == RG_OPERATION_DISPATCH)
        return rg_blame_pass(context, record_dispatch(program, context, error), error);
    if (program->desc->operation == RG_OPERATION_DRAW)
        return rg_blame_pass(context, record_draw(program, context, error), error);
    rg_record_operation(program->desc, context);
    return RG_OK;
}

static void release(void *user) {
    rg_program *program = user;
    empty(program);
    program->lent = false;
}

rg_status rg_program_create(rg_shading *shading, const rg_program_desc *desc, rg_program **program,
                            rg_error *error) {
    *program = rg_host_zeroed(&shading->host, 1, sizeof **program);
    if (!*program)
        return RG_OUT_OF_MEMORY(error);
    (*program)->shading = shading;
    (*program)->desc = desc;
    return RG_OK;
}

void rg_program_lend(rg_program *program, rg_pass_callback *callback) {
    program->lent = true;
    *callback = (rg_pass_callback){prepare, record, release, program};
}

bool rg_program_is_lent(const rg_program *program) {
    return program->lent;
}

void rg_program_destroy(rg_program *program) {
    if (!program)
        return;
    empty(program);
    rg_free(&program->shading->host, program);
}
