/* Who takes whose bytes within a frame, for reports. */
#include "base/host.h"
#include "graph/compiler.h"
#include "graph/occupancy.h"

typedef struct reuse_table {
    rg_reuse *rows;
    uint32_t count, capacity;
    uint32_t *latest_row; /* by previous occupant, whose bytes may lie in several stretches */
} reuse_table;

static bool note(reuse_table *table, const rg_host_allocator *host, rg_reuse reuse) {
    uint32_t latest = table->latest_row[reuse.previous];
    if (latest < table->count && table->rows[latest].part == reuse.part) {
        table->rows[latest].bytes += reuse.bytes;
        return true;
    }
    if (!RG_RESERVE(host, table->rows, table->capacity, table->count + 1))
        return false;
    table->latest_row[reuse.previous] = table->count;
    table->rows[table->count++] = reuse;
    return true;
}

static bool sweep(const rg_plan_tables *plan, rg_arena *memory, reuse_table *table) {
    rg_occupancy occupancy;
    rg_byte_map map;
    table->latest_row = RG_NEW_INDICES(memory, plan->transient_count);
    if (!table->latest_row || !rg_occupancy_begin(&occupancy, plan, memory) ||
        !rg_byte_map_begin(&map, memory))
        return false;
    for (uint32_t i = 0; i < plan->transient_count; i++) {
        uint32_t part = occupancy.arrivals[i];
        int64_t start = rg_address_of(&occupancy, &plan->parts[part]);
        int64_t end = start + plan->parts[part].size;
        for (const rg_stretch *stretch = rg_byte_map_find(&map, start);
             stretch->next[0] && stretch->start < end; stretch = stretch->next[0]) {
            int64_t bytes = RG_MIN(end, stretch->next[0]->start) - RG_MAX(start, stretch->start);
            if (stretch->value != RG_NONE &&
                !note(table, &memory->host, (rg_reuse){part, stretch->value, bytes}))
                return false;
        }
        if (!rg_byte_map_paint(&map, start, end, part))
            return false;
    }
    return true;
}

rg_status rg_plan_reuses(const rg_plan *plan, rg_reuse **reuses, uint32_t *count, rg_error *error) {
    if (!plan || !reuses || !count)
        return RG_NULL_ARGUMENT(error);
    rg_arena memory = rg_arena_make(&plan->table_memory.host);
    reuse_table table = {0};
    bool done = sweep(&plan->tables, &memory, &table);
    if (!done)
        rg_free(&memory.host, table.rows);
    rg_arena_destroy(&memory);
    *reuses = done ? table.rows : NULL;
    *count = done ? table.count : 0;
    return done ? RG_OK : RG_OUT_OF_MEMORY(error);
}
