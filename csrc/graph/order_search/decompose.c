/* Splits a piece into stages that must run one after another, or into branches with no precedence
 * between them. Pieces that split all the way down are solved outright, at any size. */
#include "graph/order_search/piece.h"

#include <string.h>

/* Each level of splitting goes over all the steps once, so only small pieces may go deep. */
enum { MAX_DEPTH = 48, MAX_SMALL_DEPTH = 192, SMALL_STEPS = 4096 };

/* Positions starts[i] to starts[i + 1], exclusive, are section i. */
typedef struct sections {
    uint32_t *starts;
    uint32_t count;
} sections;

typedef struct job {
    rg_effort *effort;
    const rg_piece *piece;
    rg_course *course;
    rg_verdict *verdict;
    int64_t enough;
    uint32_t depth;
} job;

/* A stage ends where each last step before the cut precedes each first step after it. Such steps
 * and the edges between them are counted for all cuts at once, as differences. */
static bool find_stages(rg_arena *arena, const rg_piece *piece, sections *stages) {
    uint32_t steps = piece->step_count;
    struct tally {
        int64_t lasts, firsts, edges;
    } *changes = RG_NEW_ZEROED(arena, struct tally, (size_t)steps + 2), now = {0};
    uint32_t *last_until = RG_NEW(arena, uint32_t, steps);
    *stages = (sections){RG_NEW_ZEROED(arena, uint32_t, (size_t)steps + 1), 0};
    if (!changes || !last_until || !stages->starts)
        return false;
    for (uint32_t step = 0; step < steps; step++) {
        last_until[step] = rg_entry_count(piece->successors, step)
                               ? piece->successors.entries[piece->successors.starts[step]]
                               : steps;
        changes[step + 1].lasts++;
        changes[last_until[step] + 1].lasts--;
        uint32_t first_from = 0;
        RG_EACH_ENTRY(earlier, piece->predecessors, step) {
            first_from = RG_MAX(first_from, *earlier + 1);
        }
        changes[first_from].firsts++;
        changes[step + 1].firsts--;
        RG_EACH_ENTRY(earlier, piece->predecessors, step) {
            if (first_from <= last_until[*earlier]) {
                changes[first_from].edges++;
                changes[last_until[*earlier] + 1].edges--;
            }
        }
    }
    for (uint32_t cut = 0; cut <= steps; cut++) {
        now.lasts += changes[cut].lasts;
        now.firsts += changes[cut].firsts;
        now.edges += changes[cut].edges;
        if (cut && now.edges == now.lasts * now.firsts)
            stages->starts[++stages->count] = cut;
    }
    return true;
}

static uint32_t find_root(uint32_t *parents, uint32_t step) {
    while (parents[step] != step)
        step = parents[step] = parents[parents[step]];
    return step;
}

/* Sets `order` to the steps branch by branch. */
static bool find_branches(rg_arena *arena, const rg_piece *piece, uint32_t *order,
                          sections *branches) {
    uint32_t steps = piece->step_count;
    uint32_t *parents = RG_NEW(arena, uint32_t, steps);
    uint32_t *places = RG_NEW_ZEROED(arena, uint32_t, steps);
    *branches = (sections){RG_NEW_ZEROED(arena, uint32_t, (size_t)steps + 1), 0};
    if (!parents || !places || !branches->starts)
        return false;
    for (uint32_t step = 0; step < steps; step++) {
        parents[step] = step;
        RG_EACH_ENTRY(earlier, piece->predecessors, step) {
            uint32_t one = find_root(parents, step), other = find_root(parents, *earlier);
            parents[RG_MAX(one, other)] = RG_MIN(one, other);
        }
    }
    for (uint32_t step = 0; step < steps; step++)
        places[find_root(parents, step)]++;
    for (uint32_t step = 0; step < steps; step++) {
        if (parents[step] == step) {
            uint32_t start = branches->starts[branches->count];
            branches->starts[++branches->count] = start + places[step];
            places[step] = start;
        }
        order[places[find_root(parents, step)]++] = step;
    }
    return true;
}

