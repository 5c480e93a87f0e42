#include "pack/search/lane.h"

rg_outcome rg_fit_whole(rg_lane *lane, int64_t target, uint64_t effort, bool bundled) {
    const rg_instance *instance = lane->instance;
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
    /* A target near the best peak is likely to be met by a layout near the best one. */
    request.warm = !bundled && lane->outlines_exact && target > rg_lane_goal(lane);
    for (uint32_t i = 0, k = 0; request.warm && i < instance->count; i++)
        if (instance->items[i].size)
            request.boxes[k++].address = lane->best.addresses[i];
    rg_outcome outcome = (bundled ? rg_fit_bundled : rg_fit_boxes)(&request, context);
    if (outcome == RG_FOUND) {
        for (uint32_t i = 0, k = 0; i < instance->count; i++)
            lane->trial[i] =
                instance->items[i].size ? request.boxes[k++].address : lane->best.addresses[i];
        rg_lane_offer(lane);
    }
    rg_arena_rewind(context->arena, mark);
    return outcome == RG_IMPOSSIBLE && !lane->outlines_exact ? RG_UNDECIDED : outcome;
}
