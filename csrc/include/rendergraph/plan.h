/* Compiling a graph to a plan: immutable flat tables that say all there is to do in a frame. */
#ifndef RENDERGRAPH_PLAN_H
#define RENDERGRAPH_PLAN_H

#include "rendergraph/graph.h"
#include "rendergraph/pack.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct rg_plan rg_plan;

typedef enum rg_part_flags {
    RG_PART_CONCURRENT = 1,   /* needs VK_SHARING_MODE_CONCURRENT; gets no ownership transfers */
    RG_PART_DEDICATED = 2,    /* alone in a heap, which must be a dedicated allocation */
    RG_PART_HOST_WRITTEN = 4, /* filled before the frame is submitted, so live from its start */
    RG_PART_HOST_READ = 8     /* read after the frame has finished, so live to its end */
} rg_part_flags;

/* One image or buffer. A resource that kept passes use has one part, or several if it is split.
 * Both twins of a history resource have a part, with equal usage, if either is used. */
typedef struct rg_part {
    int64_t size, alignment;
    int64_t offset;
    uint32_t resource;
    uint32_t first, last; /* inclusive positions in the order */
    uint32_t heap;        /* RG_NONE for a lasting resource */
    uint32_t object;      /* the part whose Vulkan object it uses: itself, except under `pool` */
    uint32_t usage;       /* VkImageUsageFlags or VkBufferUsageFlags */
    /* Of a lasting texture: the layout of all subresources when the frame starts and ends. */
    uint32_t initial_layout, final_layout;
    rg_range range;     /* what it holds of the resource; its mip 0 is the resource's first_mip */
    uint8_t heap_class; /* rg_heap_class */
    uint8_t flags;      /* rg_part_flags */
    uint8_t queues;     /* bit q is set if rg_queue q uses it */
} rg_part;

/* One allocation of device memory. */
typedef struct rg_heap {
    int64_t size, alignment;
    uint32_t memory_type;
    uint8_t heap_class;
} rg_heap;

typedef enum rg_load_op { RG_LOAD, RG_LOAD_CLEAR, RG_LOAD_DONT_CARE } rg_load_op;
typedef enum rg_store_op { RG_STORE, RG_STORE_DONT_CARE, RG_STORE_NONE } rg_store_op;

/* How a declared use is made. Stage and access masks are Vulkan's, here and in barriers. */
typedef struct rg_binding {
    uint32_t part; /* RG_NONE if the pass is culled, and then nothing else is set */
    uint32_t stage, access;
    uint8_t layout;            /* rg_layout; undefined for buffers */
    uint8_t load_op, store_op; /* meaningful for attachments */
} rg_binding;

typedef enum rg_barrier_kind {
    RG_BARRIER_HAZARD,   /* an image or buffer barrier on the range */
    RG_BARRIER_HANDOVER, /* a global memory barrier, and for an image a transition from UNDEFINED
                            with the same scopes: the part takes its bytes from earlier occupants */
    RG_BARRIER_RELEASE,  /* the two halves of an ownership transfer from src_queue to dst_queue */
    RG_BARRIER_ACQUIRE,
    RG_BARRIER_FINAL /* as a hazard barrier; leaves the range ready for whatever follows the frame
                      */
} rg_barrier_kind;

/* Rows with equal `position` and `after` are one vkCmdPipelineBarrier2 on that pass's queue. */
typedef struct rg_barrier {
    uint32_t position;
    uint32_t resource, part;
    uint32_t src_stage, src_access, dst_stage, dst_access;
    uint32_t old_layout, new_layout;
    rg_range range; /* in the resource's numbering; always names every aspect */
    uint8_t kind;   /* rg_barrier_kind */
    bool after;     /* recorded after the pass rather than before it */
    uint8_t src_queue, dst_queue;
} rg_barrier;

/* The pass at `position` and its barriers wait until the pass at `source`, on another queue, and
 * its barriers have finished. Signal and wait both cover all commands. */
typedef struct rg_wait {
    uint32_t position, source;
    bool previous_frame;
} rg_wait;

typedef enum rg_cull_reason {
    RG_CULLED_WRITES_NOTHING,
    RG_CULLED_UNREAD,        /* no pass reads what it writes to `resource` */
    RG_CULLED_OVERWRITTEN,   /* pass `other` overwrites `resource` before any pass reads it */
    RG_CULLED_READERS_CULLED /* `resource` is read only by culled passes, such as `other` */
} rg_cull_reason;

typedef struct rg_culled {
    uint32_t pass, reason, resource, other;
} rg_culled;

