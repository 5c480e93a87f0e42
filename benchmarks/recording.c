/* What recording a frame through the executor costs, beside the same commands written by hand.
 * Each pass samples the last one's target and clears its own: the least that a pass can do, and so
 * the largest share for the library. Both record into the same command buffer, in alternation, and
 * neither is submitted. The last columns also declare the graph and attach its callbacks anew.
 *
 *   make build/c/bin/benchmarks/recording && build/c/bin/benchmarks/recording [DEVICE] */
#include <stdio.h>
#include <stdlib.h>

#include "base/checked.h"
#include "rendergraph/executor.h"
#include "vulkan/device_state.h"

#define MOST_PASSES 1000
#define ROUNDS 101
#define SIDE 64

typedef struct bench {
    rg_device *device;
    rg_executor *executor;
    rg_graph *graph;
    VkCommandPool pool;
    VkCommandBuffer commands;
    uint32_t passes;
    VkImage images[MOST_PASSES];
    VkImageView views[MOST_PASSES];
    rg_error error;
} bench;

static void require(bool condition, const char *what) {
    if (condition)
        return;
    (void)fprintf(stderr, "%s\n", what);
    exit(1);
}

#define CHECK(b, function, ...)                                                                    \
    require(function(__VA_ARGS__, &(b)->error) == RG_OK, (b)->error.message)

static void draw(const bench *b) {
    static const VkClearAttachment clear = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT};
    static const VkClearRect area = {.rect.extent = {SIDE, SIDE}, .layerCount = 1};
    b->device->vk.CmdClearAttachments(b->commands, 1, &clear, 1, &area);
}

static rg_status record_pass(void *user, const rg_pass_context *pass, rg_error *error) {
    (void)error;
    rg_pass_begin_rendering(pass);
    draw(user);
    rg_pass_end_rendering(pass);
    return RG_OK;
}

static rg_status note_target(void *user, const rg_pass_context *pass, rg_error *error) {
    (void)error;
    bench *b = user;
    b->images[pass->pass] = pass->uses[0].image;
    b->views[pass->pass] = pass->uses[0].view;
    return RG_OK;
}

static void declare(bench *b) {
    const rg_resource_desc desc = {
        .format = VK_FORMAT_R8G8B8A8_UNORM, .width = SIDE, .height = SIDE};
    rg_resource target, source = {0};
    rg_pass pass;
    rg_graph_clear(b->graph);
    for (uint32_t i = 0; i < b->passes; i++, source = target) {
        const char name[] = {(char)('a' + i % 26), (char)('a' + i / 26 % 26), (char)('a' + i / 676),
                             0};
        CHECK(b, rg_graph_add_resource, b->graph, name, &desc, &target);
        CHECK(b, rg_graph_add_pass, b->graph, name,
              &(rg_pass_desc){.side_effect = i + 1 == b->passes}, &pass);
        CHECK(b, rg_graph_add_use, b->graph, pass, target, &(rg_use_desc){.access = RG_WRITE});
        if (i > 0)
            CHECK(b, rg_graph_add_use, b->graph, pass, source, &(rg_use_desc){.access = RG_READ});
    }
    CHECK(b, rg_executor_prepare, b->executor, b->graph, NULL);
    rg_pass_callback callback = {.prepare = note_target, .record = record_pass, .user = b};
    for (uint32_t i = 0; i < b->passes; i++)
        CHECK(b, rg_executor_attach, b->executor, i, &callback);
}

static VkImageMemoryBarrier2 transition(VkImage image) {
    return (VkImageMemoryBarrier2){.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
                                   .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                   .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
                                   .image = image,
                                   .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
}

static void record_by_hand(const bench *b) {
    const rg_functions *vk = &b->device->vk;
    for (uint32_t i = 0; i < b->passes; i++) {
        VkMemoryBarrier2 handover = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                                     .srcStageMask = VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT,
                                     .dstStageMask =
                                         VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT,
                                     .dstAccessMask = VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT};
        VkImageMemoryBarrier2 images[] = {transition(b->images[i]),
                                          transition(b->images[i ? i - 1 : 0])};
        images[0].srcStageMask = images[1].dstStageMask = handover.srcStageMask;
        images[0].dstStageMask = images[1].srcStageMask = handover.dstStageMask;
        images[0].dstAccessMask = images[1].srcAccessMask = handover.dstAccessMask;
        images[0].newLayout = images[1].oldLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
        images[1].dstAccessMask = VK_ACCESS_2_SHADER_READ_BIT;
        images[1].newLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;
        VkDependencyInfo barriers = {.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                     .memoryBarrierCount = 1,
                                     .pMemoryBarriers = &handover,
                                     .imageMemoryBarrierCount = i ? 2 : 1,
                                     .pImageMemoryBarriers = images};
        VkRenderingAttachmentInfo target = {.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                            .imageView = b->views[i],
                                            .imageLayout = images[0].newLayout,
                                            .loadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE};
        VkRenderingInfo rendering = {.sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
                                     .renderArea.extent = {SIDE, SIDE},
                                     .layerCount = 1,
                                     .colorAttachmentCount = 1,
                                     .pColorAttachments = &target};
        vk->CmdPipelineBarrier2(b->commands, &barriers);
        vk->CmdBeginRendering(b->commands, &rendering);
        vk->CmdSetViewport(b->commands, 0, 1, &(VkViewport){0, 0, SIDE, SIDE, 0, 1});
        vk->CmdSetScissor(b->commands, 0, 1, &rendering.renderArea);
        draw(b);
        vk->CmdEndRendering(b->commands);
    }
}

