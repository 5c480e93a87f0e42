/* Making a pipeline from its key. */
#ifndef RG_SHADING_PIPELINE_H
#define RG_SHADING_PIPELINE_H

#include "vulkan/shading/cache.h"

rg_status rg_create_pipeline(rg_device *device, const rg_pipeline_key *key,
                             VkRenderPass render_pass, VkPipeline *pipeline, rg_error *error);

#endif
