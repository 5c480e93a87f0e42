/* The Vulkan functions that the library calls, named without "vk". None is linked. */
#ifndef RG_VULKAN_FUNCTIONS_H
#define RG_VULKAN_FUNCTIONS_H

#include <vulkan/vulkan_core.h>

#include "rendergraph/base.h"

// clang-format off
#define RG_INSTANCE_FUNCTIONS(X) \
    X(CreateDevice) X(DestroyInstance) X(EnumerateDeviceExtensionProperties) \
    X(EnumeratePhysicalDevices) X(GetDeviceProcAddr) X(GetPhysicalDeviceFeatures) \
    X(GetPhysicalDeviceFormatProperties) X(GetPhysicalDeviceImageFormatProperties) \
    X(GetPhysicalDeviceMemoryProperties) X(GetPhysicalDeviceProperties) \
    X(GetPhysicalDeviceProperties2) X(GetPhysicalDeviceQueueFamilyProperties) \
    X(GetPhysicalDeviceFeatures2) X(GetPhysicalDeviceFormatProperties2)

/* Null without VK_EXT_debug_utils. */
#define RG_DEBUG_FUNCTIONS(X) \
    X(CmdBeginDebugUtilsLabelEXT) X(CmdEndDebugUtilsLabelEXT) X(CreateDebugUtilsMessengerEXT) \
    X(DestroyDebugUtilsMessengerEXT) X(SetDebugUtilsObjectNameEXT)

#define RG_DEVICE_FUNCTIONS(X) \
    X(DestroyDevice) X(DeviceWaitIdle) X(QueueWaitIdle) X(GetDeviceQueue) X(QueueSubmit2) \
    X(CreateSemaphore) X(DestroySemaphore) X(WaitSemaphores) \
    X(CreateCommandPool) X(DestroyCommandPool) X(ResetCommandPool) X(AllocateCommandBuffers) \
    X(BeginCommandBuffer) X(EndCommandBuffer) \
    X(CreateQueryPool) X(DestroyQueryPool) X(ResetQueryPool) X(GetQueryPoolResults) \
    X(CreateBuffer) X(DestroyBuffer) X(BindBufferMemory) \
    X(GetBufferMemoryRequirements2) X(CreateBufferView) X(DestroyBufferView) \
    X(CreateImage) X(DestroyImage) X(BindImageMemory) X(GetImageMemoryRequirements2) \
    X(CreateImageView) X(DestroyImageView) X(CreateSampler) X(DestroySampler) \
    X(CreateShaderModule) X(DestroyShaderModule) \
    X(CreatePipelineCache) X(DestroyPipelineCache) X(GetPipelineCacheData) \
    X(CreatePipelineLayout) X(DestroyPipelineLayout) \
    X(CreateGraphicsPipelines) X(CreateComputePipelines) X(DestroyPipeline) \
    X(CreateDescriptorSetLayout) X(DestroyDescriptorSetLayout) \
    X(CreateDescriptorPool) X(DestroyDescriptorPool) X(ResetDescriptorPool) \
    X(AllocateDescriptorSets) X(UpdateDescriptorSets) \
    X(CreateRenderPass) X(CreateRenderPass2) X(DestroyRenderPass) \
    X(CreateFramebuffer) X(DestroyFramebuffer) X(CmdBeginRenderPass) X(CmdEndRenderPass) \
    X(CmdBeginRendering) X(CmdEndRendering) X(CmdPipelineBarrier2) X(CmdWriteTimestamp2) \
    X(CmdBindPipeline) X(CmdBindDescriptorSets) X(CmdPushConstants) \
    X(CmdBindVertexBuffers) X(CmdBindIndexBuffer) X(CmdSetViewport) X(CmdSetScissor) \
    X(CmdDraw) X(CmdDrawIndexed) X(CmdDrawIndirect) X(CmdDrawIndexedIndirect) \
    X(CmdDrawIndirectCount) X(CmdDispatch) X(CmdDispatchIndirect) \
    X(CmdSetStencilReference) X(CmdSetStencilCompareMask) X(CmdSetStencilWriteMask) \
    X(CmdCopyBuffer) X(CmdCopyImage) X(CmdCopyBufferToImage) X(CmdCopyImageToBuffer) \
    X(CmdBlitImage) X(CmdResolveImage) X(CmdFillBuffer) X(CmdUpdateBuffer) \
    X(CmdClearColorImage) X(CmdClearDepthStencilImage) X(CmdClearAttachments)

typedef struct rg_functions {
#define RG_DECLARE(name) PFN_vk##name name;
    RG_INSTANCE_FUNCTIONS(RG_DECLARE)
    RG_DEBUG_FUNCTIONS(RG_DECLARE)
    RG_DEVICE_FUNCTIONS(RG_DECLARE)
#undef RG_DECLARE
} rg_functions;
// clang-format on

/* The system's loader. It is never unloaded, since drivers leave threads and exit handlers. */
rg_status rg_open_loader(PFN_vkGetInstanceProcAddr *get_instance_proc_addr, rg_error *error);

rg_status rg_load_instance_functions(rg_functions *vk, PFN_vkGetInstanceProcAddr get,
                                     VkInstance instance, bool debug_utils, rg_error *error);
rg_status rg_load_device_functions(rg_functions *vk, VkDevice device, rg_error *error);

#endif
