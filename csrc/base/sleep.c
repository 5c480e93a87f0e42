#ifndef _WIN32
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier): for nanosleep */
#endif

#include "base/sleep.h"

#ifdef _WIN32

#include <windows.h>

void rg_sleep(uint32_t microseconds) {
    Sleep((microseconds + 999) / 1000);
}

#else

#include <time.h>

void rg_sleep(uint32_t microseconds) {
    struct timespec pause = {.tv_nsec = (long)microseconds * 1000};
    nanosleep(&pause, NULL);
}

#endif
