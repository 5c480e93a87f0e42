/* Buffers and images, treated alike. */
#include "vulkan/allocator/state.h"

#include "rendergraph/format.h"

rg_status rg_create_object(const rg_allocator *self, const VkBufferCreateInfo *buffer,
                           const VkImageCreateInfo *image, rg_buffer_or_image *object,
                           rg_driver_needs *needs, rg_error *error) {
    VkDevice device = self->desc.device;
    VkMemoryDedicatedRequirements dedicated = {.sType =
                                                   VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};
    VkMemoryRequirements2 answer = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2,
                                    .pNext = &dedicated};
    rg_buffer_or_image made = {0};
    if (buffer) {
        RG_TRY(rg_allocator_check(self->vk.CreateBuffer(device, buffer, NULL, &made.buffer),
                                  "vkCreateBuffer", error));
        VkBufferMemoryRequirementsInfo2 query = {
            .sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, .buffer = made.buffer};
        self->vk.GetBufferMemoryRequirements2(device, &query, &answer);
    } else {
        RG_TRY(rg_allocator_check(self->vk.CreateImage(device, image, NULL, &made.image),
                                  "vkCreateImage", error));
        VkImageMemoryRequirementsInfo2 query = {
            .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, .image = made.image};
        self->vk.GetImageMemoryRequirements2(device, &query, &answer);
    }
    *object = made;
    *needs = (rg_driver_needs){answer.memoryRequirements, dedicated.requiresDedicatedAllocation,
                               dedicated.prefersDedicatedAllocation};
    return RG_OK;
}

rg_status rg_bind_object(const rg_allocator *self, rg_buffer_or_image object, VkDeviceMemory memory,
                         int64_t offset, rg_error *error) {
    VkDevice device = self->desc.device;
    if (object.buffer)
        return rg_allocator_check(
            self->vk.BindBufferMemory(device, object.buffer, memory, (VkDeviceSize)offset),
            "vkBindBufferMemory", error);
    if (object.image)
        return rg_allocator_check(
            self->vk.BindImageMemory(device, object.image, memory, (VkDeviceSize)offset),
            "vkBindImageMemory", error);
    return RG_OK;
}

void rg_destroy_object(const rg_allocator *self, rg_buffer_or_image object) {
    if (object.buffer)
        self->vk.DestroyBuffer(self->desc.device, object.buffer, NULL);
    if (object.image)
        self->vk.DestroyImage(self->desc.device, object.image, NULL);
}

/* Creating an image that the device does not support is undefined behaviour, not an error. */
rg_status rg_check_image(const rg_allocator *self, const VkImageCreateInfo *image,
                         rg_error *error) {
    VkExtent3D size = image->extent;
    uint32_t longest = RG_MAX(RG_MAX(size.width, size.height), size.depth);
    if (!size.width || !size.height || !size.depth || !image->mipLevels || !image->arrayLayers ||
        !image->usage)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "an image's extent, mips, layers and usage must not be 0");
    if (image->mipLevels > 32 || longest >> (image->mipLevels - 1) == 0)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "%u mips are too many for a longest side of %u", image->mipLevels, longest);
    if (image->pNext) /* the chain may change what is supported */
        return RG_OK;
    VkImageFormatProperties most;
    VkResult result = self->vk.GetPhysicalDeviceImageFormatProperties(
        self->desc.physical_device, image->format, image->imageType, image->tiling, image->usage,
        image->flags, &most);
    if (result == VK_ERROR_FORMAT_NOT_SUPPORTED ||
        (result == VK_SUCCESS && !(most.sampleCounts & image->samples))) {
        const rg_format_info *format = rg_format_describe(image->format);
        return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                       "%s has no %s image with usage 0x%X and %u samples a texel; choose another "
                       "format or fewer uses",
                       self->profile.device, format ? format->name : "such", (unsigned)image->usage,
                       (unsigned)image->samples);
    }
    RG_TRY(rg_allocator_check(result, "vkGetPhysicalDeviceImageFormatProperties", error));
    if (size.width > most.maxExtent.width || size.height > most.maxExtent.height ||
        size.depth > most.maxExtent.depth || image->mipLevels > most.maxMipLevels ||
        image->arrayLayers > most.maxArrayLayers)
        return RG_FAIL(error, RG_ERROR_LIMIT,
                       "%s allows such an image at most %u x %u x %u texels, %u mips and %u layers",
                       self->profile.device, most.maxExtent.width, most.maxExtent.height,
                       most.maxExtent.depth, most.maxMipLevels, most.maxArrayLayers);
    return RG_OK;
}
