/* Filling a script with one frame's handles, and calling the passes. */
#include "vulkan/executor_state.h"

rg_object *rg_object_of_part(const rg_executor *executor, uint32_t part) {
    const rg_script *script = executor->script;
    const rg_part_state *state = &script->parts[part];
    if (state->copy_count)
        return state->copies[state->copy_count > 1 ? rg_slot_index(executor) : 0];
    const rg_resource_state *resource = &script->resources[script->tables->parts[part].resource];
    return resource->supplied ? resource->supplied : resource->own;
}

static rg_status bind_parts(rg_executor *executor, uint32_t count, rg_error *error) {
    rg_script *script = executor->script;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t index = script->listed_parts[i];
        if (!rg_object_of_part(executor, index))
            RG_TRY(rg_make_own_object(executor, index, error));
        rg_part_state *part = &script->parts[index];
        part->current = rg_object_of_part(executor, index);
        if (part->bound_serial != part->current->serial)
            script->resources[script->tables->parts[index].resource].changed = true;
        part->bound_serial = part->current->serial;
    }
    for (uint32_t i = 0; i < count; i++) {
        rg_resource_state *resource =
            &script->resources[script->tables->parts[script->listed_parts[i]].resource];
        resource->version += resource->changed;
        resource->changed = false;
    }
    return RG_OK;
}

static rg_status bind_use(rg_executor *executor, uint32_t index, rg_error *error) {
    rg_script *script = executor->script;
    rg_bound_use *bound = &script->uses[index];
    const rg_use_state *state = &script->use_states[index];
    rg_object *object = script->parts[bound->binding->part].current;
    if (state->view_aspects)
        RG_TRY(rg_object_view(executor->device, object, state->view_type, state->view_aspects,
                              state->view_range, &bound->view, error));
    if (state->attachment && bound->use->usage == RG_AS_RESOLVE)
        state->attachment->resolveImageView = bound->view;
    else if (state->attachment)
        state->attachment->imageView = bound->view;
    if (bound->serial != object->serial) {
        script->passes[bound->use->pass].stale = true;
        script->passes[bound->use->pass].stale_slots = UINT8_MAX;
    }
    bound->serial = object->serial;
    bound->version = script->resources[bound->use->resource].version;
    bound->usage = object->spec.usage;
    bound->image = object->image;
    bound->buffer = object->buffer;
    return RG_OK;
}

static void bind_barrier(const rg_script *script, const rg_barrier_link *link) {
    const rg_object *object = script->parts[link->part].current;
    if (link->buffer) {
        link->buffer->buffer = object->buffer;
        return;
    }
    link->image->image = object->image;
    link->image->oldLayout = rg_layout_for(object, link->old_layout);
    link->image->newLayout = rg_layout_for(object, link->new_layout);
}

static const rg_pass_context *enter(rg_executor *executor, rg_pass_state *pass,
                                    VkCommandBuffer commands, uint32_t slot, rg_error *error) {
    rg_pass_context *context = &pass->context;
    context->commands = commands;
    context->frame = executor->frame;
    context->slot = slot;
    context->rebuild_bindings = pass->stale;
    context->rebuild_slot = pass->stale_slots >> slot & 1;
    executor->in_callback = true;
    error->message[0] = '\0';
    return context;
}

static rg_status leave(rg_executor *executor, const rg_pass_state *pass, rg_status status,
                       rg_error *error) {
    executor->in_callback = false;
    if (status != RG_OK && !error->message[0])
        rg_error_set(error, status, "the callback of pass '%s' failed", pass->context.name);
    if (status != RG_OK)
        error->status = status;
    return status;
}

static rg_status prepare_pass(rg_executor *executor, rg_pass_state *pass, rg_error *error) {
    const rg_pass_provider *provider = &executor->desc.provider;
    uint32_t slot = rg_slot_index(executor);
    if (!pass->attached && !pass->provided && provider->provide) {
        rg_pass_callback callback = {0};
        const rg_pass_context *context = enter(executor, pass, VK_NULL_HANDLE, slot, error);
        RG_TRY(leave(executor, pass, provider->provide(provider->user, context, &callback, error),
                     error));
        pass->callback = callback;
        pass->provided = true;
    }
    if (pass->callback.prepare) {
        const rg_pass_context *context = enter(executor, pass, VK_NULL_HANDLE, slot, error);
        RG_TRY(leave(executor, pass, pass->callback.prepare(pass->callback.user, context, error),
                     error));
    }
    pass->prepared = true;
    return RG_OK;
}

rg_status rg_bind_frame(rg_executor *executor, rg_error *error) {
    rg_script *script = executor->script;
    bool all = !script->bound;
    RG_TRY(bind_parts(executor, all ? script->tables->part_count : script->varying_parts, error));
    for (uint32_t i = 0; i < (all ? script->listed_use_count : script->varying_uses); i++)
        RG_TRY(bind_use(executor, script->listed_uses[i], error));
    for (uint32_t i = 0; i < (all ? script->link_count : script->varying_links); i++)
        bind_barrier(script, &script->links[i]);
    script->bound = true;
    for (uint32_t i = 0; !script->prepared && i < script->tables->order_count; i++)
        if (!script->steps[i].pass->prepared)
            RG_TRY(prepare_pass(executor, script->steps[i].pass, error));
    script->prepared = true;
    return RG_OK;
}

rg_status rg_call_pass(rg_executor *executor, rg_pass_state *pass, VkCommandBuffer commands,
                       uint32_t slot, rg_error *error) {
    const rg_pass_context *context = enter(executor, pass, commands, slot, error);
    rg_status status = pass->callback.record
                           ? pass->callback.record(pass->callback.user, context, error)
                           : rg_record_clears(context, error);
    RG_TRY(leave(executor, pass, status, error));
    pass->stale = false;
    pass->stale_slots &= (uint8_t) ~(1u << slot);
    return RG_OK;
}

void rg_release_callback(rg_pass_state *pass) {
    if (pass->callback.release)
        pass->callback.release(pass->callback.user);
    pass->callback = (rg_pass_callback){0};
    pass->attached = pass->provided = pass->prepared = false;
}
