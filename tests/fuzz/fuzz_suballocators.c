/* Drives a sub-allocator from bytes, and holds its answers against a plain list of what is live. */
#include "rendergraph/memory.h"

#include "../c/check.h"

enum { SLOTS = 32, STEP_BYTES = 4 };

/* From 1 to beyond the limit. */
static int64_t size_from(uint8_t scale, uint8_t digits) {
    return (((int64_t)digits << (scale % 54)) | (scale >> 6)) + 1;
}

static bool apart(const rg_span *a, const rg_span *b, int64_t granularity) {
    int64_t page = a->tiling == b->tiling && a->tiling != RG_TILING_MIXED ? 1 : granularity;
    return (a->offset + a->size - 1) / page < b->offset / page ||
           (b->offset + b->size - 1) / page < a->offset / page;
}

static void allocate(rg_suballocator *suballocator, const rg_suballocator_desc *desc, rg_span *live,
                     rg_span *slot, const uint8_t *step) {
    int64_t size = size_from(step[1], step[2]), alignment = (int64_t)1 << (step[3] / 4 % 62);
    rg_suballocation made;
    if (rg_suballocator_allocate(suballocator, size, alignment, (rg_tiling)(step[3] % 4), &made,
                                 NULL) != RG_OK)
        return;
    *slot = (rg_span){made.handle, made.offset, size, step[3] % 4};
    CHECK(made.offset >= 0 && made.offset % alignment == 0 && made.offset + size <= desc->capacity);
    for (const rg_span *other = live; other < live + SLOTS; other++)
        CHECK(other == slot || !other->size || apart(slot, other, desc->granularity));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < STEP_BYTES)
        return 0;
    rg_suballocator_desc desc = {size_from(data[0], data[1]), (int64_t)1 << data[2] % 62,
                                 (rg_algorithm)(data[3] % 7)};
    rg_suballocator *suballocator;
    if (rg_suballocator_create(NULL, &desc, &suballocator, NULL) != RG_OK)
        return 0;
    rg_span live[SLOTS] = {0};
    for (size_t at = STEP_BYTES; at + STEP_BYTES <= size; at += STEP_BYTES) {
        rg_span *slot = &live[data[at] % SLOTS];
        if (data[at] == UINT8_MAX) {
            rg_suballocator_reset(suballocator);
            for (int i = 0; i < SLOTS; i++)
                live[i].size = 0;
        } else if (slot->size) {
            CHECK(rg_suballocator_free(suballocator, slot->handle, NULL) == RG_OK);
            slot->size = 0;
        } else {
            CHECK(rg_suballocator_free(suballocator, slot->handle, NULL) != RG_OK);
            allocate(suballocator, &desc, live, slot, data + at);
        }
        int64_t used = 0;
        for (int i = 0; i < SLOTS; i++)
            used += live[i].size;
        CHECK(rg_suballocator_validate(suballocator, NULL) == RG_OK);
        CHECK(rg_suballocator_occupancy(suballocator).used_bytes == used);
    }
    rg_suballocator_destroy(suballocator);
    return 0;
}
