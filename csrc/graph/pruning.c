/* Leaves out the barriers that change no layout or owner, and whose work is already done by the
 * global barriers of hand-overs or by semaphores. One that names another resource is never relied
 * on: the Khronos validation layer does not follow such chains, and would report a hazard. */
#include "graph/compiler.h"
#include "graph/vulkan_flags.h"

/* Keeps the search for covering hand-overs linear. */
enum { LOOK_BACK = 128 };

/* Marks a row in `since` as left out. */
#define DROPPED INT32_MAX

typedef struct row_list {
    uint32_t *rows;
    uint32_t count;
    uint32_t so_far; /* how many lie up to the pass at hand */
} row_list;

typedef struct pruner {
    const rg_compiler *compiler;
    const rg_barrier *rows;
    int32_t *since;
    row_list images;     /* the hand-overs of images, which always stay */
    row_list buffers;    /* the hand-overs of buffers that have been found to stay */
    rg_lists departures; /* transient parts by last position; only if a search needs them */
} pruner;

/* The search for what covers one row. Each source stage may be covered by a different barrier. */
typedef struct search {
    const rg_barrier *row;
    uint32_t writing, reading; /* the source stages that nothing covers yet */
    int32_t since;
    /* With one queue a hand-over does not know when its bytes were last used, as that would slow
     * down every plan. It is found out on the way back. */
    int32_t unused_from;
    uint32_t departures_seen;
} search;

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

static bool are_aliases(const rg_plan_tables *plan, const rg_part *buffer, const rg_part *other) {
    int64_t page = plan->graph.resources[other->resource].kind == RG_BUFFER ? 1 : plan->granularity;
    return buffer->heap == other->heap && (buffer->offset & -page) < other->offset + other->size &&
           (other->offset & -page) < buffer->offset + buffer->size;
}

static bool follows_source(const pruner *state, search *task, int32_t position) {
    const rg_plan_tables *plan = &state->compiler->plan;
    while (position > task->since && position < task->unused_from) {
        int32_t at = --task->unused_from;
        rg_list left =
            rg_list_at(state->departures, (uint32_t)at + (at < 0 ? plan->order_count : 0));
        task->departures_seen += RG_MAX(left.count, 1);
        bool used = task->departures_seen > LOOK_BACK;
        for (uint32_t i = 0; !used && i < left.count; i++)
            used = are_aliases(plan, &plan->parts[task->row->part], &plan->parts[left.entries[i]]);
        if (used)
            task->since = at;
    }
    return position > task->since;
}

static void cover(search *task, const rg_barrier *global) {
    const rg_barrier *row = task->row;
    bool makes_visible = includes(global->dst_stage, row->dst_stage) &&
                         includes(global->dst_access, row->dst_access);
    if (makes_visible && task->writing)
        task->writing &= ~(global->src_stage & stages_that_write(global->src_access));
    /* A use that only writes need not see what the reads before it saw. */
    if (task->reading &&
        (makes_visible || (includes(ACCESS_WRITES, row->dst_access) &&
                           includes(with_later_stages(global->dst_stage), row->dst_stage))))
        task->reading = includes(global->src_stage, task->reading)
                            ? 0
                            : task->reading & ~with_earlier_stages(global->src_stage);
}

/* Goes back from the list's entry `end`, exclusive, while the hand-overs come after the row's
 * source. `shift` is added to their positions. True once all is covered. */
static inline bool look_back(const pruner *state, search *task, const uint32_t *list, uint32_t end,
                             int32_t shift) {
    for (uint32_t at = end; at && end - at < LOOK_BACK; at--) {
        const rg_barrier *global = &state->rows[list[at - 1]];
        if (!follows_source(state, task, (int32_t)global->position + shift))
            return false;
        if (global->dst_queue == task->row->dst_queue)
            cover(task, global);
        if (!task->writing && !task->reading)
            return true;
    }
    return false;
}

