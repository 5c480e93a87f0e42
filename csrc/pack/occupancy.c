#include "pack/occupancy.h"

#include <string.h>

enum { LEAF_PIECES = 16 };

/* A piece is a point: where it begins on each axis, then where it ends. Axis 0 is the steps, and
 * the others are the timelines. A node has the least and the greatest of each coordinate. */
typedef struct node {
    rg_span *spans;
    int64_t widest_hole; /* none between its spans is wider */
    uint32_t span_count, span_capacity;
    uint32_t start, end;    /* its pieces, in tree order */
    uint32_t parent, right; /* the left child is the next node; `right` is 0 in a leaf */
    uint8_t kinds;          /* bit 1 for linear pieces, bit 0 for the others */
} node;

struct rg_occupancy {
    const rg_instance *instance;
    rg_arena *arena;
    uint32_t axes, node_count;
    node *nodes;
    int64_t *bounds;  /* a node: the least point, then the greatest */
    int64_t *points;  /* a piece, in tree order */
    rg_span *held;    /* a piece, in tree order; empty until it is placed */
    uint32_t *ranks;  /* a piece: its place in tree order */
    uint32_t *leaves; /* a piece */
    int64_t unit, smallest;
    rg_span *found, *spare;
    uint32_t found_count, found_capacity, spare_capacity;
    uint64_t work;
};

typedef struct builder {
    rg_occupancy *tree;
    const int64_t *points; /* by piece */
    const uint8_t *linear; /* by piece */
    uint32_t *order;
    int64_t *keys;
} builder;

static uint32_t first_piece(const rg_instance *instance, uint32_t item) {
    return instance->pieces ? instance->piece_starts[item] : item;
}

static void write_point(const rg_pack_problem *problem, const rg_piece *piece, int64_t *point) {
    size_t width = problem->timeline_count;
    point[0] = piece->lower;
    point[width + 1] = piece->upper;
    for (size_t t = 0; t < width; t++) {
        point[1 + t] = problem->begins[piece->item * width + t];
        point[width + 2 + t] = problem->ends[piece->item * width + t];
    }
}

static int64_t *bounds_of(const rg_occupancy *tree, uint32_t index) {
    return tree->bounds + (size_t)index * 4 * tree->axes;
}

/* Returns the coordinate that is spread most widely. */
static uint32_t measure_node(const builder *build, uint32_t index) {
    node *at = &build->tree->nodes[index];
    uint32_t width = 2 * build->tree->axes, widest = 0;
    int64_t *least = bounds_of(build->tree, index), *most = least + width;
    for (uint32_t c = 0; c < width; c++) {
        least[c] = INT64_MAX;
        most[c] = INT64_MIN;
        for (uint32_t k = at->start; k < at->end; k++) {
            int64_t value = build->points[(size_t)build->order[k] * width + c];
            least[c] = RG_MIN(least[c], value);
            most[c] = RG_MAX(most[c], value);
        }
        if ((uint64_t)most[c] - (uint64_t)least[c] >
            (uint64_t)most[widest] - (uint64_t)least[widest])
            widest = c;
    }
    for (uint32_t k = at->start; k < at->end; k++)
        at->kinds |= (uint8_t)(1 << build->linear[build->order[k]]);
    return widest;
}

/* Cuts at the middle value, which parts long lives from short ones and one queue from another,
 * unless that leaves too little on one side. */
static uint32_t choose_cut(const builder *build, const node *at) {
    const uint32_t *order = build->order;
    int64_t least = build->keys[order[at->start]], most = build->keys[order[at->end - 1]];
    int64_t middle = least + (int64_t)(((uint64_t)most - (uint64_t)least) / 2);
    uint32_t cut = at->start;
    while (build->keys[order[cut]] <= middle)
        cut++;
    uint32_t margin = at->kinds == 3 ? 1 : RG_MAX((at->end - at->start) / 8, LEAF_PIECES / 4);
    return RG_MIN(RG_MAX(cut, at->start + margin), at->end - margin);
}

