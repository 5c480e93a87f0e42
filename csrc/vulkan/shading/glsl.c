/* GLSL to SPIR-V, through shaderc's compiler glslc. It runs as a process because Debian 12's
 * libshaderc lacks symbols that only that program supplies, and so cannot be loaded. */
#include <stdlib.h>

#include "base/error.h"
#include "vulkan/shading/disk_cache.h"

enum { MAX_ARGUMENTS = 24 };

static void list_arguments(const rg_glsl_source *source, const char **next) {
    static const char *const stages[] = {"-fshader-stage=vert", "-fshader-stage=frag",
                                         "-fshader-stage=comp"};
    static const char *const bases[] = {"-fubo-binding-base", "-fssbo-binding-base",
                                        "-ftexture-binding-base", "-fsampler-binding-base",
                                        "-fimage-binding-base"};
    const char *chosen = getenv("RENDERGRAPH_GLSLC");
    *next++ = chosen && *chosen ? chosen : "glslc";
    *next++ = "--target-env=vulkan1.2";
    *next++ = stages[source->stage];
    if (source->assign_bindings) {
        *next++ = "-fauto-bind-uniforms";
        *next++ = "-fauto-map-locations";
        for (size_t i = 0; source->stage == RG_STAGE_FRAGMENT && i < sizeof bases / sizeof *bases;
             i++) {
            *next++ = bases[i];
            *next++ = "64";
        }
    }
    *next++ = "-o";
    *next++ = "-";
    *next++ = "-";
    *next = NULL;
}

static rg_status run_compiler(const rg_host_allocator *host, const rg_glsl_source *source,
                              rg_bytes *spirv, rg_error *error) {
    const char *arguments[MAX_ARGUMENTS];
    list_arguments(source, arguments);
    rg_process_result result;
    RG_TRY(rg_run_process(host, arguments, source->text, source->text_bytes, &result, error));
    rg_status status = RG_OK;
    if (!result.started)
        status = RG_FAIL(error, RG_ERROR_SHADER,
                         "compiling GLSL needs the program %s, which cannot be run; install glslc "
                         "(Debian, Ubuntu, Fedora), shaderc (Arch, Homebrew) or the Vulkan SDK, or "
                         "set RENDERGRAPH_GLSLC to its path",
                         arguments[0]);
    else if (!result.succeeded || !result.output.count)
        status =
            RG_FAIL(error, RG_ERROR_SHADER, "%s",
                    result.messages.count ? result.messages.data : "glslc stopped without a word");
    rg_free(host, result.messages.data);
    if (status != RG_OK)
        rg_free(host, result.output.data);
    else
        *spirv = result.output;
    return status;
}

rg_status rg_glsl_compile(const rg_host_allocator *host, const rg_glsl_source *source,
                          uint32_t **words, size_t *word_count, rg_error *error) {
    rg_bytes spirv;
    if (!rg_disk_cache_load(host, source, &spirv)) {
        RG_TRY(run_compiler(host, source, &spirv, error));
        rg_disk_cache_store(source, spirv);
    }
    *words = (void *)spirv.data;
    *word_count = spirv.count / sizeof **words;
    return RG_OK;
}
