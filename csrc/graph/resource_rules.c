/* What makes a resource valid. */
#include "graph/declaration.h"

#include "base/checked.h"
#include "base/error.h"

#include <inttypes.h>
#include <math.h>

enum {
    SPLIT_FLAGS = RG_RESOURCE_SPLIT_SUBRESOURCES | RG_RESOURCE_SPLIT_LIFETIME,
    PLACEMENT_FLAGS = RG_RESOURCE_NEVER_ALIAS | RG_RESOURCE_PINNED,
    LAYOUT_FLAGS = RG_RESOURCE_INITIAL_LAYOUT | RG_RESOURCE_FINAL_LAYOUT,
    MAX_SAMPLES = 64
};

#define INVALID(...) RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, __VA_ARGS__)

bool rg_texel_bytes(const rg_resource_desc *texture, rg_range range, int64_t *bytes) {
    const rg_format_info *format = rg_format_of(texture);
    int64_t blocks = 0;
    for (uint32_t mip = range.first_mip; mip < (uint32_t)range.first_mip + range.mip_count; mip++) {
        uint32_t width = rg_mip_extent(texture->width, mip);
        uint32_t height = rg_mip_extent(texture->height, mip);
        if (format->block_width > 1) {
            width = (width + format->block_width - 1) / format->block_width;
            height = (height + format->block_height - 1) / format->block_height;
        }
        blocks += (int64_t)width * height * rg_mip_extent(texture->depth, mip);
    }
    return RG_CHECKED_MUL(
        blocks, (int64_t)format->block_bytes * range.layer_count * texture->samples, bytes);
}

static rg_status apply_scale(const rg_declaration *graph, rg_resource_desc *texture,
                             rg_error *error) {
    if (!(texture->scale > 0 && texture->scale <= RG_MAX_EXTENT))
        return INVALID("its scale is %g; give one above 0", (double)texture->scale);
    if (!graph->output_width)
        return INVALID("it has a scale, but the graph has no output size; resize the graph first");
    /* The margin keeps 0.7f, which is just under 0.7, from losing a texel. */
    double scale = (double)texture->scale * (1 + 1e-6);
    texture->width = (uint32_t)fmin(fmax(graph->output_width * scale, 1), UINT32_MAX);
    texture->height = (uint32_t)fmin(fmax(graph->output_height * scale, 1), UINT32_MAX);
    return RG_OK;
}

static rg_status check_shape(const rg_resource_desc *texture, const rg_format_info *format,
                             rg_error *error) {
    uint32_t longest = RG_MAX(RG_MAX(texture->width, texture->height), texture->depth);
    if (!texture->width || !texture->height)
        return INVALID("its size is %ux%u; each side must be at least 1", texture->width,
                       texture->height);
    if (longest > RG_MAX_EXTENT)
        return RG_FAIL(error, RG_ERROR_LIMIT, "a side of %u is past the limit of %d; shrink it",
                       longest, RG_MAX_EXTENT);
    if (texture->layers > RG_MAX_LAYERS)
        return RG_FAIL(error, RG_ERROR_LIMIT, "%u layers are past the limit of %d; use fewer",
                       texture->layers, RG_MAX_LAYERS);
    uint32_t full_chain = 32 - (uint32_t)__builtin_clz(longest);
    if (texture->mips > full_chain)
        return INVALID("%u mips are too many for %ux%u; use at most %u", texture->mips,
                       texture->width, texture->height, full_chain);
    if (!rg_is_power_of_two(texture->samples) || texture->samples > MAX_SAMPLES)
        return INVALID("it has %u samples; use 1, 2, 4, 8, 16, 32 or 64", texture->samples);
    if (texture->samples > 1 &&
        (texture->mips > 1 || texture->depth > 1 || format->block_width > 1))
        return INVALID("a multisampled texture is 2D, uncompressed and has one mip; resolve it "
                       "into another texture");
    if (texture->depth > 1 && texture->layers > 1)
        return INVALID("a 3D texture has no layers; set either depth or layers to 1");
    if (texture->depth > 1 && format->aspects != RG_ASPECT_COLOR)
        return RG_FAIL(error, RG_ERROR_FORMAT, "a 3D texture cannot be %s; use layers, not depth",
                       format->name);
    return RG_OK;
}

static rg_status complete_texture(const rg_declaration *graph, rg_resource_desc *texture,
                                  rg_error *error) {
    const rg_format_info *format = rg_format_describe(texture->format);
    if (!format)
        return RG_FAIL(error, RG_ERROR_FORMAT, "format %u is unknown; use a core VkFormat",
                       texture->format);
    if (texture->size)
        return INVALID("only buffers have a size in bytes; give its width and height");
    if (texture->heap_class != RG_HEAP_DEVICE)
        return INVALID("the host cannot map a texture; copy it to or from a buffer of that heap");
    if (texture->scale != 0)
        RG_TRY(apply_scale(graph, texture, error));
    RG_TRY(check_shape(texture, format, error));
    int64_t bytes;
    if (!rg_texel_bytes(texture, rg_whole_range(texture), &bytes) || bytes > RG_MAX_RESOURCE_BYTES)
        return RG_FAIL(error, RG_ERROR_LIMIT, "it takes more than the limit of 1 TiB; shrink it");
    return RG_OK;
}

