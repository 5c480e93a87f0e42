#include "python/allocator_glue.h"

#include "vulkan/allocator/state.h"
#include "vulkan/executor_state.h"

#include <string.h>

/* Shaders read buffers in units of up to a vec4. */
enum { BUFFER_GRAIN = 16, SMALLEST_STAGING = 4096 };

typedef rg_status (*recorder)(rg_device *device, VkCommandBuffer commands, void *job,
                              rg_error *error);

rg_status rg_glue_wait_idle(rg_device *device, rg_error *error) {
    return RG_VK(device, error, DeviceWaitIdle, device->handle);
}

static rg_status run_in_pool(rg_device *device, VkCommandPool pool, recorder record, void *job,
                             rg_error *error) {
    VkCommandBufferAllocateInfo allocate = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = pool,
                                            .commandBufferCount = 1};
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                      .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    VkCommandBufferSubmitInfo work = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO};
    VkSubmitInfo2 submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                            .commandBufferInfoCount = 1,
                            .pCommandBufferInfos = &work};
    VkQueue queue = device->handles.queues[RG_QUEUE_GRAPHICS].queue;
    RG_TRY(RG_VK(device, error, AllocateCommandBuffers, device->handle, &allocate,
                 &work.commandBuffer));
    RG_TRY(RG_VK(device, error, BeginCommandBuffer, work.commandBuffer, &begin));
    RG_TRY(record(device, work.commandBuffer, job, error));
    RG_TRY(RG_VK(device, error, EndCommandBuffer, work.commandBuffer));
    RG_TRY(RG_VK(device, error, QueueSubmit2, queue, 1, &submit, VK_NULL_HANDLE));
    return rg_glue_wait_idle(device, error);
}

static rg_status run_once(rg_device *device, recorder record, void *job, rg_error *error) {
    VkCommandPoolCreateInfo create = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                      .flags = VK_COMMAND_POOL_CREATE_TRANSIENT_BIT,
                                      .queueFamilyIndex =
                                          device->handles.queues[RG_QUEUE_GRAPHICS].family};
    VkCommandPool pool;
    RG_TRY(rg_glue_wait_idle(device, error));
    RG_TRY(RG_VK(device, error, CreateCommandPool, device->handle, &create, NULL, &pool));
    rg_status status = run_in_pool(device, pool, record, job, error);
    device->vk.DestroyCommandPool(device->handle, pool, NULL);
    return status;
}

/* With no texture, only the barrier. */
typedef struct transition {
    const rg_glue_texture *texture;
    VkImage image;
    uint32_t from, to;
} transition;

static rg_status record_transition(rg_device *device, VkCommandBuffer commands, void *job,
                                   rg_error *error) {
    (void)error;
    const transition *change = job;
    VkAccessFlags any = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    VkMemoryBarrier all = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                           any | VK_ACCESS_HOST_READ_BIT};
    VkImageMemoryBarrier image = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = any,
        .oldLayout = (VkImageLayout)change->from,
        .newLayout = (VkImageLayout)change->to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = change->image,
        .subresourceRange = {change->texture ? rg_format_aspects(change->texture->format) : 0, 0,
                             VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS},
    };
    device->allocator->vk.CmdPipelineBarrier(
        commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &all, 0, NULL,
        change->texture && change->from != change->to, &image);
    return RG_OK;
}

rg_status rg_glue_settle(rg_device *device, rg_allocation allocation, rg_glue_texture *texture,
                         uint32_t layout, rg_error *error) {
    rg_allocation_info info;
    RG_TRY(rg_allocator_get_info(device->allocator, allocation, &info, error));
    transition change = {texture, info.image, texture ? texture->layout : 0, layout};
    RG_TRY(run_once(device, record_transition, &change, error));
    if (!texture)
        return RG_OK;
    texture->layout = layout;
    return rg_allocator_set_layout(device->allocator, allocation, (VkImageLayout)layout, error);
}

static VkSharingMode sharing_of(const rg_device *device) {
    return device->family_count > 1 ? VK_SHARING_MODE_CONCURRENT : VK_SHARING_MODE_EXCLUSIVE;
}

static rg_status create_buffer(rg_device *device, int64_t size, uint32_t usage,
                               const rg_allocation_desc *desc, rg_allocation_info *info,
                               rg_error *error) {
    if (size <= RG_MAX_MEMORY_BYTES)
        size = rg_align_up(size, BUFFER_GRAIN);
    VkBufferCreateInfo create = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                 .size = (VkDeviceSize)size,
                                 .usage = usage | VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                          VK_BUFFER_USAGE_TRANSFER_DST_BIT,
                                 .sharingMode = sharing_of(device),
                                 .queueFamilyIndexCount = device->family_count,
                                 .pQueueFamilyIndices = device->families};
    return rg_allocator_create_buffer(device->allocator, &create, desc, info, error);
}

