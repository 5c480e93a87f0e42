/* Stand-in steps for colour, depth, resolve and input uses. Every layer of every attachment has a
 * rendering instance to itself, so their sizes, samples and counts need not agree. */
#include "vulkan/shading/clear_value.h"
#include "vulkan/shading/walk.h"

enum { PROXY_SAMPLES = 4, DEPTH_LEVELS = 256, STENCIL_BITS = 8, ALL_CHANNELS = 15, MAX_CLEARS = 4 };

static const rg_plan_tables *tables_of(const rg_walk *walk) {
    return rg_plan_get_tables(rg_executor_get_plan(walk->context->executor));
}

static VkRenderingAttachmentInfo attachment_of(rg_walk *walk, const rg_surface *surface,
                                               uint32_t slice, VkAttachmentLoadOp load,
                                               VkAttachmentStoreOp store) {
    return (VkRenderingAttachmentInfo){
        .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = rg_walk_slice_view(walk, surface, slice, surface->info->aspects),
        .imageLayout = surface->layout,
        .loadOp = load,
        .storeOp = store};
}

/* An executor that can capture stores even what the plan would discard. */
static bool discards(const VkRenderingInfo *planned) {
    bool found = false;
    for (uint32_t i = 0; i < planned->colorAttachmentCount; i++)
        found |= planned->pColorAttachments[i].storeOp == VK_ATTACHMENT_STORE_OP_DONT_CARE;
    const VkRenderingAttachmentInfo *depth = rg_depth_attachment(planned);
    return found || (depth && depth->storeOp == VK_ATTACHMENT_STORE_OP_DONT_CARE);
}

static VkRenderingAttachmentInfo planned_attachment(rg_walk *walk, const rg_surface *surface,
                                                    uint32_t slice) {
    static const VkAttachmentLoadOp loads[] = {
        VK_ATTACHMENT_LOAD_OP_LOAD, VK_ATTACHMENT_LOAD_OP_CLEAR, VK_ATTACHMENT_LOAD_OP_DONT_CARE};
    static const VkAttachmentStoreOp stores[] = {VK_ATTACHMENT_STORE_OP_STORE,
                                                 VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                                 VK_ATTACHMENT_STORE_OP_NONE};
    const rg_bound_use *bound = &walk->context->uses[surface->use];
    VkRenderingAttachmentInfo attachment = attachment_of(
        walk, surface, slice, loads[bound->binding->load_op], stores[bound->binding->store_op]);
    if (bound->binding->store_op == RG_STORE_DONT_CARE && !discards(walk->context->rendering))
        attachment.storeOp = VK_ATTACHMENT_STORE_OP_STORE;
    if (bound->use->clear != RG_NONE)
        attachment.clearValue =
            rg_convert_clear(surface->info, &tables_of(walk)->graph.clears[bound->use->clear]);
    return attachment;
}

static void begin(rg_walk *walk, const rg_surface *surface,
                  const VkRenderingAttachmentInfo *attachment) {
    uint32_t aspects = surface->info->aspects;
    VkRenderingInfo rendering = {.colorAttachmentCount = aspects == RG_ASPECT_COLOR,
                                 .pColorAttachments = attachment,
                                 .pDepthAttachment = aspects & RG_ASPECT_DEPTH ? attachment : NULL,
                                 .pStencilAttachment =
                                     aspects & RG_ASPECT_STENCIL ? attachment : NULL};
    rg_walk_begin(walk, rendering, surface->width, surface->height);
}

static rg_task attachment_task(const rg_surface *surface, rg_job job) {
    bool color = job == RG_JOB_WRITE_COLOR;
    rg_task task =
        rg_surface_task(surface, color ? RG_ASPECT_COLOR : RG_ASPECT_DEPTH, job, RG_STAGE_FRAGMENT);
    task.pipeline.samples = surface->samples;
    task.pipeline.color_count = color;
    *(color ? task.pipeline.color_formats : &task.pipeline.depth_format) = surface->format;
    task.pipeline.state.blends[0].write_mask = color ? ALL_CHANNELS : 0;
    return task;
}

