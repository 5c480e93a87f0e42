/* Questions about a declaration that the builder and the compiler both ask. */
#ifndef RG_GRAPH_DECLARATION_H
#define RG_GRAPH_DECLARATION_H

#include "rendergraph/graph.h"

#include <string.h>

static inline const char *rg_resource_name(const rg_declaration *graph, uint32_t resource) {
    return graph->names + graph->resource_names[resource];
}

static inline const char *rg_pass_name(const rg_declaration *graph, uint32_t pass) {
    return graph->names + graph->pass_names[pass];
}

static inline const char *rg_kind_word(const rg_resource_desc *resource) {
    return resource->kind == RG_BUFFER ? "buffer" : "texture";
}

extern const rg_format_info rg_formats[];

/* Of a texture whose format is known to be valid. */
static inline const rg_format_info *rg_format_of(const rg_resource_desc *texture) {
    return &rg_formats[texture->format - 1];
}

static inline bool rg_has_depth_or_stencil(const rg_resource_desc *resource) {
    return resource->kind == RG_TEXTURE && rg_format_of(resource)->aspects != RG_ASPECT_COLOR;
}

static inline rg_range rg_whole_range(const rg_resource_desc *resource) {
    return (rg_range){0, (uint16_t)resource->mips, 0, (uint16_t)resource->layers};
}

static inline bool rg_ranges_equal(rg_range a, rg_range b) {
    return memcmp(&a, &b, sizeof a) == 0;
}

static inline uint32_t rg_mip_extent(uint32_t extent, uint32_t mip) {
    return extent >> mip ? extent >> mip : 1;
}

/* The bytes of all texels in a range of a texture. False if they overflow. */
bool rg_texel_bytes(const rg_resource_desc *texture, rg_range range, int64_t *bytes);

/* Fills in defaults, and rejects what no device could create. */
rg_status rg_complete_resource(const rg_declaration *graph, const char *name,
                               rg_resource_desc *resource, rg_error *error);

/* Fills in all of `use` but its pass, resource and clear, and rejects what cannot be done. */
rg_status rg_complete_use(const rg_declaration *graph, const rg_use_desc *desc, rg_use *use,
                          rg_error *error);

/* Starts an error as "pass 'a' reads 'b'", for the caller to go on with. */
void rg_error_at_use(rg_error *error, rg_status status, const rg_declaration *graph,
                     const rg_use *use);

/* The error for two uses of one subresource in one pass, of which one or both change it. */
rg_status rg_fail_double_use(const rg_declaration *graph, const rg_use *use, rg_error *error);

#endif
