/* A stand-in's phases, and the life of its objects. */
#include <string.h>

#include "base/host.h"
#include "vulkan/shading/walk.h"

static void read_use(rg_walk *walk, uint32_t use) {
    switch (walk->context->uses[use].use->usage) {
    case RG_AS_COLOR:
        break; /* only blending and resolving can see it */
    case RG_AS_DEPTH:
        rg_walk_probe_depth(walk, use);
        break;
    case RG_AS_INPUT:
        rg_walk_input_use(walk, use);
        break;
    case RG_AS_VERTEX:
    case RG_AS_INDEX:
    case RG_AS_INDIRECT:
        rg_walk_geometry_use(walk, use);
        break;
    case RG_AS_TRANSFER:
        rg_walk_transfer_use(walk, use, false);
        break;
    default:
        rg_walk_shader_use(walk, use, false);
    }
}

static void write_use(rg_walk *walk, uint32_t use) {
    rg_usage usage = walk->context->uses[use].use->usage;
    if (usage == RG_AS_TRANSFER)
        rg_walk_transfer_use(walk, use, true);
    else if (usage == RG_AS_STORAGE)
        rg_walk_shader_use(walk, use, true);
    else
        rg_walk_write_attachment(walk, use);
}

static const VkAccessFlags2 shader_access =
    VK_ACCESS_2_SHADER_READ_BIT | VK_ACCESS_2_SHADER_WRITE_BIT;

static VkPipelineStageFlags2 slot_readers(const rg_walk *walk) {
    return walk->stand_in->reading_stages | VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT |
           VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT;
}

/* The barrier waits for transfers alone, so the reads are not held back behind earlier shaders. */
static void clear_slots(rg_walk *walk) {
    const rg_stand_in *stand_in = walk->stand_in;
    if (!stand_in->slot_count)
        return;
    RG_WALK_COMMAND(walk, FillBuffer, stand_in->slots.buffer, walk->slots_offset,
                    stand_in->frame_bytes, 0);
    rg_walk_buffer_barrier(
        walk, stand_in->slots.buffer,
        (rg_scope){VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT},
        (rg_scope){slot_readers(walk), shader_access | VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT});
}

static void sum_slots(rg_walk *walk) {
    const rg_stand_in *stand_in = walk->stand_in;
    if (!walk->next_slot)
        return;
    VkBuffer slots = stand_in->slots.buffer;
    uint32_t stride = rg_walk_slot_bytes(walk);
    rg_scope summing = {VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, shader_access};
    rg_task task = {
        .shader = {.job = RG_JOB_SUM, .stage = RG_STAGE_COMPUTE},
        .constants = {.items = walk->next_slot, .run = stride / 4},
        .type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
        .buffer = {slots, walk->slots_offset + stride, (VkDeviceSize)walk->next_slot * stride}};
    rg_walk_buffer_barrier(walk, slots, (rg_scope){slot_readers(walk), shader_access}, summing);
    rg_walk_bind(walk, &task);
    RG_WALK_COMMAND(walk, Dispatch, 1, 1, 1);
    if (stand_in->writing_stages)
        rg_walk_buffer_barrier(walk, slots, summing,
                               (rg_scope){stand_in->writing_stages, VK_ACCESS_2_SHADER_READ_BIT});
}

static uint32_t salt_of(const rg_pass_context *context) {
    const rg_clear *clears =
        rg_plan_get_tables(rg_executor_get_plan(context->executor))->graph.clears;
    uint32_t salt = rg_hash_bytes(context->name, strlen(context->name));
    for (uint32_t i = 0; i < context->use_count; i++)
        if (context->uses[i].use->clear != RG_NONE)
            salt = salt * 31 + rg_hash_bytes(&clears[context->uses[i].use->clear], sizeof *clears);
    return salt;
}

static rg_status walk_uses(rg_walk *walk) {
    const rg_pass_context *context = walk->context;
    walk->salt = salt_of(context);
    clear_slots(walk);
    rg_walk_seed_staging(walk);
    for (uint32_t i = 0; i < context->use_count && walk->status == RG_OK; i++)
        if (context->uses[i].use->access & RG_READ)
            read_use(walk, i);
    walk->has_inputs = walk->next_slot > 0;
    sum_slots(walk);
    for (uint32_t i = 0; i < context->use_count && walk->status == RG_OK; i++)
        if (context->uses[i].use->access & RG_WRITE || context->uses[i].use->usage == RG_AS_COLOR)
            write_use(walk, i);
    return walk->status;
}

static void drop_staging(rg_device *device, rg_staging **staging) {
    if (*staging && --(*staging)->users == 0) {
        rg_allocator_free(device->allocator, (*staging)->memory.allocation, NULL);
        rg_free(&device->host, *staging);
    }
    *staging = NULL;
}

static rg_status create_scratch(rg_device *device, uint64_t size, rg_allocation_info *memory,
                                rg_error *error) {
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT |
                 VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    return rg_allocator_create_buffer(device->allocator, &info,
                                      &(rg_allocation_desc){.name = "stand-in"}, memory, error);
}

/* Passes that took a smaller buffer keep it. Sizes at least double, which bounds the sum. */
static rg_status take_staging(rg_stand_in *stand_in, const rg_pass_context *context,
                              rg_error *error) {
    rg_device *device = context->device;
    rg_staging **shared = &stand_in->owner->staging[context->desc->queue];
    if (!*shared || (*shared)->size < stand_in->staging_bytes ||
        (*shared)->family != context->queue_family) {
        rg_staging *made = rg_host_zeroed(&device->host, 1, sizeof *made);
        if (!made)
            return RG_OUT_OF_MEMORY(error);
        made->users = 1;
        made->family = context->queue_family;
        for (made->size = 1 << 16; made->size < stand_in->staging_bytes;)
            made->size *= 2;
        rg_status status = create_scratch(device, made->size, &made->memory, error);
        drop_staging(device, status == RG_OK ? shared : &made);
        RG_TRY(status);
        *shared = made;
    }
    stand_in->staging = *shared;
    stand_in->staging->users++;
    return RG_OK;
}

