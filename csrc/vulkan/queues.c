/* Command buffers, submission and waiting. Each lane has a timeline semaphore. */
#include "base/host.h"
#include "vulkan/executor_state.h"

rg_status rg_reset_pool(rg_executor *executor, rg_command_pool *pool, uint32_t lane,
                        rg_error *error) {
    rg_device *device = executor->device;
    if (pool->handle)
        return RG_VK(device, error, ResetCommandPool, device->handle, pool->handle, 0);
    VkCommandPoolCreateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .flags = VK_COMMAND_POOL_CREATE_TRANSIENT_BIT,
                                    .queueFamilyIndex = device->handles.queues[lane].family};
    VkCommandPool handle = VK_NULL_HANDLE;
    RG_TRY(RG_VK(device, error, CreateCommandPool, device->handle, &info, NULL, &handle));
    pool->handle = handle;
    return RG_OK;
}

rg_status rg_begin_commands(rg_executor *executor, rg_command_pool *pool, uint32_t index,
                            VkCommandBuffer *commands, rg_error *error) {
    rg_device *device = executor->device;
    if (index >= pool->count) {
        if (!RG_RESERVE(&device->host, pool->buffers, pool->capacity, (size_t)index + 1))
            return RG_OUT_OF_MEMORY(error);
        VkCommandBufferAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = pool->handle,
                                            .commandBufferCount = index + 1 - pool->count};
        RG_TRY(RG_VK(device, error, AllocateCommandBuffers, device->handle, &info,
                     pool->buffers + pool->count));
        pool->count = index + 1;
    }
    VkCommandBufferBeginInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                     .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    *commands = pool->buffers[index];
    return RG_VK(device, error, BeginCommandBuffer, *commands, &info);
}

void rg_destroy_pool(rg_device *device, rg_command_pool *pool) {
    if (pool->handle)
        device->vk.DestroyCommandPool(device->handle, pool->handle, NULL);
    rg_free(&device->host, (void *)pool->buffers);
    *pool = (rg_command_pool){0};
}

static VkSemaphoreSubmitInfo semaphore_at(VkSemaphore semaphore, uint64_t value) {
    return (VkSemaphoreSubmitInfo){.sType = VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO,
                                   .semaphore = semaphore,
                                   .value = value,
                                   .stageMask = RG_ALL_STAGES};
}

rg_status rg_submit(rg_executor *executor, const rg_submission *submission, rg_error *error) {
    rg_device *device = executor->device;
    uint32_t lane = submission->lane;
    if (submission->commands)
        RG_TRY(RG_VK(device, error, EndCommandBuffer, submission->commands));
    VkSemaphoreSubmitInfo waits[RG_QUEUE_COUNT + 1];
    VkSemaphoreSubmitInfo signals[] = {
        semaphore_at(executor->timelines[lane], executor->submitted[lane] + 1),
        semaphore_at(submission->signal, 0)};
    VkCommandBufferSubmitInfo commands = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO,
                                          .commandBuffer = submission->commands};
    VkSubmitInfo2 info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                          .pWaitSemaphoreInfos = waits,
                          .commandBufferInfoCount = submission->commands ? 1 : 0,
                          .pCommandBufferInfos = &commands,
                          .signalSemaphoreInfoCount = submission->signal ? 2 : 1,
                          .pSignalSemaphoreInfos = signals};
    for (uint32_t other = 0; other < RG_QUEUE_COUNT; other++)
        if (other != lane && submission->waits[other])
            waits[info.waitSemaphoreInfoCount++] =
                semaphore_at(executor->timelines[other], submission->waits[other]);
    if (submission->wait)
        waits[info.waitSemaphoreInfoCount++] = semaphore_at(submission->wait, 0);

    rg_mutex_lock(&device->queue_lock);
    rg_status status = RG_VK(device, error, QueueSubmit2, device->handles.queues[lane].queue, 1,
                             &info, VK_NULL_HANDLE);
    rg_mutex_unlock(&device->queue_lock);
    executor->submitted[lane] += status == RG_OK;
    return status;
}

rg_status rg_wait_for(rg_executor *executor, const uint64_t values[RG_QUEUE_COUNT],
                      rg_error *error) {
    VkSemaphore semaphores[RG_QUEUE_COUNT];
    uint64_t awaited[RG_QUEUE_COUNT];
    VkSemaphoreWaitInfo info = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
                                .pSemaphores = semaphores,
                                .pValues = awaited};
    for (uint32_t lane = 0; lane < RG_QUEUE_COUNT; lane++) {
        semaphores[info.semaphoreCount] = executor->timelines[lane];
        awaited[info.semaphoreCount] = values[lane];
        info.semaphoreCount += values[lane] != 0;
    }
    if (info.semaphoreCount == 0)
        return RG_OK;
    return RG_VK(executor->device, error, WaitSemaphores, executor->device->handle, &info,
                 UINT64_MAX);
}

/* Mesa's emulated timelines still touch a semaphore after the submission that waited for it has
 * signalled, so it is not safe to destroy until that queue is idle. */
void rg_drain_queues(rg_executor *executor) {
    rg_device *device = executor->device;
    if (!executor->submitted[RG_QUEUE_COMPUTE] && !executor->submitted[RG_QUEUE_TRANSFER])
        return;
    rg_mutex_lock(&device->queue_lock);
    for (uint32_t lane = 0; lane < RG_QUEUE_COUNT; lane++)
        if (executor->submitted[lane])
            (void)device->vk.QueueWaitIdle(device->handles.queues[lane].queue);
    rg_mutex_unlock(&device->queue_lock);
}