enum { BY_HAND, PREPARED, REBUILT, WAYS };

/* Nothing is submitted, since only the host's time counts. */
static double time_recording(bench *b, int way) {
    const rg_functions *vk = &b->device->vk;
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(b, rg_executor_wait, b->executor);
    require(vk->ResetCommandPool(b->device->handle, b->pool, 0) == VK_SUCCESS, "cannot reset");
    double start = rg_seconds();
    if (way == REBUILT)
        declare(b);
    if (way != BY_HAND)
        CHECK(b, rg_executor_begin_frame, b->executor, NULL);
    require(vk->BeginCommandBuffer(b->commands, &begin) == VK_SUCCESS, "cannot begin");
    if (way == BY_HAND)
        record_by_hand(b);
    else
        CHECK(b, rg_executor_record, b->executor, b->commands);
    require(vk->EndCommandBuffer(b->commands) == VK_SUCCESS, "cannot end");
    double seconds = rg_seconds() - start;
    if (way != BY_HAND)
        CHECK(b, rg_executor_end_frame, b->executor);
    return seconds;
}

static int by_value(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void measure(bench *b) {
    declare(b);
    CHECK(b, rg_executor_warm_up, b->executor);
    require(rg_plan_get_tables(rg_executor_get_plan(b->executor))->barrier_count ==
                2 * b->passes - 1,
            "the plan's barriers are not those written by hand");
    double seconds[WAYS][ROUNDS], median[WAYS];
    for (int round = 0; round < ROUNDS; round++)
        for (int way = 0; way < WAYS; way++)
            seconds[way][round] = time_recording(b, way);
    for (int way = 0; way < WAYS; way++) {
        qsort(seconds[way], ROUNDS, sizeof(double), by_value);
        median[way] = 1e6 * seconds[way][ROUNDS / 2];
    }
    printf("%6u %10.1f %10.1f %6.2f %16.1f %6.2f\n", b->passes, median[BY_HAND], median[PREPARED],
           median[PREPARED] / median[BY_HAND], median[REBUILT], median[REBUILT] / median[BY_HAND]);
}

int main(int argc, char **argv) {
    static bench b;
    CHECK(&b, rg_device_open, NULL, &(rg_device_desc){.name = argc > 1 ? argv[1] : NULL},
          &b.device);
    CHECK(&b, rg_executor_create, b.device, NULL, &b.executor);
    CHECK(&b, rg_graph_create, NULL, &b.graph);
    const rg_functions *vk = &b.device->vk;
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .queueFamilyIndex = b.device->handles.queues[0].family};
    require(vk->CreateCommandPool(b.device->handle, &pool, NULL, &b.pool) == VK_SUCCESS, "no pool");
    VkCommandBufferAllocateInfo buffer = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                          .commandPool = b.pool,
                                          .commandBufferCount = 1};
    require(vk->AllocateCommandBuffers(b.device->handle, &buffer, &b.commands) == VK_SUCCESS,
            "no command buffer");

    printf("%s; microseconds a frame, median of %d\n", b.device->info.name, ROUNDS);
    printf("passes    by hand   executor  ratio  graph redeclared  ratio\n");
    static const uint32_t sizes[] = {20, 100, MOST_PASSES};
    for (size_t i = 0; i < RG_COUNT_OF(sizes); i++) {
        b.passes = sizes[i];
        measure(&b);
    }
    vk->DestroyCommandPool(b.device->handle, b.pool, NULL);
    rg_graph_destroy(b.graph);
    rg_executor_destroy(b.executor);
    rg_device_destroy(b.device);
    return 0;
}