typedef struct rg_plan_tables {
    /* The plan's own copy. Uses are sorted by pass, and are in declared order within one. */
    rg_declaration graph;
    const uint32_t *pass_uses;  /* pass p has uses pass_uses[p] to pass_uses[p + 1], exclusive */
    const rg_binding *bindings; /* one per use */
    const uint32_t *order;      /* the pass at each position */
    const rg_culled *culled;
    const rg_part *parts; /* `transient_count` placed parts, then the lasting ones */
    const rg_heap *heaps;
    const rg_barrier *barriers; /* sorted by position, then by `after` */
    const rg_wait *waits;       /* sorted by position */
    uint32_t order_count, culled_count, part_count, transient_count;
    uint32_t heap_count, barrier_count, wait_count;
    int64_t granularity;
    int64_t heap_bytes, lower_bound, unaliased_bytes;
    bool optimal;       /* proven: no layout for this order is smaller */
    bool order_optimal; /* proven: no legal order has a lower bound below this one's */
} rg_plan_tables;

typedef struct rg_requirements {
    int64_t size, alignment;
    int64_t max_block_size; /* the largest allocation of this memory type; 0 for no limit */
    uint32_t memory_type;
    bool dedicated; /* required, not merely preferred */
    bool lazy;      /* the type is lazily allocated; only for a part of class RG_HEAP_LAZY */
} rg_requirements;

/* What a device asks of memory. All zeros is the generic profile. */
typedef struct rg_profile {
    /* Called for every part, with its usage, range, heap_class, flags and queues set, and with
     * `requirements` holding the generic figures. The compiler prefixes an error's message with
     * the resource's name. */
    rg_status (*measure)(void *user, const rg_resource_desc *resource, const rg_part *part,
                         rg_requirements *requirements, rg_error *error);
    void *user;
    int64_t granularity;      /* bufferImageGranularity */
    uint32_t max_allocations; /* 0 for no limit */
    bool has_lazy_memory;
} rg_profile;

typedef enum rg_schedule { RG_SCHEDULE_DECLARED, RG_SCHEDULE_MEMORY } rg_schedule;

/* Zero is the default of every field. */
typedef struct rg_compile_options {
    rg_pack_options pack;
    rg_profile profile;
    rg_schedule schedule;
    /* The caller's own order, in place of `schedule`: every kept pass once; culled ones may be
     * listed and are skipped. */
    const uint32_t *order;
    uint32_t order_count;
    int64_t budget;         /* above 0: reorder if need be to fit these bytes, or fail */
    uint8_t resource_flags; /* RG_RESOURCE_SPLIT_* bits to apply to every transient */
    /* The caller's own strategy, in place of pack.strategy: fills `offsets` for one heap.
     * A layout that passes the problem's max_block_size is cut into several heaps. */
    rg_status (*place)(void *user, const rg_pack_problem *problem, int64_t *offsets,
                       rg_error *error);
    void *place_user;
} rg_compile_options;

/* The plan does not refer to the graph afterwards. `options` may be null. */
RG_API rg_status rg_compile(const rg_graph *graph, const rg_compile_options *options,
                            rg_plan **plan, rg_error *error);

/* Compiles into an existing plan, reusing its memory: once that has grown to suit the graph, only
 * `auto` and `optimal` allocate. After a failure the plan is empty. */
RG_API rg_status rg_recompile(const rg_graph *graph, const rg_compile_options *options,
                              rg_plan *plan, rg_error *error);

RG_API void rg_plan_destroy(rg_plan *plan);

/* Valid until the plan is destroyed or recompiled. */
RG_API const rg_plan_tables *rg_plan_get_tables(const rg_plan *plan);

/* The width, height and depth of a part's own mip 0. */
RG_API void rg_part_extent(const rg_resource_desc *resource, const rg_part *part,
                           uint32_t extent[3]);

typedef enum rg_edge_kind {
    RG_EDGE_READ_AFTER_WRITE,
    RG_EDGE_WRITE_AFTER_READ,
    RG_EDGE_WRITE_AFTER_WRITE,
    RG_EDGE_AFTER
} rg_edge_kind;

/* Pass `target` must run after pass `source`. `resource` is RG_NONE for RG_EDGE_AFTER. */
typedef struct rg_edge {
    uint32_t source, target, resource, kind;
} rg_edge;

typedef enum rg_edge_flags {
    RG_EDGES_REDUCED = 1,    /* the transitive reduction: one edge a pair, none that others imply */
    RG_EDGES_WITH_CULLED = 2 /* between all declared passes, not only the kept ones */
} rg_edge_flags;

/* The caller frees `*edges` with rg_free and the graph's host allocator. */
RG_API rg_status rg_plan_edges(const rg_plan *plan, uint32_t flags, rg_edge **edges,
                               uint32_t *count, rg_error *error);

/* Within a frame, `part` is the next after `previous` to hold `bytes` of the same memory. */
typedef struct rg_reuse {
    uint32_t part, previous;
    int64_t bytes;
} rg_reuse;

/* The caller frees `*reuses` with rg_free and the graph's host allocator. */
RG_API rg_status rg_plan_reuses(const rg_plan *plan, rg_reuse **reuses, uint32_t *count,
                                rg_error *error);

#ifdef __cplusplus
}
#endif

#endif
