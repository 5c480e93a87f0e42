/* GLSL to SPIR-V, through shaderc's C API. */
#include <string.h>

#include "base/error.h"
#include "base/host.h"
#include "python/shader_tools.h"
#include "vulkan/shading/tools.h"

enum {
    SHADERC_TARGET_VULKAN = 0,
    SHADERC_VULKAN_1_2 = (1 << 22) | (2 << 12),
    SHADERC_UNIFORM_KINDS = 6,
    FRAGMENT_BINDING_SHIFT = 64
};

typedef rg_include *(*include_function)(void *, const char *, int, const char *, size_t);

typedef struct shaderc {
    void *(*compiler_initialize)(void);
    void (*compiler_release)(void *compiler);
    void *(*options_initialize)(void);
    void (*options_release)(void *options);
    void (*set_target_env)(void *options, int target, uint32_t version);
    void (*set_auto_bind_uniforms)(void *options, bool on);
    void (*set_auto_map_locations)(void *options, bool on);
    void (*set_binding_base)(void *options, int kind, uint32_t base);
    void (*set_include_callbacks)(void *options, include_function resolve,
                                  void (*release)(void *, rg_include *), void *user);
    void *(*compile_into_spv)(void *compiler, const char *text, size_t bytes, int stage,
                              const char *name, const char *entry, void *options);
    int (*result_status)(void *result);
    size_t (*result_length)(void *result);
    const char *(*result_bytes)(void *result);
    const char *(*result_message)(void *result);
    void (*result_release)(void *result);
} shaderc;

static const rg_tool tool = {
    .purpose = "compiling GLSL",
    .packages = "libshaderc1 (Debian, Ubuntu) or shaderc (Arch, Homebrew)",
    .variable = "RENDERGRAPH_SHADERC",
    .files =
        (const char *const[]){
#if defined(_WIN32)
            "shaderc_shared.dll", "libshaderc_shared.dll",
#elif defined(__APPLE__)
            "libshaderc_shared.1.dylib", "/opt/homebrew/lib/libshaderc_shared.1.dylib",
            "/usr/local/lib/libshaderc_shared.1.dylib",
#else
            "libshaderc.so.1", "libshaderc_shared.so.1", "libshaderc_shared.so",
#endif
            NULL},
    .functions = (const char *const[]){
        "shaderc_compiler_initialize", "shaderc_compiler_release",
        "shaderc_compile_options_initialize", "shaderc_compile_options_release",
        "shaderc_compile_options_set_target_env", "shaderc_compile_options_set_auto_bind_uniforms",
        "shaderc_compile_options_set_auto_map_locations",
        "shaderc_compile_options_set_binding_base", "shaderc_compile_options_set_include_callbacks",
        "shaderc_compile_into_spv", "shaderc_result_get_compilation_status",
        "shaderc_result_get_length", "shaderc_result_get_bytes", "shaderc_result_get_error_message",
        "shaderc_result_release", NULL}};

struct rg_glsl {
    rg_host_allocator host;
    shaderc api;
    void *compiler;
};

rg_status rg_glsl_create(const rg_host_allocator *host, rg_glsl **glsl, rg_error *error) {
    shaderc api;
    RG_TRY(rg_tool_open(&tool, &api, error));
    rg_glsl *made = rg_host_zeroed(host, 1, sizeof *made);
    if (!made)
        return RG_OUT_OF_MEMORY(error);
    *made = (rg_glsl){rg_host_or_default(host), api, api.compiler_initialize()};
    if (!made->compiler) {
        rg_free(host, made);
        return RG_OUT_OF_MEMORY(error);
    }
    *glsl = made;
    return RG_OK;
}

void rg_glsl_destroy(rg_glsl *glsl) {
    if (!glsl)
        return;
    rg_host_allocator host = glsl->host;
    glsl->api.compiler_release(glsl->compiler);
    rg_free(&host, glsl);
}

static void keep_include(void *user, rg_include *include) {
    (void)user;
    (void)include;
}

static rg_status take_result(rg_glsl *glsl, void *result, uint32_t **words, size_t *word_count,
                             rg_error *error) {
    if (glsl->api.result_status(result) != 0)
        return RG_FAIL(error, RG_ERROR_SHADER, "%s", glsl->api.result_message(result));
    *word_count = glsl->api.result_length(result) / sizeof **words;
    *words = rg_host_resize(&glsl->host, NULL, *word_count, sizeof **words);
    if (!*words)
        return RG_OUT_OF_MEMORY(error);
    memcpy(*words, glsl->api.result_bytes(result), *word_count * sizeof **words);
    return RG_OK;
}

rg_status rg_glsl_compile(rg_glsl *glsl, const rg_glsl_source *source, uint32_t **words,
                          size_t *word_count, rg_error *error) {
    const shaderc *api = &glsl->api;
    void *options = api->options_initialize();
    if (!options)
        return RG_OUT_OF_MEMORY(error);
    api->set_target_env(options, SHADERC_TARGET_VULKAN, SHADERC_VULKAN_1_2);
    if (source->assign_bindings) {
        api->set_auto_bind_uniforms(options, true);
        api->set_auto_map_locations(options, true);
        for (int kind = 0; kind < SHADERC_UNIFORM_KINDS; kind++)
            api->set_binding_base(options, kind,
                                  source->stage == RG_STAGE_FRAGMENT ? FRAGMENT_BINDING_SHIFT : 0);
    }
    if (source->include)
        api->set_include_callbacks(options, source->include, keep_include, source->user);
    void *result = api->compile_into_spv(glsl->compiler, source->text, source->text_bytes,
                                         (int)source->stage, source->name, "main", options);
    api->options_release(options);
    if (!result)
        return RG_OUT_OF_MEMORY(error);
    rg_status status = take_result(glsl, result, words, word_count, error);
    api->result_release(result);
    return status;
}