static rg_status check_buffer(const rg_resource_desc *buffer, rg_error *error) {
    if (buffer->format || buffer->width || buffer->height || buffer->scale != 0 ||
        (buffer->depth | buffer->mips | buffer->layers | buffer->samples) != 1)
        return INVALID("a buffer has no format or extent; give only its size in bytes");
    if (!buffer->size)
        return INVALID("its size is 0; it must be at least 1 byte");
    if (buffer->size > RG_MAX_RESOURCE_BYTES)
        return RG_FAIL(error, RG_ERROR_LIMIT,
                       "%" PRIu64 " bytes are past the limit of 1 TiB; shrink it", buffer->size);
    return RG_OK;
}

static bool layout_suits(const rg_resource_desc *texture, uint32_t layout) {
    switch (layout) {
    case RG_LAYOUT_COLOR_ATTACHMENT:
    case RG_LAYOUT_PRESENT:
        return !rg_has_depth_or_stencil(texture);
    case RG_LAYOUT_DEPTH_ATTACHMENT:
    case RG_LAYOUT_DEPTH_READ_ONLY:
        return rg_has_depth_or_stencil(texture);
    default:
        return layout <= RG_LAYOUT_TRANSFER_DST;
    }
}

static rg_status check_layouts(const rg_resource_desc *resource, rg_error *error) {
    if (resource->kind != RG_TEXTURE || resource->residence != RG_EXTERNAL)
        return INVALID("only an external texture has an initial or final layout; leave them out");
    bool has_initial = resource->flags & RG_RESOURCE_INITIAL_LAYOUT;
    bool has_final = resource->flags & RG_RESOURCE_FINAL_LAYOUT;
    if ((!has_initial && resource->initial_layout) || (!has_final && resource->final_layout))
        return INVALID("a layout is given without its RG_RESOURCE_*_LAYOUT flag; set the flag");
    if (has_final && resource->final_layout == RG_LAYOUT_UNDEFINED)
        return INVALID("its final layout cannot be undefined; name another or leave it out");
    if (!layout_suits(resource, resource->initial_layout) ||
        !layout_suits(resource, resource->final_layout))
        return INVALID("its initial or final layout does not suit %s; choose another",
                       rg_format_of(resource)->name);
    return RG_OK;
}

static rg_status check_hints(const rg_resource_desc *resource, rg_error *error) {
    if (resource->residence != RG_TRANSIENT &&
        ((resource->flags & (SPLIT_FLAGS | RG_RESOURCE_PINNED)) || resource->alias_group))
        return INVALID("only a transient is placed in a heap; leave out its offset, alias group "
                       "and splitting");
    if ((resource->flags & SPLIT_FLAGS) && (resource->flags & PLACEMENT_FLAGS))
        return INVALID("it cannot be split and also pinned or never aliased; choose one");
    if (resource->offset && !(resource->flags & RG_RESOURCE_PINNED))
        return INVALID("an offset is given without RG_RESOURCE_PINNED; set the flag");
    if (resource->offset > RG_MAX_RESOURCE_BYTES)
        return RG_FAIL(error, RG_ERROR_LIMIT, "its offset is past the limit of 1 TiB; lower it");
    if ((resource->flags & LAYOUT_FLAGS) || resource->initial_layout || resource->final_layout)
        return check_layouts(resource, error);
    return RG_OK;
}

static rg_status complete(const rg_declaration *graph, rg_resource_desc *resource,
                          rg_error *error) {
    if (resource->kind > RG_BUFFER || resource->residence > RG_PREVIOUS ||
        resource->heap_class >= RG_HEAP_LAZY ||
        (resource->flags & ~(SPLIT_FLAGS | PLACEMENT_FLAGS | LAYOUT_FLAGS)))
        return INVALID("its kind, residence, heap class or flags cannot be declared");
    resource->depth = RG_MAX(resource->depth, 1);
    resource->mips = RG_MAX(resource->mips, 1);
    resource->layers = RG_MAX(resource->layers, 1);
    resource->samples = RG_MAX(resource->samples, 1);
    RG_TRY(resource->kind == RG_BUFFER ? check_buffer(resource, error)
                                       : complete_texture(graph, resource, error));
    return check_hints(resource, error);
}

rg_status rg_complete_resource(const rg_declaration *graph, const char *name,
                               rg_resource_desc *resource, rg_error *error) {
    rg_status status = complete(graph, resource, error);
    if (status != RG_OK)
        rg_error_prefix(error, "%s '%s': ", rg_kind_word(resource), name);
    return status;
}
