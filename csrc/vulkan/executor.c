/* The executor between frames: its life, its plans, and what is attached and supplied to it. */
#include <string.h>

#include "base/checked.h"
#include "base/host.h"
#include "vulkan/executor_state.h"

#define UNTIL_RECORDING (RG_BETWEEN_FRAMES | RG_BEFORE_RECORDING)

rg_status rg_check_phase(const rg_executor *executor, uint32_t phases, const char *call,
                         rg_error *error) {
    static const char *const when[] = {
        [RG_FRAME_CLOSED] = "outside a frame; call rg_executor_begin_frame first",
        [RG_FRAME_OPEN] = "inside a frame; call rg_executor_end_frame first",
        [RG_FRAME_FAILED] = "in a frame that has failed; call rg_executor_end_frame",
        [RG_FRAME_RECORDED] = "once the frame is recorded; call rg_executor_end_frame",
        [RG_FRAME_SUBMITTED] = "once the frame is submitted; call rg_executor_end_frame"};
    if (executor->in_callback)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "%s cannot be called from one of the executor's callbacks", call);
    if (atomic_load(&executor->device->lost))
        return RG_FAIL(error, RG_ERROR_DEVICE_LOST,
                       "the device is lost; close it and open another");
    if (!(phases >> executor->phase & 1))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "%s cannot be called %s", call,
                       when[executor->phase]);
    return RG_OK;
}

rg_status rg_check_ready(const rg_executor *executor, uint32_t phases, const char *call,
                         rg_error *error) {
    RG_TRY(rg_check_phase(executor, phases, call, error));
    if (!executor->script || !executor->script->furnished)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "%s needs a plan; rg_executor_prepare must succeed first", call);
    return RG_OK;
}

static rg_status make_timelines(rg_executor *executor, rg_error *error) {
    rg_device *device = executor->device;
    VkSemaphoreTypeCreateInfo type = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                      .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphoreCreateInfo info = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, .pNext = &type};
    for (uint32_t lane = 0; lane < RG_QUEUE_COUNT; lane++) {
        VkSemaphore timeline = VK_NULL_HANDLE;
        RG_TRY(RG_VK(device, error, CreateSemaphore, device->handle, &info, NULL, &timeline));
        executor->timelines[lane] = timeline;
    }
    return RG_OK;
}

rg_status rg_executor_create(rg_device *device, const rg_executor_desc *desc,
                             rg_executor **executor, rg_error *error) {
    *executor = NULL;
    if (desc && desc->frames_in_flight > RG_MAX_FRAMES_IN_FLIGHT)
        return RG_FAIL(error, RG_ERROR_LIMIT, "at most %d frames can be in flight, not %u",
                       RG_MAX_FRAMES_IN_FLIGHT, desc->frames_in_flight);
    rg_executor *made = rg_host_zeroed(&device->host, 1, sizeof *made);
    if (!made)
        return RG_OUT_OF_MEMORY(error);
    made->device = device;
    if (desc)
        made->desc = *desc;
    if (!made->desc.frames_in_flight)
        made->desc.frames_in_flight = 2;
    made->desc.labelled &= device->handles.debug_utils;
    rg_status status = make_timelines(made, error);
    if (status == RG_OK)
        *executor = made;
    else
        rg_executor_destroy(made);
    return status;
}

/* What a slot holds is sized for one plan. */
static void empty_slots(rg_executor *executor) {
    rg_device *device = executor->device;
    for (rg_slot *slot = executor->slots; slot < executor->slots + RG_MAX_FRAMES_IN_FLIGHT;
         slot++) {
        rg_release_transfers(device, slot);
        if (slot->queries)
            device->vk.DestroyQueryPool(device->handle, slot->queries, NULL);
        slot->queries = VK_NULL_HANDLE;
    }
}

static void drop_own_plan(rg_executor *executor) {
    rg_plan_destroy(executor->own_plan);
    rg_free(&executor->device->host, (void *)executor->options.order);
    executor->own_plan = NULL;
    executor->options = (rg_compile_options){0};
}

void rg_executor_destroy(rg_executor *executor) {
    if (!executor)
        return;
    rg_device *device = executor->device;
    (void)rg_executor_end_frame(executor, NULL);
    (void)rg_wait_for(executor, executor->submitted, NULL);
    rg_drain_queues(executor);
    for (rg_slot *slot = executor->slots; slot < executor->slots + RG_MAX_FRAMES_IN_FLIGHT; slot++)
        for (uint32_t lane = 0; lane < RG_QUEUE_COUNT; lane++)
            rg_destroy_pool(device, &slot->pools[lane]);
    rg_destroy_pool(device, &executor->setup_pool);
    empty_slots(executor);
    for (uint32_t i = 0; i < RG_MAX_FRAMES_IN_FLIGHT; i++)
        rg_free(&device->host, executor->slots[i].transfers);
    rg_script_destroy(executor, executor->script);
    drop_own_plan(executor);
    for (uint32_t lane = 0; lane < RG_QUEUE_COUNT; lane++)
        if (executor->timelines[lane])
            device->vk.DestroySemaphore(device->handle, executor->timelines[lane], NULL);
    rg_free(&device->host, executor);
}

