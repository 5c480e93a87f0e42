/* Turns a part's barriers, drafted cell by cell, into as few rectangles as two sweeps find. */
#include "graph/hazards.h"

#include <stdlib.h>

#define COMPARE(field)                                                                             \
    if (a->field != b->field)                                                                      \
    return a->field < b->field ? -1 : 1

static int compare_all_but_range(const rg_barrier *a, const rg_barrier *b) {
    COMPARE(position);
    COMPARE(after);
    COMPARE(part);
    COMPARE(kind);
    COMPARE(old_layout);
    COMPARE(new_layout);
    COMPARE(src_stage);
    COMPARE(src_access);
    COMPARE(dst_stage);
    COMPARE(dst_access);
    COMPARE(src_queue);
    COMPARE(dst_queue);
    return 0;
}

static int compare_mips_first(const void *left, const void *right) {
    const rg_barrier *a = left, *b = right;
    int others = compare_all_but_range(a, b);
    if (others)
        return others;
    COMPARE(range.first_mip);
    COMPARE(range.first_layer);
    return 0;
}

static int compare_layers_first(const void *left, const void *right) {
    const rg_barrier *a = left, *b = right;
    int others = compare_all_but_range(a, b);
    if (others)
        return others;
    COMPARE(range.first_layer);
    COMPARE(range.layer_count);
    COMPARE(range.first_mip);
    return 0;
}

static bool extend(rg_range *range, rg_range next) {
    if (range->first_mip == next.first_mip && range->mip_count == next.mip_count &&
        range->first_layer + range->layer_count == next.first_layer)
        range->layer_count = (uint16_t)(range->layer_count + next.layer_count);
    else if (range->first_layer == next.first_layer && range->layer_count == next.layer_count &&
             range->first_mip + range->mip_count == next.first_mip)
        range->mip_count = (uint16_t)(range->mip_count + next.mip_count);
    else
        return false;
    return true;
}

static uint32_t sweep(rg_draft_barrier *drafts, uint32_t count,
                      int (*compare)(const void *, const void *)) {
    qsort(drafts, count, sizeof *drafts, compare);
    uint32_t remaining = 0;
    for (uint32_t i = 0; i < count; i++) {
        rg_draft_barrier *open = remaining ? &drafts[remaining - 1] : NULL;
        /* The two halves of an ownership transfer must name equal ranges, so they stay as cut. */
        if (open && open->row.src_queue == open->row.dst_queue &&
            compare_all_but_range(&open->row, &drafts[i].row) == 0 &&
            extend(&open->row.range, drafts[i].row.range))
            open->since = RG_MAX(open->since, drafts[i].since);
        else
            drafts[remaining++] = drafts[i];
    }
    return remaining;
}

void rg_merge_ranges(rg_compiler *compiler, uint32_t first_draft) {
    rg_draft_barrier *drafts = compiler->drafts + first_draft;
    uint32_t count = sweep(drafts, compiler->draft_count - first_draft, compare_mips_first);
    compiler->draft_count = first_draft + sweep(drafts, count, compare_layers_first);
}
