/* One frame: beginning, recording, submitting, ending, and reading its results. */
#include <math.h>
#include <string.h>

#include "base/checked.h"
#include "vulkan/executor_state.h"

rg_status rg_executor_begin_frame(rg_executor *executor, uint64_t *frame, rg_error *error) {
    RG_TRY(rg_check_ready(executor, RG_BETWEEN_FRAMES, "rg_executor_begin_frame", error));
    rg_device *device = executor->device;
    rg_slot *slot = rg_current_slot(executor);
    RG_TRY(rg_wait_for(executor, slot->done, error));
    if (slot->queries)
        device->vk.ResetQueryPool(device->handle, slot->queries, 0,
                                  2 * executor->script->tables->order_count);
    slot->transfer_count = 0;
    slot->has_results = false;
    slot->frame = executor->frame;
    executor->phase = RG_FRAME_OPEN;
    if (frame)
        *frame = executor->frame;
    return RG_OK;
}

static bool has_timestamps(const rg_executor *executor, const rg_step *step) {
    uint32_t lane = executor->script->segments[step->segment].lane;
    return executor->device->queue_properties[lane].timestampValidBits > 0;
}

/* Records every pass into its segment's command buffer. */
static rg_status record_passes(rg_executor *executor, rg_error *error) {
    const rg_script *script = executor->script;
    const rg_functions *vk = &executor->device->vk;
    uint32_t slot_index = rg_slot_index(executor);
    const rg_slot *slot = &executor->slots[slot_index];
    for (uint32_t i = 0; i < script->tables->order_count; i++) {
        uint32_t position = script->sequence[i];
        const rg_step *step = &script->steps[position];
        VkCommandBuffer commands = script->segments[step->segment].commands;
        bool timed = slot->queries && has_timestamps(executor, step);
        if (executor->desc.labelled) {
            VkDebugUtilsLabelEXT label = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT,
                                          .pLabelName = step->pass->context.name};
            vk->CmdBeginDebugUtilsLabelEXT(commands, &label);
        }
        /* A pass's time includes its barriers, since they are what aliasing costs. */
        if (timed)
            vk->CmdWriteTimestamp2(commands, RG_ALL_STAGES, slot->queries, 2 * position);
        if (step->barriers[0].sType)
            vk->CmdPipelineBarrier2(commands, &step->barriers[0]);
        RG_TRY(rg_call_pass(executor, step->pass, commands, slot_index, error));
        if (timed)
            vk->CmdWriteTimestamp2(commands, RG_ALL_STAGES, slot->queries, 2 * position + 1);
        if (slot->transfer_count)
            RG_TRY(rg_record_transfers_after(executor, position, commands, error));
        if (step->barriers[1].sType)
            vk->CmdPipelineBarrier2(commands, &step->barriers[1]);
        if (executor->desc.labelled)
            vk->CmdEndDebugUtilsLabelEXT(commands);
    }
    return RG_OK;
}

static bool is_all_on_graphics(const rg_script *script) {
    return script->segment_count == script->lane_segments[RG_QUEUE_GRAPHICS];
}

static rg_status record_whole_frame(rg_executor *executor, VkCommandBuffer commands,
                                    rg_error *error) {
    if (executor->script->segment_count)
        executor->script->segments[0].commands = commands;
    RG_TRY(rg_record_prologue(executor, commands, error));
    RG_TRY(record_passes(executor, error));
    return rg_record_epilogue(executor, commands, error);
}

/* From here on a failure drops the frame. */
static rg_status start_recording(rg_executor *executor, rg_error *error) {
    executor->phase = RG_FRAME_FAILED;
    RG_TRY(rg_bind_frame(executor, error));
    return rg_flush_uploads(executor, error);
}

rg_status rg_executor_record(rg_executor *executor, VkCommandBuffer commands, rg_error *error) {
    rg_error spare;
    error = error ? error : &spare;
    RG_TRY(rg_check_ready(executor, RG_BEFORE_RECORDING, "rg_executor_record", error));
    if (!commands)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the command buffer is null");
    if (!is_all_on_graphics(executor->script))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the frame runs on several queues, which one command buffer cannot; use "
                       "rg_executor_submit, or create the executor with single_queue");
    RG_TRY(start_recording(executor, error));
    RG_TRY(record_whole_frame(executor, commands, error));
    executor->phase = RG_FRAME_RECORDED;
    return RG_OK;
}

