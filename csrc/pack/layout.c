#include "pack/layout.h"

int64_t rg_layout_peak(const rg_instance *instance, const int64_t *addresses, int64_t *block_tops) {
    const int64_t *size = instance->problem->size;
    int64_t peak = 0, block_count = 0;
    if (!instance->block_size) {
        for (uint32_t i = 0; i < instance->count; i++)
            peak = RG_MAX(peak, addresses[i] + size[i]);
        return peak;
    }
    for (uint32_t i = 0; i < instance->count; i++) {
        int64_t block = addresses[i] / instance->block_stride;
        int64_t top = addresses[i] % instance->block_stride + size[i];
        while (block_count <= block)
            block_tops[block_count++] = 0;
        if (top > block_tops[block]) {
            peak += top - block_tops[block];
            block_tops[block] = top;
        }
    }
    return peak;
}
