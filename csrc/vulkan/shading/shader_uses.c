/* Stand-in steps for sampled, storage, uniform, vertex, index and indirect uses. */
#include "vulkan/shading/walk.h"

enum {
    RUN = 32,                /* texels or words for each invocation */
    MAX_ITEMS = 1 << 21,     /* fits the least framebuffer and dispatch sizes */
    STORAGE_PIECE = 1 << 27, /* the least maxStorageBufferRange */
    UNIFORM_PIECE = 1 << 14, /* the least maxUniformBufferRange */
    GEOMETRY_PIECE = 1 << 24,
    INDICES_DRAWN = 1 << 16
};

static uint32_t divide_up(uint64_t value, uint64_t divisor) {
    return (uint32_t)((value + divisor - 1) / divisor);
}

static void require_storage(rg_walk *walk, const rg_surface *surface, rg_job job) {
    char qualifier[RG_QUALIFIER_BYTES];
    if (!rg_walk_prepares(walk) || rg_storage_qualifier(surface->format, qualifier))
        return;
    VkFormatFeatureFlags2 needed = job == RG_JOB_READ_IMAGE
                                       ? VK_FORMAT_FEATURE_2_STORAGE_READ_WITHOUT_FORMAT_BIT
                                       : VK_FORMAT_FEATURE_2_STORAGE_WRITE_WITHOUT_FORMAT_BIT;
    rg_walk_require(walk, (rg_format_features(walk->device, surface->format) & needed) != 0,
                    "storage access to a format that GLSL has no qualifier for");
}

void rg_walk_image_job(rg_walk *walk, const rg_surface *surface, rg_job job, rg_stage stage) {
    rg_walk_require(walk, surface->info->channel_bits <= 32, "shader access to 64-bit channels");
    RG_EACH_ASPECT(aspect, surface->info->aspects) {
        rg_task task = rg_surface_task(surface, aspect, job, stage);
        if (surface->volume)
            task.shader.shape = RG_SHAPE_VOLUME;
        task.type = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
        if (job != RG_JOB_READ_SAMPLED) {
            require_storage(walk, surface, job);
            task.type = VK_DESCRIPTOR_TYPE_STORAGE_IMAGE;
            task.shader.storage_format = surface->format;
        }
        task.image.imageView = rg_walk_shader_view(walk, surface, aspect);
        task.image.imageLayout = surface->layout;
        uint32_t rows = task.constants.size = surface->height * surface->slices;
        task.constants.run = RG_MAX(RUN, divide_up(rows, MAX_ITEMS / surface->width));
        task.constants.items = surface->width * divide_up(rows, task.constants.run);
        rg_walk_run(walk, &task);
    }
}

void rg_walk_buffer_job(rg_walk *walk, rg_task *task, VkBuffer buffer, uint64_t bytes) {
    bool uniform = task->shader.job == RG_JOB_READ_UNIFORM;
    uint64_t piece = uniform ? UNIFORM_PIECE : STORAGE_PIECE;
    task->type = uniform ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    for (uint64_t offset = 0; offset < bytes && walk->status == RG_OK; offset += piece) {
        uint32_t size = task->constants.size = (uint32_t)RG_MIN(bytes - offset, piece);
        task->buffer =
            (VkDescriptorBufferInfo){buffer, offset, rg_align_up(size, uniform ? 16 : 4)};
        task->constants.items = divide_up(size, uniform ? 16 : 4 * RUN);
        rg_walk_run(walk, task);
    }
}

static void access_in_stage(rg_walk *walk, uint32_t use, bool writing, rg_stage stage) {
    const rg_bound_use *bound = &walk->context->uses[use];
    rg_usage usage = bound->use->usage;
    if (bound->desc->kind == RG_BUFFER) {
        rg_task task = {.shader = {.stage = stage}, .constants = {.keep = UINT32_MAX}};
        task.shader.job = writing                  ? RG_JOB_WRITE_BUFFER
                          : usage == RG_AS_UNIFORM ? RG_JOB_READ_UNIFORM
                                                   : RG_JOB_READ_BUFFER;
        rg_walk_buffer_job(walk, &task, bound->buffer, bound->desc->size);
        return;
    }
    rg_job job = writing                  ? RG_JOB_WRITE_IMAGE
                 : usage == RG_AS_SAMPLED ? RG_JOB_READ_SAMPLED
                                          : RG_JOB_READ_IMAGE;
    for (uint32_t mip = 0; mip < bound->range.mip_count; mip++) {
        rg_surface surface = rg_walk_surface(walk, use, mip);
        rg_walk_image_job(walk, &surface, job, stage);
    }
}