static rg_status submit_to_one_queue(rg_executor *executor, VkSemaphore wait, VkSemaphore signal,
                                     rg_error *error) {
    rg_command_pool *pool = &rg_current_slot(executor)->pools[RG_QUEUE_GRAPHICS];
    rg_submission submission = {.wait = wait, .signal = signal};
    RG_TRY(rg_reset_pool(executor, pool, RG_QUEUE_GRAPHICS, error));
    RG_TRY(rg_begin_commands(executor, pool, 0, &submission.commands, error));
    RG_TRY(record_whole_frame(executor, submission.commands, error));
    return rg_submit(executor, &submission, error);
}

/* Work on the graphics queue that follows all that is submitted and precedes all that will be. */
static rg_status submit_gate(rg_executor *executor, rg_submission *gate, rg_error *error) {
    if (!gate->commands && !gate->wait && !gate->signal)
        return RG_OK;
    memcpy(gate->waits, executor->submitted, sizeof gate->waits);
    RG_TRY(rg_submit(executor, gate, error));
    executor->gate = executor->submitted[RG_QUEUE_GRAPHICS];
    return RG_OK;
}

static rg_status submit_segments(rg_executor *executor, rg_error *error) {
    const rg_script *script = executor->script;
    for (uint32_t i = 0; i < script->segment_count; i++)
        script->segments[i].signalled[1] = script->segments[i].signalled[0];
    for (uint32_t i = 0; i < script->segment_count; i++) {
        rg_segment *segment = &script->segments[i];
        rg_submission submission = {.lane = segment->lane, .commands = segment->commands};
        if (segment->ordinal == 0)
            submission.waits[RG_QUEUE_GRAPHICS] = executor->gate;
        for (int age = 0; age < 2; age++)
            for (uint32_t lane = 0; lane < RG_QUEUE_COUNT; lane++)
                if (segment->waits[age][lane] != RG_NONE)
                    submission.waits[lane] =
                        RG_MAX(submission.waits[lane],
                               script->segments[segment->waits[age][lane]].signalled[age]);
        RG_TRY(rg_submit(executor, &submission, error));
        segment->signalled[0] = executor->submitted[segment->lane];
    }
    return RG_OK;
}

static rg_status submit_to_lanes(rg_executor *executor, VkSemaphore wait, VkSemaphore signal,
                                 rg_error *error) {
    const rg_script *script = executor->script;
    rg_command_pool *pools = rg_current_slot(executor)->pools;
    for (uint32_t lane = 0; lane < RG_QUEUE_COUNT; lane++)
        if (lane == RG_QUEUE_GRAPHICS || script->lane_segments[lane])
            RG_TRY(rg_reset_pool(executor, &pools[lane], lane, error));
    for (uint32_t i = 0; i < script->segment_count; i++) {
        rg_segment *segment = &script->segments[i];
        RG_TRY(rg_begin_commands(executor, &pools[segment->lane], segment->ordinal,
                                 &segment->commands, error));
    }
    rg_submission prologue = {.wait = wait}, epilogue = {.signal = signal};
    uint32_t spare = script->lane_segments[RG_QUEUE_GRAPHICS];
    if (rg_needs_prologue(executor)) {
        RG_TRY(rg_begin_commands(executor, pools, spare++, &prologue.commands, error));
        RG_TRY(rg_record_prologue(executor, prologue.commands, error));
    }
    RG_TRY(record_passes(executor, error));
    if (rg_needs_epilogue(executor)) {
        RG_TRY(rg_begin_commands(executor, pools, spare, &epilogue.commands, error));
        RG_TRY(rg_record_epilogue(executor, epilogue.commands, error));
    }
    rg_status status = submit_gate(executor, &prologue, error);
    if (status == RG_OK)
        status = submit_segments(executor, error);
    if (status == RG_OK)
        status = submit_gate(executor, &epilogue, error);
    /* The next frame's semaphores would not order it after a frame that is only partly there. */
    if (status != RG_OK)
        (void)rg_wait_for(executor, executor->submitted, NULL);
    return status;
}

rg_status rg_executor_submit(rg_executor *executor, VkSemaphore wait, VkSemaphore signal,
                             rg_error *error) {
    rg_error spare;
    error = error ? error : &spare;
    RG_TRY(rg_check_ready(executor, RG_BEFORE_RECORDING, "rg_executor_submit", error));
    RG_TRY(start_recording(executor, error));
    RG_TRY(is_all_on_graphics(executor->script) ? submit_to_one_queue(executor, wait, signal, error)
                                                : submit_to_lanes(executor, wait, signal, error));
    executor->phase = RG_FRAME_SUBMITTED;
    return RG_OK;
}

