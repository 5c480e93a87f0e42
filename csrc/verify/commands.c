/* What Vulkan asks of each use and each barrier, whatever comes before or after it. */
#include "verify/checker.h"

enum {
    IMAGE_TRANSFER_SRC = 0x1,
    IMAGE_TRANSFER_DST = 0x2,
    IMAGE_SAMPLED = 0x4,
    IMAGE_STORAGE = 0x8,
    IMAGE_COLOR = 0x10,
    IMAGE_DEPTH = 0x20,
    IMAGE_INPUT = 0x80,
    BUFFER_TRANSFER_SRC = 0x1,
    BUFFER_TRANSFER_DST = 0x2,
    BUFFER_UNIFORM_TEXEL = 0x4,
    BUFFER_UNIFORM = 0x10,
    BUFFER_STORAGE = 0x20,
    BUFFER_INDEX = 0x40,
    BUFFER_VERTEX = 0x80,
    BUFFER_INDIRECT = 0x100
};

/* A use that Vulkan has no way to make comes out with no ports or no usage. */
typedef struct demands {
    uint32_t read_ports, write_ports;
    uint32_t image_usage, buffer_usage;
    uint32_t layouts; /* a bit for each legal layout but GENERAL, which suits every use */
} demands;

static bool has_depth(const rg_resource_desc *desc) {
    return !(rg_format_describe(desc->format)->aspects & RG_ASPECT_COLOR);
}

static uint32_t shader_ports(const rg_use *use, uint32_t pass_kind, uint32_t vertex,
                             uint32_t fragment, uint32_t compute) {
    if (pass_kind != RG_PASS_GRAPHICS)
        return pass_kind == RG_PASS_COMPUTE ? RGV_BIT(compute) : 0;
    return (use->stages & RG_IN_VERTEX ? RGV_BIT(vertex) : 0) |
           (use->stages & RG_IN_FRAGMENT ? RGV_BIT(fragment) : 0);
}

static demands graphics_demands(const rg_use *use, bool depth, uint32_t read_only_layouts) {
    uint32_t attachment_usage = depth ? IMAGE_DEPTH : IMAGE_COLOR;
    uint32_t layouts = RGV_BIT(depth ? RG_LAYOUT_DEPTH_ATTACHMENT : RG_LAYOUT_COLOR_ATTACHMENT);
    switch (use->usage) {
    case RG_AS_COLOR:
        return (demands){RGV_BIT(RGV_COLOR_READ), RGV_BIT(RGV_COLOR_WRITE), depth ? 0 : IMAGE_COLOR,
                         0, layouts};
    case RG_AS_RESOLVE: /* depth, too, is resolved in the colour output stage */
        return (demands){0, RGV_BIT(RGV_COLOR_WRITE), attachment_usage, 0, layouts};
    case RG_AS_DEPTH:
        return (demands){
            RGV_BIT(RGV_EARLY_READ) | RGV_BIT(RGV_LATE_READ),
            RGV_BIT(RGV_EARLY_WRITE) | RGV_BIT(RGV_LATE_WRITE), depth ? IMAGE_DEPTH : 0, 0,
            layouts | (use->access == RG_READ ? RGV_BIT(RG_LAYOUT_DEPTH_READ_ONLY) : 0)};
    case RG_AS_INPUT: /* an executor may fetch it as a texture instead */
        return (demands){RGV_BIT(RGV_INPUT_READ) | RGV_BIT(RGV_FRAGMENT_READ), 0, IMAGE_INPUT, 0,
                         read_only_layouts};
    case RG_AS_VERTEX:
        return (demands){.read_ports = RGV_BIT(RGV_ATTRIBUTE_READ), .buffer_usage = BUFFER_VERTEX};
    default:
        return (demands){.read_ports = RGV_BIT(RGV_INDEX_READ), .buffer_usage = BUFFER_INDEX};
    }
}

