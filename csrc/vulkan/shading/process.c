#ifndef _WIN32
#define _POSIX_C_SOURCE 200809L // NOLINT(bugprone-reserved-identifier)
#endif
#include "vulkan/shading/process.h"

#include <string.h>

#include "base/error.h"
#include "base/host.h"

enum { STREAMS = 3, MAX_FILE_BYTES = 1 << 28 };

#ifdef _WIN32
#include <io.h>
#include <windows.h>

static void run(const char *const *arguments, FILE *const *streams, rg_process_result *result) {
    char line[4096];
    size_t used = 0;
    for (; *arguments; arguments++) {
        used += (size_t)snprintf(line + used, sizeof line - used, "\"%s\" ", *arguments);
        if (used >= sizeof line)
            return;
    }
    HANDLE handles[STREAMS];
    for (int i = 0; i < STREAMS; i++) {
        handles[i] = (HANDLE)_get_osfhandle(_fileno(streams[i]));
        SetHandleInformation(handles[i], HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
    }
    STARTUPINFOA start = {.cb = sizeof start,
                          .dwFlags = STARTF_USESTDHANDLES,
                          .hStdInput = handles[0],
                          .hStdOutput = handles[1],
                          .hStdError = handles[2]};
    PROCESS_INFORMATION process;
    if (!CreateProcessA(NULL, line, NULL, NULL, TRUE, CREATE_NO_WINDOW, NULL, NULL, &start,
                        &process))
        return;
    DWORD code = 1;
    WaitForSingleObject(process.hProcess, INFINITE);
    GetExitCodeProcess(process.hProcess, &code);
    CloseHandle(process.hThread);
    CloseHandle(process.hProcess);
    result->started = true;
    result->succeeded = code == 0;
}
#else
#include <errno.h>
#include <spawn.h>
#include <sys/wait.h>

extern char **environ;

static void run(const char *const *arguments, FILE *const *streams, rg_process_result *result) {
    posix_spawn_file_actions_t actions;
    if (posix_spawn_file_actions_init(&actions) != 0)
        return;
    bool ready = true;
    for (int i = 0; i < STREAMS; i++)
        ready &= posix_spawn_file_actions_adddup2(&actions, fileno(streams[i]), i) == 0;
    pid_t child = 0;
    result->started = ready && posix_spawnp(&child, arguments[0], &actions, NULL,
                                            (char *const *)arguments, environ) == 0;
    posix_spawn_file_actions_destroy(&actions);
    /* A program that ignores SIGCHLD gets no status, and then the output must tell. */
    int status = 0;
    while (result->started && waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    result->succeeded = result->started && status == 0;
}
#endif

bool rg_read_whole(const rg_host_allocator *host, FILE *file, rg_bytes *bytes) {
    long size = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    if (size < 0 || size > MAX_FILE_BYTES || fseek(file, 0, SEEK_SET) != 0)
        return false;
    *bytes = (rg_bytes){rg_host_zeroed(host, (size_t)size + 1, 1), (size_t)size};
    if (bytes->data && fread(bytes->data, 1, bytes->count, file) == bytes->count)
        return true;
    rg_free(host, bytes->data);
    *bytes = (rg_bytes){0};
    return false;
}

/* Unnamed files rather than pipes, which could fill up or raise SIGPIPE. */
rg_status rg_run_process(const rg_host_allocator *host, const char *const *arguments,
                         const void *input, size_t input_bytes, rg_process_result *result,
                         rg_error *error) {
    *result = (rg_process_result){0};
    FILE *streams[STREAMS] = {tmpfile(), tmpfile(), tmpfile()};
    rg_status status = RG_OK;
    if (!streams[0] || !streams[1] || !streams[2] ||
        fwrite(input, 1, input_bytes, streams[0]) != input_bytes || fflush(streams[0]) != 0 ||
        fseek(streams[0], 0, SEEK_SET) != 0) {
        status =
            RG_FAIL(error, RG_ERROR_SHADER,
                    "cannot write the temporary files for %s; make room for them", arguments[0]);
    } else {
        run(arguments, streams, result);
        if (!rg_read_whole(host, streams[1], &result->output) ||
            !rg_read_whole(host, streams[2], &result->messages)) {
            rg_free(host, result->output.data);
            status = RG_OUT_OF_MEMORY(error);
        }
    }
    for (int i = 0; i < STREAMS; i++)
        if (streams[i])
            (void)fclose(streams[i]);
    return status;
}
