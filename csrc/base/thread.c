#ifdef __linux__
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for sched_getaffinity */
#endif

#include "base/thread.h"

#ifdef _WIN32

#include <windows.h>

static DWORD WINAPI enter(void *started) {
    rg_thread *thread = started;
    thread->run(thread->argument);
    return 0;
}

bool rg_thread_start(rg_thread *thread, void (*run)(void *argument), void *argument) {
    *thread = (rg_thread){.run = run, .argument = argument};
    thread->native = CreateThread(NULL, 0, enter, thread, 0, NULL);
    return thread->native != NULL;
}

void rg_thread_join(rg_thread *thread) {
    WaitForSingleObject(thread->native, INFINITE);
    CloseHandle(thread->native);
}

bool rg_mutex_init(rg_mutex *mutex) {
    InitializeSRWLock((SRWLOCK *)&mutex->native);
    return true;
}

void rg_mutex_destroy(rg_mutex *mutex) {
    (void)mutex;
}

void rg_mutex_lock(rg_mutex *mutex) {
    AcquireSRWLockExclusive((SRWLOCK *)&mutex->native);
}

void rg_mutex_unlock(rg_mutex *mutex) {
    ReleaseSRWLockExclusive((SRWLOCK *)&mutex->native);
}

uint32_t rg_core_count(void) {
    SYSTEM_INFO system;
    GetSystemInfo(&system);
    return system.dwNumberOfProcessors;
}

double rg_seconds(void) {
    LARGE_INTEGER ticks, frequency;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&frequency);
    return (double)ticks.QuadPart / (double)frequency.QuadPart;
}

#else

#include <sched.h>
#include <time.h>
#include <unistd.h>

static void *enter(void *started) {
    rg_thread *thread = started;
    thread->run(thread->argument);
    return NULL;
}

bool rg_thread_start(rg_thread *thread, void (*run)(void *argument), void *argument) {
    thread->run = run;
    thread->argument = argument;
    return pthread_create(&thread->native, NULL, enter, thread) == 0;
}

void rg_thread_join(rg_thread *thread) {
    pthread_join(thread->native, NULL);
}

bool rg_mutex_init(rg_mutex *mutex) {
    return pthread_mutex_init(&mutex->native, NULL) == 0;
}

void rg_mutex_destroy(rg_mutex *mutex) {
    pthread_mutex_destroy(&mutex->native);
}

void rg_mutex_lock(rg_mutex *mutex) {
    pthread_mutex_lock(&mutex->native);
}

void rg_mutex_unlock(rg_mutex *mutex) {
    pthread_mutex_unlock(&mutex->native);
}

uint32_t rg_core_count(void) {
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (uint32_t)CPU_COUNT(&allowed);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (uint32_t)online : 1;
}

double rg_seconds(void) {
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

#endif
