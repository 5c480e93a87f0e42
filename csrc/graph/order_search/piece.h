/* A piece of the ordering problem, and the methods that work on one. Pieces are cut from the
 * whole and from each other. Functions that return bool are false if out of memory. */
#ifndef RG_GRAPH_ORDER_SEARCH_PIECE_H
#define RG_GRAPH_ORDER_SEARCH_PIECE_H

#include "base/checked.h"
#include "graph/order_search.h"

enum {
    RG_EXACT_MAX_STEPS = 1024,
    RG_EXACT_MAX_GROUPS = 8,
    RG_LIVE_THROUGHOUT = RG_LIVE_FROM_START | RG_LIVE_TO_END
};

/* Steps are numbered in a legal order. No list repeats an entry, and every part is touched. */
typedef struct rg_piece {
    uint32_t step_count, part_count;
    rg_step_lists predecessors, successors, parts;
    rg_step_lists touchers; /* per part, in rising order */
    const int64_t *sizes;
    const uint8_t *liveness;
    const uint32_t *origins; /* per part: its number in what the piece was cut from */
    int64_t base;            /* bytes that are live throughout, in any order */
} rg_piece;

/* The bytes live along an order of a piece. */
typedef struct rg_course {
    uint32_t *order, *positions;
    uint32_t *firsts, *lasts; /* per part: the positions of its first and last touch */
    int64_t *during;          /* per position */
    int64_t *between;         /* before each position, and after the last */
    int64_t peak;
    uint32_t peak_position, peak_count; /* the first position at the peak, and how many are */
} rg_course;

/* Effort is counted in list entries visited and never in time, so that results repeat. */
typedef struct rg_effort {
    rg_arena *arena;
    int64_t left;
} rg_effort;

#define RG_EACH_ENTRY(entry, lists, index)                                                         \
    for (const uint32_t *(entry) = (lists).entries + (lists).starts[index],                        \
                        *entry##_end = (lists).entries + (lists).starts[(index) + 1];              \
         (entry) < entry##_end; (entry)++)

static inline uint32_t rg_entry_count(rg_step_lists lists, uint32_t index) {
    return lists.starts[index + 1] - lists.starts[index];
}

/* The effort of going over a piece once. */
static inline int64_t rg_piece_weight(const rg_piece *piece) {
    return (int64_t)piece->step_count + piece->part_count +
           piece->predecessors.starts[piece->step_count] + piece->parts.starts[piece->step_count];
}

/* --- piece.c --- */

/* Of one group's parts, or with RG_NONE of the parts of all groups not marked in `left_out`. */
bool rg_piece_of_problem(rg_arena *arena, const rg_order_problem *problem, uint32_t group,
                         const bool *left_out, rg_piece *piece);

/* The positions `begin` to `end`, exclusive, as a piece whose steps are numbered along the course.
 * With `alone`, parts that are touched outside are left out and the base is 0. `renumbering` has
 * RG_NONE for each part of the whole, before and after. */
bool rg_piece_cut(rg_arena *arena, const rg_piece *whole, const rg_course *course, uint32_t begin,
                  uint32_t end, bool alone, uint32_t *renumbering, rg_piece *piece);

/* The piece run backwards, which has the same peaks. Step s becomes step_count - 1 - s. */
bool rg_piece_mirror(rg_arena *arena, const rg_piece *piece, rg_piece *mirror);
void rg_mirror_order(uint32_t *order, uint32_t count);

/* --- course.c --- */

/* Starts with the steps in their own order, traced. */
bool rg_course_create(rg_arena *arena, const rg_piece *piece, rg_course *course);
/* Works out all the rest from `order`. */
void rg_course_trace(const rg_piece *piece, rg_course *course);
/* Traces `trial`, and says whether `best` took its order for a lower peak, or fewer steps at it. */
bool rg_course_keep_better(const rg_piece *piece, rg_course *best, rg_course *trial);

/* Sets `trial->order` to the course's, but with the marked steps moved to just after (or before)
 * the step at `pivot`, taking along all that must follow (or precede) them. False if that would
 * take the pivot along. Clears the marks. */
bool rg_course_shift(const rg_piece *piece, const rg_course *course, uint32_t pivot, bool later,
                     bool *marked, rg_course *trial);

/* --- sort.c --- */

typedef struct rg_keyed {
    int64_t key;
    uint32_t item;
} rg_keyed;

/* Stable, by rising key. `spare` is as long as `items`. */
void rg_sort_keyed(rg_keyed *items, rg_keyed *spare, uint32_t count);

/* --- The methods. Each leaves a traced course that is no worse than it was. --- */

typedef struct rg_verdict {
    int64_t bound; /* no order has a lower peak */
    bool dominant; /* the order is also the best to interleave with any unrelated work */
} rg_verdict;

/* decompose.c: all of the methods below, on the piece or on pieces of it. Starts from the steps'
 * own order. Lowers the peak no further than `enough`; if that is negative, minds the whole
 * course and not only its peak. */
bool rg_order_piece(rg_effort *effort, const rg_piece *piece, int64_t enough, uint32_t depth,
                    rg_course *course, rg_verdict *verdict);

/* interleave.c: the best merge of branches that share no part. Branch b has the steps
 * order[starts[b]] to order[starts[b + 1]], exclusive. Beside each step are the bytes of its own
 * branch that are live before, during and after it. */
typedef struct rg_step_bytes {
    int64_t before, during, after;
} rg_step_bytes;
bool rg_interleave(rg_arena *arena, const uint32_t *order, const rg_step_bytes *bytes,
                   const uint32_t *starts, uint32_t branch_count, uint32_t *merged, int64_t *peak);

/* greedy.c: a few orders that take linear time. */
bool rg_order_greedily(rg_arena *arena, const rg_piece *piece, rg_course *course);

/* refine.c: local and exact search, while effort is left. Raises `bound` by what it proves. */
bool rg_refine_order(rg_effort *effort, const rg_piece *piece, int64_t enough, rg_course *course,
                     int64_t *bound);

/* exact.c: looks for orders with a peak below `*peak`, down to `enough`, and updates `order`,
 * `*peak` and `*bound`. `groups` is null, or gives each part a group whose own peak is at least its
 * entry in `group_bounds`; the peak is then the sum of the groups' peaks. */
typedef struct rg_exact_goal {
    int64_t enough;
    const uint8_t *groups;
    const int64_t *group_bounds, *group_bases;
    uint32_t group_count;
} rg_exact_goal;
bool rg_order_exactly(rg_effort *effort, const rg_piece *piece, const rg_exact_goal *goal,
                      uint32_t *order, int64_t *peak, int64_t *bound);

#endif
