/* The executor's state. A script is a plan translated into Vulkan's structs, so that recording a
 * frame only patches the handles that vary and replays it. */
#ifndef RG_VULKAN_EXECUTOR_STATE_H
#define RG_VULKAN_EXECUTOR_STATE_H

#include "base/arena.h"
#include "rendergraph/executor.h"
#include "vulkan/object.h"

#define RG_ALL_STAGES VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT
#define RG_ALL_ACCESS (VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT)

/* The host fills and reads its heaps while other frames run, so each slot has a copy of those. */
typedef struct rg_heap_state {
    rg_allocation_info *copies;
    uint32_t copy_count; /* 0 if a dedicated part brings its own memory */
    uint32_t type_bits;
    int64_t alignment;
} rg_heap_state;

typedef struct rg_part_state {
    rg_object_spec spec;
    rg_object **copies; /* of a transient */
    uint32_t copy_count;
    uint32_t next;         /* part of the same resource, or RG_NONE */
    rg_object *current;    /* what the script's handles now name */
    uint64_t bound_serial; /* of `current`, or of its like in the last plan */
    bool varies;           /* may have another object in each frame */
} rg_part_state;

/* Handed from plan to plan by name. */
typedef struct rg_resource_state {
    uint64_t version;
    rg_object *own;      /* of a lasting resource */
    rg_object *supplied; /* one of `known`, in place of `own` */
    rg_object **known;
    uint32_t known_count, known_capacity;
    uint32_t first_part;
    bool changed;
} rg_resource_state;

typedef struct rg_use_state {
    VkRenderingAttachmentInfo *attachment; /* that renders or resolves to it; may be null */
    uint32_t view_type, view_aspects;      /* no aspects: no view */
    rg_range view_range;
} rg_use_state;

typedef struct rg_pass_state {
    rg_pass_context context;
    rg_pass_callback callback;
    uint32_t position;   /* RG_NONE if culled */
    uint8_t stale_slots; /* a bit for each slot that has not seen the current objects */
    bool stale;
    bool attached, provided, prepared;
} rg_pass_state;

typedef struct rg_step {
    VkDependencyInfo barriers[2]; /* before and after the pass; sType is 0 for none */
    rg_pass_state *pass;
    uint32_t segment;
} rg_step;

/* A barrier whose handle is that of `part`. Exactly one of the first two is set. */
typedef struct rg_barrier_link {
    VkImageMemoryBarrier2 *image;
    VkBufferMemoryBarrier2 *buffer;
    uint32_t part, old_layout, new_layout;
} rg_barrier_link;

/* A lane is a queue of the device, named by the first rg_queue that goes to it. A segment is a run
 * of one lane's passes that waits only at its start and signals only at its end. */
typedef struct rg_segment {
    uint32_t lane, ordinal; /* its place among the lane's segments */
    /* By lane: the segment waited for in this frame, and in the one before; or RG_NONE. */
    uint32_t waits[2][RG_QUEUE_COUNT];
    uint64_t signalled[2]; /* timeline values: in this frame, and in the one before */
    VkCommandBuffer commands;
} rg_segment;

typedef struct rg_script {
    rg_arena arena;
    const rg_plan *plan;
    const rg_plan_tables *tables;
    rg_heap_state *heaps;
    rg_part_state *parts;
    rg_resource_state *resources;
    rg_pass_state *passes;
    rg_bound_use *uses;
    rg_use_state *use_states;
    rg_step *steps;     /* by position */
    uint32_t *sequence; /* the positions, in the order of recording */
    uint32_t *cursors;  /* scratch, one a pass */
    rg_segment *segments;
    /* In these three, the entries whose parts vary come first. */
    rg_barrier_link *links;
    uint32_t *listed_parts, *listed_uses;
    uint32_t link_count, listed_use_count;
    uint32_t varying_links, varying_parts, varying_uses;
    uint32_t segment_count, lane_count;
    uint32_t lanes[RG_QUEUE_COUNT], lane_segments[RG_QUEUE_COUNT];
    bool furnished; /* has all its memory and objects */
    bool bound;     /* every handle has been filled in once */
    bool prepared;  /* every kept pass's callback is */
} rg_script;

