/* The executor as a C engine uses it, on the system's driver. */
#include "rendergraph/executor.h"
#include "spy_vulkan.h"
#include "vulkan/object.h"

/* Drivers keep memory for the life of the process. The library's own is counted exactly. */
const char *__asan_default_options(void);  // NOLINT(bugprone-reserved-identifier)
const char *__asan_default_options(void) { // NOLINT(bugprone-reserved-identifier)
    return "detect_leaks=0";
}

#define TRY(function, ...) RG_TRY(function(__VA_ARGS__, &error))
#define OK(function, ...)                                                                          \
    (function(__VA_ARGS__, &error) ? check_failed(error.message, __FILE__, __LINE__) : (void)0)

static rg_error error;

enum { INPUT, SCRATCH, TOTAL, LAST_TOTAL, TINT, SCREEN };
enum { FETCH, KEEP, CLEAR, SHOW };

typedef struct scene {
    rg_graph *graph;
    rg_executor *executor;
    long released;
} scene;

static rg_status copy_first_use_to_second(void *user, const rg_pass_context *pass, rg_error *why) {
    (void)user, (void)why;
    const rg_functions *vk = &pass->device->vk;
    const rg_bound_use *from = &pass->uses[0], *to = &pass->uses[1];
    VkImageSubresourceLayers color = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    VkImageCopy all = {color, {0}, color, {0}, {to->extent[0], to->extent[1], 1}};
    if (from->buffer)
        vk->CmdCopyBuffer(pass->commands, from->buffer, to->buffer, 1, &(VkBufferCopy){.size = 4});
    else
        vk->CmdCopyImage(pass->commands, from->image, from->layout, to->image, to->layout, 1, &all);
    return RG_OK;
}

static void count_release(void *user) {
    ((scene *)user)->released++;
}

/* A number goes from the host into a history, and a clear colour to the screen. */
static rg_status declare(scene *s, uint32_t side) {
    static const char *const names[] = {"input", "scratch", "total", NULL, "tint", "screen"};
    static const rg_resource_desc descs[] = {
        [INPUT] = {.kind = RG_BUFFER, .size = 4, .heap_class = RG_HEAP_UPLOAD},
        [SCRATCH] = {.kind = RG_BUFFER, .size = 4},
        [TOTAL] = {.kind = RG_BUFFER, .size = 4, .residence = RG_HISTORY},
        [TINT] = {.format = VK_FORMAT_R8G8B8A8_UNORM, .scale = 1},
        [SCREEN] = {.format = VK_FORMAT_R8G8B8A8_UNORM, .scale = 1, .residence = RG_EXTERNAL}};
    static const struct {
        const char *name;
        int source, target;
    } steps[] = {{"fetch", INPUT, SCRATCH},
                 {"keep", SCRATCH, TOTAL},
                 {"clear", LAST_TOTAL, TINT},
                 {"show", TINT, SCREEN}};
    static const rg_clear magenta = {{1, 0, 1, 1}};
    rg_resource resources[SCREEN + 1];
    rg_graph_clear(s->graph);
    TRY(rg_graph_resize, s->graph, side, side);
    for (int i = INPUT; i <= SCREEN; i++)
        RG_TRY(names[i]
                   ? rg_graph_add_resource(s->graph, names[i], &descs[i], &resources[i], &error)
                   : rg_graph_previous(s->graph, resources[TOTAL], &resources[i], &error));
    for (int i = FETCH; i <= SHOW; i++) {
        rg_pass pass;
        rg_pass_desc desc = {.kind = i == CLEAR ? RG_PASS_GRAPHICS : RG_PASS_TRANSFER};
        TRY(rg_graph_add_pass, s->graph, steps[i].name, &desc, &pass);
        TRY(rg_graph_add_use, s->graph, pass, resources[steps[i].source],
            &(rg_use_desc){.access = RG_READ});
        TRY(rg_graph_add_use, s->graph, pass, resources[steps[i].target],
            (&(rg_use_desc){.access = RG_WRITE, .clear = i == CLEAR ? &magenta : NULL}));
    }
    TRY(rg_executor_prepare, s->executor, s->graph, NULL);
    rg_pass_callback copy = {
        .record = copy_first_use_to_second, .release = count_release, .user = s};
    for (uint32_t i = FETCH; i <= SHOW; i++)
        TRY(rg_executor_attach, s->executor, i, i == CLEAR ? NULL : &copy);
    return RG_OK;
}

