/* Rendering with input attachments, which in Vulkan 1.3 needs a render pass object. */
#ifndef RG_SHADING_SUBPASS_H
#define RG_SHADING_SUBPASS_H

#include "vulkan/shading/cache.h"

enum { RG_MAX_ATTACHMENTS = 2 * RG_MAX_COLORS + 1 + RG_MAX_INPUTS };

typedef struct rg_framebuffer {
    VkFramebuffer handle;
    uint64_t identity, last_frame;
} rg_framebuffer;

/* All zeros is empty. */
typedef struct rg_subpass {
    VkRenderPass render_pass;
    rg_framebuffer *framebuffers;
    uint32_t framebuffer_count, framebuffer_capacity;
} rg_subpass;

/* Both take the ordinary attachments as `rendering` and their formats from `key`, and one view and
 * layout for each of the key's inputs. */
rg_status rg_subpass_create(rg_device *device, rg_subpass *subpass, const rg_pipeline_key *key,
                            const VkRenderingInfo *rendering, const VkImageLayout *input_layouts,
                            rg_error *error);
rg_status rg_subpass_begin(const rg_pass_context *context, rg_subpass *subpass,
                           const VkRenderingInfo *rendering, const VkImageView *inputs,
                           uint32_t input_count, rg_error *error);

void rg_subpass_destroy(rg_device *device, rg_subpass *subpass);

/* The depth or else the stencil attachment; null if there is neither. */
const VkRenderingAttachmentInfo *rg_depth_attachment(const VkRenderingInfo *rendering);

void rg_set_viewport(const rg_pass_context *context, VkExtent2D extent);

#endif
