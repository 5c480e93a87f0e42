/* Stable radix sorting. */
#ifndef RG_PACK_SORT_H
#define RG_PACK_SORT_H

#include "base/arena.h"

/* Bytes [begin, end). Sorting also uses it as a key with a payload. */
typedef struct rg_span {
    int64_t begin, end;
} rg_span;

/* By rising `begin`. Returns whichever of the two arrays holds the result. */
rg_span *rg_sort_spans(rg_span *spans, rg_span *spare, size_t count);

typedef enum rg_direction { RG_RISING = 0, RG_FALLING = -1 } rg_direction;

/* Sorts indices by keys[index]. False if out of memory. */
bool rg_sort_indices(rg_arena *arena, uint32_t *indices, uint32_t count, const int64_t *keys,
                     rg_direction direction);

/* 0, 1, 2, ...; null if out of memory. */
uint32_t *rg_all_indices(rg_arena *arena, uint32_t count);

#endif