static rg_status fill_frame(const scene *s, uint32_t number, uint32_t captures[2]) {
    void *bytes = NULL;
    size_t size = 0;
    TRY(rg_executor_upload, s->executor, INPUT, &bytes, &size);
    CHECK(size == sizeof number);
    memcpy(bytes, &number, size);
    TRY(rg_executor_capture, s->executor, LAST_TOTAL, RG_NONE, &captures[0]);
    TRY(rg_executor_capture, s->executor, SCREEN, RG_NONE, &captures[1]);
    return rg_executor_submit(s->executor, VK_NULL_HANDLE, VK_NULL_HANDLE, &error);
}

/* Each frame must find the number that the one before it was given. */
static rg_status run_frame(scene *s, uint32_t side) {
    uint64_t frame = 0;
    uint32_t captures[2];
    RG_TRY(declare(s, side));
    TRY(rg_executor_begin_frame, s->executor, &frame);
    rg_status status = fill_frame(s, (uint32_t)frame + 1, captures);
    CHECK(rg_executor_end_frame(s->executor, NULL) == RG_OK);
    RG_TRY(status);

    const void *bytes = NULL;
    size_t size = 0;
    double seconds[SHOW + 1];
    TRY(rg_executor_read, s->executor, frame, captures[0], &bytes, &size);
    CHECK(*(const uint32_t *)bytes == frame);
    TRY(rg_executor_read, s->executor, frame, captures[1], &bytes, &size);
    CHECK(size == 4 * side * side && !memcmp((const char *)bytes + size - 4, "\xFF\0\xFF\xFF", 4));
    return rg_executor_pass_times(s->executor, frame, seconds, &error);
}

static rg_status open_scene(scene *s, rg_device *device) {
    *s = (scene){0};
    TRY(rg_graph_create, &counted_host, &s->graph);
    rg_executor_desc desc = {.frames_in_flight = 3, .timed = true, .labelled = true};
    return rg_executor_create(device, &desc, &s->executor, &error);
}

static void close_scene(scene *s, rg_device *device) {
    rg_executor_destroy(s->executor);
    rg_graph_destroy(s->graph);
    rg_allocator_trim(rg_device_get_allocator(device));
}

static void a_steady_frame_makes_nothing(rg_device *device) {
    scene s;
    CHECK(open_scene(&s, device) == RG_OK);
    for (int i = 0; i < 3; i++)
        CHECK(run_frame(&s, 16) == RG_OK);
    long blocks = host_blocks.made, objects = vulkan_objects.made;
    CHECK(blocks > 0 && objects > 0);
    for (int i = 0; i < 50; i++)
        CHECK(run_frame(&s, 16) == RG_OK);
    CHECK(host_blocks.made == blocks && vulkan_objects.made == objects);
    rg_executor_stats stats;
    rg_executor_get_stats(s.executor, &stats);
    CHECK(stats.plans == 1 && s.released == 0);
    close_scene(&s, device);
    CHECK(s.released == 3);
}

static void a_thousand_frames_with_a_hundred_resizes_leak_nothing(rg_device *device) {
    scene s;
    CHECK(open_scene(&s, device) == RG_OK);
    long blocks = 0, objects = 0;
    for (uint32_t frame = 0; frame < 1010; frame++) {
        CHECK(run_frame(&s, 8 + 4 * (frame / 10 % 10)) == RG_OK);
        if (frame == 109) {
            blocks = host_blocks.live;
            objects = vulkan_objects.live;
        }
    }
    CHECK(host_blocks.live == blocks && vulkan_objects.live == objects);
    rg_executor_stats stats;
    rg_executor_get_stats(s.executor, &stats);
    CHECK(stats.plans == 101);
    close_scene(&s, device);
    CHECK(vulkan_objects.live == 0);
}

