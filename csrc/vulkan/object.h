/* A VkImage or VkBuffer with its views, and what the driver asks of its memory. */
#ifndef RG_VULKAN_OBJECT_H
#define RG_VULKAN_OBJECT_H

#include "vulkan/device_state.h"

/* All that goes into creating an object. It has no padding, so that memcmp compares it. */
typedef struct rg_object_spec {
    uint64_t size; /* of a buffer; 0 for an image */
    uint32_t format, extent[3], mips, layers, samples;
    uint32_t usage;
    uint32_t concurrent; /* shared between all of the device's queue families */
    uint32_t heap_class;
} rg_object_spec;

typedef struct rg_view {
    VkImageView handle;
    rg_range range;
    uint32_t type, aspects;
} rg_view;

typedef struct rg_object {
    rg_object_spec spec;
    VkImage image;
    VkBuffer buffer;
    uint64_t serial;
    rg_allocation allocation; /* its own memory, or the heap that it lies in */
    int64_t offset;           /* within `allocation` */
    char *mapped;
    rg_view *views;
    uint32_t view_count, view_capacity;
    uint32_t references;
    VkImageLayout layout; /* of a lasting image, between frames */
    bool owns_memory;
    bool inherited; /* while plans change: the new one has taken it */
    bool supplied;  /* the handle is the engine's */
} rg_object;

typedef struct rg_object_needs {
    int64_t size, alignment;
    uint32_t type_bits;
    bool dedicated;
} rg_object_needs;

rg_object_spec rg_spec_of_part(const rg_device *device, const rg_resource_desc *resource,
                               const rg_part *part, bool capturable);

/* Whether the two could hold the same contents. */
bool rg_same_shape(const rg_object_spec *a, const rg_object_spec *b);

/* Fails, with a remedy, if the device cannot make such an object. */
rg_status rg_check_support(rg_device *device, const rg_object_spec *spec, rg_error *error);
rg_status rg_measure_spec(rg_device *device, const rg_object_spec *spec, rg_object_needs *needs,
                          rg_error *error);

VkImageCreateFlags rg_image_flags(const rg_object_spec *spec);

/* Each gives an object with one reference. */
rg_status rg_object_place(rg_device *device, const rg_object_spec *spec,
                          const rg_allocation_info *heap, int64_t offset, rg_object **object,
                          rg_error *error);
rg_status rg_object_allocate(rg_device *device, const rg_object_spec *spec, const char *name,
                             uint32_t allocation_flags, rg_object **object, rg_error *error);
rg_status rg_object_wrap(rg_device *device, const rg_object_spec *spec, VkImage image,
                         VkBuffer buffer, rg_object **object, rg_error *error);

/* Drops a reference and sets the pointer to null, which it may be already. */
void rg_object_release(rg_device *device, rg_object **object);

void rg_object_name(const rg_device *device, const rg_object *object, const char *name);

rg_status rg_object_view(rg_device *device, rg_object *object, uint32_t type, uint32_t aspects,
                         rg_range range, VkImageView *view, rg_error *error);

static inline uint32_t rg_format_aspects(uint32_t format) {
    return rg_format_describe(format)->aspects;
}

static inline uint32_t rg_mip_extent(uint32_t extent, uint32_t mip) {
    return extent >> mip ? extent >> mip : 1;
}

static inline rg_range rg_whole_range(const rg_object_spec *spec) {
    return (rg_range){0, (uint16_t)spec->mips, 0, (uint16_t)spec->layers};
}

static inline VkImageSubresourceRange rg_subresources(uint32_t aspects, rg_range range) {
    return (VkImageSubresourceRange){aspects, range.first_mip, range.mip_count, range.first_layer,
                                     range.layer_count};
}

/* For a barrier. With maintenance9, one layer of a volume would mean only its first slice. */
static inline VkImageSubresourceRange rg_barrier_range(const rg_object_spec *spec, rg_range range) {
    VkImageSubresourceRange all = rg_subresources(rg_format_aspects(spec->format), range);
    if (spec->extent[2] > 1)
        all.layerCount = VK_REMAINING_ARRAY_LAYERS;
    return all;
}

#endif
