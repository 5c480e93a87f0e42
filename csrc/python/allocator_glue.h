/* What rendergraph.Allocator needs beyond the public allocator: resources from plain numbers, and
 * copies that are submitted and waited for. The caller keeps other threads off the device's queues.
 * A texture is in VK_IMAGE_LAYOUT_GENERAL between calls. */
#ifndef RG_PYTHON_ALLOCATOR_GLUE_H
#define RG_PYTHON_ALLOCATOR_GLUE_H

#include "rendergraph/allocator.h"

typedef struct rg_glue {
    rg_allocator *allocator;
    VkQueue queue;
    uint32_t family;
} rg_glue;

typedef struct rg_glue_texture {
    uint32_t format, width, height, depth, mips, layers, samples, usage;
} rg_glue_texture;

/* `size` bytes of a buffer from `offset`, or all layers of the texture's `mip`. */
typedef struct rg_glue_region {
    const rg_glue_texture *texture;
    int64_t offset, size;
    uint32_t mip;
} rg_glue_region;

rg_status rg_glue_create_buffer(const rg_glue *glue, int64_t size, uint32_t usage,
                                const rg_allocation_desc *desc, rg_allocation_info *info,
                                rg_error *error);
rg_status rg_glue_create_texture(const rg_glue *glue, const rg_glue_texture *texture,
                                 const rg_allocation_desc *desc, rg_allocation_info *info,
                                 rg_error *error);

/* Copies between `data` and an allocation that is not mapped, after all frames in flight. */
rg_status rg_glue_copy(const rg_glue *glue, rg_allocation allocation, const rg_glue_region *region,
                       void *data, bool to_device, rg_error *error);

/* A whole step, after all frames in flight. It supplies `commands` and `ticket` itself. */
rg_status rg_glue_defragment(const rg_glue *glue, const rg_defragment_desc *limits,
                             rg_defragment_result *result, rg_error *error);

rg_status rg_glue_wait_idle(const rg_glue *glue, rg_error *error);

#endif
