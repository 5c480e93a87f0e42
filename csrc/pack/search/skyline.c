/* Making moves, undoing them, and jumping back from dead ends. */
#include "pack/search/skyline.h"

#include "base/checked.h"

static void lay_brick(rg_skyline *sky, rg_move *move) {
    rg_brick *brick = &sky->bricks[move->brick];
    uint32_t lower = brick->lower, upper = brick->upper;
    int64_t *floor = sky->floor, top = floor[lower] + brick->height;
    brick->address = floor[lower];
    for (uint32_t section = lower; section < upper; section++)
        floor[section] = top;
    for (uint32_t section = lower + 1; section < upper; section++)
        sky->crossing[section]--;
    sky->starting[lower]--;
    move->value = sky->last_placed[lower];
    sky->last_placed[lower] = move->kind == RG_FORCE ? RG_NONE : move->brick;
    sky->unplaced[move->brick / 64] ^= UINT64_C(1) << move->brick % 64;
    sky->placed[sky->brick_count - sky->unplaced_count--] = move->brick;
}

static void lift_brick(rg_skyline *sky, const rg_move *move) {
    const rg_brick *brick = &sky->bricks[move->brick];
    uint32_t lower = brick->lower, upper = brick->upper;
    int64_t *floor = sky->floor, address = brick->address;
    for (uint32_t section = lower; section < upper; section++)
        floor[section] = address;
    for (uint32_t section = lower + 1; section < upper; section++)
        sky->crossing[section]++;
    sky->starting[lower]++;
    sky->last_placed[lower] = (uint32_t)move->value;
    sky->unplaced[move->brick / 64] ^= UINT64_C(1) << move->brick % 64;
    sky->unplaced_count++;
}

/* Its own inverse. */
static void swap_floor(rg_skyline *sky, rg_move *move) {
    int64_t floor = move->value;
    move->value = sky->floor[move->changed.lower];
    for (uint32_t section = move->changed.lower; section < move->changed.upper; section++) {
        sky->slack[section] -= floor - move->value;
        sky->floor[section] = floor;
    }
}

static void pass_pin(rg_skyline *sky, const rg_move *move, bool upwards) {
    const rg_brick *pin = &sky->pins[move->brick];
    int64_t rise = upwards ? pin->height : -pin->height;
    for (uint32_t section = move->changed.lower; section < move->changed.upper; section++) {
        sky->floor[section] += rise;
        sky->pinned_above[section] -= rise;
        sky->next_pin[section] =
            upwards ? rg_skyline_pin_from(sky, section, move->brick + 1) : move->brick;
    }
}

static void undo(rg_skyline *sky, rg_move *move) {
    if (move->kind == RG_BAN)
        sky->bricks[move->brick].banned = move->value;
    else if (move->kind == RG_RAISE)
        swap_floor(sky, move);
    else if (move->kind == RG_PASS_PIN)
        pass_pin(sky, move, false);
    else
        lift_brick(sky, move);
}

static bool advance(rg_skyline *sky) {
    rg_move *move = &sky->moves[sky->move_count];
    if (!rg_choose_move(sky, move))
        return false;
    sky->move_count++;
    if (move->kind == RG_RAISE)
        swap_floor(sky, move);
    else if (move->kind == RG_PASS_PIN)
        pass_pin(sky, move, true);
    else
        lay_brick(sky, move);
    sky->ticks += 2 * (uint64_t)(move->changed.upper - move->changed.lower);
    return rg_check_basins_beside(sky, move->changed);
}

static void learn_from_dead_end(rg_skyline *sky) {
    uint32_t focus = sky->focus, placed = sky->brick_count - sky->unplaced_count;
    sky->weight[focus]++;
    uint32_t end = sky->first_brick[focus + 1];
    for (uint32_t word = 0; word * 64 < end; word++)
        for (uint64_t bits = sky->unplaced[word]; bits; bits &= bits - 1) {
            uint32_t k = word * 64 + (uint32_t)__builtin_ctzll(bits);
            if (k >= end)
                break;
            rg_brick *brick = &sky->bricks[k];
            brick->blame += (brick->upper > focus) & ((brick->lower <= sky->conflict.lower) |
                                                      (brick->upper >= sky->conflict.upper));
            sky->ticks += 2;
        }
    if (placed <= sky->record_to_beat)
        return;
    for (uint32_t k = 0; k < placed; k++) {
        sky->record[k] = sky->placed[k];
        sky->record_addresses[k] = sky->bricks[sky->placed[k]].address;
    }
    sky->record_count = sky->record_to_beat = placed;
    sky->record_focus = focus;
    sky->record_floor = sky->floor[focus];
    sky->ticks += 2 * (uint64_t)placed;
}

/* Undoes moves up to the last placement that had a part in the conflict, and bans that one.
 * False if there is none. */
static bool jump_back(rg_skyline *sky) {
    rg_window conflict = sky->conflict;
    for (; sky->move_count; sky->move_count--) {
        rg_move *move = &sky->moves[sky->move_count - 1];
        undo(sky, move);
        rg_window changed = move->changed;
        /* A ban is only seen from a valley that holds the whole brick. */
        bool matters = move->kind == RG_BAN
                           ? conflict.lower <= changed.lower && changed.upper <= conflict.upper
                           : conflict.lower < changed.upper && changed.lower < conflict.upper;
        if (!matters)
            continue;
        conflict.lower = RG_MIN(conflict.lower, move->cause.lower);
        conflict.upper = RG_MAX(conflict.upper, move->cause.upper);
        if (move->kind == RG_PLACE) {
            rg_brick *brick = &sky->bricks[move->brick];
            *move = (rg_move){RG_BAN, move->brick, changed, conflict, brick->banned};
            brick->banned = brick->address;
            return true;
        }
    }
    return false;
}

static bool stretch_past_dead_end(rg_skyline *sky) {
    enum { PATIENCE = 4, TICKS_TO_LAY = 1500 };
    rg_stretch *stretch = &sky->stretch;
    if (!sky->shortfall || sky->shortfall > stretch->left)
        return false;
    uint64_t now = sky->context->meter.ticks;
    uint64_t end = now + TICKS_TO_LAY * (uint64_t)sky->unplaced_count;
    uint64_t spare = stretch->deadline > end ? stretch->deadline - end : 1;
    stretch->earned +=
        (double)stretch->left * (double)(now - stretch->earned_until) / (double)(PATIENCE * spare);
    stretch->earned_until = now;
    if ((double)sky->shortfall > stretch->earned)
        return false;
    int64_t rise = rg_align_up(sky->shortfall, sky->unit);
    stretch->left -= rise;
    stretch->earned -= (double)rise;
    sky->capacity += rise;
    sky->ceiling += rise;
    for (uint32_t section = 0; section < sky->section_count; section++)
        sky->slack[section] += rise;
    for (uint32_t k = 0; k < sky->brick_count; k++)
        sky->bricks[k].banned = -1;
    sky->ticks += sky->section_count + sky->brick_count;
    return true;
}

rg_outcome rg_skyline_search(rg_skyline *sky, uint64_t node_limit) {
    while (sky->unplaced_count) {
        bool running = rg_spend(&sky->context->meter, sky->ticks);
        sky->ticks = 120;
        if (!running || sky->nodes++ >= node_limit || sky->move_count == sky->move_capacity)
            return RG_UNDECIDED;
        if (advance(sky))
            continue;
        if (stretch_past_dead_end(sky))
            continue;
        learn_from_dead_end(sky);
        if (!jump_back(sky))
            return RG_IMPOSSIBLE;
    }
    return RG_FOUND;
}
