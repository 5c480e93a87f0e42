/* Errors and host memory, shared by every part of the library. */
#ifndef RENDERGRAPH_BASE_H
#define RENDERGRAPH_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(_WIN32) && defined(RG_BUILD_SHARED)
#define RG_API __declspec(dllexport)
#elif defined(__GNUC__) && defined(RG_BUILD_SHARED)
#define RG_API __attribute__((visibility("default")))
#else
#define RG_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* An index that refers to nothing. */
#define RG_NONE 0xFFFFFFFFu

typedef enum rg_status {
    RG_OK = 0,
    RG_ERROR_INVALID_ARGUMENT,
    RG_ERROR_LIMIT, /* a size or count past what the library or the device allows */
    RG_ERROR_OUT_OF_HOST_MEMORY,
    RG_ERROR_CANCELLED,
    RG_ERROR_DUPLICATE_NAME,
    RG_ERROR_FOREIGN_HANDLE,
    RG_ERROR_FORMAT,
    RG_ERROR_INVALID_USE,
    RG_ERROR_NO_WRITER,
    RG_ERROR_AMBIGUOUS_WRITER,
    RG_ERROR_CYCLE,
    RG_ERROR_INVALID_ORDER,
    RG_ERROR_BUDGET,
    RG_ERROR_CONSTRAINT, /* the strategy cannot honour a constraint, or constraints clash */
    RG_ERROR_UNSAFE_PLAN,
    RG_ERROR_NO_DEVICE,
    RG_ERROR_UNSUPPORTED, /* the device lacks a format or feature */
    RG_ERROR_OUT_OF_DEVICE_MEMORY,
    RG_ERROR_DEVICE_LOST,
    RG_ERROR_VULKAN,
    RG_ERROR_SHADER,
    RG_ERROR_CALLBACK
} rg_status;

#define RG_MESSAGE_CAPACITY 4096

/* Written only when a call fails. Every `error` parameter may be null. */
typedef struct rg_error {
    rg_status status;
    char message[RG_MESSAGE_CAPACITY]; /* UTF-8 */
} rg_error;

/* Host memory callbacks. A null pointer to this struct, or a null `reallocate`, means the C heap.
 * `reallocate` acts as realloc does, and frees `memory` when `size` is 0. */
typedef struct rg_host_allocator {
    void *(*reallocate)(void *user, void *memory, size_t size);
    void *user;
} rg_host_allocator;

/* Frees a table that the library handed over. `memory` may be null. */
RG_API void rg_free(const rg_host_allocator *host, void *memory);

#ifdef __cplusplus
}
#endif

#endif
