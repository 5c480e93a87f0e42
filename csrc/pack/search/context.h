/* What one thread of the search works with. */
#ifndef RG_PACK_SEARCH_CONTEXT_H
#define RG_PACK_SEARCH_CONTEXT_H

#include "base/arena.h"
#include "pack/meter.h"

typedef enum rg_outcome { RG_UNDECIDED, RG_FOUND, RG_IMPOSSIBLE } rg_outcome;

typedef struct rg_context {
    rg_arena *arena;
    rg_meter meter;
    uint64_t random;
    bool out_of_memory;
} rg_context;

/* Scratch memory. A failure also stops the meter, so callers need only give up. */
static inline void *rg_checked(rg_context *context, void *memory) {
    if (!memory)
        context->out_of_memory = context->meter.stopped = true;
    return memory;
}

#define RG_SCRATCH(context, type, count)                                                           \
    ((type *)rg_checked((context), RG_NEW((context)->arena, type, count)))
#define RG_SCRATCH_ZEROED(context, type, count)                                                    \
    ((type *)rg_checked((context), RG_NEW_ZEROED((context)->arena, type, count)))

/* The high half of a 64-bit linear congruential generator, scaled to [0, bound). */
static inline uint32_t rg_random_below(rg_context *context, uint32_t bound) {
    context->random = context->random * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((context->random >> 32) * bound >> 32);
}

/* 1, 1, 2, 1, 1, 2, 4, ... for index 1, 2, ...: the restart schedule of Luby, Sinclair and
 * Zuckerman, which is within a logarithm of the best one for any distribution of run times. */
static inline uint64_t rg_luby(uint64_t index) {
    while (index & (index + 1))
        index -= (UINT64_C(1) << (63 - __builtin_clzll(index))) - 1;
    return (index + 1) / 2;
}

#endif
