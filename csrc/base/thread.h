/* Threads, a mutex and a clock, over pthreads or Win32. C11's threads.h is missing on macOS. */
#ifndef RG_BASE_THREAD_H
#define RG_BASE_THREAD_H

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
typedef void *rg_native_thread;
typedef struct rg_mutex {
    void *native;
} rg_mutex;
#else
#include <pthread.h>
typedef pthread_t rg_native_thread;
typedef struct rg_mutex {
    pthread_mutex_t native;
} rg_mutex;
#endif

/* Must not move between start and join. */
typedef struct rg_thread {
    rg_native_thread native;
    void (*run)(void *argument);
    void *argument;
} rg_thread;

bool rg_thread_start(rg_thread *thread, void (*run)(void *argument), void *argument);
void rg_thread_join(rg_thread *thread);

bool rg_mutex_init(rg_mutex *mutex);
void rg_mutex_destroy(rg_mutex *mutex);
void rg_mutex_lock(rg_mutex *mutex);
void rg_mutex_unlock(rg_mutex *mutex);

/* The cores this process may use; at least 1. */
uint32_t rg_core_count(void);

/* Monotonic. */
double rg_seconds(void);

#endif
