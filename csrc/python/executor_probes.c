#include "python/executor_probes.h"

#include <string.h>

#include "base/host.h"
#include "vulkan/executor_state.h"

#define KEPT_MESSAGES 1000

bool rg_plan_is_of(const rg_plan *plan, const rg_graph *graph) {
    rg_script script = {.tables = rg_plan_get_tables(plan)};
    script.cursors = rg_host_zeroed(NULL, script.tables->graph.pass_count, sizeof *script.cursors);
    bool equal = script.cursors && rg_script_is_of(&script, rg_graph_declaration(graph));
    rg_free(NULL, script.cursors);
    return equal;
}

bool rg_executor_runs(const rg_executor *executor, const rg_graph *graph) {
    return executor->script && executor->script->furnished &&
           rg_script_is_of(executor->script, rg_graph_declaration(graph));
}

void rg_executor_make_capturable(rg_executor *executor) {
    executor->desc.capturable = true;
}

rg_status rg_executor_damage(rg_executor *executor, uint32_t resource, uint32_t pass,
                             rg_error *error) {
    rg_transfer *transfer = NULL;
    RG_TRY(rg_check_ready(executor, RG_BEFORE_RECORDING, "rg_executor_damage", error));
    if (!executor->desc.capturable || pass >= executor->script->tables->graph.pass_count)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "damage needs a capturable executor and one of its passes");
    RG_TRY(rg_draft_transfer(executor, RG_TRANSFER_DAMAGE, resource, &transfer, error));
    transfer->first = transfer->last = executor->script->passes[pass].position;
    rg_current_slot(executor)->transfer_count++;
    return RG_OK;
}

static uint32_t queue_of(const rg_plan_tables *tables, uint32_t position) {
    return tables->graph.passes[tables->order[position]].queue;
}

/* `next` holds each queue's first position that has not run. */
static bool can_run(const rg_plan_tables *tables, const uint32_t *next, uint32_t queue) {
    for (const rg_wait *wait = tables->waits; wait < tables->waits + tables->wait_count; wait++)
        if (wait->position == next[queue] && !wait->previous_frame &&
            wait->source >= next[queue_of(tables, wait->source)])
            return false;
    return next[queue] < tables->order_count;
}

static uint32_t next_on_queue(const rg_plan_tables *tables, uint32_t position, uint32_t queue) {
    while (position < tables->order_count && queue_of(tables, position) != queue)
        position++;
    return position;
}

static uint32_t random_below(uint64_t *state, uint32_t bound) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((*state >> 32) * bound >> 32);
}

rg_status rg_executor_interleave(rg_executor *executor, uint64_t seed, rg_error *error) {
    RG_TRY(rg_check_ready(executor, RG_BETWEEN_FRAMES, "rg_executor_interleave", error));
    const rg_script *script = executor->script;
    const rg_plan_tables *tables = script->tables;
    if (script->lane_count > 1)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "interleaving needs a single queue");
    uint32_t next[RG_QUEUE_COUNT];
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        next[queue] = next_on_queue(tables, 0, queue);
    /* Staying on one queue for a while reaches the orders in which it is far ahead. */
    uint32_t patience = 1u << random_below(&seed, 5), queue = random_below(&seed, RG_QUEUE_COUNT);
    for (uint32_t done = 0; done < tables->order_count; done++) {
        if (random_below(&seed, patience) == 0)
            queue = random_below(&seed, RG_QUEUE_COUNT);
        while (!can_run(tables, next, queue))
            queue = random_below(&seed, RG_QUEUE_COUNT);
        script->sequence[done] = next[queue];
        next[queue] = next_on_queue(tables, next[queue] + 1, queue);
    }
    return RG_OK;
}

typedef struct gated_profile {
    rg_profile_gate *gate;
    rg_profile inner;
} gated_profile;

struct rg_profile_gate {
    rg_mutex lock;
    gated_profile profiles[2];
    bool shut;
};

static rg_status measure_through_gate(void *user, const rg_resource_desc *resource,
                                      const rg_part *part, rg_requirements *requirements,
                                      rg_error *error) {
    gated_profile *profile = user;
    rg_mutex_lock(&profile->gate->lock);
    rg_status status =
        profile->gate->shut
            ? RG_FAIL(error, RG_ERROR_NO_DEVICE, "the device is closed; plan for an open one")
            : profile->inner.measure(profile->inner.user, resource, part, requirements, error);
    rg_mutex_unlock(&profile->gate->lock);
    return status;
}

rg_profile_gate *rg_profile_gate_create(rg_device *device) {
    rg_profile_gate *gate = rg_host_zeroed(NULL, 1, sizeof *gate);
    if (!gate || !rg_mutex_init(&gate->lock)) {
        rg_free(NULL, gate);
        return NULL;
    }
    for (int capturable = 0; capturable < 2; capturable++) {
        gate->profiles[capturable].gate = gate;
        rg_device_get_profile(device, capturable, &gate->profiles[capturable].inner);
    }
    return gate;
}

void rg_profile_gate_get(rg_profile_gate *gate, bool capturable, rg_profile *profile) {
    *profile = gate->profiles[capturable].inner;
    profile->measure = measure_through_gate;
    profile->user = &gate->profiles[capturable];
}

void rg_profile_gate_shut(rg_profile_gate *gate) {
    rg_mutex_lock(&gate->lock);
    gate->shut = true;
    rg_mutex_unlock(&gate->lock);
}

void rg_profile_gate_destroy(rg_profile_gate *gate) {
    rg_mutex_destroy(&gate->lock);
    rg_free(NULL, gate);
}

struct rg_message_log {
    rg_mutex lock;
    uint32_t count;
    char *messages[KEPT_MESSAGES];
};

rg_message_log *rg_message_log_create(void) {
    rg_message_log *log = rg_host_zeroed(NULL, 1, sizeof *log);
    if (log && rg_mutex_init(&log->lock))
        return log;
    rg_free(NULL, log);
    return NULL;
}

void rg_message_log_destroy(rg_message_log *log) {
    for (uint32_t i = 0; i < KEPT_MESSAGES; i++)
        rg_free(NULL, log->messages[i]);
    rg_mutex_destroy(&log->lock);
    rg_free(NULL, log);
}

void rg_message_log_add(void *log, const char *message) {
    rg_message_log *self = log;
    size_t size = strlen(message) + 1;
    rg_mutex_lock(&self->lock);
    char *copy = self->count < KEPT_MESSAGES ? rg_host_zeroed(NULL, size, 1) : NULL;
    if (copy)
        self->messages[self->count] = memcpy(copy, message, size);
    self->count += self->count < UINT32_MAX;
    rg_mutex_unlock(&self->lock);
}

uint32_t rg_message_log_count(rg_message_log *log) {
    rg_mutex_lock(&log->lock);
    uint32_t count = log->count;
    rg_mutex_unlock(&log->lock);
    return count;
}

const char *rg_message_log_get(rg_message_log *log, uint32_t index) {
    rg_mutex_lock(&log->lock);
    const char *message = index < KEPT_MESSAGES ? log->messages[index] : NULL;
    rg_mutex_unlock(&log->lock);
    return message;
}
