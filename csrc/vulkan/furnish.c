/* Giving a script its memory and objects. */
#include <stdio.h>
#include <string.h>

#include "base/host.h"
#include "vulkan/executor_state.h"

static rg_status make_heap(rg_executor *executor, uint32_t index, rg_error *error) {
    const rg_heap *heap = &executor->script->tables->heaps[index];
    rg_heap_state *state = &executor->script->heaps[index];
    rg_device *device = executor->device;
    char name[32];
    (void)snprintf(name, sizeof name, "transient heap %u", index);
    rg_memory_request request = {
        .size = heap->size, .alignment = state->alignment, .tiling = RG_TILING_MIXED};
    /* Render targets that slid into system memory would be slow, with nothing to say why. */
    rg_allocation_desc desc = {.name = name,
                               .intent = (rg_intent)heap->heap_class,
                               .flags = RG_ALLOCATE_OWN_BLOCK | RG_ALLOCATE_NO_FALLBACK,
                               .type_bits = state->type_bits};
    for (uint32_t copy = 0; copy < state->copy_count; copy++) {
        rg_allocation_info *memory = &state->copies[copy];
        if (memory->allocation)
            continue;
        RG_TRY(rg_allocator_allocate(device->allocator, &request, &desc, memory, error));
        if (executor->desc.labelled)
            rg_device_name_object(device, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)memory->memory,
                                  name);
    }
    return RG_OK;
}

static rg_status make_transient(rg_executor *executor, uint32_t index, rg_error *error) {
    rg_script *script = executor->script;
    const rg_part *part = &script->tables->parts[index];
    const char *name = rg_name_of_resource(script->tables, part->resource);
    rg_part_state *state = &script->parts[index];
    for (uint32_t copy = 0; copy < state->copy_count; copy++) {
        rg_object **object = &state->copies[copy];
        if (*object)
            continue;
        if (part->flags & RG_PART_DEDICATED)
            RG_TRY(rg_object_allocate(executor->device, &state->spec, name, RG_ALLOCATE_OWN_BLOCK,
                                      object, error));
        else
            RG_TRY(rg_object_place(executor->device, &state->spec,
                                   &script->heaps[part->heap].copies[copy], part->offset, object,
                                   error));
        if (executor->desc.labelled)
            rg_object_name(executor->device, *object, name);
    }
    return RG_OK;
}

static void share_object(rg_script *script, uint32_t index) {
    const rg_part_state *opener = &script->parts[script->tables->parts[index].object];
    rg_part_state *state = &script->parts[index];
    for (uint32_t copy = 0; copy < state->copy_count; copy++) {
        rg_object *shared = opener->copies[copy];
        if (state->copies[copy] != shared) {
            shared->references++;
            state->copies[copy] = shared;
        }
    }
}

/* Compressed images cannot be cleared, so their zeros come from a buffer. */
static rg_status record_zeros(rg_executor *executor, VkCommandBuffer commands,
                              const rg_resource_desc *desc, const rg_object *object,
                              rg_object **zeros, rg_error *error) {
    rg_device *device = executor->device;
    rg_range whole = rg_whole_range(&object->spec);
    if (object->buffer || rg_format_describe(desc->format)->block_width == 1) {
        rg_record_fill(device, commands, object, whole, 0);
        return RG_OK;
    }
    rg_object_spec spec = {.size = rg_data_size(desc),
                           .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT,
                           .heap_class = RG_HEAP_UPLOAD};
    RG_TRY(rg_object_allocate(device, &spec, "zeros", 0, zeros, error));
    memset((*zeros)->mapped, 0, spec.size);
    rg_record_staging_copy(device, commands, desc, whole, object, whole, (*zeros)->buffer, true);
    return rg_allocator_flush(device->allocator, (*zeros)->allocation, 0, -1, error);
}

