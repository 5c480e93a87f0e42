#include "pack/solve.h"

#include "base/error.h"
#include "pack/greedy.h"
#include "pack/slots.h"

#include <string.h>

static void offer(const rg_instance *instance, const int64_t *addresses, int64_t *block_tops,
                  rg_layout *best) {
    int64_t peak = rg_layout_peak(instance, addresses, block_tops);
    if (peak < best->peak) {
        best->peak = peak;
        memcpy(best->addresses, addresses, instance->count * sizeof *addresses);
    }
}

rg_status rg_solve(const rg_instance *instance, const rg_pack_options *options, rg_arena *arena,
                   rg_layout *best, rg_error *error) {
    int64_t *addresses = RG_NEW(arena, int64_t, instance->count);
    int64_t *block_tops = RG_NEW(arena, int64_t, instance->count + 1);
    uint32_t *order = rg_size_order(instance, arena);
    if (!addresses || !block_tops || !order ||
        !rg_place_greedily(instance, order, RG_TIGHTEST_HOLE, arena, addresses))
        return RG_OUT_OF_MEMORY(error);
    offer(instance, addresses, block_tops, best);
    for (rg_strategy strategy = RG_STRATEGY_NONE; strategy <= RG_STRATEGY_FIRST_FIT; strategy++) {
        if (!rg_place_in_slots(instance, strategy, arena, addresses, NULL))
            return RG_OUT_OF_MEMORY(error);
        offer(instance, addresses, block_tops, best);
    }
    /* Items that stick out above the bound move forward in the order. */
    int64_t goal = RG_MAX(best->proven_bound, options->capacity);
    for (int round = 0; round < 30 && best->peak > goal; round++) {
        for (uint32_t k = 0; round && k < instance->count; k++) {
            uint32_t item = order[k];
            if (addresses[item] + instance->items[item].size > goal) {
                memmove(order + k / 2 + 1, order + k / 2, (k - k / 2) * sizeof *order);
                order[k / 2] = item;
            }
        }
        if (!rg_place_greedily(instance, order, RG_LOWEST_HOLE, arena, addresses))
            return RG_OUT_OF_MEMORY(error);
        offer(instance, addresses, block_tops, best);
    }
    return RG_OK;
}
