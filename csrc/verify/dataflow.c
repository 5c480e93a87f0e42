/* Finds each read's writer from the declaration, and checks that the order and the culling keep
 * it so. Whether the bytes then survive from one to the other is for the replay to find. */
#include "verify/checker.h"
#include "verify/grid.h"

/* All but `changer_count` are uses, or RG_NONE. */
typedef struct flow {
    uint32_t changer_count;
    uint32_t first_changers[2];
    uint32_t writer;      /* the latest change declared so far */
    uint32_t kept_writer; /* the latest that runs */
    uint32_t kept_reader; /* of those since, the one that runs last */
    uint32_t last_use;    /* in the sequence in which the uses take effect */
    uint32_t late_write;  /* a write that uses declared before it see */
    /* A modify that is declared before the write it sees, and so ends that write's contents. */
    uint32_t early_modify;
} flow;

typedef struct dataflow {
    rgv_checker *checker;
    const rg_use *uses;
    rgv_grid grid;
    flow *cells;
} dataflow;

static uint32_t position_of(const dataflow *state, uint32_t use) {
    return state->checker->positions[state->uses[use].pass];
}

static bool runs(const dataflow *state, uint32_t use) {
    return use != RG_NONE && position_of(state, use) != RG_NONE;
}

/* Says "pass 'p' reads 'r' (mip 1)", then `fault`, then the pass of the use `other`, if any. */
static rg_status fail(const dataflow *state, uint32_t index, size_t cell, const char *fault,
                      uint32_t other) {
    static const char *const verbs[] = {"", "reads", "writes", "modifies"};
    const rgv_checker *checker = state->checker;
    const rg_use *use = &state->uses[index];
    uint32_t mip, layer;
    rgv_grid_locate(&state->grid, use->resource, cell, &mip, &layer);
    rg_status status =
        RGV_UNSAFE(checker, "pass '%s' %s ", rgv_pass_name(checker, use->pass), verbs[use->access]);
    rgv_append_subresource(checker, use->resource, mip, layer);
    rg_error_append(checker->error, "%s", fault);
    if (other != RG_NONE)
        rg_error_append(checker->error, " '%s'", rgv_pass_name(checker, state->uses[other].pass));
    return status;
}

static bool starts_with_contents(const rg_resource_desc *desc, const flow *cell) {
    if (desc->residence == RG_TRANSIENT)
        return desc->heap_class == RG_HEAP_UPLOAD && !cell->changer_count;
    return desc->residence != RG_HISTORY;
}

/* The writer of a read that no write is declared before. */
static uint32_t only_other_writer(const dataflow *state, const flow *cell, uint32_t use) {
    uint32_t itself = cell->first_changers[0] == use;
    if (cell->changer_count != itself + 1)
        return RG_NONE;
    uint32_t other = cell->first_changers[itself];
    return state->uses[other].access == RG_WRITE ? other : RG_NONE;
}

static rg_status check_read(dataflow *state, uint32_t use, size_t index) {
    const rg_binding *bindings = state->checker->plan->bindings;
    const rg_resource_desc *desc = &state->checker->graph->resources[state->uses[use].resource];
    flow *cell = &state->cells[index];
    uint32_t writer = cell->writer, position = position_of(state, use);
    if (writer == RG_NONE && starts_with_contents(desc, cell)) {
        if (runs(state, use) && desc->residence == RG_TRANSIENT)
            state->checker->lives[bindings[use].part].host_written = true;
        return RG_OK;
    }
    if (writer == RG_NONE) {
        writer = cell->late_write = only_other_writer(state, cell, use);
        if (writer != RG_NONE && state->uses[use].access == RG_MODIFY)
            cell->early_modify = use;
    }
    if (position == RG_NONE)
        return RG_OK;
    if (writer == RG_NONE)
        return fail(state, use, index, ", which has no one writer", RG_NONE);
    if (!runs(state, writer))
        return fail(state, use, index, ", but the plan culls its writer, pass", writer);
    if (position_of(state, writer) >= position)
        return fail(state, use, index, " but does not run after its writer, pass", writer);
    if (bindings[writer].part != bindings[use].part)
        return fail(state, use, index, " from another object than the one written by pass", writer);
    uint32_t modify = cell->early_modify;
    if (modify != use && modify != writer && runs(state, modify) &&
        position_of(state, modify) < position)
        return fail(state, use, index, " after it has been changed by pass", modify);
    return RG_OK;
}

static rg_status check_change(dataflow *state, uint32_t use, size_t index) {
    flow *cell = &state->cells[index];
    const rg_resource_desc *desc = &state->checker->graph->resources[state->uses[use].resource];
    bool seen_early = use == cell->late_write; /* so the uses before it rightly run after it */
    cell->writer = use;
    if (!runs(state, use)) {
        bool lasts = desc->residence != RG_TRANSIENT;
        return lasts ? fail(state, use, index, ", which outlasts the frame, but is culled", RG_NONE)
                     : RG_OK;
    }
    uint32_t position = position_of(state, use), writer = cell->kept_writer;
    if (!seen_early && writer != RG_NONE && position_of(state, writer) >= position)
        return fail(state, use, index, " but does not run after the earlier write by pass", writer);
    uint32_t reader = cell->kept_reader;
    if (!seen_early && reader != RG_NONE && position_of(state, reader) >= position)
        return fail(state, use, index, " before its old contents are read by pass", reader);
    cell->kept_writer = use;
    cell->kept_reader = RG_NONE;
    return RG_OK;
}

