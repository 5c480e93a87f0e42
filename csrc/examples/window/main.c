/* The library inside an engine that owns the device, the command buffers and the swapchain.
 *
 *   window [--validate] [--frames N] [--resize-every N] */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "effects.h"

#define LIGHT_FORMAT VK_FORMAT_R16G16B16A16_SFLOAT

static const struct {
    const char *name;
    int effect;
    float scale; /* of its target */
} steps[] = {{"lamps", LAMPS, 1},
             {"near glow across", BLUR_ACROSS, 0.5f},
             {"near glow", BLUR_DOWN, 0.5f},
             {"far glow across", BLUR_ACROSS, 0.25f},
             {"far glow", BLUR_DOWN, 0.25f},
             {"tone map", TONE_MAP, 1}};

#define STEP_COUNT ((int)(sizeof steps / sizeof steps[0]))

typedef struct application {
    engine engine;
    effects shared;
    effect effects[STEP_COUNT];
    rg_device *device;
    rg_executor *executor;
    rg_graph *graph;
    rg_pass passes[STEP_COUNT];
    rg_resource screen;
    rg_error error;
    unsigned resizes;
} application;

#define CHECK(app, function, ...)                                                                  \
    require(function(__VA_ARGS__, &(app)->error) == RG_OK, (app)->error.message)

/* Runs every frame. While the result is the same, the library only compares it with the last. */
static void declare_frame(application *app) {
    const rg_use_desc read = {.access = RG_READ}, write = {.access = RG_WRITE};
    rg_graph *graph = app->graph;
    rg_graph_clear(graph);
    CHECK(app, rg_graph_resize, graph, app->engine.extent.width, app->engine.extent.height);

    rg_resource targets[STEP_COUNT];
    for (int i = 0; i < STEP_COUNT; i++) {
        rg_resource_desc desc = {.format = LIGHT_FORMAT, .scale = steps[i].scale};
        if (steps[i].effect == LAMPS)
            desc.residence = RG_HISTORY;
        if (steps[i].effect == TONE_MAP) {
            desc.format = app->engine.format.format;
            desc.residence = RG_EXTERNAL;
            desc.flags = RG_RESOURCE_INITIAL_LAYOUT | RG_RESOURCE_FINAL_LAYOUT;
            desc.initial_layout = RG_LAYOUT_UNDEFINED;
            desc.final_layout = RG_LAYOUT_PRESENT;
        }
        CHECK(app, rg_graph_add_resource, graph, steps[i].name, &desc, &targets[i]);
        CHECK(app, rg_graph_add_pass, graph, steps[i].name, NULL, &app->passes[i]);

        rg_resource source = targets[i ? i - 1 : 0];
        if (steps[i].effect == LAMPS)
            CHECK(app, rg_graph_previous, graph, targets[i], &source);
        CHECK(app, rg_graph_add_use, graph, app->passes[i], source, &read);
        if (steps[i].effect == TONE_MAP)
            CHECK(app, rg_graph_add_use, graph, app->passes[i], targets[0], &read);
        CHECK(app, rg_graph_add_use, graph, app->passes[i], targets[i], &write);
    }
    app->screen = targets[STEP_COUNT - 1];

    CHECK(app, rg_executor_prepare, app->executor, graph, NULL);
    for (int i = 0; i < STEP_COUNT; i++) {
        rg_pass_callback callback = {.record = effect_record, .user = &app->effects[i]};
        CHECK(app, rg_executor_attach, app->executor, app->passes[i].index, &callback);
    }
}

static void render(application *app, const engine_frame *frame, uint32_t image) {
    const engine *e = &app->engine;
    declare_frame(app);
    CHECK(app, rg_executor_begin_frame, app->executor, NULL);
    CHECK(app, rg_executor_supply_image, app->executor, app->screen.index, e->images[image]);

    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                      .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    CHECK_VK(vkBeginCommandBuffer(frame->commands, &begin));
    CHECK(app, rg_executor_record, app->executor, frame->commands);
    CHECK_VK(vkEndCommandBuffer(frame->commands));

    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
    VkSubmitInfo submit = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                           .waitSemaphoreCount = 1,
                           .pWaitSemaphores = &frame->acquired,
                           .pWaitDstStageMask = &stage,
                           .commandBufferCount = 1,
                           .pCommandBuffers = &frame->commands,
                           .signalSemaphoreCount = 1,
                           .pSignalSemaphores = &e->rendered[image]};
    CHECK_VK(vkResetFences(e->device, 1, &frame->finished));
    CHECK_VK(vkQueueSubmit(e->queue, 1, &submit, frame->finished));
    CHECK(app, rg_executor_end_frame, app->executor);
}

