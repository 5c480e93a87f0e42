/* Reflection, through the JSON backend of SPIRV-Cross's C API. */
#include <string.h>

#include "base/error.h"
#include "base/host.h"
#include "python/shader_tools.h"
#include "vulkan/shading/tools.h"

enum { SPVC_BACKEND_JSON = 5, SPVC_TAKE_OWNERSHIP = 1 };

typedef struct spirv_cross {
    int (*context_create)(void **context);
    void (*context_destroy)(void *context);
    const char *(*last_error)(void *context);
    int (*parse)(void *context, const uint32_t *words, size_t count, void **parsed);
    int (*create_compiler)(void *context, int backend, void *parsed, int mode, void **compiler);
    int (*compile)(void *compiler, const char **text);
} spirv_cross;

static const rg_tool tool = {
    .purpose = "matching a shader to its pass",
    .packages = "libspirv-cross-c-shared0 (Debian, Ubuntu) or spirv-cross (Arch)",
    .variable = "RENDERGRAPH_SPIRV_CROSS",
    .files =
        (const char *const[]){
#if defined(_WIN32)
            "spirv-cross-c-shared.dll", "libspirv-cross-c-shared.dll",
#elif defined(__APPLE__)
            "libspirv-cross-c-shared.0.dylib", "/usr/local/lib/libspirv-cross-c-shared.dylib",
#else
            "libspirv-cross-c-shared.so.0", "libspirv-cross-c-shared.so",
#endif
            NULL},
    .functions = (const char *const[]){"spvc_context_create", "spvc_context_destroy",
                                       "spvc_context_get_last_error_string",
                                       "spvc_context_parse_spirv", "spvc_context_create_compiler",
                                       "spvc_compiler_compile", NULL}};

rg_status rg_spirv_reflect(const rg_host_allocator *host, const uint32_t *words, size_t word_count,
                           char **json, rg_error *error) {
    spirv_cross api;
    RG_TRY(rg_tool_open(&tool, &api, error));
    void *context = NULL, *parsed = NULL, *compiler = NULL;
    if (api.context_create(&context) != 0)
        return RG_OUT_OF_MEMORY(error);
    const char *text = NULL;
    rg_status status = RG_OK;
    if (api.parse(context, words, word_count, &parsed) != 0 ||
        api.create_compiler(context, SPVC_BACKEND_JSON, parsed, SPVC_TAKE_OWNERSHIP, &compiler) !=
            0 ||
        api.compile(compiler, &text) != 0)
        status = RG_FAIL(error, RG_ERROR_SHADER, "not valid SPIR-V: %s", api.last_error(context));
    else if ((*json = rg_host_resize(host, NULL, strlen(text) + 1, 1)))
        memcpy(*json, text, strlen(text) + 1);
    else
        status = RG_OUT_OF_MEMORY(error);
    api.context_destroy(context);
    return status;
}
