#include "base/checked.h"
#include "base/error.h"
#include "vulkan/functions.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#undef CreateSemaphore
#else
#include <dlfcn.h>
#endif

#include <string.h>

#if defined(_WIN32)
static const char *const loader_names[] = {"vulkan-1.dll"};
#define INSTALL_HINT "install your GPU's driver, which brings it"
#elif defined(__APPLE__)
static const char *const loader_names[] = {"libvulkan.1.dylib", "/usr/local/lib/libvulkan.1.dylib",
                                           "/opt/homebrew/lib/libvulkan.1.dylib",
                                           "libMoltenVK.dylib"};
#define INSTALL_HINT "install the Vulkan SDK, or Homebrew's vulkan-loader and molten-vk"
#else
static const char *const loader_names[] = {"libvulkan.so.1", "libvulkan.so"};
#define INSTALL_HINT "install it and a driver (Debian: libvulkan1 and mesa-vulkan-drivers)"
#endif

static PFN_vkGetInstanceProcAddr entry_point_of(const char *name) {
    PFN_vkGetInstanceProcAddr entry = NULL;
#ifdef _WIN32
    HMODULE library = LoadLibraryExA(name, NULL, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS);
    FARPROC symbol = library ? GetProcAddress(library, "vkGetInstanceProcAddr") : NULL;
#else
    void *library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    void *symbol = library ? dlsym(library, "vkGetInstanceProcAddr") : NULL;
#endif
    memcpy((void *)&entry, (const void *)&symbol, sizeof entry);
    return entry;
}

rg_status rg_open_loader(PFN_vkGetInstanceProcAddr *get_instance_proc_addr, rg_error *error) {
    for (size_t i = 0; i < RG_COUNT_OF(loader_names); i++) {
        *get_instance_proc_addr = entry_point_of(loader_names[i]);
        if (*get_instance_proc_addr)
            return RG_OK;
    }
    return RG_FAIL(error, RG_ERROR_NO_DEVICE, "the Vulkan loader (%s) cannot be opened; %s",
                   loader_names[0], INSTALL_HINT);
}

typedef struct function_entry {
    const char *name;
    size_t offset;
} function_entry;

#define ENTRY(name) {"vk" #name, offsetof(rg_functions, name)},
static const function_entry instance_entries[] = {RG_INSTANCE_FUNCTIONS(ENTRY)};
static const function_entry debug_entries[] = {RG_DEBUG_FUNCTIONS(ENTRY)};
static const function_entry device_entries[] = {RG_DEVICE_FUNCTIONS(ENTRY)};

/* Stores all that exist, so that a half-made object can still be destroyed. */
static void store(rg_functions *vk, const function_entry *entry, PFN_vkVoidFunction function,
                  const char **missing) {
    memcpy((char *)vk + entry->offset, (const void *)&function, sizeof function);
    if (!function)
        *missing = entry->name;
}

static rg_status report(const char *missing, rg_error *error) {
    if (!missing)
        return RG_OK;
    return RG_FAIL(error, RG_ERROR_NO_DEVICE,
                   "%s is missing; the loader, the instance and the driver must all be of Vulkan "
                   "1.3 or later",
                   missing);
}

rg_status rg_load_instance_functions(rg_functions *vk, PFN_vkGetInstanceProcAddr get,
                                     VkInstance instance, bool debug_utils, rg_error *error) {
    const char *missing = NULL;
    for (size_t i = 0; i < RG_COUNT_OF(instance_entries); i++)
        store(vk, &instance_entries[i], get(instance, instance_entries[i].name), &missing);
    RG_TRY(report(missing, error));
    for (size_t i = 0; debug_utils && i < RG_COUNT_OF(debug_entries); i++)
        store(vk, &debug_entries[i], get(instance, debug_entries[i].name), &missing);
    if (missing)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "%s is missing; enable VK_EXT_debug_utils, or leave debug_utils false",
                       missing);
    return RG_OK;
}

rg_status rg_load_device_functions(rg_functions *vk, VkDevice device, rg_error *error) {
    const char *missing = NULL;
    for (size_t i = 0; i < RG_COUNT_OF(device_entries); i++)
        store(vk, &device_entries[i], vk->GetDeviceProcAddr(device, device_entries[i].name),
              &missing);
    return report(missing, error);
}
