/* The allocator's state. Unless it says otherwise, a function here needs the lock to be held. */
#ifndef RG_VULKAN_ALLOCATOR_STATE_H
#define RG_VULKAN_ALLOCATOR_STATE_H

#include "base/checked.h"
#include "base/error.h"
#include "base/host.h"
#include "base/thread.h"
#include "memory/suballocator.h"
#include "rendergraph/allocator.h"

// clang-format off
#define RG_ALLOCATOR_INSTANCE_CALLS(X) \
    X(GetDeviceProcAddr) X(GetPhysicalDeviceProperties2) X(GetPhysicalDeviceMemoryProperties2) \
    X(GetPhysicalDeviceImageFormatProperties)

#define RG_ALLOCATOR_DEVICE_CALLS(X) \
    X(AllocateMemory) X(FreeMemory) X(MapMemory) \
    X(FlushMappedMemoryRanges) X(InvalidateMappedMemoryRanges) \
    X(CreateBuffer) X(DestroyBuffer) X(GetBufferMemoryRequirements2) X(BindBufferMemory) \
    X(CreateImage) X(DestroyImage) X(GetImageMemoryRequirements2) X(BindImageMemory) \
    X(CmdPipelineBarrier) X(CmdCopyBuffer) X(CmdCopyImage)
// clang-format on

#define RG_DECLARE_CALL(name) PFN_vk##name name;

typedef struct rg_allocator_calls {
    RG_ALLOCATOR_INSTANCE_CALLS(RG_DECLARE_CALL)
    RG_ALLOCATOR_DEVICE_CALLS(RG_DECLARE_CALL)
} rg_allocator_calls;

/* A pool is the shared blocks of one memory type that are mapped, or those that are not. Kept
 * apart, mapped allocations, which never move, do not hold down the blocks of those that can. */
#define RG_POOL_COUNT (2 * RG_MAX_MEMORY_TYPES)

/* Beside rg_allocation_flags, for the library's own staging: if it opens a block, a small one. */
#define RG_ALLOCATE_SMALL_BLOCK 0x80000000u
#define RG_SMALL_BLOCK_BYTES (INT64_C(2) << 20)

typedef struct rg_pool {
    int64_t bytes;
    uint32_t first;           /* its blocks are listed oldest first */
    uint32_t planned, moving; /* moves that are yet to be recorded, and yet to be collected */
} rg_pool;

typedef struct rg_block {
    VkDeviceMemory memory;   /* null in an unused slot */
    rg_suballocator *ranges; /* null if it is one allocation's own */
    char *mapped;
    int64_t size, used_bytes;
    uint32_t pool;
    uint32_t next;        /* in the pool, or among unused slots */
    uint32_t allocations; /* the live ones, whose sizes make `used_bytes` */
    uint32_t holds;       /* those, the retired ones and the targets of planned moves */
    bool dedicated;
    bool movable;  /* kept for allocations that can move, while there is room elsewhere */
    bool draining; /* being emptied, so it takes nothing new */
} rg_block;

typedef struct rg_place {
    int64_t offset;
    uint64_t handle;
    uint32_t block;
} rg_place;

/* At most one is set. */
typedef struct rg_buffer_or_image {
    VkBuffer buffer;
    VkImage image;
} rg_buffer_or_image;

/* How to make a movable object again. */
typedef struct rg_recipe {
    union {
        VkBufferCreateInfo buffer;
        VkImageCreateInfo image;
    };
    uint32_t families[];
} rg_recipe;

typedef struct rg_need {
    int64_t size, alignment;
    rg_tiling tiling;
} rg_need;

typedef enum rg_record_state {
    RG_RECORD_UNUSED,
    RG_RECORD_LIVE,
    RG_RECORD_FREED,  /* kept until its ticket is collected */
    RG_RECORD_VACATED /* likewise: what a move left behind */
} rg_record_state;

typedef struct rg_record {
    rg_need need;
    rg_place place;
    rg_place target; /* of a planned move; else its block is RG_NONE */
    rg_buffer_or_image object;
    char *name;
    rg_recipe *recipe; /* null if it cannot move */
    uint64_t ticket;   /* in a live record: of its move in flight, or 0 */
    uint32_t serial, version;
    uint32_t next;      /* among the unused or the retired records */
    uint32_t successor; /* of a vacated record: the one that moved */
    VkImageLayout layout;
    rg_record_state state;
    rg_intent intent;
    bool layout_known;
} rg_record;

struct rg_allocator {
    rg_allocator_desc desc;
    rg_allocator_calls vk;
    rg_device_profile profile;
    rg_mutex lock; /* guards all below */
    rg_pool pools[RG_POOL_COUNT];
    rg_block *blocks;
    rg_record *records;
    uint32_t block_count, block_capacity, unused_block, live_blocks;
    uint32_t record_count, record_capacity, unused_record, retired;
    uint32_t serial;
    rg_heap_budget heaps[RG_MAX_MEMORY_HEAPS];
    int64_t total_cap;
    double threshold;
    uint32_t heaps_past_threshold, heaps_to_report; /* bit sets */
    rg_pressure_callback on_pressure;
    void *pressure_user;
};

/* Whether another size, block or heap might still succeed. */
static inline bool rg_is_shortage(rg_status status) {
    return status == RG_ERROR_BUDGET || status == RG_ERROR_OUT_OF_DEVICE_MEMORY;
}

