/* Choosing a memory type from what the memory is for. */
#include "base/checked.h"
#include "base/error.h"
#include "rendergraph/memory.h"

#include <inttypes.h>

enum {
    LOCAL = RG_MEMORY_DEVICE_LOCAL,
    VISIBLE = RG_MEMORY_HOST_VISIBLE,
    COHERENT = RG_MEMORY_HOST_COHERENT,
    CACHED = RG_MEMORY_HOST_CACHED,
    LAZY = RG_MEMORY_LAZILY_ALLOCATED,
    /* Any other flag needs a feature to be enabled, or has a meaning that is not known here. */
    ORDINARY = LOCAL | VISIBLE | COHERENT | CACHED
};

typedef struct wish {
    uint32_t flag;
    bool wanted;
} wish;

/* An earlier wish outweighs all later ones together. */
static const struct {
    const char *name;
    uint32_t required, allowed;
    wish wishes[4];
} INTENTS[] = {
    [RG_INTENT_DEVICE] = {"device",
                          0,
                          ORDINARY,
                          {{LOCAL, true}, {VISIBLE, false}, {CACHED, false}}},
    /* Mappable device memory can be scarce, and staging gains nothing from it. */
    [RG_INTENT_UPLOAD] = {"upload",
                          VISIBLE,
                          ORDINARY,
                          {{LOCAL, false}, {COHERENT, true}, {CACHED, false}}},
    [RG_INTENT_READBACK] = {"readback",
                            VISIBLE,
                            ORDINARY,
                            {{CACHED, true}, {LOCAL, false}, {COHERENT, true}}},
    [RG_INTENT_LAZY] = {"lazy",
                        0,
                        ORDINARY | LAZY,
                        {{LAZY, true}, {LOCAL, true}, {VISIBLE, false}, {CACHED, false}}},
    [RG_INTENT_DYNAMIC] = {"dynamic",
                           VISIBLE,
                           ORDINARY,
                           {{LOCAL, true}, {COHERENT, true}, {CACHED, false}}},
};

static uint32_t cost_of(rg_intent intent, uint32_t flags) {
    uint32_t cost = 0;
    for (size_t i = 0; i < RG_COUNT_OF(INTENTS[intent].wishes); i++) {
        wish next = INTENTS[intent].wishes[i];
        cost = 2 * cost + (((flags & next.flag) != 0) != next.wanted);
    }
    return cost;
}

int64_t rg_largest_allocation(const rg_device_profile *profile, uint32_t memory_type) {
    if (memory_type >= profile->type_count)
        return 0;
    return RG_MIN(profile->heaps[profile->types[memory_type].heap].size,
                  profile->max_allocation_size);
}

uint32_t rg_rank_memory_types(const rg_device_profile *profile, rg_intent intent,
                              uint32_t type_bits, int64_t size,
                              uint32_t ranked[RG_MAX_MEMORY_TYPES]) {
    if ((unsigned)intent >= RG_COUNT_OF(INTENTS))
        return 0;
    uint32_t count = 0, costs[RG_MAX_MEMORY_TYPES];
    for (uint32_t type = 0; type < profile->type_count; type++) {
        uint32_t flags = profile->types[type].flags;
        if (!(type_bits >> type & 1) || (~flags & INTENTS[intent].required) ||
            (flags & ~INTENTS[intent].allowed) || size > rg_largest_allocation(profile, type))
            continue;
        /* Stable, as drivers list the faster of two like types first. */
        uint32_t cost = cost_of(intent, flags), at = count++;
        for (; at > 0 && costs[at - 1] > cost; at--) {
            costs[at] = costs[at - 1];
            ranked[at] = ranked[at - 1];
        }
        costs[at] = cost;
        ranked[at] = type;
    }
    return count;
}

rg_status rg_choose_memory_type(const rg_device_profile *profile, rg_intent intent,
                                uint32_t type_bits, int64_t size, uint32_t *memory_type,
                                rg_error *error) {
    uint32_t ranked[RG_MAX_MEMORY_TYPES];
    if ((unsigned)intent >= RG_COUNT_OF(INTENTS))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "there is no intent %u", (unsigned)intent);
    if (rg_rank_memory_types(profile, intent, type_bits, size, ranked) > 0) {
        *memory_type = ranked[0];
        return RG_OK;
    }
    uint32_t count = rg_rank_memory_types(profile, intent, type_bits, 0, ranked);
    if (count == 0)
        return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                       "none of the memory types 0x%X of %s can serve as %s memory", type_bits,
                       profile->device, INTENTS[intent].name);
    int64_t largest = 0;
    for (uint32_t i = 0; i < count; i++)
        largest = RG_MAX(largest, rg_largest_allocation(profile, ranked[i]));
    return RG_FAIL(error, RG_ERROR_LIMIT,
                   "%" PRId64 " bytes are more than the largest allocation of %s memory on %s, "
                   "which is %" PRId64 " bytes; split the resource",
                   size, INTENTS[intent].name, profile->device, largest);
}