static bool build_node(const builder *build, uint32_t start, uint32_t end, uint32_t parent) {
    rg_occupancy *tree = build->tree;
    uint32_t index = tree->node_count++, width = 2 * tree->axes;
    node *at = &tree->nodes[index];
    *at = (node){.start = start, .end = end, .parent = parent};
    uint32_t widest = measure_node(build, index);
    const int64_t *least = bounds_of(tree, index);
    if (at->kinds != 3 && (end - start <= LEAF_PIECES || least[widest] == least[width + widest])) {
        for (uint32_t k = start; k < end; k++)
            tree->leaves[build->order[k]] = index;
        return true;
    }
    for (uint32_t k = start; k < end; k++) {
        size_t piece = build->order[k];
        build->keys[piece] =
            at->kinds == 3 ? build->linear[piece] : build->points[piece * width + widest];
    }
    if (!rg_sort_indices(tree->arena, build->order + start, end - start, build->keys, RG_RISING))
        return false;
    uint32_t cut = choose_cut(build, at);
    if (!build_node(build, start, cut, index))
        return false;
    at->right = tree->node_count;
    return build_node(build, cut, end, index);
}

static bool build_tree(rg_occupancy *tree, uint32_t most) {
    const rg_instance *instance = tree->instance;
    size_t width = 2 * (size_t)tree->axes;
    int64_t *points = RG_NEW(tree->arena, int64_t, most * width);
    uint8_t *linear = RG_NEW(tree->arena, uint8_t, most);
    builder build = {tree, points, linear, RG_NEW(tree->arena, uint32_t, most),
                     RG_NEW(tree->arena, int64_t, most)};
    if (!points || !linear || !build.order || !build.keys)
        return false;
    uint32_t count = 0;
    for (uint32_t i = 0; i < instance->count; i++) {
        rg_piece whole;
        uint32_t piece_count;
        const rg_piece *pieces = rg_pieces_of(instance, i, &whole, &piece_count);
        for (uint32_t p = 0; p < piece_count; p++) {
            uint32_t piece = build.order[count++] = first_piece(instance, i) + p;
            write_point(instance->problem, &pieces[p], points + piece * width);
            linear[piece] = rg_is_linear(instance, i);
            tree->smallest = RG_MIN(tree->smallest, pieces[p].end - pieces[p].begin);
        }
    }
    if (!build_node(&build, 0, count, RG_NONE))
        return false;
    for (uint32_t k = 0; k < count; k++) {
        tree->ranks[build.order[k]] = k;
        memcpy(tree->points + k * width, points + build.order[k] * width, width * sizeof *points);
    }
    return true;
}

rg_occupancy *rg_occupancy_make(const rg_instance *instance, rg_arena *arena) {
    uint32_t pieces = first_piece(instance, instance->count);
    uint32_t axes = instance->problem->timeline_count + 1;
    size_t most_nodes = 2 * ((size_t)pieces / (LEAF_PIECES / 4) + 2);
    rg_occupancy *tree = RG_NEW(arena, rg_occupancy, 1);
    if (!tree)
        return NULL;
    *tree = (rg_occupancy){
        .instance = instance,
        .arena = arena,
        .axes = axes,
        .unit = rg_instance_unit(instance),
        .smallest = INT64_MAX,
    };
    tree->nodes = RG_NEW(arena, node, most_nodes);
    tree->bounds = RG_NEW(arena, int64_t, most_nodes * 4 * axes);
    tree->points = RG_NEW(arena, int64_t, (size_t)pieces * 2 * axes);
    tree->held = RG_NEW_ZEROED(arena, rg_span, pieces);
    tree->ranks = RG_NEW(arena, uint32_t, pieces);
    tree->leaves = RG_NEW(arena, uint32_t, pieces);
    if (!tree->nodes || !tree->bounds || !tree->points || !tree->held || !tree->ranks ||
        !tree->leaves || !RG_ARENA_RESERVE(arena, tree->found, tree->found_capacity, 1))
        return NULL;
    rg_arena_mark mark = rg_arena_here(arena);
    bool built = build_tree(tree, pieces);
    rg_arena_rewind(arena, mark);
    return built ? tree : NULL;
}

