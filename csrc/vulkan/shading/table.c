#include "vulkan/shading/table.h"

#include <string.h>

/* FNV-1a. */
uint32_t rg_hash_bytes(const void *bytes, size_t count) {
    uint32_t hash = 0x811C9DC5u;
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * 0x01000193u;
    return hash ^ hash >> 16;
}

void *rg_table_find(const rg_table *table, const void *key, size_t key_bytes) {
    uint32_t hash = rg_hash_bytes(key, key_bytes);
    for (rg_table_entry *entry = table->buckets[hash % RG_TABLE_BUCKETS]; entry;
         entry = entry->next_in_bucket)
        if (entry->hash == hash && entry->key_bytes == key_bytes &&
            memcmp(entry->key, key, key_bytes) == 0)
            return entry->value;
    return NULL;
}

void *rg_table_add(rg_table *table, rg_arena *arena, const void *key, size_t key_bytes,
                   const void *value, size_t value_bytes) {
    rg_table_entry *entry = RG_NEW(arena, rg_table_entry, 1);
    void *key_copy = rg_arena_copy(arena, key, key_bytes, 1);
    void *value_copy = rg_arena_copy(arena, value, value_bytes, 1);
    if (!entry || !key_copy || !value_copy)
        return NULL;
    uint32_t hash = rg_hash_bytes(key, key_bytes);
    rg_table_entry **bucket = &table->buckets[hash % RG_TABLE_BUCKETS];
    *entry = (rg_table_entry){*bucket, table->newest, key_copy, key_bytes, hash, value_copy};
    *bucket = table->newest = entry;
    return value_copy;
}
