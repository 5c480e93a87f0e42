/* The device memory allocator. It stands alone, needs Vulkan 1.1, and may be called from any number
 * of threads. A call that fails leaves every earlier allocation as it was.
 *
 * A ticket is a number that rises with the work that the caller submits, such as a frame number or
 * a timeline semaphore's value. Tickets start at 1. */
#ifndef RENDERGRAPH_ALLOCATOR_H
#define RENDERGRAPH_ALLOCATOR_H

#include "rendergraph/memory.h"
#include "rendergraph/plan.h"

#include <vulkan/vulkan_core.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct rg_allocator rg_allocator;

/* 0 is no allocation. Using one that has been freed is an error, never undefined behaviour. */
typedef uint64_t rg_allocation;

typedef struct rg_allocator_desc {
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkDevice device;
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    /* Zero is the default of the rest. */
    rg_host_allocator host;
    rg_algorithm algorithm;
    int64_t block_size;         /* 0: 64 to 256 MiB as use grows, and less on small heaps */
    bool memory_budget;         /* the device has VK_EXT_memory_budget */
    bool buffer_device_address; /* that feature is enabled, so all memory must allow it */
} rg_allocator_desc;

RG_API rg_status rg_allocator_create(const rg_allocator_desc *desc, rg_allocator **allocator,
                                     rg_error *error);

/* The device must have finished with all of it. Frees whatever is still live, and returns how many
 * allocations that was; if any, `leaks` names them. Either pointer may be null. */
RG_API uint32_t rg_allocator_destroy(rg_allocator *allocator, rg_error *leaks);

/* The device's memory, for rg_choose_memory_type and its kin. Its estimates are generic ones. */
RG_API const rg_device_profile *rg_allocator_profile(const rg_allocator *allocator);

/* The same, with estimates fitted to the driver's answers for a few sample resources. */
RG_API rg_status rg_allocator_capture_profile(const rg_allocator *allocator,
                                              rg_device_profile *profile, rg_error *error);

/* Sets rg_compile_options.profile to plan for a device that need not be present. `device` must
 * outlive the compile. Such a plan rests on estimates, and must not be bound as it is. */
RG_API rg_status rg_profile_for_device(const rg_device_profile *device, rg_profile *profile,
                                       rg_error *error);

typedef enum rg_allocation_flags {
    /* A VkDeviceMemory of its own and of exactly its size, at offset 0. Many resources may be bound
     * to it, unless it is dedicated to one. */
    RG_ALLOCATE_OWN_BLOCK = 1,
    RG_ALLOCATE_NO_FALLBACK = 2,   /* fail rather than use a worse memory type's heap */
    RG_ALLOCATE_WITHIN_BUDGET = 4, /* fail rather than take a heap past its budget */
    /* Defragmentation may move it. For buffers and images with RG_INTENT_DEVICE and no pNext chain,
     * which are given both transfer usages. */
    RG_ALLOCATE_MOVABLE = 8
} rg_allocation_flags;

/* Zero is the default of every field. Upload, readback and dynamic memory is always mapped. */
typedef struct rg_allocation_desc {
    const char *name; /* copied; for tables and messages */
    rg_intent intent;
    uint32_t flags;     /* rg_allocation_flags */
    uint32_t type_bits; /* not 0: only these memory types, whose flags must suit the intent */
} rg_allocation_desc;

/* Memory for the caller to bind. */
typedef struct rg_memory_request {
    int64_t size, alignment;
    rg_tiling tiling;
    /* At most one: makes it a dedicated allocation for that resource. */
    VkBuffer dedicated_buffer;
    VkImage dedicated_image;
} rg_memory_request;

typedef struct rg_allocation_info {
    rg_allocation allocation;
    VkDeviceMemory memory;
    VkBuffer buffer; /* these two are null unless the allocator made them */
    VkImage image;
    void *mapped;     /* its first byte, or null */
    const char *name; /* valid until it is freed */
    int64_t offset, size;
    uint32_t block, memory_type;
    uint32_t version; /* rises whenever `memory`, `offset`, `buffer` or `image` changes */
    uint8_t intent;   /* rg_intent */
    uint8_t tiling;   /* rg_tiling */
    bool movable;
} rg_allocation_info;

/* In all three, `desc` may be null, and `info` is zeroed by a failure. Exhausted memory is
 * RG_ERROR_OUT_OF_DEVICE_MEMORY; a cap or a budget in the way is RG_ERROR_BUDGET. */
RG_API rg_status rg_allocator_allocate(rg_allocator *allocator, const rg_memory_request *request,
                                       const rg_allocation_desc *desc, rg_allocation_info *info,
                                       rg_error *error);
/* These create the resource and bind it, to dedicated memory if the driver asks for that. */
RG_API rg_status rg_allocator_create_buffer(rg_allocator *allocator,
                                            const VkBufferCreateInfo *create,
                                            const rg_allocation_desc *desc,
                                            rg_allocation_info *info, rg_error *error);
RG_API rg_status rg_allocator_create_image(rg_allocator *allocator, const VkImageCreateInfo *create,
                                           const rg_allocation_desc *desc, rg_allocation_info *info,
                                           rg_error *error);

/* Also destroys a buffer or image that the allocator made. Freeing 0 does nothing. Neither needs
 * host memory, so they fail only for an allocation that is not live. */
RG_API rg_status rg_allocator_free(rg_allocator *allocator, rg_allocation allocation,
                                   rg_error *error);
