#include "engine.h"

#include <stdio.h>
#include <stdlib.h>

#define COUNT_OF(array) ((uint32_t)(sizeof(array) / sizeof((array)[0])))

void require(bool condition, const char *what) {
    if (condition)
        return;
    (void)fprintf(stderr, "failed: %s\n", what);
    exit(1);
}

static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                                 VkDebugUtilsMessageTypeFlagsEXT types,
                                                 const VkDebugUtilsMessengerCallbackDataEXT *data,
                                                 void *user) {
    (void)severity, (void)types;
    ((engine *)user)->validation_messages++;
    (void)fprintf(stderr, "%s\n", data->pMessage);
    return VK_FALSE;
}

static void create_instance(engine *self, bool validate) {
    const char *extensions[16] = {VK_EXT_DEBUG_UTILS_EXTENSION_NAME};
    const char *layer = "VK_LAYER_KHRONOS_validation";
    uint32_t count = 1, window_count = 0;
    const char **for_window = glfwGetRequiredInstanceExtensions(&window_count);
    require(for_window && window_count < 8, "finding a Vulkan driver that can present");
    for (uint32_t i = 0; i < window_count; i++)
        extensions[count++] = for_window[i];
    VkValidationFeatureEnableEXT check =
        VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT;
    VkValidationFeaturesEXT checks = {.sType = VK_STRUCTURE_TYPE_VALIDATION_FEATURES_EXT,
                                      .enabledValidationFeatureCount = 1,
                                      .pEnabledValidationFeatures = &check};
    if (validate)
        extensions[count++] = VK_EXT_VALIDATION_FEATURES_EXTENSION_NAME;
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
                                     .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .pNext = validate ? &checks : NULL,
                                 .pApplicationInfo = &application,
                                 .enabledLayerCount = validate,
                                 .ppEnabledLayerNames = &layer,
                                 .enabledExtensionCount = count,
                                 .ppEnabledExtensionNames = extensions};
    CHECK_VK(vkCreateInstance(&info, NULL, &self->instance));

    VkDebugUtilsMessengerCreateInfoEXT messenger = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT |
                           VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = on_message,
        .pUserData = self};
    PFN_vkCreateDebugUtilsMessengerEXT create =
        (PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(self->instance,
                                                                  "vkCreateDebugUtilsMessengerEXT");
    CHECK_VK(create(self->instance, &messenger, NULL, &self->messenger));
}

static bool choose_device(engine *self) {
    VkPhysicalDevice devices[16];
    uint32_t device_count = COUNT_OF(devices);
    CHECK_VK(vkEnumeratePhysicalDevices(self->instance, &device_count, devices));
    for (uint32_t d = 0; d < device_count; d++) {
        VkPhysicalDeviceProperties properties;
        VkQueueFamilyProperties families[16];
        uint32_t family_count = COUNT_OF(families);
        vkGetPhysicalDeviceProperties(devices[d], &properties);
        vkGetPhysicalDeviceQueueFamilyProperties(devices[d], &family_count, families);
        for (uint32_t f = 0; f < family_count && properties.apiVersion >= VK_API_VERSION_1_3; f++) {
            const VkQueueFlags work = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
            VkBool32 presents = VK_FALSE;
            CHECK_VK(vkGetPhysicalDeviceSurfaceSupportKHR(devices[d], f, self->surface, &presents));
            self->physical_device = devices[d];
            self->queue_family = f;
            if (presents && (families[f].queueFlags & work) == work)
                return true;
        }
    }
    return false;
}

static void create_device(engine *self) {
    /* The three features that the library needs. */
    VkPhysicalDeviceVulkan13Features v13 = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
        .synchronization2 = VK_TRUE,
        .dynamicRendering = VK_TRUE};
    VkPhysicalDeviceVulkan12Features v12 = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
        .pNext = &v13,
        .timelineSemaphore = VK_TRUE};
    const float priority = 1;
    const char *extension = VK_KHR_SWAPCHAIN_EXTENSION_NAME;
    VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                     .queueFamilyIndex = self->queue_family,
                                     .queueCount = 1,
                                     .pQueuePriorities = &priority};
    VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                               .pNext = &v12,
                               .queueCreateInfoCount = 1,
                               .pQueueCreateInfos = &queue,
                               .enabledExtensionCount = 1,
                               .ppEnabledExtensionNames = &extension};
    CHECK_VK(vkCreateDevice(self->physical_device, &info, NULL, &self->device));
    vkGetDeviceQueue(self->device, self->queue_family, 0, &self->queue);
}

