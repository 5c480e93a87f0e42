/* Run-time memory management that needs no GPU: sub-allocators over plain offsets, replay of
 * allocation traces, and descriptions of devices' memory. Nothing here calls Vulkan. */
#ifndef RENDERGRAPH_MEMORY_H
#define RENDERGRAPH_MEMORY_H

#include "rendergraph/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The limit of every capacity, size and alignment here: 2^60. */
#define RG_MAX_MEMORY_BYTES 0x1000000000000000

typedef enum rg_algorithm {
    RG_ALGORITHM_TLSF,      /* a close fit in constant time */
    RG_ALGORITHM_BEST_FIT,  /* the smallest free range that fits, the lowest among equals */
    RG_ALGORITHM_WORST_FIT, /* the largest free range that fits, the highest among equals */
    RG_ALGORITHM_BUDDY,     /* sizes rounded up to powers of two */
    RG_ALGORITHM_LINEAR,    /* always above the highest live allocation */
    RG_ALGORITHM_RING       /* always after the newest allocation, wrapping round at the end */
} rg_algorithm;

/* Allocations share a page of `granularity` bytes only if both are linear or both optimal. */
typedef enum rg_tiling {
    RG_TILING_LINEAR,  /* buffers and linear images */
    RG_TILING_OPTIMAL, /* other images */
    RG_TILING_MIXED    /* may hold either */
} rg_tiling;

/* Hands out ranges of [0, capacity). One thread at a time may use it. */
typedef struct rg_suballocator rg_suballocator;

typedef struct rg_suballocator_desc {
    int64_t capacity;
    int64_t granularity; /* a power of two; 0 means 1 */
    rg_algorithm algorithm;
} rg_suballocator_desc;

typedef struct rg_suballocation {
    int64_t offset;
    uint64_t handle; /* never 0 */
} rg_suballocation;

typedef struct rg_span {
    uint64_t handle;
    int64_t offset, size;
    uint8_t tiling; /* rg_tiling */
} rg_span;

/* A hole is a maximal run of free bytes below `top`. */
typedef struct rg_occupancy {
    int64_t used_bytes; /* as requested */
    int64_t top;        /* the end of the highest allocation, with any rounding */
    int64_t high_water; /* the highest that `top` has been */
    int64_t hole_bytes, largest_hole;
    uint32_t allocations, holes;
} rg_occupancy;

RG_API rg_status rg_suballocator_create(const rg_host_allocator *host,
                                        const rg_suballocator_desc *desc,
                                        rg_suballocator **suballocator, rg_error *error);
RG_API void rg_suballocator_destroy(rg_suballocator *suballocator);

/* `alignment` is a power of two. RG_ERROR_BUDGET if there is no room. A failure changes nothing. */
RG_API rg_status rg_suballocator_allocate(rg_suballocator *suballocator, int64_t size,
                                          int64_t alignment, rg_tiling tiling,
                                          rg_suballocation *allocation, rg_error *error);

/* Fails only for a handle that is not live, such as one already freed. */
RG_API rg_status rg_suballocator_free(rg_suballocator *suballocator, uint64_t handle,
                                      rg_error *error);

/* Frees everything at once. */
RG_API void rg_suballocator_reset(rg_suballocator *suballocator);

/* These three take time in proportion to the number of allocations. */
RG_API rg_occupancy rg_suballocator_occupancy(const rg_suballocator *suballocator);
/* Writes up to `capacity` live allocations by rising offset, and returns how many there are. */
RG_API uint32_t rg_suballocator_spans(const rg_suballocator *suballocator, rg_span *spans,
                                      uint32_t capacity);
/* Checks every invariant of the data structure; RG_ERROR_UNSAFE_PLAN names a broken one. */
RG_API rg_status rg_suballocator_validate(const rg_suballocator *suballocator, rg_error *error);

/* Each event names an item: its first mention allocates it, and its second frees it. */
typedef struct rg_trace {
    const int64_t *size;
    const int64_t *alignment; /* may be null, for 1 */
    const uint8_t *tiling;    /* may be null, for linear */
    const uint32_t *events;
    uint32_t item_count, event_count;
    const uint32_t *sample_after; /* rising positions in `events` */
    uint32_t sample_count;
} rg_trace;

