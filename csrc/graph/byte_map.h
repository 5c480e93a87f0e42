/* A value for every byte address, held as stretches of equal value in a skip list (Pugh 1990). */
#ifndef RG_GRAPH_BYTE_MAP_H
#define RG_GRAPH_BYTE_MAP_H

#include "base/arena.h"

#define RG_BYTE_MAP_LEVELS 12

/* Reaches from `start` to the start of next[0], or without end. */
typedef struct rg_stretch {
    int64_t start;
    uint32_t value, height;
    struct rg_stretch *next[];
} rg_stretch;

typedef struct rg_byte_map {
    rg_arena *arena;
    rg_stretch *head;
    uint32_t height, made;
} rg_byte_map;

/* Every address starts as RG_NONE. Both return false if memory runs out. */
bool rg_byte_map_begin(rg_byte_map *map, rg_arena *arena);
bool rg_byte_map_paint(rg_byte_map *map, int64_t start, int64_t end, uint32_t value);

/* The stretch that holds the address. */
static inline const rg_stretch *rg_byte_map_find(const rg_byte_map *map, int64_t address) {
    const rg_stretch *stretch = map->head;
    for (uint32_t level = map->height; level--;)
        while (stretch->next[level] && stretch->next[level]->start <= address)
            stretch = stretch->next[level];
    return stretch;
}

#endif
