/* Runs a recorded sequence of allocations and frees through a sub-allocator. */
#include "base/error.h"
#include "base/host.h"
#include "memory/suballocator.h"

/* An item's state is its handle while it is live. No handle has a node index this low. */
#define NOT_YET UINT64_C(0)
#define REFUSED (UINT64_C(1) << 32)
#define FREED (UINT64_C(2) << 32)

static rg_status apply(rg_suballocator *suballocator, const rg_trace *trace, uint32_t item,
                       uint64_t *state, int64_t *offset, rg_error *error) {
    if (*state == FREED)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "it is freed twice");
    if (*state != NOT_YET) {
        if (*state != REFUSED)
            RG_TRY(rg_suballocator_free(suballocator, *state, error));
        *state = FREED;
        return RG_OK;
    }
    int64_t alignment = trace->alignment ? trace->alignment[item] : 1;
    rg_tiling tiling = trace->tiling ? (rg_tiling)trace->tiling[item] : RG_TILING_LINEAR;
    RG_TRY(rg_check_request(trace->size[item], alignment, tiling, error));
    rg_suballocation placed = {.offset = -1, .handle = REFUSED};
    if (rg_suballocator_try(suballocator, trace->size[item], alignment, tiling, true, &placed) ==
        RG_ERROR_OUT_OF_HOST_MEMORY)
        return RG_OUT_OF_MEMORY(error);
    *state = placed.handle;
    *offset = placed.offset;
    return RG_OK;
}

static rg_status run(rg_suballocator *suballocator, const rg_trace *trace, uint64_t *states,
                     int64_t *offsets, rg_occupancy *samples, rg_error *error) {
    uint32_t sampled = 0;
    for (uint32_t item = 0; item < trace->item_count; item++)
        offsets[item] = -1;
    for (uint32_t event = 0; event < trace->event_count; event++) {
        uint32_t item = trace->events[event];
        if (item >= trace->item_count)
            return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "event %u names item %u of only %u",
                           event, item, trace->item_count);
        rg_status status = apply(suballocator, trace, item, &states[item], &offsets[item], error);
        if (status != RG_OK) {
            rg_error_prefix(error, "item %u: ", item);
            return status;
        }
        if (sampled < trace->sample_count && trace->sample_after[sampled] == event)
            samples[sampled++] = rg_suballocator_occupancy(suballocator);
    }
    if (sampled < trace->sample_count)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "sample %u is out of order, or after the last event", sampled);
    return RG_OK;
}

rg_status rg_replay(const rg_host_allocator *host, const rg_suballocator_desc *desc,
                    const rg_trace *trace, int64_t *offsets, rg_occupancy *samples,
                    rg_error *error) {
    rg_suballocator *suballocator;
    RG_TRY(rg_suballocator_create(host, desc, &suballocator, error));
    uint64_t *states = rg_host_zeroed(host, trace->item_count, sizeof *states);
    rg_status status = states ? run(suballocator, trace, states, offsets, samples, error)
                              : RG_OUT_OF_MEMORY(error);
    rg_free(host, states);
    rg_suballocator_destroy(suballocator);
    return status;
}
