/* The one interface to all algorithms: arguments, handles and the store of nodes. */
#include "memory/suballocator.h"

#include "base/error.h"
#include "base/host.h"
#include "memory/spans.h"

#include <inttypes.h>
#include <string.h>

static const rg_algorithm_calls *const ALGORITHMS[] = {
    [RG_ALGORITHM_TLSF] = &rg_tlsf_calls,           [RG_ALGORITHM_BEST_FIT] = &rg_exact_fit_calls,
    [RG_ALGORITHM_WORST_FIT] = &rg_exact_fit_calls, [RG_ALGORITHM_BUDDY] = &rg_buddy_calls,
    [RG_ALGORITHM_LINEAR] = &rg_linear_calls,       [RG_ALGORITHM_RING] = &rg_ring_calls,
};

static bool is_size(int64_t value) {
    return (uint64_t)value - 1 < RG_MAX_MEMORY_BYTES;
}

static bool is_alignment(int64_t value) {
    return is_size(value) && (value & (value - 1)) == 0;
}

static void add_spares(rg_suballocator *self, uint32_t first) {
    for (uint32_t node = self->node_count; node-- > first;) {
        self->nodes[node] = (rg_node){.next = self->spare};
        self->spare = node;
    }
    self->spare_count += self->node_count - first;
}

static __attribute__((noinline)) bool grow(rg_suballocator *self) {
    uint32_t had = self->node_count;
    if (had >= RG_TAKEN / 2 ||
        !RG_RESERVE(&self->host, self->nodes, self->node_count, had + self->calls.nodes_needed))
        return false;
    add_spares(self, had);
    return true;
}

rg_status rg_suballocator_create(const rg_host_allocator *host, const rg_suballocator_desc *desc,
                                 rg_suballocator **suballocator, rg_error *error) {
    *suballocator = NULL;
    if ((unsigned)desc->algorithm >= RG_COUNT_OF(ALGORITHMS))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "there is no algorithm %u",
                       (unsigned)desc->algorithm);
    if (!is_size(desc->capacity))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the capacity must be from 1 to 2^60 bytes, not %" PRId64, desc->capacity);
    if (desc->granularity != 0 && !is_alignment(desc->granularity))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the granularity must be a power of two up to 2^60, not %" PRId64,
                       desc->granularity);
    rg_suballocator *self = rg_host_zeroed(host, 1, sizeof *self);
    if (!self || !RG_RESERVE(host, self->nodes, self->node_count, RG_FIRST_NODE)) {
        rg_free(host, self);
        return RG_OUT_OF_MEMORY(error);
    }
    self->host = rg_host_or_default(host);
    self->algorithm = desc->algorithm;
    self->calls = *ALGORITHMS[desc->algorithm];
    self->capacity = desc->capacity;
    self->granularity = RG_MAX(desc->granularity, 1);
    /* Serials start apart, so that another sub-allocator's handle is unlikely to pass. */
    self->serial = (uint32_t)((uint64_t)(uintptr_t)self * UINT64_C(0x9E3779B97F4A7C15) >> 32);
    rg_suballocator_reset(self);
    *suballocator = self;
    return RG_OK;
}

void rg_suballocator_destroy(rg_suballocator *suballocator) {
    if (!suballocator)
        return;
    rg_host_allocator host = suballocator->host;
    rg_free(&host, suballocator->nodes);
    rg_free(&host, suballocator);
}

void rg_suballocator_reset(rg_suballocator *suballocator) {
    rg_suballocator *self = suballocator;
    self->nodes[RG_NULL_NODE] = (rg_node){0};
    self->nodes[RG_EDGE_NODE] =
        (rg_node){.below = RG_EDGE_NODE, .above = RG_EDGE_NODE, .state = RG_TAKEN};
    self->spare = self->root = RG_NULL_NODE;
    self->spare_count = 0;
    self->newest = RG_EDGE_NODE;
    add_spares(self, RG_FIRST_NODE);
    if (self->bins.filled_words)
        memset(&self->bins, 0, sizeof self->bins);
}

