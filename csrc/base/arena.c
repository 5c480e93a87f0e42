#include "base/arena.h"

#include "base/checked.h"
#include "base/host.h"

#include <string.h>

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define RG_ADDRESS_SANITIZER
#endif
#endif

/* Under AddressSanitizer, unused bytes and a gap after each allocation are poisoned. */
#if defined(__SANITIZE_ADDRESS__) || defined(RG_ADDRESS_SANITIZER)
#include <sanitizer/asan_interface.h>
#define POISON ASAN_POISON_MEMORY_REGION
#define UNPOISON ASAN_UNPOISON_MEMORY_REGION
#define RED_ZONE 16
#else
#define POISON(memory, size) ((void)(memory), (void)(size))
#define UNPOISON POISON
#define RED_ZONE 0
#endif

enum { ALIGNMENT = 16, SMALLEST_CHUNK = 32 * 1024, LARGEST_SPARE = 4 * 1024 * 1024 };

struct rg_arena_chunk {
    rg_arena_chunk *next;
    size_t capacity;
    _Alignas(ALIGNMENT) unsigned char bytes[];
};

rg_arena rg_arena_make(const rg_host_allocator *host) {
    return (rg_arena){.host = rg_host_or_default(host)};
}

static void free_chunk(rg_arena *arena, rg_arena_chunk *chunk) {
    UNPOISON(chunk->bytes, chunk->capacity);
    rg_free(&arena->host, chunk);
}

void rg_arena_destroy(rg_arena *arena) {
    while (arena->first) {
        rg_arena_chunk *chunk = arena->first;
        arena->first = chunk->next;
        free_chunk(arena, chunk);
    }
    arena->current = NULL;
    arena->used = 0;
}

void rg_arena_rewind(rg_arena *arena, rg_arena_mark mark) {
    if (RED_ZONE) {
        size_t start = mark.used;
        for (rg_arena_chunk *chunk = mark.chunk ? mark.chunk : arena->first; chunk;
             chunk = chunk->next, start = 0)
            POISON(chunk->bytes + start, chunk->capacity - start);
    }
    arena->current = mark.chunk;
    arena->used = mark.used;
}

void rg_arena_reset(rg_arena *arena) {
    rg_arena_rewind(arena, (rg_arena_mark){0});
}

/* Moves to a spare chunk that holds `bytes`, or to a new one. */
static bool advance(rg_arena *arena, size_t bytes) {
    rg_arena_chunk **next = arena->current ? &arena->current->next : &arena->first;
    rg_arena_chunk **spare = next;
    while (*spare && (*spare)->capacity < bytes)
        spare = &(*spare)->next;
    rg_arena_chunk *chunk = *spare;
    if (chunk) {
        *spare = chunk->next;
    } else {
        size_t doubled = arena->current ? RG_MIN(arena->current->capacity, LARGEST_SPARE / 2) * 2
                                        : (size_t)SMALLEST_CHUNK;
        size_t capacity = RG_MAX(bytes, doubled);
        chunk = rg_host_resize(&arena->host, NULL, 1, sizeof *chunk + capacity);
        if (!chunk)
            return false;
        chunk->capacity = capacity;
        POISON(chunk->bytes, capacity);
        /* Dropping a spare that was too small keeps a growing workload from hoarding chunks. */
        if (*next) {
            rg_arena_chunk *outgrown = *next;
            *next = outgrown->next;
            free_chunk(arena, outgrown);
        }
    }
    chunk->next = *next;
    *next = arena->current = chunk;
    arena->used = 0;
    return true;
}

void *rg_arena_take(rg_arena *arena, size_t count, size_t item_size) {
    size_t bytes;
    if (!RG_CHECKED_MUL(count, item_size, &bytes) || bytes > PTRDIFF_MAX / 2)
        return NULL;
    size_t padded = (bytes + RED_ZONE + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
    if ((!arena->current || padded > arena->current->capacity - arena->used) &&
        !advance(arena, padded))
        return NULL;
    void *memory = arena->current->bytes + arena->used;
    arena->used += padded;
    UNPOISON(memory, bytes);
    return memory;
}

void *rg_arena_take_filled(rg_arena *arena, size_t count, size_t item_size, int byte) {
    void *memory = rg_arena_take(arena, count, item_size);
    return memory ? memset(memory, byte, count * item_size) : NULL;
}

void *rg_arena_copy(rg_arena *arena, const void *items, size_t count, size_t item_size) {
    void *memory = rg_arena_take(arena, count, item_size);
    return memory && count ? memcpy(memory, items, count * item_size) : memory;
}

/* Each block starts with its size, which a later resize needs. */
static void *reallocate_in_arena(void *arena, void *memory, size_t size) {
    unsigned char *block =
        size && size <= PTRDIFF_MAX ? rg_arena_take(arena, 1, ALIGNMENT + size) : NULL;
    if (!block)
        return NULL;
    memcpy(block, &size, sizeof size);
    if (memory) {
        size_t old_size;
        memcpy(&old_size, (unsigned char *)memory - ALIGNMENT, sizeof old_size);
        memcpy(block + ALIGNMENT, memory, RG_MIN(size, old_size));
    }
    return block + ALIGNMENT;
}

rg_host_allocator rg_arena_as_host(rg_arena *arena) {
    return (rg_host_allocator){reallocate_in_arena, arena};
}

bool rg_arena_grow(rg_arena *arena, void *array_address, uint32_t *capacity, size_t needed,
                   size_t item_size) {
    if (needed > UINT32_MAX / 2)
        return false;
    size_t grown = RG_MAX(RG_MAX((size_t)*capacity * 2, needed), 16);
    void *old, *array = rg_arena_take(arena, grown, item_size);
    if (!array)
        return false;
    memcpy(&old, array_address, sizeof old);
    if (*capacity)
        memcpy(array, old, *capacity * item_size);
    memcpy(array_address, &array, sizeof array);
    *capacity = (uint32_t)grown;
    return true;
}
