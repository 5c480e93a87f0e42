#ifndef RG_PACK_CHECK_H
#define RG_PACK_CHECK_H

#include "pack/instance.h"

/* RG_ERROR_CONSTRAINT if two pinned items collide. */
rg_status rg_check_pins(const rg_instance *instance, rg_arena *arena, rg_error *error);

/* RG_ERROR_UNSAFE_PLAN if the layout breaks a constraint. `blocks` may be null. */
rg_status rg_check_layout(const rg_instance *instance, const int64_t *offsets,
                          const uint32_t *blocks, rg_arena *arena, rg_error *error);

#endif
