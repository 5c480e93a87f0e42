#include "memory/bins.h"

bool rg_bins_consistent(const rg_suballocator *self, uint32_t holes) {
    const rg_bins *bins = &self->bins;
    for (uint32_t word = 0; word < RG_BIN_WORDS; word++)
        if ((bins->filled[word] != 0) != (bins->filled_words >> word & 1))
            return false;
    for (uint32_t bin = 0; bin < RG_COUNT_OF(bins->first); bin++) {
        if ((bins->first[bin] != RG_NULL_NODE) != (bins->filled[bin / 64] >> (bin % 64) & 1))
            return false;
        uint32_t previous = RG_NULL_NODE;
        for (uint32_t hole = bins->first[bin]; hole; hole = self->nodes[hole].next) {
            const rg_node *node = &self->nodes[hole];
            if (holes-- == 0 || node->previous != previous || rg_bin_of(node->size) != bin ||
                self->nodes[node->below].above != hole)
                return false;
            previous = hole;
        }
    }
    return holes == 0;
}
