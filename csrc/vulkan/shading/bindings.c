/* A program's descriptor sets, samplers, uniforms and push constants. */
#include <string.h>

#include "base/checked.h"
#include "base/host.h"
#include "vulkan/shading/program_state.h"

enum { TYPE_COUNT = VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1 };

static bool has_sampler(const rg_descriptor *descriptor) {
    return descriptor->type == VK_DESCRIPTOR_TYPE_SAMPLER ||
           descriptor->type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

static bool is_buffer(const rg_descriptor *descriptor) {
    return descriptor->type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
           descriptor->type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
}

static rg_status check_limit(uint64_t count, uint32_t limit, const char *what, rg_error *error) {
    if (count <= limit)
        return RG_OK;
    return RG_FAIL(error, RG_ERROR_LIMIT,
                   "its shaders have %llu %s, but the device allows %u; use fewer",
                   (unsigned long long)count, what, limit);
}

/* Mesa 22's lavapipe reports more, but can crash when it inlines values from a fourth block. */
static uint32_t most_uniform_blocks(const rg_device *device) {
    bool fragile = strstr(device->info.driver, "llvmpipe Mesa 22.") != NULL;
    return fragile ? 3 : device->limits.maxPerStageDescriptorUniformBuffers;
}

static rg_status check_stage(const rg_program_desc *desc, const rg_device *device,
                             VkShaderStageFlags stage, rg_error *error) {
    const VkPhysicalDeviceLimits *limits = &device->limits;
    uint64_t counts[TYPE_COUNT] = {0};
    for (uint32_t i = 0; i < desc->descriptor_count; i++)
        counts[desc->descriptors[i].type] += (desc->descriptors[i].stages & stage) != 0;
    uint64_t combined = counts[VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER];
    RG_TRY(check_limit(combined + counts[VK_DESCRIPTOR_TYPE_SAMPLER],
                       limits->maxPerStageDescriptorSamplers, "samplers in one stage", error));
    RG_TRY(check_limit(combined + counts[VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE],
                       limits->maxPerStageDescriptorSampledImages, "textures in one stage", error));
    RG_TRY(check_limit(counts[VK_DESCRIPTOR_TYPE_STORAGE_IMAGE],
                       limits->maxPerStageDescriptorStorageImages, "storage images in one stage",
                       error));
    RG_TRY(check_limit(counts[VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER], most_uniform_blocks(device),
                       "uniform blocks in one stage", error));
    return check_limit(counts[VK_DESCRIPTOR_TYPE_STORAGE_BUFFER],
                       limits->maxPerStageDescriptorStorageBuffers, "storage blocks in one stage",
                       error);
}

static rg_status check_limits(const rg_program_desc *desc, const rg_pass_context *context,
                              rg_error *error) {
    const VkPhysicalDeviceLimits *limits = &context->device->limits;
    RG_TRY(check_limit(desc->push_bytes, limits->maxPushConstantsSize, "bytes of push constants",
                       error));
    RG_TRY(check_stage(desc, context->device, VK_SHADER_STAGE_VERTEX_BIT, error));
    RG_TRY(check_stage(desc, context->device, VK_SHADER_STAGE_FRAGMENT_BIT, error));
    RG_TRY(check_stage(desc, context->device, VK_SHADER_STAGE_COMPUTE_BIT, error));
    for (uint32_t i = 0; i < desc->descriptor_count; i++) {
        const rg_descriptor *descriptor = &desc->descriptors[i];
        if (descriptor->type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER)
            RG_TRY(check_limit(descriptor->bytes, limits->maxUniformBufferRange,
                               "bytes in a uniform block", error));
        if (descriptor->type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER)
            RG_TRY(check_limit(context->uses[descriptor->use].desc->size,
                               limits->maxStorageBufferRange, "bytes in a storage buffer", error));
    }
    return RG_OK;
}

static rg_status find_sampler(rg_shading *shading, const rg_descriptor *descriptor,
                              const rg_pass_context *context, VkSampler *sampler, rg_error *error) {
    rg_sampler_state state = descriptor->sampler;
    const rg_bound_use *bound = descriptor->use == RG_NONE ? NULL : &context->uses[descriptor->use];
    if (bound && state.filter == VK_FILTER_LINEAR && !state.compare &&
        (descriptor->aspect == RG_ASPECT_STENCIL ||
         !(rg_format_features(context->device, bound->desc->format) &
           VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_LINEAR_BIT))) {
        if (!descriptor->filter_if_possible)
            return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                           "the device cannot filter '%s', which is %s; use filter='nearest'",
                           bound->name, rg_format_describe(bound->desc->format)->name);
        state.filter = VK_FILTER_NEAREST;
        state.mipmap_mode = VK_SAMPLER_MIPMAP_MODE_NEAREST;
    }
    return rg_cached_sampler(shading, &state, sampler, error);
}

