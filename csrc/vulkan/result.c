/* Vulkan's results as the library's errors. */
#include "vulkan/device_state.h"

#define NAME_OF(result)                                                                            \
    case result:                                                                                   \
        return #result

static const char *result_name(VkResult result) {
    switch (result) {
        NAME_OF(VK_ERROR_INITIALIZATION_FAILED);
        NAME_OF(VK_ERROR_MEMORY_MAP_FAILED);
        NAME_OF(VK_ERROR_EXTENSION_NOT_PRESENT);
        NAME_OF(VK_ERROR_FEATURE_NOT_PRESENT);
        NAME_OF(VK_ERROR_TOO_MANY_OBJECTS);
        NAME_OF(VK_ERROR_FORMAT_NOT_SUPPORTED);
        NAME_OF(VK_ERROR_FRAGMENTED_POOL);
        NAME_OF(VK_ERROR_OUT_OF_POOL_MEMORY);
        NAME_OF(VK_ERROR_VALIDATION_FAILED_EXT);
        NAME_OF(VK_ERROR_UNKNOWN);
    default:
        return "an error";
    }
}

rg_status rg_vulkan_check(rg_device *device, VkResult result, const char *what, rg_error *error) {
    if (result >= VK_SUCCESS)
        return RG_OK;
    if (result == VK_ERROR_DEVICE_LOST) {
        if (device)
            atomic_store(&device->lost, true);
        return RG_FAIL(error, RG_ERROR_DEVICE_LOST,
                       "the device was lost in %s; close it and open another", what);
    }
    if (result == VK_ERROR_OUT_OF_HOST_MEMORY)
        return RG_FAIL(error, RG_ERROR_OUT_OF_HOST_MEMORY, "%s ran out of host memory", what);
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY)
        return RG_FAIL(error, RG_ERROR_OUT_OF_DEVICE_MEMORY,
                       "%s ran out of device memory; free some, or use smaller resources", what);
    return RG_FAIL(error, RG_ERROR_VULKAN, "%s failed with %s (%d)", what, result_name(result),
                   (int)result);
}
