/* Leaves out the barriers that change no layout or owner, and whose work is already done by the
 * global barriers of hand-overs or by semaphores. A barrier that names another resource is never
 * relied on: the Khronos validation layer does not follow such chains, and would report a hazard.
 */
#include "graph/compiler.h"
#include "graph/vulkan_flags.h"

/* Keeps the search for covering hand-overs linear. */
enum { LOOK_BACK = 128 };

/* Marks a row in `since` as left out. */
#define DROPPED INT32_MAX

typedef struct row_list {
    uint32_t *rows;
    uint32_t count;
} row_list;

typedef struct pruner {
    const rg_compiler *compiler;
    const rg_barrier *rows;
    int32_t *since;
    row_list images;        /* the hand-overs of images, which always stay */
    uint32_t images_so_far; /* those up to the pass at hand */
    row_list buffers;       /* the hand-overs of buffers that have stayed so far */
} pruner;

/* A row's source stages that nothing covers yet. Each may be covered by a different barrier. */
typedef struct uncovered {
    uint32_t writing, reading;
} uncovered;

static const uint32_t graphics_pipeline[] = {
    STAGE_DRAW_INDIRECT,   STAGE_VERTEX_INPUT, STAGE_VERTEX_SHADER, STAGE_EARLY_TESTS,
    STAGE_FRAGMENT_SHADER, STAGE_LATE_TESTS,   STAGE_COLOR_OUTPUT};

static uint32_t with_earlier_stages(uint32_t stages) {
    for (size_t i = RG_COUNT_OF(graphics_pipeline) - 1; i; i--)
        stages |= stages & graphics_pipeline[i] ? graphics_pipeline[i - 1] : 0;
    return stages | (stages & STAGE_COMPUTE_SHADER ? STAGE_DRAW_INDIRECT : 0);
}

static uint32_t with_later_stages(uint32_t stages) {
    for (size_t i = 1; i < RG_COUNT_OF(graphics_pipeline); i++)
        stages |= stages & graphics_pipeline[i - 1] ? graphics_pipeline[i] : 0;
    return stages | (stages & STAGE_DRAW_INDIRECT ? STAGE_COMPUTE_SHADER : 0);
}

static uint32_t stages_that_write(uint32_t access) {
    return (access & ACCESS_SHADER_WRITE
                ? STAGE_VERTEX_SHADER | STAGE_FRAGMENT_SHADER | STAGE_COMPUTE_SHADER
                : 0) |
           (access & ACCESS_COLOR_WRITE ? STAGE_COLOR_OUTPUT : 0) |
           (access & ACCESS_DEPTH_WRITE ? STAGE_FRAGMENT_TESTS : 0) |
           (access & ACCESS_TRANSFER_WRITE ? STAGE_TRANSFER : 0);
}

static bool includes(uint32_t whole, uint32_t part) {
    return (whole & part) == part;
}

/* Goes back from the list's entry `end`, exclusive, while the hand-overs come after the row's
 * source. `shift` is added to their positions. True once all is covered. */
static bool look_back(const pruner *state, uint32_t index, row_list list, uint32_t end,
                      int32_t shift, uncovered *left) {
    const rg_barrier *row = &state->rows[index];
    /* A use that only writes need not see what the reads before it saw. */
    bool only_overwrites = includes(ACCESS_WRITES, row->dst_access);
    for (uint32_t at = end; at && end - at < LOOK_BACK; at--) {
        const rg_barrier *global = &state->rows[list.rows[at - 1]];
        if ((int32_t)global->position + shift <= state->since[index])
            return false;
        if (global->dst_queue != row->dst_queue)
            continue;
        bool makes_visible = includes(global->dst_stage, row->dst_stage) &&
                             includes(global->dst_access, row->dst_access);
        if (makes_visible)
            left->writing &= ~(global->src_stage & stages_that_write(global->src_access));
        if (left->reading &&
            (makes_visible ||
             (only_overwrites && includes(with_later_stages(global->dst_stage), row->dst_stage))))
            left->reading &= ~with_earlier_stages(global->src_stage);
        if (!left->writing && !left->reading)
            return true;
    }
    return false;
}

static bool is_needless(const pruner *state, uint32_t index) {
    const rg_barrier *row = &state->rows[index];
    const rg_compiler *compiler = state->compiler;
    if (compiler->echoes && state->since[index] <= compiler->echoes[row->position])
        return true;
    uint32_t writing = row->src_stage & stages_that_write(row->src_access);
    uncovered left = {writing, row->src_stage & ~writing};
    return look_back(state, index, state->buffers, state->buffers.count, 0, &left) ||
           look_back(state, index, state->images, state->images_so_far, 0, &left) ||
           look_back(state, index, state->images, state->images.count,
                     -(int32_t)compiler->plan.order_count, &left);
}

/* The rows before one pass are judged in this order, so that those that may cover come first. */
enum { FLUSHING_HANDOVER, PLAIN_HANDOVER, HAZARD, RANK_COUNT };

static uint32_t rank_of(const rg_barrier *row) {
    if (row->kind != RG_BARRIER_HANDOVER)
        return HAZARD;
    return row->src_access ? FLUSHING_HANDOVER : PLAIN_HANDOVER;
}

static void judge_batch(pruner *state, const uint32_t *candidates, uint32_t count) {
    uint32_t position = state->rows[*candidates].position;
    while (state->images_so_far < state->images.count &&
           state->rows[state->images.rows[state->images_so_far]].position <= position)
        state->images_so_far++;
    for (uint32_t rank = 0; rank < RANK_COUNT; rank++) {
        for (const uint32_t *index = candidates; index < candidates + count; index++) {
            if (rank_of(&state->rows[*index]) != rank)
                continue;
            if (is_needless(state, *index))
                state->since[*index] = DROPPED;
            else if (rank != HAZARD)
                state->buffers.rows[state->buffers.count++] = *index;
        }
    }
}

rg_status rg_prune_barriers(rg_compiler *compiler, rg_barrier *rows, int32_t *since) {
    uint32_t count = compiler->plan.barrier_count;
    row_list images = {RG_NEW(compiler->step_memory, uint32_t, count), 0};
    row_list buffers = {RG_NEW(compiler->step_memory, uint32_t, count), 0};
    row_list candidates = {RG_NEW(compiler->step_memory, uint32_t, count), 0};
    if (!images.rows || !buffers.rows || !candidates.rows)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < count; i++) {
        bool hands_over = rows[i].kind == RG_BARRIER_HANDOVER;
        if (rows[i].old_layout == rows[i].new_layout &&
            (hands_over || rows[i].kind == RG_BARRIER_HAZARD))
            candidates.rows[candidates.count++] = i;
        else if (hands_over)
            images.rows[images.count++] = i;
    }
    if (!candidates.count)
        return RG_OK;

    pruner state = {compiler, rows, since, .images = images, .buffers = buffers};
    for (uint32_t begin = 0, end = 0; begin < candidates.count; begin = end) {
        uint32_t position = rows[candidates.rows[begin]].position;
        while (end < candidates.count && rows[candidates.rows[end]].position == position)
            end++;
        judge_batch(&state, candidates.rows + begin, end - begin);
    }
    uint32_t kept = *candidates.rows;
    for (uint32_t i = kept; i < count; i++)
        if (since[i] != DROPPED)
            rows[kept++] = rows[i];
    compiler->plan.barrier_count = kept;
    return RG_OK;
}
