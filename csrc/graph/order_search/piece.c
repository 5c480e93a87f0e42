#include "graph/order_search/piece.h"

/* A piece being filled in, step by step. */
typedef struct draft {
    uint32_t *predecessor_starts, *predecessors, *part_starts, *parts;
    uint32_t predecessor_count, touch_count, part_count;
    int64_t *sizes;
    uint8_t *liveness;
    uint32_t *origins;
} draft;

static bool begin_draft(rg_arena *arena, uint32_t steps, size_t edges, size_t touches, size_t parts,
                        draft *piece) {
    *piece = (draft){.predecessor_starts = RG_NEW_ZEROED(arena, uint32_t, (size_t)steps + 1),
                     .predecessors = RG_NEW(arena, uint32_t, edges),
                     .part_starts = RG_NEW_ZEROED(arena, uint32_t, (size_t)steps + 1),
                     .parts = RG_NEW(arena, uint32_t, touches),
                     .sizes = RG_NEW(arena, int64_t, parts),
                     .liveness = RG_NEW(arena, uint8_t, parts),
                     .origins = RG_NEW(arena, uint32_t, parts)};
    return piece->predecessor_starts && piece->predecessors && piece->part_starts && piece->parts &&
           piece->sizes && piece->liveness && piece->origins;
}

static uint32_t add_part(draft *piece, uint32_t origin, int64_t size, uint32_t liveness) {
    piece->sizes[piece->part_count] = size;
    piece->liveness[piece->part_count] = (uint8_t)liveness;
    piece->origins[piece->part_count] = origin;
    return piece->part_count++;
}

static void end_step(draft *piece, uint32_t step) {
    piece->predecessor_starts[step + 1] = piece->predecessor_count;
    piece->part_starts[step + 1] = piece->touch_count;
}

static bool transpose(rg_arena *arena, rg_step_lists lists, uint32_t list_count,
                      uint32_t entry_limit, rg_step_lists *result) {
    uint32_t total = lists.starts[list_count];
    uint32_t *starts = RG_NEW_ZEROED(arena, uint32_t, (size_t)entry_limit + 2);
    uint32_t *entries = RG_NEW(arena, uint32_t, total);
    if (!starts || !entries)
        return false;
    for (uint32_t i = 0; i < total; i++)
        starts[lists.entries[i] + 2]++;
    for (uint32_t i = 0; i < entry_limit; i++)
        starts[i + 2] += starts[i + 1];
    for (uint32_t list = 0; list < list_count; list++) {
        RG_EACH_ENTRY(entry, lists, list) {
            entries[starts[*entry + 1]++] = list;
        }
    }
    *result = (rg_step_lists){starts, entries};
    return true;
}

static bool finish_draft(rg_arena *arena, const draft *from, uint32_t steps, int64_t base,
                         rg_piece *piece) {
    *piece = (rg_piece){.step_count = steps,
                        .part_count = from->part_count,
                        .predecessors = {from->predecessor_starts, from->predecessors},
                        .parts = {from->part_starts, from->parts},
                        .sizes = from->sizes,
                        .liveness = from->liveness,
                        .origins = from->origins,
                        .base = base};
    return transpose(arena, piece->predecessors, steps, steps, &piece->successors) &&
           transpose(arena, piece->parts, steps, piece->part_count, &piece->touchers);
}

bool rg_piece_of_problem(rg_arena *arena, const rg_order_problem *problem, uint32_t group,
                         const bool *left_out, rg_piece *piece) {
    uint32_t steps = problem->step_count;
    uint32_t *numbers = RG_NEW_INDICES(arena, problem->part_count);
    uint32_t *touched_by = RG_NEW_INDICES(arena, problem->part_count);
    uint32_t *precedes = RG_NEW_INDICES(arena, steps);
    draft new_piece;
    if (!numbers || !touched_by || !precedes ||
        !begin_draft(arena, steps, problem->predecessors.starts[steps],
                     problem->parts.starts[steps], problem->part_count, &new_piece))
        return false;
    int64_t base = 0;
    for (uint32_t step = 0; step < steps; step++) {
        RG_EACH_ENTRY(earlier, problem->predecessors, step) {
            if (precedes[*earlier] != step)
                new_piece.predecessors[new_piece.predecessor_count++] = *earlier;
            precedes[*earlier] = step;
        }
        RG_EACH_ENTRY(entry, problem->parts, step) {
            uint32_t part = *entry, own_group = problem->groups[part], latest = touched_by[part];
            touched_by[part] = step;
            if (latest == step || !problem->sizes[part] ||
                (group == RG_NONE ? left_out && left_out[own_group] : own_group != group))
                continue;
            if (problem->liveness[part] == RG_LIVE_THROUGHOUT) {
                base += latest == RG_NONE ? problem->sizes[part] : 0;
                continue;
            }
            if (latest == RG_NONE)
                numbers[part] =
                    add_part(&new_piece, part, problem->sizes[part], problem->liveness[part]);
            new_piece.parts[new_piece.touch_count++] = numbers[part];
        }
        end_step(&new_piece, step);
    }
    return finish_draft(arena, &new_piece, steps, base, piece);
}