static void cover(rg_walk *walk, rg_task *task, uint32_t instances) {
    rg_walk_bind(walk, task);
    RG_WALK_COMMAND(walk, Draw, 3, instances, 0, 0);
}

static void cover_with_stencil(rg_walk *walk, rg_task *task, uint32_t reference, uint32_t mask) {
    rg_walk_bind(walk, task);
    bool writes = task->pipeline.state.stencil_pass_op != VK_STENCIL_OP_KEEP;
    RG_WALK_COMMAND(walk, SetStencilReference, VK_STENCIL_FACE_FRONT_AND_BACK, reference);
    RG_WALK_COMMAND(walk, SetStencilCompareMask, VK_STENCIL_FACE_FRONT_AND_BACK, mask);
    RG_WALK_COMMAND(walk, SetStencilWriteMask, VK_STENCIL_FACE_FRONT_AND_BACK, writes ? mask : 0);
    RG_WALK_COMMAND(walk, Draw, 3, 1, 0, 0);
}

static void read_input(rg_walk *walk, const rg_surface *surface, uint32_t slice, uint32_t aspect) {
    rg_aid *aid = rg_walk_aid(walk, surface->use);
    if (!aid)
        return;
    rg_task task = rg_surface_task(surface, aspect, RG_JOB_READ_INPUT, RG_STAGE_FRAGMENT);
    task.pipeline.samples = task.pipeline.input_samples[0] = surface->samples;
    task.pipeline.input_count = 1;
    task.pipeline.input_formats[0] = surface->format;
    task.type = VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
    task.image.imageView = rg_walk_slice_view(walk, surface, slice, aspect);
    task.image.imageLayout = surface->layout;
    VkImageView whole = rg_walk_slice_view(walk, surface, slice, surface->info->aspects);
    VkRenderingInfo area = {.renderArea.extent = {surface->width, surface->height}};
    if (rg_walk_prepares(walk) && !aid->subpass.render_pass)
        walk->status = rg_subpass_create(walk->device, &aid->subpass, &task.pipeline, &area,
                                         &surface->layout, walk->error);
    if (rg_walk_records(walk))
        walk->status =
            rg_subpass_begin(walk->context, &aid->subpass, &area, &whole, 1, walk->error);
    task.render_pass = aid->subpass.render_pass;
    cover(walk, &task, 1);
    if (rg_walk_records(walk))
        walk->device->vk.CmdEndRenderPass(walk->context->commands);
}

void rg_walk_input_use(rg_walk *walk, uint32_t use) {
    for (uint32_t mip = 0; mip < walk->context->uses[use].range.mip_count; mip++) {
        rg_surface surface = rg_walk_surface(walk, use, mip);
        /* No descriptor can hold one slice of a volume. */
        if (surface.volume) {
            rg_walk_image_job(walk, &surface, RG_JOB_READ_SAMPLED, RG_STAGE_FRAGMENT);
            continue;
        }
        for (uint32_t slice = 0; slice < surface.slices; slice++) {
            RG_EACH_ASPECT(aspect, surface.info->aspects) {
                read_input(walk, &surface, slice, aspect);
            }
        }
    }
}

static rg_task probe_task(const rg_walk *walk, const rg_surface *surface) {
    rg_task task = attachment_task(surface, RG_JOB_PROBE);
    if (!walk->device->features.sampleRateShading)
        task.shader.shape = RG_SHAPE_LAYERS;
    return task;
}

static void test_depth(rg_walk *walk, const rg_surface *surface, VkCompareOp compare, float depth,
                       uint32_t levels) {
    if (!(surface->info->aspects & RG_ASPECT_DEPTH))
        return;
    rg_task task = probe_task(walk, surface);
    task.pipeline.state.depth_test = true;
    task.pipeline.state.depth_compare = compare;
    task.constants.depth = depth;
    cover(walk, &task, levels);
}

static void test_stencil(rg_walk *walk, const rg_surface *surface, VkCompareOp compare,
                         uint32_t reference, uint32_t mask) {
    if (!(surface->info->aspects & RG_ASPECT_STENCIL))
        return;
    rg_task task = probe_task(walk, surface);
    task.pipeline.state.stencil_test = true;
    task.pipeline.state.stencil_compare = compare;
    cover_with_stencil(walk, &task, reference, mask);
}

