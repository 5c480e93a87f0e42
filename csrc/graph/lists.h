/* Many lists of indices in two flat arrays. */
#ifndef RG_GRAPH_LISTS_H
#define RG_GRAPH_LISTS_H

#include "base/arena.h"

/* List k is entries[starts[k]] to entries[starts[k + 1]], exclusive. */
typedef struct rg_lists {
    uint32_t *starts, *entries;
} rg_lists;

typedef struct rg_list {
    const uint32_t *entries;
    uint32_t count;
} rg_list;

static inline rg_list rg_list_at(rg_lists lists, uint32_t key) {
    return (rg_list){lists.entries + lists.starts[key], lists.starts[key + 1] - lists.starts[key]};
}

/* To build lists: begin, count every entry, allot, then add the same entries. */
static inline bool rg_lists_begin(rg_lists *lists, rg_arena *arena, uint32_t key_count) {
    lists->starts = RG_NEW_ZEROED(arena, uint32_t, (size_t)key_count + 2);
    return lists->starts != NULL;
}

static inline void rg_lists_count(rg_lists lists, uint32_t key) {
    lists.starts[key + 2]++;
}

static inline bool rg_lists_allot(rg_lists *lists, rg_arena *arena, uint32_t key_count) {
    uint32_t total = 0;
    for (uint32_t key = 0; key < key_count; key++)
        lists->starts[key + 2] = total += lists->starts[key + 2];
    lists->entries = RG_NEW(arena, uint32_t, total);
    return lists->entries != NULL;
}

static inline void rg_lists_add(rg_lists lists, uint32_t key, uint32_t entry) {
    lists.entries[lists.starts[key + 1]++] = entry;
}

/* Lists the rows of a table by a uint32_t column that is `column` bytes into each row. */
static inline bool rg_lists_by_column(rg_lists *lists, rg_arena *arena, uint32_t key_count,
                                      const void *rows, uint32_t row_count, size_t row_size,
                                      size_t column) {
    const char *bytes = rows;
    if (!rg_lists_begin(lists, arena, key_count))
        return false;
    for (uint32_t row = 0; row < row_count; row++)
        rg_lists_count(*lists, *(const uint32_t *)(bytes + row * row_size + column));
    if (!rg_lists_allot(lists, arena, key_count))
        return false;
    for (uint32_t row = 0; row < row_count; row++)
        rg_lists_add(*lists, *(const uint32_t *)(bytes + row * row_size + column), row);
    return true;
}

#define RG_LISTS_BY(lists, arena, key_count, type, rows, row_count, field)                         \
    rg_lists_by_column((lists), (arena), (key_count), (rows), (row_count), sizeof(type),           \
                       offsetof(type, field))

#endif
