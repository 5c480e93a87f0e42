/* A problem that has been validated, with its times turned into small step numbers.
 *
 * Strategies give each item an address. With several blocks, block b starts at address
 * b * block_stride; otherwise an address is an offset. */
#ifndef RG_PACK_INSTANCE_H
#define RG_PACK_INSTANCE_H

#include "base/arena.h"
#include "base/checked.h"
#include "rendergraph/pack.h"

typedef struct rg_item {
    int64_t size, alignment;
    uint32_t lower, upper;
} rg_item;

/* A rectangle that an item holds: steps [lower, upper) of its own bytes [begin, end). */
typedef struct rg_piece {
    int64_t begin, end;
    uint32_t lower, upper, item;
} rg_piece;

typedef struct rg_instance {
    const rg_pack_problem *problem;
    rg_item *items;
    uint32_t count, step_count;
    uint64_t total_lifetime;

    /* Null without gaps. Item i has pieces [piece_starts[i], piece_starts[i + 1]). */
    rg_piece *pieces;
    uint32_t *piece_starts;

    const int64_t *pinned;            /* null if nothing is pinned */
    const uint8_t *linear;            /* null if granularity cannot matter */
    int64_t granularity;              /* 1 if it cannot matter */
    int64_t block_size, block_stride; /* 0 while everything goes in one block */

    int64_t padded_total; /* enough for all items side by side, above the pins */
    int64_t lower_bound;  /* the most bytes live at once */
    int64_t least_peak;   /* the lower bound, or more for a pin or a large item with gaps */
} rg_instance;

rg_status rg_instance_make(rg_instance *instance, const rg_pack_problem *problem, rg_arena *arena,
                           rg_error *error);

/* Turns the maximum block size on. */
rg_status rg_instance_use_blocks(rg_instance *instance, rg_error *error);

/* A divisor of every address at which a piece can start. It divides the granularity, or is a
 * multiple of it. */
int64_t rg_instance_unit(const rg_instance *instance);

typedef struct rg_item_name {
    char text[320];
} rg_item_name;

rg_item_name rg_name_item(const rg_pack_problem *problem, uint32_t item);

static inline int64_t rg_gcd(int64_t a, int64_t b) {
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static inline bool rg_is_pinned(const rg_instance *instance, uint32_t item) {
    return instance->pinned && instance->pinned[item] >= 0;
}

static inline bool rg_is_linear(const rg_instance *instance, uint32_t item) {
    return instance->linear && instance->linear[item];
}

/* The item's pieces. Without gaps there is one, or none for an empty item, built in `whole`. */
static inline const rg_piece *rg_pieces_of(const rg_instance *instance, uint32_t item,
                                           rg_piece *whole, uint32_t *count) {
    if (instance->pieces) {
        *count = instance->piece_starts[item + 1] - instance->piece_starts[item];
        return instance->pieces + instance->piece_starts[item];
    }
    const rg_item *source = &instance->items[item];
    *whole = (rg_piece){0, source->size, source->lower, source->upper, item};
    *count = source->size > 0;
    return whole;
}

static inline bool rg_clock_at_most(const int64_t *a, const int64_t *b, uint32_t timeline_count) {
    for (uint32_t t = 0; t < timeline_count; t++)
        if (a[t] > b[t])
            return false;
    return true;
}

/* Whether `first` is dead on every timeline before `second` starts. */
static inline bool rg_piece_precedes(const rg_pack_problem *problem, const rg_piece *first,
                                     const rg_piece *second) {
    size_t width = problem->timeline_count;
    return first->upper <= second->lower &&
           (!width || rg_clock_at_most(problem->ends + first->item * width,
                                       problem->begins + second->item * width, (uint32_t)width));
}

static inline bool rg_pieces_coexist(const rg_pack_problem *problem, const rg_piece *a,
                                     const rg_piece *b) {
    return !rg_piece_precedes(problem, a, b) && !rg_piece_precedes(problem, b, a);
}

/* The lowest address from `least` up at which the item is aligned and within one block. */
static inline int64_t rg_legal_address(const rg_instance *instance, const rg_item *item,
                                       int64_t least) {
    if (!instance->block_size)
        return rg_align_up(least, item->alignment);
    int64_t base = least - least % instance->block_stride;
    int64_t offset = rg_align_up(least - base, item->alignment);
    return base + (offset + item->size <= instance->block_size ? offset : instance->block_stride);
}

#endif
