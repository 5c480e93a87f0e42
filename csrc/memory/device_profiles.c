/* Built-in device profiles, and the check of any profile.
 *
 * Heaps, memory types and limits are facts from reports that users submitted to the Vulkan Hardware
 * Database, https://vulkan.gpuinfo.org (CC BY 4.0), restated here; each entry gives its report's
 * number. The reports say nothing of resources' sizes, alignments or memoryTypeBits, so every
 * `estimates` is a guess at that family's tiling, measured on no such device. */
#include "base/checked.h"
#include "base/error.h"
#include "rendergraph/memory.h"

#include <inttypes.h>
#include <string.h>

enum {
    LOCAL = RG_MEMORY_DEVICE_LOCAL,
    VISIBLE = RG_MEMORY_HOST_VISIBLE,
    MAPPED = RG_MEMORY_HOST_VISIBLE | RG_MEMORY_HOST_COHERENT,
    CACHED = RG_MEMORY_HOST_CACHED,
    LAZY = RG_MEMORY_LAZILY_ALLOCATED,
    PROTECTED = RG_MEMORY_PROTECTED,
    AMD = RG_MEMORY_DEVICE_COHERENT | RG_MEMORY_DEVICE_UNCACHED
};

static const struct {
    const char *name;
    rg_device_profile profile;
} PRESETS[] = {
    {"amd-rx7900xtx-radv", /* report 38813 */
     {.device = "AMD Radeon RX 7900 XTX (RADV NAVI31)",
      .heaps = {{25501368320, true}, {16780013568, false}, {268435456, true}},
      .types = {{0, LOCAL},
                {0, LOCAL},
                {1, MAPPED},
                {2, LOCAL | MAPPED},
                {2, LOCAL | MAPPED},
                {1, MAPPED | CACHED},
                {1, MAPPED | CACHED},
                {0, LOCAL | AMD},
                {1, MAPPED | AMD},
                {2, LOCAL | MAPPED | AMD},
                {1, MAPPED | CACHED | AMD}},
      .heap_count = 3,
      .type_count = 11,
      .granularity = 1,
      .atom_size = 64,
      .max_allocation_size = 4294967292,
      .max_allocations = UINT32_MAX,
      .memory_budget = true,
      .estimates = {256, 65536, 128, 128, 0x7FF, 0x7FF}}},
    {"apple-m1-moltenvk", /* report 38614 */
     {.device = "Apple M1",
      .heaps = {{8589934592, true}},
      .types = {{0, LOCAL}, {0, LOCAL | MAPPED | CACHED}, {0, LOCAL | LAZY}},
      .heap_count = 1,
      .type_count = 3,
      .granularity = 16,
      .atom_size = 16,
      .max_allocation_size = 4294967296,
      .max_allocations = 1073741824,
      .memory_budget = true,
      .estimates = {256, 16384, 64, 64, 0x7, 0x7}}},
    {"arm-mali-g710", /* report 38824 */
     {.device = "Mali-G710",
      .heaps = {{11992915968, true}, {104857600, true}},
      .types = {{0, LOCAL | MAPPED},
                {0, LOCAL | VISIBLE | CACHED},
                {0, LOCAL | LAZY},
                {1, LOCAL | PROTECTED}},
      .heap_count = 2,
      .type_count = 4,
      .granularity = 1,
      .atom_size = 64,
      .max_allocation_size = 8589934592,
      .max_allocations = 16384,
      .memory_budget = false,
      .estimates = {64, 4096, 16, 16, 0xF, 0xF}}},
    {"arm-mali-g72", /* report 38763 */
     {.device = "Mali-G72 MP3",
      .heaps = {{8049074176, true}},
      .types = {{0, LOCAL | MAPPED}, {0, LOCAL | VISIBLE | CACHED}, {0, LOCAL | LAZY}},
      .heap_count = 1,
      .type_count = 3,
      .granularity = 4096,
      .atom_size = 64,
      .max_allocation_size = 8049074176,
      .max_allocations = UINT32_MAX,
      .memory_budget = false,
      .estimates = {64, 4096, 16, 16, 0x7, 0x7}}},
    {"intel-iris-xe-mesa", /* report 38730 */
     {.device = "Intel(R) Iris(R) Xe Graphics (TGL GT2)",
      .heaps = {{16708096000, true}},
      .types = {{0, LOCAL},
                {0, LOCAL | MAPPED},
                {0, LOCAL | MAPPED | CACHED},
                {0, LOCAL | PROTECTED},
                {0, LOCAL},
                {0, LOCAL | MAPPED},
                {0, LOCAL | MAPPED | CACHED}},
      .heap_count = 1,
      .type_count = 7,
      .granularity = 1,
      .atom_size = 64,
      .max_allocation_size = 16708096000,
      .max_allocations = UINT32_MAX,
      .memory_budget = true,
      .estimates = {64, 65536, 32, 32, 0x7F, 0x7F}}},
    {"nvidia-gtx750ti", /* report 38667 */
     {.device = "NVIDIA GeForce GTX 750 Ti",
      .heaps = {{2096234496, true}, {4285587456, false}, {224395264, true}},
      .types = {{1, 0},
                {1, 0},
                {1, 0},
                {1, 0},
                {1, 0},
                {1, 0},
                {1, 0},
                {0, LOCAL},
                {0, LOCAL},
                {1, MAPPED},
                {1, MAPPED | CACHED},
                {2, LOCAL | MAPPED}},
      .heap_count = 3,
      .type_count = 12,
      .granularity = 65536,
      .atom_size = 64,
      .max_allocation_size = 4292870144,
      .max_allocations = 4096,
      .memory_budget = true,
      .estimates = {256, 65536, 16, 128, 0xFFF, 0xFFF}}},
    {"nvidia-rtx4090", /* report 38870 */
     {.device = "NVIDIA GeForce RTX 4090",
      .heaps = {{25314721792, true}, {51301244928, false}},
      .types = {{1, 0}, {0, LOCAL}, {1, MAPPED}, {1, MAPPED | CACHED}, {0, LOCAL | MAPPED}},
      .heap_count = 2,
      .type_count = 5,
      .granularity = 1024,
      .atom_size = 64,
      .max_allocation_size = 4292870144,
      .max_allocations = UINT32_MAX,
      .memory_budget = true,
      .estimates = {256, 65536, 16, 128, 0x1F, 0x1F}}},
    {"qualcomm-adreno740", /* report 38724 */
     {.device = "Adreno (TM) 740",
      .heaps = {{11843272704, true}, {268435456, true}},
      .types = {{0, LOCAL},
                {0, LOCAL},
                {0, LOCAL},
                {0, LOCAL | VISIBLE | CACHED},
                {0, LOCAL | MAPPED},
                {0, LOCAL | MAPPED},
                {0, LOCAL | MAPPED | CACHED},
                {1, LOCAL | PROTECTED},
                {0, LOCAL | LAZY}},
      .heap_count = 2,
      .type_count = 9,
      .granularity = 1,
      .atom_size = 1,
      .max_allocation_size = 1073741824,
      .max_allocations = UINT32_MAX,
      .memory_budget = false,
      .estimates = {64, 4096, 64, 16, 0x1FF, 0x1FF}}},
};

