/* What the device can make, and the profile through which the compiler asks it. */
#include "base/checked.h"
#include "vulkan/object.h"

#define ATTACHMENT_FEATURES                                                                        \
    (VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT)

static const struct {
    VkImageUsageFlags usage;
    VkFormatFeatureFlags any_of;
    const char *word;
} usages[] = {
    {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT, "color"},
    {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT,
     "depth"},
    {VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT, ATTACHMENT_FEATURES, "input"},
    {VK_IMAGE_USAGE_STORAGE_BIT, VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT, "storage"},
    {VK_IMAGE_USAGE_SAMPLED_BIT, VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT, "sampled"},
    {VK_IMAGE_USAGE_TRANSFER_SRC_BIT, VK_FORMAT_FEATURE_TRANSFER_SRC_BIT, "transfer"},
    {VK_IMAGE_USAGE_TRANSFER_DST_BIT, VK_FORMAT_FEATURE_TRANSFER_DST_BIT, "transfer"},
};

/* The first usage that the format cannot have, or null. */
static const char *lacking_usage(const rg_device *device, uint32_t format, uint32_t usage) {
    VkFormatProperties properties = {0};
    device->vk.GetPhysicalDeviceFormatProperties(device->handles.physical_device, (VkFormat)format,
                                                 &properties);
    for (size_t i = 0; i < RG_COUNT_OF(usages); i++)
        if ((usage & usages[i].usage) && !(properties.optimalTilingFeatures & usages[i].any_of))
            return usages[i].word;
    return NULL;
}

static bool is_integer(const rg_format_info *format) {
    return format->numeric == RG_NUMERIC_UINT || format->numeric == RG_NUMERIC_SINT;
}

/* The smallest format that works and holds as much, preferring the same numeric type. */
static const rg_format_info *nearest_format(const rg_device *device, const rg_object_spec *spec) {
    const rg_format_info *wanted = rg_format_describe(spec->format), *other, *best = NULL;
    int bytes = wanted->block_width > 1 ? wanted->channels : wanted->block_bytes, best_cost = 0;
    for (uint32_t format = 1; (other = rg_format_describe(format)); format++) {
        bool loses_sign = wanted->numeric == RG_NUMERIC_SNORM && other->numeric == RG_NUMERIC_UNORM;
        if ((other->aspects & wanted->aspects) != wanted->aspects || other->block_width > 1 ||
            other->channels < wanted->channels || other->block_bytes < bytes || loses_sign ||
            (other->channel_bits < wanted->channel_bits && wanted->aspects == RG_ASPECT_COLOR) ||
            (wanted->aspects == RG_ASPECT_COLOR && is_integer(other) != is_integer(wanted)))
            continue;
        int cost = 2 * other->block_bytes + (other->numeric != wanted->numeric);
        if ((!best || cost < best_cost) && !lacking_usage(device, format, spec->usage)) {
            best = other;
            best_cost = cost;
        }
    }
    return best;
}

static rg_status check_limit(const rg_device *device, uint64_t value, uint64_t most,
                             const char *what, rg_error *error) {
    if (value <= most)
        return RG_OK;
    return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                   "its %s is %llu, and %s allows at most %llu; make it smaller", what,
                   (unsigned long long)value, device->info.name, (unsigned long long)most);
}

static rg_status check_image_limits(const rg_device *device, const rg_object_spec *spec,
                                    VkImageFormatProperties most, rg_error *error) {
    const VkPhysicalDeviceLimits *limits = &device->limits;
    if (spec->usage &
        (VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT |
         VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT)) {
        most.maxExtent.width = RG_MIN(most.maxExtent.width, limits->maxFramebufferWidth);
        most.maxExtent.height = RG_MIN(most.maxExtent.height, limits->maxFramebufferHeight);
    }
    RG_TRY(check_limit(device, spec->extent[0], most.maxExtent.width, "width", error));
    RG_TRY(check_limit(device, spec->extent[1], most.maxExtent.height, "height", error));
    RG_TRY(check_limit(device, spec->extent[2], most.maxExtent.depth, "depth", error));
    RG_TRY(check_limit(device, spec->mips, most.maxMipLevels, "mip count", error));
    RG_TRY(check_limit(device, spec->layers, most.maxArrayLayers, "layer count", error));

    if ((spec->usage & VK_IMAGE_USAGE_STORAGE_BIT) &&
        !device->features.shaderStorageImageMultisample)
        most.sampleCounts &= VK_SAMPLE_COUNT_1_BIT;
    if (most.sampleCounts & spec->samples)
        return RG_OK;
    rg_error_set(error, RG_ERROR_UNSUPPORTED,
                 "%s cannot give %s %u samples for these uses; set samples to one of",
                 device->info.name, rg_format_describe(spec->format)->name, spec->samples);
    for (uint32_t samples = 1; samples <= 64; samples *= 2)
        if (most.sampleCounts & samples)
            rg_error_append(error, " %u", samples);
    return RG_ERROR_UNSUPPORTED;
}