typedef enum rg_transfer_kind {
    RG_TRANSFER_UPLOAD,
    RG_TRANSFER_CAPTURE,
    RG_TRANSFER_MAPPED, /* the host touches the part itself */
    RG_TRANSFER_DAMAGE
} rg_transfer_kind;

/* A request of one frame. Its buffers stay for the same request in the slot's next frame. */
typedef struct rg_transfer {
    rg_transfer_kind kind;
    uint32_t resource;
    uint32_t first, last; /* the positions whose writes it follows; `first` is RG_NONE for none */
    bool at_start, at_end;
    bool host_writes;
    size_t size;
    rg_object *memory; /* `staging`, or the mapped part */
    rg_object *staging, *resolved;
} rg_transfer;

typedef struct rg_command_pool {
    VkCommandPool handle;
    VkCommandBuffer *buffers;
    uint32_t count, capacity;
} rg_command_pool;

typedef struct rg_slot {
    rg_command_pool pools[RG_QUEUE_COUNT];
    uint64_t done[RG_QUEUE_COUNT]; /* timeline values at which its frame has finished */
    VkQueryPool queries;
    rg_transfer *transfers;
    uint32_t transfer_count, transfer_capacity, transfers_made;
    uint64_t frame;
    bool has_results;
} rg_slot;

typedef enum rg_frame_phase {
    RG_FRAME_CLOSED,
    RG_FRAME_OPEN,
    RG_FRAME_FAILED,
    RG_FRAME_RECORDED,
    RG_FRAME_SUBMITTED
} rg_frame_phase;

struct rg_executor {
    rg_device *device;
    rg_executor_desc desc;
    rg_script *script;
    rg_plan *own_plan;          /* the script's, if the executor compiled it */
    rg_compile_options options; /* that it was compiled with; `order` is the executor's copy */
    rg_slot slots[RG_MAX_FRAMES_IN_FLIGHT];
    rg_command_pool setup_pool;
    VkSemaphore timelines[RG_QUEUE_COUNT];
    uint64_t submitted[RG_QUEUE_COUNT];
    uint64_t gate; /* the graphics timeline value that other lanes wait for before a frame */
    uint64_t frame, plans;
    rg_frame_phase phase;
    bool in_callback;
};

static inline uint32_t rg_slot_index(const rg_executor *executor) {
    return (uint32_t)(executor->frame % executor->desc.frames_in_flight);
}

static inline rg_slot *rg_current_slot(rg_executor *executor) {
    return &executor->slots[rg_slot_index(executor)];
}

static inline const char *rg_name_of_resource(const rg_plan_tables *tables, uint32_t resource) {
    return tables->graph.names + tables->graph.resource_names[resource];
}

/* A range of a resource, in the numbering of the part's image. */
static inline rg_range rg_range_in_part(const rg_part *part, rg_range range) {
    range.first_mip -= part->range.first_mip;
    range.first_layer -= part->range.first_layer;
    return range;
}

/* The executor's own stand-in for a swapchain image cannot be presented. */
static inline VkImageLayout rg_layout_for(const rg_object *object, uint32_t layout) {
    bool stands_in = layout == RG_LAYOUT_PRESENT && !object->supplied;
    return stands_in ? VK_IMAGE_LAYOUT_GENERAL : (VkImageLayout)layout;
}

/* executor.c. Fails in a callback, on a lost device, or outside the phases in the mask. */
#define RG_BETWEEN_FRAMES (1u << RG_FRAME_CLOSED)
#define RG_BEFORE_RECORDING (1u << RG_FRAME_OPEN)
rg_status rg_check_phase(const rg_executor *executor, uint32_t phases, const char *call,
                         rg_error *error);
rg_status rg_check_ready(const rg_executor *executor, uint32_t phases, const char *call,
                         rg_error *error);

/* script.c. Checks the plan against the driver, and makes no Vulkan object. */
rg_status rg_script_create(rg_executor *executor, const rg_plan *plan, rg_script **script,
                           rg_error *error);
void rg_script_destroy(rg_executor *executor, rg_script *script);

/* script_barriers.c and script_passes.c */
rg_status rg_script_barriers(const rg_executor *executor, rg_script *script, rg_error *error);
rg_status rg_script_passes(rg_executor *executor, rg_script *script, rg_error *error);

/* carry_over.c. Moves to `fresh` all of `old` that it can use. Fails before it moves anything. */
rg_status rg_carry_over(rg_script *fresh, rg_script *old, rg_error *error);
bool rg_script_is_of(const rg_script *script, const rg_declaration *graph);

