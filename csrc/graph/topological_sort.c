/* A. B. Kahn, "Topological sorting of large networks" (1962), with a min-heap of ready passes. */
#include "graph/edges.h"

#include <string.h>

/* Leaves room in the message for one more step with the longest names' ends, and the remedy. */
enum { CYCLE_TEXT_BYTES = RG_MESSAGE_CAPACITY - 1024 };

typedef struct ready_heap {
    uint32_t *passes;
    uint32_t count;
} ready_heap;

static void push(ready_heap *heap, uint32_t pass) {
    uint32_t at = heap->count++;
    for (; at && heap->passes[(at - 1) / 2] > pass; at = (at - 1) / 2)
        heap->passes[at] = heap->passes[(at - 1) / 2];
    heap->passes[at] = pass;
}

static uint32_t pop(ready_heap *heap) {
    uint32_t earliest = heap->passes[0], moved = heap->passes[--heap->count], at = 0;
    for (uint32_t child = 1; child < heap->count; at = child, child = 2 * child + 1) {
        child += child + 1 < heap->count && heap->passes[child + 1] < heap->passes[child];
        if (moved < heap->passes[child])
            break;
        heap->passes[at] = heap->passes[child];
    }
    heap->passes[at] = moved;
    return earliest;
}

/* Every blocked pass waits for another blocked one, so walking backwards must come round. Returns
 * a pass on the cycle; `onward` then leads from each pass on it to the next. */
static uint32_t find_cycle(const rg_edges *edges, const uint32_t *waiting, uint32_t *onward) {
    uint32_t pass = 0;
    while (!waiting[pass])
        pass++;
    for (;;) {
        const uint32_t *edge = rg_list_at(edges->incoming, pass).entries;
        while (!waiting[edges->rows[*edge].source])
            edge++;
        pass = edges->rows[*edge].source;
        bool seen = onward[pass] != RG_NONE;
        onward[pass] = *edge;
        if (seen)
            return pass;
    }
}

static rg_status fail_cycle(rg_compiler *compiler, const rg_edges *edges, const uint32_t *waiting) {
    rg_error *error = compiler->error;
    uint32_t *onward = RG_NEW_INDICES(compiler->step_memory, compiler->plan.graph.pass_count);
    if (!onward)
        return RG_OUT_OF_MEMORY(error);
    uint32_t found = find_cycle(edges, waiting, onward), earliest = found, length = 1;
    for (uint32_t pass = edges->rows[onward[found]].target; pass != found;
         pass = edges->rows[onward[pass]].target, length++)
        earliest = RG_MIN(earliest, pass);

    rg_error_set(error, RG_ERROR_CYCLE, "%u passes form a cycle: ", length);
    uint32_t shown = 0;
    for (uint32_t pass = earliest;
         error && shown < length && strlen(error->message) < CYCLE_TEXT_BYTES;
         pass = edges->rows[onward[pass]].target, shown++) {
        rg_describe_edge(compiler, edges->rows[onward[pass]]);
        rg_error_append(error, "; ");
    }
    if (shown < length)
        rg_error_append(error, "and so on through %u more; ", length - shown);
    rg_error_append(error, "remove one of these dependencies, or read last frame's contents from a "
                           "history resource");
    return RG_ERROR_CYCLE;
}

rg_status rg_sort_passes(rg_compiler *compiler, const uint8_t *included, const rg_edges *edges,
                         uint32_t *order) {
    uint32_t pass_count = compiler->plan.graph.pass_count, left = 0;
    uint32_t *waiting = RG_NEW(compiler->step_memory, uint32_t, pass_count);
    ready_heap ready = {RG_NEW(compiler->step_memory, uint32_t, pass_count), 0};
    if (!waiting || !ready.passes)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t pass = 0; pass < pass_count; pass++) {
        waiting[pass] = rg_list_at(edges->incoming, pass).count;
        if (included && !included[pass])
            continue;
        left++;
        if (!waiting[pass])
            push(&ready, pass);
    }
    for (; ready.count; left--) {
        uint32_t pass = *order++ = pop(&ready);
        rg_list outgoing = rg_list_at(edges->outgoing, pass);
        for (uint32_t i = 0; i < outgoing.count; i++) {
            uint32_t target = edges->rows[outgoing.entries[i]].target;
            if (--waiting[target] == 0)
                push(&ready, target);
        }
    }
    return left ? fail_cycle(compiler, edges, waiting) : RG_OK;
}