typedef enum merge_result { MERGE_FAILED, MERGE_CHANGED, MERGE_COVERED } merge_result;

/* Holes that are smaller than every piece are closed. */
static merge_result merge_span(rg_occupancy *tree, node *at, rg_span span) {
    uint32_t first = 0;
    for (uint32_t past = at->span_count; first < past;) {
        uint32_t middle = (first + past) / 2;
        if (span.begin - at->spans[middle].end >= tree->smallest)
            first = middle + 1;
        else
            past = middle;
    }
    uint32_t past = first;
    for (; past < at->span_count && at->spans[past].begin - span.end < tree->smallest; past++) {
        if (at->spans[past].begin <= span.begin && at->spans[past].end >= span.end)
            return MERGE_COVERED;
    }
    if (past > first) {
        span.begin = RG_MIN(span.begin, at->spans[first].begin);
        span.end = RG_MAX(span.end, at->spans[past - 1].end);
    } else if (!RG_ARENA_RESERVE(tree->arena, at->spans, at->span_capacity, at->span_count + 1)) {
        return MERGE_FAILED;
    }
    if (past != first + 1)
        memmove(at->spans + first + 1, at->spans + past, (at->span_count - past) * sizeof span);
    at->spans[first] = span;
    at->span_count += first + 1 - past;
    if (first)
        at->widest_hole = RG_MAX(at->widest_hole, span.begin - at->spans[first - 1].end);
    if (first + 1 < at->span_count)
        at->widest_hole = RG_MAX(at->widest_hole, at->spans[first + 1].begin - span.end);
    return MERGE_CHANGED;
}

bool rg_occupancy_add(rg_occupancy *tree, uint32_t item, int64_t address) {
    rg_piece whole;
    uint32_t count, first = first_piece(tree->instance, item);
    const rg_piece *pieces = rg_pieces_of(tree->instance, item, &whole, &count);
    for (uint32_t p = 0; p < count; p++) {
        rg_span span = {address + pieces[p].begin,
                        rg_align_up(address + pieces[p].end, tree->unit)};
        tree->held[tree->ranks[first + p]] = span;
        merge_result result = MERGE_CHANGED;
        for (uint32_t index = tree->leaves[first + p]; index != RG_NONE && result == MERGE_CHANGED;
             index = tree->nodes[index].parent, tree->work += 4)
            result = merge_span(tree, &tree->nodes[index], span);
        if (result == MERGE_FAILED)
            return false;
    }
    return true;
}

typedef struct query {
    int64_t point[2 * (RG_MAX_PACK_TIMELINES + 1)];
    int64_t size;         /* of the piece */
    int64_t below, above; /* the item's bytes on either side of the piece */
    uint8_t kinds;
    const node *sole; /* set while all that was found is this node's spans, as they are */
} query;

/* Whether something that begins at `begins` and ends at `ends` is ordered with the point. */
static inline bool is_ordered(const int64_t *point, const int64_t *begins, const int64_t *ends,
                              uint32_t axes) {
    if (axes == 1)
        return (ends[0] <= point[0]) | (point[1] <= begins[0]);
    return rg_clock_at_most(ends, point, axes) || rg_clock_at_most(point + axes, begins, axes);
}

