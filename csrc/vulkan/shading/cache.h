/* Vulkan objects that passes share, each made once per device. Callers hold `shading->lock`. */
#ifndef RG_SHADING_CACHE_H
#define RG_SHADING_CACHE_H

#include "vulkan/device_state.h"
#include "vulkan/shading/program.h"
#include "vulkan/shading/shader_tools.h"
#include "vulkan/shading/table.h"

struct rg_shading {
    rg_device *device;
    rg_host_allocator host;
    rg_mutex lock;
    rg_arena arena;
    rg_table modules, jobs, set_layouts, layouts, pipelines, samplers;
};

/* The keys below are compared as bytes: none has padding, and unused fields are zero. */
typedef struct rg_layout_key {
    VkDescriptorSetLayout sets[RG_MAX_SETS];
    uint32_t set_count, push_bytes, push_stages, zero;
} rg_layout_key;

typedef struct rg_pipeline_key {
    VkPipelineLayout layout;
    VkShaderModule modules[3];       /* by rg_stage */
    char entries[3][RG_ENTRY_BYTES]; /* empty for "main" */
    uint32_t samples, color_count, color_formats[RG_MAX_COLORS], depth_format;
    /* With input attachments there is a render pass object, which these make compatible. */
    uint32_t input_count, input_formats[RG_MAX_INPUTS], input_samples[RG_MAX_INPUTS];
    uint32_t no_fragments, xor_colors;
    rg_draw_state state;
} rg_pipeline_key;

rg_status rg_cached_module(rg_shading *shading, const uint32_t *words, size_t word_count,
                           VkShaderModule *module, rg_error *error);
rg_status rg_cached_set_layout(rg_shading *shading, const VkDescriptorSetLayoutBinding *bindings,
                               uint32_t count, VkDescriptorSetLayout *layout, rg_error *error);
rg_status rg_cached_layout(rg_shading *shading, const rg_layout_key *key, VkPipelineLayout *layout,
                           rg_error *error);
rg_status rg_cached_sampler(rg_shading *shading, const rg_sampler_state *state, VkSampler *sampler,
                            rg_error *error);

/* Starts the message of a failure with the pass's name. Returns `status`. */
rg_status rg_blame_pass(const rg_pass_context *context, rg_status status, rg_error *error);

/* `render_pass` is null for dynamic rendering. The viewport, the scissor, and the stencil reference
 * and masks are dynamic. */
rg_status rg_cached_pipeline(rg_shading *shading, const rg_pipeline_key *key,
                             VkRenderPass render_pass, VkPipeline *pipeline, rg_error *error);

/* What optimally tiled images of a format can do. */
VkFormatFeatureFlags2 rg_format_features(const rg_device *device, uint32_t format);

static inline bool rg_is_integer_format(const rg_format_info *format) {
    return format->numeric == RG_NUMERIC_UINT || format->numeric == RG_NUMERIC_SINT;
}

#endif