/* furnish.c. Makes the memory and objects that are missing. */
rg_status rg_furnish(rg_executor *executor, rg_error *error);
rg_status rg_make_own_object(rg_executor *executor, uint32_t part, rg_error *error);
void rg_forget_known(rg_device *device, rg_resource_state *resource);

/* bind.c. Fills in this frame's handles, and prepares the callbacks that need it. Callbacks
 * are promised an `error`, so here it is not null. */
rg_status rg_bind_frame(rg_executor *executor, rg_error *error);
rg_object *rg_object_of_part(const rg_executor *executor, uint32_t part);
void rg_release_callback(rg_pass_state *pass);
rg_status rg_call_pass(rg_executor *executor, rg_pass_state *pass, VkCommandBuffer commands,
                       uint32_t slot, rg_error *error);

/* rendering.c */
rg_status rg_record_clears(const rg_pass_context *context, rg_error *error);

/* queues.c */
rg_status rg_begin_commands(rg_executor *executor, rg_command_pool *pool, uint32_t index,
                            VkCommandBuffer *commands, rg_error *error);
rg_status rg_reset_pool(rg_executor *executor, rg_command_pool *pool, uint32_t lane,
                        rg_error *error);
void rg_destroy_pool(rg_device *device, rg_command_pool *pool);

typedef struct rg_submission {
    uint32_t lane;
    VkCommandBuffer commands;       /* may be null; is ended before it is submitted */
    uint64_t waits[RG_QUEUE_COUNT]; /* timeline values by lane; 0 for none */
    VkSemaphore wait, signal;       /* binary; may be null */
} rg_submission;

/* Signals the lane's next timeline value, which is then `executor->submitted[lane]`. */
rg_status rg_submit(rg_executor *executor, const rg_submission *submission, rg_error *error);
rg_status rg_wait_for(rg_executor *executor, const uint64_t values[RG_QUEUE_COUNT],
                      rg_error *error);
void rg_drain_queues(rg_executor *executor);

/* copies.c. A transition is also a full barrier; the others need images in transfer layouts. */
void rg_record_transition(const rg_device *device, VkCommandBuffer commands,
                          const rg_object *object, rg_range range, VkImageLayout from,
                          VkImageLayout to);
void rg_record_fill(const rg_device *device, VkCommandBuffer commands, const rg_object *object,
                    rg_range range, uint32_t pattern);
void rg_record_staging_copy(const rg_device *device, VkCommandBuffer commands,
                            const rg_resource_desc *desc, rg_range range, const rg_object *object,
                            rg_range in_object, VkBuffer staging, bool upload);
void rg_record_object_copy(const rg_device *device, VkCommandBuffer commands,
                           const rg_object *source, const rg_object *target);
/* Into the first layers of `target`. For depth, both are in the depth attachment layout. */
void rg_record_resolve(const rg_device *device, VkCommandBuffer commands, const rg_object *source,
                       rg_range range, const rg_object *target);
rg_status rg_record_depth_resolve(rg_device *device, VkCommandBuffer commands, rg_object *source,
                                  rg_range range, rg_object *target, rg_error *error);
uint64_t rg_data_size(const rg_resource_desc *desc);
/* The size of a staging buffer that takes the resource's layers apart from each other. */
uint64_t rg_capture_room(const rg_resource_desc *desc);

/* transfers.c */
rg_status rg_flush_uploads(rg_executor *executor, rg_error *error);
bool rg_needs_prologue(rg_executor *executor);
bool rg_needs_epilogue(rg_executor *executor);
rg_status rg_record_prologue(rg_executor *executor, VkCommandBuffer commands, rg_error *error);
rg_status rg_record_transfers_after(rg_executor *executor, uint32_t position,
                                    VkCommandBuffer commands, rg_error *error);
rg_status rg_record_epilogue(rg_executor *executor, VkCommandBuffer commands, rg_error *error);
/* The request counts once the slot's `transfer_count` is raised. */
rg_status rg_draft_transfer(rg_executor *executor, rg_transfer_kind kind, uint32_t resource,
                            rg_transfer **transfer, rg_error *error);
void rg_release_transfers(rg_device *device, rg_slot *slot);

#endif
