/* Declaring a frame: resources, passes, and the uses that connect them.
 * A call that fails leaves the graph as it was. One thread at a time may change a graph. */
#ifndef RENDERGRAPH_GRAPH_H
#define RENDERGRAPH_GRAPH_H

#include "rendergraph/base.h"
#include "rendergraph/format.h"

#ifdef __cplusplus
extern "C" {
#endif

#define RG_MAX_NAME_BYTES 1024
#define RG_MAX_PASSES 1048576
#define RG_MAX_RESOURCES 1048576
#define RG_MAX_USES 8388608
#define RG_MAX_EXTENT 65536
#define RG_MAX_LAYERS 32768
#define RG_MAX_RESOURCE_BYTES 0x10000000000

typedef struct rg_graph rg_graph;

/* `index` is the position in declaration order; `owner` tells graphs apart. */
typedef struct rg_resource {
    uint32_t index, owner;
} rg_resource;

typedef struct rg_pass {
    uint32_t index, owner;
} rg_pass;

typedef enum rg_resource_kind { RG_TEXTURE, RG_BUFFER } rg_resource_kind;

/* Only transients are placed in the plan's heaps. The others are called lasting. */
typedef enum rg_residence {
    RG_TRANSIENT,
    RG_EXTERNAL,   /* the application's */
    RG_PERSISTENT, /* the library's; starts as zeros and keeps its contents between frames */
    RG_HISTORY,    /* trades objects each frame with the resource at the next index */
    RG_PREVIOUS    /* made with each RG_HISTORY: last frame's contents, read-only, zeros at first */
} rg_residence;

typedef enum rg_heap_class {
    RG_HEAP_DEVICE,
    RG_HEAP_UPLOAD,   /* buffers only; filled by the host before the frame if no pass writes it */
    RG_HEAP_READBACK, /* buffers only; read by the host after the frame if its last use writes it */
    RG_HEAP_LAZY      /* chosen by the compiler, never declared */
} rg_heap_class;

/* The values of VkImageLayout. */
typedef enum rg_layout {
    RG_LAYOUT_UNDEFINED = 0,
    RG_LAYOUT_GENERAL = 1,
    RG_LAYOUT_COLOR_ATTACHMENT = 2,
    RG_LAYOUT_DEPTH_ATTACHMENT = 3,
    RG_LAYOUT_DEPTH_READ_ONLY = 4,
    RG_LAYOUT_SHADER_READ_ONLY = 5,
    RG_LAYOUT_TRANSFER_SRC = 6,
    RG_LAYOUT_TRANSFER_DST = 7,
    RG_LAYOUT_PRESENT = 1000001002
} rg_layout;

typedef enum rg_resource_flags {
    RG_RESOURCE_NEVER_ALIAS = 1,
    RG_RESOURCE_PINNED = 2,             /* placed at `offset` */
    RG_RESOURCE_SPLIT_SUBRESOURCES = 4, /* mips and layers never used together become own images */
    RG_RESOURCE_SPLIT_LIFETIME = 8,     /* each whole overwrite starts a new object */
    RG_RESOURCE_INITIAL_LAYOUT = 16,    /* an external texture arrives in `initial_layout` */
    RG_RESOURCE_FINAL_LAYOUT = 32       /* an external texture is left in `final_layout` */
} rg_resource_flags;

/* Zero is the default of every field; depth, mips, layers and samples then count as 1. */
typedef struct rg_resource_desc {
    uint64_t size; /* buffers */
    uint64_t offset;
    uint32_t format; /* VkFormat */
    uint32_t width, height, depth, mips, layers, samples;
    float scale; /* above 0: width and height are this multiple of the graph's output size */
    uint32_t initial_layout, final_layout;
    uint32_t alias_group; /* above 0: shares bytes only with resources of the same group */
    uint8_t kind;         /* rg_resource_kind */
    uint8_t residence;    /* rg_residence */
    uint8_t heap_class;   /* rg_heap_class */
    uint8_t flags;        /* rg_resource_flags */
} rg_resource_desc;

typedef enum rg_pass_kind { RG_PASS_GRAPHICS, RG_PASS_COMPUTE, RG_PASS_TRANSFER } rg_pass_kind;

typedef enum rg_queue { RG_QUEUE_GRAPHICS, RG_QUEUE_COMPUTE, RG_QUEUE_TRANSFER } rg_queue;
#define RG_QUEUE_COUNT 3

typedef struct rg_pass_desc {
    uint8_t kind;  /* rg_pass_kind */
    uint8_t queue; /* rg_queue */
    bool side_effect;
} rg_pass_desc;

typedef enum rg_access { RG_READ = 1, RG_WRITE = 2, RG_MODIFY = 3 } rg_access;

typedef enum rg_usage {
    RG_AS_NATURAL, /* the usual one for the pass kind, resource and access */
    RG_AS_COLOR,
    RG_AS_DEPTH,
    RG_AS_RESOLVE,
    RG_AS_INPUT,
    RG_AS_SAMPLED,
    RG_AS_STORAGE,
    RG_AS_UNIFORM,
    RG_AS_VERTEX,
    RG_AS_INDEX,
    RG_AS_INDIRECT,
    RG_AS_TRANSFER
} rg_usage;

typedef enum rg_shader_stages { RG_IN_VERTEX = 1, RG_IN_FRAGMENT = 2 } rg_shader_stages;

/* When declaring, a count of 0 means all that remain. A buffer has one mip and one layer. */
typedef struct rg_range {
    uint16_t first_mip, mip_count, first_layer, layer_count;
} rg_range;

/* Converted to the attachment's numeric type. Depth attachments take depth, then stencil. */
typedef struct rg_clear {
    double value[4];
} rg_clear;

typedef struct rg_use_desc {
    uint8_t access; /* rg_access */
    uint8_t usage;  /* rg_usage */
    /* rg_shader_stages bits, for sampled, storage and uniform uses in a graphics pass.
     * 0 means both for uniforms, and the fragment stage otherwise. */
    uint8_t stages;
    rg_range range;
    const rg_clear *clear; /* may be null; for a write as colour or depth */
} rg_use_desc;

/* A use as stored, with its defaults filled in. `stages` is 0 where it does not apply. */
typedef struct rg_use {
    uint32_t pass, resource;
    rg_range range;
    uint32_t clear; /* index in `clears`, or RG_NONE */
    uint8_t access, usage, stages;
} rg_use;

typedef struct rg_after {
    uint32_t pass, earlier;
} rg_after;

/* All that a graph declares, as flat tables. A name is `names + resource_names[i]`. */
typedef struct rg_declaration {
    const rg_resource_desc *resources;
    const rg_pass_desc *passes;
    const rg_use *uses;
    const rg_after *afters;
    const rg_clear *clears;
    const char *names;
    const uint32_t *resource_names, *pass_names;
    uint32_t resource_count, pass_count, use_count, after_count, clear_count, name_bytes;
    uint32_t output_width, output_height;
} rg_declaration;

RG_API rg_status rg_graph_create(const rg_host_allocator *host, rg_graph **graph, rg_error *error);
RG_API void rg_graph_destroy(rg_graph *graph);

/* Empties the graph but keeps its memory and output size. Earlier handles become foreign. */
RG_API void rg_graph_clear(rg_graph *graph);

/* Sets the output size and resizes every texture that has a `scale`. */
RG_API rg_status rg_graph_resize(rg_graph *graph, uint32_t width, uint32_t height, rg_error *error);

/* Names are copied. The RG_PREVIOUS twin of a history resource is named "<name>@previous". */
RG_API rg_status rg_graph_add_resource(rg_graph *graph, const char *name,
                                       const rg_resource_desc *desc, rg_resource *resource,
                                       rg_error *error);

/* `desc` may be null, for a graphics pass. */
RG_API rg_status rg_graph_add_pass(rg_graph *graph, const char *name, const rg_pass_desc *desc,
                                   rg_pass *pass, rg_error *error);

RG_API rg_status rg_graph_add_use(rg_graph *graph, rg_pass pass, rg_resource resource,
                                  const rg_use_desc *desc, rg_error *error);

/* Orders `pass` after `earlier`. This alone does not keep `earlier` from being culled. */
RG_API rg_status rg_graph_add_after(rg_graph *graph, rg_pass pass, rg_pass earlier,
                                    rg_error *error);

/* The handle for last frame's contents of an RG_HISTORY resource. */
RG_API rg_status rg_graph_previous(const rg_graph *graph, rg_resource history,
                                   rg_resource *previous, rg_error *error);

/* Valid until the graph next changes. */
RG_API const rg_declaration *rg_graph_declaration(const rg_graph *graph);

#ifdef __cplusplus
}
#endif

#endif
