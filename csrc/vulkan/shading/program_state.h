/* What a program keeps between frames. */
#ifndef RG_SHADING_PROGRAM_STATE_H
#define RG_SHADING_PROGRAM_STATE_H

#include "vulkan/shading/subpass.h"

typedef struct rg_bindings {
    VkPipelineLayout layout;
    VkDescriptorPool pool;
    VkDescriptorSet sets[RG_MAX_FRAMES_IN_FLIGHT][RG_MAX_SETS];
    VkSampler *samplers;         /* by descriptor */
    rg_allocation_info uniforms; /* a copy for each frame in flight */
    uint32_t set_count, push_stages;
    uint32_t stale_slots; /* a bit for each frame slot whose sets must be written */
} rg_bindings;

struct rg_program {
    rg_shading *shading;
    const rg_program_desc *desc;
    bool lent;
    VkPipeline pipeline;
    rg_bindings bindings;
    rg_subpass subpass;
};

/* bindings.c */
rg_status rg_bindings_create(rg_program *program, const rg_pass_context *context, rg_error *error);
rg_status rg_bindings_record(rg_program *program, const rg_pass_context *context,
                             VkPipelineBindPoint point, rg_error *error);
void rg_bindings_destroy(rg_device *device, rg_bindings *bindings);

/* capabilities.c */
rg_status rg_check_capabilities(const rg_device *device, const rg_shader_code *code,
                                rg_error *error);

/* operations.c */
rg_status rg_check_operation(const rg_program_desc *desc, const rg_pass_context *context,
                             rg_error *error);
void rg_record_operation(const rg_program_desc *desc, const rg_pass_context *context);

#endif
