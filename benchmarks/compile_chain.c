/* Times declaring and compiling the chain workload through the C API: size-first, with barriers.
 *
 *     make build/c/bin/benchmarks/compile_chain && build/c/bin/benchmarks/compile_chain [PEER.so]
 *
 * "Warm" reuses the graph's and the plan's memory, as an engine does each frame. "Cold" creates and
 * destroys both. Every size and contestant is timed in every round. A time is the median over the
 * rounds, and so is a ratio, which is taken within a round because a shared machine's speed drifts.
 */
#include "compile_chain.h"

#include "base/thread.h"
#include "rendergraph/plan.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RGBA8 = 37, SIZES = 5, SEEDS = 3, ROUNDS = 15, LARGEST_FOR_PEER = 10000 };
enum { WARM, COLD, PEER, CONTESTANTS };

static const uint32_t sizes[SIZES] = {20, 100, 1000, 10000, 100000};

static struct {
    void *(*create)(const chain_pass *, uint32_t);
    int (*compile)(void *);
    void (*destroy)(void *);
} peer;

typedef struct workload {
    chain_pass *passes;
    rg_resource *textures;
    uint32_t count;
    rg_graph *graph;
    rg_plan *plan;
    void *peer;
} workload;

static rg_error error;

static void require(bool condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "%s failed: %s\n", what, error.message);
        exit(1);
    }
}

static uint32_t random_below(uint64_t *state, uint32_t bound) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((*state >> 32) * bound >> 32);
}

static void generate(chain_pass *pass, uint32_t index, uint64_t *random) {
    snprintf(pass->name, sizeof pass->name, "p%u", index);
    pass->width = 128 * (1 + random_below(random, 16));
    pass->height = 128 * (1 + random_below(random, 16));
    if (index)
        pass->reads[pass->read_count++] = index - 1;
    uint32_t choices = index < 20 ? index : 20, wanted = 1 + random_below(random, 3);
    while (pass->read_count < wanted && pass->read_count < choices) {
        uint32_t other = index - 2 - random_below(random, choices - 1);
        if (other != pass->reads[pass->read_count - 1])
            pass->reads[pass->read_count++] = other;
    }
}

static void declare(const workload *work, rg_graph *graph) {
    static const rg_use_desc sample = {.access = RG_READ}, draw = {.access = RG_WRITE};
    for (uint32_t i = 0; i < work->count; i++) {
        const chain_pass *step = &work->passes[i];
        rg_resource_desc desc = {.format = RGBA8,
                                 .width = step->width,
                                 .height = step->height,
                                 .residence = i + 1 == work->count ? RG_EXTERNAL : RG_TRANSIENT};
        rg_pass pass;
        require(!rg_graph_add_resource(graph, step->name, &desc, &work->textures[i], &error) &&
                    !rg_graph_add_pass(graph, step->name, NULL, &pass, &error) &&
                    !rg_graph_add_use(graph, pass, work->textures[i], &draw, &error),
                "declaring");
        for (uint32_t read = 0; read < step->read_count; read++)
            require(
                !rg_graph_add_use(graph, pass, work->textures[step->reads[read]], &sample, &error),
                "declaring");
    }
}

static const rg_compile_options size_first = {.pack.strategy = RG_STRATEGY_SIZE_FIRST};

static void build(const workload *work, const rg_host_allocator *host, rg_graph **graph,
                  rg_plan **plan) {
    require(!rg_graph_create(host, graph, &error), "creating");
    declare(work, *graph);
    require(!rg_compile(*graph, &size_first, plan, &error), "compiling");
}

static void run_cold(const workload *work, const rg_host_allocator *host) {
    rg_graph *graph;
    rg_plan *plan;
    build(work, host, &graph, &plan);
    rg_plan_destroy(plan);
    rg_graph_destroy(graph);
}

static void run(const workload *work, int contestant) {
    if (contestant == PEER) {
        require(!peer.compile(work->peer), "the peer");
    } else if (contestant == COLD) {
        run_cold(work, NULL);
    } else {
        rg_graph_clear(work->graph);
        declare(work, work->graph);
        require(!rg_recompile(work->graph, &size_first, work->plan, &error), "compiling");
    }
}

