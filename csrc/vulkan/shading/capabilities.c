/* Whether the device has the features that a shader declares. A driver may abort if not. */
#include "base/checked.h"
#include "vulkan/shading/program_state.h"

enum { SPIRV_HEADER_WORDS = 5, OP_CAPABILITY = 2 << 16 | 17 };

typedef struct requirement {
    uint32_t capability; /* SPIR-V's number */
    VkBool32 present;
    const char *feature;
} requirement;

#define NEEDS(capability, features, name)                                                          \
    { capability, (features).name, #name }

rg_status rg_check_capabilities(const rg_device *device, const rg_shader_code *code,
                                rg_error *error) {
    /* Programs run on devices that the library opened, which have these on if they can. */
    VkPhysicalDeviceVulkan12Features v12 = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES};
    VkPhysicalDeviceVulkan11Features v11 = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES, .pNext = &v12};
    VkPhysicalDeviceFeatures2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                     .pNext = &v11};
    device->vk.GetPhysicalDeviceFeatures2(device->handles.physical_device, &all);
    const VkPhysicalDeviceFeatures core = device->features;
    const requirement requirements[] = {
        NEEDS(2, core, geometryShader),
        NEEDS(9, v12, shaderFloat16),
        NEEDS(10, core, shaderFloat64),
        NEEDS(11, core, shaderInt64),
        NEEDS(12, v12, shaderBufferInt64Atomics),
        NEEDS(22, core, shaderInt16),
        NEEDS(25, core, shaderImageGatherExtended),
        NEEDS(27, core, shaderStorageImageMultisample),
        NEEDS(32, core, shaderClipDistance),
        NEEDS(33, core, shaderCullDistance),
        NEEDS(34, core, imageCubeArray),
        NEEDS(35, core, sampleRateShading),
        NEEDS(39, v12, shaderInt8),
        NEEDS(41, core, shaderResourceResidency),
        NEEDS(42, core, shaderResourceMinLod),
        NEEDS(45, core, imageCubeArray),
        NEEDS(69, v12, shaderOutputLayer),
        NEEDS(70, v12, shaderOutputViewportIndex),
        NEEDS(4427, v11, shaderDrawParameters),
        NEEDS(4433, v11, storageBuffer16BitAccess),
        NEEDS(4434, v11, uniformAndStorageBuffer16BitAccess),
        NEEDS(4435, v11, storagePushConstant16),
        NEEDS(4436, v11, storageInputOutput16),
        NEEDS(4448, v12, storageBuffer8BitAccess),
        NEEDS(4449, v12, uniformAndStorageBuffer8BitAccess),
        NEEDS(4450, v12, storagePushConstant8),
        {5347, VK_FALSE, "bufferDeviceAddress"},
    };
    /* Capabilities are the first instructions of a module. */
    for (size_t at = SPIRV_HEADER_WORDS;
         at + 1 < code->word_count && code->words[at] == OP_CAPABILITY; at += 2)
        for (size_t i = 0; i < RG_COUNT_OF(requirements); i++)
            if (requirements[i].capability == code->words[at + 1] && !requirements[i].present)
                return RG_FAIL(error, RG_ERROR_UNSUPPORTED,
                               "its shader needs the feature %s, which the device lacks; write it "
                               "without, or choose another device",
                               requirements[i].feature);
    return RG_OK;
}
