/* Decides which images and buffers there are, and which of them each kept use touches. */
#include "graph/compiler.h"

typedef struct former {
    rg_compiler *compiler;
    uint32_t capacity; /* for parts */
    uint32_t listed;   /* entries of part_uses */
} former;

void rg_part_extent(const rg_resource_desc *resource, const rg_part *part, uint32_t extent[3]) {
    extent[0] = rg_mip_extent(resource->width, part->range.first_mip);
    extent[1] = rg_mip_extent(resource->height, part->range.first_mip);
    extent[2] = rg_mip_extent(resource->depth, part->range.first_mip);
}

/* Its uses are those listed since the part before it. */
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
    compiler->part_uses.starts[index + 1] = state->listed;
    compiler->plan.part_count++;
    return true;
}

/* Lists the resource's kept uses for the next part, and returns how many there are. */
static uint32_t list_kept_uses(former *state, uint32_t resource) {
    const rg_compiler *compiler = state->compiler;
    const rg_use *declared = compiler->plan.graph.uses;
    rg_list uses = rg_list_at(compiler->resource_uses, resource);
    uint32_t *listed = compiler->part_uses.entries + state->listed, count = 0;
    for (uint32_t i = 0; i < uses.count; i++) {
        uint32_t use = uses.entries[i];
        if (compiler->kept[declared[use].pass])
            listed[count++] = use;
        else
            compiler->bindings[use] = (rg_binding){.part = RG_NONE};
    }
    state->listed += count;
    return count;
}

/* Regroups the `count` uses that were listed last. */
static rg_status add_split_parts(former *state, uint32_t resource, uint32_t count, uint8_t flags) {
    rg_compiler *compiler = state->compiler;
    state->listed -= count;
    rg_split split;
    RG_TRY(rg_split_uses(compiler, (rg_list){compiler->part_uses.entries + state->listed, count},
                         flags, &split));
    for (uint32_t part = 0; part < split.count; part++) {
        rg_list members = rg_list_at(split.members, part);
        for (uint32_t i = 0; i < members.count; i++)
            compiler->part_uses.entries[state->listed++] = split.uses[members.entries[i]];
        /* Only a buffer has host access, and its parts follow one another in time. */
        uint8_t host_access = part + 1 == split.count ? compiler->host_access[resource] : 0;
        if (!add_part(state, resource, split.ranges[part], host_access))
            return RG_OUT_OF_MEMORY(compiler->error);
    }
    rg_arena_reset(compiler->step_memory);
    return RG_OK;
}

static rg_status add_transient(former *state, uint32_t index) {
    rg_compiler *compiler = state->compiler;
    const rg_resource_desc *resource = &compiler->plan.graph.resources[index];
    uint32_t count = list_kept_uses(state, index);
    if (!count)
        return RG_OK;
    uint8_t split = (resource->flags | compiler->options->resource_flags) &
                    (RG_RESOURCE_SPLIT_SUBRESOURCES | RG_RESOURCE_SPLIT_LIFETIME);
    if (split && !(resource->flags & (RG_RESOURCE_NEVER_ALIAS | RG_RESOURCE_PINNED)))
        return add_split_parts(state, index, count, split);
    if (!add_part(state, index, rg_whole_range(resource), compiler->host_access[index]))
        return RG_OUT_OF_MEMORY(compiler->error);
    return RG_OK;
}

static rg_status add_lasting(former *state, uint32_t index) {
    rg_compiler *compiler = state->compiler;
    const rg_resource_desc *resource = &compiler->plan.graph.resources[index];
    uint32_t twins = resource->residence == RG_HISTORY ? 2 : 1, count = 0;
    for (uint32_t twin = 0; twin < twins; twin++) {
        count += list_kept_uses(state, index + twin);
        if (!add_part(state, index + twin, rg_whole_range(resource), 0))
            return RG_OUT_OF_MEMORY(compiler->error);
    }
    if (!count)
        compiler->plan.part_count -= twins;
    return RG_OK;
}

rg_status rg_form_parts(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    rg_arena *memory = compiler->phase_memory;
    former state = {.compiler = compiler, .capacity = graph->resource_count};
    compiler->parts = RG_NEW(compiler->table_memory, rg_part, state.capacity);
    compiler->bindings = RG_NEW(compiler->table_memory, rg_binding, graph->use_count);
    size_t most_parts = (size_t)graph->resource_count + graph->use_count;
    compiler->part_uses = (rg_lists){RG_NEW(memory, uint32_t, most_parts + 1),
                                     RG_NEW(memory, uint32_t, graph->use_count)};
    uint32_t *lasting = RG_NEW(memory, uint32_t, graph->resource_count);
    if (!compiler->parts || !compiler->bindings || !compiler->part_uses.starts ||
        !compiler->part_uses.entries || !lasting)
        return RG_OUT_OF_MEMORY(compiler->error);
    compiler->plan.bindings = compiler->bindings;
    compiler->part_uses.starts[0] = 0;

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
