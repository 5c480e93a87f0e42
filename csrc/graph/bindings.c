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

static rg_binding bind(const rg_use *use, uint32_t part, bool is_texture, bool needed) {
    const usage_traits *traits = &traits_by_usage[use->usage];
    rg_binding binding = {.part = part,
                          .stage = traits->stage ? traits->stage : shader_stages[use->stages]};
    if (use->access == RG_READ) {
        binding.access = traits->read_access;
        binding.layout = traits->read_layout;
        binding.store_op = RG_STORE_NONE;
    } else {
        binding.access = traits->write_access;
        binding.layout = traits->write_layout;
        binding.load_op = use->clear != RG_NONE ? RG_LOAD_CLEAR : RG_LOAD_DONT_CARE;
        binding.store_op = needed ? RG_STORE : RG_STORE_DONT_CARE;
    }
    if (use->access == RG_MODIFY) {
        binding.access |= traits->read_access;
        binding.layout = use->usage == RG_AS_TRANSFER ? RG_LAYOUT_GENERAL : binding.layout;
        binding.load_op = RG_LOAD;
    }
    if (!is_texture)
        binding.layout = RG_LAYOUT_UNDEFINED;
    return binding;
}

/* A subresource has one layout during a pass, so reads that want different ones take GENERAL. */
static void reconcile_layouts(rg_compiler *compiler, rg_list uses) {
    const rg_use *declared = compiler->plan.graph.uses;
    for (uint32_t begin = 0, end; begin < uses.count; begin = end) {
        uint32_t pass = declared[uses.entries[begin]].pass, wanted = 0;
        for (end = begin; end < uses.count && declared[uses.entries[end]].pass == pass; end++)
            if (declared[uses.entries[end]].access == RG_READ)
                wanted |= 1u << compiler->bindings[uses.entries[end]].layout;
        for (uint32_t i = begin; rg_has_several(wanted) && i < end; i++)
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
        if (rg_has_several(part->queues))
            part->flags |= RG_PART_CONCURRENT;
    }
}

/* What the uses of one part call for. */
typedef struct needs {
    uint32_t usage, read_layouts;
    uint32_t queues, reading_queues;
} needs;

/* Sampling and read-only depth tests share a layout, and then need no barrier between them. */
static void prefer_depth_layout(rg_compiler *compiler, rg_list uses) {
    for (uint32_t i = 0; i < uses.count; i++)
        if (compiler->bindings[uses.entries[i]].layout == RG_LAYOUT_SHADER_READ_ONLY)
            compiler->bindings[uses.entries[i]].layout = RG_LAYOUT_DEPTH_READ_ONLY;
}

static needs bind_uses(const rg_compiler *compiler, uint32_t part, bool is_texture) {
    const rg_use *declared = compiler->plan.graph.uses;
    const rg_pass_desc *passes = compiler->plan.graph.passes;
    const uint8_t *needed = compiler->needed;
    rg_binding *bindings = compiler->bindings;
    rg_list uses = rg_list_at(compiler->part_uses, part);
    needs found = {0};
    for (uint32_t i = 0; i < uses.count; i++) {
        uint32_t index = uses.entries[i];
        const rg_use *use = &declared[index];
        rg_binding binding = bind(use, part, is_texture, needed[index]);
        uint32_t queue = 1u << passes[use->pass].queue;
        found.usage |= usage_flags(use, is_texture);
        found.queues |= queue;
        if (use->access == RG_READ) {
            found.reading_queues |= queue;
            found.read_layouts |= 1u << binding.layout;
        }
        bindings[index] = binding;
    }
    return found;
}

rg_status rg_bind_uses(rg_compiler *compiler) {
    for (uint32_t index = 0; index < compiler->plan.part_count; index++) {
        rg_part *part = &compiler->parts[index];
        const rg_resource_desc *resource = &compiler->plan.graph.resources[part->resource];
        needs found = bind_uses(compiler, index, resource->kind == RG_TEXTURE);
        if (rg_has_several(found.read_layouts))
            reconcile_layouts(compiler, rg_list_at(compiler->part_uses, index));
        part->usage = found.usage;
        part->queues = (uint8_t)found.queues;
        /* Passing ownership between readers would make them wait for each other. */
        if (rg_has_several(found.reading_queues))
            part->flags |= RG_PART_CONCURRENT;
    }
    finish_lasting_parts(compiler);
    for (uint32_t index = 0; index < compiler->plan.part_count; index++) {
        const rg_part *part = &compiler->parts[index];
        if ((part->usage & IMAGE_DEPTH) &&
            compiler->plan.graph.resources[part->resource].kind == RG_TEXTURE)
            prefer_depth_layout(compiler, rg_list_at(compiler->part_uses, index));
    }
    return RG_OK;
}
