/* Making a script, and checking its plan against what the driver really asks of memory. */
#include "base/checked.h"
#include "base/host.h"
#include "vulkan/executor_state.h"

#define REPLAN "; compile the graph with the device's profile"

static bool is_device_local(const rg_device_profile *memory, uint32_t type) {
    return memory->types[type].flags & RG_MEMORY_DEVICE_LOCAL;
}

/* Whether the heap can be one allocation, of memory as near the device as the part's own would be.
 */
static bool heap_suits(const rg_device *device, const rg_heap *heap, uint32_t shared_types,
                       const rg_object_needs *needs) {
    const rg_device_profile *memory = rg_allocator_profile(device->allocator);
    rg_intent intent = (rg_intent)heap->heap_class;
    uint32_t shared[RG_MAX_MEMORY_TYPES], own[RG_MAX_MEMORY_TYPES];
    if (!rg_rank_memory_types(memory, intent, shared_types, heap->size, shared))
        return false;
    rg_rank_memory_types(memory, intent, needs->type_bits, needs->size, own);
    return is_device_local(memory, shared[0]) || !is_device_local(memory, own[0]);
}

static rg_status check_placement(const rg_executor *executor, rg_script *script, uint32_t index,
                                 rg_error *error) {
    const rg_part *part = &script->tables->parts[index];
    rg_heap_state *heap = &script->heaps[part->heap];
    rg_object_needs needs;
    /* A pool entry is one object, which has the bytes of the part that opened it. */
    if (part->object != index)
        return RG_OK;
    RG_TRY(rg_measure_spec(executor->device, &script->parts[index].spec, &needs, error));
    if (part->heap_class == RG_HEAP_LAZY && executor->desc.capturable)
        return RG_FAIL(error, RG_ERROR_CONSTRAINT,
                       "it is lazily allocated, so cannot be captured" REPLAN);
    if (needs.size > part->size || part->offset % needs.alignment)
        return RG_FAIL(error, RG_ERROR_CONSTRAINT,
                       "the plan gives it %lld bytes at offset %lld, but the driver needs %lld "
                       "aligned to %lld" REPLAN,
                       (long long)part->size, (long long)part->offset, (long long)needs.size,
                       (long long)needs.alignment);
    if (needs.dedicated && !(part->flags & RG_PART_DEDICATED))
        return RG_FAIL(error, RG_ERROR_CONSTRAINT,
                       "the driver requires a dedicated allocation for it" REPLAN);
    heap->type_bits &= needs.type_bits;
    heap->alignment = RG_MAX(heap->alignment, needs.alignment);
    if (!heap_suits(executor->device, &script->tables->heaps[part->heap], heap->type_bits, &needs))
        return RG_FAIL(error, RG_ERROR_CONSTRAINT,
                       "no one allocation suits both it and the rest of its heap" REPLAN);
    return RG_OK;
}

static bool fills_pages(const rg_part *part, VkDeviceSize page) {
    return page <= 1 || (part->offset % (int64_t)page == 0 && part->size % (int64_t)page == 0);
}

/* A flush touches whole atoms, so mapped buffers that may share one need coherent memory. Every
 * buffer has such a type. */
static void keep_to_coherent_types(const rg_device *device, rg_heap_state *heap) {
    for (uint32_t type = 0; type < device->memory.memoryTypeCount; type++)
        if (!(device->memory.memoryTypes[type].propertyFlags &
              VK_MEMORY_PROPERTY_HOST_COHERENT_BIT))
            heap->type_bits &= ~(1u << type);
}

/* A plan that knew a finer granularity is still sound where no image shares a page with a buffer.
 */
static rg_status check_pages(const rg_device *device, rg_script *script, uint32_t index,
                             const bool *has_buffers, rg_error *error) {
    const rg_part *part = &script->tables->parts[index];
    const rg_part_state *state = &script->parts[index];
    VkDeviceSize page = device->limits.bufferImageGranularity;
    if (state->varies && !fills_pages(part, device->limits.nonCoherentAtomSize))
        keep_to_coherent_types(device, &script->heaps[part->heap]);
    if (state->spec.size || script->tables->granularity >= (int64_t)page ||
        !has_buffers[part->heap] || fills_pages(part, page))
        return RG_OK;
    return RG_FAIL(error, RG_ERROR_CONSTRAINT,
                   "the device needs it to fill whole pages of %lld bytes" REPLAN, (long long)page);
}

