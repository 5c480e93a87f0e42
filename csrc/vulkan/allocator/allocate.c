/* The three ways to allocate: bare memory, a buffer and an image. */
#include "vulkan/allocator/state.h"

#include "rendergraph/format.h"

#include <inttypes.h>
#include <string.h>

static const rg_allocation_desc DEFAULTS = {0};

static bool wants_to_move(const rg_allocation_desc *desc) {
    return desc->flags & RG_ALLOCATE_MOVABLE;
}

static rg_status check_desc(const rg_allocation_desc *desc, const char *why_fixed,
                            rg_error *error) {
    if ((desc->flags & ~RG_ALLOCATE_SMALL_BLOCK) >= 2 * RG_ALLOCATE_MOVABLE)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "unknown flags 0x%X", desc->flags);
    if (desc->intent != RG_INTENT_DEVICE)
        why_fixed = "mapped or lazy memory";
    if (wants_to_move(desc) && why_fixed)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "%s cannot be movable", why_fixed);
    return RG_OK;
}

static rg_status add_record(rg_allocator *self, const rg_placement *placement, rg_record *record,
                            rg_allocation_info *info, rg_error *error) {
    if (!rg_reserve_records(self, 1))
        return RG_OUT_OF_MEMORY(error);
    RG_TRY(rg_find_place(self, placement, &record->place, error));
    rg_status status =
        rg_bind_object(self, record->object, self->blocks[record->place.block].memory,
                       record->place.offset, error);
    if (status != RG_OK) {
        rg_release_place(self, record->place);
        return status;
    }
    rg_count_record(self, record, 1);
    *info = rg_describe_record(self, rg_new_record(self, record));
    return RG_OK;
}

static rg_status place(rg_allocator *self, rg_placement placement, const rg_allocation_desc *desc,
                       rg_record *record, rg_allocation_info *info, rg_error *error) {
    RG_TRY(rg_check_request(placement.need.size, placement.need.alignment, placement.need.tiling,
                            error));
    if (desc->name) {
        size_t bytes = strlen(desc->name) + 1;
        if (!(record->name = rg_host_resize(&self->desc.host, NULL, bytes, 1)))
            return RG_OUT_OF_MEMORY(error);
        memcpy(record->name, desc->name, bytes);
    }
    placement.intent = record->intent = desc->intent;
    placement.flags |= desc->flags;
    if (desc->type_bits)
        placement.type_bits &= desc->type_bits;
    record->need = placement.need;
    record->state = RG_RECORD_LIVE;
    record->version = 1;
    rg_mutex_lock(&self->lock);
    rg_status status = add_record(self, &placement, record, info, error);
    rg_unlock_and_report(self);
    return status;
}

/* After a failure, gives back whatever the record had gathered, and says whose failure it was. */
static rg_status finish(const rg_allocator *self, rg_status status, const rg_allocation_desc *desc,
                        const rg_record *record, rg_allocation_info *info, rg_error *error) {
    if (status == RG_OK)
        return RG_OK;
    rg_destroy_object(self, record->object);
    rg_free(&self->desc.host, record->name);
    rg_free(&self->desc.host, record->recipe);
    *info = (rg_allocation_info){0};
    if (record->need.size > 0)
        rg_error_prefix(error, "cannot allocate %" PRId64 " bytes: ", record->need.size);
    if (desc->name && *desc->name)
        rg_error_prefix(error, "'%s': ", desc->name);
    return status;
}

static rg_status allocate_bare(rg_allocator *self, const rg_memory_request *request,
                               const rg_allocation_desc *desc, rg_record *record,
                               rg_allocation_info *info, rg_error *error) {
    RG_TRY(check_desc(desc, "memory that the caller binds", error));
    if (request->dedicated_buffer && request->dedicated_image)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "memory can be dedicated to a buffer or to an image, not to both");
    rg_placement placement = {
        .need = {request->size, request->alignment ? request->alignment : 1, request->tiling},
        .type_bits = UINT32_MAX,
        .flags = request->dedicated_buffer || request->dedicated_image ? RG_ALLOCATE_OWN_BLOCK : 0,
        .dedicated = {request->dedicated_buffer, request->dedicated_image},
    };
    return place(self, placement, desc, record, info, error);
}

static rg_status create_and_place(rg_allocator *self, const VkBufferCreateInfo *buffer,
                                  const VkImageCreateInfo *image, const rg_allocation_desc *desc,
                                  rg_record *record, rg_allocation_info *info, rg_error *error) {
    rg_driver_needs needs;
    RG_TRY(rg_create_object(self, buffer, image, &record->object, &needs, error));
    rg_placement placement = {
        .need = {(int64_t)RG_MIN(needs.memory.size, INT64_MAX), (int64_t)needs.memory.alignment,
                 RG_TILING_LINEAR},
        .type_bits = needs.memory.memoryTypeBits,
        .flags = needs.requires_dedicated ? RG_ALLOCATE_OWN_BLOCK : 0,
        /* Whoever asks for a block of their own may mean to bind more to it. */
        .dedicated_optional = needs.prefers_dedicated && !(desc->flags & RG_ALLOCATE_OWN_BLOCK),
    };
    if (image && image->tiling != VK_IMAGE_TILING_LINEAR)
        placement.need.tiling =
            image->tiling == VK_IMAGE_TILING_OPTIMAL ? RG_TILING_OPTIMAL : RG_TILING_MIXED;
    if (needs.requires_dedicated || placement.dedicated_optional)
        placement.dedicated = record->object;
    return place(self, placement, desc, record, info, error);
}