/* Some drivers overflow on an object far larger than their memory, so none is asked about one. */
static rg_status check_bytes(const rg_device *device, uint64_t bytes, rg_error *error) {
    uint64_t most = 0;
    for (uint32_t i = 0; i < device->memory.memoryHeapCount; i++)
        most = RG_MAX(most, device->memory.memoryHeaps[i].size);
    most = RG_MIN(most, device->max_allocation_size);
    if (bytes <= most)
        return RG_OK;
    return RG_FAIL(error, RG_ERROR_OUT_OF_DEVICE_MEMORY,
                   "it needs at least %llu bytes, and the largest allocation that %s allows is "
                   "%llu; make it smaller",
                   (unsigned long long)bytes, device->info.name, (unsigned long long)most);
}

rg_status rg_check_support(rg_device *device, const rg_object_spec *spec, rg_error *error) {
    if (spec->size) {
        RG_TRY(check_bytes(device, spec->size, error));
        return check_limit(device, spec->size, device->max_buffer_size, "size", error);
    }
    const rg_format_info *format = rg_format_describe(spec->format);
    const char *lacking = lacking_usage(device, spec->format, spec->usage);
    if (lacking) {
        const rg_format_info *instead = nearest_format(device, spec);
        return RG_FAIL(error, RG_ERROR_UNSUPPORTED, "%s does not support %s for %s use; %s%s",
                       device->info.name, format->name, lacking,
                       instead ? "use another format, such as " : "use it in another way",
                       instead ? instead->name : "");
    }
    bool volume = spec->extent[2] > 1;
    VkImageFormatProperties most;
    VkResult result = device->vk.GetPhysicalDeviceImageFormatProperties(
        device->handles.physical_device, (VkFormat)spec->format,
        volume ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D, VK_IMAGE_TILING_OPTIMAL, spec->usage,
        rg_image_flags(spec), &most);
    if (result == VK_ERROR_FORMAT_NOT_SUPPORTED)
        return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                       "%s does not support a %s texture of %s with these uses together; use "
                       "another format",
                       device->info.name, volume ? "3D" : "2D", format->name);
    RG_TRY(rg_vulkan_check(device, result, "vkGetPhysicalDeviceImageFormatProperties", error));
    RG_TRY(check_image_limits(device, spec, most, error));
    uint64_t blocks = (uint64_t)(spec->extent[0] / format->block_width) *
                      (spec->extent[1] / format->block_height) * spec->extent[2];
    return check_bytes(device, blocks * format->block_bytes * spec->layers * spec->samples, error);
}

static rg_status measure(rg_device *device, bool capturable, const rg_resource_desc *resource,
                         const rg_part *part, rg_requirements *requirements, rg_error *error) {
    rg_object_spec spec = rg_spec_of_part(device, resource, part, capturable);
    rg_object_needs needs;
    RG_TRY(rg_measure_spec(device, &spec, &needs, error));
    const rg_device_profile *memory = rg_allocator_profile(device->allocator);
    uint32_t type = 0;
    RG_TRY(rg_choose_memory_type(memory, (rg_intent)part->heap_class, needs.type_bits, needs.size,
                                 &type, error));
    VkMemoryPropertyFlags flags = device->memory.memoryTypes[type].propertyFlags;
    bool mapped = part->heap_class == RG_HEAP_UPLOAD || part->heap_class == RG_HEAP_READBACK;
    if (mapped && !(flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) {
        /* A flush touches whole atoms, which two buffers must therefore not share. */
        needs.alignment = RG_MAX(needs.alignment, (int64_t)device->limits.nonCoherentAtomSize);
        needs.size = rg_align_up(needs.size, needs.alignment);
    }
    *requirements = (rg_requirements){.size = needs.size,
                                      .alignment = needs.alignment,
                                      .max_block_size = rg_largest_allocation(memory, type),
                                      .memory_type = type,
                                      .dedicated = needs.dedicated,
                                      .lazy = flags & VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT};
    return RG_OK;
}

static rg_status measure_plain(void *device, const rg_resource_desc *resource, const rg_part *part,
                               rg_requirements *requirements, rg_error *error) {
    return measure(device, false, resource, part, requirements, error);
}

static rg_status measure_capturable(void *device, const rg_resource_desc *resource,
                                    const rg_part *part, rg_requirements *requirements,
                                    rg_error *error) {
    return measure(device, true, resource, part, requirements, error);
}

void rg_device_get_profile(rg_device *device, bool capturable, rg_profile *profile) {
    *profile = (rg_profile){.measure = capturable ? measure_capturable : measure_plain,
                            .user = device,
                            .granularity = (int64_t)device->limits.bufferImageGranularity,
                            .max_allocations = device->limits.maxMemoryAllocationCount};
    for (uint32_t i = 0; i < device->memory.memoryTypeCount && !capturable; i++)
        if (device->memory.memoryTypes[i].propertyFlags & VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT)
            profile->has_lazy_memory = true;
}
