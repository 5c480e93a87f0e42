/* The shaders of stand-ins: one text, specialised by a few numbers and never by a name. */
#ifndef RG_SHADING_STAND_IN_SHADERS_H
#define RG_SHADING_STAND_IN_SHADERS_H

#include "vulkan/shading/cache.h"

/* Binding 0 is a slot of scratch memory and binding 1 the resource. A reading job adds a hash to
 * its slot; a writing job finds the pass's digest there. */
typedef enum rg_job {
    RG_JOB_READ_SAMPLED,
    RG_JOB_READ_IMAGE,
    RG_JOB_READ_INPUT,
    RG_JOB_READ_BUFFER,
    RG_JOB_READ_UNIFORM,
    RG_JOB_READ_VERTEX,
    RG_JOB_READ_INDEX,
    RG_JOB_PROBE,   /* hashes the fragments that pass the depth or stencil test */
    RG_JOB_COLLECT, /* the fragment shader after a vertex shader that reads */
    RG_JOB_SUM,     /* adds up the slots at binding 1 */
    RG_JOB_WRITE_IMAGE,
    RG_JOB_WRITE_BUFFER,
    RG_JOB_WRITE_COLOR,
    RG_JOB_WRITE_DEPTH,
    RG_JOB_COVER /* the vertex shader before a fragment shader that does the work */
} rg_job;

typedef enum rg_texel { RG_TEXEL_FLOAT, RG_TEXEL_UINT, RG_TEXEL_SINT } rg_texel;
typedef enum rg_shape { RG_SHAPE_LAYERS, RG_SHAPE_VOLUME, RG_SHAPE_SAMPLES } rg_shape;

typedef struct rg_job_key {
    uint8_t job, stage, texel, shape;
    uint32_t storage_format; /* VkFormat */
} rg_job_key;

/* What RG_JOB_WRITE_BUFFER puts in each word. */
typedef enum rg_words {
    RG_WORDS_MASKED,
    RG_WORDS_DEPTH_FLOAT,
    RG_WORDS_DEPTH_24,
    RG_WORDS_DEPTH_16,
    RG_WORDS_STENCIL
} rg_words;

/* The push constants of every job. */
typedef struct rg_job_constants {
    uint32_t salt;
    uint32_t digest_mask;      /* 0 if the pass has no inputs */
    uint32_t items, grid, run; /* invocations, how many are in a row, and the steps of each */
    uint32_t width, height;
    uint32_t size; /* rows of all layers, or bytes */
    uint32_t samples;
    uint32_t keep, keep_alpha, set; /* bit masks for values */
    uint32_t words;                 /* rg_words */
    uint32_t small;                 /* few texels, so each must carry many bits */
    uint32_t skip;                  /* fragments in 16 to discard */
    float low, span;                /* the range of float values */
    float depth;                    /* of the first covering triangle */
} rg_job_constants;

rg_status rg_job_module(rg_shading *shading, rg_job_key key, VkShaderModule *module,
                        rg_error *error);

#endif
