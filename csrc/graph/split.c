/* Splits a transient into parts that can live at different times.
 *
 * All of an image is lost when any of its bytes are aliased, so a dead mip can lend its memory
 * only if it is an image of its own. The result is the same for every legal order. */
#include "graph/compiler.h"

#include <stdlib.h>

static int compare_keys(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static uint32_t *in_running_order(rg_compiler *compiler, rg_list uses) {
    uint64_t *keys = RG_NEW(compiler->step_memory, uint64_t, uses.count);
    uint32_t *sorted = RG_NEW(compiler->step_memory, uint32_t, uses.count);
    if (!keys || !sorted)
        return NULL;
    for (uint32_t i = 0; i < uses.count; i++)
        keys[i] = (uint64_t)rg_use_position(compiler, uses.entries[i]) << 32 | uses.entries[i];
    qsort(keys, uses.count, sizeof *keys, compare_keys);
    for (uint32_t i = 0; i < uses.count; i++)
        sorted[i] = (uint32_t)keys[i];
    return sorted;
}

static uint32_t find_root(uint32_t *parents, uint32_t member) {
    while (parents[member] != member)
        member = parents[member] = parents[parents[member]];
    return member;
}

/* Unites the uses that share a cell. Members are indices into `uses`. */
static rg_status unite_overlapping(rg_compiler *compiler, rg_range whole, rg_list uses,
                                   uint32_t *parents) {
    rg_cells cells;
    RG_TRY(rg_cut_cells(&compiler->plan.graph, whole, uses, compiler->step_memory, &cells,
                        compiler->error));
    /* Bindings have no part yet, so that field can hold the way back from a use to its member. */
    for (uint32_t i = 0; i < uses.count; i++)
        compiler->bindings[uses.entries[i]].part = parents[i] = i;
    for (uint32_t index = 0; index < cells.count; index++) {
        rg_list cell = rg_cell_at(&cells, index).uses;
        for (uint32_t i = 1; i < cell.count; i++) {
            uint32_t root = find_root(parents, compiler->bindings[cell.entries[0]].part);
            parents[find_root(parents, compiler->bindings[cell.entries[i]].part)] = root;
        }
    }
    return RG_OK;
}

static rg_range enclosing(rg_range a, rg_range b) {
    int first_mip = RG_MIN(a.first_mip, b.first_mip);
    int first_layer = RG_MIN(a.first_layer, b.first_layer);
    int end_mip = RG_MAX(a.first_mip + a.mip_count, b.first_mip + b.mip_count);
    int end_layer = RG_MAX(a.first_layer + a.layer_count, b.first_layer + b.layer_count);
    return (rg_range){(uint16_t)first_mip, (uint16_t)(end_mip - first_mip), (uint16_t)first_layer,
                      (uint16_t)(end_layer - first_layer)};
}

rg_status rg_split_uses(rg_compiler *compiler, rg_list kept, uint8_t flags, rg_split *split) {
    const rg_declaration *graph = &compiler->plan.graph;
    rg_arena *memory = compiler->step_memory;
    *split = (rg_split){.ranges = RG_NEW(memory, rg_range, kept.count),
                        .uses = in_running_order(compiler, kept)};
    rg_list uses = {split->uses, kept.count};
    uint32_t *part_of = RG_NEW(memory, uint32_t, uses.count);
    uint32_t *parents = RG_NEW_ZEROED(memory, uint32_t, uses.count);
    rg_range *bounds = RG_NEW_ZEROED(memory, rg_range, uses.count); /* by root */
    uint32_t *open_parts = RG_NEW_INDICES(memory, uses.count);      /* by root */
    if (!split->ranges || !split->uses || !part_of || !parents || !bounds || !open_parts)
        return RG_OUT_OF_MEMORY(compiler->error);

    rg_range whole = rg_whole_range(&graph->resources[graph->uses[kept.entries[0]].resource]);
    if (flags & RG_RESOURCE_SPLIT_SUBRESOURCES)
        RG_TRY(unite_overlapping(compiler, whole, uses, parents));
    else
        bounds[0] = whole;
    for (uint32_t i = 0; i < uses.count; i++) {
        rg_range *bound = &bounds[find_root(parents, i)],
                 range = graph->uses[uses.entries[i]].range;
        *bound = bound->mip_count ? enclosing(*bound, range) : range;
    }
    for (uint32_t i = 0; i < uses.count; i++) {
        const rg_use *use = &graph->uses[uses.entries[i]];
        uint32_t root = find_root(parents, i);
        bool overwrites = use->access == RG_WRITE && rg_ranges_equal(use->range, bounds[root]);
        if (open_parts[root] == RG_NONE || (overwrites && (flags & RG_RESOURCE_SPLIT_LIFETIME))) {
            open_parts[root] = split->count;
            split->ranges[split->count++] = bounds[root];
        }
        part_of[i] = open_parts[root];
    }
    if (!rg_lists_by_column(&split->members, memory, split->count, part_of, uses.count,
                            sizeof *part_of, 0))
        return RG_OUT_OF_MEMORY(compiler->error);
    return RG_OK;
}
