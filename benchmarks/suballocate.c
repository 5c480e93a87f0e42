/* Times the sub-allocators beside a peer: suballocate [PEER.so [SEED]]
 *
 * 10,000 live ranges in 4 GiB, of sizes log-uniform from 256 B to 1 MiB, then a million pairs of
 * freeing one at random and allocating another. Alignment is 256 B, or a mix of 256 B, 4 KiB and
 * 64 KiB, with sizes in multiples of 256 B; a third workload has sizes of any number of bytes.
 * Every contender gets the same requests through the same indirect calls.
 *
 * A peer is a shared library that exports the members of `contender` below, each with the prefix
 * "peer_". Without one, the baseline is this library's own best fit, a balanced tree. */
#include "base/checked.h"
#include "rendergraph/memory.h"

#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { LIVE = 10000, PAIRS = 1000000 };
#define CAPACITY (INT64_C(4) << 30)

typedef struct contender {
    const char *(*name)(void);
    void *(*create)(int64_t capacity);
    /* Writes the offset and then the handle to `result`, and returns 0. */
    int (*allocate)(void *state, int64_t size, int64_t alignment, uint64_t result[2]);
    void (*free)(void *state, uint64_t handle);
    void (*destroy)(void *state);
} contender;

typedef struct request {
    uint32_t size, alignment, slot;
} request;

typedef struct outcome {
    double nanoseconds, high_water; /* for one allocation or free; over the bytes live at the end */
} outcome;

static _Noreturn void stop(const char *why) {
    fprintf(stderr, "%s\n", why);
    exit(2);
}

static void *create_with(int64_t capacity, rg_algorithm algorithm) {
    rg_suballocator *made;
    rg_suballocator_create(NULL, &(rg_suballocator_desc){capacity, 1, algorithm}, &made, NULL);
    return made;
}

static int own_allocate(void *state, int64_t size, int64_t alignment, uint64_t result[2]) {
    rg_suballocation made;
    rg_status status =
        rg_suballocator_allocate(state, size, alignment, RG_TILING_LINEAR, &made, NULL);
    result[0] = (uint64_t)made.offset;
    result[1] = made.handle;
    return (int)status;
}

static void own_free(void *state, uint64_t handle) {
    rg_suballocator_free(state, handle, NULL);
}

static void own_destroy(void *state) {
    rg_suballocator_destroy(state);
}

#define OWN(id, label, algorithm)                                                                  \
    static const char *id##_name(void) {                                                           \
        return label;                                                                              \
    }                                                                                              \
    static void *id##_create(int64_t capacity) {                                                   \
        return create_with(capacity, algorithm);                                                   \
    }                                                                                              \
    static const contender id = {id##_name, id##_create, own_allocate, own_free, own_destroy};

OWN(TLSF, "tlsf", RG_ALGORITHM_TLSF)
OWN(BEST_FIT, "best-fit", RG_ALGORITHM_BEST_FIT)
OWN(BUDDY, "buddy", RG_ALGORITHM_BUDDY)

static void load(void *library, const char *name, void *function_address) {
    void *symbol = library ? dlsym(library, name) : NULL;
    if (!symbol)
        stop(dlerror());
    memcpy(function_address, (const void *)&symbol, sizeof symbol);
}

static contender load_peer(const char *path) {
    void *library = dlopen(path, RTLD_NOW);
    contender peer;
    load(library, "peer_name", (void *)&peer.name);
    load(library, "peer_create", (void *)&peer.create);
    load(library, "peer_allocate", (void *)&peer.allocate);
    load(library, "peer_free", (void *)&peer.free);
    load(library, "peer_destroy", (void *)&peer.destroy);
    return peer;
}

static uint32_t next_random(uint64_t *state) {
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*state >> 32);
}

static void make_requests(request *requests, uint64_t seed, bool mixed, uint32_t unit) {
    for (uint32_t i = 0; i < LIVE + PAIRS; i++) {
        requests[i].size = (uint32_t)(256 * exp2(12 * ldexp(next_random(&seed), -32)));
        requests[i].size = (uint32_t)rg_align_up(requests[i].size, unit);
        requests[i].alignment = mixed ? 256U << 4 * (next_random(&seed) % 3) : 256;
        requests[i].slot = i < LIVE ? i : next_random(&seed) % LIVE;
    }
}

static outcome run(const contender *subject, const request *requests) {
    static uint64_t handles[LIVE];
    static uint32_t sizes[LIVE];
    void *state = subject->create(CAPACITY);
    if (!state)
        stop("out of memory");
    uint64_t high_water = 0, live_bytes = 0, result[2];
    clock_t start = 0;
    for (uint32_t i = 0; i < LIVE + PAIRS; i++) {
        request next = requests[i];
        if (i == LIVE)
            start = clock();
        if (i >= LIVE)
            subject->free(state, handles[next.slot]);
        if (subject->allocate(state, next.size, next.alignment, result) != 0 ||
            result[0] & (next.alignment - 1))
            stop("an allocation failed or is misaligned");
        handles[next.slot] = result[1];
        high_water = RG_MAX(high_water, result[0] + next.size);
    }
    double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    for (uint32_t i = 0; i < LIVE + PAIRS; i++)
        sizes[requests[i].slot] = requests[i].size;
    for (uint32_t slot = 0; slot < LIVE; slot++) {
        live_bytes += sizes[slot];
        subject->free(state, handles[slot]);
    }
    subject->destroy(state);
    return (outcome){seconds * 1e9 / (2.0 * PAIRS), (double)high_water / (double)live_bytes};
}

/* Each one's best of up to seven runs, or of fewer if they are slow. They take turns, so that a
 * busy spell of the machine falls on all alike. */
static void best_runs(const contender *all, size_t count, const request *requests, outcome *best) {
    for (int round = 0; round < 7; round++) {
        for (size_t i = 0; i < count; i++) {
            if (round > 0 && round * best[i].nanoseconds > 1000)
                continue;
            outcome next = run(&all[i], requests);
            if (round == 0 || next.nanoseconds < best[i].nanoseconds)
                best[i] = next;
        }
    }
}

int main(int argc, char **argv) {
    static request requests[LIVE + PAIRS];
    const struct {
        const char *name;
        bool mixed;
        uint32_t unit;
    } workloads[] = {
        {"one alignment", false, 256}, {"mixed alignments", true, 256}, {"odd sizes", false, 1}};
    contender all[] = {argc > 1 ? load_peer(argv[1]) : BEST_FIT, TLSF, BUDDY};
    uint64_t seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 1;
    printf("%-16s  %-10s  %8s  %7s  %s\n", "workload", "allocator", "ns an op", "speed",
           "high water / live");
    for (size_t w = 0; w < RG_COUNT_OF(workloads); w++) {
        make_requests(requests, seed, workloads[w].mixed, workloads[w].unit);
        outcome found[RG_COUNT_OF(all)];
        best_runs(all, RG_COUNT_OF(all), requests, found);
        for (size_t i = 0; i < RG_COUNT_OF(all); i++) {
            printf("%-16s  %-10s  %8.1f  %6.2fx  %.4f\n", workloads[w].name, all[i].name(),
                   found[i].nanoseconds, found[0].nanoseconds / found[i].nanoseconds,
                   found[i].high_water);
        }
    }
    return 0;
}