static rg_status about_part(rg_status status, const rg_script *script, uint32_t part,
                            rg_error *error) {
    if (status != RG_OK)
        rg_error_prefix(error, "resource '%s': ",
                        rg_name_of_resource(script->tables, script->tables->parts[part].resource));
    return status;
}

static rg_status check_against_driver(const rg_executor *executor, rg_script *script,
                                      rg_error *error) {
    const rg_plan_tables *tables = script->tables;
    rg_device *device = executor->device;
    bool *has_buffers = RG_NEW_ZEROED(&script->arena, bool, tables->heap_count);
    if (!has_buffers)
        return RG_OUT_OF_MEMORY(error);
    for (uint32_t i = 0; i < tables->transient_count; i++) {
        RG_TRY(about_part(check_placement(executor, script, i, error), script, i, error));
        has_buffers[tables->parts[i].heap] |= script->parts[i].spec.size != 0;
    }
    for (uint32_t i = 0; i < tables->part_count; i++) {
        rg_status status = i < tables->transient_count
                               ? check_pages(device, script, i, has_buffers, error)
                               : rg_check_support(device, &script->parts[i].spec, error);
        RG_TRY(about_part(status, script, i, error));
    }
    return RG_OK;
}

static bool is_host_class(uint8_t heap_class) {
    return heap_class == RG_HEAP_UPLOAD || heap_class == RG_HEAP_READBACK;
}

static bool lay_out_memory(const rg_executor *executor, rg_script *script) {
    const rg_plan_tables *tables = script->tables;
    uint32_t slots = executor->desc.frames_in_flight;
    for (uint32_t i = 0; i < tables->heap_count; i++) {
        rg_heap_state *heap = &script->heaps[i];
        uint32_t copies = is_host_class(tables->heaps[i].heap_class) ? slots : 1;
        heap->copies = RG_NEW_ZEROED(&script->arena, rg_allocation_info, copies);
        if (!heap->copies)
            return false;
        heap->copy_count = copies;
        heap->type_bits = UINT32_MAX;
        heap->alignment = 1;
    }
    for (uint32_t i = 0; i < tables->graph.resource_count; i++)
        script->resources[i].first_part = RG_NONE;
    for (uint32_t i = tables->part_count; i-- > 0;) {
        const rg_part *part = &tables->parts[i];
        const rg_resource_desc *desc = &tables->graph.resources[part->resource];
        rg_part_state *state = &script->parts[i];
        state->spec = rg_spec_of_part(executor->device, desc, part, executor->desc.capturable);
        state->next = script->resources[part->resource].first_part;
        script->resources[part->resource].first_part = i;
        if (i >= tables->transient_count) {
            state->varies = desc->residence != RG_PERSISTENT;
            continue;
        }
        state->varies = is_host_class(part->heap_class);
        state->copies = RG_NEW_ZEROED(&script->arena, rg_object *, state->varies ? slots : 1);
        if (!state->copies)
            return false;
        state->copy_count = state->varies ? slots : 1;
        if (part->flags & RG_PART_DEDICATED)
            script->heaps[part->heap].copy_count = 0;
    }
    /* The parts of a pool entry are one object, which must suit them all. */
    for (uint32_t i = 0; i < tables->transient_count; i++) {
        rg_object_spec *shared = &script->parts[tables->parts[i].object].spec;
        shared->size = RG_MAX(shared->size, script->parts[i].spec.size);
        shared->usage |= script->parts[i].spec.usage;
        shared->concurrent |= script->parts[i].spec.concurrent;
    }
    for (uint32_t i = 0; i < tables->transient_count; i++)
        script->parts[i].spec = script->parts[tables->parts[i].object].spec;
    return true;
}