/* False if the swapchain no longer suits the window. */
static bool present(application *app, const engine_frame *frame) {
    const engine *e = &app->engine;
    uint32_t image = 0;
    CHECK_VK(vkWaitForFences(e->device, 1, &frame->finished, VK_TRUE, UINT64_MAX));
    VkResult result = vkAcquireNextImageKHR(e->device, e->swapchain, UINT64_MAX, frame->acquired,
                                            VK_NULL_HANDLE, &image);
    if (result >= VK_SUCCESS) {
        render(app, frame, image);
        VkPresentInfoKHR info = {.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                 .waitSemaphoreCount = 1,
                                 .pWaitSemaphores = &e->rendered[image],
                                 .swapchainCount = 1,
                                 .pSwapchains = &e->swapchain,
                                 .pImageIndices = &image};
        result = vkQueuePresentKHR(e->queue, &info);
    }
    require(result >= VK_SUCCESS || result == VK_ERROR_OUT_OF_DATE_KHR, "presenting");
    return result == VK_SUCCESS;
}

static void follow_window(application *app, bool suits) {
    int width = 0, height = 0;
    glfwGetFramebufferSize(app->engine.window, &width, &height);
    if (suits && (uint32_t)width == app->engine.extent.width &&
        (uint32_t)height == app->engine.extent.height)
        return;
    CHECK(app, rg_executor_forget_supplied, app->executor);
    engine_fit_swapchain(&app->engine);
    app->resizes++;
}

static void start(application *app, bool validate) {
    engine *e = &app->engine;
    engine_start(e, validate);
    effects_create(&app->shared, e->device, LIGHT_FORMAT, e->format.format);
    for (int i = 0; i < STEP_COUNT; i++)
        app->effects[i] = effect_make(&app->shared, steps[i].effect);

    rg_device_handles handles = {.get_instance_proc_addr = vkGetInstanceProcAddr,
                                 .instance = e->instance,
                                 .physical_device = e->physical_device,
                                 .device = e->device,
                                 .queues[RG_QUEUE_GRAPHICS] = {e->queue, e->queue_family},
                                 .debug_utils = true};
    rg_executor_desc desc = {.frames_in_flight = FRAMES_IN_FLIGHT, .labelled = true};
    CHECK(app, rg_device_adopt, NULL, &handles, &app->device);
    CHECK(app, rg_executor_create, app->device, &desc, &app->executor);
    CHECK(app, rg_graph_create, NULL, &app->graph);
}

static void stop(application *app) {
    rg_graph_destroy(app->graph);
    rg_executor_destroy(app->executor);
    rg_device_destroy(app->device);
    effects_destroy(&app->shared);
    engine_stop(&app->engine);
}

int main(int argc, char **argv) {
    bool validate = false;
    long frames = 0, resize_every = 0;
    for (int i = 1; i < argc; i++) {
        if (!strcmp(argv[i], "--frames") && i + 1 < argc)
            frames = strtol(argv[++i], NULL, 10);
        else if (!strcmp(argv[i], "--resize-every") && i + 1 < argc)
            resize_every = strtol(argv[++i], NULL, 10);
        else
            require(validate = !strcmp(argv[i], "--validate"),
                    "the options are --validate, --frames N and --resize-every N");
    }
    static application app;
    start(&app, validate);
    long frame = 0;
    for (; !glfwWindowShouldClose(app.engine.window) && (frames <= 0 || frame < frames); frame++) {
        app.shared.seconds = (float)glfwGetTime();
        bool suits = present(&app, &app.engine.frames[frame % FRAMES_IN_FLIGHT]);
        if (resize_every > 0 && frame % resize_every == resize_every - 1)
            glfwSetWindowSize(app.engine.window, 320 + (int)(frame * 37 % 320),
                              180 + (int)(frame * 53 % 180));
        glfwPollEvents();
        follow_window(&app, suits);
    }
    rg_executor_stats stats;
    rg_executor_get_stats(app.executor, &stats);
    stop(&app);
    printf("%ld frames, %u resizes, %llu plans, %u validation messages\n", frame, app.resizes,
           (unsigned long long)stats.plans, app.engine.validation_messages);
    return app.engine.validation_messages != 0;
}
