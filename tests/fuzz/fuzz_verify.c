/* Damages a plan's tables at random. The verifier must give a verdict, and never crash. */
#include "graph_from_bytes.h"

#include <string.h>

enum { MAX_DAMAGE = 4, DAMAGE_BYTES = 5 };

typedef struct table {
    void *pointer; /* to the field that points at the rows */
    size_t bytes;
} table;

#define TABLE(field, count)                                                                        \
    { (void *)&tables.field, (count) * sizeof *tables.field }

static void damage_and_verify(rg_plan_tables tables, bytes damage) {
    const rg_declaration *graph = &tables.graph;
    const table all[] = {
        TABLE(graph.resources, graph->resource_count),
        TABLE(graph.resource_names, graph->resource_count),
        TABLE(graph.passes, graph->pass_count),
        TABLE(graph.pass_names, graph->pass_count),
        TABLE(graph.uses, graph->use_count),
        TABLE(graph.afters, graph->after_count),
        TABLE(graph.names, graph->name_bytes),
        TABLE(pass_uses, graph->pass_count + 1),
        TABLE(bindings, graph->use_count),
        TABLE(order, tables.order_count),
        TABLE(culled, tables.culled_count),
        TABLE(parts, tables.part_count),
        TABLE(heaps, tables.heap_count),
        TABLE(barriers, tables.barrier_count),
        TABLE(waits, tables.wait_count),
    };
    enum { TABLE_COUNT = sizeof all / sizeof *all };
    /* Each table in a block of its own size, so that the sanitizer sees any read past it. */
    uint8_t *copies[TABLE_COUNT] = {0};
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        const void *rows;
        memcpy((void *)&rows, all[i].pointer, sizeof rows);
        if (all[i].bytes) {
            require((copies[i] = malloc(all[i].bytes)), "out of memory");
            memcpy(copies[i], rows, all[i].bytes);
        }
        memcpy(all[i].pointer, (void *)&copies[i], sizeof rows);
    }
    while (damage.left) {
        uint32_t which = pick(&damage, TABLE_COUNT), place = pick(&damage, 256);
        place += 256 * pick(&damage, 256);
        uint32_t limit = one_in(&damage, 2) ? 256 : 8, value = pick(&damage, limit);
        if (all[which].bytes)
            copies[which][place % all[which].bytes] = (uint8_t)value;
    }
    rg_error error;
    rg_status status = rg_verify(NULL, &tables, &error);
    require(status == RG_OK || (status == RG_ERROR_UNSAFE_PLAN && error.message[0]), error.message);
    require(rg_verify(NULL, &tables, NULL) == status, "the verdict changed");
    for (size_t i = 0; i < TABLE_COUNT; i++)
        free(copies[i]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bytes input = {data, size};
    size_t damage_bytes = DAMAGE_BYTES * (size_t)(1 + pick(&input, MAX_DAMAGE));
    if (input.left < damage_bytes)
        return 0;
    bytes damage = {input.next, damage_bytes};
    input = (bytes){input.next + damage_bytes, input.left - damage_bytes};
    rg_compile_options options = pick_options(&input);
    rg_graph *graph = pick_graph(&input);
    rg_plan *plan = NULL;
    if (rg_compile(graph, &options, &plan, NULL) == RG_OK) {
        damage_and_verify(*rg_plan_get_tables(plan), damage);
        rg_plan_destroy(plan);
    }
    rg_graph_destroy(graph);
    return 0;
}