static demands demands_of(const rg_use *use, uint32_t kind, const rg_resource_desc *desc) {
    bool depth = desc->kind == RG_TEXTURE && has_depth(desc);
    bool reads = use->access & RG_READ, writes = use->access & RG_WRITE;
    uint32_t read_only_layouts =
        RGV_BIT(RG_LAYOUT_SHADER_READ_ONLY) | (depth ? RGV_BIT(RG_LAYOUT_DEPTH_READ_ONLY) : 0);
    uint32_t shader_reads =
        shader_ports(use, kind, RGV_VERTEX_READ, RGV_FRAGMENT_READ, RGV_COMPUTE_READ);
    switch (use->usage) {
    case RG_AS_SAMPLED:
        return (demands){shader_reads, 0, IMAGE_SAMPLED, BUFFER_UNIFORM_TEXEL, read_only_layouts};
    case RG_AS_STORAGE:
        return (demands){
            shader_reads,
            shader_ports(use, kind, RGV_VERTEX_WRITE, RGV_FRAGMENT_WRITE, RGV_COMPUTE_WRITE),
            IMAGE_STORAGE, BUFFER_STORAGE, 0};
    case RG_AS_UNIFORM:
        return (demands){.read_ports = shader_ports(use, kind, RGV_VERTEX_UNIFORM,
                                                    RGV_FRAGMENT_UNIFORM, RGV_COMPUTE_UNIFORM),
                         .buffer_usage = BUFFER_UNIFORM};
    case RG_AS_INDIRECT:
        return (demands){.read_ports = kind == RG_PASS_TRANSFER ? 0 : RGV_BIT(RGV_INDIRECT_READ),
                         .buffer_usage = BUFFER_INDIRECT};
    case RG_AS_TRANSFER:
        return (demands){
            RGV_BIT(RGV_TRANSFER_READ), RGV_BIT(RGV_TRANSFER_WRITE),
            (reads ? IMAGE_TRANSFER_SRC : 0) | (writes ? IMAGE_TRANSFER_DST : 0),
            (reads ? BUFFER_TRANSFER_SRC : 0) | (writes ? BUFFER_TRANSFER_DST : 0),
            reads && writes ? 0 : RGV_BIT(reads ? RG_LAYOUT_TRANSFER_SRC : RG_LAYOUT_TRANSFER_DST)};
    default:
        return kind == RG_PASS_GRAPHICS ? graphics_demands(use, depth, read_only_layouts)
                                        : (demands){0};
    }
}

/* The usage bits of which an image needs one to be in a layout. */
static uint32_t usage_for_layout(uint32_t layout) {
    switch (layout) {
    case RG_LAYOUT_COLOR_ATTACHMENT:
        return IMAGE_COLOR;
    case RG_LAYOUT_DEPTH_ATTACHMENT:
    case RG_LAYOUT_DEPTH_READ_ONLY:
        return IMAGE_DEPTH;
    case RG_LAYOUT_SHADER_READ_ONLY:
        return IMAGE_SAMPLED | IMAGE_INPUT;
    case RG_LAYOUT_TRANSFER_SRC:
        return IMAGE_TRANSFER_SRC;
    case RG_LAYOUT_TRANSFER_DST:
        return IMAGE_TRANSFER_DST;
    default:
        return 0;
    }
}

/* The application may have given its own images any usage. */
static bool can_be_in(const rgv_checker *checker, uint32_t part, uint32_t layout) {
    const rg_resource_desc *desc = rgv_part_desc(checker, part);
    uint32_t needed = usage_for_layout(layout);
    if (desc->kind == RG_BUFFER)
        return layout == RG_LAYOUT_UNDEFINED;
    if (desc->residence == RG_EXTERNAL)
        return true;
    return layout != RG_LAYOUT_PRESENT && (!needed || (checker->plan->parts[part].usage & needed));
}

static const char *attachment_fault(const rg_use *use, const rg_binding *binding) {
    if ((use->access & RG_READ) && binding->load_op != RG_LOAD)
        return "needs its contents, but the attachment is not loaded";
    if (use->clear != RG_NONE && binding->load_op != RG_LOAD_CLEAR)
        return "asks for a clear, but the load op is not CLEAR";
    if (use->access == RG_READ && binding->store_op != RG_STORE_NONE)
        return "only reads it, but any store op other than NONE is a write";
    return NULL;
}