/* Orders a piece with a part of the effort that is left. */
static bool order_section(const job *parent, const rg_piece *section, int64_t enough, int64_t share,
                          rg_course *course, rg_verdict *verdict) {
    rg_effort effort = {parent->effort->arena, share};
    bool done = rg_course_create(effort.arena, section, course) &&
                rg_order_piece(&effort, section, enough, parent->depth + 1, course, verdict);
    parent->effort->left -= share - effort.left;
    return done;
}

static int64_t share_of(int64_t effort, uint32_t steps, uint32_t of_steps) {
    return effort > 0 ? effort * steps / RG_MAX(of_steps, 1) : 0;
}

/* Each stage with the highest peak first, as the lower ones may then need no work. */
static bool rank_stages(rg_arena *arena, const rg_course *course, sections stages,
                        rg_keyed **ranked) {
    if (!(*ranked = RG_NEW(arena, rg_keyed, 2 * (size_t)stages.count)))
        return false;
    for (uint32_t stage = 0; stage < stages.count; stage++) {
        int64_t peak = 0;
        for (uint32_t step = stages.starts[stage]; step < stages.starts[stage + 1]; step++)
            peak = RG_MAX(peak, course->during[step]);
        (*ranked)[stage] = (rg_keyed){-peak, stage};
    }
    rg_sort_keyed(*ranked, *ranked + stages.count, stages.count);
    return true;
}

static uint32_t section_length(sections all, uint32_t index) {
    return all.starts[index + 1] - all.starts[index];
}

static bool order_stages(const job *task, sections stages) {
    rg_arena *arena = task->effort->arena;
    const rg_piece *piece = task->piece;
    rg_verdict *verdict = task->verdict;
    uint32_t *renumbering = RG_NEW_INDICES(arena, piece->part_count);
    uint32_t *order = rg_arena_copy(arena, task->course->order, piece->step_count, sizeof *order);
    rg_keyed *ranked;
    if (!renumbering || !order || !rank_stages(arena, task->course, stages, &ranked))
        return false;
    bool peak_only = task->enough >= 0;
    *verdict = (rg_verdict){.dominant = !peak_only};
    for (uint32_t i = 0; i < stages.count; i++)
        if (section_length(stages, ranked[i].item) == 1)
            verdict->bound = RG_MAX(verdict->bound, -ranked[i].key);
    int64_t reached = peak_only ? RG_MAX(task->enough, verdict->bound) : -1;
    uint32_t steps_left = 0;
    for (uint32_t i = 0; i < stages.count && -ranked[i].key > reached; i++)
        steps_left += section_length(stages, ranked[i].item);
    for (uint32_t i = 0; i < stages.count && -ranked[i].key > reached; i++) {
        uint32_t begin = stages.starts[ranked[i].item];
        uint32_t length = section_length(stages, ranked[i].item);
        int64_t share = share_of(task->effort->left, length, steps_left);
        steps_left -= length;
        if (length == 1)
            continue;
        rg_arena_mark mark = rg_arena_here(arena);
        rg_piece stage;
        rg_course course;
        rg_verdict own;
        if (!rg_piece_cut(arena, piece, task->course, begin, begin + length, false, renumbering,
                          &stage) ||
            !order_section(task, &stage, reached, i ? share : RG_MAX(share, task->effort->left / 2),
                           &course, &own))
            return false;
        for (uint32_t position = 0; position < length; position++)
            order[begin + position] = begin + course.order[position];
        verdict->bound = RG_MAX(verdict->bound, own.bound);
        verdict->dominant &= own.dominant;
        reached = peak_only ? RG_MAX(reached, course.peak) : -1;
        rg_arena_rewind(arena, mark);
    }
    /* Stages that turn out to have been low enough keep the order that they came in. */
    for (uint32_t i = 0; i < stages.count; i++) {
        uint32_t begin = stages.starts[ranked[i].item];
        if (-ranked[i].key > reached)
            memcpy(task->course->order + begin, order + begin,
                   section_length(stages, ranked[i].item) * sizeof *order);
    }
    rg_course_trace(piece, task->course);
    return true;
}

