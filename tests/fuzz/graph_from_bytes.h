/* Turns a fuzzer's bytes into a graph and compile options. Most of them compile. */
#ifndef RG_TESTS_GRAPH_FROM_BYTES_H
#define RG_TESTS_GRAPH_FROM_BYTES_H

#include "rendergraph/verify.h"

#include <stdio.h>
#include <stdlib.h>

enum { MAX_RESOURCES = 24, MAX_PASSES = 24, MAX_MIPS = 4, MAX_LAYERS = 4 };

typedef struct bytes {
    const uint8_t *next;
    size_t left;
} bytes;

/* Zero once the bytes run out, which is always the plainest choice. */
static uint32_t pick(bytes *input, uint32_t choices) {
    if (!input->left || !choices)
        return 0;
    input->left--;
    return *input->next++ % choices;
}

static bool one_in(bytes *input, uint32_t choices) {
    return pick(input, choices) == choices - 1;
}

static void require(bool condition, const char *message) {
    if (!condition) {
        fprintf(stderr, "%s\n", message);
        abort();
    }
}

static void pick_texture(bytes *input, rg_resource_desc *desc) {
    static const uint32_t formats[] = {37, 97, 100, 37, 126, 130, 124, 131};
    static const uint32_t layouts[] = {0, 1, 2, 3, 4, 5, 6, 7, RG_LAYOUT_PRESENT};
    desc->format = formats[pick(input, 8)];
    desc->width = 64u << pick(input, 3);
    desc->height = 96;
    desc->mips = one_in(input, 2) ? 1 + pick(input, MAX_MIPS) : 1;
    desc->layers = one_in(input, 3) ? 1 + pick(input, MAX_LAYERS) : 1;
    desc->samples = desc->mips == 1 && one_in(input, 8) ? 4 : 1;
    if (desc->residence == RG_EXTERNAL && one_in(input, 2)) {
        desc->flags |= RG_RESOURCE_INITIAL_LAYOUT;
        desc->initial_layout = layouts[pick(input, 9)];
    }
    if (desc->residence == RG_EXTERNAL && one_in(input, 2)) {
        desc->flags |= RG_RESOURCE_FINAL_LAYOUT;
        desc->final_layout = layouts[1 + pick(input, 8)];
    }
}

static rg_resource_desc pick_resource(bytes *input) {
    static const uint8_t hints[] = {RG_RESOURCE_NEVER_ALIAS, RG_RESOURCE_PINNED,
                                    RG_RESOURCE_SPLIT_SUBRESOURCES, RG_RESOURCE_SPLIT_LIFETIME,
                                    RG_RESOURCE_SPLIT_SUBRESOURCES | RG_RESOURCE_SPLIT_LIFETIME};
    rg_resource_desc desc = {.kind = one_in(input, 3) ? RG_BUFFER : RG_TEXTURE};
    if (one_in(input, 4)) {
        desc.residence = (uint8_t)(RG_EXTERNAL + pick(input, 3));
    } else if (one_in(input, 4)) {
        desc.flags = hints[pick(input, sizeof hints)];
        desc.offset = desc.flags == RG_RESOURCE_PINNED ? 65536u * pick(input, 8) : 0;
    } else if (one_in(input, 8)) {
        desc.alias_group = 1 + pick(input, 2);
    }
    if (desc.kind == RG_TEXTURE) {
        pick_texture(input, &desc);
    } else {
        desc.size = 1 + 700u * pick(input, 256);
        desc.heap_class = (uint8_t)(one_in(input, 3) ? RG_HEAP_UPLOAD + pick(input, 2) : 0);
    }
    return desc;
}

/* Subresources are bits: MAX_LAYERS for each mip. */
static uint32_t pick_range(bytes *input, const rg_resource_desc *desc, rg_range *range) {
    *range = (rg_range){0, (uint16_t)desc->mips, 0, (uint16_t)desc->layers};
    if (one_in(input, 2)) {
        range->first_mip = (uint16_t)pick(input, desc->mips);
        range->mip_count = (uint16_t)(1 + pick(input, desc->mips - range->first_mip));
        range->first_layer = (uint16_t)pick(input, desc->layers);
        range->layer_count = (uint16_t)(1 + pick(input, desc->layers - range->first_layer));
    }
    uint32_t cells = 0;
    for (uint32_t mip = range->first_mip; mip < range->first_mip + range->mip_count; mip++)
        cells |= ((1u << range->layer_count) - 1) << (mip * MAX_LAYERS + range->first_layer);
    return cells;
}

