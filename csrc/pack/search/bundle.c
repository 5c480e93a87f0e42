/* Boxes with one lifetime stack into a taller box, and boxes of one size that follow each other
 * join into a longer one. Either kind of bundle wastes nothing and may allow more of the other, so
 * a problem with repeated structure shrinks to a fraction. Gluing can rule out every layout that
 * fits, so it is done in a random order, and later tries leave some boxes out. */
#include "base/checked.h"
#include "pack/search/boxes.h"

#include <string.h>

enum { MOST_ROUNDS = 16, EFFORT_A_TRY = 24, TICKS_A_BOX = 20 };

typedef struct joint {
    uint32_t part, bundle;
    int64_t offset;
} joint;

typedef struct bundler {
    rg_context *context;
    rg_box *boxes;  /* a bundle takes the place of its first part */
    uint32_t *open; /* the boxes that may still be glued */
    joint *joints;
    uint32_t *table; /* open addressing */
    uint32_t open_count, joint_count, table_mask;
} bundler;

typedef enum glue { STACK, JOIN } glue;

/* The slot of a box that ends at `upper` and can be glued to `like`, or else an empty slot. */
static uint32_t *find_slot(const bundler *state, glue kind, const rg_box *like, uint32_t upper) {
    uint64_t key = kind == STACK ? like->lower : (uint64_t)like->size;
    key = (key * 0x9E3779B97F4A7C15u + upper + (uint64_t)like->alignment) * 0xD1B54A32D192ED03u;
    for (uint32_t at = (uint32_t)(key >> 36);; at++) {
        uint32_t *slot = &state->table[at & state->table_mask];
        if (*slot == RG_NONE)
            return slot;
        const rg_box *box = &state->boxes[*slot];
        if (box->upper == upper && box->alignment == like->alignment &&
            box->linear == like->linear &&
            (kind == STACK ? box->lower == like->lower : box->size == like->size))
            return slot;
    }
}

static void absorb(bundler *state, uint32_t bundle, uint32_t part, int64_t offset) {
    state->joints[state->joint_count++] = (joint){part, bundle, offset};
    state->boxes[bundle].size = offset + state->boxes[part].size;
    state->boxes[bundle].upper = state->boxes[part].upper;
    state->boxes[part].upper = 0; /* no search matches it, and it is left out of the result */
}

static void stack_boxes(bundler *state) {
    for (uint32_t k = 0; k < state->open_count; k++) {
        const rg_box *box = &state->boxes[state->open[k]];
        uint32_t *slot = find_slot(state, STACK, box, box->upper);
        if (*slot == RG_NONE)
            *slot = state->open[k];
        else
            absorb(state, *slot, state->open[k],
                   rg_align_up(state->boxes[*slot].size, box->alignment));
    }
}

static void join_boxes(bundler *state) {
    for (uint32_t k = 0; k < state->open_count; k++) {
        const rg_box *box = &state->boxes[state->open[k]];
        *find_slot(state, JOIN, box, box->upper) = state->open[k];
    }
    for (uint32_t k = 0; k < state->open_count; k++) {
        const rg_box *box = &state->boxes[state->open[k]];
        uint32_t earlier = box->lower ? *find_slot(state, JOIN, box, box->lower) : RG_NONE;
        if (earlier == RG_NONE)
            continue;
        absorb(state, earlier, state->open[k], 0);
        *find_slot(state, JOIN, &state->boxes[earlier], state->boxes[earlier].upper) = earlier;
    }
}

static bool glue_once(bundler *state, glue kind) {
    uint32_t before = state->open_count;
    /* A pass makes at most three entries for every two boxes. */
    state->table_mask = (4u << (31 - __builtin_clz(before | 1))) - 1;
    memset(state->table, 0xFF, (state->table_mask + 1) * sizeof *state->table);
    if (kind == STACK)
        stack_boxes(state);
    else
        join_boxes(state);
    state->open_count = 0;
    for (uint32_t k = 0; k < before; k++)
        if (state->boxes[state->open[k]].upper)
            state->open[state->open_count++] = state->open[k];
    return rg_spend(&state->context->meter, TICKS_A_BOX * (uint64_t)before) &&
           state->open_count < before;
}

static void make_bundles(bundler *state, const rg_fit_request *request, uint32_t percent_left_out) {
    memcpy(state->boxes, request->boxes, request->count * sizeof *state->boxes);
    state->open_count = state->joint_count = 0;
    for (uint32_t i = 0; i < request->count; i++) {
        if (request->boxes[i].pinned || rg_random_below(state->context, 100) < percent_left_out)
            continue;
        uint32_t at = rg_random_below(state->context, ++state->open_count);
        state->open[state->open_count - 1] = i;
        state->open[state->open_count - 1] = state->open[at];
        state->open[at] = i;
    }
    glue kind = rg_random_below(state->context, 2) ? STACK : JOIN;
    for (int round = 0; round < MOST_ROUNDS && (glue_once(state, kind) || !round); round++)
        kind = kind == STACK ? JOIN : STACK;
}

static void unbundle(const bundler *state, const rg_fit_request *request, const rg_box *bundles) {
    for (uint32_t i = 0; i < request->count; i++)
        if (state->boxes[i].upper)
            request->boxes[i].address = bundles++->address;
    for (uint32_t k = state->joint_count; k--;) {
        const joint *made = &state->joints[k];
        request->boxes[made->part].address = request->boxes[made->bundle].address + made->offset;
    }
}

static rg_outcome try_bundles(const rg_fit_request *request, rg_context *context) {
    uint32_t count = request->count;
    bundler state = {.context = context};
    state.boxes = RG_SCRATCH(context, rg_box, count);
    state.open = RG_SCRATCH(context, uint32_t, count);
    state.joints = RG_SCRATCH(context, joint, count);
    state.table = RG_SCRATCH(context, uint32_t, 4 * ((size_t)count + 1));
    rg_fit_request smaller = *request;
    smaller.boxes = RG_SCRATCH(context, rg_box, count);
    if (!state.boxes || !state.open || !state.joints || !state.table || !smaller.boxes)
        return RG_UNDECIDED;
    for (uint64_t attempt = 1, spent = 0; spent < request->effort; attempt++) {
        make_bundles(&state, request, attempt % 2 ? 0 : rg_random_below(context, 16));
        if (state.joint_count <= count / 16 || !rg_meter_running(&context->meter))
            break;
        smaller.count = 0;
        for (uint32_t i = 0; i < count; i++)
            if (state.boxes[i].upper)
                smaller.boxes[smaller.count++] = state.boxes[i];
        /* The less a problem shrinks, the less is gained over searching it as it is. */
        uint64_t price = RG_MAX((uint64_t)count * count / state.joint_count / state.joint_count, 1);
        smaller.effort = RG_MIN(EFFORT_A_TRY * rg_luby(attempt), (request->effort - spent) / price);
        if (smaller.effort < 2)
            break;
        spent += smaller.effort * price;
        if (rg_fit_boxes(&smaller, context) == RG_FOUND) {
            unbundle(&state, request, smaller.boxes);
            return RG_FOUND;
        }
    }
    return RG_UNDECIDED;
}

rg_outcome rg_fit_bundled(const rg_fit_request *request, rg_context *context) {
    rg_arena_mark mark = rg_arena_here(context->arena);
    rg_outcome outcome = try_bundles(request, context);
    rg_arena_rewind(context->arena, mark);
    return outcome;
}
