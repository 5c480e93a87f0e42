/* Running a shader tool as a process. No shell is involved. */
#ifndef RG_SHADING_PROCESS_H
#define RG_SHADING_PROCESS_H

#include <stdio.h>

#include "rendergraph/base.h"

typedef struct rg_bytes {
    char *data; /* from the host allocator; followed by a zero */
    size_t count;
} rg_bytes;

typedef struct rg_process_result {
    bool started, succeeded;
    rg_bytes output, messages;
} rg_process_result;

/* `arguments` ends with null, and its first is looked up in PATH. A tool that is absent or fails is
 * no error here. After success, the caller frees both texts of `result`. */
rg_status rg_run_process(const rg_host_allocator *host, const char *const *arguments,
                         const void *input, size_t input_bytes, rg_process_result *result,
                         rg_error *error);

/* All of a file. False if it cannot be read or is too large. */
bool rg_read_whole(const rg_host_allocator *host, FILE *file, rg_bytes *bytes);

#endif
