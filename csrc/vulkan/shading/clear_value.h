/* A declared clear value in Vulkan's terms. */
#ifndef RG_SHADING_CLEAR_VALUE_H
#define RG_SHADING_CLEAR_VALUE_H

#include <vulkan/vulkan_core.h>

#include "rendergraph/graph.h"

/* Integers saturate at 32 bits. */
VkClearValue rg_convert_clear(const rg_format_info *format, const rg_clear *clear);

#endif