static rg_status find_set_layout(rg_program *program, uint32_t set, VkDescriptorSetLayout *layout,
                                 rg_error *error) {
    const rg_program_desc *desc = program->desc;
    VkDescriptorSetLayoutBinding *bindings =
        rg_host_zeroed(&program->shading->host, desc->descriptor_count, sizeof *bindings);
    if (!bindings)
        return RG_OUT_OF_MEMORY(error);
    uint32_t count = 0;
    for (uint32_t i = 0; i < desc->descriptor_count; i++) {
        const rg_descriptor *descriptor = &desc->descriptors[i];
        if (descriptor->set != set)
            continue;
        count += descriptor->element == 0 || count == 0;
        bindings[count - 1] =
            (VkDescriptorSetLayoutBinding){descriptor->binding, (VkDescriptorType)descriptor->type,
                                           descriptor->element + 1, descriptor->stages, NULL};
    }
    rg_status status = rg_cached_set_layout(program->shading, bindings, count, layout, error);
    rg_free(&program->shading->host, bindings);
    return status;
}

static rg_status create_sets(rg_program *program, const rg_pass_context *context,
                             const rg_layout_key *layouts, rg_error *error) {
    rg_device *device = context->device;
    rg_bindings *bindings = &program->bindings;
    uint32_t counts[TYPE_COUNT] = {0}, size_count = 0;
    for (uint32_t i = 0; i < program->desc->descriptor_count; i++)
        counts[program->desc->descriptors[i].type] += context->slot_count;
    VkDescriptorPoolSize sizes[TYPE_COUNT];
    for (uint32_t type = 0; type < TYPE_COUNT; type++)
        if (counts[type])
            sizes[size_count++] = (VkDescriptorPoolSize){(VkDescriptorType)type, counts[type]};
    VkDescriptorPoolCreateInfo pool = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL,       0,
        bindings->set_count * context->slot_count,     size_count, sizes};
    RG_TRY(
        RG_VK(device, error, CreateDescriptorPool, device->handle, &pool, NULL, &bindings->pool));
    VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL,
                                        bindings->pool, bindings->set_count, layouts->sets};
    for (uint32_t slot = 0; slot < context->slot_count; slot++)
        RG_TRY(RG_VK(device, error, AllocateDescriptorSets, device->handle, &info,
                     bindings->sets[slot]));
    if (!program->desc->uniform_bytes)
        return RG_OK;
    VkBufferCreateInfo buffer = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                 .size = (VkDeviceSize)program->desc->uniform_bytes *
                                         context->slot_count,
                                 .usage = VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT};
    rg_allocation_desc memory = {.name = "uniforms", .intent = RG_INTENT_DYNAMIC};
    return rg_allocator_create_buffer(device->allocator, &buffer, &memory, &bindings->uniforms,
                                      error);
}

