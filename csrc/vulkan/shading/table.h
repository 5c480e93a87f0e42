/* A hash table from bytes to small values, which only grows. */
#ifndef RG_SHADING_TABLE_H
#define RG_SHADING_TABLE_H

#include "base/arena.h"

typedef struct rg_table_entry {
    struct rg_table_entry *next_in_bucket, *older;
    const void *key;
    size_t key_bytes;
    uint32_t hash;
    void *value;
} rg_table_entry;

enum { RG_TABLE_BUCKETS = 256 };

/* All zeros is an empty table. */
typedef struct rg_table {
    rg_table_entry *buckets[RG_TABLE_BUCKETS];
    rg_table_entry *newest;
} rg_table;

uint32_t rg_hash_bytes(const void *bytes, size_t count);

/* Null if the key is absent. */
void *rg_table_find(const rg_table *table, const void *key, size_t key_bytes);

/* Copies key and value into the arena, and returns the value's copy, or null on failure. */
void *rg_table_add(rg_table *table, rg_arena *arena, const void *key, size_t key_bytes,
                   const void *value, size_t value_bytes);

#endif
