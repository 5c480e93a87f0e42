/* Compiling GLSL and reflecting SPIR-V. Private to the library and its Python package. */
#ifndef RG_PYTHON_SHADER_TOOLS_H
#define RG_PYTHON_SHADER_TOOLS_H

#include "rendergraph/base.h"

typedef enum rg_stage { RG_STAGE_VERTEX, RG_STAGE_FRAGMENT, RG_STAGE_COMPUTE } rg_stage;

typedef struct rg_glsl rg_glsl;

/* The layout of shaderc_include_result. With an empty name, `text` says why there is no file. */
typedef struct rg_include {
    const char *name;
    size_t name_bytes;
    const char *text;
    size_t text_bytes;
    void *unused;
} rg_include;

typedef struct rg_glsl_source {
    const char *name; /* for messages */
    const char *text;
    size_t text_bytes;
    rg_stage stage;
    /* Numbers the bindings and locations that the source leaves out, and shifts all bindings of a
     * fragment shader, so that two stages never clash. */
    bool assign_bindings;
    /* May be null. What it returns must last until the compilation ends. */
    rg_include *(*include)(void *user, const char *wanted, int kind, const char *from,
                           size_t depth);
    void *user;
} rg_glsl_source;

/* The first compilation is slow, as it builds the tables of built-in functions. */
rg_status rg_glsl_create(const rg_host_allocator *host, rg_glsl **glsl, rg_error *error);
void rg_glsl_destroy(rg_glsl *glsl);

/* The caller frees `*words` with rg_free. */
rg_status rg_glsl_compile(rg_glsl *glsl, const rg_glsl_source *source, uint32_t **words,
                          size_t *word_count, rg_error *error);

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
    void *context;
    void (*destroy_context)(void *context);
} rg_reflection;

/* Validates the module first, where SPIRV-Tools can be found, since drivers trust what they get. */
rg_status rg_spirv_reflect(const uint32_t *words, size_t word_count, rg_reflection *reflection,
                           rg_error *error);
void rg_reflection_release(rg_reflection *reflection);

#endif
