/* Keeps the passes whose work is seen, and says why each of the others is not. */
#include "graph/compiler.h"

static bool is_root(const rg_compiler *compiler, uint32_t pass) {
    const rg_plan_tables *plan = &compiler->plan;
    bool root = plan->graph.passes[pass].side_effect;
    for (uint32_t use = plan->pass_uses[pass]; use < plan->pass_uses[pass + 1]; use++)
        root |= compiler->needed[use];
    return root;
}

static rg_culled explain(const rg_compiler *compiler, const uint32_t *readers, uint32_t pass) {
    const rg_plan_tables *plan = &compiler->plan;
    rg_culled culled = {pass, RG_CULLED_WRITES_NOTHING, RG_NONE, RG_NONE};
    for (uint32_t use = plan->pass_uses[pass]; use < plan->pass_uses[pass + 1]; use++) {
        if (!(plan->graph.uses[use].access & RG_WRITE))
            continue;
        rg_culled candidate = {pass, RG_CULLED_UNREAD, plan->graph.uses[use].resource, RG_NONE};
        if (readers[use] != RG_NONE) {
            candidate.reason = RG_CULLED_READERS_CULLED;
            candidate.other = readers[use];
        } else if (compiler->overwriters[use] != RG_NONE) {
            candidate.reason = RG_CULLED_OVERWRITTEN;
            candidate.other = compiler->overwriters[use];
        }
        /* Later reasons say more about what to change. */
        if (candidate.reason > culled.reason)
            culled = candidate;
    }
    return culled;
}

static rg_status list_culled(rg_compiler *compiler) {
    rg_plan_tables *plan = &compiler->plan;
    rg_culled *culled = RG_NEW(compiler->table_memory, rg_culled, plan->culled_count);
    uint32_t *readers = RG_NEW_INDICES(compiler->step_memory, plan->graph.use_count);
    if (!culled || !readers)
        return RG_OUT_OF_MEMORY(compiler->error);
    plan->culled = culled;
    for (uint32_t pass = plan->graph.pass_count; pass--;)
        for (uint32_t link = compiler->first_link[pass]; link != RG_NONE;
             link = compiler->links[link].next)
            readers[compiler->links[link].writer] = pass;
    for (uint32_t pass = 0; pass < plan->graph.pass_count; pass++)
        if (!compiler->kept[pass])
            *culled++ = explain(compiler, readers, pass);
    return RG_OK;
}

rg_status rg_cull_passes(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    uint8_t *kept = compiler->kept = RG_NEW(compiler->phase_memory, uint8_t, graph->pass_count);
    uint32_t *found = RG_NEW(compiler->step_memory, uint32_t, graph->pass_count);
    if (!kept || !found)
        return RG_OUT_OF_MEMORY(compiler->error);
    uint32_t count = 0;
    for (uint32_t pass = 0; pass < graph->pass_count; pass++) {
        kept[pass] = is_root(compiler, pass);
        if (kept[pass])
            found[count++] = pass;
    }
    for (uint32_t visited = 0; visited < count; visited++) {
        compiler->queues |= (uint8_t)(1 << graph->passes[found[visited]].queue);
        for (uint32_t link = compiler->first_link[found[visited]]; link != RG_NONE;
             link = compiler->links[link].next) {
            uint32_t writer = compiler->links[link].writer, pass = graph->uses[writer].pass;
            compiler->needed[writer] = true;
            if (!kept[pass]) {
                kept[pass] = true;
                found[count++] = pass;
            }
        }
    }
    compiler->plan.order_count = count;
    compiler->plan.culled_count = graph->pass_count - count;
    return compiler->plan.culled_count ? list_culled(compiler) : RG_OK;
}
