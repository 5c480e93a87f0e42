/* Sorts the drafted barriers into a batch before and a batch after each pass. */
#include "graph/compiler.h"

static uint32_t batch_of(const rg_barrier *row) {
    return row->position * 2 + row->after;
}

rg_status rg_batch_barriers(rg_compiler *compiler) {
    const rg_draft_barrier *drafts = compiler->drafts;
    uint32_t batch_count = compiler->plan.order_count * 2, count = compiler->draft_count;
    rg_barrier *rows = RG_NEW(compiler->table_memory, rg_barrier, count);
    int32_t *since = RG_NEW(compiler->step_memory, int32_t, count);
    uint32_t *places = RG_NEW_ZEROED(compiler->step_memory, uint32_t, (size_t)batch_count + 1);
    if (!rows || !since || !places)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < count; i++)
        places[batch_of(&drafts[i].row) + 1]++;
    for (uint32_t batch = 0, total = 0; batch < batch_count; batch++)
        places[batch] = total += places[batch];
    for (uint32_t i = 0; i < count; i++) {
        uint32_t place = places[batch_of(&drafts[i].row)]++;
        rows[place] = drafts[i].row;
        since[place] = drafts[i].since;
    }
    compiler->plan.barriers = rows;
    compiler->plan.barrier_count = count;
    return rg_prune_barriers(compiler, rows, since);
}
