/* Turns what each pass needs of other queues into the semaphore waits that no others imply.
 * Vector clocks (Fidge 1988, Mattern 1989) hold what each pass knows to have finished.
 *
 * Each sweep starts from the clocks of the one before, and so sees one frame further back.
 * Whatever is older than it sees counts as finished. */
#include "graph/compiler.h"

typedef struct sweeper {
    const rg_compiler *compiler;
    int32_t length;
    rg_clock known[RG_QUEUE_COUNT]; /* by queue, as of its latest pass */
    rg_clock echo;                  /* each queue's own work that has come back to it by waits */
    rg_clock first;                 /* each queue's first pass */
    rg_clock *clocks;               /* by position */
    const rg_clock *earlier_clocks; /* of the previous frame; unread by the first sweep */
    rg_wait *waits;                 /* with `echoes`, null when only the clocks are wanted */
    int32_t *echoes;
    uint32_t wait_count;
} sweeper;

static rg_clock shifted(rg_clock clock, int32_t by) {
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        clock.at[queue] += by;
    return clock;
}

static rg_clock clock_of(const sweeper *state, int32_t source) {
    return source >= 0 ? state->clocks[source]
                       : shifted(state->earlier_clocks[source + state->length], -state->length);
}

/* A wait reaches back one frame. For anything older, the queue's first pass there stands in. */
static int32_t source_for(const sweeper *state, uint32_t queue, int32_t need) {
    return need >= -state->length ? need : state->first.at[queue] - state->length;
}

/* The queues to wait for: those with an unmet need that no other of these waits meets. */
static uint32_t choose_queues(const sweeper *state, rg_clock needs, rg_clock known) {
    uint32_t chosen = 0;
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        chosen |= (uint32_t)(needs.at[queue] > known.at[queue]) << queue;
    RG_EACH_QUEUE(queue, chosen) {
        RG_EACH_QUEUE(other, chosen & ~(1u << queue)) {
            if (clock_of(state, source_for(state, other, needs.at[other])).at[queue] >=
                needs.at[queue])
                chosen &= ~(1u << queue);
        }
    }
    return chosen;
}

static void sweep(sweeper *state) {
    const rg_compiler *compiler = state->compiler;
    for (uint32_t position = 0; position < compiler->plan.order_count; position++) {
        uint32_t own = rg_queue_at(compiler, position);
        rg_clock *known = &state->known[own], needs = compiler->needs[position];
        RG_EACH_QUEUE(other, choose_queues(state, needs, *known)) {
            int32_t source = source_for(state, other, needs.at[other]);
            rg_clock learned = clock_of(state, source);
            for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
                known->at[queue] = RG_MAX(known->at[queue], learned.at[queue]);
            state->echo.at[own] = RG_MAX(state->echo.at[own], learned.at[own]);
            if (state->waits)
                state->waits[state->wait_count++] = (rg_wait){
                    position, (uint32_t)(source < 0 ? source + state->length : source), source < 0};
        }
        known->at[own] = (int32_t)position;
        state->clocks[position] = *known;
        if (state->echoes)
            state->echoes[position] = state->echo.at[own];
    }
}

static sweeper begin(const rg_compiler *compiler, rg_clock *clocks) {
    rg_clock finished = {{-1, -1, -1}};
    return (sweeper){.compiler = compiler,
                     .length = (int32_t)compiler->plan.order_count,
                     .known = {finished, finished, finished},
                     .echo = finished,
                     .clocks = clocks,
                     .earlier_clocks = clocks};
}

rg_status rg_find_knowledge(rg_compiler *compiler) {
    if (!compiler->needs)
        return RG_OK;
    compiler->knowledge = RG_NEW(compiler->phase_memory, rg_clock, compiler->plan.order_count);
    if (!compiler->knowledge)
        return RG_OUT_OF_MEMORY(compiler->error);
    sweeper state = begin(compiler, compiler->knowledge);
    sweep(&state);
    return RG_OK;
}

/* Each queue starts out knowing what it knew at the end of the previous frame. */
static void sweep_next_frame(sweeper *state, rg_clock *clocks) {
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        state->known[queue] = shifted(state->known[queue], -state->length);
    state->echo = shifted(state->echo, -state->length);
    state->earlier_clocks = state->clocks;
    state->clocks = clocks;
    state->wait_count = 0;
    sweep(state);
}

rg_status rg_choose_waits(rg_compiler *compiler) {
    if (!compiler->needs)
        return RG_OK;
    uint32_t length = compiler->plan.order_count;
    rg_clock *even = RG_NEW(compiler->step_memory, rg_clock, length);
    rg_clock *odd = RG_NEW(compiler->step_memory, rg_clock, length);
    sweeper state = begin(compiler, even);
    state.waits = RG_NEW(compiler->step_memory, rg_wait, (size_t)length * (RG_QUEUE_COUNT - 1));
    state.echoes = compiler->echoes = RG_NEW(compiler->phase_memory, int32_t, length);
    if (!even || !odd || !state.waits || !state.echoes)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t position = length; position--;)
        state.first.at[rg_queue_at(compiler, position)] = (int32_t)position;
    sweep(&state);
    sweep_next_frame(&state, odd);
    if (compiler->looks_two_frames_back)
        sweep_next_frame(&state, even);
    compiler->plan.wait_count = state.wait_count;
    compiler->plan.waits =
        rg_arena_copy(compiler->table_memory, state.waits, state.wait_count, sizeof(rg_wait));
    return compiler->plan.waits ? RG_OK : RG_OUT_OF_MEMORY(compiler->error);
}
