#include "vulkan/shading/clear_value.h"

#include <float.h>
#include <math.h>

static double within(double value, double least, double most) {
    return fmin(fmax(value, least), most);
}

VkClearValue rg_convert_clear(const rg_format_info *format, const rg_clear *clear) {
    const double *value = clear->value;
    if (format->aspects != RG_ASPECT_COLOR)
        return (VkClearValue){.depthStencil = {(float)within(value[0], 0, 1),
                                               (uint32_t)within(value[1], 0, UINT8_MAX)}};
    VkClearValue converted;
    for (int i = 0; i < 4; i++) {
        if (format->numeric == RG_NUMERIC_UINT)
            converted.color.uint32[i] = (uint32_t)within(value[i], 0, UINT32_MAX);
        else if (format->numeric == RG_NUMERIC_SINT)
            converted.color.int32[i] = (int32_t)within(value[i], INT32_MIN, INT32_MAX);
        else
            converted.color.float32[i] = (float)within(value[i], -FLT_MAX, FLT_MAX);
    }
    return converted;
}
