/* Uploads and captures. A capture copies each write as it happens, up to its pass, so it needs
 * nothing of the plan but the layout of those writes, and extends no lifetime. */
#include <string.h>

#include "base/checked.h"
#include "base/host.h"
#include "vulkan/executor_state.h"

/* As a float about 0.37, and unlike zero in every byte. */
#define DAMAGE_PATTERN 0x3EBD70A5u

rg_status rg_draft_transfer(rg_executor *executor, rg_transfer_kind kind, uint32_t resource,
                            rg_transfer **transfer, rg_error *error) {
    const rg_script *script = executor->script;
    rg_slot *slot = rg_current_slot(executor);
    if (resource >= script->tables->graph.resource_count)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the plan has no resource %u", resource);
    if (script->resources[resource].first_part == RG_NONE)
        return RG_FAIL(error, RG_ERROR_INVALID_USE,
                       "no kept pass uses '%s', so it has no contents; give a pass that writes it "
                       "a side effect",
                       rg_name_of_resource(script->tables, resource));
    if (!RG_RESERVE(&executor->device->host, slot->transfers, slot->transfer_capacity,
                    (size_t)slot->transfer_count + 1))
        return RG_OUT_OF_MEMORY(error);
    if (slot->transfer_count == slot->transfers_made)
        slot->transfers[slot->transfers_made++] = (rg_transfer){0};
    rg_transfer *draft = *transfer = &slot->transfers[slot->transfer_count];
    *draft = (rg_transfer){.kind = kind,
                           .resource = resource,
                           .first = RG_NONE,
                           .size = (size_t)rg_data_size(&script->tables->graph.resources[resource]),
                           .staging = draft->staging,
                           .resolved = draft->resolved};
    return RG_OK;
}

void rg_release_transfers(rg_device *device, rg_slot *slot) {
    for (uint32_t i = 0; i < slot->transfers_made; i++) {
        rg_object_release(device, &slot->transfers[i].staging);
        rg_object_release(device, &slot->transfers[i].resolved);
    }
    slot->transfers_made = slot->transfer_count = 0;
    slot->has_results = false;
}

static rg_status give_staging(rg_device *device, rg_transfer *transfer, uint64_t size,
                              rg_error *error) {
    rg_object_spec spec = {.size = size,
                           .usage =
                               VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
                           .concurrent = device->family_count > 1,
                           .heap_class = transfer->host_writes ? RG_HEAP_UPLOAD : RG_HEAP_READBACK};
    const rg_object *kept = transfer->staging;
    if (!kept || kept->spec.size < spec.size || kept->spec.heap_class != spec.heap_class) {
        rg_object_release(device, &transfer->staging);
        RG_TRY(rg_object_allocate(device, &spec, "staging", 0, &transfer->staging, error));
    }
    transfer->memory = transfer->staging;
    return RG_OK;
}

