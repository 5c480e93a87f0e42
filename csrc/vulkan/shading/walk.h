/* A stand-in is one walk over the uses of its pass, made once to prepare and then to record:
 *
 *   read   each step hashes one piece of an input into a slot of its own
 *   sum    the slots are added into the pass's digest
 *   write  each step fills one piece of an output with noise seeded by the digest
 *
 * Steps bind one resource each, so a pass may have any number of uses, and passes share a handful
 * of pipelines. Hashes are added as integers, so their order does not matter. A stand-in's own
 * barriers never make an earlier pass's writes visible, so they cannot stand in for the plan's. */
#ifndef RG_SHADING_WALK_H
#define RG_SHADING_WALK_H

#include "base/checked.h"
#include "vulkan/shading/stand_in_shaders.h"
#include "vulkan/shading/subpass.h"

/* A buffer that the transfer uses of one queue's passes take turns with. */
typedef struct rg_staging {
    rg_allocation_info memory;
    uint64_t size;
    uint32_t family, users;
} rg_staging;

typedef struct rg_stand_ins {
    rg_shading *shading;
    rg_staging *staging[RG_QUEUE_COUNT];
} rg_stand_ins;

typedef struct rg_step {
    VkPipeline pipeline;
    VkPipelineLayout layout;
    VkDescriptorSetLayout set_layout;
} rg_step;

/* What some uses need besides steps. */
typedef struct rg_aid {
    rg_subpass subpass;       /* for an input attachment */
    rg_allocation_info proxy; /* one multisampled layer, to resolve from or to copy through */
    VkImageView views[RG_ASPECT_STENCIL + 1]; /* of the proxy: [0] to render to, else by aspect */
} rg_aid;

typedef struct rg_stand_in {
    rg_stand_ins *owner;
    rg_step *steps;
    uint32_t step_count, step_capacity;
    VkDescriptorPool pool;
    VkDescriptorSet *sets; /* by frame slot, then by step */
    uint32_t stale_slots;  /* a bit for each frame slot whose sets must be written */
    rg_aid *aids;          /* by use; null until one is needed */
    uint32_t aid_count;
    /* For each frame in flight, so that frames need no barrier between them: the digest, then a
     * slot for each reading step. */
    rg_allocation_info slots;
    uint64_t frame_bytes;
    uint32_t slot_count;
    uint64_t staging_bytes;
    rg_staging *staging;
    VkPipelineStageFlags2 reading_stages, writing_stages;
} rg_stand_in;

/* The first failure stays in `status`, and makes the rest of the walk do nothing. */
typedef struct rg_walk {
    rg_stand_in *stand_in;
    const rg_pass_context *context;
    rg_device *device;
    rg_error *error;
    rg_status status;
    bool has_inputs;
    uint32_t next_step, next_slot;
    uint32_t salt;
    uint64_t slots_offset; /* of this frame's */
} rg_walk;

static inline bool rg_walk_records(const rg_walk *walk) {
    return walk->context->commands && walk->status == RG_OK;
}

static inline bool rg_walk_prepares(const rg_walk *walk) {
    return !walk->context->commands && walk->status == RG_OK;
}

#define RG_WALK_COMMAND(walk, name, ...)                                                           \
    (rg_walk_records(walk) ? (walk)->device->vk.Cmd##name((walk)->context->commands, __VA_ARGS__)  \
                           : (void)0)

/* One mip of a use's image, or a proxy. */
typedef struct rg_surface {
    uint32_t use;
    const rg_aid *proxy; /* null for the use's own image */
    VkImage image;
    VkImageLayout layout;
    uint32_t format, samples;
    const rg_format_info *info;
    rg_range range;
    uint32_t width, height, slices; /* slices are layers, or a volume's depth */
    bool volume;
} rg_surface;

/* A step, before its draw or dispatch. */
typedef struct rg_task {
    rg_job_key shader;
    rg_pipeline_key pipeline; /* but for its layout and shaders */
    VkRenderPass render_pass;
    rg_job_constants constants;
    VkDescriptorType type; /* of whichever of the next two is set */
    VkDescriptorImageInfo image;
    VkDescriptorBufferInfo buffer;
} rg_task;

typedef struct rg_scope {
    VkPipelineStageFlags2 stages;
    VkAccessFlags2 access;
} rg_scope;

/* steps.c */
uint32_t rg_walk_slot_bytes(const rg_walk *walk);
void rg_walk_bind(rg_walk *walk, rg_task *task);
/* Binds, and runs `task->constants.items` invocations in the stage of its shader. */
void rg_walk_run(rg_walk *walk, rg_task *task);
void rg_walk_begin(rg_walk *walk, VkRenderingInfo rendering, uint32_t width, uint32_t height);
void rg_walk_end(rg_walk *walk);
void rg_walk_buffer_barrier(rg_walk *walk, VkBuffer buffer, rg_scope from, rg_scope to);
void rg_walk_image_barrier(rg_walk *walk, const rg_surface *surface, VkImageLayout old_layout,
                           rg_scope from, rg_scope to);
void rg_walk_require(rg_walk *walk, bool present, const char *feature);

/* surfaces.c */
rg_surface rg_walk_surface(const rg_walk *walk, uint32_t use, uint32_t mip);
/* Stands for any one layer of the use's first mip. */
rg_surface rg_walk_proxy(rg_walk *walk, uint32_t use, uint32_t samples, VkImageUsageFlags usage);
rg_aid *rg_walk_aid(rg_walk *walk, uint32_t use);
VkImageView rg_walk_shader_view(rg_walk *walk, const rg_surface *surface, uint32_t aspect);
VkImageView rg_walk_slice_view(rg_walk *walk, const rg_surface *surface, uint32_t slice,
                               uint32_t aspects);
bool rg_surface_is_small(const rg_surface *surface);
/* A task with the types and value ranges of one aspect. */
rg_task rg_surface_task(const rg_surface *surface, uint32_t aspect, rg_job job, rg_stage stage);

/* shader_uses.c */
void rg_walk_image_job(rg_walk *walk, const rg_surface *surface, rg_job job, rg_stage stage);
void rg_walk_buffer_job(rg_walk *walk, rg_task *task, VkBuffer buffer, uint64_t bytes);
void rg_walk_shader_use(rg_walk *walk, uint32_t use, bool writing);
void rg_walk_geometry_use(rg_walk *walk, uint32_t use);

/* attachment_uses.c */
void rg_walk_input_use(rg_walk *walk, uint32_t use);
void rg_walk_probe_depth(rg_walk *walk, uint32_t use);
void rg_walk_write_attachment(rg_walk *walk, uint32_t use);
void rg_walk_fill_proxy(rg_walk *walk, const rg_surface *proxy, const rg_surface *resolved,
                        uint32_t slice);

/* transfer_uses.c */
void rg_walk_seed_staging(rg_walk *walk);
void rg_walk_transfer_use(rg_walk *walk, uint32_t use, bool writing);

#define RG_EACH_ASPECT(aspect, aspects)                                                            \
    for (uint32_t aspect = RG_ASPECT_COLOR; (aspect) <= RG_ASPECT_STENCIL; (aspect) <<= 1)         \
        if ((aspects) & (aspect))

#endif