/* Orders each branch as if it shared no part with another, and merges them. As that only leaves
 * bytes out, what it proves is a bound for the piece itself. */
static bool order_branches(const job *task, sections branches, rg_course *grouped) {
    rg_arena *arena = task->effort->arena;
    const rg_piece *piece = task->piece;
    uint32_t steps = piece->step_count, parts_counted = 0;
    uint32_t *renumbering = RG_NEW_INDICES(arena, piece->part_count);
    uint32_t *order = RG_NEW(arena, uint32_t, steps);
    rg_step_bytes *bytes = RG_NEW(arena, rg_step_bytes, steps);
    if (!renumbering || !order || !bytes)
        return false;
    rg_course_trace(piece, grouped);
    rg_verdict all = {.dominant = true};
    for (uint32_t index = 0; index < branches.count; index++) {
        uint32_t begin = branches.starts[index], length = section_length(branches, index);
        rg_arena_mark mark = rg_arena_here(arena);
        rg_piece branch;
        rg_course course;
        rg_verdict own;
        if (!rg_piece_cut(arena, piece, grouped, begin, begin + length, true, renumbering,
                          &branch) ||
            !order_section(task, &branch, -1, share_of(task->effort->left / 2, length, steps),
                           &course, &own))
            return false;
        for (uint32_t i = 0; i < length; i++) {
            order[begin + i] = grouped->order[begin + course.order[i]];
            bytes[begin + i] =
                (rg_step_bytes){course.between[i], course.during[i], course.between[i + 1]};
        }
        all = (rg_verdict){RG_MAX(all.bound, own.bound), all.dominant && own.dominant};
        parts_counted += branch.part_count;
        rg_arena_rewind(arena, mark);
    }
    int64_t merged_peak;
    if (!rg_interleave(arena, order, bytes, branches.starts, branches.count, grouped->order,
                       &merged_peak))
        return false;
    rg_course_trace(piece, grouped);
    task->verdict->bound = piece->base + (all.dominant ? merged_peak : all.bound);
    task->verdict->dominant =
        task->enough < 0 && all.dominant && parts_counted == piece->part_count;
    if (grouped->peak < task->course->peak ||
        (grouped->peak == task->course->peak && task->enough < 0)) {
        memcpy(task->course->order, grouped->order, steps * sizeof *order);
        rg_course_trace(piece, task->course);
    }
    return true;
}

static bool order_piece(const job *task) {
    rg_arena *arena = task->effort->arena;
    const rg_piece *piece = task->piece;
    if (task->depth < (piece->step_count <= SMALL_STEPS ? MAX_SMALL_DEPTH : MAX_DEPTH)) {
        sections stages, branches;
        rg_course grouped;
        if (!find_stages(arena, piece, &stages))
            return false;
        if (stages.count > 1)
            return order_stages(task, stages);
        if (!rg_course_create(arena, piece, &grouped) ||
            !find_branches(arena, piece, grouped.order, &branches) ||
            (branches.count > 1 && !order_branches(task, branches, &grouped)))
            return false;
    }
    if (task->course->peak <= RG_MAX(task->enough, task->verdict->bound))
        return true;
    return rg_order_greedily(arena, piece, task->course) &&
           rg_refine_order(task->effort, piece, task->enough, task->course, &task->verdict->bound);
}

bool rg_order_piece(rg_effort *effort, const rg_piece *piece, int64_t enough, uint32_t depth,
                    rg_course *course, rg_verdict *verdict) {
    if (piece->step_count < 2 || !piece->part_count) {
        *verdict = (rg_verdict){course->peak, true};
        return true;
    }
    *verdict = (rg_verdict){piece->base, false};
    rg_arena_mark mark = rg_arena_here(effort->arena);
    bool done = order_piece(&(job){effort, piece, course, verdict, enough, depth});
    rg_arena_rewind(effort->arena, mark);
    return done;
}
