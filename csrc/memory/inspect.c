/* Walks over a sub-allocator's list, to report on it and to check it. */
#include "base/error.h"
#include "memory/spans.h"

#include <inttypes.h>

rg_occupancy rg_suballocator_occupancy(const rg_suballocator *suballocator) {
    const rg_node *nodes = suballocator->nodes;
    rg_occupancy result = {.top = rg_top(suballocator), .high_water = suballocator->high_water};
    int64_t run = 0; /* buddy blocks can be free side by side */
    for (uint32_t at = nodes[RG_EDGE_NODE].above; at != RG_EDGE_NODE; at = nodes[at].above) {
        if (rg_is_taken(&nodes[at])) {
            result.allocations++;
            result.used_bytes += nodes[at].size;
            run = 0;
        } else {
            result.holes += run == 0;
            result.hole_bytes += nodes[at].size;
            run += nodes[at].size;
            result.largest_hole = RG_MAX(result.largest_hole, run);
        }
    }
    return result;
}

uint32_t rg_suballocator_spans(const rg_suballocator *suballocator, rg_span *spans,
                               uint32_t capacity) {
    const rg_node *nodes = suballocator->nodes;
    uint32_t count = 0;
    for (uint32_t at = nodes[RG_EDGE_NODE].above; at != RG_EDGE_NODE; at = nodes[at].above) {
        const rg_node *node = &nodes[at];
        if (!rg_is_taken(node))
            continue;
        if (count < capacity)
            spans[count] = (rg_span){(uint64_t)node->serial << 32 | at, node->offset, node->size,
                                     (uint8_t)(node->state - RG_TAKEN)};
        count++;
    }
    return count;
}

static const char *fault_of(const rg_suballocator *self, uint32_t at, uint32_t taken_below) {
    const rg_node *node = &self->nodes[at], *above = &self->nodes[node->above];
    bool buddy = self->algorithm == RG_ALGORITHM_BUDDY;
    int64_t end = node->offset + node->size;
    if (above->below != at)
        return "is not linked back to";
    if (node->size <= 0 || end > above->offset)
        return "is empty or overlaps the next";
    if (end < above->offset && !(buddy && rg_is_taken(node)))
        return "is followed by bytes that are in no range";
    if (!rg_is_taken(node)) {
        bool unmerged = node->above == RG_EDGE_NODE || (!buddy && !rg_is_taken(above));
        return unmerged ? "is a hole that was not joined to the next" : NULL;
    }
    const rg_node *below = &self->nodes[taken_below];
    if (rg_clashes(self, taken_below, (rg_tiling)(node->state - RG_TAKEN)) &&
        rg_round_up(below->offset + below->size, self->granularity) > node->offset)
        return "shares a page with another tiling";
    return NULL;
}

rg_status rg_suballocator_validate(const rg_suballocator *suballocator, rg_error *error) {
    const rg_suballocator *self = suballocator;
    const rg_node *nodes = self->nodes;
    uint32_t listed = RG_FIRST_NODE, holes = 0, taken_below = RG_EDGE_NODE;
    for (uint32_t at = nodes[RG_EDGE_NODE].above; at != RG_EDGE_NODE; at = nodes[at].above) {
        const char *fault = fault_of(self, at, taken_below);
        if (fault)
            return RG_FAIL(error, RG_ERROR_UNSAFE_PLAN, "the range at offset %" PRId64 " %s",
                           nodes[at].offset, fault);
        listed++;
        if (rg_is_taken(&nodes[at]))
            taken_below = at;
        else
            holes++;
    }
    if (nodes[nodes[RG_EDGE_NODE].above].offset != 0 || rg_top(self) > self->high_water ||
        self->high_water > self->capacity)
        return RG_FAIL(error, RG_ERROR_UNSAFE_PLAN, "the ranges do not run from 0 to the top");
    if (listed + self->spare_count != self->node_count)
        return RG_FAIL(error, RG_ERROR_UNSAFE_PLAN, "a node is neither listed nor spare");
    if (!self->calls.consistent(self, holes))
        return RG_FAIL(error, RG_ERROR_UNSAFE_PLAN, "the index of holes does not match the list");
    return RG_OK;
}
