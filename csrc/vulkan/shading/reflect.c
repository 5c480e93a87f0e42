/* Reflection, through the JSON backend of SPIRV-Cross's C API. */
#include "base/checked.h"
#include "base/error.h"
#include "base/host.h"
#include "vulkan/shading/process.h"
#include "vulkan/shading/shader_tools.h"
#include "vulkan/shading/tools.h"

enum {
    SPVC_BACKEND_JSON = 5,
    SPVC_TAKE_OWNERSHIP = 1,
    DECORATION_BINDING = 33,
    DECORATION_SET = 34,
    BUILT_IN_POINT_SIZE = 1,
    STORAGE_OUTPUT = 3
};

typedef struct spvc_resource {
    uint32_t id, base_type, type;
    const char *name;
} spvc_resource;

typedef struct spirv_cross {
    int (*context_create)(void **context);
    void (*context_destroy)(void *context);
    const char *(*last_error)(void *context);
    int (*parse)(void *context, const uint32_t *words, size_t count, void **parsed);
    int (*create_compiler)(void *context, int backend, void *parsed, int mode, void **compiler);
    int (*compile)(void *compiler, const char **text);
    int (*active_variables)(void *compiler, void **set);
    int (*active_resources)(void *compiler, void **resources, void *set);
    int (*list)(void *resources, int type, const spvc_resource **list, size_t *count);
    unsigned (*decoration)(void *compiler, uint32_t id, int decoration);
    const char *(*name)(void *compiler, uint32_t id);
    int (*extensions)(void *compiler, const char ***names, size_t *count);
    void (*find_built_ins)(void *compiler);
    unsigned char (*has_built_in)(void *compiler, int built_in, int storage);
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
    .functions = (const char *const[]){
        "spvc_context_create", "spvc_context_destroy", "spvc_context_get_last_error_string",
        "spvc_context_parse_spirv", "spvc_context_create_compiler", "spvc_compiler_compile",
        "spvc_compiler_get_active_interface_variables",
        "spvc_compiler_create_shader_resources_for_active_variables",
        "spvc_resources_get_resource_list_for_type", "spvc_compiler_get_decoration",
        "spvc_compiler_get_name", "spvc_compiler_get_declared_extensions",
        "spvc_compiler_update_active_builtins", "spvc_compiler_has_active_builtin", NULL}};

rg_status rg_spirv_validate(const void *spirv, size_t bytes, rg_error *error) {
    const char *const arguments[] = {
        "spirv-val", "--target-env", "vulkan1.3", "--scalar-block-layout", "-", NULL};
    rg_process_result result;
    RG_TRY(rg_run_process(NULL, arguments, spirv, bytes, &result, error));
    rg_status status = RG_OK;
    if (result.started && !result.succeeded)
        status = RG_FAIL(error, RG_ERROR_SHADER, "not valid SPIR-V for Vulkan: %s",
                         result.messages.data);
    rg_free(NULL, result.output.data);
    rg_free(NULL, result.messages.data);
    return status;
}

static rg_status list_live(const spirv_cross *api, void *compiler, void *resources,
                           rg_reflection *reflection, rg_error *error) {
    /* spvc_resource_type: both kinds of block, then images of four kinds, then samplers. */
    static const int types[] = {1, 2, 5, 6, 7, 10, 11};
    for (size_t type = 0; type < RG_COUNT_OF(types); type++) {
        const spvc_resource *list = NULL;
        size_t count = 0;
        api->list(resources, types[type], &list, &count);
        if (!RG_RESERVE(NULL, reflection->live, reflection->live_capacity,
                        reflection->live_count + count))
            return RG_OUT_OF_MEMORY(error);
        for (size_t i = 0; i < count; i++)
            reflection->live[reflection->live_count++] =
                (rg_live_binding){api->decoration(compiler, list[i].id, DECORATION_SET),
                                  api->decoration(compiler, list[i].id, DECORATION_BINDING),
                                  list[i].name, api->name(compiler, list[i].id)};
    }
    return RG_OK;
}

rg_status rg_spirv_reflect(const uint32_t *words, size_t word_count, rg_reflection *reflection,
                           rg_error *error) {
    spirv_cross api;
    *reflection = (rg_reflection){0};
    RG_TRY(rg_tool_open(&tool, &api, error));
    void *context = NULL, *parsed = NULL, *compiler = NULL, *active = NULL, *resources = NULL;
    if (api.context_create(&context) != 0)
        return RG_OUT_OF_MEMORY(error);
    *reflection = (rg_reflection){.context = context, .destroy_context = api.context_destroy};
    bool failed =
        api.parse(context, words, word_count, &parsed) ||
        api.create_compiler(context, SPVC_BACKEND_JSON, parsed, SPVC_TAKE_OWNERSHIP, &compiler) ||
        api.compile(compiler, &reflection->json) || api.active_variables(compiler, &active) ||
        api.active_resources(compiler, &resources, active) ||
        api.extensions(compiler, &reflection->extensions, &reflection->extension_count);
    if (!failed) {
        api.find_built_ins(compiler);
        reflection->writes_point_size =
            api.has_built_in(compiler, BUILT_IN_POINT_SIZE, STORAGE_OUTPUT);
    }
    rg_status status =
        failed ? RG_FAIL(error, RG_ERROR_SHADER, "not valid SPIR-V: %s", api.last_error(context))
               : list_live(&api, compiler, resources, reflection, error);
    if (status != RG_OK)
        rg_reflection_release(reflection);
    return status;
}

void rg_reflection_release(rg_reflection *reflection) {
    if (reflection->context)
        reflection->destroy_context(reflection->context);
    rg_free(NULL, reflection->live);
    *reflection = (rg_reflection){0};
}