rg_status rg_glue_create(rg_device *device, rg_glue_texture *texture, int64_t size, uint32_t usage,
                         const rg_allocation_desc *desc, rg_allocation_info *info,
                         rg_error *error) {
    if (!texture)
        return create_buffer(device, size, usage, desc, info, error);
    rg_object_spec spec = {.extent = {texture->width, texture->height, texture->depth},
                           .layers = texture->layers,
                           .samples = texture->samples,
                           .usage = usage};
    VkImageCreateInfo create = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .flags = rg_image_flags(&spec),
        .imageType = texture->depth > 1 ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
        .format = (VkFormat)texture->format,
        .extent = {texture->width, texture->height, texture->depth},
        .mipLevels = texture->mips,
        .arrayLayers = texture->layers,
        .samples = (VkSampleCountFlagBits)texture->samples,
        .usage = usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
        .sharingMode = sharing_of(device),
        .queueFamilyIndexCount = device->family_count,
        .pQueueFamilyIndices = device->families,
    };
    RG_TRY(rg_allocator_create_image(device->allocator, &create, desc, info, error));
    texture->layout = VK_IMAGE_LAYOUT_UNDEFINED;
    rg_status status =
        rg_glue_settle(device, info->allocation, texture, VK_IMAGE_LAYOUT_GENERAL, error);
    if (status != RG_OK)
        rg_allocator_free(device->allocator, info->allocation, NULL);
    return status;
}

/* A copy goes through a small staging buffer a piece at a time, so it needs little memory. Pieces
 * are whole rows of texel blocks, and a buffer is one slice with rows of a byte. */
typedef struct copy_job {
    rg_allocation_info resource, staging;
    const rg_glue_region *region;
    VkExtent3D extent;
    int64_t row_bytes, slice_bytes;
    int64_t start, size; /* of the current piece */
    bool to_device;
} copy_job;

static void measure_rows(copy_job *copy) {
    const rg_glue_texture *texture = copy->region->texture;
    copy->row_bytes = 1;
    copy->slice_bytes = copy->region->size;
    if (!texture)
        return;
    uint32_t mip = copy->region->mip, block = rg_format_describe(texture->format)->block_height;
    copy->extent =
        (VkExtent3D){rg_mip_extent(texture->width, mip), rg_mip_extent(texture->height, mip),
                     rg_mip_extent(texture->depth, mip)};
    copy->slice_bytes /= (int64_t)copy->extent.depth * texture->layers;
    copy->row_bytes = copy->slice_bytes / ((copy->extent.height + block - 1) / block);
}

/* Whole slices if one fits, else rows of one slice. */
static int64_t next_piece(const copy_job *copy, int64_t room) {
    if (room >= copy->slice_bytes)
        return RG_MIN(room - room % copy->slice_bytes, copy->region->size - copy->start);
    return RG_MIN(room - room % copy->row_bytes,
                  copy->slice_bytes - copy->start % copy->slice_bytes);
}

static VkBufferImageCopy texels_of_piece(const copy_job *copy) {
    const rg_glue_texture *texture = copy->region->texture;
    uint32_t block = rg_format_describe(texture->format)->block_height;
    uint32_t slice = (uint32_t)(copy->start / copy->slice_bytes);
    uint32_t slices = (uint32_t)RG_MAX(copy->size / copy->slice_bytes, 1);
    uint32_t top = (uint32_t)(copy->start % copy->slice_bytes / copy->row_bytes) * block;
    uint32_t height = (uint32_t)(copy->size / slices / copy->row_bytes) * block;
    bool volume = texture->depth > 1;
    return (VkBufferImageCopy){
        .imageSubresource = {rg_format_aspects(texture->format), copy->region->mip,
                             volume ? 0 : slice, volume ? 1 : slices},
        .imageOffset = {0, (int32_t)top, volume ? (int32_t)slice : 0},
        .imageExtent = {copy->extent.width, RG_MIN(height, copy->extent.height - top),
                        volume ? slices : 1},
    };
}

