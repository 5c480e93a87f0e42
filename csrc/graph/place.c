/* Hands each pool of transients to the packer, and makes heaps of the result. */
#include "graph/compiler.h"

#include <stdio.h>
#include <string.h>

typedef struct placer {
    rg_compiler *compiler;
    rg_list members; /* of the pool at hand */
    rg_heap *heaps;
    uint32_t heap_capacity;
    uint32_t *classes, *slots; /* by part; for `pool` alone */
    bool has_hints;            /* some lifetime was stretched for the packer */
} placer;

static void describe_member(void *user, uint32_t item, char *text, size_t capacity) {
    const placer *state = user;
    const rg_declaration *graph = &state->compiler->plan.graph;
    uint32_t resource = state->compiler->parts[state->members.entries[item]].resource;
    snprintf(text, capacity, "%s '%s'", rg_kind_word(&graph->resources[resource]),
             rg_resource_name(graph, resource));
}

static bool set_clocks(const placer *state, rg_pack_problem *problem) {
    const rg_compiler *compiler = state->compiler;
    size_t entries = (size_t)problem->count * RG_QUEUE_COUNT;
    int64_t *begins = RG_NEW(compiler->step_memory, int64_t, entries);
    int64_t *ends = RG_NEW_ZEROED(compiler->step_memory, int64_t, entries);
    if (!begins || !ends)
        return false;
    problem->timeline_count = RG_QUEUE_COUNT;
    problem->begins = begins;
    problem->ends = ends;
    for (uint32_t item = 0; item < problem->count;
         item++, begins += RG_QUEUE_COUNT, ends += RG_QUEUE_COUNT) {
        rg_list uses = rg_list_at(compiler->part_uses, state->members.entries[item]);
        for (uint32_t i = 0; i < uses.count; i++) {
            uint32_t position = rg_use_position(compiler, uses.entries[i]);
            uint32_t own = rg_queue_at(compiler, position);
            ends[own] = position + 1;
            for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++) {
                int64_t finished = compiler->knowledge[position].at[queue] + (queue != own);
                begins[queue] = i ? RG_MIN(begins[queue], finished) : finished;
            }
        }
    }
    return true;
}

static bool pose_problem(placer *state, rg_pack_problem *problem) {
    const rg_compiler *compiler = state->compiler;
    rg_arena *memory = compiler->step_memory;
    uint32_t count = problem->count = state->members.count;
    int64_t *lower = RG_NEW(memory, int64_t, count), *upper = RG_NEW(memory, int64_t, count);
    int64_t *size = RG_NEW(memory, int64_t, count), *alignment = RG_NEW(memory, int64_t, count);
    int64_t *pinned = NULL;
    uint8_t *linear = RG_NEW(memory, uint8_t, count);
    uint32_t *classes = state->classes ? RG_NEW(memory, uint32_t, count) : NULL;
    if (!lower || !upper || !size || !alignment || !linear || (state->classes && !classes))
        return false;
    for (uint32_t item = 0; item < count; item++) {
        const rg_part *part = &compiler->parts[state->members.entries[item]];
        const rg_resource_desc *resource = &compiler->plan.graph.resources[part->resource];
        bool never_aliased = resource->flags & RG_RESOURCE_NEVER_ALIAS;
        state->has_hints |= never_aliased;
        lower[item] = never_aliased ? 0 : part->first;
        upper[item] = never_aliased ? compiler->plan.order_count : part->last + 1;
        size[item] = part->size;
        alignment[item] = part->alignment;
        linear[item] = resource->kind == RG_BUFFER;
        if (classes)
            classes[item] = state->classes[state->members.entries[item]];
        if (resource->flags & RG_RESOURCE_PINNED) {
            if (!pinned && !(pinned = rg_arena_take_filled(memory, count, sizeof *pinned, 0xFF)))
                return false;
            pinned[item] = (int64_t)resource->offset;
        }
    }
    problem->lower = lower;
    problem->upper = upper;
    problem->size = size;
    problem->alignment = alignment;
    problem->pinned = pinned;
    problem->linear = linear;
    problem->pool_class = classes;
    return !compiler->knowledge || set_clocks(state, problem);
}

/* Cuts a layout that passes the largest allocation into windows. Each starts at the lowest item
 * left over, and its items keep their distances, so they still cannot overlap. */
