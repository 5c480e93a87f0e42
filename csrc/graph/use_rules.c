/* What makes a use valid. */
#include "graph/declaration.h"

#include "base/error.h"

#include <math.h>

enum {
    GRAPHICS = 1 << RG_PASS_GRAPHICS,
    SHADERS = GRAPHICS | 1 << RG_PASS_COMPUTE,
    ANY_PASS = SHADERS | 1 << RG_PASS_TRANSFER,
    TEXTURES = 1 << RG_TEXTURE,
    BUFFERS = 1 << RG_BUFFER,
    READS = 1 << RG_READ,
    WRITES = 1 << RG_WRITE,
    ANY_ACCESS = READS | WRITES | 1 << RG_MODIFY
};

static const struct {
    const char *word;
    uint8_t passes, resources, accesses;
} usages[] = {
    [RG_AS_COLOR] = {"color", GRAPHICS, TEXTURES, ANY_ACCESS},
    [RG_AS_DEPTH] = {"depth", GRAPHICS, TEXTURES, ANY_ACCESS},
    [RG_AS_RESOLVE] = {"resolve", GRAPHICS, TEXTURES, WRITES},
    [RG_AS_INPUT] = {"input", GRAPHICS, TEXTURES, READS},
    [RG_AS_SAMPLED] = {"sampled", SHADERS, TEXTURES, READS},
    [RG_AS_STORAGE] = {"storage", SHADERS, TEXTURES | BUFFERS, ANY_ACCESS},
    [RG_AS_UNIFORM] = {"uniform", SHADERS, BUFFERS, READS},
    [RG_AS_VERTEX] = {"vertex", GRAPHICS, BUFFERS, READS},
    [RG_AS_INDEX] = {"index", GRAPHICS, BUFFERS, READS},
    [RG_AS_INDIRECT] = {"indirect", SHADERS, BUFFERS, READS},
    [RG_AS_TRANSFER] = {"transfer", ANY_PASS, TEXTURES | BUFFERS, ANY_ACCESS},
};

#define REJECT(status, ...)                                                                        \
    (rg_error_at_use(error, (status), graph, use), rg_error_append(error, __VA_ARGS__), (status))

void rg_error_at_use(rg_error *error, rg_status status, const rg_declaration *graph,
                     const rg_use *use) {
    static const char *const verbs[] = {"uses", "reads", "writes", "modifies"};
    rg_error_set(error, status, "pass '%s' %s '%s'", rg_pass_name(graph, use->pass),
                 verbs[use->access], rg_resource_name(graph, use->resource));
}

rg_status rg_fail_double_use(const rg_declaration *graph, const rg_use *use, rg_error *error) {
    return REJECT(RG_ERROR_INVALID_USE,
                  " and has another use of the same data, and one of the two changes it; declare "
                  "a single modify, or use separate mips, layers or resources");
}

static rg_usage natural_usage(rg_pass_kind pass, const rg_resource_desc *resource, uint8_t access) {
    if (pass == RG_PASS_TRANSFER)
        return RG_AS_TRANSFER;
    if (resource->kind == RG_BUFFER)
        return RG_AS_STORAGE;
    if (access == RG_READ)
        return RG_AS_SAMPLED;
    if (pass == RG_PASS_COMPUTE)
        return RG_AS_STORAGE;
    return rg_has_depth_or_stencil(resource) ? RG_AS_DEPTH : RG_AS_COLOR;
}

static rg_status check_usage(const rg_declaration *graph, const rg_use *use, rg_error *error) {
    const rg_resource_desc *resource = &graph->resources[use->resource];
    const char *word = usages[use->usage].word;
    if (!(usages[use->usage].resources >> resource->kind & 1))
        return REJECT(RG_ERROR_INVALID_USE, " as %s, which a %s cannot be; use it as storage", word,
                      rg_kind_word(resource));
    if (!(usages[use->usage].passes >> graph->passes[use->pass].kind & 1))
        return REJECT(RG_ERROR_INVALID_USE, " as %s, which needs a %s pass; change either", word,
                      usages[use->usage].passes == GRAPHICS ? "graphics" : "graphics or compute");
    if (!(usages[use->usage].accesses >> use->access & 1))
        return REJECT(RG_ERROR_INVALID_USE, " as %s, which can only be %s; change either", word,
                      use->usage == RG_AS_RESOLVE ? "written" : "read");
    if (resource->residence == RG_PREVIOUS && use->access != RG_READ)
        return REJECT(RG_ERROR_INVALID_USE,
                      ", but last frame's contents can only be read; write '%s' instead",
                      rg_resource_name(graph, use->resource - 1));
    return RG_OK;
}

static rg_status check_format(const rg_declaration *graph, const rg_use *use, rg_error *error) {
    const rg_resource_desc *texture = &graph->resources[use->resource];
    const rg_format_info *format = rg_format_of(texture);
    const char *word = usages[use->usage].word;
    if (format->aspects != RG_ASPECT_COLOR &&
        (use->usage == RG_AS_COLOR || use->usage == RG_AS_RESOLVE || use->usage == RG_AS_STORAGE))
        return REJECT(RG_ERROR_FORMAT,
                      " as %s, but %s is a depth or stencil format; use it as depth in a graphics "
                      "pass, or give it a colour format",
                      word, format->name);
    if (format->aspects == RG_ASPECT_COLOR && use->usage == RG_AS_DEPTH)
        return REJECT(RG_ERROR_FORMAT,
                      " as depth, but %s is a colour format; give it one such as D32_SFLOAT",
                      format->name);
    if (format->block_width > 1 && use->usage != RG_AS_TRANSFER)
        return REJECT(RG_ERROR_FORMAT,
                      " as %s, but %s is compressed; it can only be sampled or transferred", word,
                      format->name);
    if (use->usage == RG_AS_RESOLVE && texture->samples > 1)
        return REJECT(RG_ERROR_INVALID_USE,
                      " as resolve, but it has %u samples; resolve into a texture with one",
                      texture->samples);
    return RG_OK;
}