static void create_frames(engine *self) {
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                    .queueFamilyIndex = self->queue_family};
    CHECK_VK(vkCreateCommandPool(self->device, &pool, NULL, &self->command_pool));
    VkCommandBufferAllocateInfo commands = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = self->command_pool,
                                            .commandBufferCount = 1};
    VkSemaphoreCreateInfo semaphore = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO,
                               .flags = VK_FENCE_CREATE_SIGNALED_BIT};
    for (engine_frame *frame = self->frames; frame < self->frames + FRAMES_IN_FLIGHT; frame++) {
        CHECK_VK(vkAllocateCommandBuffers(self->device, &commands, &frame->commands));
        CHECK_VK(vkCreateSemaphore(self->device, &semaphore, NULL, &frame->acquired));
        CHECK_VK(vkCreateFence(self->device, &fence, NULL, &frame->finished));
    }
    for (int i = 0; i < MAX_SWAPCHAIN_IMAGES; i++)
        CHECK_VK(vkCreateSemaphore(self->device, &semaphore, NULL, &self->rendered[i]));
}

/* The last pass applies the gamma curve itself, so it wants a format that does not. */
static void choose_format(engine *self) {
    VkSurfaceFormatKHR formats[64];
    uint32_t count = COUNT_OF(formats);
    CHECK_VK(vkGetPhysicalDeviceSurfaceFormatsKHR(self->physical_device, self->surface, &count,
                                                  formats));
    self->format = formats[0];
    while (count-- > 0)
        if (formats[count].format == VK_FORMAT_B8G8R8A8_UNORM ||
            formats[count].format == VK_FORMAT_R8G8B8A8_UNORM)
            self->format = formats[count];
}

void engine_start(engine *self, bool validate) {
    require(glfwInit(), "starting GLFW");
    glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
    self->window = glfwCreateWindow(640, 360, "rendergraph", NULL, NULL);
    require(self->window, "opening a window");
    create_instance(self, validate);
    CHECK_VK(glfwCreateWindowSurface(self->instance, self->window, NULL, &self->surface));
    require(choose_device(self), "finding a Vulkan 1.3 device that can present");
    create_device(self);
    create_frames(self);
    choose_format(self);
    engine_fit_swapchain(self);
}

void engine_fit_swapchain(engine *self) {
    int width = 0, height = 0;
    for (glfwGetFramebufferSize(self->window, &width, &height); !width || !height;
         glfwGetFramebufferSize(self->window, &width, &height))
        glfwWaitEvents();
    CHECK_VK(vkDeviceWaitIdle(self->device));
    VkSurfaceCapabilitiesKHR surface;
    CHECK_VK(
        vkGetPhysicalDeviceSurfaceCapabilitiesKHR(self->physical_device, self->surface, &surface));
    self->extent = surface.currentExtent.width == UINT32_MAX
                       ? (VkExtent2D){(uint32_t)width, (uint32_t)height}
                       : surface.currentExtent;
    VkSwapchainCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                                     .surface = self->surface,
                                     .minImageCount = surface.minImageCount,
                                     .imageFormat = self->format.format,
                                     .imageColorSpace = self->format.colorSpace,
                                     .imageExtent = self->extent,
                                     .imageArrayLayers = 1,
                                     .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
                                     .preTransform = surface.currentTransform,
                                     .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
                                     .presentMode = VK_PRESENT_MODE_FIFO_KHR,
                                     .clipped = VK_TRUE,
                                     .oldSwapchain = self->swapchain};
    CHECK_VK(vkCreateSwapchainKHR(self->device, &info, NULL, &self->swapchain));
    vkDestroySwapchainKHR(self->device, info.oldSwapchain, NULL);
    uint32_t count = 0;
    CHECK_VK(vkGetSwapchainImagesKHR(self->device, self->swapchain, &count, NULL));
    require(count <= MAX_SWAPCHAIN_IMAGES, "holding all of the swapchain's images");
    CHECK_VK(vkGetSwapchainImagesKHR(self->device, self->swapchain, &count, self->images));
}

void engine_stop(engine *self) {
    CHECK_VK(vkDeviceWaitIdle(self->device));
    for (engine_frame *frame = self->frames; frame < self->frames + FRAMES_IN_FLIGHT; frame++) {
        vkDestroySemaphore(self->device, frame->acquired, NULL);
        vkDestroyFence(self->device, frame->finished, NULL);
    }
    for (int i = 0; i < MAX_SWAPCHAIN_IMAGES; i++)
        vkDestroySemaphore(self->device, self->rendered[i], NULL);
    vkDestroyCommandPool(self->device, self->command_pool, NULL);
    vkDestroySwapchainKHR(self->device, self->swapchain, NULL);
    vkDestroyDevice(self->device, NULL);
    vkDestroySurfaceKHR(self->instance, self->surface, NULL);
    PFN_vkDestroyDebugUtilsMessengerEXT destroy =
        (PFN_vkDestroyDebugUtilsMessengerEXT)vkGetInstanceProcAddr(
            self->instance, "vkDestroyDebugUtilsMessengerEXT");
    destroy(self->instance, self->messenger, NULL);
    vkDestroyInstance(self->instance, NULL);
    glfwDestroyWindow(self->window);
    glfwTerminate();
}
