/* The images that a walk works on, and their views. */
#include "base/host.h"
#include "vulkan/shading/walk.h"

/* Below this many texels, a bit or so in each could not show every change of the digest. */
enum { SMALL_TEXELS = 1024 };

rg_surface rg_walk_surface(const rg_walk *walk, uint32_t use, uint32_t mip) {
    const rg_bound_use *bound = &walk->context->uses[use];
    bool volume = bound->desc->depth > 1;
    return (rg_surface){.use = use,
                        .image = bound->image,
                        .layout = bound->layout,
                        .format = bound->desc->format,
                        .samples = RG_MAX(bound->desc->samples, 1),
                        .info = rg_format_describe(bound->desc->format),
                        .range = {(uint16_t)(bound->range.first_mip + mip), 1,
                                  bound->range.first_layer, bound->range.layer_count},
                        .width = RG_MAX(bound->extent[0] >> mip, 1),
                        .height = RG_MAX(bound->extent[1] >> mip, 1),
                        .slices =
                            volume ? RG_MAX(bound->extent[2] >> mip, 1) : bound->range.layer_count,
                        .volume = volume};
}

rg_aid *rg_walk_aid(rg_walk *walk, uint32_t use) {
    rg_stand_in *stand_in = walk->stand_in;
    if (!stand_in->aids && walk->status == RG_OK) {
        stand_in->aids =
            rg_host_zeroed(&walk->device->host, walk->context->use_count, sizeof(rg_aid));
        if (stand_in->aids)
            stand_in->aid_count = walk->context->use_count;
        else
            walk->status = RG_OUT_OF_MEMORY(walk->error);
    }
    return stand_in->aids ? &stand_in->aids[use] : NULL;
}

static rg_status create_proxy(rg_walk *walk, const rg_surface *like, VkImageUsageFlags usage,
                              rg_aid *aid) {
    rg_device *device = walk->device;
    VkImageFormatProperties limits = {0};
    VkResult result = device->vk.GetPhysicalDeviceImageFormatProperties(
        device->handles.physical_device, (VkFormat)like->format, VK_IMAGE_TYPE_2D,
        VK_IMAGE_TILING_OPTIMAL, usage, 0, &limits);
    rg_walk_require(walk, result == VK_SUCCESS && (limits.sampleCounts & like->samples),
                    "multisampled attachments of that format");
    RG_TRY(walk->status);
    VkImageCreateInfo image = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               .imageType = VK_IMAGE_TYPE_2D,
                               .format = (VkFormat)like->format,
                               .extent = {like->width, like->height, 1},
                               .mipLevels = 1,
                               .arrayLayers = 1,
                               .samples = (VkSampleCountFlagBits)like->samples,
                               .usage = usage};
    RG_TRY(rg_allocator_create_image(device->allocator, &image,
                                     &(rg_allocation_desc){.name = "stand-in"}, &aid->proxy,
                                     walk->error));
    VkImageViewCreateInfo view = {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                  .image = aid->proxy.image,
                                  .viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY,
                                  .format = image.format,
                                  .subresourceRange = {like->info->aspects, 0, 1, 0, 1}};
    RG_TRY(
        RG_VK(device, walk->error, CreateImageView, device->handle, &view, NULL, &aid->views[0]));
    RG_EACH_ASPECT(aspect, like->info->aspects) {
        view.subresourceRange.aspectMask = aspect;
        RG_TRY(RG_VK(device, walk->error, CreateImageView, device->handle, &view, NULL,
                     &aid->views[aspect]));
    }
    return RG_OK;
}

rg_surface rg_walk_proxy(rg_walk *walk, uint32_t use, uint32_t samples, VkImageUsageFlags usage) {
    rg_surface surface = rg_walk_surface(walk, use, 0);
    surface.samples = samples;
    surface.range = (rg_range){0, 1, 0, 1};
    surface.slices = 1;
    surface.volume = false;
    rg_aid *aid = rg_walk_aid(walk, use);
    if (aid && rg_walk_prepares(walk) && !aid->proxy.image)
        walk->status = create_proxy(walk, &surface, usage, aid);
    surface.proxy = aid;
    surface.image = aid ? aid->proxy.image : VK_NULL_HANDLE;
    return surface;
}

static VkImageView view_of(rg_walk *walk, const rg_surface *surface, VkImageViewType type,
                           uint32_t aspects, rg_range range) {
    VkImageView view = VK_NULL_HANDLE;
    if (walk->status == RG_OK)
        walk->status =
            rg_pass_view(walk->context, surface->use, type, aspects, &range, &view, walk->error);
    return view;
}

VkImageView rg_walk_shader_view(rg_walk *walk, const rg_surface *surface, uint32_t aspect) {
    if (surface->proxy)
        return surface->proxy->views[aspect];
    return view_of(walk, surface,
                   surface->volume ? VK_IMAGE_VIEW_TYPE_3D : VK_IMAGE_VIEW_TYPE_2D_ARRAY, aspect,
                   surface->range);
}

VkImageView rg_walk_slice_view(rg_walk *walk, const rg_surface *surface, uint32_t slice,
                               uint32_t aspects) {
    if (surface->proxy)
        return surface->proxy->views[0];
    rg_range range = {surface->range.first_mip, 1, (uint16_t)(surface->range.first_layer + slice),
                      1};
    return view_of(walk, surface, VK_IMAGE_VIEW_TYPE_2D, aspects, range);
}

bool rg_surface_is_small(const rg_surface *surface) {
    return (uint64_t)surface->width * surface->height < SMALL_TEXELS;
}

static uint32_t low_bits(uint32_t count) {
    return count >= 32 ? UINT32_MAX : (1u << count) - 1;
}

rg_task rg_surface_task(const rg_surface *surface, uint32_t aspect, rg_job job, rg_stage stage) {
    const rg_format_info *info = surface->info;
    bool is_signed = info->numeric == RG_NUMERIC_SINT;
    bool integer = aspect == RG_ASPECT_STENCIL || rg_is_integer_format(info);
    rg_task task = {.shader = {.job = job, .stage = stage}};
    task.constants = (rg_job_constants){.width = surface->width,
                                        .height = surface->height,
                                        .samples = surface->samples,
                                        .small = rg_surface_is_small(surface),
                                        .span = 1};
    if (job != RG_JOB_PROBE && job != RG_JOB_WRITE_DEPTH)
        task.shader.texel = !integer ? RG_TEXEL_FLOAT : is_signed ? RG_TEXEL_SINT : RG_TEXEL_UINT;
    if (job != RG_JOB_WRITE_COLOR && job != RG_JOB_WRITE_DEPTH)
        task.shader.shape = surface->samples > 1 ? RG_SHAPE_SAMPLES : RG_SHAPE_LAYERS;
    if (job < RG_JOB_WRITE_IMAGE) {
        /* Only the first component of depth or stencil is defined. */
        task.constants.keep = aspect == RG_ASPECT_COLOR ? UINT32_MAX : 0;
    } else if (aspect == RG_ASPECT_COLOR) {
        /* Packed integer channels have at least 8 bits, and their alpha at least 2. */
        task.constants.keep = low_bits((info->channel_bits ? info->channel_bits : 8) - is_signed);
        task.constants.keep_alpha =
            low_bits((info->channel_bits ? info->channel_bits : 2) - is_signed);
        task.constants.low =
            info->numeric == RG_NUMERIC_SFLOAT || info->numeric == RG_NUMERIC_UFLOAT ? 1 : 0;
    }
    return task;
}
