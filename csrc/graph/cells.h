/* Cuts a range of mips and layers into cells that no use divides, so that each phase of the
 * compiler follows plain lists of uses, and pays for subresources only where they differ. */
#ifndef RG_GRAPH_CELLS_H
#define RG_GRAPH_CELLS_H

#include "graph/declaration.h"
#include "graph/lists.h"

typedef struct rg_cell {
    rg_range range;
    rg_list uses; /* those that cover the cell, in the order given; may be empty */
} rg_cell;

typedef struct rg_cells {
    uint32_t count;
    rg_cell whole; /* all the uses, and the only cell if count is 1 */
    const uint32_t *mip_cuts, *layer_cuts;
    uint32_t columns;
    rg_lists uses;
} rg_cells;

rg_status rg_cut_divided_cells(const rg_declaration *graph, rg_arena *arena, rg_cells *cells,
                               rg_error *error);

/* Every use lies within `range`. */
static inline rg_status rg_cut_cells(const rg_declaration *graph, rg_range range, rg_list uses,
                                     rg_arena *arena, rg_cells *cells, rg_error *error) {
    cells->count = 1;
    cells->whole = (rg_cell){range, uses};
    if (range.mip_count == 1 && range.layer_count == 1)
        return RG_OK;
    return rg_cut_divided_cells(graph, arena, cells, error);
}

static inline rg_cell rg_cell_at(const rg_cells *cells, uint32_t index) {
    if (cells->count == 1)
        return cells->whole;
    const uint32_t *mip = cells->mip_cuts + index / cells->columns;
    const uint32_t *layer = cells->layer_cuts + index % cells->columns;
    rg_range range = {(uint16_t)mip[0], (uint16_t)(mip[1] - mip[0]), (uint16_t)layer[0],
                      (uint16_t)(layer[1] - layer[0])};
    return (rg_cell){range, rg_list_at(cells->uses, index)};
}

#endif
