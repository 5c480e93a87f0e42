#include "graph/name_index.h"

#include "base/host.h"

#include <string.h>

bool rg_name_index_grow(rg_name_index *index, const rg_host_allocator *host) {
    uint32_t capacity = index->capacity ? index->capacity * 2 : 64;
    rg_name_slot *slots = rg_host_zeroed(host, capacity, sizeof *slots);
    if (!slots)
        return false;
    for (uint32_t old = 0; old < index->capacity; old++) {
        if (!index->slots[old].hash)
            continue;
        uint32_t at = index->slots[old].hash & (capacity - 1);
        while (slots[at].hash)
            at = (at + 1) & (capacity - 1);
        slots[at] = index->slots[old];
    }
    rg_free(host, index->slots);
    *index = (rg_name_index){slots, capacity};
    return true;
}

void rg_name_index_clear(rg_name_index *index) {
    if (index->slots)
        memset(index->slots, 0, index->capacity * sizeof *index->slots);
}

rg_name_slot *rg_name_index_find(const rg_name_index *index, const char *names, rg_name name) {
    uint32_t mask = index->capacity - 1;
    for (uint32_t at = name.hash & mask;; at = (at + 1) & mask) {
        rg_name_slot *slot = &index->slots[at];
        if (!slot->hash || (slot->hash == name.hash && !strcmp(names + slot->offset, name.text)))
            return slot;
    }
}
