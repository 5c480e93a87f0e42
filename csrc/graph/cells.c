#include "graph/cells.h"

#include "base/error.h"

/* Whole-texture uses of a finely divided texture multiply; this bounds the product. */
enum { MAX_CELL_USES = 1 << 26 };

/* The cuts along mips or layers. */
typedef struct axis {
    uint32_t origin, length;
    uint32_t *interval_at; /* by coordinate less origin; first 1 at each cut, then its number */
    uint32_t *cuts;
    uint32_t intervals;
} axis;

typedef struct block {
    uint32_t first_row, end_row, first_column, end_column;
} block;

static bool begin_axis(axis *line, uint32_t origin, uint32_t length, rg_arena *arena) {
    *line = (axis){.origin = origin, .length = length};
    line->interval_at = RG_NEW_ZEROED(arena, uint32_t, length + 1);
    line->cuts = RG_NEW(arena, uint32_t, length + 1);
    return line->interval_at && line->cuts;
}

static void cut(axis *line, uint32_t first, uint32_t count) {
    line->interval_at[first - line->origin] = line->interval_at[first + count - line->origin] = 1;
}

static void number_cuts(axis *line) {
    cut(line, line->origin, line->length);
    uint32_t count = 0;
    for (uint32_t at = 0; at <= line->length; at++) {
        if (line->interval_at[at]) {
            line->cuts[count] = line->origin + at;
            line->interval_at[at] = count++;
        }
    }
    line->intervals = count - 1;
}

static block block_of(const axis *mips, const axis *layers, rg_range range) {
    const uint32_t *rows = mips->interval_at + (range.first_mip - mips->origin);
    const uint32_t *columns = layers->interval_at + (range.first_layer - layers->origin);
    return (block){rows[0], rows[range.mip_count], columns[0], columns[range.layer_count]};
}

static void enter_uses(const rg_declaration *graph, const axis *mips, const axis *layers,
                       rg_cells *cells, bool only_count) {
    for (uint32_t i = 0; i < cells->whole.uses.count; i++) {
        uint32_t use = cells->whole.uses.entries[i];
        block covered = block_of(mips, layers, graph->uses[use].range);
        for (uint32_t row = covered.first_row; row < covered.end_row; row++) {
            for (uint32_t column = covered.first_column; column < covered.end_column; column++) {
                if (only_count)
                    rg_lists_count(cells->uses, row * cells->columns + column);
                else
                    rg_lists_add(cells->uses, row * cells->columns + column, use);
            }
        }
    }
}

rg_status rg_cut_divided_cells(const rg_declaration *graph, rg_arena *arena, rg_cells *cells,
                               rg_error *error) {
    rg_range whole = cells->whole.range;
    rg_list uses = cells->whole.uses;
    uint32_t undivided = 0;
    while (undivided < uses.count &&
           rg_ranges_equal(graph->uses[uses.entries[undivided]].range, whole))
        undivided++;
    if (undivided == uses.count)
        return RG_OK;

    axis mips, layers;
    if (!begin_axis(&mips, whole.first_mip, whole.mip_count, arena) ||
        !begin_axis(&layers, whole.first_layer, whole.layer_count, arena))
        return RG_OUT_OF_MEMORY(error);
    for (uint32_t i = 0; i < uses.count; i++) {
        rg_range range = graph->uses[uses.entries[i]].range;
        cut(&mips, range.first_mip, range.mip_count);
        cut(&layers, range.first_layer, range.layer_count);
    }
    number_cuts(&mips);
    number_cuts(&layers);

    uint64_t total = 0;
    for (uint32_t i = 0; i < uses.count; i++) {
        block covered = block_of(&mips, &layers, graph->uses[uses.entries[i]].range);
        total += (uint64_t)(covered.end_row - covered.first_row) *
                 (covered.end_column - covered.first_column);
    }
    if (total > MAX_CELL_USES)
        return RG_FAIL(error, RG_ERROR_LIMIT,
                       "the uses of '%s' cover more than %d separately used ranges of mips and "
                       "layers in all; use it in fewer, larger ranges",
                       rg_resource_name(graph, graph->uses[uses.entries[0]].resource),
                       MAX_CELL_USES);

    cells->count = mips.intervals * layers.intervals;
    cells->columns = layers.intervals;
    cells->mip_cuts = mips.cuts;
    cells->layer_cuts = layers.cuts;
    if (!rg_lists_begin(&cells->uses, arena, cells->count))
        return RG_OUT_OF_MEMORY(error);
    enter_uses(graph, &mips, &layers, cells, true);
    if (!rg_lists_allot(&cells->uses, arena, cells->count))
        return RG_OUT_OF_MEMORY(error);
    enter_uses(graph, &mips, &layers, cells, false);
    return RG_OK;
}
