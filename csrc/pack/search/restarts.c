/* Short runs of the skyline search with fresh random priorities. What carries over from run to
 * run: which sections and bricks met dead ends, and the good part of the fullest layout. */
#include "base/checked.h"
#include "pack/search/skyline.h"

enum { NODES_A_BRICK = 3, LEAST_NODES = 32 };

/* About log2(value) * RG_PRIORITY_ONE, in integers so that every machine agrees. */
static int32_t scaled_log(uint64_t value) {
    int zeros = __builtin_clzll(value);
    return (63 - zeros) * RG_PRIORITY_ONE + (int32_t)(value << zeros >> 53) - RG_PRIORITY_ONE;
}

/* Long and tall bricks go first, by a random mix of the two, and so do those that were left over
 * at dead ends. `guilt` is a fading memory of that. */
static void draw_priorities(rg_skyline *sky, int32_t *guilt) {
    rg_context *context = sky->context;
    int32_t by_length = (int32_t)rg_random_below(context, 180);
    int32_t by_height = (int32_t)rg_random_below(context, 180);
    uint32_t most_blame = 1;
    for (uint32_t k = 0; k < sky->brick_count; k++)
        most_blame = RG_MAX(most_blame, sky->bricks[k].blame);
    uint64_t share = ((uint64_t)RG_PRIORITY_ONE << 32) / most_blame;
    for (uint32_t k = 0; k < sky->brick_count; k++) {
        rg_brick *brick = &sky->bricks[k];
        guilt[k] = guilt[k] * 4 / 5 + (int32_t)(brick->blame * share >> 32);
        brick->blame = 0;
        int32_t shape = by_length * scaled_log(brick->upper - brick->lower) +
                        by_height * scaled_log((uint64_t)brick->height);
        brick->priority =
            shape / 256 + guilt[k] + (int32_t)rg_random_below(context, RG_PRIORITY_ONE);
    }
    for (uint32_t section = 0; section < sky->section_count; section++)
        sky->weight[section] /= 2;
    sky->ticks += 12 * (uint64_t)sky->brick_count;
}

/* Takes the record layout, less a random pit around its dead end and all that rests on the pit.
 * Returns how many bricks stay. */
static uint32_t keep_part_of_record(rg_skyline *sky) {
    uint32_t radius = rg_random_below(sky->context, RG_MIN(sky->section_count / 5, 64) + 1);
    int64_t depth = (int64_t)((double)sky->record_floor * rg_random_below(sky->context, 256) / 256);
    int64_t *pit = sky->sums;
    for (uint32_t s = 0; s < sky->section_count; s++)
        pit[s] =
            s + radius >= sky->record_focus && s <= sky->record_focus + radius ? depth : RG_NO_WALL;
    uint32_t kept = 0;
    for (uint32_t k = 0; k < sky->record_count; k++) {
        rg_brick *brick = &sky->bricks[sky->record[k]];
        int64_t address = brick->address = sky->record_addresses[k];
        bool falls = false;
        for (uint32_t s = brick->lower; s < brick->upper; s++)
            falls |= pit[s] <= address;
        for (uint32_t s = brick->lower; falls && s < brick->upper; s++)
            pit[s] = RG_MIN(pit[s], address);
        if (!falls)
            sky->placed[kept++] = sky->record[k];
        sky->ticks += 10 + 2 * (uint64_t)(brick->upper - brick->lower);
    }
    return kept;
}

static rg_outcome run_with_restarts(rg_skyline *sky, uint64_t effort) {
    rg_context *context = sky->context;
    int32_t *guilt = RG_SCRATCH_ZEROED(context, int32_t, sky->brick_count);
    uint64_t budget = effort * RG_MAX(sky->brick_count, LEAST_NODES / NODES_A_BRICK);
    uint64_t whole_runs = 0;
    while (guilt && sky->nodes < budget && rg_meter_running(&context->meter)) {
        draw_priorities(sky, guilt);
        uint32_t kept =
            sky->record_count && rg_random_below(context, 4) ? keep_part_of_record(sky) : 0;
        sky->record_to_beat = kept ? sky->record_count - RG_MIN(sky->record_count, 10) : 0;
        rg_outcome outcome = RG_IMPOSSIBLE;
        if (rg_skyline_reset(sky, kept)) {
            uint64_t nodes = RG_MAX(NODES_A_BRICK * (uint64_t)sky->unplaced_count, LEAST_NODES);
            nodes *= rg_luby(whole_runs + 1);
            outcome = rg_skyline_search(sky, RG_MIN(sky->nodes + nodes, budget));
        }
        whole_runs += !kept;
        sky->nodes += 8;
        if (outcome == RG_FOUND || (outcome == RG_IMPOSSIBLE && !kept))
            return outcome;
    }
    return RG_UNDECIDED;
}

rg_outcome rg_fit_boxes(const rg_fit_request *request, rg_context *context) {
    rg_arena_mark mark = rg_arena_here(context->arena);
    rg_skyline sky;
    rg_outcome outcome = rg_skyline_make(&sky, request, context)
                             ? run_with_restarts(&sky, request->effort)
                             : RG_UNDECIDED;
    for (uint32_t k = 0; outcome == RG_FOUND && k < sky.brick_count; k++)
        sky.bricks[k].box->address = sky.bricks[k].address;
    rg_spend(&context->meter, sky.ticks);
    rg_arena_rewind(context->arena, mark);
    return outcome;
}