static void cut_into_blocks(const rg_pack_problem *problem, rg_packing *packing) {
    int64_t *offsets = packing->offsets, limit = problem->max_block_size, base = 0;
    int64_t grain = RG_MAX(problem->granularity, 1);
    for (uint32_t item = 0; item < problem->count; item++) {
        grain = RG_MAX(grain, problem->alignment[item]);
        packing->blocks[item] = RG_NONE;
    }
    for (uint32_t block = 0, lowest = RG_NONE;;) {
        uint32_t next = RG_NONE, taken = 0;
        for (uint32_t item = 0; item < problem->count; item++) {
            if (packing->blocks[item] != RG_NONE)
                continue;
            if (offsets[item] - base <= limit - problem->size[item]) {
                offsets[item] -= base;
                packing->blocks[item] = block;
                taken++;
            } else if (next == RG_NONE || offsets[item] < offsets[next]) {
                next = item;
            }
        }
        if (!taken && lowest != RG_NONE) { /* it fits only at a block's very start, if at all */
            offsets[lowest] = 0;
            packing->blocks[lowest] = block;
            taken = 1;
        }
        packing->block_count = block += taken > 0;
        if (next == RG_NONE)
            return;
        lowest = packing->blocks[next] == RG_NONE ? next : RG_NONE;
        base = lowest == RG_NONE ? base : offsets[lowest] / grain * grain;
    }
}

static rg_status pack_with_callback(const placer *state, const rg_pack_problem *problem,
                                    rg_packing *packing) {
    const rg_compiler *compiler = state->compiler;
    const rg_compile_options *options = compiler->options;
    memset(packing->offsets, 0, problem->count * sizeof *packing->offsets);
    memset(packing->blocks, 0, problem->count * sizeof *packing->blocks);
    RG_TRY(options->place(options->place_user, problem, packing->offsets, compiler->error));
    rg_pack_problem unbounded = *problem;
    unbounded.max_block_size = 0;
    const rg_host_allocator *host = &compiler->step_memory->host;
    RG_TRY(rg_pack_check(host, &unbounded, packing->offsets, NULL, compiler->error));
    packing->block_count = 1;
    if (!problem->max_block_size)
        return RG_OK;
    cut_into_blocks(problem, packing);
    return rg_pack_check(host, problem, packing->offsets, packing->blocks, compiler->error);
}

static rg_status pack(const placer *state, const rg_pack_problem *problem, rg_packing *packing) {
    const rg_compiler *compiler = state->compiler;
    if (compiler->options->place)
        return pack_with_callback(state, problem, packing);
    rg_pack_options options = compiler->options->pack;
    options.time_limit /= compiler->pool_count;
    /* A search allocates and frees for as long as it runs, which would exhaust an arena. */
    bool searches = options.strategy == RG_STRATEGY_AUTO || options.strategy == RG_STRATEGY_OPTIMAL;
    rg_host_allocator host =
        searches ? compiler->step_memory->host : rg_arena_as_host(compiler->step_memory);
    return rg_pack(&host, problem, &options, packing, compiler->error);
}

static rg_status add_heaps(placer *state, rg_memory_kind memory, const rg_packing *packing) {
    rg_compiler *compiler = state->compiler;
    rg_plan_tables *plan = &compiler->plan;
    uint32_t first = plan->heap_count;
    if (!RG_ARENA_RESERVE(compiler->table_memory, state->heaps, state->heap_capacity,
                          first + packing->block_count))
        return RG_OUT_OF_MEMORY(compiler->error);
    uint8_t heap_class = compiler->parts[state->members.entries[0]].heap_class;
    for (uint32_t block = 0; block < packing->block_count; block++)
        state->heaps[plan->heap_count++] =
            (rg_heap){.alignment = 1, .memory_type = memory.type, .heap_class = heap_class};
    for (uint32_t item = 0; item < state->members.count; item++) {
        rg_part *part = &compiler->parts[state->members.entries[item]];
        part->heap = first + packing->blocks[item];
        part->offset = packing->offsets[item];
        rg_heap *heap = &state->heaps[part->heap];
        heap->size = RG_MAX(heap->size, part->offset + part->size);
        heap->alignment = RG_MAX(heap->alignment, part->alignment);
    }
    for (uint32_t heap = first; heap < plan->heap_count; heap++)
        if (!RG_CHECKED_ADD(plan->heap_bytes, state->heaps[heap].size, &plan->heap_bytes) ||
            plan->heap_bytes > (int64_t)1 << 61)
            return RG_FAIL(compiler->error, RG_ERROR_LIMIT, "the heaps take more than 2^61 bytes");
    plan->heaps = state->heaps;
    return RG_OK;
}