/* Fills an offset for each item, or -1 where there was no room, and a sample for each
 * `sample_after`. */
RG_API rg_status rg_replay(const rg_host_allocator *host, const rg_suballocator_desc *desc,
                           const rg_trace *trace, int64_t *offsets, rg_occupancy *samples,
                           rg_error *error);

/* What memory is for. The values are those of rg_heap_class. */
typedef enum rg_intent {
    RG_INTENT_DEVICE,   /* only the device touches it */
    RG_INTENT_UPLOAD,   /* staging: the host writes it, and the device reads it once */
    RG_INTENT_READBACK, /* the device writes it, and the host reads it */
    RG_INTENT_LAZY,     /* transient attachments: lazily allocated if possible, else as DEVICE */
    RG_INTENT_DYNAMIC   /* the host writes it and shaders read it: device-local if possible */
} rg_intent;

/* The values of VkMemoryPropertyFlagBits. */
typedef enum rg_memory_flags {
    RG_MEMORY_DEVICE_LOCAL = 1,
    RG_MEMORY_HOST_VISIBLE = 2,
    RG_MEMORY_HOST_COHERENT = 4,
    RG_MEMORY_HOST_CACHED = 8,
    RG_MEMORY_LAZILY_ALLOCATED = 16,
    RG_MEMORY_PROTECTED = 32,
    RG_MEMORY_DEVICE_COHERENT = 64,
    RG_MEMORY_DEVICE_UNCACHED = 128
} rg_memory_flags;

#define RG_MAX_MEMORY_HEAPS 16
#define RG_MAX_MEMORY_TYPES 32

typedef struct rg_memory_heap {
    int64_t size;
    bool device_local;
} rg_memory_heap;

typedef struct rg_memory_type {
    uint32_t heap;
    uint32_t flags; /* rg_memory_flags */
} rg_memory_type;

/* Only a driver knows what a resource needs. This is a model of its answers: each mip is padded to
 * whole tiles of texel blocks, and the total to the alignment. */
typedef struct rg_size_estimates {
    int64_t buffer_alignment, texture_alignment;
    uint32_t tile_width, tile_height;
    uint32_t buffer_types, texture_types; /* memoryTypeBits */
} rg_size_estimates;

typedef struct rg_device_profile {
    char device[256]; /* its name, UTF-8 */
    rg_memory_heap heaps[RG_MAX_MEMORY_HEAPS];
    rg_memory_type types[RG_MAX_MEMORY_TYPES];
    uint32_t heap_count, type_count;
    int64_t granularity;         /* bufferImageGranularity */
    int64_t atom_size;           /* nonCoherentAtomSize */
    int64_t max_allocation_size; /* maxMemoryAllocationSize */
    uint32_t max_allocations;    /* maxMemoryAllocationCount */
    bool memory_budget;          /* has VK_EXT_memory_budget */
    rg_size_estimates estimates;
} rg_device_profile;

/* The presets are numbered from 0. Null past the last. */
RG_API const char *rg_device_preset_name(uint32_t index);
/* Null for an unknown name. */
RG_API const rg_device_profile *rg_device_preset(const char *name);

/* The functions below need a profile that passes this check. */
RG_API rg_status rg_device_profile_check(const rg_device_profile *profile, rg_error *error);

/* The largest single allocation of a memory type; 0 for a type that does not exist. */
RG_API int64_t rg_largest_allocation(const rg_device_profile *profile, uint32_t memory_type);

/* Lists the types among `type_bits` that suit the intent and can hold `size` bytes, best first, and
 * returns their number. Protected and AMD device-coherent types are never listed. */
RG_API uint32_t rg_rank_memory_types(const rg_device_profile *profile, rg_intent intent,
                                     uint32_t type_bits, int64_t size,
                                     uint32_t ranked[RG_MAX_MEMORY_TYPES]);

/* The first of that list, or an error that says why it is empty. */
RG_API rg_status rg_choose_memory_type(const rg_device_profile *profile, rg_intent intent,
                                       uint32_t type_bits, int64_t size, uint32_t *memory_type,
                                       rg_error *error);

#ifdef __cplusplus
}
#endif

#endif
