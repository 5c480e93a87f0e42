/* Compiled shaders, kept between runs in $RENDERGRAPH_CACHE (empty for none) or the user's cache
 * folder. It is only ever a short cut: whatever goes wrong with it counts as a miss. */
#ifndef RG_SHADING_DISK_CACHE_H
#define RG_SHADING_DISK_CACHE_H

#include "vulkan/shading/process.h"
#include "vulkan/shading/shader_tools.h"

bool rg_disk_cache_load(const rg_host_allocator *host, const rg_glsl_source *source,
                        rg_bytes *spirv);
void rg_disk_cache_store(const rg_glsl_source *source, rg_bytes spirv);

#endif
