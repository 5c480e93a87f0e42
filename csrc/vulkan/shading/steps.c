/* The steps of a walk: their pipelines, descriptors, draws and barriers. */
#include "base/host.h"
#include "vulkan/shading/walk.h"

enum { GROUP_SIZE = 64, GRID_WIDTH = 1024 };

static const VkShaderStageFlags drawing = VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT;

static bool is_reading(const rg_task *task) {
    return task->shader.job < RG_JOB_SUM;
}

static VkShaderStageFlags stage_flags(const rg_task *task) {
    return task->shader.stage == RG_STAGE_COMPUTE ? VK_SHADER_STAGE_COMPUTE_BIT : drawing;
}

void rg_walk_require(rg_walk *walk, bool present, const char *feature) {
    if (!present && walk->status == RG_OK)
        walk->status = RG_FAIL(walk->error, RG_ERROR_UNSUPPORTED,
                               "its stand-in needs %s, which the device lacks; give the pass a "
                               "shader or a callback, or declare the use another way",
                               feature);
}

uint32_t rg_walk_slot_bytes(const rg_walk *walk) {
    return (uint32_t)RG_MAX(walk->device->limits.minStorageBufferOffsetAlignment, 16);
}

static rg_status choose_shaders(rg_shading *shading, rg_task *task, rg_error *error) {
    rg_pipeline_key *key = &task->pipeline;
    RG_TRY(rg_job_module(shading, task->shader, &key->modules[task->shader.stage], error));
    if (task->shader.stage == RG_STAGE_FRAGMENT) {
        key->state.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
        return rg_job_module(shading, (rg_job_key){.job = RG_JOB_COVER, .stage = RG_STAGE_VERTEX},
                             &key->modules[RG_STAGE_VERTEX], error);
    }
    if (task->shader.stage == RG_STAGE_COMPUTE)
        return RG_OK;
    key->state.topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST;
    key->no_fragments = !is_reading(task);
    if (key->no_fragments)
        return RG_OK;
    return rg_job_module(shading, (rg_job_key){.job = RG_JOB_COLLECT, .stage = RG_STAGE_FRAGMENT},
                         &key->modules[RG_STAGE_FRAGMENT], error);
}

static bool has_resource(const rg_task *task) {
    return task->type != VK_DESCRIPTOR_TYPE_SAMPLER;
}

static rg_status prepare_step(rg_walk *walk, rg_task *task) {
    static const VkShaderStageFlags own_stage[] = {
        VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_FRAGMENT_BIT, VK_SHADER_STAGE_COMPUTE_BIT};
    static const VkPipelineStageFlags2 slot_stage[] = {VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT,
                                                       VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT,
                                                       VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT};
    rg_stand_in *stand_in = walk->stand_in;
    rg_shading *shading = stand_in->owner->shading;
    rg_error *error = walk->error;
    uint32_t stage = task->shader.stage;
    uint32_t slot_user = stage == RG_STAGE_VERTEX && is_reading(task) ? RG_STAGE_FRAGMENT : stage;
    if (is_reading(task))
        stand_in->reading_stages |= slot_stage[slot_user];
    else if (task->shader.job != RG_JOB_SUM)
        stand_in->writing_stages |= slot_stage[slot_user];
    const VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, own_stage[slot_user], NULL},
        {1, task->type, 1, own_stage[stage], NULL}};
    rg_step step;
    RG_TRY(rg_cached_set_layout(shading, bindings, has_resource(task) ? 2 : 1, &step.set_layout,
                                error));
    rg_layout_key layout = {{step.set_layout}, 1, sizeof task->constants, stage_flags(task), 0};
    RG_TRY(rg_cached_layout(shading, &layout, &step.layout, error));
    task->pipeline.layout = step.layout;
    RG_TRY(choose_shaders(shading, task, error));
    RG_TRY(rg_cached_pipeline(shading, &task->pipeline, task->render_pass, &step.pipeline, error));
    if (!RG_RESERVE(&shading->host, stand_in->steps, stand_in->step_capacity,
                    (size_t)stand_in->step_count + 1))
        return RG_OUT_OF_MEMORY(error);
    stand_in->steps[stand_in->step_count++] = step;
    return RG_OK;
}

static void write_set(const rg_walk *walk, const rg_task *task, VkDescriptorSet set,
                      uint32_t slot) {
    VkDescriptorBufferInfo scratch = {
        walk->stand_in->slots.buffer,
        walk->slots_offset + (VkDeviceSize)slot * rg_walk_slot_bytes(walk), 16};
    const VkWriteDescriptorSet writes[] = {{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 0, 0,
                                            1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, NULL, &scratch,
                                            NULL},
                                           {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 1, 0,
                                            1, task->type, &task->image, &task->buffer, NULL}};
    walk->device->vk.UpdateDescriptorSets(walk->device->handle, has_resource(task) ? 2 : 1, writes,
                                          0, NULL);
}