/* The tests tell each value that a stand-in writes, and each clear value, from all other values.
 * Large surfaces hold mostly one value, so that few fragments pass. */
static void probe(rg_walk *walk, const rg_surface *surface, const rg_clear *const *clears,
                  uint32_t clear_count) {
    if (rg_surface_is_small(surface)) {
        test_depth(walk, surface, VK_COMPARE_OP_EQUAL, 0, DEPTH_LEVELS + 1);
        for (uint32_t bit = 0; bit < STENCIL_BITS; bit++)
            test_stencil(walk, surface, VK_COMPARE_OP_EQUAL, UINT8_MAX, 1u << bit);
    } else {
        test_depth(walk, surface, VK_COMPARE_OP_NOT_EQUAL, 1, 1);
        test_depth(walk, surface, VK_COMPARE_OP_EQUAL, 0, 1);
        test_stencil(walk, surface, VK_COMPARE_OP_NOT_EQUAL, 0, UINT8_MAX);
        test_stencil(walk, surface, VK_COMPARE_OP_EQUAL, UINT8_MAX, UINT8_MAX);
    }
    test_depth(walk, surface, VK_COMPARE_OP_GREATER, 0.5f, 1);
    for (uint32_t i = 0; i < clear_count; i++) {
        test_depth(walk, surface, VK_COMPARE_OP_EQUAL, (float)clears[i]->value[0], 1);
        test_stencil(walk, surface, VK_COMPARE_OP_EQUAL, (uint32_t)clears[i]->value[1], UINT8_MAX);
    }
}

/* The resource's clear values that the usual tests do not cover. */
static uint32_t unusual_clears(const rg_walk *walk, uint32_t resource,
                               const rg_clear *clears[MAX_CLEARS]) {
    const rg_declaration *graph = &tables_of(walk)->graph;
    uint32_t count = 0;
    for (uint32_t i = 0; graph->clear_count && i < graph->use_count && count < MAX_CLEARS; i++) {
        if (graph->uses[i].resource != resource || graph->uses[i].clear == RG_NONE)
            continue;
        const rg_clear *clear = &graph->clears[graph->uses[i].clear];
        if ((clear->value[0] != 0 && clear->value[0] != 1) || clear->value[1] != 0)
            clears[count++] = clear;
    }
    return count;
}

void rg_walk_probe_depth(rg_walk *walk, uint32_t use) {
    const rg_bound_use *bound = &walk->context->uses[use];
    const rg_clear *clears[MAX_CLEARS];
    uint32_t clear_count = unusual_clears(walk, bound->use->resource, clears);
    for (uint32_t mip = 0; mip < bound->range.mip_count; mip++) {
        rg_surface surface = rg_walk_surface(walk, use, mip);
        for (uint32_t slice = 0; slice < surface.slices; slice++) {
            VkRenderingAttachmentInfo attachment = attachment_of(
                walk, &surface, slice, VK_ATTACHMENT_LOAD_OP_LOAD, VK_ATTACHMENT_STORE_OP_NONE);
            begin(walk, &surface, &attachment);
            probe(walk, &surface, clears, clear_count);
            rg_walk_end(walk);
        }
    }
}

static void draw_depth(rg_walk *walk, const rg_surface *surface) {
    rg_task task = attachment_task(surface, RG_JOB_WRITE_DEPTH);
    rg_draw_state *state = &task.pipeline.state;
    state->depth_test = state->depth_write = (surface->info->aspects & RG_ASPECT_DEPTH) != 0;
    state->depth_compare = state->stencil_compare = VK_COMPARE_OP_ALWAYS;
    if (!(surface->info->aspects & RG_ASPECT_STENCIL)) {
        cover(walk, &task, 1);
        return;
    }
    state->stencil_test = true;
    state->stencil_pass_op = VK_STENCIL_OP_REPLACE;
    cover_with_stencil(walk, &task, 0, UINT8_MAX);
    /* A shader cannot write stencil, but it can choose the fragments that set a bit. */
    state->depth_test = state->depth_write = false;
    for (uint32_t bit = 0; bit < (task.constants.small ? STENCIL_BITS : 1); bit++) {
        task.constants.keep = task.constants.small ? 1u << bit : UINT8_MAX;
        cover_with_stencil(walk, &task, UINT8_MAX, task.constants.keep);
    }
}

