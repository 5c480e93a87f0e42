/* Gives each kept use its stages, access, layout and load and store ops, and each part the usage
 * flags and sharing that its uses call for. */
#include "graph/compiler.h"
#include "graph/vulkan_flags.h"

typedef struct usage_traits {
    uint32_t stage; /* 0: the shader stages of the use */
    uint32_t read_access, write_access;
    uint32_t image_usage, buffer_usage;
    uint8_t read_layout, write_layout;
} usage_traits;

static const usage_traits traits_by_usage[] = {
    [RG_AS_COLOR] = {STAGE_COLOR_OUTPUT, ACCESS_COLOR_READ, ACCESS_COLOR_WRITE, IMAGE_COLOR, 0,
                     RG_LAYOUT_COLOR_ATTACHMENT, RG_LAYOUT_COLOR_ATTACHMENT},
    /* Even a pass that starts from a clear reads depth, to test against it. */
    [RG_AS_DEPTH] = {STAGE_FRAGMENT_TESTS, ACCESS_DEPTH_READ,
                     ACCESS_DEPTH_READ | ACCESS_DEPTH_WRITE, IMAGE_DEPTH, 0,
                     RG_LAYOUT_SHADER_READ_ONLY, RG_LAYOUT_DEPTH_ATTACHMENT},
    [RG_AS_RESOLVE] = {STAGE_COLOR_OUTPUT, 0, ACCESS_COLOR_WRITE, IMAGE_COLOR, 0, 0,
                       RG_LAYOUT_COLOR_ATTACHMENT},
    /* Dynamic rendering has no input attachments in Vulkan 1.3, so one may be sampled instead. */
    [RG_AS_INPUT] = {STAGE_FRAGMENT_SHADER, ACCESS_INPUT_READ | ACCESS_SHADER_READ, 0,
                     IMAGE_INPUT | IMAGE_SAMPLED, 0, RG_LAYOUT_SHADER_READ_ONLY, 0},
    [RG_AS_SAMPLED] = {0, ACCESS_SHADER_READ, 0, IMAGE_SAMPLED, 0, RG_LAYOUT_SHADER_READ_ONLY, 0},
    [RG_AS_STORAGE] = {0, ACCESS_SHADER_READ, ACCESS_SHADER_WRITE, IMAGE_STORAGE, BUFFER_STORAGE,
                       RG_LAYOUT_GENERAL, RG_LAYOUT_GENERAL},
    [RG_AS_UNIFORM] = {0, ACCESS_UNIFORM_READ, 0, 0, BUFFER_UNIFORM, 0, 0},
    [RG_AS_VERTEX] = {STAGE_VERTEX_INPUT, ACCESS_VERTEX_READ, 0, 0, BUFFER_VERTEX, 0, 0},
    [RG_AS_INDEX] = {STAGE_VERTEX_INPUT, ACCESS_INDEX_READ, 0, 0, BUFFER_INDEX, 0, 0},
    [RG_AS_INDIRECT] = {STAGE_DRAW_INDIRECT, ACCESS_INDIRECT_READ, 0, 0, BUFFER_INDIRECT, 0, 0},
    [RG_AS_TRANSFER] = {STAGE_TRANSFER, ACCESS_TRANSFER_READ, ACCESS_TRANSFER_WRITE, 0, 0,
                        RG_LAYOUT_TRANSFER_SRC, RG_LAYOUT_TRANSFER_DST},
};

/* By rg_use.stages, which is 0 in a compute pass. */
static const uint32_t shader_stages[] = {STAGE_COMPUTE_SHADER, STAGE_VERTEX_SHADER,
                                         STAGE_FRAGMENT_SHADER,
                                         STAGE_VERTEX_SHADER | STAGE_FRAGMENT_SHADER};

static uint8_t layout_of(const rg_use *use) {
    if (use->usage == RG_AS_TRANSFER && use->access == RG_MODIFY)
        return RG_LAYOUT_GENERAL;
    const usage_traits *traits = &traits_by_usage[use->usage];
    return use->access == RG_READ ? traits->read_layout : traits->write_layout;
}

static uint32_t usage_flags(const rg_use *use, bool is_texture) {
    if (use->usage == RG_AS_TRANSFER)
        return (use->access & RG_READ ? USAGE_TRANSFER_SRC : 0) |
               (use->access & RG_WRITE ? USAGE_TRANSFER_DST : 0);
    const usage_traits *traits = &traits_by_usage[use->usage];
    return is_texture ? traits->image_usage : traits->buffer_usage;
}

static uint32_t usage_for_layout(uint32_t layout) {
    static const uint32_t flags[] = {[RG_LAYOUT_COLOR_ATTACHMENT] = IMAGE_COLOR,
                                     [RG_LAYOUT_DEPTH_ATTACHMENT] = IMAGE_DEPTH,
                                     [RG_LAYOUT_DEPTH_READ_ONLY] = IMAGE_DEPTH,
                                     [RG_LAYOUT_SHADER_READ_ONLY] = IMAGE_SAMPLED,
                                     [RG_LAYOUT_TRANSFER_SRC] = USAGE_TRANSFER_SRC,
                                     [RG_LAYOUT_TRANSFER_DST] = USAGE_TRANSFER_DST};
    return layout < RG_COUNT_OF(flags) ? flags[layout] : 0;
}

