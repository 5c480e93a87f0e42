/* Stand-in steps for transfer uses: copies to and from a staging buffer, which compute shaders hash
 * and fill. A queue without compute only copies, so there an output holds the start of the inputs.
 */
#include "vulkan/shading/walk.h"

enum { BUFFER_PIECE = 1 << 24 };

static const rg_scope copying = {VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT,
                                 VK_ACCESS_2_TRANSFER_READ_BIT | VK_ACCESS_2_TRANSFER_WRITE_BIT};
static const rg_scope computing = {VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT,
                                   VK_ACCESS_2_SHADER_READ_BIT | VK_ACCESS_2_SHADER_WRITE_BIT};

static bool can_compute(const rg_walk *walk) {
    return (walk->context->queue_flags & VK_QUEUE_COMPUTE_BIT) != 0;
}

static VkBuffer staging_of(const rg_walk *walk) {
    return walk->stand_in->staging ? walk->stand_in->staging->memory.buffer : VK_NULL_HANDLE;
}

/* Waits for whatever last used the staging buffer, in this pass or an earlier one. */
static void claim_staging(rg_walk *walk, rg_scope next) {
    rg_scope any = copying;
    if (can_compute(walk))
        any = (rg_scope){copying.stages | computing.stages, copying.access | computing.access};
    rg_walk_buffer_barrier(walk, staging_of(walk), any, next);
}

void rg_walk_seed_staging(rg_walk *walk) {
    if (can_compute(walk) || !walk->stand_in->staging)
        return;
    claim_staging(walk, copying);
    /* No NaN in a float of any width. */
    RG_WALK_COMMAND(walk, FillBuffer, staging_of(walk), 0, walk->stand_in->staging_bytes,
                    walk->salt & 0x3BDF3BDFu);
}

static void run_on_staging(rg_walk *walk, rg_job job, rg_job_constants constants, uint64_t bytes) {
    if (rg_walk_prepares(walk))
        walk->stand_in->staging_bytes =
            RG_MAX(walk->stand_in->staging_bytes, (uint64_t)rg_align_up((int64_t)bytes, 16));
    if (!can_compute(walk))
        return;
    claim_staging(walk, computing);
    rg_task task = {.shader = {.job = job, .stage = RG_STAGE_COMPUTE}, .constants = constants};
    rg_walk_buffer_job(walk, &task, staging_of(walk), bytes);
}

static void transfer_buffer(rg_walk *walk, const rg_bound_use *bound, bool writing) {
    const rg_job_constants all_bits = {.keep = UINT32_MAX};
    if (writing && bound->use->access == RG_MODIFY)
        rg_walk_buffer_barrier(walk, bound->buffer, (rg_scope){copying.stages, 0},
                               (rg_scope){copying.stages, 0});
    for (uint64_t offset = 0; offset < bound->desc->size; offset += BUFFER_PIECE) {
        uint64_t bytes = RG_MIN(bound->desc->size - offset, BUFFER_PIECE);
        if (writing)
            run_on_staging(walk, RG_JOB_WRITE_BUFFER, all_bits, bytes);
        claim_staging(walk, copying);
        VkBufferCopy region = {writing ? 0 : offset, writing ? offset : 0, bytes};
        RG_WALK_COMMAND(walk, CopyBuffer, writing ? staging_of(walk) : bound->buffer,
                        writing ? bound->buffer : staging_of(walk), 1, &region);
        if (!writing)
            run_on_staging(walk, RG_JOB_READ_BUFFER, all_bits, bytes);
    }
}

static rg_words depth_words(uint32_t format) {
    if (format == VK_FORMAT_D16_UNORM || format == VK_FORMAT_D16_UNORM_S8_UINT)
        return RG_WORDS_DEPTH_16;
    return rg_format_describe(format)->numeric == RG_NUMERIC_SFLOAT ? RG_WORDS_DEPTH_FLOAT
                                                                    : RG_WORDS_DEPTH_24;
}

/* Words whose texels lie in the ranges that stand-ins' shaders write. */
static rg_job_constants words_for(const rg_surface *surface, uint32_t aspect) {
    const rg_format_info *info = surface->info;
    rg_job_constants constants = {.keep = UINT32_MAX, .small = rg_surface_is_small(surface)};
    if (aspect != RG_ASPECT_COLOR) {
        constants.words =
            aspect == RG_ASPECT_STENCIL ? RG_WORDS_STENCIL : depth_words(surface->format);
    } else if (surface->format == VK_FORMAT_B10G11R11_UFLOAT_PACK32) {
        constants.keep = 0x07C1F83Fu;
        constants.set = 0x781E03C0u;
    } else if (info->numeric == RG_NUMERIC_SFLOAT && info->channel_bits) {
        constants.keep = info->channel_bits == 16 ? 0x03FF03FFu : 0x007FFFFFu;
        constants.set = info->channel_bits == 16 ? 0x3C003C00u : 0x3F800000u;
    } else if (info->numeric == RG_NUMERIC_SNORM && info->block_width == 1) {
        constants.keep = 0x7F7F7F7Fu;
    }
    return constants;
}