static inline uint32_t rg_pool_index(uint32_t memory_type, bool mapped) {
    return 2 * memory_type + mapped;
}

static inline uint32_t rg_pool_type(uint32_t pool) {
    return pool / 2;
}

static inline bool rg_pool_is_mapped(uint32_t pool) {
    return pool % 2;
}

static inline uint32_t rg_pool_heap(const rg_allocator *self, uint32_t pool) {
    return self->profile.types[rg_pool_type(pool)].heap;
}

static inline bool rg_pool_needs_flush(const rg_allocator *self, uint32_t pool) {
    return rg_pool_is_mapped(pool) &&
           !(self->profile.types[rg_pool_type(pool)].flags & RG_MEMORY_HOST_COHERENT);
}

static inline bool rg_intent_is_mapped(rg_intent intent) {
    return intent != RG_INTENT_DEVICE && intent != RG_INTENT_LAZY;
}

static inline bool rg_can_move(const rg_allocator *self, const rg_record *record) {
    return record->recipe && self->blocks[record->place.block].ranges &&
           (record->object.buffer || record->layout_known);
}

static inline rg_suballocator_desc rg_ranges_desc(const rg_allocator *self, int64_t capacity) {
    return (rg_suballocator_desc){capacity, self->profile.granularity, self->desc.algorithm};
}

/* allocator.c. Needs no lock. RG_OK for VK_SUCCESS. */
rg_status rg_allocator_check(VkResult result, const char *call, rg_error *error);

/* budget.c */
void rg_refresh_budget(rg_allocator *self);
/* Whether `bytes` more may be taken from a heap. */
rg_status rg_check_headroom(const rg_allocator *self, uint32_t heap, int64_t bytes,
                            bool within_budget, rg_error *error);
/* Every public call ends with this, which tells the user of heaps that passed the threshold. */
void rg_unlock_and_report(rg_allocator *self);

/* blocks.c */
typedef struct rg_block_request {
    int64_t size;
    uint32_t pool;
    rg_suballocator *ranges; /* passes to the block on success; null for an allocation's own */
    rg_buffer_or_image dedicated;
    bool within_budget;
} rg_block_request;

int64_t rg_usual_block_size(const rg_allocator *self, uint32_t pool);
rg_status rg_open_block(rg_allocator *self, const rg_block_request *request, uint32_t *block,
                        rg_error *error);
void rg_close_block(rg_allocator *self, uint32_t block);
/* Whether there were any. */
bool rg_close_empty_blocks(rg_allocator *self);
/* RG_ERROR_BUDGET, with no message, if the block has no room. */
rg_status rg_take_place(rg_allocator *self, uint32_t block, rg_need need, bool thorough,
                        rg_place *place);
void rg_release_place(rg_allocator *self, rg_place place);

/* placement.c */
typedef struct rg_placement {
    rg_need need;
    rg_intent intent;
    uint32_t type_bits, flags;
    rg_buffer_or_image dedicated;
    bool dedicated_optional;
} rg_placement;

rg_status rg_find_place(rg_allocator *self, const rg_placement *placement, rg_place *place,
                        rg_error *error);

/* records.c */
/* Makes sure that `count` calls of rg_new_record will succeed. Records may move in memory. */
bool rg_reserve_records(rg_allocator *self, uint32_t count);
uint32_t rg_new_record(rg_allocator *self, const rg_record *contents);
rg_status rg_find_record(rg_allocator *self, rg_allocation allocation, rg_record **record,
                         rg_error *error);
/* Adds a live record to its block's and heap's totals, or with a `sign` of -1 takes it off. */
void rg_count_record(rg_allocator *self, const rg_record *record, int sign);
void rg_retire_record(rg_allocator *self, uint32_t index, rg_record_state state, uint64_t ticket);
/* Gives back all that a record holds. It must be on no list. */
void rg_destroy_record(rg_allocator *self, uint32_t index);
rg_allocation_info rg_describe_record(const rg_allocator *self, uint32_t index);

/* objects.c. These need no lock. */
typedef struct rg_driver_needs {
    VkMemoryRequirements memory;
    bool requires_dedicated, prefers_dedicated;
} rg_driver_needs;

/* From whichever of `buffer` and `image` is not null. */
rg_status rg_create_object(const rg_allocator *self, const VkBufferCreateInfo *buffer,
                           const VkImageCreateInfo *image, rg_buffer_or_image *object,
                           rg_driver_needs *needs, rg_error *error);
rg_status rg_bind_object(const rg_allocator *self, rg_buffer_or_image object, VkDeviceMemory memory,
                         int64_t offset, rg_error *error);
void rg_destroy_object(const rg_allocator *self, rg_buffer_or_image object);
rg_status rg_check_image(const rg_allocator *self, const VkImageCreateInfo *image, rg_error *error);

/* move_planning.c */
/* Chooses a pool's next moves, if any are worth making, and sets their targets aside. */
rg_status rg_plan_moves(rg_allocator *self, uint32_t pool, int64_t largest, double tolerance,
                        rg_error *error);
void rg_drop_target(rg_allocator *self, rg_record *record);
/* Of one pool, or of all for RG_NONE. Returns whether anything was set aside or kept closed. */
bool rg_abandon_moves(rg_allocator *self, uint32_t pool);

#endif
