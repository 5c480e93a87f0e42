/* The state of a replay, shared by its three files: replay.c runs the frames, occupancy.c follows
 * who holds which bytes, and hazards.c judges each access. */
#ifndef RG_VERIFY_REPLAY_H
#define RG_VERIFY_REPLAY_H

#include "verify/checker.h"
#include "verify/clocks.h"
#include "verify/grid.h"

typedef enum rgv_phase { RGV_BEFORE, RGV_PASS, RGV_AFTER, RGV_PHASE_COUNT } rgv_phase;

typedef enum rgv_loss {
    RGV_INTACT,
    RGV_NEVER_WRITTEN,
    RGV_DISCARDED,
    RGV_NOT_STORED,
    RGV_NOT_TRANSFERRED
} rgv_loss;

/* The state of some subresources of one Vulkan object. */
typedef struct rgv_cell {
    rgv_write write;
    uint32_t reads; /* a bit for each entry of `read_times` made since the write */
    uint32_t read_times[RG_QUEUE_COUNT * RGV_STAGE_COUNT];
    uint32_t layout;
    uint32_t release; /* one more than the row of a release that awaits its acquire, or 0 */
    uint32_t lost_at; /* the time of the loss */
    uint8_t loss;     /* rgv_loss */
    uint8_t owner;    /* one more than the queue that owns it, or 0 */
    bool touched;     /* in this frame */
} rgv_cell;

/* A last access by an earlier occupant of some bytes, which the next must follow. */
typedef struct rgv_debt {
    const rgv_write *write; /* null for a read */
    uint32_t part, time;
    uint8_t queue, stage;
    bool same_bytes; /* or else only the same page */
} rgv_debt;

typedef struct rgv_debts {
    rgv_debt *items;
    uint32_t count;
} rgv_debts;

typedef struct rgv_occupancy rgv_occupancy;

typedef struct rgv_replay_state {
    const rgv_checker *checker;
    rgv_grid grid; /* owned by parts; history twins are cut alike */
    rgv_cell *cells;
    rgv_occupancy *occupancy;
    rgv_queue queues[RG_QUEUE_COUNT];
    uint32_t frame, position, phase;
} rgv_replay_state;

/* The access being judged: a use, or a barrier's transition. */
typedef struct rgv_actor {
    const rgv_dependency *dependency; /* null for a use */
    const char *verb;
    uint32_t ports; /* of a use */
    uint32_t part;
    uint32_t object; /* the part whose cells it has in this frame */
    size_t cell;
} rgv_actor;

static inline uint32_t rgv_time(const rgv_replay_state *state, uint32_t position, uint32_t phase) {
    return (state->frame * state->checker->plan->order_count + position) * RGV_PHASE_COUNT + phase +
           1;
}

static inline uint32_t rgv_now(const rgv_replay_state *state) {
    return rgv_time(state, state->position, state->phase);
}

static inline bool rgv_host_reads(const rgv_checker *checker, uint32_t part) {
    return checker->lives[part].host_read || (checker->plan->parts[part].flags & RG_PART_HOST_READ);
}

rg_status rgv_occupancy_create(rgv_replay_state *state);

/* Gives a transient part its bytes, unless it has had them in this frame already. `debts` are what
 * the first access to each of its cells must follow. */
rg_status rgv_occupy(rgv_replay_state *state, uint32_t part, rgv_debts *debts);

/* Has a transient part taken its bytes in this frame, or still kept them from the last? */
bool rgv_is_resident(const rgv_replay_state *state, uint32_t part);

/* Is the access ordered after those before it on its cell, and after earlier occupants' last? */
rg_status rgv_check_hazards(const rgv_replay_state *state, const rgv_actor *actor);
rg_status rgv_check_debts(const rgv_replay_state *state, const rgv_actor *actor, rgv_debts debts);

/* Starts a message such as "pass 'p' reads 'r' (mip 1)". */
rg_status rgv_accuse(const rgv_replay_state *state, const rgv_actor *actor);
/* Adds "pass 'p'" or "the barrier before pass 'p'", and the frame if it is an earlier one. */
void rgv_append_time(const rgv_replay_state *state, uint32_t time);

#endif