static rg_status check_use(dataflow *state, uint32_t index) {
    const rg_use *use = &state->uses[index];
    RGV_EACH_CELL(walk, &state->grid, use->resource, use->range) {
        flow *cell = &state->cells[walk.cell];
        if (index < cell->late_write)
            cell->last_use = index;
        if (use->access & RG_READ)
            RG_TRY(check_read(state, index, walk.cell));
        if (use->access & RG_WRITE)
            RG_TRY(check_change(state, index, walk.cell));
        else if (runs(state, index) &&
                 (cell->kept_reader == RG_NONE ||
                  position_of(state, cell->kept_reader) < position_of(state, index)))
            cell->kept_reader = index;
    }
    return RG_OK;
}

static bool find_changers(dataflow *state) {
    const rg_declaration *graph = state->checker->graph;
    rgv_grid *grid = &state->grid;
    if (!rgv_grid_begin(grid, state->checker->arena, graph->resource_count))
        return false;
    for (uint32_t resource = 0; resource < graph->resource_count; resource++)
        grid->wholes[resource] = rgv_whole_range(&graph->resources[resource]);
    for (uint32_t use = 0; use < graph->use_count; use++)
        if (!rgv_grid_cut(grid, state->uses[use].resource, state->uses[use].range))
            return false;
    if (!rgv_grid_finish(grid))
        return false;
    size_t cell_count = grid->first_cells[graph->resource_count];
    state->cells = rg_arena_take_filled(grid->arena, cell_count, sizeof(flow), 0xFF);
    if (!state->cells)
        return false;
    for (size_t cell = 0; cell < cell_count; cell++)
        state->cells[cell].changer_count = 0;
    for (uint32_t use = 0; use < graph->use_count; use++) {
        if (!(state->uses[use].access & RG_WRITE))
            continue;
        RGV_EACH_CELL(walk, grid, state->uses[use].resource, state->uses[use].range) {
            flow *cell = &state->cells[walk.cell];
            if (cell->changer_count < RG_COUNT_OF(cell->first_changers))
                cell->first_changers[cell->changer_count] = use;
            cell->changer_count++;
        }
    }
    return true;
}

/* The host reads a lasting readback buffer if the frame writes it at all, and a transient one if
 * nothing in the frame takes up the last write. */
static rg_status check_readbacks(const dataflow *state) {
    rgv_checker *checker = state->checker;
    for (uint32_t use = 0; use < checker->graph->use_count; use++) {
        uint32_t resource = state->uses[use].resource;
        const rg_resource_desc *desc = &checker->graph->resources[resource];
        size_t cell = state->grid.first_cells[resource];
        if (desc->heap_class != RG_HEAP_READBACK || !(state->uses[use].access & RG_WRITE))
            continue;
        bool is_last = state->cells[cell].last_use == use;
        if (is_last && !runs(state, use))
            return fail(state, use, cell, " for the host to read, but is culled", RG_NONE);
        if (is_last || (desc->residence != RG_TRANSIENT && runs(state, use)))
            checker->lives[checker->plan->bindings[use].part].host_read = true;
    }
    return RG_OK;
}

static rg_status check_passes(const rgv_checker *checker) {
    const rg_declaration *graph = checker->graph;
    for (uint32_t pass = 0; pass < graph->pass_count; pass++)
        if (graph->passes[pass].side_effect && checker->positions[pass] == RG_NONE)
            return RGV_UNSAFE(checker, "pass '%s' has a side effect, but is culled",
                              rgv_pass_name(checker, pass));
    for (uint32_t row = 0; row < graph->after_count; row++) {
        rg_after after = graph->afters[row];
        uint32_t earlier = checker->positions[after.earlier];
        if (earlier != RG_NONE && checker->positions[after.pass] <= earlier)
            return RGV_UNSAFE(checker, "pass '%s' is declared to run after pass '%s', but does not",
                              rgv_pass_name(checker, after.pass),
                              rgv_pass_name(checker, after.earlier));
    }
    return RG_OK;
}

rg_status rgv_check_dataflow(rgv_checker *checker) {
    RG_TRY(check_passes(checker));
    rg_arena_mark mark = rg_arena_here(checker->arena);
    dataflow state = {.checker = checker, .uses = checker->graph->uses};
    if (!find_changers(&state))
        return RG_OUT_OF_MEMORY(checker->error);
    for (uint32_t use = 0; use < checker->graph->use_count; use++)
        RG_TRY(check_use(&state, use));
    RG_TRY(check_readbacks(&state));
    rg_arena_rewind(checker->arena, mark);
    return RG_OK;
}
