/* Carries out planned moves a step at a time: makes the new objects, records the copies, and keeps
 * the old objects for the frames in flight. */
#include "vulkan/allocator/state.h"

#include "rendergraph/format.h"

typedef struct move {
    uint32_t record;
    rg_buffer_or_image object; /* the new one */
} move;

typedef struct step {
    move *moves;
    VkImageMemoryBarrier *barriers; /* two for each move */
    uint32_t count, most;
    int64_t bytes, most_bytes;
} step;

rg_status rg_allocator_set_layout(rg_allocator *allocator, rg_allocation allocation,
                                  VkImageLayout layout, rg_error *error) {
    if (layout == VK_IMAGE_LAYOUT_PREINITIALIZED)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "no image can be moved into the preinitialized layout");
    rg_record *record;
    rg_mutex_lock(&allocator->lock);
    rg_status status = rg_find_record(allocator, allocation, &record, error);
    if (status == RG_OK && !record->object.image)
        status = RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "only an image has a layout");
    if (status == RG_OK) {
        record->layout = layout;
        record->layout_known = true;
    }
    rg_unlock_and_report(allocator);
    return status;
}

/* Leaves `*object` empty if it does not suit the target: without maintenance4, equal images need
 * not have equal alignments. */
static rg_status make_twin(const rg_allocator *self, const rg_record *record,
                           rg_buffer_or_image *object, rg_error *error) {
    const rg_block *block = &self->blocks[record->target.block];
    rg_driver_needs needs;
    RG_TRY(rg_create_object(self, record->object.buffer ? &record->recipe->buffer : NULL,
                            &record->recipe->image, object, &needs, error));
    bool suits = needs.memory.size <= (VkDeviceSize)record->need.size &&
                 ((VkDeviceSize)record->target.offset & (needs.memory.alignment - 1)) == 0 &&
                 needs.memory.memoryTypeBits >> rg_pool_type(block->pool) & 1;
    rg_status status =
        suits ? rg_bind_object(self, *object, block->memory, record->target.offset, error) : RG_OK;
    if (!suits || status != RG_OK) {
        rg_destroy_object(self, *object);
        *object = (rg_buffer_or_image){0};
    }
    return status;
}

static rg_status gather_moves(rg_allocator *self, step *work, rg_error *error) {
    for (uint32_t i = 0; i < self->record_count && work->count < work->most; i++) {
        rg_record *record = &self->records[i];
        if (record->target.block == RG_NONE)
            continue;
        if (record->need.size > work->most_bytes) /* planned under a higher limit */
            rg_drop_target(self, record);
        if (record->need.size > work->most_bytes - work->bytes)
            continue;
        rg_buffer_or_image twin;
        RG_TRY(make_twin(self, record, &twin, error));
        if (twin.buffer || twin.image) {
            work->moves[work->count++] = (move){i, twin};
            work->bytes += record->need.size;
        } else {
            rg_drop_target(self, record);
            rg_free(&self->desc.host, record->recipe);
            record->recipe = NULL;
        }
    }
    return RG_OK;
}

static bool has_texels(const rg_record *record) {
    return record->object.image && record->layout != VK_IMAGE_LAYOUT_UNDEFINED;
}

static VkImageAspectFlags aspects_of(const rg_record *record) {
    return rg_format_describe(record->recipe->image.format)->aspects;
}

static VkImageMemoryBarrier transition(const rg_record *record, VkImage image, VkImageLayout from,
                                       VkImageLayout to, const VkMemoryBarrier *scope) {
    return (VkImageMemoryBarrier){
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = scope->srcAccessMask,
        .dstAccessMask = scope->dstAccessMask,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image,
        .subresourceRange = {aspects_of(record), 0, VK_REMAINING_MIP_LEVELS, 0,
                             VK_REMAINING_ARRAY_LAYERS},
    };
}

static void record_copy(const rg_allocator *self, VkCommandBuffer commands, const rg_record *record,
                        rg_buffer_or_image twin) {
    if (twin.buffer) {
        VkBufferCopy whole = {.size = record->recipe->buffer.size};
        self->vk.CmdCopyBuffer(commands, record->object.buffer, twin.buffer, 1, &whole);
    } else if (has_texels(record)) {
        const VkImageCreateInfo *image = &record->recipe->image;
        VkImageCopy mips[32];
        for (uint32_t mip = 0; mip < image->mipLevels; mip++) {
            VkImageSubresourceLayers layers = {aspects_of(record), mip, 0, image->arrayLayers};
            mips[mip] = (VkImageCopy){.srcSubresource = layers,
                                      .dstSubresource = layers,
                                      .extent = {RG_MAX(image->extent.width >> mip, 1),
                                                 RG_MAX(image->extent.height >> mip, 1),
                                                 RG_MAX(image->extent.depth >> mip, 1)}};
        }
        self->vk.CmdCopyImage(commands, record->object.image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                              twin.image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, image->mipLevels,
                              mips);
    }
}

static void record_step(const rg_allocator *self, VkCommandBuffer commands, const step *work) {
    const VkMemoryBarrier before = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL,
                                    VK_ACCESS_MEMORY_WRITE_BIT,
                                    VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT};
    const VkMemoryBarrier after = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL,
                                   VK_ACCESS_TRANSFER_WRITE_BIT,
                                   VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    uint32_t count = 0;
    for (uint32_t i = 0; i < work->count; i++) {
        const rg_record *record = &self->records[work->moves[i].record];
        if (!has_texels(record))
            continue;
        work->barriers[count++] = transition(record, record->object.image, record->layout,
                                             VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, &before);
        work->barriers[count++] =
            transition(record, work->moves[i].object.image, VK_IMAGE_LAYOUT_UNDEFINED,
                       VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, &before);
    }
    self->vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 1, &before, 0, NULL, count,
                                work->barriers);
    count = 0;
    for (uint32_t i = 0; i < work->count; i++) {
        const rg_record *record = &self->records[work->moves[i].record];
        record_copy(self, commands, record, work->moves[i].object);
        if (has_texels(record))
            work->barriers[count++] =
                transition(record, work->moves[i].object.image,
                           VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, record->layout, &after);
    }
    self->vk.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                                VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &after, 0, NULL, count,
                                work->barriers);
}

