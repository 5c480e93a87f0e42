/* Checking a plan, by code that shares no logic with the compiler that made it. */
#ifndef RENDERGRAPH_VERIFY_H
#define RENDERGRAPH_VERIFY_H

#include "rendergraph/plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Replays consecutive frames under Vulkan's synchronization rules. Fails with
 * RG_ERROR_UNSAFE_PLAN, naming the first violation, unless every read sees its writer, every hazard
 * is covered, every layout is true and no bytes are shared by resources that can be alive together.
 * The tables may hold any values, so long as each array is as long as its count says. */
RG_API rg_status rg_verify(const rg_host_allocator *host, const rg_plan_tables *tables,
                           rg_error *error);

#ifdef __cplusplus
}
#endif

#endif
