/* Subresources that no range tells apart form one cell, and are checked once. A grid holds the
 * cells of many owners, which are resources or parts. */
#ifndef RG_VERIFY_GRID_H
#define RG_VERIFY_GRID_H

#include "base/arena.h"
#include "rendergraph/graph.h"

typedef struct rgv_grid {
    rg_arena *arena;
    uint32_t owner_count;
    rg_range *wholes; /* per owner; set by the caller before any cut */
    uint64_t *cuts; /* the axis, which is 2 * owner for mips and one more for layers, then where */
    uint32_t cut_count, cut_capacity;
    uint32_t *axis_cuts; /* axis a has cuts axis_cuts[a] to axis_cuts[a + 1], exclusive */
    size_t *first_cells; /* per owner, and last the total */
} rgv_grid;

/* Walks over the cells of a range. */
typedef struct rgv_walk {
    size_t cell, row_end, end;
    uint32_t width, stride;
} rgv_walk;

/* Begin, cut along every range that will be walked, then finish. Each is false if out of memory. */
bool rgv_grid_begin(rgv_grid *grid, rg_arena *arena, uint32_t owner_count);
bool rgv_grid_cut(rgv_grid *grid, uint32_t owner, rg_range range);
bool rgv_grid_finish(rgv_grid *grid);

rgv_walk rgv_grid_walk(const rgv_grid *grid, uint32_t owner, rg_range range);

static inline void rgv_step(rgv_walk *walk) {
    if (++walk->cell == walk->row_end) {
        walk->row_end += walk->stride;
        walk->cell = walk->row_end - walk->width;
    }
}

#define RGV_EACH_CELL(walk, grid, owner, range)                                                    \
    for (rgv_walk walk = rgv_grid_walk((grid), (owner), (range)); (walk).cell < (walk).end;        \
         rgv_step(&(walk)))

/* The first subresource of a cell. */
void rgv_grid_locate(const rgv_grid *grid, uint32_t owner, size_t cell, uint32_t *mip,
                     uint32_t *layer);

#endif