/* Trades the places and objects of a record and of the one that holds its other home. */
static void trade_homes(rg_allocator *self, rg_record *record, rg_record *other) {
    rg_record was = *record;
    bool live = record->state == RG_RECORD_LIVE;
    if (live)
        rg_count_record(self, record, -1);
    record->place = other->place;
    record->object = other->object;
    record->version++;
    other->place = was.place;
    other->object = was.object;
    if (live)
        rg_count_record(self, record, 1);
}

static void commit_move(rg_allocator *self, move made, uint64_t ticket) {
    rg_record *record = &self->records[made.record];
    rg_pool *pool = &self->pools[self->blocks[record->place.block].pool];
    uint32_t vacated = rg_new_record(
        self,
        &(rg_record){.place = record->target, .object = made.object, .successor = made.record});
    trade_homes(self, record, &self->records[vacated]);
    rg_retire_record(self, vacated, RG_RECORD_VACATED, ticket);
    record->target.block = RG_NONE;
    record->ticket = ticket;
    pool->planned--;
    pool->moving++;
}

static rg_status take_step(rg_allocator *self, const rg_defragment_desc *desc, step *work,
                           rg_error *error) {
    if (!work->moves || !work->barriers || !rg_reserve_records(self, work->most))
        return RG_OUT_OF_MEMORY(error);
    rg_status status = gather_moves(self, work, error);
    if (status != RG_OK) {
        for (uint32_t i = 0; i < work->count; i++)
            rg_destroy_object(self, work->moves[i].object);
        return status;
    }
    if (work->count > 0)
        record_step(self, desc->commands, work);
    for (uint32_t i = 0; i < work->count; i++) {
        commit_move(self, work->moves[i], desc->ticket);
        if (desc->moved)
            desc->moved[i] = rg_describe_record(self, work->moves[i].record).allocation;
    }
    return RG_OK;
}

static rg_status defragment(rg_allocator *self, const rg_defragment_desc *desc,
                            rg_defragment_result *result, rg_error *error) {
    step work = {.most_bytes = desc->max_bytes ? desc->max_bytes : INT64_MAX};
    bool moving = false;
    rg_close_empty_blocks(self);
    for (uint32_t index = 0; index < RG_POOL_COUNT; index++) {
        const rg_pool *pool = &self->pools[index];
        /* Waiting for the last round to land keeps the extra memory to about one block. */
        if (pool->bytes > 0 && !rg_pool_is_mapped(index) && !pool->planned && !pool->moving)
            RG_TRY(rg_plan_moves(self, index, work.most_bytes,
                                 desc->tolerance > 0 ? desc->tolerance : 0.02, error));
        work.most += pool->planned;
        moving |= pool->moving > 0;
    }
    bool done = work.most == 0 && !moving;
    if (desc->max_moves)
        work.most = RG_MIN(work.most, desc->max_moves);
    if (work.most > 0) {
        const rg_host_allocator *host = &self->desc.host;
        work.moves = rg_host_resize(host, NULL, work.most, sizeof *work.moves);
        work.barriers = rg_host_resize(host, NULL, work.most, 2 * sizeof *work.barriers);
        rg_status status = take_step(self, desc, &work, error);
        rg_free(host, work.moves);
        rg_free(host, work.barriers);
        RG_TRY(status);
    }
    *result = (rg_defragment_result){work.bytes, work.count, done};
    return RG_OK;
}

rg_status rg_allocator_defragment(rg_allocator *allocator, const rg_defragment_desc *desc,
                                  rg_defragment_result *result, rg_error *error) {
    *result = (rg_defragment_result){0};
    if (!desc->commands || desc->ticket == 0)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "defragmenting needs a command buffer, and a ticket above 0");
    if (desc->max_bytes < 0 || !(desc->tolerance >= 0 && desc->tolerance < 1))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "max_bytes must be at least 0, and the tolerance from 0 to below 1");
    if (desc->moved && desc->max_moves == 0)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "`moved` needs max_moves as its length");
    rg_mutex_lock(&allocator->lock);
    rg_status status = defragment(allocator, desc, result, error);
    rg_unlock_and_report(allocator);
    return status;
}

void rg_allocator_cancel_moves(rg_allocator *allocator, uint64_t ticket) {
    rg_mutex_lock(&allocator->lock);
    for (uint32_t *link = &allocator->retired; *link != RG_NONE;) {
        uint32_t index = *link;
        rg_record *vacated = &allocator->records[index];
        if (vacated->state != RG_RECORD_VACATED || vacated->ticket != ticket) {
            link = &vacated->next;
            continue;
        }
        rg_record *record = &allocator->records[vacated->successor];
        allocator->pools[allocator->blocks[vacated->place.block].pool].moving--;
        trade_homes(allocator, record, vacated);
        if (record->state == RG_RECORD_LIVE)
            record->ticket = 0;
        *link = vacated->next;
        rg_destroy_record(allocator, index);
    }
    rg_abandon_moves(allocator, RG_NONE);
    rg_unlock_and_report(allocator);
}
