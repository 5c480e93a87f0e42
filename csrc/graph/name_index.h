/* A hash set of names, for finding duplicates. The text itself lives in the graph. */
#ifndef RG_GRAPH_NAME_INDEX_H
#define RG_GRAPH_NAME_INDEX_H

#include "rendergraph/base.h"

#include <string.h>

typedef struct rg_name_slot {
    uint32_t hash; /* 0 in an empty slot */
    uint32_t offset;
} rg_name_slot;

typedef struct rg_name_index {
    rg_name_slot *slots;
    uint32_t capacity;
} rg_name_index;

typedef struct rg_name {
    const char *text;
    uint32_t length, hash;
} rg_name;

/* Reads at most `longest` + 1 bytes, so a greater length only means "too long". */
static inline rg_name rg_name_make(const char *text, uint32_t longest) {
    /* FNV-1a, but the last byte is only added: numbered names then share cache lines. */
    uint32_t hash = 2166136261u, last = 0, length = 0;
    for (; length <= longest && text[length]; length++) {
        hash = (hash ^ last) * 16777619u;
        last = (unsigned char)text[length];
    }
    return (rg_name){text, length, ((hash ^ (hash >> 15)) + last) | 0x80000000u};
}

/* Double hashing: neighbouring hashes would make linear probing cluster. */
static inline uint32_t rg_name_stride(uint32_t hash) {
    return hash >> 16 | 1;
}

bool rg_name_index_grow(rg_name_index *index, const rg_host_allocator *host);
void rg_name_index_clear(rg_name_index *index);

/* Makes room for `count` names in all, at most a few more than it holds. */
static inline bool rg_name_index_reserve(rg_name_index *index, const rg_host_allocator *host,
                                         uint32_t count) {
    return count <= index->capacity / 2 || rg_name_index_grow(index, host);
}

/* The slot that holds the name, or the empty one where it belongs. */
static inline rg_name_slot *rg_name_index_find(const rg_name_index *index, const char *names,
                                               rg_name name) {
    for (uint32_t at = name.hash;; at += rg_name_stride(name.hash)) {
        rg_name_slot *slot = &index->slots[at & (index->capacity - 1)];
        if (!slot->hash || (slot->hash == name.hash && !strcmp(names + slot->offset, name.text)))
            return slot;
    }
}

#endif
