/* The builder and the compiler through the C API: bad handles, and host memory that runs out. */
#include "rendergraph/verify.h"

#include "check.h"

#include <string.h>

enum { RGBA8 = 37 };

static rg_error error;

/* Refuses the request numbered `doomed`, counting from 1. */
static struct { long requests, doomed, blocks; } heap;

static void *reallocate(void *user, void *memory, size_t size) {
    (void)user;
    if (!size) {
        heap.blocks--;
        free(memory);
        return NULL;
    }
    if (++heap.requests == heap.doomed)
        return NULL;
    heap.blocks += !memory;
    return realloc(memory, size);
}

static const rg_host_allocator host = {reallocate, NULL};

/* A call that ran out of memory has changed nothing, so making it again must work. */
#define PERSIST(call) CHECK(!(call) || (error.status == RG_ERROR_OUT_OF_HOST_MEMORY && !(call)))

/* Three interleaved chains on two queues, with mips, a history and a clear. */
static void declare(rg_graph *graph, uint32_t passes) {
    static const rg_clear black = {{0}};
    rg_resource latest[3];
    rg_pass pass, earlier = {0};
    for (uint32_t i = 0; i < passes; i++) {
        char name[16];
        snprintf(name, sizeof name, "n%u", i);
        bool compute = i % 3 == 2;
        rg_resource_desc texture = {.format = RGBA8,
                                    .width = 128 * (1 + i * 7 % 5),
                                    .height = 256,
                                    .mips = 2,
                                    .residence = i == 4 ? RG_HISTORY : RG_TRANSIENT};
        rg_pass_desc kind = {.kind = compute, .queue = compute, .side_effect = i + 3 >= passes};
        rg_use_desc write = {.access = RG_WRITE, .clear = compute ? NULL : &black};
        rg_use_desc read = {.access = RG_READ, .range = {.first_mip = i % 2, .mip_count = 1}};
        PERSIST(rg_graph_add_pass(graph, name, &kind, &pass, &error));
        if (i >= 3)
            PERSIST(rg_graph_add_use(graph, pass, latest[i % 3], &read, &error));
        if (i % 11 == 10)
            PERSIST(rg_graph_add_after(graph, pass, earlier, &error));
        PERSIST(rg_graph_add_resource(graph, name, &texture, &latest[i % 3], &error));
        PERSIST(rg_graph_add_use(graph, pass, latest[i % 3], &write, &error));
        earlier = pass;
    }
}

/* Goes all the way through, and returns a digest of the results. */
static int64_t run(uint32_t passes, const rg_compile_options *options) {
    rg_graph *graph;
    rg_plan *plan;
    rg_edge *edges;
    rg_reuse *reuses;
    uint32_t edge_count, reuse_count;
    PERSIST(rg_graph_create(&host, &graph, &error));
    declare(graph, passes);
    PERSIST(rg_compile(graph, options, &plan, &error));
    rg_graph_destroy(graph);
    const rg_plan_tables *tables = rg_plan_get_tables(plan);
    PERSIST(rg_verify(&host, tables, &error));
    PERSIST(rg_plan_edges(plan, RG_EDGES_REDUCED, &edges, &edge_count, &error));
    PERSIST(rg_plan_reuses(plan, &reuses, &reuse_count, &error));
    int64_t digest = tables->heap_bytes + tables->barrier_count + edge_count + reuse_count;
    rg_free(&host, edges);
    rg_free(&host, reuses);
    rg_plan_destroy(plan);
    CHECK(heap.blocks == 0);
    return digest;
}

