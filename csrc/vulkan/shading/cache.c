#include "vulkan/shading/cache.h"

#include <string.h>

#include "base/checked.h"
#include "base/host.h"
#include "vulkan/shading/pipeline.h"

rg_status rg_shading_create(rg_device *device, rg_shading **shading, rg_error *error) {
    if (!device || !shading)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "rg_shading_create needs a device");
    rg_shading *made = rg_host_zeroed(&device->host, 1, sizeof *made);
    if (!made || !rg_mutex_init(&made->lock)) {
        rg_free(&device->host, made);
        return RG_OUT_OF_MEMORY(error);
    }
    made->device = device;
    made->host = device->host;
    made->arena = rg_arena_make(&device->host);
    *shading = made;
    return RG_OK;
}

#define DESTROY_ALL(shading, table, type)                                                          \
    for (rg_table_entry *entry = (shading)->table.newest; entry; entry = entry->older)             \
    (shading)->device->vk.Destroy##type((shading)->device->handle, *(Vk##type *)entry->value, NULL)

void rg_shading_destroy(rg_shading *shading) {
    if (!shading)
        return;
    DESTROY_ALL(shading, pipelines, Pipeline);
    DESTROY_ALL(shading, layouts, PipelineLayout);
    DESTROY_ALL(shading, set_layouts, DescriptorSetLayout);
    DESTROY_ALL(shading, samplers, Sampler);
    DESTROY_ALL(shading, modules, ShaderModule);
    rg_arena_destroy(&shading->arena);
    rg_mutex_destroy(&shading->lock);
    rg_free(&shading->device->host, shading);
}

/* The body of each function below: finds `*handle` in the table, or runs `create` and keeps it. */
#define FIND_OR_CREATE(table, type, key, key_bytes, handle_address, create)                        \
    const Vk##type *found = rg_table_find(&shading->table, (key), (key_bytes));                    \
    if (found) {                                                                                   \
        *(handle_address) = *found;                                                                \
        return RG_OK;                                                                              \
    }                                                                                              \
    RG_TRY(create);                                                                                \
    if (rg_table_add(&shading->table, &shading->arena, (key), (key_bytes),                         \
                     (const void *)(handle_address), sizeof(Vk##type)))                            \
        return RG_OK;                                                                              \
    shading->device->vk.Destroy##type(shading->device->handle, *(handle_address), NULL);           \
    return RG_OUT_OF_MEMORY(error)

#define CREATE(type, info, handle_address)                                                         \
    RG_VK(shading->device, error, Create##type, shading->device->handle, (info), NULL,             \
          (handle_address))

rg_status rg_cached_module(rg_shading *shading, const uint32_t *words, size_t word_count,
                           VkShaderModule *module, rg_error *error) {
    VkShaderModuleCreateInfo info = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                     .codeSize = word_count * sizeof *words,
                                     .pCode = words};
    FIND_OR_CREATE(modules, ShaderModule, words, info.codeSize, module,
                   CREATE(ShaderModule, &info, module));
}

rg_status rg_cached_set_layout(rg_shading *shading, const VkDescriptorSetLayoutBinding *bindings,
                               uint32_t count, VkDescriptorSetLayout *layout, rg_error *error) {
    VkDescriptorSetLayoutCreateInfo info = {.sType =
                                                VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                            .bindingCount = count,
                                            .pBindings = bindings};
    FIND_OR_CREATE(set_layouts, DescriptorSetLayout, bindings, count * sizeof *bindings, layout,
                   CREATE(DescriptorSetLayout, &info, layout));
}

rg_status rg_cached_layout(rg_shading *shading, const rg_layout_key *key, VkPipelineLayout *layout,
                           rg_error *error) {
    VkPushConstantRange push = {key->push_stages, 0, key->push_bytes};
    VkPipelineLayoutCreateInfo info = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                       .setLayoutCount = key->set_count,
                                       .pSetLayouts = key->sets,
                                       .pushConstantRangeCount = key->push_bytes ? 1 : 0,
                                       .pPushConstantRanges = &push};
    FIND_OR_CREATE(layouts, PipelineLayout, key, sizeof *key, layout,
                   CREATE(PipelineLayout, &info, layout));
}

rg_status rg_cached_sampler(rg_shading *shading, const rg_sampler_state *state, VkSampler *sampler,
                            rg_error *error) {
    const rg_device *device = shading->device;
    VkSamplerCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
        .magFilter = (VkFilter)state->filter,
        .minFilter = (VkFilter)state->filter,
        .mipmapMode = (VkSamplerMipmapMode)state->mipmap_mode,
        .addressModeU = (VkSamplerAddressMode)state->address_mode,
        .addressModeV = (VkSamplerAddressMode)state->address_mode,
        .addressModeW = (VkSamplerAddressMode)state->address_mode,
        .anisotropyEnable = state->anisotropy > 1 && device->features.samplerAnisotropy,
        .maxAnisotropy = RG_MIN(state->anisotropy, device->limits.maxSamplerAnisotropy),
        .compareEnable = state->compare,
        .compareOp = (VkCompareOp)state->compare_op,
        .maxLod = VK_LOD_CLAMP_NONE,
        .borderColor = (VkBorderColor)state->border_color};
    FIND_OR_CREATE(samplers, Sampler, state, sizeof *state, sampler,
                   CREATE(Sampler, &info, sampler));
}

rg_status rg_cached_pipeline(rg_shading *shading, const rg_pipeline_key *key,
                             VkRenderPass render_pass, VkPipeline *pipeline, rg_error *error) {
    FIND_OR_CREATE(pipelines, Pipeline, key, sizeof *key, pipeline,
                   rg_create_pipeline(shading->device, key, render_pass, pipeline, error));
}

VkFormatFeatureFlags2 rg_format_features(const rg_device *device, uint32_t format) {
    VkFormatProperties3 wide = {.sType = VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_3};
    VkFormatProperties2 properties = {.sType = VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_2,
                                      .pNext = &wide};
    device->vk.GetPhysicalDeviceFormatProperties2(device->handles.physical_device, (VkFormat)format,
                                                  &properties);
    return wide.optimalTilingFeatures | properties.formatProperties.optimalTilingFeatures;
}

rg_status rg_blame_pass(const rg_pass_context *context, rg_status status, rg_error *error) {
    if (status != RG_OK)
        rg_error_prefix(error, "pass '%s': ", context->name);
    return status;
}