static void set_blend(rg_task *task, VkBlendFactor source, VkBlendFactor target, VkBlendOp op) {
    task->pipeline.state.blends[0] =
        (rg_blend){true, source, target, op, source, target, op, ALL_CHANNELS};
}

/* Only blending sees what a colour attachment holds. Each way below maps different old values to
 * different new ones wherever the format and the device allow that. */
static void combine_with_contents(const rg_walk *walk, const rg_surface *surface, rg_task *task) {
    rg_numeric numeric = surface->info->numeric;
    bool small = task->constants.small;
    bool floats = numeric == RG_NUMERIC_SFLOAT || numeric == RG_NUMERIC_UFLOAT;
    if (walk->device->features.logicOp && !floats && numeric != RG_NUMERIC_SRGB) {
        task->pipeline.xor_colors = true;
    } else if (!(rg_format_features(walk->device, surface->format) &
                 VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BLEND_BIT)) {
        task->constants.skip = small ? 8 : 15; /* a few texels are replaced, and the rest kept */
    } else if (floats) {
        /* 3 - x is exact for the values from 1 to 2 that stand-ins write. */
        set_blend(task, VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE, VK_BLEND_OP_SUBTRACT);
        task->constants.low = small ? 2.5f : 3;
        task->constants.span = small ? 1 : 0;
        task->constants.skip = small ? 0 : 8;
    } else {
        /* 1 - x, which loses nothing except in sRGB. */
        set_blend(task, VK_BLEND_FACTOR_ONE_MINUS_DST_COLOR, VK_BLEND_FACTOR_ONE_MINUS_SRC_COLOR,
                  VK_BLEND_OP_ADD);
        task->constants.low = small ? 0.8f : 1;
        task->constants.span = small ? 0.2f : 0;
        task->constants.skip = small ? 0 : numeric == RG_NUMERIC_SRGB ? 15 : 8;
    }
}

static void draw_color(rg_walk *walk, const rg_surface *surface, bool over_contents) {
    rg_task task = attachment_task(surface, RG_JOB_WRITE_COLOR);
    if (over_contents)
        combine_with_contents(walk, surface, &task);
    cover(walk, &task, 1);
}

static void add_resolve(rg_walk *walk, VkRenderingAttachmentInfo *attachment,
                        const rg_surface *target, uint32_t slice) {
    attachment->resolveMode = rg_is_integer_format(target->info) ? VK_RESOLVE_MODE_SAMPLE_ZERO_BIT
                                                                 : VK_RESOLVE_MODE_AVERAGE_BIT;
    attachment->resolveImageView = rg_walk_slice_view(walk, target, slice, RG_ASPECT_COLOR);
    attachment->resolveImageLayout = target->layout;
}

void rg_walk_fill_proxy(rg_walk *walk, const rg_surface *proxy, const rg_surface *resolved,
                        uint32_t slice) {
    VkRenderingAttachmentInfo attachment = attachment_of(
        walk, proxy, 0, VK_ATTACHMENT_LOAD_OP_DONT_CARE, VK_ATTACHMENT_STORE_OP_STORE);
    if (resolved)
        add_resolve(walk, &attachment, resolved, slice);
    begin(walk, proxy, &attachment);
    if (proxy->info->aspects == RG_ASPECT_COLOR)
        draw_color(walk, proxy, false);
    else
        draw_depth(walk, proxy);
    rg_walk_end(walk);
}

static bool is_resolve_side(const rg_bound_use *bound, rg_usage usage, const rg_bound_use *like) {
    return bound->use->usage == usage && bound->desc->format == like->desc->format &&
           (usage == RG_AS_RESOLVE || bound->desc->samples > 1) && bound->desc->depth <= 1 &&
           bound->extent[0] == like->extent[0] && bound->extent[1] == like->extent[1] &&
           bound->range.mip_count == 1 && bound->range.layer_count == like->range.layer_count;
}

