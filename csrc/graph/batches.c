/* Sorts the drafted barriers into a batch before and a batch after each pass, leaving out those
 * whose work the global memory barrier of a hand-over does. */
#include "graph/compiler.h"

/* Keeps the search for a covering hand-over linear. */
enum { LOOK_BACK = 128 };

static uint32_t batch_of(const rg_barrier *row) {
    return row->position * 2 + row->after;
}

static bool includes(uint32_t whole, uint32_t part) {
    return (whole & part) == part;
}

static bool covers(const rg_barrier *global, const rg_barrier *row) {
    return global->kind == RG_BARRIER_HANDOVER && global->dst_queue == row->dst_queue &&
           includes(global->src_stage, row->src_stage) &&
           includes(global->src_access, row->src_access) &&
           includes(global->dst_stage, row->dst_stage) &&
           includes(global->dst_access, row->dst_access);
}

static bool is_covered(const rg_compiler *compiler, rg_lists batches,
                       const rg_draft_barrier *draft) {
    const rg_barrier *row = &draft->row;
    if (row->kind != RG_BARRIER_HAZARD || row->old_layout != row->new_layout)
        return false;
    uint32_t end = batches.starts[batch_of(row) + 1];
    uint32_t begin = batches.starts[draft->since < 0 ? 0 : (draft->since + 1) * 2];
    for (uint32_t at = end; at > begin && end - at < LOOK_BACK; at--)
        if (covers(&compiler->drafts[batches.entries[at - 1]].row, row))
            return true;
    return false;
}

rg_status rg_batch_barriers(rg_compiler *compiler) {
    const rg_draft_barrier *drafts = compiler->drafts;
    uint32_t batch_count = compiler->plan.order_count * 2, count = 0;
    rg_barrier *rows = RG_NEW(compiler->table_memory, rg_barrier, compiler->draft_count);
    rg_lists batches;
    if (!rows || !rg_lists_begin(&batches, compiler->step_memory, batch_count))
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < compiler->draft_count; i++)
        rg_lists_count(batches, batch_of(&drafts[i].row));
    if (!rg_lists_allot(&batches, compiler->step_memory, batch_count))
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < compiler->draft_count; i++)
        rg_lists_add(batches, batch_of(&drafts[i].row), i);

    for (uint32_t i = 0; i < compiler->draft_count; i++)
        if (!is_covered(compiler, batches, &drafts[batches.entries[i]]))
            rows[count++] = drafts[batches.entries[i]].row;
    compiler->plan.barriers = rows;
    compiler->plan.barrier_count = count;
    return RG_OK;
}
