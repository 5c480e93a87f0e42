/* A pass's own work: shaders with their bindings, or a built-in operation. The Python package has
 * already matched it to the pass's uses; what depends on the device is checked here. A `use` is an
 * index into the pass's uses, or RG_NONE. */
#ifndef RG_VULKAN_SHADING_PROGRAM_H
#define RG_VULKAN_SHADING_PROGRAM_H

#include "rendergraph/shading.h"
#include "vulkan/shading/draw_state.h"

#define RG_MAX_SETS 4
#define RG_MAX_INPUTS 8
#define RG_ENTRY_BYTES 64

typedef enum rg_operation {
    RG_OPERATION_DISPATCH,
    RG_OPERATION_DRAW,
    RG_OPERATION_CLEAR, /* also runs the attachments' clears and resolves */
    RG_OPERATION_COPY,
    RG_OPERATION_BLIT,
    RG_OPERATION_RESOLVE,
    RG_OPERATION_MIPS
} rg_operation;

/* They are sorted by set, binding and element. Enumerations are Vulkan's. */
typedef struct rg_descriptor {
    uint32_t set, binding, element, type, stages;
    uint32_t use;
    uint32_t view_type, aspect;
    uint32_t offset, bytes; /* in `uniforms`, for a uniform block without a use */
    rg_sampler_state sampler;
    bool filter_if_possible; /* else a format that cannot be filtered is an error */
} rg_descriptor;

typedef struct rg_shader_code {
    const uint32_t *words; /* null if the stage is absent */
    size_t word_count;
    char entry[RG_ENTRY_BYTES];
} rg_shader_code;

typedef struct rg_program_desc {
    rg_operation operation;
    rg_shader_code shaders[3]; /* by rg_stage */
    const rg_descriptor *descriptors;
    uint32_t descriptor_count;
    uint32_t local_size[3];

    rg_draw_state state;
    uint32_t color_count, color_uses[RG_MAX_COLORS]; /* by location */
    uint32_t input_count, input_uses[RG_MAX_INPUTS];
    uint32_t stream_uses[RG_MAX_ATTRIBUTES];
    uint32_t depth_use, index_use, index_type, indirect_use;
    float far_depth; /* what depth starts as, where the plan leaves it undefined */

    uint32_t source_use, filter;
    uint32_t target_use; /* also gives its size to a draw without attachments */
    rg_clear color_clear, depth_clear;
    uint32_t fill; /* the clear value of buffers */

    uint32_t push_bytes, uniform_bytes;
    /* These may change between frames. */
    const uint8_t *push, *uniforms;
    uint32_t counts[3]; /* groups; or vertices (or indices, or indirect draws) and instances */
} rg_program_desc;

typedef struct rg_program rg_program;

/* `desc` and all that it points to must outlive the program. */
rg_status rg_program_create(rg_shading *shading, const rg_program_desc *desc, rg_program **program,
                            rg_error *error);

/* Counts the program as attached until an executor releases the callback. */
void rg_program_lend(rg_program *program, rg_pass_callback *callback);
bool rg_program_is_lent(const rg_program *program);

/* No executor may hold it. */
void rg_program_destroy(rg_program *program);

#endif