rg_status rg_bindings_create(rg_program *program, const rg_pass_context *context, rg_error *error) {
    const rg_program_desc *desc = program->desc;
    rg_bindings *bindings = &program->bindings;
    RG_TRY(check_limits(desc, context, error));
    bindings->stale_slots = UINT32_MAX;
    bindings->set_count =
        desc->descriptor_count ? desc->descriptors[desc->descriptor_count - 1].set + 1 : 0;
    bindings->push_stages = desc->operation == RG_OPERATION_DISPATCH
                                ? VK_SHADER_STAGE_COMPUTE_BIT
                                : VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT;
    bindings->samplers =
        rg_host_zeroed(&program->shading->host, desc->descriptor_count, sizeof(VkSampler));
    if (!bindings->samplers)
        return RG_OUT_OF_MEMORY(error);
    for (uint32_t i = 0; i < desc->descriptor_count; i++)
        if (has_sampler(&desc->descriptors[i]))
            RG_TRY(find_sampler(program->shading, &desc->descriptors[i], context,
                                &bindings->samplers[i], error));
    rg_layout_key key = {.set_count = bindings->set_count,
                         .push_bytes = desc->push_bytes,
                         .push_stages = bindings->push_stages};
    for (uint32_t set = 0; set < bindings->set_count; set++)
        RG_TRY(find_set_layout(program, set, &key.sets[set], error));
    RG_TRY(rg_cached_layout(program->shading, &key, &bindings->layout, error));
    return bindings->set_count ? create_sets(program, context, &key, error) : RG_OK;
}

static rg_status write_descriptor(rg_program *program, const rg_pass_context *context,
                                  uint32_t index, rg_error *error) {
    const rg_descriptor *descriptor = &program->desc->descriptors[index];
    const rg_bindings *bindings = &program->bindings;
    VkDescriptorImageInfo image = {.sampler = bindings->samplers[index]};
    VkDescriptorBufferInfo buffer = {bindings->uniforms.buffer,
                                     (VkDeviceSize)program->desc->uniform_bytes * context->slot +
                                         descriptor->offset,
                                     descriptor->bytes};
    if (descriptor->use != RG_NONE) {
        const rg_bound_use *bound = &context->uses[descriptor->use];
        buffer = (VkDescriptorBufferInfo){
            bound->buffer, 0, descriptor->bytes ? descriptor->bytes : bound->desc->size};
        image.imageLayout = bound->layout;
        if (!is_buffer(descriptor))
            RG_TRY(rg_pass_view(context, descriptor->use, descriptor->view_type, descriptor->aspect,
                                &bound->range, &image.imageView, error));
    }
    VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                  NULL,
                                  bindings->sets[context->slot][descriptor->set],
                                  descriptor->binding,
                                  descriptor->element,
                                  1,
                                  (VkDescriptorType)descriptor->type,
                                  &image,
                                  &buffer,
                                  NULL};
    context->device->vk.UpdateDescriptorSets(context->device->handle, 1, &write, 0, NULL);
    return RG_OK;
}

rg_status rg_bindings_record(rg_program *program, const rg_pass_context *context,
                             VkPipelineBindPoint point, rg_error *error) {
    const rg_program_desc *desc = program->desc;
    rg_device *device = context->device;
    rg_bindings *bindings = &program->bindings;
    bindings->stale_slots |= (uint32_t)context->rebuild_slot << context->slot;
    if (bindings->stale_slots >> context->slot & 1)
        for (uint32_t i = 0; i < desc->descriptor_count; i++)
            RG_TRY(write_descriptor(program, context, i, error));
    bindings->stale_slots &= ~(1u << context->slot);
    if (desc->uniform_bytes) {
        int64_t offset = (int64_t)desc->uniform_bytes * context->slot;
        memcpy((char *)bindings->uniforms.mapped + offset, desc->uniforms, desc->uniform_bytes);
        RG_TRY(rg_allocator_flush(device->allocator, bindings->uniforms.allocation, offset,
                                  desc->uniform_bytes, error));
    }
    if (bindings->set_count)
        device->vk.CmdBindDescriptorSets(context->commands, point, bindings->layout, 0,
                                         bindings->set_count, bindings->sets[context->slot], 0,
                                         NULL);
    if (desc->push_bytes)
        device->vk.CmdPushConstants(context->commands, bindings->layout, bindings->push_stages, 0,
                                    desc->push_bytes, desc->push);
    return RG_OK;
}

void rg_bindings_destroy(rg_device *device, rg_bindings *bindings) {
    if (bindings->pool)
        device->vk.DestroyDescriptorPool(device->handle, bindings->pool, NULL);
    rg_allocator_free(device->allocator, bindings->uniforms.allocation, NULL);
    rg_free(&device->host, (void *)bindings->samplers);
    *bindings = (rg_bindings){0};
}
