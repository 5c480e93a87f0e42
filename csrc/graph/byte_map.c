#include "graph/byte_map.h"

#include "base/checked.h"

static rg_stretch *make_stretch(rg_byte_map *map, int64_t start, uint32_t value, uint32_t height) {
    rg_stretch *stretch =
        rg_arena_take_filled(map->arena, 1, sizeof *stretch + height * sizeof(rg_stretch *), 0);
    if (stretch) {
        stretch->start = start;
        stretch->value = value;
        stretch->height = height;
    }
    return stretch;
}

bool rg_byte_map_begin(rg_byte_map *map, rg_arena *arena) {
    *map = (rg_byte_map){.arena = arena, .height = 1};
    map->head = make_stretch(map, -1, RG_NONE, RG_BYTE_MAP_LEVELS);
    return map->head != NULL;
}

static bool insert(rg_byte_map *map, rg_stretch **path, int64_t start, uint32_t value) {
    /* A quarter of the stretches at each level reach the next. */
    uint32_t scattered = (++map->made * 0x9E3779B9u) | 1u << (32 - 2 * RG_BYTE_MAP_LEVELS + 1);
    uint32_t height = 1 + (uint32_t)__builtin_clz(scattered) / 2;
    rg_stretch *stretch = make_stretch(map, start, value, height);
    if (!stretch)
        return false;
    while (map->height < height)
        path[map->height++] = map->head;
    for (uint32_t level = 0; level < height; level++) {
        stretch->next[level] = path[level]->next[level];
        path[level]->next[level] = stretch;
    }
    return true;
}

bool rg_byte_map_paint(rg_byte_map *map, int64_t start, int64_t end, uint32_t value) {
    rg_stretch *path[RG_BYTE_MAP_LEVELS], *before = map->head;
    for (uint32_t level = map->height; level--;) {
        while (before->next[level] && before->next[level]->start < start)
            before = before->next[level];
        path[level] = before;
    }
    uint32_t beyond = before->value;
    if (beyond == value && before->next[0] && before->next[0]->start >= end)
        return true;
    for (rg_stretch *covered; (covered = before->next[0]) && covered->start <= end;) {
        beyond = covered->value;
        before->next[0] = covered->next[0];
        for (uint32_t level = 1; level < RG_MIN(covered->height, map->height); level++)
            path[level]->next[level] = covered->next[level];
    }
    while (map->height > 1 && !map->head->next[map->height - 1])
        map->height--;
    return (beyond == value || insert(map, path, end, beyond)) &&
           (before->value == value || insert(map, path, start, value));
}
