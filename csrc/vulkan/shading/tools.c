#include "vulkan/shading/tools.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#ifdef _WIN32
#include <windows.h>

static void *open_library(const char *file) {
    return LoadLibraryA(file);
}

static void *find_function(void *library, const char *name) {
    return (void *)GetProcAddress(library, name);
}
#else
#include <dlfcn.h>

static void *open_library(const char *file) {
    return dlopen(file, RTLD_NOW | RTLD_LOCAL);
}

static void *find_function(void *library, const char *name) {
    return dlsym(library, name);
}
#endif

rg_status rg_tool_open(const rg_tool *tool, void *table, rg_error *error) {
    const char *chosen = getenv(tool->variable);
    const char *const only[] = {chosen, NULL};
    const char *const *files = chosen && *chosen ? only : tool->files;
    void *library = NULL;
    for (const char *const *file = files; *file && !library; file++)
        library = open_library(*file);
    if (!library)
        return RG_FAIL(error, RG_ERROR_SHADER,
                       "%s needs %s, which cannot be loaded; install %s, or the Vulkan SDK, or set "
                       "%s to the library's path",
                       tool->purpose, files[0], tool->packages, tool->variable);
    for (size_t i = 0; tool->functions[i]; i++) {
        void *function = find_function(library, tool->functions[i]);
        if (!function)
            return RG_FAIL(error, RG_ERROR_SHADER,
                           "%s needs the function %s, which %s lacks; install %s", tool->purpose,
                           tool->functions[i], files[0], tool->packages);
        memcpy((char *)table + i * sizeof function, (const void *)&function, sizeof function);
    }
    return RG_OK;
}