static bool list_what_varies(rg_script *script) {
    const rg_plan_tables *tables = script->tables;
    script->listed_parts = RG_NEW(&script->arena, uint32_t, tables->part_count);
    script->listed_uses = RG_NEW(&script->arena, uint32_t, tables->graph.use_count);
    if (!script->listed_parts || !script->listed_uses)
        return false;
    uint32_t parts = 0, uses = 0;
    for (int varies = 1; varies >= 0; varies--) {
        script->varying_parts = parts;
        script->varying_uses = uses;
        for (uint32_t i = 0; i < tables->part_count; i++)
            if (script->parts[i].varies == varies)
                script->listed_parts[parts++] = i;
        for (uint32_t i = 0; i < tables->graph.use_count; i++) {
            uint32_t part = tables->bindings[i].part;
            if (part != RG_NONE && script->parts[part].varies == varies)
                script->listed_uses[uses++] = i;
        }
    }
    script->listed_use_count = uses;
    return true;
}

static rg_status write_script(rg_executor *executor, rg_script *script, rg_error *error) {
    const rg_plan_tables *tables = script->tables;
    rg_arena *arena = &script->arena;
    script->heaps = RG_NEW_ZEROED(arena, rg_heap_state, tables->heap_count);
    script->parts = RG_NEW_ZEROED(arena, rg_part_state, tables->part_count);
    script->resources = RG_NEW_ZEROED(arena, rg_resource_state, tables->graph.resource_count);
    script->passes = RG_NEW_ZEROED(arena, rg_pass_state, tables->graph.pass_count);
    script->uses = RG_NEW_ZEROED(arena, rg_bound_use, tables->graph.use_count);
    script->use_states = RG_NEW_ZEROED(arena, rg_use_state, tables->graph.use_count);
    script->steps = RG_NEW_ZEROED(arena, rg_step, tables->order_count);
    script->sequence = RG_NEW(arena, uint32_t, tables->order_count);
    script->cursors = RG_NEW(arena, uint32_t, tables->graph.pass_count);
    if (!script->heaps || !script->parts || !script->resources || !script->passes ||
        !script->uses || !script->use_states || !script->steps || !script->sequence ||
        !script->cursors || !lay_out_memory(executor, script) || !list_what_varies(script))
        return RG_OUT_OF_MEMORY(error);
    RG_TRY(check_against_driver(executor, script, error));
    RG_TRY(rg_script_barriers(executor, script, error));
    return rg_script_passes(executor, script, error);
}

rg_status rg_script_create(rg_executor *executor, const rg_plan *plan, rg_script **script,
                           rg_error *error) {
    const rg_host_allocator *host = &executor->device->host;
    *script = rg_host_zeroed(host, 1, sizeof **script);
    if (!*script)
        return RG_OUT_OF_MEMORY(error);
    (*script)->arena = rg_arena_make(host);
    (*script)->plan = plan;
    (*script)->tables = rg_plan_get_tables(plan);
    rg_status status = write_script(executor, *script, error);
    if (status != RG_OK) {
        rg_arena_destroy(&(*script)->arena);
        rg_free(host, *script);
        *script = NULL;
    }
    return status;
}

void rg_script_destroy(rg_executor *executor, rg_script *script) {
    if (!script)
        return;
    rg_device *device = executor->device;
    const rg_plan_tables *tables = script->tables;
    executor->in_callback = true;
    for (uint32_t i = 0; i < tables->graph.pass_count; i++)
        rg_release_callback(&script->passes[i]);
    executor->in_callback = false;
    for (uint32_t i = 0; i < tables->transient_count; i++)
        for (uint32_t copy = 0; copy < script->parts[i].copy_count; copy++)
            rg_object_release(device, &script->parts[i].copies[copy]);
    for (uint32_t i = 0; i < tables->graph.resource_count; i++) {
        rg_object_release(device, &script->resources[i].own);
        rg_forget_known(device, &script->resources[i]);
    }
    for (uint32_t i = 0; i < tables->heap_count; i++)
        for (uint32_t copy = 0; copy < script->heaps[i].copy_count; copy++)
            (void)rg_allocator_free(device->allocator, script->heaps[i].copies[copy].allocation,
                                    NULL);
    rg_arena_destroy(&script->arena);
    rg_free(&device->host, script);
}