static rg_status give_resolve_target(rg_executor *executor, rg_transfer *transfer,
                                     rg_error *error) {
    const rg_script *script = executor->script;
    rg_object_spec spec = script->parts[script->resources[transfer->resource].first_part].spec;
    bool color = rg_format_aspects(spec.format) == RG_ASPECT_COLOR;
    const rg_object *supplied = script->resources[transfer->resource].supplied;
    if (!color && supplied && !(supplied->spec.usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT))
        return RG_FAIL(
            error, RG_ERROR_UNSUPPORTED,
            "'%s' is supplied multisampled depth, which can be captured only if a pass uses it "
            "as depth",
            rg_name_of_resource(script->tables, transfer->resource));
    spec.layers = script->tables->graph.resources[transfer->resource].layers;
    spec.samples = 1;
    spec.concurrent = false;
    spec.usage =
        VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
        (color ? VK_IMAGE_USAGE_TRANSFER_DST_BIT : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
    if (transfer->resolved && rg_same_shape(&transfer->resolved->spec, &spec))
        return RG_OK;
    rg_object_release(executor->device, &transfer->resolved);
    return rg_object_allocate(executor->device, &spec, "resolved", 0, &transfer->resolved, error);
}

static uint32_t part_with_flag(const rg_script *script, uint32_t resource, uint8_t flag) {
    uint32_t part = script->resources[resource].first_part;
    while (part != RG_NONE &&
           (part >= script->tables->transient_count || !(script->tables->parts[part].flags & flag)))
        part = script->parts[part].next;
    return part;
}

rg_status rg_executor_upload(rg_executor *executor, uint32_t resource, void **bytes, size_t *size,
                             rg_error *error) {
    rg_transfer *transfer = NULL;
    RG_TRY(rg_check_ready(executor, RG_BEFORE_RECORDING, "rg_executor_upload", error));
    RG_TRY(rg_draft_transfer(executor, RG_TRANSFER_UPLOAD, resource, &transfer, error));
    const rg_plan_tables *tables = executor->script->tables;
    const rg_resource_desc *desc = &tables->graph.resources[resource];
    uint32_t mapped = part_with_flag(executor->script, resource, RG_PART_HOST_WRITTEN);
    transfer->host_writes = true;
    if (mapped != RG_NONE) {
        transfer->kind = RG_TRANSFER_MAPPED;
        transfer->memory = rg_object_of_part(executor, mapped);
    } else if (desc->residence == RG_TRANSIENT) {
        return RG_FAIL(error, RG_ERROR_INVALID_USE,
                       "'%s' is a transient that passes write, so it takes no data; declare it "
                       "external or persistent",
                       rg_name_of_resource(tables, resource));
    } else if (desc->samples > 1) {
        return RG_FAIL(error, RG_ERROR_INVALID_USE,
                       "'%s' is multisampled, so it takes no data; draw into it instead",
                       rg_name_of_resource(tables, resource));
    } else {
        transfer->at_start = true;
        RG_TRY(give_staging(executor->device, transfer, transfer->size, error));
    }
    rg_current_slot(executor)->transfer_count++;
    *bytes = transfer->memory->mapped;
    *size = transfer->size;
    return RG_OK;
}

/* Finds the writes that make up the contents at `transfer->last`. True if one writes them all. */
static bool find_writes(const rg_plan_tables *tables, rg_transfer *transfer) {
    const rg_resource_desc *desc = &tables->graph.resources[transfer->resource];
    for (uint32_t position = transfer->last + 1; position-- > 0;) {
        uint32_t pass = tables->order[position];
        for (uint32_t i = tables->pass_uses[pass]; i < tables->pass_uses[pass + 1]; i++) {
            const rg_use *use = &tables->graph.uses[i];
            if (use->resource != transfer->resource || !(use->access & RG_WRITE))
                continue;
            transfer->first = position;
            if (use->range.mip_count >= desc->mips && use->range.layer_count >= desc->layers)
                return true;
        }
    }
    return false;
}

static rg_status plan_capture(rg_executor *executor, rg_transfer *transfer, uint32_t pass,
                              rg_error *error) {
    const rg_script *script = executor->script;
    const rg_plan_tables *tables = script->tables;
    const rg_resource_desc *desc = &tables->graph.resources[transfer->resource];
    const char *name = rg_name_of_resource(tables, transfer->resource);
    bool lasting = desc->residence != RG_TRANSIENT, whole = lasting && pass == RG_NONE;
    transfer->at_end = whole;
    transfer->last = pass == RG_NONE ? tables->order_count - 1 : script->passes[pass].position;
    /* Otherwise an attachment that no pass reads is not stored. */
    if (!transfer->at_end && !executor->desc.capturable)
        return RG_FAIL(error, RG_ERROR_INVALID_USE, "'%s' is %s, which needs a capturable executor",
                       name, lasting ? "captured within the frame" : "a transient");
    if (!transfer->at_end) {
        whole = find_writes(tables, transfer);
        transfer->at_start = lasting && !whole;
    }
    if (!lasting && transfer->first == RG_NONE)
        return RG_FAIL(error, RG_ERROR_INVALID_USE,
                       "no pass has written '%s' by the end of pass '%s'; capture it later", name,
                       script->steps[transfer->last].pass->context.name);
    if (desc->samples > 1)
        RG_TRY(give_resolve_target(executor, transfer, error));
    RG_TRY(give_staging(executor->device, transfer, whole ? transfer->size : rg_capture_room(desc),
                        error));
    if (whole)
        return RG_OK;
    memset(transfer->memory->mapped, 0, transfer->size);
    return rg_allocator_flush(executor->device->allocator, transfer->memory->allocation, 0, -1,
                              error);
}

rg_status rg_executor_capture(rg_executor *executor, uint32_t resource, uint32_t pass,
                              uint32_t *capture, rg_error *error) {
    rg_transfer *transfer = NULL;
    RG_TRY(rg_check_ready(executor, RG_BEFORE_RECORDING, "rg_executor_capture", error));
    RG_TRY(rg_draft_transfer(executor, RG_TRANSFER_CAPTURE, resource, &transfer, error));
    const rg_script *script = executor->script;
    const rg_declaration *graph = &script->tables->graph;
    if (pass != RG_NONE && pass >= graph->pass_count)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the plan has no pass %u", pass);
    if (pass != RG_NONE && script->passes[pass].position == RG_NONE)
        return RG_FAIL(error, RG_ERROR_INVALID_USE,
                       "pass '%s' is culled, so nothing can be captured after it; give it a side "
                       "effect",
                       graph->names + graph->pass_names[pass]);
    uint32_t mapped = part_with_flag(script, resource, RG_PART_HOST_READ);
    if (mapped != RG_NONE && pass == RG_NONE) {
        transfer->kind = RG_TRANSFER_MAPPED;
        transfer->memory = rg_object_of_part(executor, mapped);
    } else {
        RG_TRY(plan_capture(executor, transfer, pass, error));
    }
    *capture = rg_current_slot(executor)->transfer_count++;
    return RG_OK;
}

/* A range of a resource, where a transfer finds it. */
typedef struct target {
    rg_object *object;
    rg_range range, in_object;
    VkImageLayout layout;
} target;

static rg_status record_resolved_capture(rg_device *device, VkCommandBuffer commands,
                                         const rg_resource_desc *desc, const rg_transfer *transfer,
                                         const target *at, rg_error *error) {
    rg_object *resolved = transfer->resolved;
    rg_range layers = {0, 1, 0, at->range.layer_count};
    bool color = rg_format_aspects(desc->format) == RG_ASPECT_COLOR;
    VkImageLayout layout = color ? VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL
                                 : VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL;
    rg_record_transition(device, commands, resolved, layers, VK_IMAGE_LAYOUT_UNDEFINED, layout);
    if (color)
        rg_record_resolve(device, commands, at->object, at->in_object, resolved);
    else
        RG_TRY(
            rg_record_depth_resolve(device, commands, at->object, at->in_object, resolved, error));
    rg_record_transition(device, commands, resolved, layers, layout,
                         VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    rg_record_staging_copy(device, commands, desc, at->range, resolved, layers,
                           transfer->staging->buffer, false);
    return RG_OK;
}

/* Leaves the range in the layout that it had, if it had one. */
static rg_status record_transfer(rg_executor *executor, VkCommandBuffer commands,
                                 const rg_transfer *transfer, target at, rg_error *error) {
    rg_device *device = executor->device;
    const rg_resource_desc *desc = &executor->script->tables->graph.resources[transfer->resource];
    bool captures = transfer->kind == RG_TRANSFER_CAPTURE;
    if (captures && at.object->image && at.layout == VK_IMAGE_LAYOUT_UNDEFINED)
        return RG_OK;
    VkImageLayout working =
        captures ? VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL : VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    if (captures && desc->samples > 1 && rg_format_aspects(desc->format) != RG_ASPECT_COLOR)
        working = VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL;
    rg_record_transition(device, commands, at.object, at.in_object, at.layout, working);
    if (transfer->kind == RG_TRANSFER_DAMAGE)
        rg_record_fill(device, commands, at.object, at.in_object, DAMAGE_PATTERN);
    else if (desc->samples > 1)
        RG_TRY(record_resolved_capture(device, commands, desc, transfer, &at, error));
    else
        rg_record_staging_copy(device, commands, desc, at.range, at.object, at.in_object,
                               transfer->staging->buffer, !captures);
    rg_record_transition(device, commands, at.object, at.in_object, working, at.layout);
    return RG_OK;
}

static target whole_of(const rg_script *script, uint32_t resource, bool at_end) {
    uint32_t index = script->resources[resource].first_part;
    const rg_part *part = &script->tables->parts[index];
    rg_object *object = script->parts[index].current;
    uint32_t layout = at_end ? part->final_layout : part->initial_layout;
    return (target){object, part->range, part->range, rg_layout_for(object, layout)};
}

/* The executor's own external ends a frame in its final layout, and must start in its initial. */
static bool is_in_wrong_layout(const target *start) {
    return start->object->image && !start->object->supplied && start->layout &&
           start->layout != start->object->layout;
}

bool rg_needs_prologue(rg_executor *executor) {
    const rg_plan_tables *tables = executor->script->tables;
    const rg_slot *slot = rg_current_slot(executor);
    for (uint32_t i = tables->transient_count; i < tables->part_count; i++) {
        target start = whole_of(executor->script, tables->parts[i].resource, false);
        if (is_in_wrong_layout(&start))
            return true;
    }
    for (uint32_t i = 0; i < slot->transfer_count; i++)
        if (slot->transfers[i].at_start)
            return true;
    return false;
}

bool rg_needs_epilogue(rg_executor *executor) {
    const rg_slot *slot = rg_current_slot(executor);
    for (uint32_t i = 0; i < slot->transfer_count; i++)
        if (slot->transfers[i].at_end)
            return true;
    return false;
}

rg_status rg_flush_uploads(rg_executor *executor, rg_error *error) {
    const rg_slot *slot = rg_current_slot(executor);
    for (uint32_t i = 0; i < slot->transfer_count; i++) {
        const rg_transfer *transfer = &slot->transfers[i];
        if (transfer->host_writes)
            RG_TRY(rg_allocator_flush(executor->device->allocator, transfer->memory->allocation,
                                      transfer->memory->offset, (int64_t)transfer->size, error));
    }
    return RG_OK;
}

rg_status rg_record_prologue(rg_executor *executor, VkCommandBuffer commands, rg_error *error) {
    const rg_script *script = executor->script;
    const rg_slot *slot = rg_current_slot(executor);
    for (uint32_t i = script->tables->transient_count; i < script->tables->part_count; i++) {
        target start = whole_of(script, script->tables->parts[i].resource, false);
        if (is_in_wrong_layout(&start))
            rg_record_transition(executor->device, commands, start.object, start.range,
                                 start.object->layout, start.layout);
    }
    for (int uploads = 1; uploads >= 0; uploads--) {
        for (uint32_t i = 0; i < slot->transfer_count; i++) {
            const rg_transfer *transfer = &slot->transfers[i];
            if (transfer->at_start && transfer->host_writes == uploads)
                RG_TRY(record_transfer(executor, commands, transfer,
                                       whole_of(script, transfer->resource, false), error));
        }
    }
    return RG_OK;
}

rg_status rg_record_transfers_after(rg_executor *executor, uint32_t position,
                                    VkCommandBuffer commands, rg_error *error) {
    const rg_script *script = executor->script;
    const rg_slot *slot = rg_current_slot(executor);
    const rg_pass_context *pass = &script->steps[position].pass->context;
    for (uint32_t i = 0; i < slot->transfer_count; i++) {
        const rg_transfer *transfer = &slot->transfers[i];
        if (position < transfer->first || position > transfer->last)
            continue;
        for (const rg_bound_use *use = pass->uses; use < pass->uses + pass->use_count; use++) {
            if (use->use->resource != transfer->resource || !(use->use->access & RG_WRITE))
                continue;
            target at = {script->parts[use->binding->part].current, use->use->range, use->range,
                         use->layout};
            RG_TRY(record_transfer(executor, commands, transfer, at, error));
        }
    }
    return RG_OK;
}

rg_status rg_record_epilogue(rg_executor *executor, VkCommandBuffer commands, rg_error *error) {
    const rg_slot *slot = rg_current_slot(executor);
    for (uint32_t i = 0; i < slot->transfer_count; i++)
        if (slot->transfers[i].at_end)
            RG_TRY(record_transfer(executor, commands, &slot->transfers[i],
                                   whole_of(executor->script, slot->transfers[i].resource, true),
                                   error));
    return RG_OK;
}