void rg_walk_bind(rg_walk *walk, rg_task *task) {
    const VkPhysicalDeviceFeatures *features = &walk->device->features;
    bool stores = task->shader.job == RG_JOB_WRITE_IMAGE || task->shader.job == RG_JOB_WRITE_BUFFER;
    if (task->shader.stage == RG_STAGE_VERTEX && stores)
        rg_walk_require(walk, features->vertexPipelineStoresAndAtomics,
                        "vertexPipelineStoresAndAtomics");
    else if (task->shader.stage != RG_STAGE_COMPUTE && (stores || is_reading(task)))
        rg_walk_require(walk, features->fragmentStoresAndAtomics, "fragmentStoresAndAtomics");
    uint32_t index = walk->next_step++, slot = is_reading(task) ? ++walk->next_slot : 0;
    if (rg_walk_prepares(walk))
        walk->status = prepare_step(walk, task);
    if (!rg_walk_records(walk))
        return;
    const rg_stand_in *stand_in = walk->stand_in;
    const rg_step *step = &stand_in->steps[index];
    VkDescriptorSet set =
        stand_in->sets[(size_t)walk->context->slot * stand_in->step_count + index];
    if (stand_in->stale_slots >> walk->context->slot & 1)
        write_set(walk, task, set, slot);
    task->constants.salt = walk->salt + index * 0x9E3779B9u;
    task->constants.digest_mask = stand_in->slot_count ? UINT32_MAX : 0;
    VkPipelineBindPoint point = task->shader.stage == RG_STAGE_COMPUTE
                                    ? VK_PIPELINE_BIND_POINT_COMPUTE
                                    : VK_PIPELINE_BIND_POINT_GRAPHICS;
    RG_WALK_COMMAND(walk, BindPipeline, point, step->pipeline);
    RG_WALK_COMMAND(walk, BindDescriptorSets, point, step->layout, 0, 1, &set, 0, NULL);
    RG_WALK_COMMAND(walk, PushConstants, step->layout, stage_flags(task), 0, sizeof task->constants,
                    &task->constants);
}

void rg_walk_begin(rg_walk *walk, VkRenderingInfo rendering, uint32_t width, uint32_t height) {
    if (!rg_walk_records(walk))
        return;
    rendering.sType = VK_STRUCTURE_TYPE_RENDERING_INFO;
    rendering.renderArea.extent = (VkExtent2D){width, height};
    rendering.layerCount = 1;
    walk->device->vk.CmdBeginRendering(walk->context->commands, &rendering);
    rg_set_viewport(walk->context, rendering.renderArea.extent);
}

void rg_walk_end(rg_walk *walk) {
    if (rg_walk_records(walk))
        walk->device->vk.CmdEndRendering(walk->context->commands);
}

void rg_walk_run(rg_walk *walk, rg_task *task) {
    uint32_t items = task->constants.items;
    uint32_t grid = RG_MIN((uint32_t)rg_align_up(items, GROUP_SIZE), GRID_WIDTH);
    uint32_t rows = (items + grid - 1) / grid;
    task->constants.grid = grid;
    if (task->shader.stage == RG_STAGE_COMPUTE) {
        rg_walk_bind(walk, task);
        RG_WALK_COMMAND(walk, Dispatch, grid / GROUP_SIZE, rows, 1);
        return;
    }
    bool points = task->shader.stage == RG_STAGE_VERTEX;
    rg_walk_begin(walk, (VkRenderingInfo){0}, points ? 1 : grid, points ? 1 : rows);
    rg_walk_bind(walk, task);
    RG_WALK_COMMAND(walk, Draw, points ? items : 3, 1, 0, 0);
    rg_walk_end(walk);
}

void rg_walk_buffer_barrier(rg_walk *walk, VkBuffer buffer, rg_scope from, rg_scope to) {
    VkBufferMemoryBarrier2 barrier = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2,
                                      NULL,
                                      from.stages,
                                      from.access,
                                      to.stages,
                                      to.access,
                                      VK_QUEUE_FAMILY_IGNORED,
                                      VK_QUEUE_FAMILY_IGNORED,
                                      buffer,
                                      0,
                                      VK_WHOLE_SIZE};
    VkDependencyInfo dependency = {.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                   .bufferMemoryBarrierCount = 1,
                                   .pBufferMemoryBarriers = &barrier};
    RG_WALK_COMMAND(walk, PipelineBarrier2, &dependency);
}

void rg_walk_image_barrier(rg_walk *walk, const rg_surface *surface, VkImageLayout old_layout,
                           rg_scope from, rg_scope to) {
    const rg_range *range = &surface->range;
    VkImageMemoryBarrier2 barrier = {
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
        NULL,
        from.stages,
        from.access,
        to.stages,
        to.access,
        old_layout,
        surface->layout,
        VK_QUEUE_FAMILY_IGNORED,
        VK_QUEUE_FAMILY_IGNORED,
        surface->image,
        {surface->info->aspects, range->first_mip, 1, range->first_layer, range->layer_count}};
    VkDependencyInfo dependency = {.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                   .imageMemoryBarrierCount = 1,
                                   .pImageMemoryBarriers = &barrier};
    RG_WALK_COMMAND(walk, PipelineBarrier2, &dependency);
}
