/* The strategies that search: auto and optimal. */
#ifndef RG_PACK_SOLVE_H
#define RG_PACK_SOLVE_H

#include "pack/layout.h"

/* Improves a valid layout in place, and raises its proven bound. */
rg_status rg_solve(const rg_instance *instance, const rg_pack_options *options, rg_arena *arena,
                   rg_layout *best, rg_error *error);

#endif