static double microseconds(const workload *work, int contestant) {
    if (contestant == PEER && !work->peer)
        return 0;
    run(work, contestant);
    double start = rg_seconds(), elapsed;
    int runs = 0;
    do {
        run(work, contestant);
        runs++;
        elapsed = rg_seconds() - start;
    } while (elapsed < 0.01);
    return elapsed / runs * 1e6;
}

typedef struct meter {
    size_t now, peak;
} meter;

static void *metered(void *user, void *memory, size_t size) {
    meter *bytes = user;
    size_t *block = memory ? (size_t *)memory - 2 : NULL;
    bytes->now += size - (block ? *block : 0);
    bytes->peak = bytes->now > bytes->peak ? bytes->now : bytes->peak;
    if (!size) {
        free(block);
        return NULL;
    }
    size_t *resized = realloc(block, size + 2 * sizeof *block);
    require(resized, "allocating");
    *resized = size;
    return resized + 2;
}

static workload make_workload(uint32_t count, uint64_t seed) {
    workload work = {.passes = calloc(count, sizeof(chain_pass)),
                     .textures = calloc(count, sizeof(rg_resource)),
                     .count = count};
    require(work.passes && work.textures, "allocating");
    for (uint32_t i = 0; i < count; i++)
        generate(&work.passes[i], i, &seed);
    build(&work, NULL, &work.graph, &work.plan);
    if (peer.create && count <= LARGEST_FOR_PEER)
        require((work.peer = peer.create(work.passes, count)), "the peer");
    return work;
}

static void destroy_workload(workload *work) {
    if (work->peer)
        peer.destroy(work->peer);
    rg_plan_destroy(work->plan);
    rg_graph_destroy(work->graph);
    free(work->passes);
    free(work->textures);
}

static void load_peer(const char *path) {
    void *library = dlopen(path, RTLD_NOW);
    require(library, "loading the peer");
    *(void **)&peer.create = dlsym(library, "peer_create");
    *(void **)&peer.compile = dlsym(library, "peer_compile");
    *(void **)&peer.destroy = dlsym(library, "peer_destroy");
    require(peer.create && peer.compile && peer.destroy, "finding the peer's functions");
}

static int compare_doubles(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* `base` may be null. */
static double median(const double *times, const double *base) {
    double ratios[ROUNDS];
    for (int round = 0; round < ROUNDS; round++)
        ratios[round] = times[round] / (base ? base[round] : 1);
    qsort(ratios, ROUNDS, sizeof *ratios, compare_doubles);
    return ratios[ROUNDS / 2];
}

static void print_figure(double figure, double growth) {
    printf(growth > 0 ? "%10.1f (x%4.1f)" : "%10.1f        ", figure, growth);
}

int main(int argc, char **argv) {
    if (argc > 1)
        load_peer(argv[1]);
    static workload works[SIZES][SEEDS];
    static double times[SIZES][CONTESTANTS][ROUNDS];
    for (int size = 0; size < SIZES; size++)
        for (int seed = 0; seed < SEEDS; seed++)
            works[size][seed] = make_workload(sizes[size], (uint64_t)seed + 1);
    for (int round = 0; round < ROUNDS; round++)
        for (int size = 0; size < SIZES; size++)
            for (int who = 0; who < CONTESTANTS; who++)
                times[size][who][round] = microseconds(&works[size][round % SEEDS], who);

    puts(" passes  warm us (growth)  cold us (growth) peak KiB (growth)   peer us  peer/warm  "
         "peer/cold");
    double peak_before = 0;
    for (int size = 0; size < SIZES; size++) {
        bool tenfold = size && sizes[size] == 10 * sizes[size - 1];
        printf("%7u", sizes[size]);
        for (int who = WARM; who <= COLD; who++)
            print_figure(median(times[size][who], NULL),
                         tenfold ? median(times[size][who], times[size - 1][who]) : 0);
        meter bytes = {0};
        run_cold(&works[size][0], &(rg_host_allocator){metered, &bytes});
        double peak = (double)bytes.peak / 1024;
        print_figure(peak, tenfold ? peak / peak_before : 0);
        peak_before = peak;
        const double *other = times[size][PEER];
        printf(other[0] > 0 ? "%10.1f %10.1f %10.1f\n" : "\n", median(other, NULL),
               median(other, times[size][WARM]), median(other, times[size][COLD]));
        for (int seed = 0; seed < SEEDS; seed++)
            destroy_workload(&works[size][seed]);
    }
    return 0;
}
