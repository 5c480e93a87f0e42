#include "python/allocator_glue.h"

#include "rendergraph/format.h"
#include "vulkan/allocator/state.h"

#include <string.h>

/* These calls are too rare to be worth a table. */
#define VK(glue, name)                                                                             \
    ((PFN_vk##name)(glue)->allocator->vk.GetDeviceProcAddr(device_of(glue), "vk" #name))
#define CHECKED(glue, name, error, ...)                                                            \
    rg_allocator_check(VK(glue, name)(__VA_ARGS__), "vk" #name, (error))

typedef rg_status (*recorder)(const rg_glue *glue, VkCommandBuffer commands, void *job,
                              rg_error *error);

static VkDevice device_of(const rg_glue *glue) {
    return glue->allocator->desc.device;
}

rg_status rg_glue_wait_idle(const rg_glue *glue, rg_error *error) {
    return CHECKED(glue, DeviceWaitIdle, error, device_of(glue));
}

static rg_status run_in_pool(const rg_glue *glue, VkCommandPool pool, recorder record, void *job,
                             rg_error *error) {
    VkCommandBuffer commands;
    VkCommandBufferAllocateInfo allocate = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = pool,
                                            .commandBufferCount = 1};
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                      .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    VkSubmitInfo submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                           .commandBufferCount = 1,
                           .pCommandBuffers = &commands};
    RG_TRY(CHECKED(glue, AllocateCommandBuffers, error, device_of(glue), &allocate, &commands));
    RG_TRY(CHECKED(glue, BeginCommandBuffer, error, commands, &begin));
    RG_TRY(record(glue, commands, job, error));
    RG_TRY(CHECKED(glue, EndCommandBuffer, error, commands));
    RG_TRY(CHECKED(glue, QueueSubmit, error, glue->queue, 1, &submit, VK_NULL_HANDLE));
    return CHECKED(glue, QueueWaitIdle, error, glue->queue);
}

static rg_status run_once(const rg_glue *glue, recorder record, void *job, rg_error *error) {
    VkCommandPoolCreateInfo create = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                      .flags = VK_COMMAND_POOL_CREATE_TRANSIENT_BIT,
                                      .queueFamilyIndex = glue->family};
    VkCommandPool pool;
    RG_TRY(rg_glue_wait_idle(glue, error));
    RG_TRY(CHECKED(glue, CreateCommandPool, error, device_of(glue), &create, NULL, &pool));
    rg_status status = run_in_pool(glue, pool, record, job, error);
    VK(glue, DestroyCommandPool)(device_of(glue), pool, NULL);
    return status;
}

static void full_barrier(const rg_glue *glue, VkCommandBuffer commands,
                         const VkImageMemoryBarrier *image) {
    VkMemoryBarrier all = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                           VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT |
                               VK_ACCESS_HOST_READ_BIT};
    glue->allocator->vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                           VK_PIPELINE_STAGE_ALL_COMMANDS_BIT |
                                               VK_PIPELINE_STAGE_HOST_BIT,
                                           0, 1, &all, 0, NULL, image != NULL, image);
}

rg_status rg_glue_create_buffer(const rg_glue *glue, int64_t size, uint32_t usage,
                                const rg_allocation_desc *desc, rg_allocation_info *info,
                                rg_error *error) {
    VkBufferCreateInfo create = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                 .size = (VkDeviceSize)size,
                                 .usage = usage | VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                          VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    return rg_allocator_create_buffer(glue->allocator, &create, desc, info, error);
}

static rg_status record_transition(const rg_glue *glue, VkCommandBuffer commands, void *job,
                                   rg_error *error) {
    (void)error;
    full_barrier(glue, commands, job);
    return RG_OK;
}

rg_status rg_glue_create_texture(const rg_glue *glue, const rg_glue_texture *texture,
                                 const rg_allocation_desc *desc, rg_allocation_info *info,
                                 rg_error *error) {
    VkImageCreateInfo create = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = texture->depth > 1 ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
        .format = (VkFormat)texture->format,
        .extent = {texture->width, texture->height, texture->depth},
        .mipLevels = texture->mips,
        .arrayLayers = texture->layers,
        .samples = (VkSampleCountFlagBits)texture->samples,
        .usage = texture->usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
    RG_TRY(rg_allocator_create_image(glue->allocator, &create, desc, info, error));
    VkImageMemoryBarrier transition = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = info->image,
        .subresourceRange = {rg_format_describe(texture->format)->aspects, 0, texture->mips, 0,
                             texture->layers},
    };
    rg_status status = run_once(glue, record_transition, &transition, error);
    if (status == RG_OK)
        status = rg_allocator_set_layout(glue->allocator, info->allocation, VK_IMAGE_LAYOUT_GENERAL,
                                         error);
    if (status != RG_OK)
        rg_allocator_free(glue->allocator, info->allocation, NULL);
    return status;
}