/* For memory that work in flight still uses: it is kept until `ticket` is collected. */
RG_API rg_status rg_allocator_free_after(rg_allocator *allocator, rg_allocation allocation,
                                         uint64_t ticket, rg_error *error);

/* Says that the device has finished all work up to and including ticket `completed`. */
RG_API void rg_allocator_collect(rg_allocator *allocator, uint64_t completed);

/* Gives back the empty blocks that are kept to serve the next allocations, and the room that an
 * unfinished defragmentation has set aside. */
RG_API void rg_allocator_trim(rg_allocator *allocator);

RG_API rg_status rg_allocator_get_info(rg_allocator *allocator, rg_allocation allocation,
                                       rg_allocation_info *info, rg_error *error);

/* Flush after the host writes, invalidate before it reads. The range is within the allocation, and
 * a size of -1 means all the rest. Both do nothing on coherent memory. */
RG_API rg_status rg_allocator_flush(rg_allocator *allocator, rg_allocation allocation,
                                    int64_t offset, int64_t size, rg_error *error);
RG_API rg_status rg_allocator_invalidate(rg_allocator *allocator, rg_allocation allocation,
                                         int64_t offset, int64_t size, rg_error *error);

typedef struct rg_heap_budget {
    int64_t size;
    /* Of the whole process, from VK_EXT_memory_budget; without it, `size` and `block_bytes`. */
    int64_t budget, usage;
    int64_t cap;                     /* -1 for none */
    int64_t block_bytes, used_bytes; /* taken from Vulkan; handed out of that */
    uint32_t heap, blocks, allocations;
    uint32_t crossings; /* how often `usage` has risen past the threshold */
    bool device_local;
} rg_heap_budget;

/* Asks the driver afresh, fills a row for each heap, and returns their number. Call it once a frame
 * to learn of a budget that other programs have shrunk. */
RG_API uint32_t rg_allocator_budget(rg_allocator *allocator,
                                    rg_heap_budget heaps[RG_MAX_MEMORY_HEAPS]);

/* Runs on the thread whose call saw the crossing, with no lock held: it may use the allocator. */
typedef void (*rg_pressure_callback)(void *user, const rg_heap_budget *heap);

/* `callback`, which may be null, is called each time a heap's usage rises past `threshold` of its
 * budget or cap, whichever is lower. The threshold is above 0 and at most 1; at first it is 0.8. */
RG_API rg_status rg_allocator_set_threshold(rg_allocator *allocator, double threshold,
                                            rg_pressure_callback callback, void *user,
                                            rg_error *error);

/* A hard limit on the bytes taken from one heap, or from all together for RG_NONE. -1 lifts it. */
RG_API rg_status rg_allocator_set_cap(rg_allocator *allocator, uint32_t heap, int64_t bytes,
                                      rg_error *error);

/* One VkDeviceMemory. */
typedef struct rg_block_info {
    int64_t size, used_bytes, largest_free;
    uint32_t block, memory_type, heap, allocations;
    bool own, dedicated, mapped;
} rg_block_info;

/* A copy of the allocator's state at one moment, names included. */
typedef struct rg_allocator_tables {
    const rg_block_info *blocks;           /* by rising `block` */
    const rg_allocation_info *allocations; /* by block, then by offset */
    uint32_t block_count, allocation_count;
} rg_allocator_tables;

/* The caller frees `*tables` with rg_free and the allocator's host allocator. */
RG_API rg_status rg_allocator_snapshot(rg_allocator *allocator, rg_allocator_tables **tables,
                                       rg_error *error);

/* States the layout that all of a movable image is in whenever a step's commands run. An image
 * stays put until this is called. With VK_IMAGE_LAYOUT_UNDEFINED it moves without its contents. */
RG_API rg_status rg_allocator_set_layout(rg_allocator *allocator, rg_allocation allocation,
                                         VkImageLayout layout, rg_error *error);

typedef struct rg_defragment_desc {
    /* Recording, outside a render pass, for the graphics queue that owns the movable resources.
     * Work on other queues that uses them must be ordered against it with semaphores. */
    VkCommandBuffer commands;
    uint64_t ticket;    /* complete once `commands` and all work recorded earlier have finished */
    int64_t max_bytes;  /* 0 for no limit */
    uint32_t max_moves; /* 0 for no limit */
    double tolerance;   /* the share of unused bytes that is not worth moving for; 0 means 0.02 */
    /* May be null. Else receives what moved, and has room for `max_moves`, which is not 0. */
    rg_allocation *moved;
} rg_defragment_desc;

typedef struct rg_defragment_result {
    int64_t bytes;
    uint32_t moves;
    bool done; /* nothing more can be gained within these limits, and no step is in flight */
} rg_defragment_result;

/* One step of defragmentation. Records copies, with barriers against all work before and after
 * them, and never waits. What moved has a new buffer or image and a higher version on return: work
 * submitted after `commands` must use those. The old ones serve the frames in flight until `ticket`
 * is collected, which also frees the emptied blocks. A failure moves and records nothing. */
RG_API rg_status rg_allocator_defragment(rg_allocator *allocator, const rg_defragment_desc *desc,
                                         rg_defragment_result *result, rg_error *error);

/* Undoes the steps with this ticket, if their commands will never be submitted. */
RG_API void rg_allocator_cancel_moves(rg_allocator *allocator, uint64_t ticket);

#ifdef __cplusplus
}
#endif

#endif