/* Makes a recipe, and points `*families` at the recipe's own copy of them. */
static rg_recipe *new_recipe(const rg_allocator *self, VkSharingMode sharing, uint32_t family_count,
                             const uint32_t **families) {
    size_t bytes = sharing == VK_SHARING_MODE_CONCURRENT ? family_count * sizeof **families : 0;
    rg_recipe *recipe = rg_host_resize(&self->desc.host, NULL, sizeof *recipe + bytes, 1);
    if (recipe && bytes > 0)
        *families = memcpy(recipe->families, *families, bytes);
    return recipe;
}

static rg_status allocate_buffer(rg_allocator *self, VkBufferCreateInfo create,
                                 const rg_allocation_desc *desc, rg_record *record,
                                 rg_allocation_info *info, rg_error *error) {
    RG_TRY(check_desc(desc, create.pNext ? "a buffer with a pNext chain" : NULL, error));
    if (create.flags & (VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_PROTECTED_BIT))
        return RG_FAIL(error, RG_ERROR_UNSUPPORTED, "sparse and protected buffers are not served");
    /* A size that no memory can hold must not reach the driver. */
    int64_t size = (int64_t)RG_MIN(create.size, INT64_MAX);
    uint32_t memory_type;
    RG_TRY(rg_check_request(size, 1, RG_TILING_LINEAR, error));
    RG_TRY(
        rg_choose_memory_type(&self->profile, desc->intent, UINT32_MAX, size, &memory_type, error));
    if (wants_to_move(desc)) {
        create.usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
        record->recipe = new_recipe(self, create.sharingMode, create.queueFamilyIndexCount,
                                    &create.pQueueFamilyIndices);
        if (!record->recipe)
            return RG_OUT_OF_MEMORY(error);
        record->recipe->buffer = create;
    }
    return create_and_place(self, &create, NULL, desc, record, info, error);
}

static const char *why_image_is_fixed(const VkImageCreateInfo *create) {
    if (create->pNext)
        return "an image with a pNext chain";
    if (create->usage & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT)
        return "a transient attachment";
    return rg_format_describe(create->format) ? NULL : "an image of an extension's format";
}

static rg_status allocate_image(rg_allocator *self, VkImageCreateInfo create,
                                const rg_allocation_desc *desc, rg_record *record,
                                rg_allocation_info *info, rg_error *error) {
    RG_TRY(check_desc(desc, why_image_is_fixed(&create), error));
    if (create.flags & (VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_PROTECTED_BIT |
                        VK_IMAGE_CREATE_DISJOINT_BIT))
        return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                       "sparse, protected and disjoint images are not served");
    if (wants_to_move(desc)) {
        create.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
        record->recipe = new_recipe(self, create.sharingMode, create.queueFamilyIndexCount,
                                    &create.pQueueFamilyIndices);
        if (!record->recipe)
            return RG_OUT_OF_MEMORY(error);
        record->recipe->image = create;
    }
    RG_TRY(rg_check_image(self, &create, error));
    return create_and_place(self, NULL, &create, desc, record, info, error);
}

rg_status rg_allocator_allocate(rg_allocator *allocator, const rg_memory_request *request,
                                const rg_allocation_desc *desc, rg_allocation_info *info,
                                rg_error *error) {
    rg_record record = {0};
    desc = desc ? desc : &DEFAULTS;
    rg_status status = allocate_bare(allocator, request, desc, &record, info, error);
    return finish(allocator, status, desc, &record, info, error);
}

rg_status rg_allocator_create_buffer(rg_allocator *allocator, const VkBufferCreateInfo *create,
                                     const rg_allocation_desc *desc, rg_allocation_info *info,
                                     rg_error *error) {
    rg_record record = {0};
    desc = desc ? desc : &DEFAULTS;
    rg_status status = allocate_buffer(allocator, *create, desc, &record, info, error);
    return finish(allocator, status, desc, &record, info, error);
}

rg_status rg_allocator_create_image(rg_allocator *allocator, const VkImageCreateInfo *create,
                                    const rg_allocation_desc *desc, rg_allocation_info *info,
                                    rg_error *error) {
    rg_record record = {0};
    desc = desc ? desc : &DEFAULTS;
    rg_status status = allocate_image(allocator, *create, desc, &record, info, error);
    return finish(allocator, status, desc, &record, info, error);
}
