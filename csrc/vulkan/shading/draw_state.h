/* The fixed-function state of a draw. Enumerations are Vulkan's. No struct here has padding, since
 * their bytes are the keys of caches. */
#ifndef RG_VULKAN_SHADING_DRAW_STATE_H
#define RG_VULKAN_SHADING_DRAW_STATE_H

#include "rendergraph/base.h"

#define RG_MAX_COLORS 8
#define RG_MAX_ATTRIBUTES 16

/* The layout of VkPipelineColorBlendAttachmentState. */
typedef struct rg_blend {
    uint32_t enable;
    uint32_t source_color, target_color, color_op;
    uint32_t source_alpha, target_alpha, alpha_op;
    uint32_t write_mask;
} rg_blend;

/* The layout of VkVertexInputBindingDescription. */
typedef struct rg_vertex_stream {
    uint32_t binding, stride, per_instance;
} rg_vertex_stream;

/* The layout of VkVertexInputAttributeDescription. */
typedef struct rg_attribute {
    uint32_t location, binding, format, offset;
} rg_attribute;

typedef struct rg_draw_state {
    uint32_t topology, polygon_mode, cull_mode, front_face;
    uint32_t depth_test, depth_write, depth_compare;
    float depth_bias, depth_slope_bias;
    uint32_t stencil_test, stencil_compare, stencil_pass_op;
    uint32_t stream_count, attribute_count;
    rg_vertex_stream streams[RG_MAX_ATTRIBUTES];
    rg_attribute attributes[RG_MAX_ATTRIBUTES];
    rg_blend blends[RG_MAX_COLORS];
} rg_draw_state;

/* Without `compare`, `compare_op` is ignored. */
typedef struct rg_sampler_state {
    uint32_t filter, mipmap_mode, address_mode, border_color, compare, compare_op;
    float anisotropy;
} rg_sampler_state;

#endif
