/* Running a plan on a device, frame after frame. One thread at a time may use an executor.
 *
 *   rg_executor_prepare, rg_executor_attach        once, or before every frame
 *   rg_executor_begin_frame
 *     rg_executor_supply_*, _upload, _capture      as needed
 *     rg_executor_submit; or rg_executor_record and the engine's own vkQueueSubmit
 *   rg_executor_end_frame
 *
 * Passes and resources go by the `index` of their handles. */
#ifndef RENDERGRAPH_EXECUTOR_H
#define RENDERGRAPH_EXECUTOR_H

#include "rendergraph/device.h"

#ifdef __cplusplus
extern "C" {
#endif

#define RG_MAX_FRAMES_IN_FLIGHT 8

typedef struct rg_executor rg_executor;

/* A declared use, with the objects that stand for it in this frame. */
typedef struct rg_bound_use {
    const char *name; /* of the resource */
    const rg_resource_desc *desc;
    const rg_use *use;
    const rg_binding *binding; /* stage, access, and load and store ops */
    uint64_t version;          /* of the resource; rises whenever its objects change */
    uint64_t serial;           /* of the buffer or image; the device never repeats one */
    uint32_t usage;            /* its VkBufferUsageFlags or VkImageUsageFlags */
    VkBuffer buffer;           /* the resource starts at its offset 0 */
    VkImage image;
    /* Of `range`: 3D for a volume, an array if there are several layers, else 2D. A shader's view
     * of a depth-stencil format shows depth. An attachment's view is of the first mip, with a
     * volume's slices as layers. Null for a transfer use. */
    VkImageView view;
    VkImageLayout layout;
    rg_range range;     /* in the image's own numbering, which a split resource shifts */
    uint32_t extent[3]; /* of the first mip of the range */
} rg_bound_use;

/* What a callback is given. Valid during the call. */
typedef struct rg_pass_context {
    rg_device *device;
    rg_executor *executor;
    const char *name;
    const rg_pass_desc *desc;
    const rg_bound_use *uses; /* in declared order */
    uint32_t use_count;
    uint32_t pass;
    /* The attachments, with the plan's load and store ops, over the area that all of them cover.
     * Colour uses keep their declared order. Each resolve use takes the first multisampled
     * attachment of its format that has none yet. Null if the pass has no attachments. */
    const VkRenderingInfo *rendering;
    VkCommandBuffer commands;           /* null except in `record` */
    uint32_t queue_family, queue_flags; /* of the queue that `commands` is for; VkQueueFlags */
    uint64_t frame;                     /* counts from 0 */
    uint32_t slot, slot_count;          /* the last frame that had this slot has finished */
    bool rebuild_bindings;              /* a use has new objects since the pass was last recorded */
    bool rebuild_slot;                  /* the same, since it was last recorded in this slot */
} rg_pass_context;

/* Every function may be null. One that fails says why in `error`, which is never null. */
typedef struct rg_pass_callback {
    /* Before the first `record`, and again after each change of plan. No frame that this callback
     * recorded for the pass is then in flight. */
    rg_status (*prepare)(void *user, const rg_pass_context *context, rg_error *error);
    /* The pass's barriers are already recorded, and rendering has not begun. It must leave every
     * image in the layout of its use. If null, the pass only clears its attachments. */
    rg_status (*record)(void *user, const rg_pass_context *context, rg_error *error);
    /* Once, when the executor lets go of the callback and its frames have finished. */
    void (*release)(void *user);
    void *user;
} rg_pass_callback;

/* Makes the callback for a kept pass that has none attached. It is released when the plan changes
 * or another is attached. */
typedef struct rg_pass_provider {
    rg_status (*provide)(void *user, const rg_pass_context *context, rg_pass_callback *callback,
                         rg_error *error);
    void *user;
} rg_pass_provider;

/* Begins `context->rendering`, and sets the viewport and scissor to its area. */
RG_API void rg_pass_begin_rendering(const rg_pass_context *context);
RG_API void rg_pass_end_rendering(const rg_pass_context *context);

/* Another view of the image of `context->uses[use]`. `type` is a VkImageViewType, `aspects` are
 * rg_aspect bits, and `range` is in the image's numbering. It is made once, and lives as long as
 * the image does. */
RG_API rg_status rg_pass_view(const rg_pass_context *context, uint32_t use, uint32_t type,
                              uint32_t aspects, const rg_range *range, VkImageView *view,
                              rg_error *error);

/* Zero is the default of every field. */
typedef struct rg_executor_desc {
    uint32_t frames_in_flight; /* 0 means 2 */
    rg_pass_provider provider;
    bool single_queue; /* put every pass on the graphics queue, as rg_executor_record needs */
    bool capturable;   /* for captures within a frame; no transient is then lazily allocated */
    bool timed;        /* for rg_executor_pass_times */
    bool labelled;     /* name objects and label passes for debuggers, given VK_EXT_debug_utils */
} rg_executor_desc;

/* `desc` may be null. */
RG_API rg_status rg_executor_create(rg_device *device, const rg_executor_desc *desc,
                                    rg_executor **executor, rg_error *error);

/* Waits for its frames. `executor` may be null. */
RG_API void rg_executor_destroy(rg_executor *executor);

/* Compiles the graph for the device and makes its memory and objects. If the graph and options
 * equal the last ones, it only compares them. Otherwise it waits for the frames in flight and
 * keeps what it can: heaps and objects that still fit, and, by name, callbacks, versions and the
 * contents of lasting resources. `options` may be null; its profile is not used.
 * If compiling fails, the earlier plan stays. If the device fails, no frame can begin until a call
 * succeeds, but lasting contents are kept. */
RG_API rg_status rg_executor_prepare(rg_executor *executor, const rg_graph *graph,
                                     const rg_compile_options *options, rg_error *error);

/* The same for a finished plan, which must live until it is replaced. A plan that does not meet
 * the driver's requirements is refused with RG_ERROR_CONSTRAINT, and nothing changes. */
RG_API rg_status rg_executor_load(rg_executor *executor, const rg_plan *plan, rg_error *error);

/* Null before the first plan. */
RG_API const rg_plan *rg_executor_get_plan(const rg_executor *executor);

/* Copies the callback; null detaches. Attaching an equal one does nothing. Replacing one that has
 * a `release` waits for the frames in flight. */
RG_API rg_status rg_executor_attach(rg_executor *executor, uint32_t pass,
                                    const rg_pass_callback *callback, rg_error *error);

/* Does now what the next frame would do first: gives each external that is not supplied an object
 * of its own, and calls the provider and the callbacks' `prepare`. */
RG_API rg_status rg_executor_warm_up(rg_executor *executor, rg_error *error);

/* The engine's object for an external, from now on. It must match the declaration and have the
 * usage of the plan's part, the transfer usages if it is uploaded to or captured, and concurrent
 * sharing if a queue of another family than the graphics queue's uses it. A null handle goes back
 * to the executor's own object, which starts as zeros.
 * Views of each image are kept, so call rg_executor_forget_supplied before destroying one. */
RG_API rg_status rg_executor_supply_image(rg_executor *executor, uint32_t resource, VkImage image,
                                          rg_error *error);
RG_API rg_status rg_executor_supply_buffer(rg_executor *executor, uint32_t resource,
                                           VkBuffer buffer, rg_error *error);

/* Waits for the frames in flight, and lets go of every supplied object. */
RG_API rg_status rg_executor_forget_supplied(rg_executor *executor, rg_error *error);

/* Waits until fewer than `frames_in_flight` frames are running. `frame` may be null. */
RG_API rg_status rg_executor_begin_frame(rg_executor *executor, uint64_t *frame, rg_error *error);

/* Where a mip of one aspect starts in the bytes of an upload or capture. Its layers, slices and
 * rows follow without padding, as vkCmdCopyImageToBuffer lays them out. */
RG_API uint64_t rg_data_offset(const rg_resource_desc *texture, uint32_t aspect, uint32_t mip);

/* Memory to fill, before this frame is recorded, with all the contents that a lasting resource or
 * a host-written upload buffer is to have when the frame starts. */
RG_API rg_status rg_executor_upload(rg_executor *executor, uint32_t resource, void **bytes,
                                    size_t *size, rg_error *error);

/* Asks for a copy of a resource as it is after `pass` in this frame, or after the whole frame if
 * `pass` is RG_NONE. Parts of a transient that are not yet written come out as zeros, and a
 * multisampled texture comes out resolved. */
RG_API rg_status rg_executor_capture(rg_executor *executor, uint32_t resource, uint32_t pass,
                                     uint32_t *capture, rg_error *error);

/* Records the frame into the engine's command buffer, which must then be submitted to the graphics
 * queue before rg_executor_end_frame. After a failure it must not be submitted. */
RG_API rg_status rg_executor_record(rg_executor *executor, VkCommandBuffer commands,
                                    rg_error *error);

/* Records the frame into the executor's own command buffers and submits them to their queues. The
 * frame waits for the binary semaphore `wait` and signals `signal`; either may be null. */
RG_API rg_status rg_executor_submit(rg_executor *executor, VkSemaphore wait, VkSemaphore signal,
                                    rg_error *error);

/* Follows every rg_executor_begin_frame. A frame that was not recorded in full is dropped, and the
 * next takes its number. After rg_executor_record, this submits a signal to the graphics queue, so
 * no other thread of the engine may be using that queue. */
RG_API rg_status rg_executor_end_frame(rg_executor *executor, rg_error *error);

/* Waits for every frame in flight. */
RG_API rg_status rg_executor_wait(rg_executor *executor, rg_error *error);

/* These two wait for `frame`. Its results last until its slot begins another frame or the plan
 * changes. `seconds` has room for the GPU time at each position of the plan's order, which is NaN
 * where the queue has no timestamps. */
RG_API rg_status rg_executor_read(rg_executor *executor, uint64_t frame, uint32_t capture,
                                  const void **bytes, size_t *size, rg_error *error);
RG_API rg_status rg_executor_pass_times(rg_executor *executor, uint64_t frame, double *seconds,
                                        rg_error *error);

/* 0 for a resource that has never had an object. */
RG_API uint64_t rg_executor_version(const rg_executor *executor, uint32_t resource);

typedef struct rg_executor_stats {
    uint64_t transient_bytes; /* allocated for the plan's heaps; host heaps once for each slot */
    uint64_t lazy_bytes;      /* of those, lazily allocated */
    uint64_t plans;           /* how many have been taken on */
    uint32_t heap_count;      /* allocations */
    uint32_t queue_count;     /* the separate queues that a frame is submitted to */
} rg_executor_stats;

RG_API void rg_executor_get_stats(const rg_executor *executor, rg_executor_stats *stats);

#ifdef __cplusplus
}
#endif

#endif
