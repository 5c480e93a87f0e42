/* What a new plan takes from the old one. Resources and passes are the same if their names are. */
#include <string.h>

#include "graph/name_index.h"
#include "vulkan/executor_state.h"

/* A heap is kept while no more than this share of it would lie unused. */
#define SPARE_DIVISOR 8

typedef struct name_list {
    const char *text;
    const uint32_t *offsets;
    uint32_t count;
} name_list;

/* For each fresh name its index among the old ones, or RG_NONE. Null without memory. */
static uint32_t *match_names(rg_arena *arena, name_list fresh, name_list old) {
    uint32_t mask = 1;
    while (mask < 2 * old.count)
        mask = 2 * mask + 1;
    uint32_t *table = RG_NEW_INDICES(arena, (size_t)mask + 1);
    uint32_t *matches = RG_NEW(arena, uint32_t, fresh.count);
    if (!table || !matches)
        return NULL;
    for (uint32_t i = 0; i < old.count; i++) {
        uint32_t at = rg_name_make(old.text + old.offsets[i], RG_MAX_NAME_BYTES).hash & mask;
        while (table[at] != RG_NONE)
            at = (at + 1) & mask;
        table[at] = i;
    }
    for (uint32_t i = 0; i < fresh.count; i++) {
        const char *name = fresh.text + fresh.offsets[i];
        uint32_t at = rg_name_make(name, RG_MAX_NAME_BYTES).hash & mask;
        while (table[at] != RG_NONE && strcmp(old.text + old.offsets[table[at]], name) != 0)
            at = (at + 1) & mask;
        matches[i] = table[at];
    }
    return matches;
}

static void carry_heaps(rg_script *fresh, rg_script *old) {
    for (uint32_t i = 0; i < fresh->tables->heap_count && i < old->tables->heap_count; i++) {
        const rg_heap *wanted = &fresh->tables->heaps[i];
        rg_heap_state *to = &fresh->heaps[i], *from = &old->heaps[i];
        if (wanted->heap_class != old->tables->heaps[i].heap_class ||
            to->copy_count != from->copy_count)
            continue;
        for (uint32_t copy = 0; copy < to->copy_count; copy++) {
            rg_allocation_info *memory = &from->copies[copy];
            if (memory->allocation && (to->type_bits >> memory->memory_type & 1) &&
                memory->size >= wanted->size &&
                memory->size - wanted->size <= memory->size / SPARE_DIVISOR) {
                to->copies[copy] = *memory;
                *memory = (rg_allocation_info){0};
            }
        }
    }
}

static bool fits(const rg_script *fresh, uint32_t index, uint32_t copy, const rg_object *object) {
    const rg_part *part = &fresh->tables->parts[index];
    if (memcmp(&object->spec, &fresh->parts[index].spec, sizeof object->spec) != 0)
        return false;
    if (part->flags & RG_PART_DEDICATED)
        return object->owns_memory;
    return object->allocation == fresh->heaps[part->heap].copies[copy].allocation &&
           object->offset == part->offset;
}

static void carry_part(rg_script *fresh, uint32_t index, const rg_part_state *from) {
    rg_part_state *shared = &fresh->parts[fresh->tables->parts[index].object];
    fresh->parts[index].bound_serial = from->bound_serial;
    for (uint32_t copy = 0; copy < shared->copy_count && copy < from->copy_count; copy++) {
        rg_object *object = from->copies[copy];
        if (object && !object->inherited && !shared->copies[copy] &&
            fits(fresh, index, copy, object)) {
            shared->copies[copy] = object;
            object->references++;
            object->inherited = true;
        }
    }
}

static void carry_resource(rg_script *fresh, uint32_t index, rg_script *old, uint32_t old_index) {
    rg_resource_state *to = &fresh->resources[index], *from = &old->resources[old_index];
    const rg_resource_desc *desc = &fresh->tables->graph.resources[index];
    to->version = from->version;
    if (desc->residence != old->tables->graph.resources[old_index].residence)
        return;
    for (uint32_t part = to->first_part, old_part = from->first_part;
         part != RG_NONE && old_part != RG_NONE;
         part = fresh->parts[part].next, old_part = old->parts[old_part].next)
        carry_part(fresh, part, &old->parts[old_part]);
    to->own = from->own;
    from->own = NULL;
    if (from->known_count && to->first_part != RG_NONE &&
        !rg_same_shape(&from->known[0]->spec, &fresh->parts[to->first_part].spec))
        return;
    to->supplied = from->supplied;
    to->known = from->known;
    to->known_count = from->known_count;
    to->known_capacity = from->known_capacity;
    from->known = NULL;
    from->known_count = 0;
}

