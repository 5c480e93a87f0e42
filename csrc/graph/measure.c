/* Asks the profile what each part needs, and sorts transients into pools that may share memory. */
#include "graph/compiler.h"
#include "graph/vulkan_flags.h"

#include <inttypes.h>
#include <stdlib.h>

enum { GENERIC_TEXTURE_ALIGNMENT = 64 * 1024, GENERIC_BUFFER_ALIGNMENT = 256 };

#define MAX_ALIGNMENT ((int64_t)1 << 32)
#define MAX_PART_BYTES ((int64_t)RG_MAX_RESOURCE_BYTES * 4)
#define MAX_TOTAL_BYTES ((int64_t)1 << 60)

typedef struct pool_member {
    uint64_t key;
    rg_memory_kind memory;
    uint32_t part;
} pool_member;

static rg_requirements generic_requirements(const rg_resource_desc *resource, rg_range range) {
    int64_t bytes = (int64_t)resource->size, alignment = GENERIC_BUFFER_ALIGNMENT;
    if (resource->kind == RG_TEXTURE) {
        rg_texel_bytes(resource, range, &bytes); /* the whole texture is known to fit */
        alignment = GENERIC_TEXTURE_ALIGNMENT;
    }
    return (rg_requirements){.size = rg_align_up(bytes, alignment), .alignment = alignment};
}

static rg_status ask_profile(rg_compiler *compiler, rg_part *part, rg_requirements *needs) {
    const rg_profile *profile = &compiler->options->profile;
    const rg_resource_desc *resource = &compiler->plan.graph.resources[part->resource];
    if (compiler->error)
        *compiler->error->message = '\0';
    rg_status status = profile->measure(profile->user, resource, part, needs, compiler->error);
    if (status == RG_OK &&
        (needs->size <= 0 || needs->size > MAX_PART_BYTES || needs->alignment > MAX_ALIGNMENT ||
         needs->alignment <= 0 || !rg_is_power_of_two((uint64_t)needs->alignment) ||
         needs->max_block_size < 0 || needs->memory_type > UINT16_MAX))
        status = RG_FAIL(compiler->error, RG_ERROR_INVALID_ARGUMENT,
                         "the profile gives it an impossible size (%" PRId64
                         "), alignment (%" PRId64 "), memory type or block size",
                         needs->size, needs->alignment);
    if (status == RG_OK && needs->dedicated && resource->offset)
        status = RG_FAIL(compiler->error, RG_ERROR_CONSTRAINT,
                         "the device requires an allocation of its own for it, at offset 0; "
                         "remove its pinned offset");
    if (status != RG_OK) {
        rg_error_prefix(compiler->error, "%s '%s': ", rg_kind_word(resource),
                        rg_resource_name(&compiler->plan.graph, part->resource));
        return status;
    }
    if (needs->dedicated)
        part->flags |= RG_PART_DEDICATED;
    return RG_OK;
}

/* A part that gets no lazy memory is an ordinary one, which a pool may give any further usage. */
static rg_status measure_part(rg_compiler *compiler, rg_part *part, rg_requirements *needs) {
    rg_requirements generic = *needs;
    RG_TRY(ask_profile(compiler, part, needs));
    if (part->heap_class != RG_HEAP_LAZY || needs->lazy)
        return RG_OK;
    part->heap_class = RG_HEAP_DEVICE;
    part->usage &= ~(uint32_t)IMAGE_TRANSIENT;
    *needs = generic;
    return ask_profile(compiler, part, needs);
}

/* An attachment that never leaves its pass can stay in tile memory. */
static rg_status mark_lazy_parts(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    uint32_t count = compiler->plan.transient_count;
    uint32_t *use_counts = RG_NEW_ZEROED(compiler->step_memory, uint32_t, count);
    if (!use_counts)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t use = 0; use < graph->use_count; use++)
        if (compiler->bindings[use].part < count)
            use_counts[compiler->bindings[use].part]++;
    for (uint32_t index = 0; index < count; index++) {
        rg_part *part = &compiler->parts[index];
        const rg_resource_desc *resource = &graph->resources[part->resource];
        if (use_counts[index] == 1 && resource->kind == RG_TEXTURE && resource->depth == 1 &&
            (part->usage == IMAGE_COLOR || part->usage == IMAGE_DEPTH) &&
            !(resource->flags & RG_RESOURCE_PINNED)) {
            part->heap_class = RG_HEAP_LAZY;
            part->usage |= IMAGE_TRANSIENT;
        }
    }
    return RG_OK;
}

static uint64_t pool_key(const rg_resource_desc *resource, const rg_part *part, uint32_t index,
                         uint32_t memory_type) {
    if (part->flags & RG_PART_DEDICATED)
        return (uint64_t)1 << 63 | index;
    return (uint64_t)part->heap_class << 48 | (uint64_t)memory_type << 32 | resource->alias_group;
}

static int compare_members(const void *left, const void *right) {
    const pool_member *a = left, *b = right;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->part > b->part) - (a->part < b->part);
}

static rg_status form_pools(rg_compiler *compiler, pool_member *members, bool all_alike) {
    rg_arena *memory = compiler->phase_memory;
    uint32_t count = compiler->plan.transient_count, most = all_alike ? 1 : count, pools = 0;
    if (!all_alike)
        qsort(members, count, sizeof *members, compare_members);
    compiler->pools =
        (rg_lists){RG_NEW(memory, uint32_t, (size_t)most + 1), RG_NEW(memory, uint32_t, count)};
    compiler->memory_kinds = RG_NEW(memory, rg_memory_kind, most);
    if (!compiler->pools.starts || !compiler->pools.entries || !compiler->memory_kinds)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < count; i++) {
        if (!i || members[i].key != members[i - 1].key) {
            compiler->memory_kinds[pools] = members[i].memory;
            compiler->pools.starts[pools++] = i;
        }
        compiler->pools.entries[i] = members[i].part;
    }
    compiler->pools.starts[pools] = count;
    compiler->pool_count = pools;
    return RG_OK;
}

rg_status rg_measure_parts(rg_compiler *compiler) {
    rg_plan_tables *plan = &compiler->plan;
    const rg_profile *profile = &compiler->options->profile;
    pool_member *members = RG_NEW(compiler->step_memory, pool_member, plan->transient_count);
    if (!members)
        return RG_OUT_OF_MEMORY(compiler->error);
    if (profile->has_lazy_memory && profile->measure)
        RG_TRY(mark_lazy_parts(compiler));

    bool all_alike = true;
    int64_t total = 0, padding = 0;
    for (uint32_t index = 0; index < plan->part_count; index++) {
        rg_part *part = &compiler->parts[index];
        const rg_resource_desc *resource = &plan->graph.resources[part->resource];
        rg_requirements needs = generic_requirements(resource, part->range);
        if (profile->measure)
            RG_TRY(measure_part(compiler, part, &needs));
        part->size = needs.size;
        part->alignment = needs.alignment;
        if (index >= plan->transient_count)
            continue;
        members[index] = (pool_member){pool_key(resource, part, index, needs.memory_type),
                                       {needs.max_block_size, needs.memory_type},
                                       index};
        all_alike &= members[index].key == members[0].key;
        total += part->size;
        padding += part->alignment + plan->granularity + (int64_t)resource->offset;
        if (total + padding > MAX_TOTAL_BYTES)
            return RG_FAIL(compiler->error, RG_ERROR_LIMIT,
                           "the transients up to '%s' take more than 2^60 bytes; shrink them",
                           rg_resource_name(&plan->graph, part->resource));
    }
    plan->unaliased_bytes = total;
    return form_pools(compiler, members, all_alike);
}
