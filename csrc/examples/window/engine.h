/* What an engine has before it meets the library: a window, a device and a swapchain. */
#ifndef ENGINE_H
#define ENGINE_H

#define GLFW_INCLUDE_VULKAN
#include <GLFW/glfw3.h>
#include <stdbool.h>

#define FRAMES_IN_FLIGHT 2
#define MAX_SWAPCHAIN_IMAGES 16

typedef struct engine_frame {
    VkCommandBuffer commands;
    VkSemaphore acquired;
    VkFence finished;
} engine_frame;

typedef struct engine {
    GLFWwindow *window;
    VkInstance instance;
    VkDebugUtilsMessengerEXT messenger;
    VkSurfaceKHR surface;
    VkPhysicalDevice physical_device;
    VkDevice device;
    VkQueue queue;
    uint32_t queue_family;
    VkCommandPool command_pool;
    engine_frame frames[FRAMES_IN_FLIGHT];
    VkSurfaceFormatKHR format;
    VkSwapchainKHR swapchain;
    VkExtent2D extent;
    VkImage images[MAX_SWAPCHAIN_IMAGES];
    VkSemaphore rendered[MAX_SWAPCHAIN_IMAGES];
    unsigned validation_messages;
} engine;

/* Ends the program if the condition does not hold. */
void require(bool condition, const char *what);
#define CHECK_VK(call) require((call) >= VK_SUCCESS, #call)

void engine_start(engine *self, bool validate);
void engine_stop(engine *self);

/* Makes the swapchain, or makes it again at the window's present size. */
void engine_fit_swapchain(engine *self);

#endif
