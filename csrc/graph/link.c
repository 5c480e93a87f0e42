/* Links each read to the write that it sees. */
#include "graph/compiler.h"

typedef struct linker {
    rg_compiler *compiler;
    uint32_t link_count, link_capacity;
} linker;

static bool starts_with_contents(const rg_resource_desc *resource) {
    return resource->residence != RG_TRANSIENT && resource->residence != RG_HISTORY;
}

static bool arrives_undefined(const rg_resource_desc *resource) {
    return (resource->flags & RG_RESOURCE_INITIAL_LAYOUT) &&
           resource->initial_layout == RG_LAYOUT_UNDEFINED;
}

/* The index of the first use from `start` on that has all these access bits, or the count. */
static uint32_t find_access(const rg_declaration *graph, rg_list uses, uint32_t start,
                            uint8_t bits) {
    while (start < uses.count && (graph->uses[uses.entries[start]].access & bits) != bits)
        start++;
    return start;
}

uint32_t rg_logical_start(const rg_declaration *graph, rg_list uses) {
    if (!uses.count || graph->uses[uses.entries[0]].access == RG_WRITE ||
        starts_with_contents(&graph->resources[graph->uses[uses.entries[0]].resource]))
        return 0;
    for (uint32_t i = 1; i < uses.count; i++)
        if (graph->uses[uses.entries[i]].access == RG_WRITE)
            return i;
    return 0;
}

static void begin_error(const rg_compiler *compiler, rg_status status, rg_cell cell) {
    const rg_declaration *graph = &compiler->plan.graph;
    const rg_use *use = &graph->uses[cell.uses.entries[0]];
    const rg_resource_desc *resource = &graph->resources[use->resource];
    rg_error_at_use(compiler->error, status, graph, use);
    if (resource->layers > 1)
        rg_error_append(compiler->error, " (mip %u, layer %u)", cell.range.first_mip,
                        cell.range.first_layer);
    else if (resource->kind == RG_TEXTURE)
        rg_error_append(compiler->error, " (mip %u)", cell.range.first_mip);
}

/* The cell's first use needs contents that no earlier pass has given it. */
static rg_status check_later_writer(const rg_compiler *compiler, rg_cell cell, uint32_t start) {
    const rg_declaration *graph = &compiler->plan.graph;
    if (start == 0) {
        begin_error(compiler, RG_ERROR_NO_WRITER, cell);
        rg_error_append(compiler->error,
                        ", which no pass writes; add a writer or declare it external");
        return RG_ERROR_NO_WRITER;
    }
    uint32_t one = find_access(graph, cell.uses, 1, RG_WRITE);
    uint32_t another = find_access(graph, cell.uses, one + 1, RG_WRITE);
    if (another == cell.uses.count)
        return RG_OK;
    begin_error(compiler, RG_ERROR_AMBIGUOUS_WRITER, cell);
    rg_error_append(compiler->error,
                    " before any pass writes it, and both '%s' and '%s' write it later; declare "
                    "the pass after the writer it should see",
                    rg_pass_name(graph, graph->uses[cell.uses.entries[one]].pass),
                    rg_pass_name(graph, graph->uses[cell.uses.entries[another]].pass));
    return RG_ERROR_AMBIGUOUS_WRITER;
}

static rg_status check_first_read(rg_compiler *compiler, rg_cell cell, uint32_t start) {
    const rg_declaration *graph = &compiler->plan.graph;
    uint32_t index = graph->uses[cell.uses.entries[0]].resource;
    const rg_resource_desc *resource = &graph->resources[index];
    if (arrives_undefined(resource)) {
        begin_error(compiler, RG_ERROR_NO_WRITER, cell);
        rg_error_append(compiler->error, ", whose initial layout is undefined; write it first, or "
                                         "give the layout in which it arrives");
        return RG_ERROR_NO_WRITER;
    }
    if (starts_with_contents(resource))
        return RG_OK;
    if (resource->residence == RG_TRANSIENT && resource->heap_class == RG_HEAP_UPLOAD &&
        find_access(graph, cell.uses, 0, RG_WRITE) == cell.uses.count) {
        compiler->host_access[index] = RG_PART_HOST_WRITTEN;
        return RG_OK;
    }
    compiler->has_forward_references = true;
    return check_later_writer(compiler, cell, start);
}

