#include "vulkan/shading/subpass.h"

#include "base/checked.h"
#include "base/host.h"

/* Longer than any swapchain's cycle of images, and than any frame stays in flight. */
enum { FRAMEBUFFER_LIFE = 64 };

typedef struct attachments {
    VkAttachmentDescription list[RG_MAX_ATTACHMENTS];
    uint32_t count;
} attachments;

static VkAttachmentReference describe(attachments *all, uint32_t format, uint32_t samples,
                                      VkImageLayout layout, VkAttachmentLoadOp load,
                                      VkAttachmentStoreOp store) {
    all->list[all->count] = (VkAttachmentDescription){
        0,     (VkFormat)format, (VkSampleCountFlagBits)samples, load, store, load, store, layout,
        layout};
    return (VkAttachmentReference){all->count++, layout};
}

const VkRenderingAttachmentInfo *rg_depth_attachment(const VkRenderingInfo *rendering) {
    return rendering->pDepthAttachment ? rendering->pDepthAttachment
                                       : rendering->pStencilAttachment;
}

rg_status rg_subpass_create(rg_device *device, rg_subpass *subpass, const rg_pipeline_key *key,
                            const VkRenderingInfo *rendering, const VkImageLayout *input_layouts,
                            rg_error *error) {
    attachments all = {.count = 0};
    VkAttachmentReference colors[RG_MAX_COLORS], resolves[RG_MAX_COLORS], inputs[RG_MAX_INPUTS],
        depth = {VK_ATTACHMENT_UNUSED, VK_IMAGE_LAYOUT_UNDEFINED};
    for (uint32_t i = 0; i < rendering->colorAttachmentCount; i++) {
        const VkRenderingAttachmentInfo *color = &rendering->pColorAttachments[i];
        colors[i] = describe(&all, key->color_formats[i], key->samples, color->imageLayout,
                             color->loadOp, color->storeOp);
        resolves[i] = (VkAttachmentReference){VK_ATTACHMENT_UNUSED, VK_IMAGE_LAYOUT_UNDEFINED};
        if (color->resolveImageView)
            resolves[i] = describe(&all, key->color_formats[i], 1, color->resolveImageLayout,
                                   VK_ATTACHMENT_LOAD_OP_DONT_CARE, VK_ATTACHMENT_STORE_OP_STORE);
    }
    const VkRenderingAttachmentInfo *tested = rg_depth_attachment(rendering);
    if (tested)
        depth = describe(&all, key->depth_format, key->samples, tested->imageLayout, tested->loadOp,
                         tested->storeOp);
    for (uint32_t i = 0; i < key->input_count; i++)
        inputs[i] = describe(&all, key->input_formats[i], key->input_samples[i], input_layouts[i],
                             VK_ATTACHMENT_LOAD_OP_LOAD, VK_ATTACHMENT_STORE_OP_NONE);
    /* An input's load op runs in the attachment stages. These chain it to the plan's barriers,
     * which name the fragment shader. */
    const VkPipelineStageFlags loading =
        VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT | VK_PIPELINE_STAGE_EARLY_FRAGMENT_TESTS_BIT;
    const VkSubpassDependency dependencies[] = {
        {VK_SUBPASS_EXTERNAL, 0, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, loading, 0,
         VK_ACCESS_COLOR_ATTACHMENT_READ_BIT | VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_READ_BIT, 0},
        {0, VK_SUBPASS_EXTERNAL, loading, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, 0, 0, 0}};
    VkSubpassDescription description = {.inputAttachmentCount = key->input_count,
                                        .pInputAttachments = inputs,
                                        .colorAttachmentCount = rendering->colorAttachmentCount,
                                        .pColorAttachments = colors,
                                        .pResolveAttachments = resolves,
                                        .pDepthStencilAttachment = &depth};
    VkRenderPassCreateInfo info = {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                   .attachmentCount = all.count,
                                   .pAttachments = all.list,
                                   .subpassCount = 1,
                                   .pSubpasses = &description,
                                   .dependencyCount = RG_COUNT_OF(dependencies),
                                   .pDependencies = dependencies};
    return RG_VK(device, error, CreateRenderPass, device->handle, &info, NULL,
                 &subpass->render_pass);
}

