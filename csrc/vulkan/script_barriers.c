/* The plan's queues, waits and barriers, on the queues that the device really has. */
#include "base/checked.h"
#include "vulkan/executor_state.h"

static uint32_t queue_at(const rg_plan_tables *tables, uint32_t position) {
    return tables->graph.passes[tables->order[position]].queue;
}

/* Only a graphics queue can copy, clear or resolve depth, stencil and multisampled images. */
static bool needs_graphics_queue(const rg_plan_tables *tables, uint32_t index) {
    const rg_use *use = &tables->graph.uses[index];
    const rg_resource_desc *resource = &tables->graph.resources[use->resource];
    if (tables->bindings[index].part == RG_NONE || resource->kind != RG_TEXTURE)
        return false;
    return (use->usage == RG_AS_TRANSFER || (use->access & RG_WRITE)) &&
           (resource->samples > 1 || rg_format_aspects(resource->format) != RG_ASPECT_COLOR);
}

static void choose_lanes(const rg_executor *executor, rg_script *script) {
    const rg_plan_tables *tables = script->tables;
    const rg_device_queue *queues = executor->device->handles.queues;
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT && !executor->desc.single_queue; queue++)
        while (queues[script->lanes[queue]].queue != queues[queue].queue)
            script->lanes[queue]++;
    for (uint32_t use = 0; use < tables->graph.use_count; use++) {
        uint32_t queue = tables->graph.passes[tables->graph.uses[use].pass].queue;
        if (!(executor->device->queue_properties[queue].queueFlags & VK_QUEUE_GRAPHICS_BIT) &&
            needs_graphics_queue(tables, use))
            script->lanes[queue] = RG_QUEUE_GRAPHICS;
    }
}

static uint32_t lane_at(const rg_script *script, uint32_t position) {
    return script->lanes[queue_at(script->tables, position)];
}

enum { STARTS_SEGMENT = 1, ENDS_SEGMENT = 2, WAITS_IN_LANE = 4 };

static void mark_waits(const rg_script *script, uint8_t *marks) {
    for (uint32_t i = 0; i < script->tables->wait_count; i++) {
        const rg_wait *wait = &script->tables->waits[i];
        if (lane_at(script, wait->position) == lane_at(script, wait->source)) {
            marks[wait->position] |= WAITS_IN_LANE;
        } else {
            marks[wait->position] |= STARTS_SEGMENT;
            marks[wait->source] |= ENDS_SEGMENT;
        }
    }
}

/* Segments are numbered by their first pass, so submitting in that order signals before waiting. */
static void cut_segments(rg_script *script, const uint8_t *marks) {
    const rg_plan_tables *tables = script->tables;
    uint32_t open[RG_QUEUE_COUNT] = {RG_NONE, RG_NONE, RG_NONE};
    for (uint32_t position = 0; position < tables->order_count; position++) {
        uint32_t lane = lane_at(script, position);
        if (open[lane] == RG_NONE || (marks[position] & STARTS_SEGMENT)) {
            script->lane_count += script->lane_segments[lane] == 0;
            open[lane] = script->segment_count++;
            script->segments[open[lane]] =
                (rg_segment){.lane = lane,
                             .ordinal = script->lane_segments[lane]++,
                             .waits = {{RG_NONE, RG_NONE, RG_NONE}, {RG_NONE, RG_NONE, RG_NONE}}};
        }
        script->steps[position].segment = open[lane];
        script->sequence[position] = position;
        if (marks[position] & ENDS_SEGMENT)
            open[lane] = RG_NONE;
    }
    for (const rg_wait *wait = tables->waits; wait < tables->waits + tables->wait_count; wait++) {
        rg_segment *waiter = &script->segments[script->steps[wait->position].segment];
        uint32_t source = script->steps[wait->source].segment;
        uint32_t lane = script->segments[source].lane;
        uint32_t *latest = &waiter->waits[wait->previous_frame][lane];
        if (lane != waiter->lane && (*latest == RG_NONE || *latest < source))
            *latest = source;
    }
}

typedef struct translator {
    const rg_device *device;
    rg_script *script;
    VkMemoryBarrier2 *memory;
    VkImageMemoryBarrier2 *images;
    VkBufferMemoryBarrier2 *buffers;
    uint32_t next_varying, next_constant;
} translator;

static VkDependencyInfo *open_batch(translator *t, uint32_t position, bool after) {
    VkDependencyInfo *batch = &t->script->steps[position].barriers[after];
    if (!batch->sType)
        *batch = (VkDependencyInfo){.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                    .pImageMemoryBarriers = t->images,
                                    .pBufferMemoryBarriers = t->buffers};
    return batch;
}

/* A batch needs only one global barrier, with the union of the scopes. */
static void add_global(translator *t, VkDependencyInfo *batch, const VkMemoryBarrier2 *scopes) {
    if (!batch->memoryBarrierCount) {
        *t->memory = (VkMemoryBarrier2){.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER_2};
        batch->pMemoryBarriers = t->memory++;
        batch->memoryBarrierCount = 1;
    }
    VkMemoryBarrier2 *global = t->memory - 1;
    global->srcStageMask |= scopes->srcStageMask;
    global->srcAccessMask |= scopes->srcAccessMask;
    global->dstStageMask |= scopes->dstStageMask;
    global->dstAccessMask |= scopes->dstAccessMask;
}

static rg_barrier_link *add_link(translator *t, const rg_barrier *row) {
    bool varies = t->script->parts[row->part].varies;
    rg_barrier_link *link = &t->script->links[varies ? t->next_varying++ : --t->next_constant];
    *link = (rg_barrier_link){
        .part = row->part, .old_layout = row->old_layout, .new_layout = row->new_layout};
    return link;
}