static rg_status create_sets(rg_stand_in *stand_in, const rg_pass_context *context,
                             rg_error *error) {
    rg_device *device = context->device;
    uint32_t count = 0;
    if (!RG_CHECKED_MUL(stand_in->step_count, context->slot_count, &count) || count > INT32_MAX ||
        !(stand_in->sets = rg_host_zeroed(&device->host, count, sizeof *stand_in->sets)))
        return RG_OUT_OF_MEMORY(error);
    const VkDescriptorPoolSize sizes[] = {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 2 * count},
                                          {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, count},
                                          {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, count},
                                          {VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, count},
                                          {VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, count}};
    VkDescriptorPoolCreateInfo pool = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, count, RG_COUNT_OF(sizes), sizes};
    RG_TRY(
        RG_VK(device, error, CreateDescriptorPool, device->handle, &pool, NULL, &stand_in->pool));
    for (uint32_t i = 0; i < count; i++) {
        VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL,
                                            stand_in->pool, 1,
                                            &stand_in->steps[i % stand_in->step_count].set_layout};
        RG_TRY(RG_VK(device, error, AllocateDescriptorSets, device->handle, &info,
                     &stand_in->sets[i]));
    }
    return RG_OK;
}

static void empty(rg_stand_in *stand_in) {
    rg_device *device = stand_in->owner->shading->device;
    for (uint32_t i = 0; i < stand_in->aid_count; i++) {
        rg_aid *aid = &stand_in->aids[i];
        rg_subpass_destroy(device, &aid->subpass);
        for (size_t view = 0; view < RG_COUNT_OF(aid->views); view++)
            device->vk.DestroyImageView(device->handle, aid->views[view], NULL);
        rg_allocator_free(device->allocator, aid->proxy.allocation, NULL);
    }
    if (stand_in->pool)
        device->vk.DestroyDescriptorPool(device->handle, stand_in->pool, NULL);
    rg_allocator_free(device->allocator, stand_in->slots.allocation, NULL);
    drop_staging(device, &stand_in->staging);
    rg_free(&device->host, stand_in->aids);
    rg_free(&device->host, (void *)stand_in->sets);
    rg_free(&device->host, stand_in->steps);
    *stand_in = (rg_stand_in){.owner = stand_in->owner, .stale_slots = UINT32_MAX};
}

static rg_status prepare(void *user, const rg_pass_context *context, rg_error *error) {
    rg_stand_in *stand_in = user;
    empty(stand_in);
    rg_walk walk = {
        .stand_in = stand_in, .context = context, .device = context->device, .error = error};
    rg_mutex_lock(&stand_in->owner->shading->lock);
    rg_status status = walk_uses(&walk);
    rg_mutex_unlock(&stand_in->owner->shading->lock);
    RG_TRY(rg_blame_pass(context, status, error));
    stand_in->slot_count = walk.next_slot;
    if (stand_in->staging_bytes)
        RG_TRY(take_staging(stand_in, context, error));
    if (!stand_in->step_count)
        return RG_OK;
    stand_in->frame_bytes = (uint64_t)(walk.next_slot + 1) * rg_walk_slot_bytes(&walk);
    RG_TRY(create_scratch(context->device, stand_in->frame_bytes * context->slot_count,
                          &stand_in->slots, error));
    return create_sets(stand_in, context, error);
}

static rg_status record(void *user, const rg_pass_context *context, rg_error *error) {
    rg_stand_in *stand_in = user;
    if (context->rebuild_slot)
        stand_in->stale_slots |= 1u << context->slot;
    rg_walk walk = {
        .stand_in = stand_in, .context = context, .device = context->device, .error = error};
    walk.slots_offset = stand_in->frame_bytes * context->slot;
    RG_TRY(walk_uses(&walk));
    stand_in->stale_slots &= ~(1u << context->slot);
    return RG_OK;
}

static void release(void *user) {
    rg_stand_in *stand_in = user;
    empty(stand_in);
    rg_free(&stand_in->owner->shading->host, stand_in);
}

static rg_status provide(void *user, const rg_pass_context *context, rg_pass_callback *callback,
                         rg_error *error) {
    rg_stand_in *stand_in = rg_host_zeroed(&context->device->host, 1, sizeof *stand_in);
    if (!stand_in)
        return RG_OUT_OF_MEMORY(error);
    stand_in->owner = user;
    *callback = (rg_pass_callback){prepare, record, release, stand_in};
    return RG_OK;
}

rg_status rg_stand_ins_create(rg_shading *shading, rg_pass_provider *provider, rg_error *error) {
    if (!shading || !provider)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "rg_stand_ins_create needs an rg_shading");
    rg_stand_ins *owner = rg_host_zeroed(&shading->host, 1, sizeof *owner);
    if (!owner)
        return RG_OUT_OF_MEMORY(error);
    owner->shading = shading;
    *provider = (rg_pass_provider){provide, owner};
    return RG_OK;
}

void rg_stand_ins_destroy(rg_pass_provider *provider) {
    rg_stand_ins *owner = provider ? provider->user : NULL;
    if (!owner)
        return;
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        drop_staging(owner->shading->device, &owner->staging[queue]);
    rg_free(&owner->shading->host, owner);
    *provider = (rg_pass_provider){0};
}