rg_status rg_check_request(int64_t size, int64_t alignment, rg_tiling tiling, rg_error *error) {
    if (!is_size(size))
        return RG_FAIL(error, size > 0 ? RG_ERROR_LIMIT : RG_ERROR_INVALID_ARGUMENT,
                       "the size must be from 1 to 2^60 bytes, not %" PRId64, size);
    if (!is_alignment(alignment))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the alignment must be a power of two up to 2^60, not %" PRId64, alignment);
    if ((unsigned)tiling > RG_TILING_MIXED)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "there is no tiling %u", (unsigned)tiling);
    return RG_OK;
}

RG_ALWAYS_INLINE rg_status place(rg_suballocator *self, int64_t size, int64_t alignment,
                                 rg_tiling tiling, bool thorough, rg_suballocation *allocation) {
    if (self->spare_count < self->calls.nodes_needed && !grow(self))
        return RG_ERROR_OUT_OF_HOST_MEMORY;
    uint32_t index = self->calls.place(self, size, alignment, tiling, thorough);
    if (index == RG_NULL_NODE)
        return RG_ERROR_BUDGET;
    rg_node *node = &self->nodes[index];
    uint32_t serial = ++self->serial;
    node->state = RG_TAKEN + tiling;
    node->serial = serial;
    allocation->offset = node->offset;
    allocation->handle = (uint64_t)serial << 32 | index;
    return RG_OK;
}

rg_status rg_suballocator_try(rg_suballocator *self, int64_t size, int64_t alignment,
                              rg_tiling tiling, bool thorough, rg_suballocation *allocation) {
    return place(self, size, alignment, tiling, thorough, allocation);
}

static __attribute__((cold, noinline)) rg_status
explain_failure(const rg_suballocator *self, rg_status status, int64_t size, int64_t alignment,
                rg_tiling tiling, rg_suballocation *allocation, rg_error *error) {
    *allocation = (rg_suballocation){0};
    RG_TRY(rg_check_request(size, alignment, tiling, error));
    if (status == RG_ERROR_OUT_OF_HOST_MEMORY)
        return RG_OUT_OF_MEMORY(error);
    return RG_FAIL(error, RG_ERROR_BUDGET,
                   "no room for %" PRId64 " bytes aligned to %" PRId64 " in a capacity of %" PRId64
                   "; free something or raise the capacity",
                   size, alignment, self->capacity);
}

rg_status rg_suballocator_allocate(rg_suballocator *suballocator, int64_t size, int64_t alignment,
                                   rg_tiling tiling, rg_suballocation *allocation,
                                   rg_error *error) {
    rg_status status = RG_ERROR_INVALID_ARGUMENT;
    if (is_size(size) && is_alignment(alignment) && (unsigned)tiling <= RG_TILING_MIXED)
        status = place(suballocator, size, alignment, tiling, true, allocation);
    if (status == RG_OK)
        return RG_OK;
    return explain_failure(suballocator, status, size, alignment, tiling, allocation, error);
}

rg_status rg_suballocator_free(rg_suballocator *suballocator, uint64_t handle, rg_error *error) {
    uint32_t index = (uint32_t)handle;
    if (index < RG_FIRST_NODE || index >= suballocator->node_count ||
        !rg_is_taken(&suballocator->nodes[index]) ||
        suballocator->nodes[index].serial != handle >> 32)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the allocation is not live: it was freed already, or is another "
                       "sub-allocator's");
    suballocator->calls.release(suballocator, index);
    return RG_OK;
}

int64_t rg_capacity_needed(const rg_suballocator_desc *desc, int64_t size, int64_t alignment,
                           rg_tiling tiling) {
    if (desc->algorithm != RG_ALGORITHM_BUDDY)
        return size;
    int64_t least = tiling == RG_TILING_LINEAR ? 1 : desc->granularity;
    return rg_power_of_two_above(RG_MAX(RG_MAX(size, alignment), least));
}

int64_t rg_suballocator_shrink(rg_suballocator *self) {
    return self->capacity = self->high_water = rg_top(self);
}