/* Whichever creation fails, the call says so, the next try works, and the history is intact. */
static void any_creation_may_fail(rg_device *device, tally *kind, rg_status expected) {
    long failures = 0;
    for (long nth = 1;; nth++) {
        scene s;
        kind->failing = kind->made + nth;
        rg_status status = open_scene(&s, device);
        for (uint32_t frame = 0; s.executor && frame < 3; frame++) {
            rg_status first_try = run_frame(&s, frame < 2 ? 8 : 12);
            if (first_try != RG_OK) {
                status = first_try;
                CHECK(run_frame(&s, 8) == RG_OK);
            }
        }
        close_scene(&s, device);
        CHECK((status == RG_OK || status == expected) && vulkan_objects.live == 0);
        failures += status != RG_OK;
        if (kind->made < kind->failing)
            break;
    }
    kind->failing = 0;
    CHECK(failures > 20);
}

static rg_status reenter(void *user, const rg_pass_context *pass, rg_error *why) {
    (void)user;
    return rg_executor_end_frame(pass->executor, why);
}

static void calls_out_of_order_are_refused(rg_device *device) {
    scene s;
    const void *bytes = NULL;
    size_t size = 0;
    CHECK(open_scene(&s, device) == RG_OK);
    CHECK(rg_executor_begin_frame(s.executor, NULL, NULL) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(run_frame(&s, 8) == RG_OK);
    CHECK(rg_executor_submit(s.executor, 0, 0, NULL) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(rg_executor_end_frame(s.executor, NULL) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(rg_executor_read(s.executor, 1, 1, &bytes, &size, NULL) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(rg_executor_supply_buffer(s.executor, SCREEN, 0, NULL) == RG_ERROR_INVALID_USE);
    OK(rg_executor_attach, s.executor, CLEAR, &(rg_pass_callback){.record = reenter});
    OK(rg_executor_begin_frame, s.executor, NULL);
    CHECK(rg_executor_prepare(s.executor, s.graph, NULL, NULL) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(rg_executor_submit(s.executor, 0, 0, &error) == RG_ERROR_INVALID_ARGUMENT);
    CHECK(strstr(error.message, "callbacks"));
    CHECK(rg_executor_end_frame(s.executor, NULL) == RG_OK);
    CHECK(run_frame(&s, 8) == RG_OK);
    close_scene(&s, device);
}

static void an_adopted_device_works_beside_another(rg_device *device) {
    rg_device *own = NULL, *adopted = NULL;
    rg_device_handles handles = {0};
    CHECK(rg_device_adopt(&counted_host, &handles, &adopted, NULL) == RG_ERROR_INVALID_ARGUMENT);
    OK(rg_device_open, NULL, NULL, &own);
    OK(rg_device_adopt, &counted_host, rg_device_get_handles(own), &adopted);
    scene first, second;
    CHECK(open_scene(&first, device) == RG_OK && open_scene(&second, adopted) == RG_OK);
    for (int i = 0; i < 4; i++)
        CHECK(run_frame(&first, 8) == RG_OK && run_frame(&second, 12) == RG_OK);
    close_scene(&first, device);
    close_scene(&second, adopted);
    rg_device_destroy(adopted);
    CHECK(own->vk.DeviceWaitIdle(own->handle) == VK_SUCCESS);
    rg_device_destroy(own);
}

typedef struct own_commands {
    VkCommandPool pool;
    VkCommandBuffer buffer;
} own_commands;

static own_commands begin_own_commands(const rg_device *device) {
    const rg_functions *vk = &device->vk;
    own_commands own;
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .queueFamilyIndex = device->handles.queues[0].family};
    CHECK(vk->CreateCommandPool(device->handle, &pool, NULL, &own.pool) == VK_SUCCESS);
    VkCommandBufferAllocateInfo buffer = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                          .commandPool = own.pool,
                                          .commandBufferCount = 1};
    CHECK(vk->AllocateCommandBuffers(device->handle, &buffer, &own.buffer) == VK_SUCCESS);
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vk->BeginCommandBuffer(own.buffer, &begin) == VK_SUCCESS);
    return own;
}

static void submit_own_commands(const rg_device *device, own_commands own) {
    VkCommandBufferSubmitInfo commands = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO,
                                          .commandBuffer = own.buffer};
    VkSubmitInfo2 info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                          .commandBufferInfoCount = 1,
                          .pCommandBufferInfos = &commands};
    CHECK(device->vk.EndCommandBuffer(own.buffer) == VK_SUCCESS);
    CHECK(device->vk.QueueSubmit2(device->handles.queues[0].queue, 1, &info, 0) == VK_SUCCESS);
}

