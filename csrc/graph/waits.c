/* Turns what each pass needs of other queues into the semaphore waits that no others imply.
 * Vector clocks (Fidge 1988, Mattern 1989) hold what each pass knows to have finished. */
#include "graph/compiler.h"

typedef struct sweeper {
    const rg_compiler *compiler;
    rg_clock known[RG_QUEUE_COUNT]; /* by queue, as of its latest pass */
    rg_clock *clocks;               /* by position */
    rg_wait *waits;                 /* null when only the clocks are wanted */
    uint32_t wait_count;
} sweeper;

static void learn(rg_clock *known, rg_clock other, int32_t shift) {
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        known->at[queue] = RG_MAX(known->at[queue], other.at[queue] + shift);
}

/* The latest source that is needed and not yet known; it may imply the earlier ones. */
static int32_t latest_unmet(rg_clock needs, rg_clock known) {
    int32_t latest = RG_NEVER;
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        if (needs.at[queue] > known.at[queue])
            latest = RG_MAX(latest, needs.at[queue]);
    return latest;
}

static void sweep(sweeper *state) {
    const rg_compiler *compiler = state->compiler;
    int32_t length = (int32_t)compiler->plan.order_count;
    for (int32_t position = 0; position < length; position++) {
        uint32_t queue = rg_queue_at(compiler, (uint32_t)position);
        rg_clock *known = &state->known[queue];
        int32_t source;
        while ((source = latest_unmet(compiler->needs[position], *known)) != RG_NEVER) {
            bool previous = source < 0;
            if (previous)
                learn(known, compiler->knowledge[source + length], -length);
            else
                learn(known, state->clocks[source], 0);
            if (state->waits)
                state->waits[state->wait_count++] = (rg_wait){
                    (uint32_t)position, (uint32_t)(previous ? source + length : source), previous};
        }
        known->at[queue] = position;
        state->clocks[position] = *known;
    }
}

/* All of the previous frame counts as finished, which leaves only waits within the frame. */
static sweeper within_frame(const rg_compiler *compiler, rg_clock *clocks) {
    sweeper state = {.compiler = compiler, .clocks = clocks};
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        state.known[queue] = (rg_clock){{-1, -1, -1}};
    return state;
}

rg_status rg_find_knowledge(rg_compiler *compiler) {
    if (!compiler->needs)
        return RG_OK;
    compiler->knowledge = RG_NEW(compiler->phase_memory, rg_clock, compiler->plan.order_count);
    if (!compiler->knowledge)
        return RG_OUT_OF_MEMORY(compiler->error);
    sweeper state = within_frame(compiler, compiler->knowledge);
    sweep(&state);
    return RG_OK;
}

rg_status rg_choose_waits(rg_compiler *compiler) {
    if (!compiler->needs)
        return RG_OK;
    uint32_t length = compiler->plan.order_count;
    sweeper state = {
        .compiler = compiler,
        .clocks = RG_NEW(compiler->step_memory, rg_clock, length),
        .waits = RG_NEW(compiler->step_memory, rg_wait, (size_t)length * (RG_QUEUE_COUNT - 1))};
    if (!state.clocks || !state.waits)
        return RG_OUT_OF_MEMORY(compiler->error);
    /* Each queue starts out knowing what it knew at the end of the previous frame. */
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        state.known[queue] = (rg_clock){{RG_NEVER, RG_NEVER, RG_NEVER}};
    for (uint32_t position = 0; position < length; position++)
        learn(&state.known[rg_queue_at(compiler, position)], compiler->knowledge[position],
              -(int32_t)length);
    sweep(&state);
    compiler->plan.wait_count = state.wait_count;
    compiler->plan.waits =
        rg_arena_copy(compiler->table_memory, state.waits, state.wait_count, sizeof(rg_wait));
    return compiler->plan.waits ? RG_OK : RG_OUT_OF_MEMORY(compiler->error);
}