bool rg_piece_cut(rg_arena *arena, const rg_piece *whole, const rg_course *course, uint32_t begin,
                  uint32_t end, bool alone, uint32_t *renumbering, rg_piece *piece) {
    size_t edges = 0, touches = 0;
    for (uint32_t position = begin; position < end; position++) {
        edges += rg_entry_count(whole->predecessors, course->order[position]);
        touches += rg_entry_count(whole->parts, course->order[position]);
    }
    draft new_piece;
    if (!begin_draft(arena, end - begin, edges, touches, RG_MIN(touches, whole->part_count),
                     &new_piece))
        return false;
    int64_t base = course->between[begin];
    for (uint32_t position = begin; position < end; position++) {
        RG_EACH_ENTRY(earlier, whole->predecessors, course->order[position]) {
            if (course->positions[*earlier] >= begin)
                new_piece.predecessors[new_piece.predecessor_count++] =
                    course->positions[*earlier] - begin;
        }
        RG_EACH_ENTRY(entry, whole->parts, course->order[position]) {
            uint32_t part = *entry;
            uint32_t outside = (course->firsts[part] < begin ? RG_LIVE_FROM_START : 0) |
                               (course->lasts[part] >= end ? RG_LIVE_TO_END : 0);
            uint32_t liveness = whole->liveness[part] | outside;
            if (liveness == RG_LIVE_THROUGHOUT || (alone && outside))
                continue;
            if (renumbering[part] == RG_NONE) {
                renumbering[part] = add_part(&new_piece, part, whole->sizes[part], liveness);
                base -= liveness & RG_LIVE_FROM_START ? whole->sizes[part] : 0;
            }
            new_piece.parts[new_piece.touch_count++] = renumbering[part];
        }
        end_step(&new_piece, position - begin);
    }
    for (uint32_t part = 0; part < new_piece.part_count; part++)
        renumbering[new_piece.origins[part]] = RG_NONE;
    return finish_draft(arena, &new_piece, end - begin, alone ? 0 : base, piece);
}

bool rg_piece_mirror(rg_arena *arena, const rg_piece *piece, rg_piece *mirror) {
    uint32_t steps = piece->step_count;
    draft new_piece;
    if (!begin_draft(arena, steps, piece->successors.starts[steps], piece->parts.starts[steps],
                     piece->part_count, &new_piece))
        return false;
    for (uint32_t part = 0; part < piece->part_count; part++)
        add_part(&new_piece, piece->origins[part], piece->sizes[part],
                 piece->liveness[part] ? RG_LIVE_THROUGHOUT - piece->liveness[part] : 0);
    for (uint32_t step = 0; step < steps; step++) {
        RG_EACH_ENTRY(later, piece->successors, steps - 1 - step) {
            new_piece.predecessors[new_piece.predecessor_count++] = steps - 1 - *later;
        }
        RG_EACH_ENTRY(part, piece->parts, steps - 1 - step) {
            new_piece.parts[new_piece.touch_count++] = *part;
        }
        end_step(&new_piece, step);
    }
    return finish_draft(arena, &new_piece, steps, piece->base, mirror);
}

void rg_mirror_order(uint32_t *order, uint32_t count) {
    for (uint32_t low = 0; low < (count + 1) / 2; low++) {
        uint32_t high = count - 1 - low, step = order[low];
        order[low] = count - 1 - order[high];
        order[high] = count - 1 - step;
    }
}