/* A destroyed view's handle may come again, so the serials of the images count too. */
static uint64_t identify(const rg_pass_context *context, const VkFramebufferCreateInfo *info) {
    uint64_t identity = 0;
    for (uint32_t i = 0; i < info->attachmentCount + context->use_count; i++) {
        identity ^= i < context->use_count ? context->uses[i].serial
                                           : (uint64_t)info->pAttachments[i - context->use_count];
        identity *= 0x9E3779B97F4A7C15u;
        identity ^= identity >> 29;
    }
    return identity;
}

static rg_status find_framebuffer(const rg_pass_context *context, rg_subpass *subpass,
                                  const VkFramebufferCreateInfo *info, VkFramebuffer *handle,
                                  rg_error *error) {
    rg_device *device = context->device;
    uint64_t identity = identify(context, info);
    rg_framebuffer *place = NULL;
    for (uint32_t i = 0; i < subpass->framebuffer_count; i++) {
        rg_framebuffer *known = &subpass->framebuffers[i];
        if (known->identity == identity) {
            known->last_frame = context->frame;
            *handle = known->handle;
            return RG_OK;
        }
        if (known->last_frame + FRAMEBUFFER_LIFE < context->frame)
            place = known;
    }
    if (!place && !RG_RESERVE(&device->host, subpass->framebuffers, subpass->framebuffer_capacity,
                              subpass->framebuffer_count + 1))
        return RG_OUT_OF_MEMORY(error);
    RG_TRY(RG_VK(device, error, CreateFramebuffer, device->handle, info, NULL, handle));
    if (place)
        device->vk.DestroyFramebuffer(device->handle, place->handle, NULL);
    else
        place = &subpass->framebuffers[subpass->framebuffer_count++];
    *place = (rg_framebuffer){*handle, identity, context->frame};
    return RG_OK;
}

rg_status rg_subpass_begin(const rg_pass_context *context, rg_subpass *subpass,
                           const VkRenderingInfo *rendering, const VkImageView *inputs,
                           uint32_t input_count, rg_error *error) {
    VkImageView views[RG_MAX_ATTACHMENTS] = {VK_NULL_HANDLE};
    VkClearValue clears[RG_MAX_ATTACHMENTS] = {{{{0}}}};
    uint32_t count = 0;
    for (uint32_t i = 0; i < rendering->colorAttachmentCount; i++) {
        const VkRenderingAttachmentInfo *color = &rendering->pColorAttachments[i];
        clears[count] = color->clearValue;
        views[count++] = color->imageView;
        if (color->resolveImageView)
            views[count++] = color->resolveImageView;
    }
    if (rg_depth_attachment(rendering)) {
        clears[count] = rg_depth_attachment(rendering)->clearValue;
        views[count++] = rg_depth_attachment(rendering)->imageView;
    }
    for (uint32_t i = 0; i < input_count; i++)
        views[count++] = inputs[i];
    VkFramebufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                                    .renderPass = subpass->render_pass,
                                    .attachmentCount = count,
                                    .pAttachments = views,
                                    .width = rendering->renderArea.extent.width,
                                    .height = rendering->renderArea.extent.height,
                                    .layers = 1};
    VkRenderPassBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   .renderPass = subpass->render_pass,
                                   .renderArea = rendering->renderArea,
                                   .clearValueCount = count,
                                   .pClearValues = clears};
    RG_TRY(find_framebuffer(context, subpass, &info, &begin.framebuffer, error));
    context->device->vk.CmdBeginRenderPass(context->commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    rg_set_viewport(context, rendering->renderArea.extent);
    return RG_OK;
}

void rg_subpass_destroy(rg_device *device, rg_subpass *subpass) {
    for (uint32_t i = 0; i < subpass->framebuffer_count; i++)
        device->vk.DestroyFramebuffer(device->handle, subpass->framebuffers[i].handle, NULL);
    if (subpass->render_pass)
        device->vk.DestroyRenderPass(device->handle, subpass->render_pass, NULL);
    rg_free(&device->host, subpass->framebuffers);
    *subpass = (rg_subpass){0};
}

void rg_set_viewport(const rg_pass_context *context, VkExtent2D extent) {
    VkViewport viewport = {0, 0, (float)extent.width, (float)extent.height, 0, 1};
    context->device->vk.CmdSetViewport(context->commands, 0, 1, &viewport);
    context->device->vk.CmdSetScissor(context->commands, 0, 1, &(VkRect2D){{0, 0}, extent});
}