/* Copies the node's spans, joining those between which the piece cannot lie. */
static rg_span *copy_spans(node *at, int64_t size, rg_span *into) {
    *into = at->spans[0];
    if (at->widest_hole >= size) {
        int64_t widest = 0;
        for (const rg_span *span = at->spans + 1; span < at->spans + at->span_count; span++) {
            int64_t hole = span->begin - span[-1].end;
            widest = RG_MAX(widest, hole);
            into->end = span[-1].end;
            into[1].begin = span->begin;
            into += hole >= size;
        }
        at->widest_hole = widest;
    }
    into->end = at->spans[at->span_count - 1].end;
    return into + 1;
}

static bool append_node(rg_occupancy *tree, const query *ask, node *at, bool whole) {
    uint32_t most = whole ? at->span_count : at->end - at->start, axes = tree->axes;
    if (!RG_ARENA_RESERVE(tree->arena, tree->found, tree->found_capacity,
                          (size_t)tree->found_count + most))
        return false;
    rg_span *start = tree->found + tree->found_count, *end = start;
    if (whole) {
        tree->work += at->widest_hole >= ask->size ? most / 2 : 1;
        end = copy_spans(at, ask->size, start);
    } else {
        tree->work += most;
        for (size_t k = at->start; k < at->end; k++) {
            const int64_t *point = tree->points + k * 2 * axes;
            *end = tree->held[k];
            end += (end->end != 0) & !is_ordered(ask->point, point, point + axes, axes);
        }
    }
    int64_t page = at->kinds == ask->kinds ? 1 : tree->instance->granularity;
    for (rg_span *span = start; (page > 1 || ask->below || ask->above) && span < end; span++)
        *span = (rg_span){span->begin - span->begin % page + ask->above,
                          rg_align_up(span->end, page) - ask->below};
    tree->found_count += (uint32_t)(end - start);
    return true;
}

static bool gather(rg_occupancy *tree, query *ask, uint32_t index) {
    node *at = &tree->nodes[index];
    uint32_t axes = tree->axes;
    const int64_t *least = bounds_of(tree, index), *most = least + 2 * (size_t)axes;
    tree->work += 2;
    if (!at->span_count || is_ordered(ask->point, least, most + axes, axes))
        return true;
    bool whole = at->kinds != 3 && !is_ordered(ask->point, most, least + axes, axes);
    if (!whole && at->right)
        return gather(tree, ask, index + 1) && gather(tree, ask, at->right);
    if (whole && !index && at->kinds == ask->kinds && !tree->instance->pieces &&
        at->widest_hole >= ask->size) {
        tree->work += at->span_count / 4;
        ask->sole = at;
        return true;
    }
    return append_node(tree, ask, at, whole);
}

const rg_span *rg_occupancy_obstacles(rg_occupancy *tree, uint32_t item, uint32_t *count) {
    const rg_instance *instance = tree->instance;
    rg_piece whole;
    uint32_t piece_count;
    const rg_piece *pieces = rg_pieces_of(instance, item, &whole, &piece_count);
    query ask;
    ask.kinds = (uint8_t)(1 << rg_is_linear(instance, item));
    ask.sole = NULL;
    tree->found_count = 0;
    for (uint32_t p = 0; p < piece_count; p++) {
        write_point(instance->problem, &pieces[p], ask.point);
        ask.size = pieces[p].end - pieces[p].begin;
        ask.below = pieces[p].begin;
        ask.above = instance->items[item].size - pieces[p].end;
        if (!gather(tree, &ask, 0))
            return NULL;
    }
    *count = ask.sole ? ask.sole->span_count : tree->found_count;
    if (ask.sole)
        return ask.sole->spans;
    if (!RG_ARENA_RESERVE(tree->arena, tree->spare, tree->spare_capacity, *count))
        return NULL;
    tree->work += 4 * (uint64_t)*count;
    return rg_sort_spans(tree->found, tree->spare, *count);
}

uint64_t rg_occupancy_take_ticks(rg_occupancy *tree) {
    uint64_t ticks = 4 * tree->work;
    tree->work = 0;
    return ticks;
}
