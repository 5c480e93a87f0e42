/* Each part is large enough, lies properly in its heap, and is what its resource asks for. */
#include "verify/checker.h"

#include <inttypes.h>

enum { IMAGE_TRANSIENT = 0x40, IMAGE_ATTACHMENTS = 0x10 | 0x20 | 0x80 };

static uint32_t mip_extent(uint32_t extent, uint32_t mip) {
    return RG_MAX(extent >> mip, 1);
}

/* No driver can hold the part in fewer bytes. Saturates. */
static uint64_t least_bytes(const rg_resource_desc *desc, rg_range range) {
    if (desc->kind == RG_BUFFER)
        return desc->size;
    const rg_format_info *format = rg_format_describe(desc->format);
    uint64_t block_bytes = format->block_bytes, blocks = 0, bytes;
    if (format->aspects == (RG_ASPECT_DEPTH | RG_ASPECT_STENCIL))
        block_bytes = block_bytes / 2 + 1; /* drivers may store the two apart, without padding */
    for (uint32_t mip = range.first_mip; mip < range.first_mip + range.mip_count; mip++) {
        uint64_t across = (mip_extent(desc->width, mip) - 1) / format->block_width + 1;
        uint64_t down = (mip_extent(desc->height, mip) - 1) / format->block_height + 1;
        blocks += across * down * mip_extent(desc->depth, mip);
    }
    return RG_CHECKED_MUL(blocks, block_bytes * range.layer_count * desc->samples, &bytes)
               ? bytes
               : UINT64_MAX;
}

static bool same_image(const rgv_checker *checker, uint32_t part, uint32_t other) {
    const rg_resource_desc *a = rgv_part_desc(checker, part), *b = rgv_part_desc(checker, other);
    rg_range in_a = checker->plan->parts[part].range, in_b = checker->plan->parts[other].range;
    return a->format == b->format && a->samples == b->samples && in_a.mip_count == in_b.mip_count &&
           in_a.layer_count == in_b.layer_count &&
           mip_extent(a->width, in_a.first_mip) == mip_extent(b->width, in_b.first_mip) &&
           mip_extent(a->height, in_a.first_mip) == mip_extent(b->height, in_b.first_mip) &&
           mip_extent(a->depth, in_a.first_mip) == mip_extent(b->depth, in_b.first_mip);
}

static rg_status check_shared_object(const rgv_checker *checker, uint32_t index) {
    const rg_part *part = &checker->plan->parts[index];
    const rg_part *object = &checker->plan->parts[part->object];
    uint32_t kind = rgv_part_desc(checker, index)->kind;
    if (object->object == part->object && object->heap == part->heap &&
        object->offset == part->offset && object->size >= part->size &&
        !(part->usage & ~object->usage) && !(part->flags & ~object->flags & RG_PART_CONCURRENT) &&
        rgv_part_desc(checker, part->object)->kind == kind &&
        (kind == RG_BUFFER || same_image(checker, index, part->object)))
        return RG_OK;
    return RGV_UNSAFE(checker,
                      "'%s' reuses the object of '%s', which differs in place, shape or usage",
                      rgv_part_name(checker, index), rgv_part_name(checker, part->object));
}

static rg_status check_lifetime(const rgv_checker *checker, uint32_t index) {
    const rg_part *part = &checker->plan->parts[index];
    const rgv_life *life = &checker->lives[index];
    const char *name = rgv_part_name(checker, index);
    if (life->first == RG_NONE)
        return RGV_UNSAFE(checker, "'%s' is given memory that no pass uses", name);
    if (life->first < part->first || life->last > part->last)
        return RGV_UNSAFE(
            checker, "pass '%s' uses '%s' outside the lifetime that the plan gives it",
            rgv_name_at(checker, life->last > part->last ? life->last : life->first), name);
    if (life->host_written != !!(part->flags & RG_PART_HOST_WRITTEN))
        return RGV_UNSAFE(checker, "'%s' is %s by the host, but the plan marks it otherwise", name,
                          life->host_written ? "filled" : "not filled");
    if (life->host_read && !(part->flags & RG_PART_HOST_READ))
        return RGV_UNSAFE(checker, "'%s' is read by the host, but the plan marks it otherwise",
                          name);
    return RG_OK;
}

static rg_status check_class(const rgv_checker *checker, uint32_t index) {
    const rg_part *part = &checker->plan->parts[index];
    const rg_resource_desc *desc = rgv_part_desc(checker, index);
    const char *name = rgv_part_name(checker, index);
    bool lazy = part->heap_class == RG_HEAP_LAZY;
    if (part->heap_class != checker->plan->heaps[part->heap].heap_class ||
        (lazy ? desc->kind != RG_TEXTURE : part->heap_class != desc->heap_class))
        return RGV_UNSAFE(checker, "'%s' is in heap %u, which is of the wrong class for it", name,
                          part->heap);
    if (lazy && (part->usage & ~(uint32_t)IMAGE_ATTACHMENTS) != IMAGE_TRANSIENT)
        return RGV_UNSAFE(
            checker, "'%s' is in lazily allocated memory, but is not a transient attachment", name);
    uint64_t least = least_bytes(desc, part->range);
    if (!lazy && (uint64_t)part->size < least)
        return RGV_UNSAFE(checker, "'%s' is given %" PRId64 " bytes, and needs at least %" PRIu64,
                          name, part->size, least);
    return RG_OK;
}

