/* Compiling GLSL and reflecting SPIR-V. Private to the library and its Python package. */
#ifndef RG_VULKAN_SHADING_SHADER_TOOLS_H
#define RG_VULKAN_SHADING_SHADER_TOOLS_H

#include "rendergraph/base.h"

typedef enum rg_stage { RG_STAGE_VERTEX, RG_STAGE_FRAGMENT, RG_STAGE_COMPUTE } rg_stage;

typedef struct rg_glsl_source {
    const char *text; /* with its includes already expanded */
    size_t text_bytes;
    rg_stage stage;
    /* Numbers the bindings and locations that the source leaves out, and shifts all bindings of a
     * fragment shader, so that two stages never clash. */
    bool assign_bindings;
} rg_glsl_source;

/* The caller frees `*words` with rg_free. */
rg_status rg_glsl_compile(const rg_host_allocator *host, const rg_glsl_source *source,
                          uint32_t **words, size_t *word_count, rg_error *error);

/* Drivers trust what they get, so users' SPIR-V goes through spirv-val, if that is installed. */
rg_status rg_spirv_validate(const void *spirv, size_t bytes, rg_error *error);

#define RG_QUALIFIER_BYTES 32

/* GLSL's layout qualifier for storage images of a format. False if it has none. */
bool rg_storage_qualifier(uint32_t format, char qualifier[RG_QUALIFIER_BYTES]);

/* A descriptor that the entry point reaches. A block has an instance name too, or an empty one. */
typedef struct rg_live_binding {
    uint32_t set, binding;
    const char *name, *instance;
} rg_live_binding;

/* All of it lasts until rg_reflection_release. */
typedef struct rg_reflection {
    const char *json; /* SPIRV-Cross's description of all that the module declares */
    rg_live_binding *live;
    uint32_t live_count, live_capacity;
    const char **extensions;
    size_t extension_count;
    bool writes_point_size;
    void *context;
    void (*destroy_context)(void *context);
} rg_reflection;

rg_status rg_spirv_reflect(const uint32_t *words, size_t word_count, rg_reflection *reflection,
                           rg_error *error);
void rg_reflection_release(rg_reflection *reflection);

#endif
