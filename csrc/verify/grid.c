#include "verify/grid.h"

#include "base/checked.h"
#include "verify/ranks.h"

static uint64_t cut_key(uint32_t axis, uint32_t where) {
    return (uint64_t)axis << 32 | where;
}

static uint32_t band_count(const rgv_grid *grid, uint32_t axis) {
    return grid->axis_cuts[axis + 1] - grid->axis_cuts[axis] + 1;
}

static uint32_t band_of(const rgv_grid *grid, uint32_t axis, uint32_t where) {
    uint32_t cuts = band_count(grid, axis) - 1;
    return cuts ? rgv_rank(grid->cuts + grid->axis_cuts[axis], cuts, cut_key(axis, where + 1)) : 0;
}

bool rgv_grid_begin(rgv_grid *grid, rg_arena *arena, uint32_t owner_count) {
    *grid = (rgv_grid){
        .arena = arena,
        .owner_count = owner_count,
        .wholes = RG_NEW(arena, rg_range, owner_count),
        .axis_cuts = RG_NEW(arena, uint32_t, 2 * (size_t)owner_count + 1),
        .first_cells = RG_NEW(arena, size_t, (size_t)owner_count + 1),
    };
    return grid->wholes && grid->axis_cuts && grid->first_cells;
}

static void cut_axis(rgv_grid *grid, uint32_t axis, uint32_t first, uint32_t count,
                     uint32_t whole_first, uint32_t whole_count) {
    if (first > whole_first)
        grid->cuts[grid->cut_count++] = cut_key(axis, first);
    if (first + count < whole_first + whole_count)
        grid->cuts[grid->cut_count++] = cut_key(axis, first + count);
}

bool rgv_grid_cut(rgv_grid *grid, uint32_t owner, rg_range range) {
    if (!RG_ARENA_RESERVE(grid->arena, grid->cuts, grid->cut_capacity, (size_t)grid->cut_count + 4))
        return false;
    rg_range whole = grid->wholes[owner];
    cut_axis(grid, 2 * owner, range.first_mip, range.mip_count, whole.first_mip, whole.mip_count);
    cut_axis(grid, 2 * owner + 1, range.first_layer, range.layer_count, whole.first_layer,
             whole.layer_count);
    return true;
}

bool rgv_grid_finish(rgv_grid *grid) {
    if (!rgv_sort_distinct(grid->arena, grid->cuts, &grid->cut_count))
        return false;
    for (uint32_t axis = 0, cut = 0; axis <= 2 * grid->owner_count; axis++) {
        while (cut < grid->cut_count && grid->cuts[cut] < cut_key(axis, 0))
            cut++;
        grid->axis_cuts[axis] = cut;
    }
    grid->first_cells[0] = 0;
    for (uint32_t owner = 0; owner < grid->owner_count; owner++) {
        size_t cells = (size_t)band_count(grid, 2 * owner) * band_count(grid, 2 * owner + 1);
        if (!RG_CHECKED_ADD(grid->first_cells[owner], cells, &grid->first_cells[owner + 1]))
            return false;
    }
    return true;
}

rgv_walk rgv_grid_walk(const rgv_grid *grid, uint32_t owner, rg_range range) {
    uint32_t mips = 2 * owner, layers = mips + 1, stride = band_count(grid, layers);
    uint32_t left = band_of(grid, layers, range.first_layer);
    uint32_t right = band_of(grid, layers, range.first_layer + range.layer_count - 1u) + 1;
    size_t top = band_of(grid, mips, range.first_mip);
    size_t bottom = band_of(grid, mips, range.first_mip + range.mip_count - 1u);
    size_t first = grid->first_cells[owner];
    return (rgv_walk){.cell = first + top * stride + left,
                      .row_end = first + top * stride + right,
                      .end = first + bottom * stride + right,
                      .width = right - left,
                      .stride = stride};
}

static uint32_t band_start(const rgv_grid *grid, uint32_t axis, size_t band, uint32_t first) {
    return band ? (uint32_t)grid->cuts[grid->axis_cuts[axis] + band - 1] : first;
}

void rgv_grid_locate(const rgv_grid *grid, uint32_t owner, size_t cell, uint32_t *mip,
                     uint32_t *layer) {
    size_t index = cell - grid->first_cells[owner], stride = band_count(grid, 2 * owner + 1);
    *mip = band_start(grid, 2 * owner, index / stride, grid->wholes[owner].first_mip);
    *layer = band_start(grid, 2 * owner + 1, index % stride, grid->wholes[owner].first_layer);
}