static rg_status check_binding(rgv_checker *checker, uint32_t index) {
    const rg_use *use = &checker->graph->uses[index];
    const rg_binding *binding = &checker->plan->bindings[index];
    const rg_part *part = &checker->plan->parts[binding->part];
    const rg_resource_desc *desc = &checker->graph->resources[use->resource];
    const rg_pass_desc *pass = &checker->graph->passes[use->pass];
    const char *pass_name = rgv_pass_name(checker, use->pass);
    const char *name = rgv_resource_name(checker, use->resource);
    demands needs = demands_of(use, pass->kind, desc);
    bool reads = use->access & RG_READ, writes = use->access & RG_WRITE;
    uint32_t usage = desc->kind == RG_TEXTURE ? needs.image_usage : needs.buffer_usage;
    if (!usage || (reads && !needs.read_ports) ||
        (writes && (!needs.write_ports || desc->residence == RG_PREVIOUS)))
        return RGV_UNSAFE(checker, "pass '%s' uses '%s' in a way that Vulkan has no command for",
                          pass_name, name);
    if (rgv_is_attachment(use)) {
        const char *fault = attachment_fault(use, binding);
        if (fault)
            return RGV_UNSAFE(checker, "pass '%s' attaches '%s' and %s", pass_name, name, fault);
        reads = binding->load_op == RG_LOAD;
    }
    uint32_t ports = (reads ? needs.read_ports : 0) | (writes ? needs.write_ports : 0);
    checker->ports[index] = ports;
    RGV_EACH(port, ports & ~rgv_ports(binding->stage, binding->access)) {
        return RGV_UNSAFE(checker, "pass '%s' uses '%s' by %s in %s, which its binding leaves out",
                          pass_name, name, rgv_access_name(port),
                          rgv_stage_name(rgv_port_stage(port)));
    }
    if (usage & ~part->usage)
        return RGV_UNSAFE(checker, "pass '%s' needs usage 0x%x of '%s', which has only 0x%x",
                          pass_name, usage, name, part->usage);
    uint32_t layouts = desc->kind == RG_BUFFER ? RGV_BIT(RG_LAYOUT_UNDEFINED)
                                               : needs.layouts | RGV_BIT(RG_LAYOUT_GENERAL);
    if (!(layouts & RGV_BIT(binding->layout)) ||
        !can_be_in(checker, binding->part, binding->layout))
        return RGV_UNSAFE(checker, "pass '%s' uses '%s' in layout %s, which does not suit that use",
                          pass_name, name, rgv_layout_name(binding->layout));
    if (!(part->queues & RGV_BIT(pass->queue)))
        return RGV_UNSAFE(checker, "pass '%s' uses '%s' on the %s queue, which its part leaves out",
                          pass_name, name, rgv_queue_name(pass->queue));
    return RG_OK;
}

static const char *transfer_fault(const rgv_checker *checker, const rg_barrier *barrier) {
    if (barrier->kind != RG_BARRIER_RELEASE && barrier->kind != RG_BARRIER_ACQUIRE)
        return NULL;
    if (checker->plan->parts[barrier->part].flags & RG_PART_CONCURRENT)
        return "transfers ownership of a resource that queues share";
    if (barrier->src_queue == barrier->dst_queue)
        return "transfers ownership from a queue to itself";
    uint32_t own = barrier->kind == RG_BARRIER_RELEASE ? barrier->src_queue : barrier->dst_queue;
    return own == rgv_queue_at(checker, barrier->position)
               ? NULL
               : "is half of an ownership transfer, but on the wrong queue";
}

static const char *barrier_fault(const rgv_checker *checker, const rg_barrier *barrier) {
    uint32_t queue = rgv_queue_at(checker, barrier->position);
    if (rgv_illegal_stages(barrier->src_stage | barrier->dst_stage, queue))
        return "names a stage that its queue does not have";
    if (rgv_illegal_accesses(barrier->src_stage, barrier->src_access))
        return "has a source access that none of its source stages makes";
    if (rgv_illegal_accesses(barrier->dst_stage, barrier->dst_access))
        return "has a destination access that none of its destination stages makes";
    if (!can_be_in(checker, barrier->part, barrier->old_layout) ||
        !can_be_in(checker, barrier->part, barrier->new_layout))
        return "names a layout that the resource's usage does not allow";
    if (rgv_part_desc(checker, barrier->part)->kind == RG_TEXTURE &&
        barrier->new_layout == RG_LAYOUT_UNDEFINED)
        return "has UNDEFINED as its new layout";
    if (barrier->kind == RG_BARRIER_HANDOVER && barrier->old_layout != RG_LAYOUT_UNDEFINED)
        return "is a hand-over, whose old layout must be UNDEFINED";
    return transfer_fault(checker, barrier);
}

rg_status rgv_check_commands(rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    checker->ports = RG_NEW_ZEROED(checker->arena, uint32_t, checker->graph->use_count);
    checker->lives = RG_NEW(checker->arena, rgv_life, plan->part_count);
    if (!checker->ports || !checker->lives)
        return RG_OUT_OF_MEMORY(checker->error);
    for (uint32_t part = 0; part < plan->part_count; part++)
        checker->lives[part] = (rgv_life){.first = RG_NONE};
    for (uint32_t position = 0; position < plan->order_count; position++) {
        uint32_t pass = plan->order[position];
        for (uint32_t use = plan->pass_uses[pass]; use < plan->pass_uses[pass + 1]; use++) {
            RG_TRY(check_binding(checker, use));
            rgv_life *life = &checker->lives[plan->bindings[use].part];
            life->first = RG_MIN(life->first, position);
            life->last = position;
        }
    }
    for (uint32_t row = 0; row < plan->barrier_count; row++) {
        const rg_barrier *barrier = &plan->barriers[row];
        const char *fault = barrier_fault(checker, barrier);
        if (fault)
            return RGV_UNSAFE(checker, "the barrier on '%s' %s pass '%s' %s",
                              rgv_part_name(checker, barrier->part),
                              barrier->after ? "after" : "before",
                              rgv_name_at(checker, barrier->position), fault);
    }
    return RG_OK;
}
