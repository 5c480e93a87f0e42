#include "graph/order_search/piece.h"

#include <string.h>

bool rg_course_create(rg_arena *arena, const rg_piece *piece, rg_course *course) {
    *course = (rg_course){.order = RG_NEW(arena, uint32_t, piece->step_count),
                          .positions = RG_NEW(arena, uint32_t, piece->step_count),
                          .firsts = RG_NEW(arena, uint32_t, piece->part_count),
                          .lasts = RG_NEW(arena, uint32_t, piece->part_count),
                          .during = RG_NEW(arena, int64_t, piece->step_count),
                          .between = RG_NEW(arena, int64_t, (size_t)piece->step_count + 1)};
    if (!course->order || !course->positions || !course->firsts || !course->lasts ||
        !course->during || !course->between)
        return false;
    for (uint32_t step = 0; step < piece->step_count; step++)
        course->order[step] = step;
    rg_course_trace(piece, course);
    return true;
}

void rg_course_trace(const rg_piece *piece, rg_course *course) {
    uint32_t steps = piece->step_count;
    for (uint32_t position = 0; position < steps; position++)
        course->positions[course->order[position]] = position;
    /* At first the two hold the bytes that each position gains and that it then gives up. */
    memset(course->during, 0, steps * sizeof *course->during);
    memset(course->between, 0, ((size_t)steps + 1) * sizeof *course->between);
    int64_t live = piece->base;
    for (uint32_t part = 0; part < piece->part_count; part++) {
        uint32_t first = RG_NONE, last = 0;
        RG_EACH_ENTRY(step, piece->touchers, part) {
            first = RG_MIN(first, course->positions[*step]);
            last = RG_MAX(last, course->positions[*step]);
        }
        course->firsts[part] = first;
        course->lasts[part] = last;
        *(piece->liveness[part] & RG_LIVE_FROM_START ? &live : &course->during[first]) +=
            piece->sizes[part];
        if (!(piece->liveness[part] & RG_LIVE_TO_END))
            course->between[last + 1] += piece->sizes[part];
    }
    course->between[0] = course->peak = live;
    course->peak_position = course->peak_count = 0;
    for (uint32_t position = 0; position < steps; position++) {
        live = course->during[position] += live;
        if (live > course->peak)
            course->peak_count = 0;
        if (live >= course->peak) {
            course->peak = live;
            if (!course->peak_count++)
                course->peak_position = position;
        }
        live = course->between[position + 1] = live - course->between[position + 1];
    }
}

bool rg_course_keep_better(const rg_piece *piece, rg_course *best, rg_course *trial) {
    rg_course_trace(piece, trial);
    if (trial->peak > best->peak ||
        (trial->peak == best->peak && trial->peak_count >= best->peak_count))
        return false;
    memcpy(best->order, trial->order, piece->step_count * sizeof *best->order);
    rg_course_trace(piece, best);
    return true;
}

bool rg_course_shift(const rg_piece *piece, const rg_course *course, uint32_t pivot, bool later,
                     bool *marked, rg_course *trial) {
    uint32_t steps = piece->step_count, span = later ? pivot + 1 : steps - pivot, out = 0;
    rg_step_lists dragged = later ? piece->successors : piece->predecessors;
    memcpy(trial->order, course->order, steps * sizeof *trial->order);
    /* Both rounds go from the far end of the order to the pivot: steps that stay, then the rest. */
    for (uint32_t round = 0; round < 2; round++) {
        for (uint32_t i = 0; i < span; i++) {
            uint32_t step = course->order[later ? i : steps - 1 - i];
            if (marked[step] == round) {
                trial->order[later ? out : steps - 1 - out] = step;
                out++;
            } else if (!round) {
                RG_EACH_ENTRY(next, dragged, step) {
                    marked[*next] = true;
                }
            }
        }
    }
    bool possible = !marked[course->order[pivot]];
    memset(marked, 0, steps * sizeof *marked);
    return possible;
}
