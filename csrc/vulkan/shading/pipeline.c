#include "vulkan/shading/pipeline.h"

#include <string.h>

#include "base/checked.h"

_Static_assert(sizeof(rg_blend) == sizeof(VkPipelineColorBlendAttachmentState), "same layout");
_Static_assert(sizeof(rg_vertex_stream) == sizeof(VkVertexInputBindingDescription), "same layout");
_Static_assert(sizeof(rg_attribute) == sizeof(VkVertexInputAttributeDescription), "same layout");
_Static_assert(offsetof(rg_pipeline_key, state) + sizeof(rg_draw_state) == sizeof(rg_pipeline_key),
               "a key has no padding");

static VkPipelineShaderStageCreateInfo stage_info(const rg_pipeline_key *key, rg_stage stage) {
    static const VkShaderStageFlagBits bits[] = {
        VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_FRAGMENT_BIT, VK_SHADER_STAGE_COMPUTE_BIT};
    return (VkPipelineShaderStageCreateInfo){
        .sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
        .stage = bits[stage],
        .module = key->modules[stage],
        .pName = key->entries[stage][0] ? key->entries[stage] : "main"};
}

static VkPipelineRasterizationStateCreateInfo raster_info(const rg_pipeline_key *key) {
    const rg_draw_state *state = &key->state;
    return (VkPipelineRasterizationStateCreateInfo){
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
        .rasterizerDiscardEnable = key->no_fragments,
        .polygonMode = (VkPolygonMode)state->polygon_mode,
        .cullMode = state->cull_mode,
        .frontFace = (VkFrontFace)state->front_face,
        .depthBiasEnable = state->depth_bias != 0 || state->depth_slope_bias != 0,
        .depthBiasConstantFactor = state->depth_bias,
        .depthBiasSlopeFactor = state->depth_slope_bias,
        .lineWidth = 1};
}

static VkPipelineDepthStencilStateCreateInfo depth_info(const rg_draw_state *state) {
    VkStencilOpState stencil = {.passOp = (VkStencilOp)state->stencil_pass_op,
                                .compareOp = (VkCompareOp)state->stencil_compare};
    return (VkPipelineDepthStencilStateCreateInfo){
        .sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
        .depthTestEnable = state->depth_test,
        .depthWriteEnable = state->depth_write,
        .depthCompareOp = (VkCompareOp)state->depth_compare,
        .stencilTestEnable = state->stencil_test,
        .front = stencil,
        .back = stencil};
}

static VkFormat format_with(uint32_t format, rg_aspect aspect) {
    return format && (rg_format_describe(format)->aspects & aspect) ? (VkFormat)format
                                                                    : VK_FORMAT_UNDEFINED;
}

static rg_status create_graphics(rg_device *device, const rg_pipeline_key *key,
                                 VkRenderPass render_pass, VkPipeline *pipeline, rg_error *error) {
    static const VkDynamicState dynamic[] = {
        VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR, VK_DYNAMIC_STATE_STENCIL_REFERENCE,
        VK_DYNAMIC_STATE_STENCIL_COMPARE_MASK, VK_DYNAMIC_STATE_STENCIL_WRITE_MASK};
    const rg_draw_state *state = &key->state;
    VkVertexInputBindingDescription streams[RG_MAX_ATTRIBUTES];
    VkVertexInputAttributeDescription attributes[RG_MAX_ATTRIBUTES];
    VkPipelineColorBlendAttachmentState blends[RG_MAX_COLORS];
    VkFormat formats[RG_MAX_COLORS];
    memcpy(streams, state->streams, sizeof streams);
    memcpy(attributes, state->attributes, sizeof attributes);
    memcpy(blends, state->blends, sizeof blends);
    for (uint32_t i = 0; i < RG_MAX_COLORS; i++)
        formats[i] = (VkFormat)key->color_formats[i];
    VkPipelineShaderStageCreateInfo stages[] = {stage_info(key, RG_STAGE_VERTEX),
                                                stage_info(key, RG_STAGE_FRAGMENT)};
    VkPipelineRasterizationStateCreateInfo raster = raster_info(key);
    VkPipelineDepthStencilStateCreateInfo depth = depth_info(state);
    VkPipelineRenderingCreateInfo rendering = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
        .colorAttachmentCount = key->color_count,
        .pColorAttachmentFormats = formats,
        .depthAttachmentFormat = format_with(key->depth_format, RG_ASPECT_DEPTH),
        .stencilAttachmentFormat = format_with(key->depth_format, RG_ASPECT_STENCIL)};
    VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = render_pass ? NULL : &rendering,
        .stageCount = key->modules[RG_STAGE_FRAGMENT] ? 2 : 1,
        .pStages = stages,
        .pVertexInputState =
            &(VkPipelineVertexInputStateCreateInfo){
                .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
                .vertexBindingDescriptionCount = state->stream_count,
                .pVertexBindingDescriptions = streams,
                .vertexAttributeDescriptionCount = state->attribute_count,
                .pVertexAttributeDescriptions = attributes},
        .pInputAssemblyState =
            &(VkPipelineInputAssemblyStateCreateInfo){
                .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
                .topology = (VkPrimitiveTopology)state->topology},
        .pViewportState =
            &(VkPipelineViewportStateCreateInfo){
                .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
                .viewportCount = 1,
                .scissorCount = 1},
        .pRasterizationState = &raster,
        .pMultisampleState =
            &(VkPipelineMultisampleStateCreateInfo){
                .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                .rasterizationSamples = (VkSampleCountFlagBits)RG_MAX(key->samples, 1)},
        .pDepthStencilState = &depth,
        .pColorBlendState =
            &(VkPipelineColorBlendStateCreateInfo){
                .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                .logicOpEnable = key->xor_colors,
                .logicOp = VK_LOGIC_OP_XOR,
                .attachmentCount = key->color_count,
                .pAttachments = blends},
        .pDynamicState =
            &(VkPipelineDynamicStateCreateInfo){
                .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
                .dynamicStateCount = state->stencil_test ? RG_COUNT_OF(dynamic) : 2,
                .pDynamicStates = dynamic},
        .layout = key->layout,
        .renderPass = render_pass};
    return RG_VK(device, error, CreateGraphicsPipelines, device->handle, VK_NULL_HANDLE, 1, &info,
                 NULL, pipeline);
}

rg_status rg_create_pipeline(rg_device *device, const rg_pipeline_key *key,
                             VkRenderPass render_pass, VkPipeline *pipeline, rg_error *error) {
    if (!key->modules[RG_STAGE_COMPUTE])
        return create_graphics(device, key, render_pass, pipeline, error);
    VkComputePipelineCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
                                        .stage = stage_info(key, RG_STAGE_COMPUTE),
                                        .layout = key->layout};
    return RG_VK(device, error, CreateComputePipelines, device->handle, VK_NULL_HANDLE, 1, &info,
                 NULL, pipeline);
}
