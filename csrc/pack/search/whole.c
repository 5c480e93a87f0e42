#include "pack/search/lane.h"

rg_outcome rg_fit_whole(rg_lane *lane, rg_approach approach, int64_t target, uint64_t effort) {
    const rg_instance *instance = lane->instance;
    if (!rg_can_afford_skyline(lane, instance->count))
        return RG_UNDECIDED;
    rg_context *context = &lane->context;
    rg_arena_mark mark = rg_arena_here(context->arena);
    rg_fit_request request = {.boxes = RG_SCRATCH(context, rg_box, instance->count),
                              .capacity = target,
                              .granularity = instance->granularity,
                              .effort = effort};
    if (!request.boxes)
        return RG_UNDECIDED;
    for (uint32_t i = 0; i < instance->count; i++)
        if (instance->items[i].size)
            request.boxes[request.count++] = rg_box_of(instance, lane->outlines, i);
    request.stretch =
        approach == RG_STRETCHED ? RG_MAX(lane->best.peak - lane->peak_unit - target, 0) : 0;
    request.warm = approach == RG_WARM && lane->outlines_exact;
    for (uint32_t i = 0, k = 0; request.warm && i < instance->count; i++)
        if (instance->items[i].size)
            request.boxes[k++].address = lane->best.addresses[i];
    rg_outcome outcome =
        (approach == RG_BUNDLED ? rg_fit_bundled : rg_fit_boxes)(&request, context);
    if (outcome == RG_FOUND) {
        for (uint32_t i = 0, k = 0; i < instance->count; i++)
            lane->trial[i] =
                instance->items[i].size ? request.boxes[k++].address : lane->best.addresses[i];
        rg_lane_offer(lane);
    }
    rg_arena_rewind(context->arena, mark);
    return outcome == RG_IMPOSSIBLE && !lane->outlines_exact ? RG_UNDECIDED : outcome;
}