static rg_status fill_new_object(rg_executor *executor, const rg_part *part, rg_object *object,
                                 const rg_object *ancestor, rg_object **zeros, rg_error *error) {
    rg_device *device = executor->device;
    rg_range whole = rg_whole_range(&object->spec);
    rg_submission submission = {.lane = RG_QUEUE_GRAPHICS};
    RG_TRY(rg_reset_pool(executor, &executor->setup_pool, RG_QUEUE_GRAPHICS, error));
    RG_TRY(rg_begin_commands(executor, &executor->setup_pool, 0, &submission.commands, error));
    VkCommandBuffer commands = submission.commands;
    rg_record_transition(device, commands, object, whole, VK_IMAGE_LAYOUT_UNDEFINED,
                         VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    if (ancestor) {
        rg_record_transition(device, commands, ancestor, whole, ancestor->layout,
                             VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
        rg_record_object_copy(device, commands, ancestor, object);
        rg_record_transition(device, commands, ancestor, whole,
                             VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, ancestor->layout);
    } else {
        RG_TRY(record_zeros(executor, commands,
                            &executor->script->tables->graph.resources[part->resource], object,
                            zeros, error));
    }
    object->layout = part->initial_layout ? rg_layout_for(object, part->initial_layout)
                                          : VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    rg_record_transition(device, commands, object, whole, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                         object->layout);
    RG_TRY(rg_submit(executor, &submission, error));
    return rg_wait_for(executor, executor->submitted, error);
}

static bool serves(const rg_object *object, const rg_object_spec *spec) {
    return object && rg_same_shape(&object->spec, spec) && !(spec->usage & ~object->spec.usage) &&
           object->spec.concurrent >= spec->concurrent;
}

/* The resource's present object is left as it is. If only its usage falls short, the new one gets
 * its contents. */
static rg_status make_lasting(rg_executor *executor, uint32_t index, rg_object **made,
                              rg_error *error) {
    const rg_script *script = executor->script;
    const rg_part *part = &script->tables->parts[index];
    const char *name = rg_name_of_resource(script->tables, part->resource);
    const rg_object *ancestor = script->resources[part->resource].own;
    const rg_object_spec *spec = &script->parts[index].spec;
    if (ancestor && !rg_same_shape(&ancestor->spec, spec))
        ancestor = NULL;
    RG_TRY(rg_object_allocate(executor->device, spec, name, 0, made, error));
    if (executor->desc.labelled)
        rg_object_name(executor->device, *made, name);
    rg_object *zeros = NULL;
    rg_status status = fill_new_object(executor, part, *made, ancestor, &zeros, error);
    rg_object_release(executor->device, &zeros);
    if (status != RG_OK)
        rg_object_release(executor->device, made);
    return status;
}

rg_status rg_make_own_object(rg_executor *executor, uint32_t part, rg_error *error) {
    const rg_script *script = executor->script;
    return make_lasting(executor, part,
                        &script->resources[script->tables->parts[part].resource].own, error);
}

/* Either all lasting resources get their new objects or none does, so a failure loses nothing. */
static rg_status replace_lasting(rg_executor *executor, rg_error *error) {
    rg_script *script = executor->script;
    const rg_plan_tables *tables = script->tables;
    uint32_t first = tables->transient_count, count = tables->part_count - first;
    rg_object **made = rg_host_zeroed(&executor->device->host, count, sizeof *made);
    if (!made)
        return RG_OUT_OF_MEMORY(error);
    rg_status status = RG_OK;
    for (uint32_t i = 0; i < count && status == RG_OK; i++) {
        uint32_t resource = tables->parts[first + i].resource;
        const rg_object *own = script->resources[resource].own;
        /* An external may yet be supplied, so its first object waits for the first frame. */
        if (!serves(own, &script->parts[first + i].spec) &&
            (own || tables->graph.resources[resource].residence != RG_EXTERNAL))
            status = make_lasting(executor, first + i, &made[i], error);
    }
    for (uint32_t i = 0; i < count; i++) {
        rg_object **own = &script->resources[tables->parts[first + i].resource].own;
        if (made[i] && status == RG_OK) {
            rg_object_release(executor->device, own);
            *own = made[i];
        } else {
            rg_object_release(executor->device, &made[i]);
        }
    }
    rg_free(&executor->device->host, (void *)made);
    return status;
}

static rg_status make_queries(rg_executor *executor, rg_error *error) {
    rg_device *device = executor->device;
    VkQueryPoolCreateInfo info = {.sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
                                  .queryType = VK_QUERY_TYPE_TIMESTAMP,
                                  .queryCount = 2 * executor->script->tables->order_count};
    for (uint32_t i = 0; i < executor->desc.frames_in_flight && info.queryCount; i++) {
        VkQueryPool pool = executor->slots[i].queries;
        if (!pool)
            RG_TRY(RG_VK(device, error, CreateQueryPool, device->handle, &info, NULL, &pool));
        executor->slots[i].queries = pool;
    }
    return RG_OK;
}

rg_status rg_furnish(rg_executor *executor, rg_error *error) {
    rg_script *script = executor->script;
    for (uint32_t i = 0; i < script->tables->heap_count; i++)
        RG_TRY(make_heap(executor, i, error));
    for (uint32_t i = 0; i < script->tables->transient_count; i++)
        if (script->tables->parts[i].object == i)
            RG_TRY(make_transient(executor, i, error));
    for (uint32_t i = 0; i < script->tables->transient_count; i++)
        share_object(script, i);
    if (executor->desc.timed)
        RG_TRY(make_queries(executor, error));
    RG_TRY(replace_lasting(executor, error));
    script->furnished = true;
    return RG_OK;
}

void rg_forget_known(rg_device *device, rg_resource_state *resource) {
    while (resource->known_count)
        rg_object_release(device, &resource->known[--resource->known_count]);
    rg_free(&device->host, (void *)resource->known);
    resource->known = NULL;
    resource->known_capacity = 0;
    resource->supplied = NULL;
}
