/* Offset assignment: lifetimes and sizes in, offsets out. Knows no graph and no GPU. */
#ifndef RENDERGRAPH_PACK_H
#define RENDERGRAPH_PACK_H

#include "rendergraph/base.h"

#ifdef __cplusplus
extern "C" {
#endif

#define RG_MAX_PACK_ITEMS 16777216 /* and as many gaps */
#define RG_MAX_PACK_TIMELINES 64
#define RG_MAX_PACK_THREADS 256

typedef enum rg_strategy {
    RG_STRATEGY_AUTO,
    RG_STRATEGY_NONE,
    RG_STRATEGY_POOL,
    RG_STRATEGY_FIRST_FIT,
    RG_STRATEGY_SIZE_FIRST,
    RG_STRATEGY_BEST_FIT,
    RG_STRATEGY_OPTIMAL
} rg_strategy;

/* During [lower, upper) the item holds only its bytes [begin, end); none if the two are equal. */
typedef struct rg_gap {
    uint32_t item;
    int64_t lower, upper, begin, end;
} rg_gap;

/* Arrays have `count` entries. All but lower, upper and size may be null. */
typedef struct rg_pack_problem {
    uint32_t count;
    const int64_t *lower, *upper; /* half-open lifetimes */
    const int64_t *size;
    const int64_t *alignment;
    const int64_t *pinned;      /* an offset in block 0, or -1 for a free item */
    const uint8_t *linear;      /* 1 for buffers, 0 for optimally tiled images */
    const uint32_t *pool_class; /* `pool` reuses an entry only within a class */
    const rg_gap *gaps;
    uint32_t gap_count;
    int64_t granularity;    /* linear and other items alive together share no page of this size */
    int64_t max_block_size; /* 0: one block of any size */

    /* Vector clocks, for work on several queues: `count` rows of `timeline_count` entries.
     * Item a is dead before b starts only if also ends[a][t] <= begins[b][t] for every t. */
    uint32_t timeline_count;
    const int64_t *begins, *ends;

    const int64_t *sort_key; /* size-first and best-fit go by rising key, not by falling size */
    const int64_t *hint;     /* offsets for `auto` and `optimal` to start from, if they are valid */

    /* Names an item in an error, as "texture 'depth'". Null gives "row 3". */
    void (*describe)(void *user, uint32_t item, char *text, size_t capacity);
    void *user;
} rg_pack_problem;

typedef struct rg_pack_progress {
    int64_t peak, lower_bound;
    uint64_t work;
    double seconds;
} rg_pack_progress;

/* Zero is the default of every field. */
typedef struct rg_pack_options {
    rg_strategy strategy;
    int64_t capacity;    /* above 0: stop at the first layout that fits */
    double time_limit;   /* seconds, for `optimal`; 0 means 10 unless there is a work limit */
    uint64_t work_limit; /* search steps, for a repeatable `optimal` */
    uint32_t threads;    /* 0: all cores */
    uint64_t seed;
    /* Called on the calling thread, several times a second. Return false to stop: `auto` and
     * `optimal` then give their best layout, and other strategies RG_ERROR_CALLBACK. */
    bool (*progress)(void *user, const rg_pack_progress *progress);
    void *user;
} rg_pack_options;

typedef enum rg_fit { RG_FIT_UNKNOWN, RG_FITS, RG_DOES_NOT_FIT } rg_fit;

/* The caller supplies the arrays, of `count` entries each. */
typedef struct rg_packing {
    int64_t *offsets; /* within the item's block */
    uint32_t *blocks; /* may be null if there is no max_block_size */
    uint32_t *slots;  /* may be null; the slot or pool entry taken, else RG_NONE */
    uint32_t block_count;
    int64_t peak;         /* the sum of the blocks' sizes */
    int64_t lower_bound;  /* the most bytes live at once */
    int64_t proven_bound; /* no layout is smaller; at least lower_bound */
    bool optimal;
    rg_fit fit; /* the answer for `capacity` */
} rg_packing;

/* `host` and `options` may be null. */
RG_API rg_status rg_pack(const rg_host_allocator *host, const rg_pack_problem *problem,
                         const rg_pack_options *options, rg_packing *packing, rg_error *error);

/* Checks a layout from any source against every constraint, sharing no code with the placers.
 * A faulty one gives RG_ERROR_UNSAFE_PLAN. `blocks` may be null: all in block 0. */
RG_API rg_status rg_pack_check(const rg_host_allocator *host, const rg_pack_problem *problem,
                               const int64_t *offsets, const uint32_t *blocks, rg_error *error);

#ifdef __cplusplus
}
#endif

#endif
