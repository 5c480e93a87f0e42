/* The quick greedy placer, for plain lifetimes of which few are alive at once. Time is cut into
 * buckets about as long as a lifetime, and each lists the placed items that touch it. */
#ifndef RG_PACK_CALENDAR_H
#define RG_PACK_CALENDAR_H

#include "pack/holes.h"
#include "pack/meter.h"

/* Buckets start at multiples of this, the lanes of a vector. */
enum { RG_BUCKET_ALIGNMENT = 8 };

typedef struct rg_bucket {
    uint32_t start, end;
} rg_bucket;

typedef struct rg_calendar {
    const rg_instance *instance;
    int shift; /* from a step to its bucket */
    rg_bucket *buckets;
    uint32_t bucket_count, entry_count, fullest;
    uint64_t visits_an_item;
} rg_calendar;

/* False if out of memory. */
bool rg_calendar_plan(rg_calendar *calendar, const rg_instance *instance, rg_arena *arena);

/* As rg_place_greedily, with the pins already first in the order. */
bool rg_calendar_place(const rg_calendar *calendar, const uint32_t *order, rg_hole_rule rule,
                       rg_arena *arena, rg_meter *meter, int64_t *addresses);

/* The same for the lowest hole, in 32-bit vectors. It gives up, returning false, if the processor
 * or the numbers do not allow that. It polls the meter, but leaves the charge to the caller. */
bool rg_calendar_place_in_vectors(const rg_calendar *calendar, const uint32_t *order,
                                  rg_arena *arena, rg_meter *meter, int64_t *addresses);

#endif