/* The old plan's memory goes before the new one's comes, so a resize never needs both. */
static rg_status change_script(rg_executor *executor, const rg_plan *plan, rg_error *error) {
    rg_script *fresh = NULL, *old = executor->script;
    RG_TRY(rg_script_create(executor, plan, &fresh, error));
    rg_status status = rg_wait_for(executor, executor->submitted, error);
    if (status == RG_OK && old)
        status = rg_carry_over(fresh, old, error);
    rg_script_destroy(executor, status == RG_OK ? old : fresh);
    RG_TRY(status);
    empty_slots(executor);
    executor->script = fresh;
    executor->plans++;
    if (plan != executor->own_plan)
        drop_own_plan(executor);
    return RG_OK;
}

rg_status rg_executor_load(rg_executor *executor, const rg_plan *plan, rg_error *error) {
    RG_TRY(rg_check_phase(executor, RG_BETWEEN_FRAMES, "rg_executor_load", error));
    if (!plan)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the plan is null");
    RG_TRY(change_script(executor, plan, error));
    return rg_furnish(executor, error);
}

/* Threads and progress reports do not alter a plan. */
static bool same_options(const rg_compile_options *a, const rg_compile_options *b) {
    return a->pack.strategy == b->pack.strategy && a->pack.capacity == b->pack.capacity &&
           a->pack.time_limit == b->pack.time_limit && a->pack.work_limit == b->pack.work_limit &&
           a->pack.seed == b->pack.seed && a->schedule == b->schedule && a->budget == b->budget &&
           a->resource_flags == b->resource_flags && a->place == b->place &&
           a->place_user == b->place_user && a->order_count == b->order_count &&
           !a->order == !b->order &&
           (!a->order || !memcmp(a->order, b->order, a->order_count * sizeof *a->order));
}

static rg_status compile_and_change(rg_executor *executor, const rg_graph *graph,
                                    rg_compile_options options, rg_error *error) {
    const rg_host_allocator *host = &executor->device->host;
    uint32_t *order = NULL;
    if (options.order) {
        order = rg_host_zeroed(host, options.order_count, sizeof *order);
        if (!order)
            return RG_OUT_OF_MEMORY(error);
        options.order = memcpy(order, options.order, options.order_count * sizeof *order);
    }
    rg_device_get_profile(executor->device, executor->desc.capturable, &options.profile);
    rg_plan *plan = NULL;
    rg_status status = rg_compile(graph, &options, &plan, error);
    if (status == RG_OK)
        status = change_script(executor, plan, error);
    if (status != RG_OK) {
        rg_plan_destroy(plan);
        rg_free(host, order);
        return status;
    }
    executor->own_plan = plan;
    executor->options = options;
    return RG_OK;
}

rg_status rg_executor_prepare(rg_executor *executor, const rg_graph *graph,
                              const rg_compile_options *options, rg_error *error) {
    static const rg_compile_options defaults = {0};
    RG_TRY(rg_check_phase(executor, RG_BETWEEN_FRAMES, "rg_executor_prepare", error));
    if (!graph)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the graph is null");
    options = options ? options : &defaults;
    if (!executor->own_plan || !same_options(options, &executor->options) ||
        !rg_script_is_of(executor->script, rg_graph_declaration(graph)))
        RG_TRY(compile_and_change(executor, graph, *options, error));
    return executor->script->furnished ? RG_OK : rg_furnish(executor, error);
}

const rg_plan *rg_executor_get_plan(const rg_executor *executor) {
    return executor->script ? executor->script->plan : NULL;
}

rg_status rg_executor_attach(rg_executor *executor, uint32_t pass, const rg_pass_callback *callback,
                             rg_error *error) {
    RG_TRY(rg_check_ready(executor, UNTIL_RECORDING, "rg_executor_attach", error));
    if (pass >= executor->script->tables->graph.pass_count)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the plan has no pass %u", pass);
    rg_pass_state *state = &executor->script->passes[pass];
    if (callback ? state->attached && !memcmp(callback, &state->callback, sizeof *callback)
                 : !state->attached)
        return RG_OK;
    if (state->callback.release || (callback && callback->prepare))
        RG_TRY(rg_wait_for(executor, executor->submitted, error));
    /* Data that is made anew each frame for the same function is no reason to rebuild bindings. */
    if (!callback || callback->prepare || callback->record != state->callback.record) {
        state->stale = true;
        state->stale_slots = UINT8_MAX;
    }
    executor->in_callback = true;
    rg_release_callback(state);
    executor->in_callback = false;
    if (callback)
        state->callback = *callback;
    state->attached = callback != NULL;
    executor->script->prepared = false;
    return RG_OK;
}