static void bind(const rg_use *use, bool is_texture, bool needed, rg_binding *binding) {
    const usage_traits *traits = &traits_by_usage[use->usage];
    bool reads = use->access & RG_READ, writes = use->access & RG_WRITE;
    binding->stage = traits->stage ? traits->stage : shader_stages[use->stages];
    binding->access = (reads ? traits->read_access : 0) | (writes ? traits->write_access : 0);
    binding->layout = is_texture ? layout_of(use) : RG_LAYOUT_UNDEFINED;
    binding->load_op = reads ? RG_LOAD : use->clear != RG_NONE ? RG_LOAD_CLEAR : RG_LOAD_DONT_CARE;
    binding->store_op = !writes ? RG_STORE_NONE : needed ? RG_STORE : RG_STORE_DONT_CARE;
}

/* A subresource has one layout during a pass, so reads that want different ones take GENERAL. */
static void reconcile_layouts(rg_compiler *compiler, rg_list uses) {
    const rg_use *declared = compiler->plan.graph.uses;
    for (uint32_t begin = 0, end; begin < uses.count; begin = end) {
        uint32_t pass = declared[uses.entries[begin]].pass, wanted = 0;
        for (end = begin; end < uses.count && declared[uses.entries[end]].pass == pass; end++)
            if (declared[uses.entries[end]].access == RG_READ)
                wanted |= 1u << compiler->bindings[uses.entries[end]].layout;
        for (uint32_t i = begin; (wanted & (wanted - 1)) && i < end; i++)
            if (declared[uses.entries[i]].access == RG_READ)
                compiler->bindings[uses.entries[i]].layout = RG_LAYOUT_GENERAL;
    }
}

static void unite_twins(rg_part *history, rg_part *previous) {
    history->usage = previous->usage = history->usage | previous->usage;
    history->queues = previous->queues = history->queues | previous->queues;
}

static void finish_lasting_parts(rg_compiler *compiler) {
    for (uint32_t index = compiler->plan.transient_count; index < compiler->plan.part_count;
         index++) {
        rg_part *part = &compiler->parts[index];
        const rg_resource_desc *resource = &compiler->plan.graph.resources[part->resource];
        if (resource->residence == RG_HISTORY)
            unite_twins(part, part + 1);
        part->usage |=
            usage_for_layout(resource->initial_layout) | usage_for_layout(resource->final_layout);
        /* Ownership is not followed from frame to frame. */
        if (part->queues & (part->queues - 1))
            part->flags |= RG_PART_CONCURRENT;
    }
}

/* Sampling and read-only depth tests then share a layout, and need no barrier between them. */
static void prefer_depth_layout(rg_compiler *compiler) {
    for (uint32_t use = 0; use < compiler->plan.graph.use_count; use++) {
        rg_binding *binding = &compiler->bindings[use];
        if (binding->layout == RG_LAYOUT_SHADER_READ_ONLY &&
            (compiler->parts[binding->part].usage & IMAGE_DEPTH))
            binding->layout = RG_LAYOUT_DEPTH_READ_ONLY;
    }
}

rg_status rg_bind_uses(rg_compiler *compiler) {
    const rg_declaration *graph = &compiler->plan.graph;
    uint8_t *reading_queues =
        RG_NEW_ZEROED(compiler->step_memory, uint8_t, compiler->plan.part_count);
    if (!reading_queues)
        return RG_OUT_OF_MEMORY(compiler->error);
    uint32_t image_usage = 0;
    bool has_unusual_reads = false;
    for (uint32_t index = 0; index < graph->use_count; index++) {
        rg_binding *binding = &compiler->bindings[index];
        if (binding->part == RG_NONE)
            continue;
        const rg_use *use = &graph->uses[index];
        rg_part *part = &compiler->parts[binding->part];
        bool is_texture = graph->resources[use->resource].kind == RG_TEXTURE;
        uint8_t queue = (uint8_t)(1 << graph->passes[use->pass].queue);
        bind(use, is_texture, compiler->needed[index], binding);
        part->usage |= usage_flags(use, is_texture);
        part->queues |= queue;
        image_usage |= is_texture ? part->usage : 0;
        has_unusual_reads |=
            is_texture && use->access == RG_READ && binding->layout != RG_LAYOUT_SHADER_READ_ONLY;
        /* Passing ownership between readers would make them wait for each other. */
        if (use->access == RG_READ && (reading_queues[binding->part] |= queue) != queue)
            part->flags |= RG_PART_CONCURRENT;
    }
    finish_lasting_parts(compiler);
    if (has_unusual_reads)
        for (uint32_t resource = 0; resource < graph->resource_count; resource++)
            reconcile_layouts(compiler, rg_list_at(compiler->resource_uses, resource));
    if (image_usage & IMAGE_DEPTH)
        prefer_depth_layout(compiler);
    return RG_OK;
}
