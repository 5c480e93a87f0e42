/* A bump allocator, for memory that is given back all at once. */
#ifndef RG_BASE_ARENA_H
#define RG_BASE_ARENA_H

#include "rendergraph/base.h"

typedef struct rg_arena_chunk rg_arena_chunk;

typedef struct rg_arena {
    rg_host_allocator host;
    rg_arena_chunk *first, *current;
    size_t used; /* of the current chunk */
} rg_arena;

typedef struct rg_arena_mark {
    rg_arena_chunk *chunk;
    size_t used;
} rg_arena_mark;

rg_arena rg_arena_make(const rg_host_allocator *host);
void rg_arena_destroy(rg_arena *arena);

/* Both forget allocations and keep the chunks for the next ones. */
void rg_arena_reset(rg_arena *arena);
void rg_arena_rewind(rg_arena *arena, rg_arena_mark mark);

static inline rg_arena_mark rg_arena_here(const rg_arena *arena) {
    return (rg_arena_mark){arena->current, arena->used};
}

/* Aligned to 16 bytes. Null on failure or overflow, never for a count of 0. */
void *rg_arena_take(rg_arena *arena, size_t count, size_t item_size);
void *rg_arena_take_filled(rg_arena *arena, size_t count, size_t item_size, int byte);
void *rg_arena_copy(rg_arena *arena, const void *items, size_t count, size_t item_size);

/* Host callbacks that take from the arena, and free nothing until it is reset. */
rg_host_allocator rg_arena_as_host(rg_arena *arena);

bool rg_arena_grow(rg_arena *arena, void *array_address, uint32_t *capacity, size_t needed,
                   size_t item_size);

#define RG_NEW(arena, type, count) ((type *)rg_arena_take((arena), (count), sizeof(type)))
#define RG_NEW_ZEROED(arena, type, count)                                                          \
    ((type *)rg_arena_take_filled((arena), (count), sizeof(type), 0))
/* Indices that all start as RG_NONE. */
#define RG_NEW_INDICES(arena, count)                                                               \
    ((uint32_t *)rg_arena_take_filled((arena), (count), sizeof(uint32_t), 0xFF))

/* Makes room in a growing array for `needed` items in all. False on failure. */
#define RG_ARENA_RESERVE(arena, array, capacity, needed)                                           \
    ((size_t)(needed) <= (capacity) ||                                                             \
     rg_arena_grow((arena), (void *)&(array), &(capacity), (needed), sizeof *(array)))

#endif