/* Orders two of the stand-in's own accesses to a use. */
static void separate(rg_walk *walk, uint32_t use, VkAccessFlags2 earlier) {
    const rg_bound_use *bound = &walk->context->uses[use];
    rg_scope from = {bound->binding->stage, earlier};
    rg_scope to = {bound->binding->stage, earlier};
    if (bound->desc->kind == RG_BUFFER) {
        rg_walk_buffer_barrier(walk, bound->buffer, from, to);
        return;
    }
    for (uint32_t mip = 0; mip < bound->range.mip_count; mip++) {
        rg_surface surface = rg_walk_surface(walk, use, mip);
        rg_walk_image_barrier(walk, &surface, surface.layout, from, to);
    }
}

void rg_walk_shader_use(rg_walk *walk, uint32_t use, bool writing) {
    const rg_use *declared = walk->context->uses[use].use;
    if (writing && declared->access == RG_MODIFY)
        separate(walk, use, 0);
    if (!declared->stages)
        access_in_stage(walk, use, writing, RG_STAGE_COMPUTE);
    if (declared->stages & RG_IN_VERTEX)
        access_in_stage(walk, use, writing, RG_STAGE_VERTEX);
    if (writing && declared->stages == (RG_IN_VERTEX | RG_IN_FRAGMENT))
        separate(walk, use, VK_ACCESS_2_SHADER_WRITE_BIT);
    if (declared->stages & RG_IN_FRAGMENT)
        access_in_stage(walk, use, writing, RG_STAGE_FRAGMENT);
}

static void read_vertices(rg_walk *walk, const rg_bound_use *bound) {
    rg_task task = {.shader = {.job = RG_JOB_READ_VERTEX, .stage = RG_STAGE_VERTEX}};
    rg_draw_state *state = &task.pipeline.state;
    state->stream_count = state->attribute_count = 1;
    state->streams[0].stride = 16;
    state->attributes[0].format = VK_FORMAT_R32G32B32A32_UINT;
    for (VkDeviceSize offset = 0; offset < bound->desc->size; offset += GEOMETRY_PIECE) {
        task.constants.size = (uint32_t)RG_MIN(bound->desc->size - offset, GEOMETRY_PIECE);
        task.constants.items = divide_up(task.constants.size, 16);
        RG_WALK_COMMAND(walk, BindVertexBuffers, 0, 1, &bound->buffer, &offset);
        rg_walk_run(walk, &task);
    }
}

/* Any 16-bit index is safe, since no vertex buffer is read. An indirect buffer is read as the count
 * of at most one draw, whose arguments are the digest slot's zeros. */
static void draw_from(rg_walk *walk, const rg_bound_use *bound) {
    rg_task task = {.shader = {.job = RG_JOB_READ_INDEX, .stage = RG_STAGE_VERTEX},
                    .constants = {.items = UINT32_MAX}};
    rg_walk_begin(walk, (VkRenderingInfo){0}, 1, 1);
    rg_walk_bind(walk, &task);
    if (bound->use->usage == RG_AS_INDEX) {
        RG_WALK_COMMAND(walk, BindIndexBuffer, bound->buffer, 0, VK_INDEX_TYPE_UINT16);
        RG_WALK_COMMAND(walk, DrawIndexed, (uint32_t)RG_MIN(bound->desc->size / 2, INDICES_DRAWN),
                        1, 0, 0, 0);
    } else {
        RG_WALK_COMMAND(walk, DrawIndirectCount, walk->stand_in->slots.buffer, walk->slots_offset,
                        bound->buffer, 0, 1, sizeof(VkDrawIndirectCommand));
    }
    rg_walk_end(walk);
}

void rg_walk_geometry_use(rg_walk *walk, uint32_t use) {
    const rg_bound_use *bound = &walk->context->uses[use];
    if (bound->use->usage == RG_AS_VERTEX) {
        read_vertices(walk, bound);
        return;
    }
    /* Whether a queue is folded onto another must not change the result. */
    if (bound->use->usage == RG_AS_INDEX ||
        (walk->device->draw_indirect_count && walk->context->desc->queue == RG_QUEUE_GRAPHICS))
        draw_from(walk, bound);
    /* No safe draw shows every byte in its place, so a copy is hashed too. These barriers only
     * chain on to the plan's: if one of those is missing, the copy is unprotected as well. */
    rg_scope declared = {bound->binding->stage, 0};
    rg_walk_buffer_barrier(walk, bound->buffer, declared,
                           (rg_scope){VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_READ_BIT});
    rg_walk_transfer_use(walk, use, false);
    rg_walk_buffer_barrier(walk, bound->buffer, (rg_scope){VK_PIPELINE_STAGE_2_COPY_BIT, 0},
                           declared);
}
