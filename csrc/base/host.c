#ifdef __linux__
#define _DEFAULT_SOURCE /* NOLINT(bugprone-reserved-identifier): for madvise */
#endif

#include "base/host.h"

#include "base/checked.h"

#include <stdlib.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>
#endif

/* Faulting in small pages takes a third of the time that a huge graph needs to compile. */
static void prefer_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    enum { HUGE_PAGE = 2 * 1024 * 1024 };
    if (memory && bytes >= HUGE_PAGE) {
        size_t into_page = (uintptr_t)memory % (size_t)sysconf(_SC_PAGESIZE);
        madvise((char *)memory - into_page, into_page + bytes, MADV_HUGEPAGE);
    }
#else
    (void)memory;
    (void)bytes;
#endif
}

rg_host_allocator rg_host_or_default(const rg_host_allocator *host) {
    return host ? *host : (rg_host_allocator){0};
}

void rg_free(const rg_host_allocator *host, void *memory) {
    if (!memory)
        return;
    if (host && host->reallocate)
        host->reallocate(host->user, memory, 0);
    else
        free(memory);
}

void *rg_host_resize(const rg_host_allocator *host, void *memory, size_t count, size_t item_size) {
    size_t bytes;
    if (!RG_CHECKED_MUL(count, item_size, &bytes) || bytes > PTRDIFF_MAX)
        return NULL;
    bytes = RG_MAX(bytes, 1);
    if (host && host->reallocate)
        return host->reallocate(host->user, memory, bytes);
    memory = realloc(memory, bytes);
    prefer_huge_pages(memory, bytes);
    return memory;
}

void *rg_host_zeroed(const rg_host_allocator *host, size_t count, size_t item_size) {
    void *memory = rg_host_resize(host, NULL, count, item_size);
    return memory ? memset(memory, 0, count * item_size) : NULL;
}

void *rg_host_copy(const rg_host_allocator *host, const void *items, size_t count,
                   size_t item_size) {
    void *memory = rg_host_resize(host, NULL, count, item_size);
    return memory && count ? memcpy(memory, items, count * item_size) : memory;
}

bool rg_host_grow(const rg_host_allocator *host, void *array_address, uint32_t *capacity,
                  size_t needed, size_t item_size) {
    if (needed >= UINT32_MAX)
        return false;
    uint64_t doubled = RG_MAX((uint64_t)*capacity * 2, 16);
    size_t grown = (size_t)RG_MIN(RG_MAX(doubled, needed), UINT32_MAX - 1);
    void *array;
    memcpy(&array, array_address, sizeof array);
    array = rg_host_resize(host, array, grown, item_size);
    if (!array)
        return false;
    memcpy(array_address, &array, sizeof array);
    *capacity = (uint32_t)grown;
    return true;
}