const char *rg_device_preset_name(uint32_t index) {
    return index < RG_COUNT_OF(PRESETS) ? PRESETS[index].name : NULL;
}

const rg_device_profile *rg_device_preset(const char *name) {
    for (size_t i = 0; name && i < RG_COUNT_OF(PRESETS); i++)
        if (strcmp(name, PRESETS[i].name) == 0)
            return &PRESETS[i].profile;
    return NULL;
}

static rg_status check_range(const char *what, int64_t value, int64_t least, int64_t most,
                             rg_error *error) {
    if (value < least || value > most)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "%s must be from %" PRId64 " to %" PRId64 ", not %" PRId64, what, least,
                       most, value);
    return RG_OK;
}

static rg_status check_power_of_two(const char *what, int64_t value, int64_t most,
                                    rg_error *error) {
    if (value < 1 || value > most || !rg_is_power_of_two((uint64_t)value))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "%s must be a power of two up to %" PRId64 ", not %" PRId64, what, most,
                       value);
    return RG_OK;
}

rg_status rg_device_profile_check(const rg_device_profile *profile, rg_error *error) {
    const int64_t most_alignment = 1 << 30, most_tile = 4096;
    const rg_size_estimates *estimates = &profile->estimates;
    if (!memchr(profile->device, 0, sizeof profile->device))
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "the device's name has no end");
    RG_TRY(check_range("the number of heaps", profile->heap_count, 1, RG_MAX_MEMORY_HEAPS, error));
    RG_TRY(check_range("the number of types", profile->type_count, 1, RG_MAX_MEMORY_TYPES, error));
    for (uint32_t i = 0; i < profile->heap_count; i++)
        RG_TRY(check_range("a heap's size", profile->heaps[i].size, 0, RG_MAX_MEMORY_BYTES, error));
    for (uint32_t i = 0; i < profile->type_count; i++)
        RG_TRY(check_range("a type's heap", profile->types[i].heap, 0, profile->heap_count - 1,
                           error));
    RG_TRY(check_range("max_allocation_size", profile->max_allocation_size, 1, RG_MAX_MEMORY_BYTES,
                       error));
    RG_TRY(check_range("max_allocations", profile->max_allocations, 1, UINT32_MAX, error));
    RG_TRY(check_power_of_two("granularity", profile->granularity, most_alignment, error));
    RG_TRY(check_power_of_two("atom_size", profile->atom_size, most_alignment, error));
    RG_TRY(
        check_power_of_two("buffer_alignment", estimates->buffer_alignment, most_alignment, error));
    RG_TRY(check_power_of_two("texture_alignment", estimates->texture_alignment, most_alignment,
                              error));
    RG_TRY(check_power_of_two("tile_width", estimates->tile_width, most_tile, error));
    return check_power_of_two("tile_height", estimates->tile_height, most_tile, error);
}
