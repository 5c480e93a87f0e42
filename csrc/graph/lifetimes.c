/* When each part is first and last used in the plan's order. */
#include "graph/compiler.h"

/* The lists are made anew, as another order may share the old ones. */
static bool sort_part_uses(rg_compiler *compiler) {
    const rg_plan_tables *plan = &compiler->plan;
    rg_lists *lists = &compiler->part_uses;
    uint32_t *ends =
        rg_arena_copy(compiler->step_memory, lists->starts, plan->part_count, sizeof *ends);
    lists->entries = RG_NEW(compiler->phase_memory, uint32_t, lists->starts[plan->part_count]);
    if (!ends || !lists->entries)
        return false;
    for (uint32_t position = 0; position < plan->order_count; position++) {
        uint32_t pass = plan->order[position];
        for (uint32_t use = plan->pass_uses[pass]; use < plan->pass_uses[pass + 1]; use++)
            lists->entries[ends[compiler->bindings[use].part]++] = use;
    }
    return true;
}

rg_status rg_find_lifetimes(rg_compiler *compiler) {
    const rg_plan_tables *plan = &compiler->plan;
    if (!compiler->runs_as_listed && !sort_part_uses(compiler))
        return RG_OUT_OF_MEMORY(compiler->error);
    compiler->runs_as_listed = true;
    for (uint32_t index = 0; index < plan->part_count; index++) {
        rg_part *part = &compiler->parts[index];
        rg_list uses = rg_list_at(compiler->part_uses, index);
        bool from_start = !uses.count || (part->flags & RG_PART_HOST_WRITTEN);
        bool to_end = !uses.count || (part->flags & RG_PART_HOST_READ);
        part->first = from_start ? 0 : rg_use_position(compiler, uses.entries[0]);
        part->last = to_end ? plan->order_count - 1
                            : rg_use_position(compiler, uses.entries[uses.count - 1]);
    }
    return RG_OK;
}

rg_status rg_find_peak(rg_compiler *compiler, rg_peak *peak) {
    uint32_t length = compiler->plan.order_count;
    int64_t *changes = RG_NEW_ZEROED(compiler->step_memory, int64_t, (size_t)length + 1);
    if (!changes)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t index = 0; index < compiler->plan.transient_count; index++) {
        const rg_part *part = &compiler->parts[index];
        changes[part->first] += part->size;
        changes[part->last + 1] -= part->size;
    }
    *peak = (rg_peak){0};
    for (rg_peak here = {0}; here.position < length; here.position++) {
        here.bytes += changes[here.position];
        if (here.bytes > peak->bytes)
            *peak = here;
    }
    return RG_OK;
}
