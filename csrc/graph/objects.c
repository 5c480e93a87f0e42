/* For the `pool` strategy: which parts may share a whole image or buffer, and which then do. */
#include "graph/compiler.h"

#include <stdlib.h>
#include <string.h>

typedef struct object_key {
    struct {
        uint32_t format, extent[3], samples, mips, layers; /* textures */
        uint32_t buffer_usage;
        uint32_t sharing_queues;
    } traits;
    uint32_t part;
} object_key;

static int compare_traits(const void *left, const void *right) {
    const object_key *a = left, *b = right;
    return memcmp(&a->traits, &b->traits, sizeof a->traits);
}

static object_key key_of(const rg_compiler *compiler, uint32_t index) {
    const rg_part *part = &compiler->parts[index];
    const rg_resource_desc *resource = &compiler->plan.graph.resources[part->resource];
    object_key key = {.part = index};
    key.traits.sharing_queues = part->flags & RG_PART_CONCURRENT ? part->queues : 0;
    if (resource->kind == RG_BUFFER) {
        key.traits.buffer_usage = part->usage;
        return key;
    }
    key.traits.format = resource->format;
    key.traits.samples = resource->samples;
    key.traits.mips = part->range.mip_count;
    key.traits.layers = part->range.layer_count;
    rg_part_extent(resource, part, key.traits.extent);
    return key;
}

rg_status rg_classify_objects(rg_compiler *compiler, uint32_t *classes) {
    uint32_t count = compiler->plan.transient_count;
    object_key *keys = RG_NEW(compiler->step_memory, object_key, count);
    if (!keys)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t index = 0; index < count; index++)
        keys[index] = key_of(compiler, index);
    qsort(keys, count, sizeof *keys, compare_traits);
    for (uint32_t i = 0, number = 0; i < count; i++) {
        number += i && compare_traits(&keys[i - 1], &keys[i]) != 0;
        classes[keys[i].part] = number;
    }
    return RG_OK;
}

rg_status rg_share_objects(rg_compiler *compiler, const uint32_t *slots, bool *widened) {
    uint32_t count = compiler->plan.transient_count;
    rg_part *parts = compiler->parts;
    uint32_t *openers = RG_NEW_INDICES(compiler->step_memory, count);
    uint32_t *usages = RG_NEW_ZEROED(compiler->step_memory, uint32_t, count);
    if (!openers || !usages)
        return RG_OUT_OF_MEMORY(compiler->error);
    /* The first occupant opened the entry, so none is larger. */
    for (uint32_t index = 0; index < count; index++) {
        uint32_t slot = slots[index];
        if (openers[slot] == RG_NONE || parts[index].first < parts[openers[slot]].first)
            openers[slot] = index;
        usages[slot] |= parts[index].usage;
    }
    *widened = false;
    for (uint32_t index = 0; index < count; index++) {
        *widened |= parts[index].usage != usages[slots[index]];
        parts[index].usage = usages[slots[index]];
        parts[index].object = openers[slots[index]];
    }
    return RG_OK;
}