typedef struct copy_job {
    rg_allocation_info resource, staging;
    const rg_glue_region *region;
    bool to_device;
} copy_job;

static void record_texture_copy(const rg_glue *glue, VkCommandBuffer commands,
                                const copy_job *copy) {
    const rg_glue_texture *texture = copy->region->texture;
    uint32_t mip = copy->region->mip;
    VkBufferImageCopy whole = {
        .imageSubresource = {rg_format_describe(texture->format)->aspects, mip, 0, texture->layers},
        .imageExtent = {RG_MAX(texture->width >> mip, 1), RG_MAX(texture->height >> mip, 1),
                        RG_MAX(texture->depth >> mip, 1)},
    };
    VkImage image = copy->resource.image;
    VkBuffer staging = copy->staging.buffer;
    if (copy->to_device)
        VK(glue, CmdCopyBufferToImage)
        (commands, staging, image, VK_IMAGE_LAYOUT_GENERAL, 1, &whole);
    else
        VK(glue, CmdCopyImageToBuffer)
        (commands, image, VK_IMAGE_LAYOUT_GENERAL, staging, 1, &whole);
}

static rg_status record_copy(const rg_glue *glue, VkCommandBuffer commands, void *job,
                             rg_error *error) {
    (void)error;
    const copy_job *copy = job;
    VkDeviceSize offset = (VkDeviceSize)copy->region->offset,
                 size = (VkDeviceSize)copy->region->size;
    PFN_vkCmdCopyBuffer copy_buffer = glue->allocator->vk.CmdCopyBuffer;
    full_barrier(glue, commands, NULL);
    if (copy->region->texture)
        record_texture_copy(glue, commands, copy);
    else if (copy->to_device)
        copy_buffer(commands, copy->staging.buffer, copy->resource.buffer, 1,
                    &(VkBufferCopy){0, offset, size});
    else
        copy_buffer(commands, copy->resource.buffer, copy->staging.buffer, 1,
                    &(VkBufferCopy){offset, 0, size});
    full_barrier(glue, commands, NULL);
    return RG_OK;
}

static rg_status copy_through_staging(const rg_glue *glue, copy_job *copy, void *data,
                                      rg_error *error) {
    size_t size = (size_t)copy->region->size;
    if (copy->to_device) {
        memcpy(copy->staging.mapped, data, size);
        RG_TRY(rg_allocator_flush(glue->allocator, copy->staging.allocation, 0, -1, error));
        return run_once(glue, record_copy, copy, error);
    }
    RG_TRY(run_once(glue, record_copy, copy, error));
    RG_TRY(rg_allocator_invalidate(glue->allocator, copy->staging.allocation, 0, -1, error));
    memcpy(data, copy->staging.mapped, size);
    return RG_OK;
}

rg_status rg_glue_copy(const rg_glue *glue, rg_allocation allocation, const rg_glue_region *region,
                       void *data, bool to_device, rg_error *error) {
    copy_job copy = {.region = region, .to_device = to_device};
    /* In a block of its own, staging leaves no empty block behind. */
    rg_allocation_desc staging = {"staging", to_device ? RG_INTENT_UPLOAD : RG_INTENT_READBACK,
                                  RG_ALLOCATE_OWN_BLOCK, 0};
    RG_TRY(rg_allocator_get_info(glue->allocator, allocation, &copy.resource, error));
    RG_TRY(rg_glue_create_buffer(glue, region->size, 0, &staging, &copy.staging, error));
    rg_status status = copy_through_staging(glue, &copy, data, error);
    rg_allocator_free(glue->allocator, copy.staging.allocation, NULL);
    return status;
}

typedef struct defragment_job {
    rg_defragment_desc desc;
    rg_defragment_result *result;
} defragment_job;

static rg_status record_step(const rg_glue *glue, VkCommandBuffer commands, void *job,
                             rg_error *error) {
    defragment_job *step = job;
    step->desc.commands = commands;
    return rg_allocator_defragment(glue->allocator, &step->desc, step->result, error);
}

rg_status rg_glue_defragment(const rg_glue *glue, const rg_defragment_desc *limits,
                             rg_defragment_result *result, rg_error *error) {
    defragment_job step = {*limits, result};
    step.desc.ticket = 1; /* each step is over before the next begins */
    rg_status status = run_once(glue, record_step, &step, error);
    if (status == RG_OK)
        rg_allocator_collect(glue->allocator, step.desc.ticket);
    else
        rg_allocator_cancel_moves(glue->allocator, step.desc.ticket);
    return status;
}
