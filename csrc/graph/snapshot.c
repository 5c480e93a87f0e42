/* Copies the declaration into the plan, with uses sorted by pass. */
#include "graph/builder.h"
#include "graph/compiler.h"

#define COPY(array, count)                                                                         \
    ((copy->array = rg_arena_copy(memory, source->array, source->count, sizeof *source->array)))

static const rg_use *sorted_uses(rg_compiler *compiler, const rg_declaration *source) {
    rg_use *uses = RG_NEW(compiler->table_memory, rg_use, source->use_count);
    rg_lists by_pass;
    if (!uses || !RG_LISTS_BY(&by_pass, compiler->step_memory, source->pass_count, rg_use,
                              source->uses, source->use_count, pass))
        return NULL;
    for (uint32_t use = 0; use < source->use_count; use++)
        uses[use] = source->uses[by_pass.entries[use]];
    return uses;
}

rg_status rg_copy_declaration(rg_compiler *compiler, const rg_graph *graph) {
    rg_arena *memory = compiler->table_memory;
    const rg_declaration *source = &graph->declared;
    rg_declaration *copy = &compiler->plan.graph;
    *copy = *source;
    if (graph->uses_are_sorted)
        COPY(uses, use_count);
    else
        copy->uses = sorted_uses(compiler, source);
    uint32_t *pass_uses = RG_NEW_ZEROED(memory, uint32_t, (size_t)source->pass_count + 1);
    if (!copy->uses || !pass_uses || !COPY(resources, resource_count) ||
        !COPY(passes, pass_count) || !COPY(afters, after_count) || !COPY(clears, clear_count) ||
        !COPY(names, name_bytes) || !COPY(resource_names, resource_count) ||
        !COPY(pass_names, pass_count))
        return RG_OUT_OF_MEMORY(compiler->error);

    for (uint32_t use = 0; use < copy->use_count; use++)
        pass_uses[copy->uses[use].pass + 1] = use + 1;
    for (uint32_t pass = 0; pass < copy->pass_count; pass++)
        pass_uses[pass + 1] = RG_MAX(pass_uses[pass + 1], pass_uses[pass]);
    compiler->plan.pass_uses = pass_uses;
    return RG_OK;
}
