#include "effects.h"

#define SOURCES 2

static const uint32_t vertex_code[] =
#include "shaders/fullscreen.vert.inc"
    ;
static const uint32_t fragment_code[] =
#include "shaders/effects.frag.inc"
    ;

typedef struct constants {
    float width, height, seconds;
} constants;

rg_status effect_record(void *user, const rg_pass_context *pass, rg_error *error) {
    (void)error;
    const effect *self = user;
    const effects *shared = self->shared;
    VkDescriptorSet set = self->sets[pass->slot];

    /* The uses are the sources, then the target. */
    uint32_t last = pass->use_count - 1;
    if (pass->rebuild_slot) {
        VkDescriptorImageInfo images[SOURCES];
        for (uint32_t i = 0; i < SOURCES; i++) {
            const rg_bound_use *source = &pass->uses[i < last ? i : 0];
            images[i] = (VkDescriptorImageInfo){shared->sampler, source->view, source->layout};
        }
        VkWriteDescriptorSet write = {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                      .dstSet = set,
                                      .descriptorCount = SOURCES,
                                      .descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                      .pImageInfo = images};
        vkUpdateDescriptorSets(shared->device, 1, &write, 0, NULL);
    }
    const uint32_t *extent = pass->uses[last].extent;
    constants values = {(float)extent[0], (float)extent[1], shared->seconds};
    const VkPipelineBindPoint graphics = VK_PIPELINE_BIND_POINT_GRAPHICS;
    rg_pass_begin_rendering(pass);
    vkCmdBindPipeline(pass->commands, graphics, shared->pipelines[self->kind]);
    vkCmdBindDescriptorSets(pass->commands, graphics, shared->layout, 0, 1, &set, 0, NULL);
    vkCmdPushConstants(pass->commands, shared->layout, VK_SHADER_STAGE_FRAGMENT_BIT, 0,
                       sizeof values, &values);
    vkCmdDraw(pass->commands, 3, 1, 0, 0);
    rg_pass_end_rendering(pass);
    return RG_OK;
}

effect effect_make(const effects *shared, int kind) {
    effect made = {.shared = shared, .kind = kind};
    VkDescriptorSetAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                        .descriptorPool = shared->descriptor_pool,
                                        .descriptorSetCount = 1,
                                        .pSetLayouts = &shared->set_layout};
    for (int slot = 0; slot < FRAMES_IN_FLIGHT; slot++)
        CHECK_VK(vkAllocateDescriptorSets(shared->device, &info, &made.sets[slot]));
    return made;
}

static VkPipelineShaderStageCreateInfo load_stage(VkDevice device, VkShaderStageFlagBits stage,
                                                  const uint32_t *code, size_t size) {
    VkShaderModuleCreateInfo module = {
        .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = size, .pCode = code};
    VkPipelineShaderStageCreateInfo info = {.sType =
                                                VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                            .stage = stage,
                                            .pName = "main"};
    CHECK_VK(vkCreateShaderModule(device, &module, NULL, &info.module));
    return info;
}

static void create_pipeline(effects *self, int kind, VkFormat format) {
    VkPipelineShaderStageCreateInfo stages[] = {
        load_stage(self->device, VK_SHADER_STAGE_VERTEX_BIT, vertex_code, sizeof vertex_code),
        load_stage(self->device, VK_SHADER_STAGE_FRAGMENT_BIT, fragment_code,
                   sizeof fragment_code)};
    VkSpecializationInfo choice = {1, &(VkSpecializationMapEntry){0, 0, sizeof kind}, sizeof kind,
                                   &kind};
    stages[1].pSpecializationInfo = &choice;
    const VkDynamicState dynamic[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
    // clang-format off
    VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = &(VkPipelineRenderingCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
            .colorAttachmentCount = 1, .pColorAttachmentFormats = &format},
        .stageCount = 2, .pStages = stages,
        .pVertexInputState = &(VkPipelineVertexInputStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO},
        .pInputAssemblyState = &(VkPipelineInputAssemblyStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
            .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
        .pViewportState = &(VkPipelineViewportStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
            .viewportCount = 1, .scissorCount = 1},
        .pRasterizationState = &(VkPipelineRasterizationStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1},
        .pMultisampleState = &(VkPipelineMultisampleStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
            .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT},
        .pColorBlendState = &(VkPipelineColorBlendStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
            .attachmentCount = 1,
            .pAttachments = &(VkPipelineColorBlendAttachmentState){.colorWriteMask = 0xF}},
        .pDynamicState = &(VkPipelineDynamicStateCreateInfo){
            .sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO,
            .dynamicStateCount = 2, .pDynamicStates = dynamic},
        .layout = self->layout};
    // clang-format on
    CHECK_VK(vkCreateGraphicsPipelines(self->device, VK_NULL_HANDLE, 1, &info, NULL,
                                       &self->pipelines[kind]));
    vkDestroyShaderModule(self->device, stages[0].module, NULL);
    vkDestroyShaderModule(self->device, stages[1].module, NULL);
}

void effects_create(effects *self, VkDevice device, VkFormat light, VkFormat screen) {
    *self = (effects){.device = device};
    VkSamplerCreateInfo sampler = {.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                                   .magFilter = VK_FILTER_LINEAR,
                                   .minFilter = VK_FILTER_LINEAR,
                                   .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                                   .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE};
    CHECK_VK(vkCreateSampler(device, &sampler, NULL, &self->sampler));
    VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, SOURCES,
                                            VK_SHADER_STAGE_FRAGMENT_BIT, NULL};
    VkDescriptorSetLayoutCreateInfo set = {.sType =
                                               VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                           .bindingCount = 1,
                                           .pBindings = &binding};
    CHECK_VK(vkCreateDescriptorSetLayout(device, &set, NULL, &self->set_layout));
    VkDescriptorPoolSize size = {binding.descriptorType, MAX_EFFECTS * FRAMES_IN_FLIGHT * SOURCES};
    VkDescriptorPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                       .maxSets = MAX_EFFECTS * FRAMES_IN_FLIGHT,
                                       .poolSizeCount = 1,
                                       .pPoolSizes = &size};
    CHECK_VK(vkCreateDescriptorPool(device, &pool, NULL, &self->descriptor_pool));
    VkPushConstantRange range = {VK_SHADER_STAGE_FRAGMENT_BIT, 0, sizeof(constants)};
    VkPipelineLayoutCreateInfo layout = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                         .setLayoutCount = 1,
                                         .pSetLayouts = &self->set_layout,
                                         .pushConstantRangeCount = 1,
                                         .pPushConstantRanges = &range};
    CHECK_VK(vkCreatePipelineLayout(device, &layout, NULL, &self->layout));
    for (int kind = 0; kind < EFFECT_KINDS; kind++)
        create_pipeline(self, kind, kind == TONE_MAP ? screen : light);
}

void effects_destroy(effects *self) {
    for (int kind = 0; kind < EFFECT_KINDS; kind++)
        vkDestroyPipeline(self->device, self->pipelines[kind], NULL);
    vkDestroyPipelineLayout(self->device, self->layout, NULL);
    vkDestroyDescriptorPool(self->device, self->descriptor_pool, NULL);
    vkDestroyDescriptorSetLayout(self->device, self->set_layout, NULL);
    vkDestroySampler(self->device, self->sampler, NULL);
}
