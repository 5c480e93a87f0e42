/* Filling in an rg_error. */
#ifndef RG_BASE_ERROR_H
#define RG_BASE_ERROR_H

#include "rendergraph/base.h"

#if defined(__MINGW32__) && !defined(__clang__)
#define RG_PRINTF(text, first) __attribute__((cold, format(gnu_printf, text, first)))
#elif defined(__GNUC__)
#define RG_PRINTF(text, first) __attribute__((cold, format(printf, text, first)))
#else
#define RG_PRINTF(text, first)
#endif

/* A message too long for the error ends in "...", cut between characters. */
RG_PRINTF(3, 4) void rg_error_set(rg_error *error, rg_status status, const char *format, ...);
RG_PRINTF(2, 3) void rg_error_append(rg_error *error, const char *format, ...);
RG_PRINTF(2, 3) void rg_error_prefix(rg_error *error, const char *format, ...);

/* A macro, so that compilers and analysers see which status comes back. */
#define RG_FAIL(error, status, ...) (rg_error_set((error), (status), __VA_ARGS__), (status))

#define RG_OUT_OF_MEMORY(error) RG_FAIL((error), RG_ERROR_OUT_OF_HOST_MEMORY, "out of host memory")

#define RG_NULL_ARGUMENT(error)                                                                    \
    RG_FAIL((error), RG_ERROR_INVALID_ARGUMENT, "%s: a required argument is null", __func__)

#define RG_TRY(call)                                                                               \
    do {                                                                                           \
        rg_status try_status = (call);                                                             \
        if (try_status != RG_OK)                                                                   \
            return try_status;                                                                     \
    } while (0)

#endif