static bool complete_span(uint16_t first, uint16_t *count, uint32_t total) {
    if (first >= total || *count > total - first)
        return false;
    if (!*count)
        *count = (uint16_t)(total - first);
    return true;
}

static rg_status complete_range(const rg_declaration *graph, rg_use *use, rg_error *error) {
    const rg_resource_desc *resource = &graph->resources[use->resource];
    rg_range *range = &use->range;
    if (!complete_span(range->first_mip, &range->mip_count, resource->mips))
        return REJECT(RG_ERROR_INVALID_USE, " at mips [%u, %u], but it has %u; give [first, count]",
                      range->first_mip, range->mip_count, resource->mips);
    if (!complete_span(range->first_layer, &range->layer_count, resource->layers))
        return REJECT(RG_ERROR_INVALID_USE,
                      " at layers [%u, %u], but it has %u; give [first, count]", range->first_layer,
                      range->layer_count, resource->layers);
    return RG_OK;
}

static rg_status complete_stages(const rg_declaration *graph, rg_use *use, rg_error *error) {
    bool applies =
        graph->passes[use->pass].kind == RG_PASS_GRAPHICS &&
        (use->usage == RG_AS_SAMPLED || use->usage == RG_AS_STORAGE || use->usage == RG_AS_UNIFORM);
    if (use->stages && !applies)
        return REJECT(RG_ERROR_INVALID_USE,
                      " in given shader stages, which only sampled, storage and uniform uses of a "
                      "graphics pass have; leave them out");
    if (applies && !use->stages)
        use->stages = RG_IN_FRAGMENT | (use->usage == RG_AS_UNIFORM ? RG_IN_VERTEX : 0);
    return RG_OK;
}

static rg_status check_clear(const rg_declaration *graph, const rg_use *use, const rg_clear *clear,
                             rg_error *error) {
    if (use->access != RG_WRITE || (use->usage != RG_AS_COLOR && use->usage != RG_AS_DEPTH))
        return REJECT(RG_ERROR_INVALID_USE, " with a clear value, which only a write as color or "
                                            "depth has; leave it out");
    const double *value = clear->value;
    if (!isfinite(value[0]) || !isfinite(value[1]) || !isfinite(value[2]) || !isfinite(value[3]))
        return REJECT(RG_ERROR_INVALID_USE, " with a clear value that is not finite; give numbers");
    if (use->usage == RG_AS_DEPTH &&
        (value[0] < 0 || value[0] > 1 || value[1] < 0 || value[1] > 255))
        return REJECT(RG_ERROR_INVALID_USE,
                      " cleared to depth %g and stencil %g; keep them within 0 to 1 and 0 to 255",
                      value[0], value[1]);
    return RG_OK;
}

/* Kept out of line, so that the common case below needs no stack frame. */
__attribute__((noinline)) static rg_status complete_any_use(const rg_declaration *graph,
                                                            const rg_use_desc *desc, rg_use *use,
                                                            rg_error *error) {
    use->access = 0;
    if (desc->access < RG_READ || desc->access > RG_MODIFY || desc->usage > RG_AS_TRANSFER ||
        desc->stages > (RG_IN_VERTEX | RG_IN_FRAGMENT))
        return REJECT(RG_ERROR_INVALID_ARGUMENT, " with an unknown access, usage or shader stage");
    const rg_resource_desc *resource = &graph->resources[use->resource];
    use->access = desc->access;
    use->usage = desc->usage ? desc->usage
                             : natural_usage(graph->passes[use->pass].kind, resource, desc->access);
    use->stages = desc->stages;
    use->range = desc->range;
    RG_TRY(check_usage(graph, use, error));
    if (resource->kind == RG_TEXTURE && use->usage != RG_AS_SAMPLED)
        RG_TRY(check_format(graph, use, error));
    RG_TRY(complete_range(graph, use, error));
    RG_TRY(complete_stages(graph, use, error));
    return desc->clear ? check_clear(graph, use, desc->clear, error) : RG_OK;
}

rg_status rg_complete_use(const rg_declaration *graph, const rg_use_desc *desc, rg_use *use,
                          rg_error *error) {
    /* Most uses are natural reads of a whole resource, and those are always valid. */
    const rg_resource_desc *resource = &graph->resources[use->resource];
    uint8_t kind = graph->passes[use->pass].kind;
    uint8_t usage = natural_usage(kind, resource, RG_READ);
    if (desc->access != RG_READ || (desc->usage && desc->usage != usage) || desc->stages ||
        desc->clear || !rg_ranges_equal(desc->range, (rg_range){0}))
        return complete_any_use(graph, desc, use, error);
    use->range = rg_whole_range(resource);
    use->access = RG_READ;
    use->usage = usage;
    use->stages = kind == RG_PASS_GRAPHICS ? RG_IN_FRAGMENT : 0;
    return RG_OK;
}
