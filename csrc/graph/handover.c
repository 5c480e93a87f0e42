/* Makes each part's first use wait for the last uses of whatever held its bytes before, in this
 * frame or the previous one. Those occupants waited for theirs, so the chain covers them all. */
#include "graph/compiler.h"
#include "graph/occupancy.h"

/* A map's value is a part's index, doubled, plus this bit. */
enum { IN_PREVIOUS_FRAME = 1, REMEMBERED_ENDINGS = 32 };

typedef struct sweeper {
    rg_compiler *compiler;
    rg_occupancy occupancy;
    /* By resource kind where granularity makes a buffer and an image on one page aliases. */
    rg_byte_map maps[2];
    uint32_t *delegates; /* by part: the one that represents it in the maps */
} sweeper;

/* With one queue, only an ending's stages and access matter. Parts that agree in them take one
 * value, so that neighbours merge and the maps stay small. */
static void choose_delegates(sweeper *state) {
    const rg_compiler *compiler = state->compiler;
    uint32_t known[REMEMBERED_ENDINGS], known_count = 0, queue = rg_first_queue(compiler->queues);
    for (uint32_t part = 0; part < compiler->plan.transient_count; part++) {
        state->delegates[part] = part;
        if (compiler->needs)
            continue;
        const rg_scope *own = &compiler->endings[part];
        uint32_t i = 0;
        while (i < known_count &&
               (compiler->endings[known[i]].on[queue].stage != own->on[queue].stage ||
                compiler->endings[known[i]].on[queue].access != own->on[queue].access))
            i++;
        if (i < known_count)
            state->delegates[part] = known[i];
        else if (known_count < REMEMBERED_ENDINGS)
            known[known_count++] = part;
    }
}

static uint32_t map_of(const sweeper *state, const rg_part *part) {
    const rg_plan_tables *plan = &state->compiler->plan;
    return plan->granularity > 1 && plan->graph.resources[part->resource].kind == RG_BUFFER;
}

static bool occupy(sweeper *state, uint32_t index, uint32_t frame_bit) {
    const rg_part *part = &state->compiler->parts[index];
    int64_t start = rg_address_of(&state->occupancy, part);
    return rg_byte_map_paint(&state->maps[map_of(state, part)], start, start + part->size,
                             state->delegates[index] * 2 + frame_bit);
}

/* True if all of the bytes already hold `value`. */
static inline bool gather(const sweeper *state, const rg_byte_map *map, int64_t start, int64_t end,
                          uint32_t value, rg_scope *occupants) {
    const rg_compiler *compiler = state->compiler;
    bool unchanged = true;
    for (const rg_stretch *stretch = rg_byte_map_find(map, start); stretch && stretch->start < end;
         stretch = stretch->next[0]) {
        unchanged &= stretch->value == value;
        if (stretch->value == RG_NONE)
            continue;
        const rg_scope *ending = &compiler->endings[stretch->value / 2];
        int32_t shift =
            stretch->value & IN_PREVIOUS_FRAME ? (int32_t)compiler->plan.order_count : 0;
        RG_EACH_QUEUE(queue, ending->queues) {
            rg_scope_add(occupants, queue, ending->on[queue].last - shift, ending->on[queue].stage,
                         ending->on[queue].access);
        }
    }
    return unchanged;
}

static void fill_in(rg_compiler *compiler, rg_barrier *row, const rg_scope *occupants) {
    uint32_t queue = row->dst_queue;
    rg_await(compiler, row->position, queue, occupants);
    row->src_access = occupants->on[queue].access;
    /* With every occupant on other queues, the stage only chains to the semaphore wait. */
    row->src_stage = occupants->on[queue].stage ? occupants->on[queue].stage : row->dst_stage;
}

static bool arrive(sweeper *state, uint32_t index) {
    rg_compiler *compiler = state->compiler;
    const rg_part *part = &compiler->parts[index];
    int64_t page = compiler->plan.granularity;
    int64_t start = rg_address_of(&state->occupancy, part), end = start + part->size;
    uint32_t own = map_of(state, part);
    rg_scope occupants = {0};
    bool unchanged =
        gather(state, &state->maps[own], start, end, state->delegates[index] * 2, &occupants);
    if (page > 1)
        gather(state, &state->maps[!own], start & -page, rg_align_up(end, page), RG_NONE,
               &occupants);
    for (uint32_t at = compiler->first_drafts[index]; at < compiler->first_drafts[index + 1]; at++)
        if (compiler->drafts[at].row.kind == RG_BARRIER_HANDOVER)
            fill_in(compiler, &compiler->drafts[at].row, &occupants);
    return unchanged || occupy(state, index, 0);
}

rg_status rg_hand_over(rg_compiler *compiler) {
    rg_arena *memory = compiler->step_memory;
    uint32_t count = compiler->plan.transient_count;
    if (!count)
        return RG_OK;
    sweeper state = {.compiler = compiler, .delegates = RG_NEW(memory, uint32_t, count)};
    if (!state.delegates || !rg_occupancy_begin(&state.occupancy, &compiler->plan, memory) ||
        !rg_byte_map_begin(&state.maps[0], memory) || !rg_byte_map_begin(&state.maps[1], memory))
        return RG_OUT_OF_MEMORY(compiler->error);
    choose_delegates(&state);

    for (uint32_t i = 0; i < count; i++)
        if (!occupy(&state, state.occupancy.arrivals[i], compiler->needs ? IN_PREVIOUS_FRAME : 0))
            return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < count; i++)
        if (!arrive(&state, state.occupancy.arrivals[i]))
            return RG_OUT_OF_MEMORY(compiler->error);
    return RG_OK;
}