static void add_uses(bytes *input, rg_graph *graph, rg_pass pass, uint32_t *written) {
    static const rg_clear clear = {{1, 0, 0, 1}};
    const rg_declaration *declared = rg_graph_declaration(graph);
    uint32_t read_here[2 * MAX_RESOURCES] = {0}, changed_here[2 * MAX_RESOURCES] = {0};
    for (uint32_t uses = 1 + pick(input, 5); uses && declared->resource_count; uses--) {
        uint32_t reach = one_in(input, 3) ? declared->resource_count : 4;
        uint32_t index =
            declared->resource_count - 1 - pick(input, reach) % declared->resource_count;
        const rg_resource_desc *desc = &declared->resources[index];
        rg_use_desc use = {.access = (uint8_t)(one_in(input, 2) ? RG_READ : 1 + pick(input, 3))};
        uint32_t cells = pick_range(input, desc, &use.range);
        bool filled = desc->heap_class == RG_HEAP_UPLOAD ||
                      (desc->residence != RG_TRANSIENT && desc->residence != RG_HISTORY);
        bool careless = one_in(input, 64);
        if (!filled && (cells & ~written[index]) && !careless)
            use.access = RG_WRITE;
        uint32_t clashes = changed_here[index] | (use.access == RG_READ ? 0 : read_here[index]);
        if ((cells & clashes) && !careless)
            continue;
        use.usage = (uint8_t)pick(input, RG_AS_TRANSFER + 1);
        use.stages = (uint8_t)(one_in(input, 4) ? 1 + pick(input, 3) : 0);
        use.clear = use.access == RG_WRITE && one_in(input, 4) ? &clear : NULL;
        rg_resource resource = {index, pass.owner};
        rg_use_desc natural = {.access = use.access, .range = use.range};
        if (rg_graph_add_use(graph, pass, resource, &use, NULL) != RG_OK &&
            rg_graph_add_use(graph, pass, resource, &natural, NULL) != RG_OK)
            continue;
        (use.access == RG_READ ? read_here : changed_here)[index] |= cells;
        written[index] |= changed_here[index];
    }
}

static rg_graph *pick_graph(bytes *input) {
    rg_graph *graph = NULL;
    require(rg_graph_create(NULL, &graph, NULL) == RG_OK, "no graph");
    uint32_t written[2 * MAX_RESOURCES] = {0}, resources = 0;
    uint32_t passes = 1 + pick(input, MAX_PASSES);
    bool queues = one_in(input, 2);
    char name[16];
    rg_pass pass = {0};
    for (uint32_t index = 0; index < passes; index++) {
        for (uint32_t count = pick(input, 2) + !index; count && resources < MAX_RESOURCES;
             count--) {
            rg_resource_desc desc = pick_resource(input);
            rg_resource resource;
            snprintf(name, sizeof name, "r%u", resources++);
            rg_graph_add_resource(graph, name, &desc, &resource, NULL); /* may be refused */
        }
        rg_pass_desc desc = {.kind = (uint8_t)(pick(input, 5) / 2)};
        desc.queue = (uint8_t)(queues ? pick(input, desc.kind + 1u) : 0);
        desc.side_effect = one_in(input, 3);
        snprintf(name, sizeof name, "p%u", index);
        require(rg_graph_add_pass(graph, name, &desc, &pass, NULL) == RG_OK, "no pass");
        add_uses(input, graph, pass, written);
    }
    for (uint32_t afters = pick(input, 3); afters; afters--) {
        rg_pass later = {pick(input, passes), pass.owner};
        rg_graph_add_after(graph, later, (rg_pass){pick(input, passes), pass.owner}, NULL);
    }
    return graph;
}

/* A device with small alignments, two memory types, and a few dedicated allocations. */
static rg_status measure_tightly(void *user, const rg_resource_desc *resource, const rg_part *part,
                                 rg_requirements *requirements, rg_error *error) {
    (void)user, (void)error;
    requirements->alignment = resource->kind == RG_BUFFER ? 16 : 256;
    requirements->size += resource->kind == RG_BUFFER ? 0 : 256 * (resource->format % 5);
    requirements->memory_type = part->heap_class * 2u + (resource->format == 124);
    requirements->dedicated = resource->format == 100 && resource->width == 64;
    requirements->lazy = part->heap_class == RG_HEAP_LAZY;
    return RG_OK;
}

static rg_compile_options pick_options(bytes *input) {
    rg_compile_options options = {.pack = {.work_limit = 2000, .threads = 1}};
    options.pack.strategy = (rg_strategy)pick(input, RG_STRATEGY_OPTIMAL + 1);
    options.schedule = one_in(input, 3) ? RG_SCHEDULE_MEMORY : RG_SCHEDULE_DECLARED;
    options.budget = one_in(input, 8) ? 65536 * (int64_t)pick(input, 64) : 0;
    options.resource_flags =
        (uint8_t)(one_in(input, 4) ? RG_RESOURCE_SPLIT_SUBRESOURCES * pick(input, 4) : 0);
    if (one_in(input, 2)) {
        options.profile.measure = measure_tightly;
        options.profile.granularity = (int64_t)1 << pick(input, 18);
        options.profile.has_lazy_memory = one_in(input, 2);
    }
    return options;
}

#endif