static void add_row(translator *t, const rg_barrier *row, bool waits) {
    const rg_object_spec *spec = &t->script->parts[row->part].spec;
    VkMemoryBarrier2 scopes = {.srcStageMask = row->src_stage,
                               .srcAccessMask = row->src_access,
                               .dstStageMask = row->dst_stage,
                               .dstAccessMask = row->dst_access};
    uint32_t from = VK_QUEUE_FAMILY_IGNORED, to = VK_QUEUE_FAMILY_IGNORED;
    if (row->kind == RG_BARRIER_RELEASE || row->kind == RG_BARRIER_ACQUIRE) {
        from = t->device->handles.queues[t->script->lanes[row->src_queue]].family;
        to = t->device->handles.queues[t->script->lanes[row->dst_queue]].family;
        if (from == to || spec->concurrent) {
            /* Ownership does not change hands, so the acquiring half is all there is. */
            if (row->kind == RG_BARRIER_RELEASE)
                return;
            from = to = VK_QUEUE_FAMILY_IGNORED;
            scopes.srcStageMask = RG_ALL_STAGES;
            waits = true;
        }
    }
    /* A transition is not ordered after a global barrier of the same batch. */
    if (waits) {
        scopes.srcStageMask = RG_ALL_STAGES;
        scopes.srcAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT;
    }
    VkDependencyInfo *batch = open_batch(t, row->position, row->after);
    if (row->kind == RG_BARRIER_HANDOVER)
        add_global(t, batch, &scopes);
    if (!spec->size) {
        rg_range range = rg_range_in_part(&t->script->tables->parts[row->part], row->range);
        *t->images = (VkImageMemoryBarrier2){.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER_2,
                                             .srcStageMask = scopes.srcStageMask,
                                             .srcAccessMask = scopes.srcAccessMask,
                                             .dstStageMask = scopes.dstStageMask,
                                             .dstAccessMask = scopes.dstAccessMask,
                                             .srcQueueFamilyIndex = from,
                                             .dstQueueFamilyIndex = to,
                                             .subresourceRange = rg_barrier_range(spec, range)};
        add_link(t, row)->image = t->images++;
        batch->imageMemoryBarrierCount++;
    } else if (row->kind != RG_BARRIER_HANDOVER) {
        *t->buffers = (VkBufferMemoryBarrier2){.sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER_2,
                                               .srcStageMask = scopes.srcStageMask,
                                               .srcAccessMask = scopes.srcAccessMask,
                                               .dstStageMask = scopes.dstStageMask,
                                               .dstAccessMask = scopes.dstAccessMask,
                                               .srcQueueFamilyIndex = from,
                                               .dstQueueFamilyIndex = to,
                                               .size = VK_WHOLE_SIZE};
        add_link(t, row)->buffer = t->buffers++;
        batch->bufferMemoryBarrierCount++;
    }
}

static void translate_barriers(translator *t, const uint8_t *marks) {
    static const VkMemoryBarrier2 everything = {.srcStageMask = RG_ALL_STAGES,
                                                .srcAccessMask = VK_ACCESS_2_MEMORY_WRITE_BIT,
                                                .dstStageMask = RG_ALL_STAGES,
                                                .dstAccessMask = RG_ALL_ACCESS};
    rg_script *script = t->script;
    const rg_barrier *row = script->tables->barriers, *end = row + script->tables->barrier_count;
    for (uint32_t position = 0; position < script->tables->order_count; position++) {
        /* Between queues that are folded into one, a barrier does what the semaphore would. */
        bool waits = marks[position] & WAITS_IN_LANE;
        if (waits)
            add_global(t, open_batch(t, position, false), &everything);
        for (; row < end && row->position == position; row++)
            add_row(t, row, waits && !row->after);
    }
    script->varying_links = script->link_count = t->next_varying;
    for (uint32_t i = t->next_constant; i < script->tables->barrier_count; i++)
        script->links[script->link_count++] = script->links[i];
}

rg_status rg_script_barriers(const rg_executor *executor, rg_script *script, rg_error *error) {
    const rg_plan_tables *tables = script->tables;
    rg_arena *arena = &script->arena;
    uint32_t image_rows = 0;
    for (uint32_t i = 0; i < tables->barrier_count; i++)
        image_rows += script->parts[tables->barriers[i].part].spec.size == 0;
    translator t = {.device = executor->device,
                    .script = script,
                    .memory = RG_NEW(arena, VkMemoryBarrier2, 2 * (size_t)tables->order_count),
                    .images = RG_NEW(arena, VkImageMemoryBarrier2, image_rows),
                    .buffers =
                        RG_NEW(arena, VkBufferMemoryBarrier2, tables->barrier_count - image_rows),
                    .next_constant = tables->barrier_count};
    size_t most_segments = RG_QUEUE_COUNT + 2 * (size_t)tables->wait_count;
    uint8_t *marks = RG_NEW_ZEROED(arena, uint8_t, tables->order_count);
    script->segments = RG_NEW(arena, rg_segment, RG_MIN(most_segments, tables->order_count));
    script->links = RG_NEW(arena, rg_barrier_link, tables->barrier_count);
    if (!t.memory || !t.images || !t.buffers || !marks || !script->segments || !script->links)
        return RG_OUT_OF_MEMORY(error);
    choose_lanes(executor, script);
    mark_waits(script, marks);
    cut_segments(script, marks);
    translate_barriers(&t, marks);
    return RG_OK;
}
