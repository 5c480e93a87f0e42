/* What the Python package and its tests need of an executor, beyond the public calls. */
#ifndef RG_PYTHON_EXECUTOR_PROBES_H
#define RG_PYTHON_EXECUTOR_PROBES_H

#include "rendergraph/executor.h"

/* Whether the plan, or that of the executor, is of an equal graph. Without memory, false. */
bool rg_plan_is_of(const rg_plan *plan, const rg_graph *graph);
bool rg_executor_runs(const rg_executor *executor, const rg_graph *graph);

/* No transient may be captured until a plan made for this has been loaded. */
void rg_executor_make_capturable(rg_executor *executor);

/* Overwrites, in this frame, what `pass` writes of a resource, right after it has. For showing
 * that a comparison can fail. The executor must be capturable. */
rg_status rg_executor_damage(rg_executor *executor, uint32_t resource, uint32_t pass,
                             rg_error *error);

/* From now on records the passes in a random order that the plan's semaphores allow, as separate
 * queues might run them. The frame must be on one queue. */
rg_status rg_executor_interleave(rg_executor *executor, uint64_t seed, rg_error *error);

/* Profiles that may outlive their device, as those of Python's plans do. Once the gate is shut they
 * fail with RG_ERROR_NO_DEVICE. */
typedef struct rg_profile_gate rg_profile_gate;

rg_profile_gate *rg_profile_gate_create(rg_device *device);
void rg_profile_gate_get(rg_profile_gate *gate, bool capturable, rg_profile *profile);
void rg_profile_gate_shut(rg_profile_gate *gate);
void rg_profile_gate_destroy(rg_profile_gate *gate);

/* The validation layer's messages. The layer calls from any thread, even at interpreter exit, so
 * they are kept on the C side. */
typedef struct rg_message_log rg_message_log;

rg_message_log *rg_message_log_create(void);
void rg_message_log_destroy(rg_message_log *log);
void rg_message_log_add(void *log, const char *message);

/* Counts them all; only the first ones are kept, and the rest give null. */
uint32_t rg_message_log_count(rg_message_log *log);
const char *rg_message_log_get(rg_message_log *log, uint32_t index);

#endif