static bool binds_alike(const rg_pass_context *a, const rg_pass_context *b) {
    for (uint32_t i = 0; i < a->use_count && a->use_count == b->use_count; i++)
        if (a->uses[i].use->usage != b->uses[i].use->usage ||
            a->uses[i].layout != b->uses[i].layout ||
            memcmp(&a->uses[i].range, &b->uses[i].range, sizeof(rg_range)) != 0)
            return false;
    return a->use_count == b->use_count;
}

static void carry_pass(rg_script *fresh, rg_pass_state *to, rg_pass_state *from) {
    if (!from->attached)
        return;
    to->callback = from->callback;
    to->attached = true;
    from->callback = (rg_pass_callback){0};
    if (!to->context.use_count || !binds_alike(&to->context, &from->context))
        return;
    to->stale = from->stale;
    to->stale_slots = from->stale_slots;
    rg_bound_use *uses = fresh->uses + (to->context.uses - fresh->uses);
    for (uint32_t i = 0; i < to->context.use_count; i++)
        uses[i].serial = from->context.uses[i].serial;
}

rg_status rg_carry_over(rg_script *fresh, rg_script *old, rg_error *error) {
    const rg_declaration *a = &fresh->tables->graph, *b = &old->tables->graph;
    rg_arena_mark mark = rg_arena_here(&old->arena);
    uint32_t *resources =
        match_names(&old->arena, (name_list){a->names, a->resource_names, a->resource_count},
                    (name_list){b->names, b->resource_names, b->resource_count});
    uint32_t *passes = match_names(&old->arena, (name_list){a->names, a->pass_names, a->pass_count},
                                   (name_list){b->names, b->pass_names, b->pass_count});
    if (!resources || !passes) {
        rg_arena_rewind(&old->arena, mark);
        return RG_OUT_OF_MEMORY(error);
    }
    for (uint32_t i = 0; i < old->tables->transient_count; i++)
        for (uint32_t copy = 0; copy < old->parts[i].copy_count; copy++)
            if (old->parts[i].copies[copy])
                old->parts[i].copies[copy]->inherited = false;
    carry_heaps(fresh, old);
    for (uint32_t i = 0; i < a->resource_count; i++)
        if (resources[i] != RG_NONE)
            carry_resource(fresh, i, old, resources[i]);
    for (uint32_t i = 0; i < a->pass_count; i++)
        if (passes[i] != RG_NONE)
            carry_pass(fresh, &fresh->passes[i], &old->passes[passes[i]]);
    return RG_OK;
}

#define SAME(array, count) (!a->count || !memcmp(a->array, b->array, a->count * sizeof *a->array))

bool rg_script_is_of(const rg_script *script, const rg_declaration *graph) {
    const rg_declaration *a = graph, *b = &script->tables->graph;
    if (a->resource_count != b->resource_count || a->pass_count != b->pass_count ||
        a->use_count != b->use_count || a->after_count != b->after_count ||
        a->clear_count != b->clear_count || a->name_bytes != b->name_bytes)
        return false;
    /* Comparing the bits of floats errs only towards compiling again. */
    // NOLINTBEGIN(bugprone-suspicious-memory-comparison)
    if (!SAME(resources, resource_count) || !SAME(passes, pass_count) ||
        !SAME(afters, after_count) || !SAME(clears, clear_count) || !SAME(names, name_bytes) ||
        !SAME(resource_names, resource_count) || !SAME(pass_names, pass_count))
        return false;
    // NOLINTEND(bugprone-suspicious-memory-comparison)
    /* The plan has its uses sorted by pass. */
    const uint32_t *starts = script->tables->pass_uses;
    for (uint32_t pass = 0; pass < a->pass_count; pass++)
        script->cursors[pass] = starts[pass];
    for (const rg_use *use = a->uses; use < a->uses + a->use_count; use++) {
        if (script->cursors[use->pass] == starts[use->pass + 1])
            return false;
        const rg_use *other = &b->uses[script->cursors[use->pass]++];
        if (memcmp(use, other, offsetof(rg_use, stages) + sizeof use->stages) != 0)
            return false;
    }
    return true;
}
