/* Texture formats. A format is its VkFormat value; every core Vulkan 1.0 format is known. */
#ifndef RENDERGRAPH_FORMAT_H
#define RENDERGRAPH_FORMAT_H

#include "rendergraph/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The values of VkImageAspectFlagBits. */
typedef enum rg_aspect {
    RG_ASPECT_COLOR = 1,
    RG_ASPECT_DEPTH = 2,
    RG_ASPECT_STENCIL = 4
} rg_aspect;

typedef enum rg_numeric {
    RG_NUMERIC_UNORM,
    RG_NUMERIC_SNORM,
    RG_NUMERIC_USCALED,
    RG_NUMERIC_SSCALED,
    RG_NUMERIC_UINT,
    RG_NUMERIC_SINT,
    RG_NUMERIC_UFLOAT,
    RG_NUMERIC_SFLOAT,
    RG_NUMERIC_SRGB
} rg_numeric;

typedef struct rg_format_info {
    const char *name; /* without VK_FORMAT_ */
    uint8_t
        block_bytes; /* of a texel, or of a compressed block; combined depth-stencil is padded */
    uint8_t block_width, block_height;
    uint8_t channels;
    uint8_t channel_bits; /* 0 where channels are packed, compressed or of different widths */
    uint8_t numeric;      /* rg_numeric; of the depth aspect where there are two */
    uint8_t aspects;      /* rg_aspect bits */
} rg_format_info;

/* Null for an unknown format. Known formats are numbered from 1 without gaps. */
RG_API const rg_format_info *rg_format_describe(uint32_t format);

#ifdef __cplusplus
}
#endif

#endif
