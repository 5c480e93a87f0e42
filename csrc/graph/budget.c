/* The error for a plan that exceeds its budget: where the peak is, and what is live there. */
#include "graph/compiler.h"

#include <inttypes.h>

enum { PARTS_NAMED = 12 };

static bool is_live(const rg_part *part, uint32_t position) {
    return part->first <= position && position <= part->last;
}

static void list_live_parts(const rg_compiler *compiler, uint32_t position) {
    const rg_part *largest[PARTS_NAMED + 1];
    uint32_t live = 0;
    for (uint32_t index = 0; index < compiler->plan.transient_count; index++) {
        const rg_part *part = &compiler->parts[index];
        if (!is_live(part, position))
            continue;
        uint32_t at = RG_MIN(live, PARTS_NAMED);
        for (; at && largest[at - 1]->size < part->size; at--)
            largest[at] = largest[at - 1];
        largest[at] = part;
        live++;
    }
    for (uint32_t i = 0; i < RG_MIN(live, PARTS_NAMED); i++)
        rg_error_append(compiler->error, "%s'%s' (%" PRId64 ")", i ? ", " : "",
                        rg_resource_name(&compiler->plan.graph, largest[i]->resource),
                        largest[i]->size);
    if (live > PARTS_NAMED)
        rg_error_append(compiler->error, " and %u smaller", live - PARTS_NAMED);
}

rg_status rg_fail_budget(rg_compiler *compiler) {
    const rg_plan_tables *plan = &compiler->plan;
    int64_t budget = compiler->options->budget;
    rg_peak peak;
    RG_TRY(rg_find_peak(compiler, &peak));
    rg_error_set(compiler->error, RG_ERROR_BUDGET,
                 "the frame needs %" PRId64 " bytes %s, over the budget of %" PRId64
                 "; at the peak, pass '%s', %" PRId64 " bytes are live: ",
                 plan->heap_bytes,
                 compiler->options->order ? "in the given order" : "in the best order found",
                 budget, rg_pass_name(&plan->graph, plan->order[peak.position]), peak.bytes);
    list_live_parts(compiler, peak.position);
    rg_error_append(compiler->error, peak.bytes <= budget && !plan->optimal
                                         ? "; those would fit, so try the `optimal` strategy"
                                         : "; shrink or split one of these, or raise the budget");
    return RG_ERROR_BUDGET;
}
