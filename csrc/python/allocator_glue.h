/* What rendergraph.Allocator needs beyond the public allocator: resources from plain numbers, and
 * commands that are submitted after all frames in flight and waited for. The caller keeps other
 * threads off the device's queues. */
#ifndef RG_PYTHON_ALLOCATOR_GLUE_H
#define RG_PYTHON_ALLOCATOR_GLUE_H

#include "rendergraph/allocator.h"
#include "rendergraph/executor.h"

typedef struct rg_glue_texture {
    uint32_t format, width, height, depth, mips, layers, samples;
    uint32_t layout; /* of all of it, between calls and frames */
} rg_glue_texture;

/* `size` bytes of a buffer from `offset`, or all layers of the texture's `mip`. */
typedef struct rg_glue_region {
    const rg_glue_texture *texture;
    int64_t offset, size;
    uint32_t mip;
} rg_glue_region;

/* A texture, which is left in the general layout; or if that is null, a buffer of `size` bytes.
 * Either can be copied, and can stand for an external on any queue. */
rg_status rg_glue_create(rg_device *device, rg_glue_texture *texture, int64_t size, uint32_t usage,
                         const rg_allocation_desc *desc, rg_allocation_info *info, rg_error *error);

/* Makes all earlier writes visible to the host and to later work. Unless `texture` is null, also
 * takes it to `layout`. */
rg_status rg_glue_settle(rg_device *device, rg_allocation allocation, rg_glue_texture *texture,
                         uint32_t layout, rg_error *error);

/* Copies between `data` and an allocation that is not mapped. */
rg_status rg_glue_copy(rg_device *device, rg_allocation allocation, const rg_glue_region *region,
                       void *data, bool to_device, rg_error *error);

/* A whole step. It supplies `commands` and `ticket` itself. */
rg_status rg_glue_defragment(rg_device *device, const rg_defragment_desc *limits,
                             rg_defragment_result *result, rg_error *error);

/* Frees the object that an executor made for an external, now that another is supplied. */
rg_status rg_glue_drop_own_object(rg_executor *executor, uint32_t resource, rg_error *error);

rg_status rg_glue_wait_idle(rg_device *device, rg_error *error);

#endif
