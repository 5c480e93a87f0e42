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
            at = (at + rg_name_stride(index->slots[old].hash)) & (capacity - 1);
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