static bool add_link(linker *state, uint32_t pass, uint32_t writer) {
    rg_compiler *compiler = state->compiler;
    uint32_t latest = compiler->first_link[pass];
    if (latest != RG_NONE && compiler->links[latest].writer == writer)
        return true;
    if (!RG_ARENA_RESERVE(compiler->phase_memory, compiler->links, state->link_capacity,
                          state->link_count + 1))
        return false;
    compiler->links[state->link_count] = (rg_link){writer, latest};
    compiler->first_link[pass] = state->link_count++;
    return true;
}

static rg_status check_single_change(const rg_compiler *compiler, rg_list uses) {
    const rg_declaration *graph = &compiler->plan.graph;
    for (uint32_t i = 1; i < uses.count; i++) {
        const rg_use *use = &graph->uses[uses.entries[i]];
        const rg_use *before = &graph->uses[uses.entries[i - 1]];
        if (use->pass == before->pass && ((use->access | before->access) & RG_WRITE))
            return rg_fail_double_use(graph, use, compiler->error);
    }
    return RG_OK;
}

static rg_status link_cell(linker *state, const rg_resource_desc *resource, rg_cell cell) {
    rg_compiler *compiler = state->compiler;
    const rg_declaration *graph = &compiler->plan.graph;
    RG_TRY(check_single_change(compiler, cell.uses));
    uint32_t at = 0, index = cell.uses.entries[0], writer = RG_NONE;
    if (graph->uses[index].access & RG_READ) {
        at = rg_logical_start(graph, cell.uses);
        RG_TRY(check_first_read(compiler, cell, at));
    }
    for (uint32_t left = cell.uses.count; left; left--) {
        index = cell.uses.entries[at];
        at = at + 1 == cell.uses.count ? 0 : at + 1;
        const rg_use *use = &graph->uses[index];
        if (writer != RG_NONE && use->access == RG_WRITE)
            compiler->overwriters[writer] = use->pass;
        else if (writer != RG_NONE && !add_link(state, use->pass, writer))
            return RG_OUT_OF_MEMORY(compiler->error);
        if (use->access & RG_WRITE) {
            writer = index;
            compiler->needed[index] = resource->residence != RG_TRANSIENT;
        }
    }
    if (resource->residence == RG_TRANSIENT && resource->heap_class == RG_HEAP_READBACK &&
        index == writer) {
        compiler->host_access[graph->uses[index].resource] = RG_PART_HOST_READ;
        compiler->needed[index] = true;
    }
    return RG_OK;
}

rg_status rg_link_uses(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    rg_arena *memory = compiler->phase_memory;
    linker state = {compiler, .link_capacity = graph->use_count};
    compiler->links = RG_NEW(memory, rg_link, state.link_capacity);
    compiler->first_link = RG_NEW_INDICES(memory, graph->pass_count);
    compiler->overwriters = RG_NEW_INDICES(memory, graph->use_count);
    compiler->needed = RG_NEW_ZEROED(memory, uint8_t, graph->use_count);
    compiler->host_access = RG_NEW_ZEROED(memory, uint8_t, graph->resource_count);
    if (!compiler->links || !compiler->first_link || !compiler->overwriters || !compiler->needed ||
        !compiler->host_access ||
        !RG_LISTS_BY(&compiler->resource_uses, memory, graph->resource_count, rg_use, graph->uses,
                     graph->use_count, resource))
        return RG_OUT_OF_MEMORY(compiler->error);

    for (uint32_t index = 0; index < graph->resource_count; index++) {
        const rg_resource_desc *resource = &graph->resources[index];
        rg_cells cells;
        RG_TRY(rg_cut_cells(graph, rg_whole_range(resource),
                            rg_list_at(compiler->resource_uses, index), compiler->step_memory,
                            &cells, compiler->error));
        for (uint32_t i = 0; i < cells.count; i++) {
            rg_cell cell = rg_cell_at(&cells, i);
            if (cell.uses.count)
                RG_TRY(link_cell(&state, resource, cell));
        }
        if (cells.count > 1)
            rg_arena_reset(compiler->step_memory);
    }
    for (uint32_t i = 0; i < graph->after_count; i++)
        compiler->has_forward_references |= graph->afters[i].earlier > graph->afters[i].pass;
    return RG_OK;
}