/* Among uses of one format and size, the nth resolve goes with the nth multisampled attachment. */
static uint32_t resolve_partner(const rg_pass_context *context, uint32_t use) {
    const rg_bound_use *own = &context->uses[use];
    rg_usage own_side = own->use->usage;
    rg_usage other_side = own_side == RG_AS_RESOLVE ? RG_AS_COLOR : RG_AS_RESOLVE;
    if (own_side == RG_AS_DEPTH || !is_resolve_side(own, own_side, own))
        return RG_NONE;
    uint32_t rank = 0;
    for (uint32_t i = 0; i < use; i++)
        rank += is_resolve_side(&context->uses[i], own_side, own);
    for (uint32_t i = 0; i < context->use_count; i++)
        if (is_resolve_side(&context->uses[i], other_side, own) && rank-- == 0)
            return i;
    return RG_NONE;
}

static const rg_scope color_access = {VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT,
                                      VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT |
                                          VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT};

static void resolve_from_proxy(rg_walk *walk, const rg_surface *target) {
    rg_surface proxy =
        rg_walk_proxy(walk, target->use, PROXY_SAMPLES, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    proxy.width = target->width;
    proxy.height = target->height;
    for (uint32_t slice = 0; slice < target->slices; slice++) {
        rg_walk_image_barrier(walk, &proxy, VK_IMAGE_LAYOUT_UNDEFINED, color_access, color_access);
        rg_walk_fill_proxy(walk, &proxy, target, slice);
    }
}

/* The resolve of an attachment that is only read would not depend on the pass's other inputs. */
static void stir_resolved(rg_walk *walk, const rg_surface *target) {
    rg_walk_image_barrier(walk, target, target->layout, color_access, color_access);
    for (uint32_t slice = 0; slice < target->slices; slice++) {
        VkRenderingAttachmentInfo attachment = attachment_of(
            walk, target, slice, VK_ATTACHMENT_LOAD_OP_LOAD, VK_ATTACHMENT_STORE_OP_STORE);
        begin(walk, target, &attachment);
        draw_color(walk, target, true);
        rg_walk_end(walk);
    }
}

static void render_surface(rg_walk *walk, const rg_surface *surface, uint32_t partner) {
    const rg_bound_use *bound = &walk->context->uses[surface->use];
    const rg_use *use = bound->use;
    bool cleared = use->clear != RG_NONE;
    bool draws = use->access != RG_READ && (!cleared || walk->has_inputs);
    rg_surface resolved = partner == RG_NONE ? *surface : rg_walk_surface(walk, partner, 0);
    if (use->usage == RG_AS_DEPTH && use->access == RG_MODIFY) {
        rg_scope tests = {bound->binding->stage, 0};
        rg_walk_image_barrier(walk, surface, surface->layout, tests, tests);
    }
    for (uint32_t slice = 0; slice < surface->slices; slice++) {
        VkRenderingAttachmentInfo attachment = planned_attachment(walk, surface, slice);
        if (partner != RG_NONE)
            add_resolve(walk, &attachment, &resolved, slice);
        begin(walk, surface, &attachment);
        if (draws && use->usage == RG_AS_DEPTH)
            draw_depth(walk, surface);
        else if (draws)
            draw_color(walk, surface, cleared || use->access == RG_MODIFY);
        rg_walk_end(walk);
    }
    if (partner != RG_NONE && use->access == RG_READ)
        stir_resolved(walk, &resolved);
}

void rg_walk_write_attachment(rg_walk *walk, uint32_t use) {
    const rg_bound_use *bound = &walk->context->uses[use];
    uint32_t partner = resolve_partner(walk->context, use);
    for (uint32_t mip = 0; mip < bound->range.mip_count; mip++) {
        rg_surface surface = rg_walk_surface(walk, use, mip);
        if (bound->use->usage != RG_AS_RESOLVE)
            render_surface(walk, &surface, partner);
        else if (partner == RG_NONE)
            resolve_from_proxy(walk, &surface);
    }
}