static inline bool look_back_in(const pruner *state, search *task, row_list *list) {
    while (list->so_far < list->count &&
           state->rows[list->rows[list->so_far]].position <= task->row->position)
        list->so_far++;
    return look_back(state, task, list->rows, list->so_far, 0) ||
           (task->since < 0 && look_back(state, task, list->rows, list->count,
                                         -(int32_t)state->compiler->plan.order_count));
}

/* Marks the row if it is needless. */
static inline bool drop(pruner *state, uint32_t index, int32_t since, int32_t unused_from) {
    const rg_barrier *row = &state->rows[index];
    const int32_t *echoes = state->compiler->echoes;
    uint32_t writing = row->src_access ? row->src_stage & stages_that_write(row->src_access) : 0;
    search task = {row, writing, row->src_stage & ~writing, since, unused_from, 0};
    bool needless = (echoes && since <= echoes[row->position]) ||
                    look_back_in(state, &task, &state->buffers) ||
                    look_back_in(state, &task, &state->images);
    if (needless)
        state->since[index] = DROPPED;
    return needless;
}

static void judge_handover(pruner *state, uint32_t index) {
    bool timed = state->compiler->needs;
    if (!drop(state, index, timed ? state->since[index] : RG_NEVER,
              timed ? RG_NEVER : (int32_t)state->rows[index].position))
        state->buffers.rows[state->buffers.count++] = index;
}

/* Before each pass, those that flush writes go first, as they may cover the others. */
static void judge_handovers(pruner *state, row_list handovers) {
    const rg_barrier *rows = state->rows;
    for (uint32_t begin = 0, end = 0; begin < handovers.count; begin = end) {
        uint32_t position = rows[handovers.rows[begin]].position;
        for (; end < handovers.count && rows[handovers.rows[end]].position == position; end++)
            if (rows[handovers.rows[end]].src_access)
                judge_handover(state, handovers.rows[end]);
        for (uint32_t i = begin; i < end; i++)
            if (!rows[handovers.rows[i]].src_access)
                judge_handover(state, handovers.rows[i]);
    }
}

rg_status rg_prune_barriers(rg_compiler *compiler, rg_barrier *rows, int32_t *since) {
    rg_plan_tables *plan = &compiler->plan;
    rg_arena *memory = compiler->step_memory;
    uint32_t count = plan->barrier_count;
    row_list images = {.rows = RG_NEW(memory, uint32_t, count)};
    row_list handovers = {.rows = RG_NEW(memory, uint32_t, count)};
    row_list hazards = {.rows = RG_NEW(memory, uint32_t, count)};
    if (!images.rows || !handovers.rows || !hazards.rows)
        return RG_OUT_OF_MEMORY(compiler->error);
    for (uint32_t i = 0; i < count; i++) {
        if (rows[i].kind == RG_BARRIER_HANDOVER && rows[i].new_layout)
            images.rows[images.count++] = i;
        else if (rows[i].kind == RG_BARRIER_HANDOVER)
            handovers.rows[handovers.count++] = i;
        else if (rows[i].old_layout == rows[i].new_layout && rows[i].kind == RG_BARRIER_HAZARD)
            hazards.rows[hazards.count++] = i;
    }
    pruner state = {compiler, rows, since, .images = images,
                    .buffers.rows = RG_NEW(memory, uint32_t, handovers.count)};
    if (!state.buffers.rows || (handovers.count && !compiler->needs &&
                                !RG_LISTS_BY(&state.departures, memory, plan->order_count, rg_part,
                                             plan->parts, plan->transient_count, last)))
        return RG_OUT_OF_MEMORY(compiler->error);
    judge_handovers(&state, handovers);
    state.images.so_far = state.buffers.so_far = 0;
    for (uint32_t i = 0; i < hazards.count; i++)
        drop(&state, hazards.rows[i], since[hazards.rows[i]], RG_NEVER);

    uint32_t kept =
        RG_MIN(handovers.count ? *handovers.rows : count, hazards.count ? *hazards.rows : count);
    for (uint32_t i = kept; i < count; i++)
        if (since[i] != DROPPED)
            rows[kept++] = rows[i];
    plan->barrier_count = kept;
    return RG_OK;
}
