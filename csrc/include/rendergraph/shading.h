/* Stand-ins: generated work for passes that have none of their own. A stand-in makes each declared
 * use, hashes all that it reads, and writes patterns that follow from the hash.
 * Preparing one runs the program glslc, unless its shaders are in the cache on disk. */
#ifndef RENDERGRAPH_SHADING_H
#define RENDERGRAPH_SHADING_H

#include "rendergraph/executor.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The shaders and pipelines of one device. Executors in several threads may share it. */
typedef struct rg_shading rg_shading;

RG_API rg_status rg_shading_create(rg_device *device, rg_shading **shading, rg_error *error);

/* After its executors and before its device. `shading` may be null. */
RG_API void rg_shading_destroy(rg_shading *shading);

/* Makes the `provider` for one executor's rg_executor_desc. */
RG_API rg_status rg_stand_ins_create(rg_shading *shading, rg_pass_provider *provider,
                                     rg_error *error);

/* After that executor, and before the rg_shading. Leaves `provider` zeroed. */
RG_API void rg_stand_ins_destroy(rg_pass_provider *provider);

#ifdef __cplusplus
}
#endif

#endif