static rg_status check_place(const rgv_checker *checker, uint32_t index, uint32_t heap_objects) {
    const rg_part *part = &checker->plan->parts[index];
    const rg_heap *heap = &checker->plan->heaps[part->heap];
    const rg_resource_desc *desc = rgv_part_desc(checker, index);
    const char *name = rgv_part_name(checker, index);
    if (part->offset < 0 || part->offset > heap->size - part->size)
        return RGV_UNSAFE(checker,
                          "'%s' takes %" PRId64 " bytes at offset %" PRId64
                          ", which is outside heap %u of %" PRId64 " bytes",
                          name, part->size, part->offset, part->heap, heap->size);
    if (part->offset % part->alignment || heap->alignment % part->alignment)
        return RGV_UNSAFE(checker,
                          "'%s' needs alignment %" PRId64 ", but is at offset %" PRId64
                          " of a heap aligned to %" PRId64,
                          name, part->alignment, part->offset, heap->alignment);
    if ((desc->flags & RG_RESOURCE_PINNED) && (uint64_t)part->offset != desc->offset)
        return RGV_UNSAFE(checker, "'%s' is pinned at offset %" PRIu64 ", but is at %" PRId64, name,
                          desc->offset, part->offset);
    if ((part->flags & RG_PART_DEDICATED) && (heap_objects > 1 || heap->size != part->size))
        return RGV_UNSAFE(checker, "'%s' needs a dedicated allocation, but heap %u is not its own",
                          name, part->heap);
    return RG_OK;
}

static rg_status check_lasting(const rgv_checker *checker, uint32_t index) {
    const rg_part *part = &checker->plan->parts[index];
    const rg_resource_desc *desc = rgv_part_desc(checker, index);
    const char *name = rgv_part_name(checker, index);
    if (checker->lasting_parts[part->resource] != index)
        return RGV_UNSAFE(checker, "'%s' outlasts the frame, but has several parts", name);
    uint32_t heir = index; /* the part that has this one's object in the next frame */
    if (desc->residence == RG_HISTORY || desc->residence == RG_PREVIOUS) {
        heir = checker->lasting_parts[desc->residence == RG_HISTORY ? part->resource + 1
                                                                    : part->resource - 1];
        if (heir == RG_NONE || checker->plan->parts[heir].usage != part->usage ||
            ((checker->plan->parts[heir].flags ^ part->flags) & RG_PART_CONCURRENT))
            return RGV_UNSAFE(checker, "'%s' has no twin of equal usage to trade objects with",
                              name);
    }
    if (desc->kind == RG_BUFFER)
        return RG_OK;
    if (desc->residence == RG_EXTERNAL) {
        if (((desc->flags & RG_RESOURCE_INITIAL_LAYOUT) &&
             part->initial_layout != desc->initial_layout) ||
            ((desc->flags & RG_RESOURCE_FINAL_LAYOUT) && part->final_layout != desc->final_layout))
            return RGV_UNSAFE(checker, "'%s' starts or ends in another layout than is declared",
                              name);
        return RG_OK;
    }
    uint32_t next = checker->plan->parts[heir].initial_layout;
    if (next != RG_LAYOUT_UNDEFINED && next != part->final_layout)
        return RGV_UNSAFE(checker, "'%s' ends a frame in layout %s, but the next expects %s", name,
                          rgv_layout_name(part->final_layout), rgv_layout_name(next));
    return RG_OK;
}

rg_status rgv_check_parts(rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    checker->lasting_parts = RG_NEW_INDICES(checker->arena, checker->graph->resource_count);
    uint32_t *heap_objects = RG_NEW_ZEROED(checker->arena, uint32_t, plan->heap_count);
    if (!checker->lasting_parts || !heap_objects)
        return RG_OUT_OF_MEMORY(checker->error);
    for (uint32_t part = 0; part < plan->part_count; part++) {
        if (part < plan->transient_count)
            heap_objects[plan->parts[part].heap] += plan->parts[part].object == part;
        else
            checker->lasting_parts[plan->parts[part].resource] = part;
    }
    for (uint32_t part = 0; part < plan->transient_count; part++) {
        RG_TRY(check_lifetime(checker, part));
        RG_TRY(check_class(checker, part));
        RG_TRY(check_place(checker, part, heap_objects[plan->parts[part].heap]));
        RG_TRY(check_shared_object(checker, part));
    }
    for (uint32_t part = plan->transient_count; part < plan->part_count; part++)
        RG_TRY(check_lasting(checker, part));
    return RG_OK;
}

rg_status rgv_check_totals(const rgv_checker *checker) {
    const rg_plan_tables *plan = checker->plan;
    int64_t total = 0; /* the replay has shown that it fits */
    for (uint32_t heap = 0; heap < plan->heap_count; heap++)
        total += plan->heaps[heap].size;
    if (plan->heap_bytes != total)
        return RGV_UNSAFE(checker,
                          "the plan reports %" PRId64 " heap bytes, but its heaps hold %" PRId64,
                          plan->heap_bytes, total);
    if (plan->lower_bound < 0 || plan->lower_bound > total)
        return RGV_UNSAFE(
            checker, "the plan reports a lower bound of %" PRId64 " bytes, but fits in %" PRId64,
            plan->lower_bound, total);
    return RG_OK;
}