rg_status rg_executor_warm_up(rg_executor *executor, rg_error *error) {
    rg_error spare;
    error = error ? error : &spare;
    RG_TRY(rg_check_ready(executor, UNTIL_RECORDING, "rg_executor_warm_up", error));
    return rg_bind_frame(executor, error);
}

static rg_status supply(rg_executor *executor, uint32_t index, rg_resource_kind kind, VkImage image,
                        VkBuffer buffer, rg_error *error) {
    RG_TRY(rg_check_ready(executor, UNTIL_RECORDING, "supplying an external", error));
    const rg_script *script = executor->script;
    if (index >= script->tables->graph.resource_count)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the plan has no resource %u", index);
    const rg_resource_desc *desc = &script->tables->graph.resources[index];
    if (desc->residence != RG_EXTERNAL || desc->kind != kind)
        return RG_FAIL(error, RG_ERROR_INVALID_USE,
                       "'%s' is not an external %s, so none can be supplied for it",
                       rg_name_of_resource(script->tables, index),
                       kind == RG_BUFFER ? "buffer" : "texture");
    rg_resource_state *resource = &script->resources[index];
    resource->supplied = NULL;
    if ((!image && !buffer) || resource->first_part == RG_NONE)
        return RG_OK;
    uint32_t at = 0;
    while (at < resource->known_count &&
           (resource->known[at]->image != image || resource->known[at]->buffer != buffer))
        at++;
    const rg_object_spec *spec = &script->parts[resource->first_part].spec;
    if (at == resource->known_count) {
        if (!RG_RESERVE(&executor->device->host, resource->known, resource->known_capacity,
                        (size_t)at + 1))
            return RG_OUT_OF_MEMORY(error);
        RG_TRY(rg_object_wrap(executor->device, spec, image, buffer, &resource->known[at], error));
        resource->known_count++;
    }
    resource->supplied = resource->known[at];
    resource->supplied->spec.usage = script->tables->parts[resource->first_part].usage;
    return RG_OK;
}

rg_status rg_executor_supply_image(rg_executor *executor, uint32_t resource, VkImage image,
                                   rg_error *error) {
    return supply(executor, resource, RG_TEXTURE, image, VK_NULL_HANDLE, error);
}

rg_status rg_executor_supply_buffer(rg_executor *executor, uint32_t resource, VkBuffer buffer,
                                    rg_error *error) {
    return supply(executor, resource, RG_BUFFER, VK_NULL_HANDLE, buffer, error);
}

rg_status rg_executor_wait(rg_executor *executor, rg_error *error) {
    RG_TRY(rg_check_phase(executor, UINT32_MAX, "rg_executor_wait", error));
    return rg_wait_for(executor, executor->submitted, error);
}

rg_status rg_executor_forget_supplied(rg_executor *executor, rg_error *error) {
    RG_TRY(rg_check_phase(executor, UNTIL_RECORDING, "rg_executor_forget_supplied", error));
    RG_TRY(rg_wait_for(executor, executor->submitted, error));
    const rg_script *script = executor->script;
    for (uint32_t i = 0; script && i < script->tables->graph.resource_count; i++)
        rg_forget_known(executor->device, &script->resources[i]);
    return RG_OK;
}

uint64_t rg_executor_version(const rg_executor *executor, uint32_t resource) {
    const rg_script *script = executor->script;
    bool known = script && resource < script->tables->graph.resource_count;
    return known ? script->resources[resource].version : 0;
}

static void count_memory(const rg_device *device, rg_allocation allocation,
                         rg_executor_stats *stats) {
    rg_allocation_info info;
    if (!allocation || rg_allocator_get_info(device->allocator, allocation, &info, NULL) != RG_OK)
        return;
    stats->heap_count++;
    stats->transient_bytes += (uint64_t)info.size;
    if (device->memory.memoryTypes[info.memory_type].propertyFlags &
        VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT)
        stats->lazy_bytes += (uint64_t)info.size;
}

void rg_executor_get_stats(const rg_executor *executor, rg_executor_stats *stats) {
    const rg_script *script = executor->script;
    *stats = (rg_executor_stats){.plans = executor->plans};
    if (!script)
        return;
    stats->queue_count = RG_MAX(script->lane_count, 1);
    for (uint32_t i = 0; i < script->tables->heap_count; i++)
        for (uint32_t copy = 0; copy < script->heaps[i].copy_count; copy++)
            count_memory(executor->device, script->heaps[i].copies[copy].allocation, stats);
    for (uint32_t i = 0; i < script->tables->transient_count; i++) {
        const rg_part_state *part = &script->parts[i];
        for (uint32_t copy = 0; copy < part->copy_count; copy++)
            if (part->copies[copy] && part->copies[copy]->owns_memory &&
                script->tables->parts[i].object == i)
                count_memory(executor->device, part->copies[copy]->allocation, stats);
    }
}