static rg_status place_pool(placer *state, uint32_t pool) {
    rg_compiler *compiler = state->compiler;
    rg_arena *memory = compiler->step_memory;
    rg_list members = state->members = rg_list_at(compiler->pools, pool);
    rg_pack_problem problem = {.granularity = compiler->plan.granularity,
                               .max_block_size = compiler->memory_kinds[pool].max_block_size,
                               .describe = describe_member,
                               .user = state};
    rg_packing packing = {.offsets = RG_NEW(memory, int64_t, members.count),
                          .blocks = RG_NEW(memory, uint32_t, members.count),
                          .slots = state->slots ? RG_NEW(memory, uint32_t, members.count) : NULL};
    if (!packing.offsets || !packing.blocks || (state->slots && !packing.slots) ||
        !pose_problem(state, &problem))
        return RG_OUT_OF_MEMORY(compiler->error);
    RG_TRY(pack(state, &problem, &packing));
    for (uint32_t item = 0; state->slots && packing.slots && item < members.count; item++)
        state->slots[members.entries[item]] = compiler->pools.starts[pool] + packing.slots[item];
    compiler->plan.optimal &= packing.optimal;
    compiler->plan.lower_bound = packing.lower_bound;
    return add_heaps(state, compiler->memory_kinds[pool], &packing);
}

static rg_status place_pools(placer *state) {
    rg_compiler *compiler = state->compiler;
    rg_plan_tables *plan = &compiler->plan;
    plan->heap_count = 0;
    plan->heap_bytes = plan->lower_bound = 0;
    plan->optimal = true;
    for (uint32_t pool = 0; pool < compiler->pool_count; pool++) {
        rg_arena_reset(compiler->step_memory);
        RG_TRY(place_pool(state, pool));
    }
    return RG_OK;
}

static rg_status place_whole_objects(placer *state) {
    rg_compiler *compiler = state->compiler;
    uint32_t count = compiler->plan.transient_count;
    state->classes = RG_NEW(compiler->phase_memory, uint32_t, count);
    state->slots = RG_NEW(compiler->phase_memory, uint32_t, count);
    if (!state->classes || !state->slots)
        return RG_OUT_OF_MEMORY(compiler->error);
    bool widened;
    RG_TRY(rg_classify_objects(compiler, state->classes));
    RG_TRY(place_pools(state));
    RG_TRY(rg_share_objects(compiler, state->slots, &widened));
    if (!widened || !compiler->options->profile.measure)
        return RG_OK;
    /* On a device, wider usage can change an image's size or memory type. */
    int64_t unaliased_bytes = compiler->plan.unaliased_bytes;
    RG_TRY(rg_measure_parts(compiler));
    compiler->plan.unaliased_bytes = unaliased_bytes;
    memcpy(state->classes, state->slots, count * sizeof *state->classes);
    RG_TRY(place_pools(state));
    return rg_share_objects(compiler, state->slots, &widened);
}

rg_status rg_place_parts(rg_compiler *compiler) {
    rg_plan_tables *plan = &compiler->plan;
    const rg_compile_options *options = compiler->options;
    placer state = {.compiler = compiler};
    RG_TRY(options->pack.strategy == RG_STRATEGY_POOL && !options->place
               ? place_whole_objects(&state)
               : place_pools(&state));
    uint32_t most = options->profile.max_allocations;
    if (most && plan->heap_count > most)
        return RG_FAIL(compiler->error, RG_ERROR_LIMIT,
                       "the plan needs %u allocations, but the device allows %u; use fewer alias "
                       "groups or a strategy that aliases",
                       plan->heap_count, most);
    if (compiler->pool_count > 1 || state.has_hints || options->place) {
        rg_peak peak;
        RG_TRY(rg_find_peak(compiler, &peak));
        plan->lower_bound = peak.bytes;
        plan->optimal |= plan->heap_bytes == peak.bytes;
    }
    return RG_OK;
}
