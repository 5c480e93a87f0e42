/* The entry point, and what it takes to order for several groups at once. */
#include "base/error.h"
#include "graph/order_search/judge.h"

enum { SEARCH_EFFORT = 40000000, BARRIER_EFFORT = 4000000 };

/* A group in which the order can matter. The others always need all of their bytes. */
typedef struct open_groups {
    bool *settled; /* per group */
    int64_t settled_bytes;
    uint32_t count;
    /* Of the first few. */
    uint32_t groups[RG_EXACT_MAX_GROUPS];
    int64_t bounds[RG_EXACT_MAX_GROUPS], bases[RG_EXACT_MAX_GROUPS];
} open_groups;

/* A group is settled if its parts are all live at the start, or at the end, or are only one. */
static bool find_open_groups(rg_arena *arena, const rg_judge *judge, open_groups *open) {
    const rg_order_problem *problem = judge->problem;
    struct tally {
        int64_t bytes;
        uint32_t parts;
        uint8_t lacking; /* RG_LIVE_* bits that some part lacks */
    } *tallies = RG_NEW_ZEROED(arena, struct tally, problem->group_count);
    *open = (open_groups){.settled = RG_NEW(arena, bool, problem->group_count)};
    if (!tallies || !open->settled)
        return false;
    for (uint32_t part = 0; part < problem->part_count; part++) {
        if (!judge->touch_counts[part] || !problem->sizes[part])
            continue;
        struct tally *tally = &tallies[problem->groups[part]];
        tally->bytes += problem->sizes[part];
        tally->parts++;
        tally->lacking |= RG_LIVE_THROUGHOUT & ~problem->liveness[part];
    }
    for (uint32_t group = 0; group < problem->group_count; group++) {
        open->settled[group] =
            tallies[group].parts < 2 || tallies[group].lacking != RG_LIVE_THROUGHOUT;
        if (open->settled[group])
            open->settled_bytes += tallies[group].bytes;
        else if (open->count++ < RG_EXACT_MAX_GROUPS)
            open->groups[open->count - 1] = group;
    }
    return true;
}

static bool solve(rg_arena *arena, const rg_piece *piece, int64_t share, rg_judge *judge,
                  int64_t *bound) {
    rg_effort effort = {arena, share};
    rg_course course;
    rg_verdict verdict;
    if (!rg_course_create(arena, piece, &course) ||
        !rg_order_piece(&effort, piece, 0, 0, &course, &verdict))
        return false;
    rg_judge_offer(judge, course.order);
    *bound = verdict.bound;
    return true;
}

/* The groups' best orders, each taken alone, are candidates, and their peaks add up to a bound. */
static bool solve_each_group(rg_arena *arena, rg_judge *judge, open_groups *open, int64_t *bound) {
    int64_t sum = 0;
    for (uint32_t i = 0; i < open->count; i++) {
        rg_arena_mark mark = rg_arena_here(arena);
        rg_piece piece;
        if (!rg_piece_of_problem(arena, judge->problem, open->groups[i], NULL, &piece) ||
            !solve(arena, &piece, SEARCH_EFFORT / 2 / open->count, judge, &open->bounds[i]))
            return false;
        open->bases[i] = piece.base;
        sum += open->bounds[i];
        rg_arena_rewind(arena, mark);
    }
    *bound = RG_MAX(*bound, sum);
    return true;
}

static bool solve_groups_together(rg_arena *arena, const rg_piece *whole, rg_judge *judge,
                                  const open_groups *open, int64_t *bound) {
    uint8_t *groups = RG_NEW_ZEROED(arena, uint8_t, whole->part_count);
    uint32_t *order = RG_NEW(arena, uint32_t, whole->step_count);
    if (!groups || !order)
        return false;
    for (uint32_t part = 0; part < whole->part_count; part++)
        while (open->groups[groups[part]] != judge->problem->groups[whole->origins[part]])
            groups[part]++;
    rg_effort effort = {arena, SEARCH_EFFORT / 2};
    rg_exact_goal goal = {0, groups, open->bounds, open->bases, open->count};
    int64_t peak = judge->peak - open->settled_bytes;
    if (!rg_order_exactly(&effort, whole, &goal, order, &peak, bound))
        return false;
    if (peak < judge->peak - open->settled_bytes)
        rg_judge_offer(judge, order);
    return true;
}

static bool search(const rg_order_problem *problem, rg_arena *arena, rg_order_result *result) {
    rg_judge judge;
    open_groups open;
    rg_piece whole;
    int64_t bound; /* on the open groups */
    if (!rg_judge_create(arena, problem, result->steps, &judge) ||
        !find_open_groups(arena, &judge, &open) ||
        !rg_piece_of_problem(arena, problem, RG_NONE, open.settled, &whole) ||
        !solve(arena, &whole, SEARCH_EFFORT, &judge, &bound))
        return false;
    if (open.count > 1 && open.count <= RG_EXACT_MAX_GROUPS) {
        if (judge.peak > bound + open.settled_bytes &&
            !solve_each_group(arena, &judge, &open, &bound))
            return false;
        if (judge.peak > bound + open.settled_bytes && whole.step_count <= RG_EXACT_MAX_STEPS &&
            !solve_groups_together(arena, &whole, &judge, &open, &bound))
            return false;
    }
    if (!rg_judge_save_barriers(&(rg_effort){arena, BARRIER_EFFORT}, &judge, &whole))
        return false;
    result->peak = judge.peak;
    result->proven = judge.peak == bound + open.settled_bytes;
    return true;
}

rg_status rg_search_order(const rg_order_problem *problem, rg_arena *scratch,
                          rg_order_result *result, rg_error *error) {
    rg_arena_mark mark = rg_arena_here(scratch);
    bool done = search(problem, scratch, result);
    rg_arena_rewind(scratch, mark);
    return done ? RG_OK : RG_OUT_OF_MEMORY(error);
}

rg_status rg_weigh_order(const rg_order_problem *problem, const uint32_t *steps, rg_arena *scratch,
                         int64_t *peak, rg_error *error) {
    rg_arena_mark mark = rg_arena_here(scratch);
    uint32_t *declared = RG_NEW(scratch, uint32_t, problem->step_count), barriers;
    rg_judge judge;
    if (!declared || !rg_judge_create(scratch, problem, declared, &judge))
        return RG_OUT_OF_MEMORY(error);
    rg_judge_score(&judge, steps, peak, &barriers);
    rg_arena_rewind(scratch, mark);
    return RG_OK;
}