static uint64_t aspect_bytes(const rg_surface *surface, uint32_t aspect) {
    const rg_format_info *info = surface->info;
    uint64_t block = aspect == RG_ASPECT_COLOR                           ? info->block_bytes
                     : aspect == RG_ASPECT_STENCIL                       ? 1
                     : depth_words(surface->format) == RG_WORDS_DEPTH_16 ? 2
                                                                         : 4;
    return block * ((surface->width + info->block_width - 1) / info->block_width) *
           ((surface->height + info->block_height - 1) / info->block_height) * surface->slices;
}

static void transfer_aspect(rg_walk *walk, const rg_surface *surface, uint32_t aspect,
                            bool writing) {
    const rg_range *range = &surface->range;
    VkBufferImageCopy region = {
        .imageSubresource = {aspect, range->first_mip, range->first_layer, range->layer_count},
        .imageExtent = {surface->width, surface->height, surface->volume ? surface->slices : 1}};
    uint64_t bytes = aspect_bytes(surface, aspect);
    rg_job_constants words = words_for(surface, aspect);
    if (writing) {
        run_on_staging(walk, RG_JOB_WRITE_BUFFER, words, bytes);
        claim_staging(walk, copying);
        /* Writing one aspect may rewrite the other. */
        if (aspect == RG_ASPECT_STENCIL && (surface->info->aspects & RG_ASPECT_DEPTH)) {
            rg_scope written = {copying.stages, VK_ACCESS_2_TRANSFER_WRITE_BIT};
            rg_walk_image_barrier(walk, surface, surface->layout, written, written);
        }
        RG_WALK_COMMAND(walk, CopyBufferToImage, staging_of(walk), surface->image, surface->layout,
                        1, &region);
        return;
    }
    claim_staging(walk, copying);
    RG_WALK_COMMAND(walk, CopyImageToBuffer, surface->image, surface->layout, staging_of(walk), 1,
                    &region);
    /* The top byte of copied 24-bit depth is undefined. */
    uint32_t defined = words.words == RG_WORDS_DEPTH_24 ? 0xFFFFFFu : UINT32_MAX;
    run_on_staging(walk, RG_JOB_READ_BUFFER, (rg_job_constants){.keep = defined}, bytes);
}

static void copy_layer(rg_walk *walk, const rg_surface *from, uint32_t from_layer,
                       const rg_surface *to, uint32_t to_layer) {
    uint32_t aspects = from->info->aspects;
    VkImageCopy region = {.srcSubresource = {aspects, 0, from->range.first_layer + from_layer, 1},
                          .dstSubresource = {aspects, 0, to->range.first_layer + to_layer, 1},
                          .extent = {from->width, from->height, 1}};
    RG_WALK_COMMAND(walk, CopyImage, from->image, from->layout, to->image, to->layout, 1, &region);
}

/* A multisampled image can be copied only to another, so its layers go through a proxy. */
static void transfer_samples(rg_walk *walk, const rg_surface *surface, bool writing) {
    bool color = surface->info->aspects == RG_ASPECT_COLOR;
    rg_scope drawing = {color ? VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT
                              : VK_PIPELINE_STAGE_2_EARLY_FRAGMENT_TESTS_BIT |
                                    VK_PIPELINE_STAGE_2_LATE_FRAGMENT_TESTS_BIT,
                        VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT};
    rg_scope earlier = {copying.stages | computing.stages, VK_ACCESS_2_MEMORY_WRITE_BIT};
    rg_surface proxy =
        rg_walk_proxy(walk, surface->use, surface->samples,
                      VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                          VK_IMAGE_USAGE_SAMPLED_BIT |
                          (color ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
                                 : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT));
    proxy.layout = VK_IMAGE_LAYOUT_GENERAL;
    for (uint32_t layer = 0; layer < surface->slices; layer++) {
        rg_walk_image_barrier(walk, &proxy, VK_IMAGE_LAYOUT_UNDEFINED, earlier,
                              writing ? drawing : copying);
        if (writing) {
            rg_walk_fill_proxy(walk, &proxy, NULL, 0);
            rg_walk_image_barrier(walk, &proxy, proxy.layout, drawing, copying);
            copy_layer(walk, &proxy, 0, surface, layer);
        } else {
            copy_layer(walk, surface, layer, &proxy, 0);
            rg_walk_image_barrier(walk, &proxy, proxy.layout, copying, computing);
            rg_walk_image_job(walk, &proxy, RG_JOB_READ_SAMPLED, RG_STAGE_COMPUTE);
        }
    }
}

void rg_walk_transfer_use(rg_walk *walk, uint32_t use, bool writing) {
    const rg_bound_use *bound = &walk->context->uses[use];
    if (bound->desc->kind == RG_BUFFER) {
        transfer_buffer(walk, bound, writing);
        return;
    }
    for (uint32_t mip = 0; mip < bound->range.mip_count; mip++) {
        rg_surface surface = rg_walk_surface(walk, use, mip);
        if (writing && bound->use->access == RG_MODIFY) {
            rg_scope read = {copying.stages, 0};
            rg_walk_image_barrier(walk, &surface, surface.layout, read, read);
        }
        if (surface.samples > 1) {
            transfer_samples(walk, &surface, writing);
            continue;
        }
        RG_EACH_ASPECT(aspect, surface.info->aspects) {
            transfer_aspect(walk, &surface, aspect, writing);
        }
    }
}
