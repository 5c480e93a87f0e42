/* Decides which images and buffers there are, and which of them each kept use touches. */
#include "graph/compiler.h"

typedef struct former {
    rg_compiler *compiler;
    uint32_t capacity;
} former;

void rg_part_extent(const rg_resource_desc *resource, const rg_part *part, uint32_t extent[3]) {
    extent[0] = rg_mip_extent(resource->width, part->range.first_mip);
    extent[1] = rg_mip_extent(resource->height, part->range.first_mip);
    extent[2] = rg_mip_extent(resource->depth, part->range.first_mip);
}

static bool add_part(former *state, uint32_t resource, rg_range range, uint8_t flags) {
    rg_compiler *compiler = state->compiler;
    uint32_t index = compiler->plan.part_count;
    if (!RG_ARENA_RESERVE(compiler->table_memory, compiler->parts, state->capacity, index + 1))
        return false;
    compiler->parts[index] =
        (rg_part){.resource = resource,
                  .heap = RG_NONE,
                  .object = index,
                  .range = range,
                  .heap_class = compiler->plan.graph.resources[resource].heap_class,
                  .flags = flags};
    compiler->plan.part_count++;
    return true;
}

/* Gives the resource's kept uses to the part that will be added next. False if there are none. */
static bool claim_uses(rg_compiler *compiler, uint32_t resource, uint32_t part) {
    rg_list uses = rg_list_at(compiler->resource_uses, resource);
    bool any = false;
    for (uint32_t i = 0; i < uses.count; i++) {
        bool kept = compiler->kept[compiler->plan.graph.uses[uses.entries[i]].pass];
        compiler->bindings[uses.entries[i]] = (rg_binding){.part = kept ? part : RG_NONE};
        any |= kept;
    }
    return any;
}

static rg_status add_split_parts(former *state, uint32_t resource, uint8_t flags) {
    rg_compiler *compiler = state->compiler;
    uint32_t first_part = compiler->plan.part_count;
    rg_split split;
    RG_TRY(rg_split_resource(compiler, resource, flags, &split));
    for (uint32_t i = 0; i < split.count; i++)
        if (!add_part(state, resource, split.ranges[i], 0))
            return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < split.uses.count; i++)
        compiler->bindings[split.uses.entries[i]].part = first_part + split.part_of[i];
    compiler->parts[first_part + split.count - 1].flags = compiler->host_access[resource];
    rg_arena_reset(compiler->step_memory);
    return RG_OK;
}

static rg_status add_transient(former *state, uint32_t index) {
    rg_compiler *compiler = state->compiler;
    const rg_resource_desc *resource = &compiler->plan.graph.resources[index];
    if (!claim_uses(compiler, index, compiler->plan.part_count))
        return RG_OK;
    uint8_t split = (resource->flags | compiler->options->resource_flags) &
                    (RG_RESOURCE_SPLIT_SUBRESOURCES | RG_RESOURCE_SPLIT_LIFETIME);
    if (split && !(resource->flags & (RG_RESOURCE_NEVER_ALIAS | RG_RESOURCE_PINNED)))
        return add_split_parts(state, index, split);
    if (!add_part(state, index, rg_whole_range(resource), compiler->host_access[index]))
        return RG_OUT_OF_MEMORY(compiler->error);
    return RG_OK;
}

static rg_status add_lasting(former *state, uint32_t index) {
    rg_compiler *compiler = state->compiler;
    const rg_resource_desc *resource = &compiler->plan.graph.resources[index];
    uint32_t twins = resource->residence == RG_HISTORY ? 2 : 1;
    bool used = false;
    for (uint32_t twin = 0; twin < twins; twin++)
        used |= claim_uses(compiler, index + twin, compiler->plan.part_count + twin);
    for (uint32_t twin = 0; used && twin < twins; twin++)
        if (!add_part(state, index + twin, rg_whole_range(resource), 0))
            return RG_OUT_OF_MEMORY(compiler->error);
    return RG_OK;
}

rg_status rg_form_parts(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    former state = {compiler, graph->resource_count};
    compiler->parts = RG_NEW(compiler->table_memory, rg_part, state.capacity);
    compiler->bindings = RG_NEW(compiler->table_memory, rg_binding, graph->use_count);
    uint32_t *lasting = RG_NEW(compiler->phase_memory, uint32_t, graph->resource_count);
    if (!compiler->parts || !compiler->bindings || !lasting)
        return RG_OUT_OF_MEMORY(compiler->error);
    compiler->plan.bindings = compiler->bindings;

    uint32_t lasting_count = 0;
    for (uint32_t index = 0; index < graph->resource_count; index++) {
        if (graph->resources[index].residence == RG_TRANSIENT)
            RG_TRY(add_transient(&state, index));
        else if (graph->resources[index].residence != RG_PREVIOUS)
            lasting[lasting_count++] = index;
    }
    compiler->plan.transient_count = compiler->plan.part_count;
    for (uint32_t i = 0; i < lasting_count; i++)
        RG_TRY(add_lasting(&state, lasting[i]));
    return RG_OK;
}
