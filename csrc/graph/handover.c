/* Makes each part's first use wait for the last uses of whatever held its bytes before, in this
 * frame or the previous one. Those occupants waited for theirs, so the chain covers them all. */
#include "graph/compiler.h"
#include "graph/occupancy.h"

/* A map's value is a part's index, doubled, plus this bit. */
enum { IN_PREVIOUS_FRAME = 1, REMEMBERED_ENDINGS = 32 };
#define MIXED (RG_NONE - 1)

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

static inline bool occupy(sweeper *state, uint32_t index, uint32_t frame_bit) {
    const rg_part *part = &state->compiler->parts[index];
    int64_t start = rg_address_of(&state->occupancy, part);
    int64_t end = start + part->size, page = state->compiler->plan.granularity;
    uint32_t own = map_of(state, part);
    /* Whoever comes next to a page that the part fills meets the part, and need look no further. */
    if (page > 1 && rg_align_up(start, page) < (end & -page) &&
        !rg_byte_map_paint(&state->maps[!own], rg_align_up(start, page), end & -page, RG_NONE))
        return false;
    return rg_byte_map_paint(&state->maps[own], start, end,
                             state->delegates[index] * 2 + frame_bit);
}

/* Returns the value that all of the bytes hold, or else MIXED. */
static inline uint32_t gather(const sweeper *state, const rg_byte_map *map, int64_t start,
                              int64_t end, rg_scope *occupants) {
    const rg_compiler *compiler = state->compiler;
    const rg_stretch *stretch = rg_byte_map_find(map, start);
    uint32_t value = stretch->value;
    for (; stretch && stretch->start < end; stretch = stretch->next[0]) {
        value = stretch->value == value ? value : MIXED;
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
    return value;
}

static void fill_in(rg_draft_barrier *draft, const rg_scope *occupants) {
    rg_barrier *row = &draft->row;
    uint32_t queue = row->dst_queue, stage = occupants->on[queue].stage;
    draft->since = stage ? occupants->on[queue].last : RG_NEVER;
    row->src_access = occupants->on[queue].access;
    /* With every occupant on other queues, the stage only chains to the semaphore wait. */
    row->src_stage = stage ? stage : row->dst_stage;
}

static rg_status arrive(sweeper *state, uint32_t index) {
    rg_compiler *compiler = state->compiler;
    const rg_part *part = &compiler->parts[index];
    int64_t page = compiler->plan.granularity;
    int64_t start = rg_address_of(&state->occupancy, part), end = start + part->size;
    uint32_t own = map_of(state, part);
    rg_scope occupants = {0};
    uint32_t held_by = gather(state, &state->maps[own], start, end, &occupants);
    if (page > 1 && gather(state, &state->maps[!own], start & -page, rg_align_up(end, page),
                           &occupants) != RG_NONE)
        held_by = MIXED;
    bool alone = held_by == index * 2 + IN_PREVIOUS_FRAME;
    if (compiler->needs && alone && !(part->flags & RG_PART_HOST_WRITTEN))
        RG_TRY(rg_await_own_cells(compiler, index));
    for (uint32_t at = compiler->first_drafts[index]; at < compiler->first_drafts[index + 1];
         at++) {
        rg_draft_barrier *draft = &compiler->drafts[at];
        if (draft->row.kind != RG_BARRIER_HANDOVER)
            continue;
        fill_in(draft, &occupants);
        if (compiler->needs && !alone)
            rg_await(compiler, draft->row.position, draft->row.dst_queue, &occupants);
    }
    return held_by == state->delegates[index] * 2 || occupy(state, index, 0)
               ? RG_OK
               : RG_OUT_OF_MEMORY(compiler->error);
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
        RG_TRY(arrive(&state, state.occupancy.arrivals[i]));
    return RG_OK;
}
