#include "vulkan/instance.h"

#include <string.h>

#include "base/checked.h"

#define VALIDATION_LAYER "VK_LAYER_KHRONOS_validation"

/* VK_EXT_layer_settings, which the oldest headers that are supported lack. */
#define LAYER_SETTINGS_EXTENSION "VK_EXT_layer_settings"
enum { LAYER_SETTINGS_STRUCTURE = 1000496000, BOOLEAN_SETTING = 0 };

typedef struct layer_setting {
    const char *layer, *name;
    uint32_t type, count;
    const void *values;
} layer_setting;

typedef struct layer_settings {
    uint32_t sType;
    const void *pNext;
    uint32_t count;
    const layer_setting *settings;
} layer_settings;

bool rg_has_extension(const VkExtensionProperties *list, uint32_t count, const char *name) {
    for (uint32_t i = 0; i < count; i++)
        if (strcmp(list[i].extensionName, name) == 0)
            return true;
    return false;
}

static VKAPI_ATTR VkBool32 VKAPI_CALL pass_on_message(
    VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT types,
    const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    (void)severity, (void)types;
    const rg_instance *instance = user;
    if (instance->on_message && data->pMessage)
        instance->on_message(instance->user, data->pMessage);
    return VK_FALSE;
}

static rg_status no_layer(rg_error *error) {
    return RG_FAIL(error, RG_ERROR_NO_DEVICE,
                   "validation needs the layer " VALIDATION_LAYER ", which is not installed; "
                   "install the Vulkan SDK (Debian: vulkan-validationlayers), or do not validate");
}

/* Recent layers ignore what shaders access unless a setting tells them otherwise. Older ones, and
 * older loaders, refuse the extension for settings. `extensions` has room for one more. */
static VkResult create_validated(PFN_vkCreateInstance create_instance, VkInstanceCreateInfo info,
                                 const char **extensions, VkInstance *handle) {
    static const char *const layer = VALIDATION_LAYER;
    static const VkBool32 on = VK_TRUE;
    static const layer_setting each[] = {
        {VALIDATION_LAYER, "validate_sync", BOOLEAN_SETTING, 1, &on},
        {VALIDATION_LAYER, "syncval_shader_accesses_heuristic", BOOLEAN_SETTING, 1, &on}};
    info.enabledLayerCount = 1;
    info.ppEnabledLayerNames = &layer;
    info.pNext = &(layer_settings){LAYER_SETTINGS_STRUCTURE, NULL, RG_COUNT_OF(each), each};
    const char **extension = &extensions[info.enabledExtensionCount++];
    *extension = LAYER_SETTINGS_EXTENSION;
    VkResult result = create_instance(&info, NULL, handle);
    if (result != VK_ERROR_EXTENSION_NOT_PRESENT)
        return result;

    VkValidationFeatureEnableEXT check =
        VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
    info.pNext = &(VkValidationFeaturesEXT){.sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
                                            .enabledValidationFeatureCount = 1,
                                            .pEnabledValidationFeatures = &check};
    *extension = VK_EXT_VALIDATION_FEATURES_EXTENSION_NAME;
    return create_instance(&info, NULL, handle);
}

static rg_status create(rg_instance *instance, bool validate, rg_arena *scratch, rg_error *error) {
    PFN_vkGetInstanceProcAddr get = instance->get_instance_proc_addr;
    PFN_vkCreateInstance create_instance = (PFN_vkCreateInstance)get(NULL, "vkCreateInstance");
    PFN_vkEnumerateInstanceExtensionProperties list_extensions =
        (PFN_vkEnumerateInstanceExtensionProperties)get(NULL,
                                                        "vkEnumerateInstanceExtensionProperties");
    if (!create_instance || !list_extensions)
        return RG_FAIL(error, RG_ERROR_NO_DEVICE, "the Vulkan loader is broken; install it again");

    uint32_t count = 0;
    if (list_extensions(NULL, &count, NULL) < 0)
        count = 0;
    VkExtensionProperties *available = RG_NEW_ZEROED(scratch, VkExtensionProperties, count);
    if (!available)
        return RG_OUT_OF_MEMORY(error);
    if (count && list_extensions(NULL, &count, available) < 0)
        count = 0;

    const char *extensions[3];
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                     .pEngineName = "rendergraph",
                                     .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .pApplicationInfo = &application,
                                 .ppEnabledExtensionNames = extensions};
    if (rg_has_extension(available, count, VK_KHR_PORTABILITY_ENUMERATION_EXTENSION_NAME)) {
        extensions[info.enabledExtensionCount++] = VK_KHR_PORTABILITY_ENUMERATION_EXTENSION_NAME;
        info.flags |= VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR;
    }
    instance->debug_utils =
        validate || rg_has_extension(available, count, VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
    if (instance->debug_utils)
        extensions[info.enabledExtensionCount++] = VK_EXT_DEBUG_UTILS_EXTENSION_NAME;

    VkInstance handle = VK_NULL_HANDLE;
    VkResult result = validate ? create_validated(create_instance, info, extensions, &handle)
                               : create_instance(&info, NULL, &handle);
    if (result == VK_ERROR_LAYER_NOT_PRESENT)
        return no_layer(error);
    if (result == VK_ERROR_INCOMPATIBLE_DRIVER || result == VK_ERROR_INITIALIZATION_FAILED)
        return RG_FAIL(error, RG_ERROR_NO_DEVICE,
                       "there is no working Vulkan driver; install your GPU's, or Mesa's lavapipe "
                       "to run on the CPU (Debian: mesa-vulkan-drivers)");
    RG_TRY(rg_vulkan_check(NULL, result, "vkCreateInstance", error));
    instance->handle = handle;
    return RG_OK;
}

rg_status rg_instance_open(rg_instance *instance, const rg_device_desc *desc, rg_arena *scratch,
                           rg_error *error) {
    instance->on_message = desc->on_message;
    instance->user = desc->user;
    instance->get_instance_proc_addr = desc->get_instance_proc_addr;
    if (!instance->get_instance_proc_addr)
        RG_TRY(rg_open_loader(&instance->get_instance_proc_addr, error));
    RG_TRY(create(instance, desc->validate, scratch, error));
    RG_TRY(rg_load_instance_functions(&instance->vk, instance->get_instance_proc_addr,
                                      instance->handle, instance->debug_utils, error));
    if (!desc->validate)
        return RG_OK;
    VkDebugUtilsMessengerCreateInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
                           VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = pass_on_message,
        .pUserData = instance};
    VkResult result = instance->vk.CreateDebugUtilsMessengerEXT(instance->handle, &info, NULL,
                                                                &instance->messenger);
    return rg_vulkan_check(NULL, result, "vkCreateDebugUtilsMessengerEXT", error);
}

void rg_instance_close(rg_instance *instance) {
    if (instance->messenger)
        instance->vk.DestroyDebugUtilsMessengerEXT(instance->handle, instance->messenger, NULL);
    if (instance->handle && instance->vk.DestroyInstance)
        instance->vk.DestroyInstance(instance->handle, NULL);
}