static void advance_lasting(rg_script *script) {
    const rg_plan_tables *tables = script->tables;
    for (uint32_t i = tables->transient_count; i < tables->part_count; i++) {
        const rg_part *part = &tables->parts[i];
        rg_resource_state *resource = &script->resources[part->resource];
        rg_object *object = script->parts[i].current;
        object->layout = rg_layout_for(object, part->final_layout);
        if (tables->graph.resources[part->resource].residence == RG_HISTORY) {
            resource[0].own = resource[1].own;
            resource[1].own = object;
        }
    }
}

rg_status rg_executor_end_frame(rg_executor *executor, rg_error *error) {
    if (executor->in_callback || executor->phase == RG_FRAME_CLOSED)
        return rg_check_phase(executor, ~RG_BETWEEN_FRAMES, "rg_executor_end_frame", error);
    rg_slot *slot = rg_current_slot(executor);
    rg_frame_phase phase = executor->phase;
    executor->phase = RG_FRAME_CLOSED;
    rg_status status = RG_OK;
    /* A signal follows all that was submitted to its queue before it. */
    if (phase == RG_FRAME_RECORDED)
        status = rg_submit(executor, &(rg_submission){.lane = RG_QUEUE_GRAPHICS}, error);
    if (phase != RG_FRAME_OPEN)
        memcpy(slot->done, executor->submitted, sizeof slot->done);
    if (phase == RG_FRAME_RECORDED || phase == RG_FRAME_SUBMITTED) {
        advance_lasting(executor->script);
        slot->has_results = status == RG_OK;
        executor->frame++;
    }
    return status;
}

static rg_status finished_slot(rg_executor *executor, uint64_t frame, const char *call,
                               const rg_slot **slot, rg_error *error) {
    RG_TRY(rg_check_phase(executor, UINT32_MAX, call, error));
    *slot = &executor->slots[frame % executor->desc.frames_in_flight];
    if (!(*slot)->has_results || (*slot)->frame != frame)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "frame %llu has no results; read them after it has ended, and before its "
                       "slot begins another frame or the plan changes",
                       (unsigned long long)frame);
    return rg_wait_for(executor, (*slot)->done, error);
}

rg_status rg_executor_read(rg_executor *executor, uint64_t frame, uint32_t capture,
                           const void **bytes, size_t *size, rg_error *error) {
    const rg_slot *slot = NULL;
    RG_TRY(finished_slot(executor, frame, "rg_executor_read", &slot, error));
    if (capture >= slot->transfer_count || !slot->transfers[capture].memory ||
        slot->transfers[capture].host_writes)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "frame %llu has no capture %u",
                       (unsigned long long)frame, capture);
    const rg_transfer *transfer = &slot->transfers[capture];
    *bytes = transfer->memory->mapped;
    *size = transfer->size;
    return rg_allocator_invalidate(executor->device->allocator, transfer->memory->allocation,
                                   transfer->memory->offset, (int64_t)transfer->size, error);
}

rg_status rg_executor_pass_times(rg_executor *executor, uint64_t frame, double *seconds,
                                 rg_error *error) {
    if (!executor->desc.timed)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "passes are not timed; create the executor with `timed`");
    const rg_slot *slot = NULL;
    RG_TRY(finished_slot(executor, frame, "rg_executor_pass_times", &slot, error));
    rg_device *device = executor->device;
    const rg_script *script = executor->script;
    for (uint32_t position = 0; position < script->tables->order_count; position++) {
        uint32_t lane = script->segments[script->steps[position].segment].lane;
        uint32_t bits = RG_MIN(device->queue_properties[lane].timestampValidBits, 64);
        seconds[position] = NAN;
        if (bits == 0)
            continue;
        uint64_t ticks[2] = {0};
        RG_TRY(RG_VK(device, error, GetQueryPoolResults, device->handle, slot->queries,
                     2 * position, 2, sizeof ticks, ticks, sizeof *ticks,
                     VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
        uint64_t elapsed = (ticks[1] - ticks[0]) & (UINT64_MAX >> (64 - bits));
        seconds[position] = (double)elapsed * device->limits.timestampPeriod * 1e-9;
    }
    return RG_OK;
}