/* The sizes vary so that the arenas grow in different phases. */
static void test_each_allocation_may_fail(void) {
    for (uint32_t passes = 8; passes < 160; passes += 17) {
        rg_compile_options options = {
            .pack = {.strategy = (rg_strategy)(passes % 7), .work_limit = 500, .threads = 1},
            .schedule = passes < 60 ? RG_SCHEDULE_MEMORY : RG_SCHEDULE_DECLARED,
            .resource_flags = passes % 2 ? RG_RESOURCE_SPLIT_SUBRESOURCES : 0};
        heap.requests = heap.doomed = 0;
        int64_t digest = run(passes, &options);
        for (long doomed = heap.requests; doomed > 0; doomed--) {
            heap.requests = 0;
            heap.doomed = doomed;
            CHECK(run(passes, &options) == digest);
        }
    }
    heap.doomed = 0;
}

static void test_declaring_and_compiling_again_allocate_nothing(void) {
    const rg_compile_options greedy = {.pack.strategy = RG_STRATEGY_SIZE_FIRST};
    rg_graph *graph;
    rg_plan *plan;
    CHECK(!rg_graph_create(&host, &graph, NULL) && !rg_compile(graph, NULL, &plan, NULL));
    for (int frame = 0; frame < 5; frame++) {
        heap.requests = 0;
        rg_graph_clear(graph);
        declare(graph, 100);
        CHECK(!rg_recompile(graph, &greedy, plan, NULL));
        CHECK(rg_plan_get_tables(plan)->order_count == 100);
        CHECK(frame == 0 || heap.requests == 0);
    }
    rg_plan_destroy(plan);
    rg_graph_destroy(graph);
}

static void test_bad_handles_and_values_are_refused(void) {
    rg_graph *graph, *other;
    rg_resource own, foreign;
    rg_pass pass;
    rg_plan *plan;
    rg_resource_desc buffer = {.kind = RG_BUFFER, .size = 4};
    rg_use_desc write = {.access = RG_WRITE};
    CHECK(!rg_graph_create(NULL, &graph, NULL) && !rg_graph_create(NULL, &other, NULL));
    CHECK(!rg_graph_add_resource(graph, "own", &buffer, &own, NULL));
    CHECK(!rg_graph_add_resource(other, "foreign", &buffer, &foreign, NULL));
    CHECK(!rg_graph_add_pass(graph, "draw", NULL, &pass, NULL));

    CHECK(rg_graph_add_use(graph, pass, foreign, &write, &error) == RG_ERROR_FOREIGN_HANDLE);
    CHECK(strstr(error.message, "'draw'"));
    CHECK(rg_graph_add_use(graph, pass, (rg_resource){9, own.owner}, &write, NULL));
    CHECK(rg_graph_add_use(graph, pass, own, &(rg_use_desc){.access = 9}, NULL));
    CHECK(rg_graph_add_resource(graph, NULL, &buffer, &own, NULL));
    CHECK(rg_graph_add_resource(graph, "no format", &(rg_resource_desc){0}, &own, NULL));
    CHECK(rg_compile(graph, &(rg_compile_options){.schedule = 9}, &plan, NULL));
    CHECK(rg_graph_declaration(graph)->use_count == 0);

    rg_graph_clear(graph);
    CHECK(!rg_graph_add_resource(graph, "own", &buffer, &own, NULL));
    CHECK(rg_graph_add_use(graph, pass, own, &write, NULL) == RG_ERROR_FOREIGN_HANDLE);
    rg_graph_destroy(graph);
    rg_graph_destroy(other);
}

static void test_empty_tables_are_not_null(void) {
    rg_graph *graph;
    rg_plan *plan;
    CHECK(!rg_graph_create(NULL, &graph, NULL) && !rg_compile(graph, NULL, &plan, NULL));
    const rg_plan_tables *t = rg_plan_get_tables(plan);
    CHECK(t->order && t->culled && t->parts && t->heaps && t->barriers && t->waits && t->bindings);
    CHECK(t->graph.resources && t->graph.passes && t->graph.uses && t->graph.afters);
    rg_plan_destroy(plan);
    rg_graph_destroy(graph);
}

int main(void) {
    test_empty_tables_are_not_null();
    test_bad_handles_and_values_are_refused();
    test_declaring_and_compiling_again_allocate_nothing();
    test_each_allocation_may_fail();
    return 0;
}