static void record_piece(const rg_device *device, VkCommandBuffer commands, const copy_job *copy) {
    const rg_functions *vk = &device->vk;
    VkBuffer staging = copy->staging.buffer, buffer = copy->resource.buffer;
    if (buffer) {
        VkDeviceSize at = (VkDeviceSize)(copy->region->offset + copy->start);
        VkDeviceSize size = (VkDeviceSize)copy->size;
        if (copy->to_device)
            vk->CmdCopyBuffer(commands, staging, buffer, 1, &(VkBufferCopy){0, at, size});
        else
            vk->CmdCopyBuffer(commands, buffer, staging, 1, &(VkBufferCopy){at, 0, size});
        return;
    }
    VkImage image = copy->resource.image;
    VkBufferImageCopy texels = texels_of_piece(copy);
    if (copy->to_device)
        vk->CmdCopyBufferToImage(commands, staging, image, VK_IMAGE_LAYOUT_GENERAL, 1, &texels);
    else
        vk->CmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, staging, 1, &texels);
}

static rg_status record_copy(rg_device *device, VkCommandBuffer commands, void *job,
                             rg_error *error) {
    const copy_job *copy = job;
    const rg_glue_texture *texture = copy->region->texture;
    uint32_t resting = texture ? texture->layout : 0;
    transition there = {texture, copy->resource.image, resting, VK_IMAGE_LAYOUT_GENERAL};
    transition back = {texture, copy->resource.image, VK_IMAGE_LAYOUT_GENERAL, resting};
    RG_TRY(record_transition(device, commands, &there, error));
    record_piece(device, commands, copy);
    return record_transition(device, commands, &back, error);
}

static rg_status copy_piece(rg_device *device, copy_job *copy, char *data, rg_error *error) {
    rg_allocation staging = copy->staging.allocation;
    if (copy->to_device) {
        memcpy(copy->staging.mapped, data, (size_t)copy->size);
        RG_TRY(rg_allocator_flush(device->allocator, staging, 0, copy->size, error));
        return run_once(device, record_copy, copy, error);
    }
    RG_TRY(run_once(device, record_copy, copy, error));
    RG_TRY(rg_allocator_invalidate(device->allocator, staging, 0, copy->size, error));
    memcpy(data, copy->staging.mapped, (size_t)copy->size);
    return RG_OK;
}

/* Near a cap or a full heap, it makes do with less. */
static rg_status open_staging(rg_device *device, copy_job *copy, int64_t *room, rg_error *error) {
    rg_allocation_desc desc = {"staging", copy->to_device ? RG_INTENT_UPLOAD : RG_INTENT_READBACK,
                               RG_ALLOCATE_SMALL_BLOCK, 0};
    int64_t least = RG_MAX(copy->row_bytes, SMALLEST_STAGING);
    *room = RG_MIN(copy->region->size, RG_MAX(RG_SMALL_BLOCK_BYTES, least));
    for (;; *room = RG_MAX(*room / 2, least)) {
        rg_status status = create_buffer(device, *room, 0, &desc, &copy->staging, error);
        if (!rg_is_shortage(status) || *room <= least)
            return status;
    }
}

rg_status rg_glue_copy(rg_device *device, rg_allocation allocation, const rg_glue_region *region,
                       void *data, bool to_device, rg_error *error) {
    copy_job copy = {.region = region, .to_device = to_device};
    int64_t room;
    measure_rows(&copy);
    RG_TRY(rg_allocator_get_info(device->allocator, allocation, &copy.resource, error));
    RG_TRY(open_staging(device, &copy, &room, error));
    rg_status status = RG_OK;
    for (; copy.start < region->size && status == RG_OK; copy.start += copy.size) {
        copy.size = next_piece(&copy, room);
        status = copy_piece(device, &copy, (char *)data + copy.start, error);
    }
    rg_allocator_free(device->allocator, copy.staging.allocation, NULL);
    return status;
}

typedef struct defragment_job {
    rg_defragment_desc desc;
    rg_defragment_result *result;
} defragment_job;

static rg_status record_step(rg_device *device, VkCommandBuffer commands, void *job,
                             rg_error *error) {
    defragment_job *step = job;
    step->desc.commands = commands;
    return rg_allocator_defragment(device->allocator, &step->desc, step->result, error);
}

rg_status rg_glue_defragment(rg_device *device, const rg_defragment_desc *limits,
                             rg_defragment_result *result, rg_error *error) {
    defragment_job step = {*limits, result};
    step.desc.ticket = 1; /* each step is over before the next begins */
    rg_status status = run_once(device, record_step, &step, error);
    if (status == RG_OK)
        rg_allocator_collect(device->allocator, step.desc.ticket);
    else
        rg_allocator_cancel_moves(device->allocator, step.desc.ticket);
    return status;
}

rg_status rg_glue_drop_own_object(rg_executor *executor, uint32_t resource, rg_error *error) {
    rg_object **own = &executor->script->resources[resource].own;
    if (*own)
        RG_TRY(rg_executor_wait(executor, error));
    rg_object_release(executor->device, own);
    return RG_OK;
}
