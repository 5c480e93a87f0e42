/* The state of the skyline search.
 *
 * Time is cut into sections, one for each largest set of boxes that are alive together. Boxes are
 * laid from the bottom up, so each section has a floor, below which all is settled, and some slack,
 * the bytes that it may still waste. That much follows Moffitt, "MiniMalloc" (ASPLOS 2023).
 *
 * The search looks at a valley: a level run of sections between higher ones. It picks a box that
 * lies wholly within, and either places it there or bans it from that height. When no box is left,
 * the valley is raised. Every dead end comes with the window of sections that caused it, and the
 * search jumps back over all moves outside that window. */
#ifndef RG_PACK_SEARCH_SKYLINE_H
#define RG_PACK_SEARCH_SKYLINE_H

#include "pack/search/boxes.h"

#define RG_NO_WALL INT64_MAX
enum { RG_PRIORITY_ONE = 1024 };

/* Sections [lower, upper). */
typedef struct rg_window {
    uint32_t lower, upper;
} rg_window;

typedef struct rg_brick {
    int64_t height; /* the size, rounded up to a divisor of all alignments */
    int64_t banned; /* a floor on which it must not be placed, or -1 */
    uint32_t lower, upper;
    int32_t priority;
    uint32_t blame; /* dead ends in this run at which it stuck out of the valley */
    int64_t address;
    rg_box *box;
} rg_brick;

typedef enum rg_move_kind { RG_PLACE, RG_FORCE, RG_BAN, RG_RAISE, RG_PASS_PIN } rg_move_kind;

typedef struct rg_move {
    rg_move_kind kind;
    uint32_t brick;    /* or pin */
    rg_window changed; /* the sections that it changes */
    rg_window cause;   /* the sections that justify it */
    int64_t value;     /* the new floor for a raise; once made, what undoing needs */
} rg_move;

/* A search that is stuck earns the right to raise its capacity, and earns faster as its deadline
 * nears. So it ends with a layout, which is the tighter the more time there was. */
typedef struct rg_stretch {
    int64_t left; /* by how much the capacity may still grow */
    double earned;
    uint64_t earned_until, deadline; /* in ticks */
} rg_stretch;

typedef struct rg_skyline {
    rg_context *context;
    int64_t capacity, granularity;
    int64_t ceiling;    /* the capacity in terms of heights */
    int64_t unit;       /* divides all heights, and the ceiling */
    bool plain;         /* no pin, granularity or alignment can get in the way */
    rg_brick *bricks;   /* by first section */
    rg_brick *pins;     /* by address */
    uint64_t *unplaced; /* a bit a brick */
    uint32_t brick_count, pin_count, section_count, unplaced_count;

    /* An entry a section, and one more. */
    uint32_t *first_brick;
    int64_t *floor, *slack;
    int64_t *pinned_above; /* bytes */
    uint32_t *next_pin;    /* the lowest one above the floor, or RG_NONE */
    uint32_t *crossing;    /* unplaced bricks that also cover the section before */
    uint32_t *starting;    /* unplaced bricks that start here */
    uint32_t *last_placed; /* of the bricks that start here, or RG_NONE */
    uint32_t *weight;      /* grows with the dead ends here */

    int64_t *sums; /* scratch, likewise */
    int32_t *counts;
    uint8_t *reached;
    uint32_t *candidates; /* scratch, an entry a brick */

    rg_move *moves;
    uint32_t move_count, move_capacity;
    uint32_t focus;     /* where the last dead end was */
    rg_window conflict; /* what caused it */
    int64_t shortfall;  /* the room that would have avoided it, or 0 if none would */
    rg_stretch stretch;

    /* The fullest partial layout that has met a dead end, in the order of placing. */
    uint32_t *record;
    int64_t *record_addresses;
    uint32_t record_count, record_to_beat, record_focus;
    int64_t record_floor;
    uint32_t *placed; /* the present one */
    uint64_t nodes, ticks;
} rg_skyline;

/* False if out of memory. */
bool rg_skyline_make(rg_skyline *sky, const rg_fit_request *request, rg_context *context);

/* Starts afresh from the first `kept` bricks of `placed`. False if they leave too little room. */
bool rg_skyline_reset(rg_skyline *sky, uint32_t kept);

/* The lowest pin in the section, of those from `first` on. */
uint32_t rg_skyline_pin_from(rg_skyline *sky, uint32_t section, uint32_t first);

rg_outcome rg_skyline_search(rg_skyline *sky, uint64_t node_limit);

/* These two return false at a dead end, with `conflict` and `focus` set. */
bool rg_choose_move(rg_skyline *sky, rg_move *move);
bool rg_check_basins_beside(rg_skyline *sky, rg_window raised);

static inline bool rg_is_unplaced(const rg_skyline *sky, uint32_t brick) {
    return (sky->unplaced[brick / 64] >> brick % 64 & 1) != 0;
}

#endif