static rg_status fill_with_frame(void *rebuilds, const rg_pass_context *pass, rg_error *why) {
    (void)why;
    *(int *)rebuilds += pass->rebuild_bindings;
    pass->device->vk.CmdFillBuffer(pass->commands, pass->uses[0].buffer, 0, 4,
                                   (uint32_t)pass->frame);
    return RG_OK;
}

static void an_engine_records_into_its_own_commands_and_buffers(rg_device *device) {
    scene s;
    rg_resource out;
    rg_pass pass;
    int rebuilds = 0;
    rg_resource_desc desc = {
        .kind = RG_BUFFER, .size = 4, .residence = RG_EXTERNAL, .heap_class = RG_HEAP_READBACK};
    CHECK(open_scene(&s, device) == RG_OK);
    OK(rg_graph_add_resource, s.graph, "out", &desc, &out);
    OK(rg_graph_add_pass, s.graph, "fill", &(rg_pass_desc){.kind = RG_PASS_TRANSFER}, &pass);
    OK(rg_graph_add_use, s.graph, pass, out, &(rg_use_desc){.access = RG_WRITE});
    OK(rg_executor_prepare, s.executor, s.graph, NULL);
    OK(rg_executor_attach, s.executor, pass.index,
       (&(rg_pass_callback){.record = fill_with_frame, .user = &rebuilds}));

    rg_object *buffers[2];
    rg_object_spec spec = {
        .size = 4, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT, .heap_class = RG_HEAP_READBACK};
    for (int i = 0; i < 2; i++)
        OK(rg_object_allocate, device, &spec, "the engine's", 0, &buffers[i]);
    for (uint32_t frame = 0; frame < 6; frame++) {
        own_commands own = begin_own_commands(device);
        OK(rg_executor_begin_frame, s.executor, NULL);
        OK(rg_executor_supply_buffer, s.executor, out.index, buffers[frame / 3]->buffer);
        OK(rg_executor_record, s.executor, own.buffer);
        submit_own_commands(device, own);
        OK(rg_executor_end_frame, s.executor);
        OK(rg_executor_wait, s.executor);
        device->vk.DestroyCommandPool(device->handle, own.pool, NULL);
    }
    CHECK(rebuilds == 2 && rg_executor_version(s.executor, out.index) == 2);
    OK(rg_executor_forget_supplied, s.executor);
    for (uint32_t i = 0; i < 2; i++) {
        OK(rg_allocator_invalidate, device->allocator, buffers[i]->allocation, 0, -1);
        CHECK(*(const uint32_t *)buffers[i]->mapped == 3 * i + 2);
        rg_object_release(device, &buffers[i]);
    }
    close_scene(&s, device);
}

int main(void) {
    rg_device *device = NULL;
    rg_device_desc desc = {.get_instance_proc_addr = spy_GetInstanceProcAddr};
    if (rg_open_loader(&real_GetInstanceProcAddr, &error) ||
        rg_device_open(&counted_host, &desc, &device, &error)) {
        printf("skipped: %s\n", error.message);
        return getenv("CI") != NULL;
    }
    a_steady_frame_makes_nothing(device);
    a_thousand_frames_with_a_hundred_resizes_leak_nothing(device);
    any_creation_may_fail(device, &host_blocks, RG_ERROR_OUT_OF_HOST_MEMORY);
    any_creation_may_fail(device, &vulkan_objects, RG_ERROR_OUT_OF_DEVICE_MEMORY);
    calls_out_of_order_are_refused(device);
    an_engine_records_into_its_own_commands_and_buffers(device);
    an_adopted_device_works_beside_another(device);
    rg_device_destroy(device);
    CHECK(host_blocks.live == 0 && vulkan_objects.live == 0);
    return 0;
}
