/* Short runs of the skyline search with fresh random priorities. What carries over from run to
 * run: which sections and bricks met dead ends, and the good part of the fullest layout. */
#include "base/checked.h"
#include "pack/search/skyline.h"
#include "pack/sort.h"

enum { NODES_A_BRICK = 5, LEAST_NODES = 32, NODES_A_RESTART = 8, FRESH_SHARE = 4, NOISE = 600 };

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
        int32_t shape = by_length * scaled_log(brick->box->upper - brick->box->lower) +
                        by_height * scaled_log((uint64_t)brick->height);
        brick->priority = shape / 256 + guilt[k] + (int32_t)rg_random_below(context, NOISE);
    }
    for (uint32_t section = 0; section < sky->section_count; section++)
        sky->weight[section] /= 2;
    sky->ticks += 12 * (uint64_t)sky->brick_count;
}

/* Keeps the record's bricks but for those in the pit, which has a depth for each section, and all
 * that rest on them. Returns how many stay. */
static uint32_t keep_outside_pit(rg_skyline *sky, int64_t *pit) {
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

/* The record, less a random pit around its dead end. */
static uint32_t keep_part_of_record(rg_skyline *sky) {
    uint32_t radius = rg_random_below(sky->context, RG_MIN(sky->section_count / 5, 64) + 1);
    int64_t depth = (int64_t)((double)sky->record_floor * rg_random_below(sky->context, 16) / 16);
    int64_t *pit = sky->sums;
    for (uint32_t s = 0; s < sky->section_count; s++)
        pit[s] =
            s + radius >= sky->record_focus && s <= sky->record_focus + radius ? depth : RG_NO_WALL;
    return keep_outside_pit(sky, pit);
}

/* The layout that the boxes came with, less a pit under each brick that ends above the capacity,
 * dug until there is room again. */
static uint32_t keep_part_of_given_layout(rg_skyline *sky) {
    rg_span *order = RG_SCRATCH(sky->context, rg_span, 2 * (size_t)sky->brick_count);
    if (!order)
        return 0;
    for (uint32_t k = 0; k < sky->brick_count; k++)
        order[k] = (rg_span){sky->bricks[k].box->address, k};
    order = rg_sort_spans(order, order + sky->brick_count, sky->brick_count);
    for (uint32_t k = 0; k < sky->brick_count; k++) {
        sky->record[k] = (uint32_t)order[k].end;
        sky->record_addresses[k] = order[k].begin;
    }
    sky->record_count = sky->brick_count;
    uint32_t kept = 0;
    for (int64_t eighths = 6; eighths >= 0; eighths--) {
        int64_t *pit = sky->sums;
        for (uint32_t s = 0; s < sky->section_count; s++)
            pit[s] = RG_NO_WALL;
        for (const rg_brick *brick = sky->bricks; brick < sky->pins; brick++)
            if (brick->box->address + brick->box->size > sky->capacity)
                for (uint32_t s = brick->lower; s < brick->upper; s++)
                    pit[s] = RG_MIN(pit[s], brick->box->address / 8 * eighths);
        kept = keep_outside_pit(sky, pit);
        if (rg_skyline_reset(sky, kept))
            break;
        kept = 0;
    }
    sky->record_count = 0;
    return kept;
}

typedef struct history {
    uint64_t fresh_runs, fresh_nodes; /* of the runs that did not start from the record */
    uint64_t stale_runs;              /* since a run last placed more than `most_placed` */
    uint32_t most_placed;
} history;

/* A slightly emptier layout may replace the record, and more so the longer nothing improves. */
static void set_record_to_beat(rg_skyline *sky, history *past) {
    past->stale_runs = sky->record_count > past->most_placed ? 0 : past->stale_runs + 1;
    past->most_placed = RG_MAX(past->most_placed, sky->record_count);
    uint64_t tolerance = 3 + past->stale_runs / 8;
    sky->record_to_beat = sky->record_count - (uint32_t)RG_MIN(sky->record_count, tolerance);
}

/* Only a run from nothing can prove that there is no layout, so those keep a share of the nodes. */
static rg_outcome run_with_restarts(rg_skyline *sky, const rg_fit_request *request) {
    rg_context *context = sky->context;
    int32_t *guilt = RG_SCRATCH_ZEROED(context, int32_t, sky->brick_count);
    uint64_t budget = request->effort * RG_MAX(sky->brick_count, LEAST_NODES / NODES_A_BRICK);
    history past = {0};
    for (bool warm = request->warm;
         guilt && sky->nodes < budget && rg_meter_running(&context->meter); warm = false) {
        draw_priorities(sky, guilt);
        bool can_prove = sky->capacity == request->capacity;
        bool resumes =
            sky->record_count && (past.fresh_nodes * FRESH_SHARE > sky->nodes || !can_prove);
        uint32_t kept = warm      ? keep_part_of_given_layout(sky)
                        : resumes ? keep_part_of_record(sky)
                                  : 0;
        set_record_to_beat(sky, &past);
        rg_outcome outcome = RG_IMPOSSIBLE;
        uint64_t start = sky->nodes;
        if (rg_skyline_reset(sky, kept)) {
            uint64_t nodes = RG_MAX(NODES_A_BRICK * (uint64_t)sky->unplaced_count, LEAST_NODES);
            outcome = rg_skyline_search(
                sky, RG_MIN(start + nodes * rg_luby(past.fresh_runs + 1), budget));
        }

        if (outcome == RG_FOUND ||
            (outcome == RG_IMPOSSIBLE && !kept && sky->capacity == request->capacity))
            return outcome;
        sky->nodes += NODES_A_RESTART;
        past.fresh_runs += !kept;
        past.fresh_nodes += kept && !warm ? 0 : sky->nodes - start;
    }
    return RG_UNDECIDED;
}

rg_outcome rg_fit_boxes(const rg_fit_request *request, rg_context *context) {
    rg_arena_mark mark = rg_arena_here(context->arena);
    rg_skyline sky;
    rg_outcome outcome =
        rg_skyline_make(&sky, request, context) ? run_with_restarts(&sky, request) : RG_UNDECIDED;
    for (uint32_t k = 0; outcome == RG_FOUND && k < sky.brick_count; k++)
        sky.bricks[k].box->address = sky.bricks[k].address;
    rg_spend(&context->meter, sky.ticks);

    rg_arena_rewind(context->arena, mark);
    return outcome;
}
