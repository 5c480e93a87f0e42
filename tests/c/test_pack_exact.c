/* `optimal`, and the skyline search alone, against trying every offset of every item. */
#include "base/checked.h"
#include "pack/search/boxes.h"
#include "rendergraph/pack.h"

#include <stdio.h>
#include <stdlib.h>

enum { MOST = 16, TIMELINES = 2, DEFAULT_CASES = 3000 };
enum { ALIGNED = 1, PAGED = 2, PINNED = 4, GAPPED = 8, CLOCKED = 16, BLOCKED = 32 };

typedef struct sample {
    rg_pack_problem problem;
    int64_t lower[MOST], upper[MOST], size[MOST], alignment[MOST], pinned[MOST];
    int64_t begins[MOST][TIMELINES], ends[MOST][TIMELINES];
    uint8_t linear[MOST];
    rg_gap gaps[MOST];
    int64_t offsets[MOST];
    uint32_t blocks[MOST];
} sample;

static int64_t draw(rg_context *dice, int64_t least, int64_t most) {
    return least + rg_random_below(dice, (uint32_t)(most - least + 1));
}

/* Fills every step up to one level, which is where layouts above the bound are to be found. */
static void draw_tight_items(sample *made, rg_context *dice) {
    int64_t steps = draw(dice, 5, 8), level = draw(dice, 4, 8), load[16] = {0};
    uint32_t count = 0;
    for (int64_t step = 0; step < steps; step++)
        for (; load[step] < level && count < MOST; count++) {
            made->lower[count] = step;
            made->upper[count] = step + draw(dice, 1, 4);
            made->size[count] = draw(dice, 1, RG_MIN(level - load[step], 4));
            for (int64_t t = step; t < made->upper[count]; t++)
                load[t] += made->size[count];
        }
    made->problem.count = count;
}

static void draw_constraints(sample *made, rg_context *dice, uint32_t i, int features) {
    static const int64_t alignments[] = {1, 1, 2, 2, 3, 4};
    made->alignment[i] = features & ALIGNED ? alignments[draw(dice, 0, 5)] : 1;
    if (features & ALIGNED && made->problem.count % 3 == 0)
        made->alignment[i] = 2 * draw(dice, 1, 2);
    made->linear[i] = (uint8_t)draw(dice, 0, 1);
    made->pinned[i] =
        features & PINNED && !draw(dice, 0, 3) ? made->alignment[i] * draw(dice, 0, 4) : -1;
    for (int t = 0; t < TIMELINES; t++) {
        made->begins[i][t] = made->lower[i] - draw(dice, 0, 1) * draw(dice, 0, 3);
        made->ends[i][t] = made->upper[i];
    }
    if (features & GAPPED && draw(dice, 0, 1)) {
        rg_gap gap = {.item = i, .lower = draw(dice, made->lower[i], made->upper[i] - 1)};
        gap.upper = draw(dice, gap.lower + 1, made->upper[i]);
        gap.begin = draw(dice, 0, made->size[i]);
        gap.end = draw(dice, gap.begin, made->size[i]);
        made->gaps[made->problem.gap_count++] = gap;
    }
}

static void draw_sample(sample *made, rg_context *dice, int features) {
    made->problem = (rg_pack_problem){(uint32_t)draw(dice, 3, features & BLOCKED ? 5 : 7),
                                      made->lower,
                                      made->upper,
                                      made->size,
                                      made->alignment,
                                      made->pinned,
                                      made->linear,
                                      .gaps = made->gaps,
                                      .begins = made->begins[0],
                                      .ends = made->ends[0]};
    made->problem.granularity = features & PAGED ? draw(dice, 2, 4) : 0;
    made->problem.max_block_size = features & BLOCKED ? draw(dice, 5, 9) : 0;
    made->problem.timeline_count = features & CLOCKED && !(features & GAPPED) ? TIMELINES : 0;
    for (uint32_t i = 0; i < made->problem.count; i++) {
        made->lower[i] = draw(dice, 0, 5);
        made->upper[i] = made->lower[i] + draw(dice, 1, 3);
        made->size[i] = draw(dice, i > 0, 5);
    }
    if (!features)
        draw_tight_items(made, dice);
    for (uint32_t i = 0; i < made->problem.count; i++)
        draw_constraints(made, dice, i, features);
}

/* The bytes, or with `page` above 1 the pages, that the item holds at a time. */
static uint64_t held(const sample *at, uint32_t i, int64_t time, int64_t page) {
    int64_t begin = 0, end = at->size[i];
    for (uint32_t g = 0; g < at->problem.gap_count; g++)
        if (at->gaps[g].item == i && at->gaps[g].lower <= time && time < at->gaps[g].upper) {
            begin = at->gaps[g].begin;
            end = at->gaps[g].end;
        }
    if (begin == end)
        return 0;
    return (UINT64_C(2) << (at->offsets[i] + end - 1) / page) -
           (UINT64_C(1) << (at->offsets[i] + begin) / page);
}

static bool is_before(const sample *at, uint32_t a, uint32_t b) {
    bool before = at->upper[a] <= at->lower[b];
    for (uint32_t t = 0; t < at->problem.timeline_count; t++)
        before &= at->ends[a][t] <= at->begins[b][t];
    return before;
}

static bool collide(const sample *at, uint32_t a, uint32_t b) {
    if (at->blocks[a] != at->blocks[b] || is_before(at, a, b) || is_before(at, b, a))
        return false;
    int64_t page = at->linear[a] != at->linear[b] ? RG_MAX(at->problem.granularity, 1) : 1;
    int64_t time = RG_MAX(at->lower[a], at->lower[b]);
    do
        if (held(at, a, time, page) & held(at, b, time, page))
            return true;
    while (at->problem.gap_count && ++time < RG_MIN(at->upper[a], at->upper[b]));
    return false;
}

static bool is_legal(const sample *at, uint32_t i) {
    bool legal = at->offsets[i] % at->alignment[i] == 0 &&
                 (at->pinned[i] < 0 || (at->offsets[i] == at->pinned[i] && !at->blocks[i]));
    for (uint32_t other = 0; legal && other < i; other++)
        legal = !collide(at, i, other);
    return legal;
}

static int64_t peak_of(const sample *at, uint32_t count) {
    int64_t tops[MOST + 1] = {0}, peak = 0;
    for (uint32_t i = 0; i < count; i++)
        tops[at->blocks[i]] = RG_MAX(tops[at->blocks[i]], at->offsets[i] + at->size[i]);
    for (uint32_t block = 0; block <= MOST; block++)
        peak += tops[block];
    return peak;
}

/* Whether the items from `i` on can be added within the capacity. */
static bool can_fit(sample *at, uint32_t i, int64_t capacity, uint32_t used_blocks, bool several) {
    if (i == at->problem.count)
        return true;
    int64_t room =
        at->problem.max_block_size ? RG_MIN(at->problem.max_block_size, capacity) : capacity;
    for (at->blocks[i] = 0; at->blocks[i] <= (several ? used_blocks : 0); at->blocks[i]++)
        for (at->offsets[i] = 0; at->offsets[i] + at->size[i] <= room; at->offsets[i]++)
            if (is_legal(at, i) && (!several || peak_of(at, i + 1) <= capacity) &&
                can_fit(at, i + 1, capacity, RG_MAX(used_blocks, at->blocks[i] + 1), several))
                return true;
    return false;
}

static rg_outcome fit_by_skyline(sample *at, int64_t capacity, rg_context *context) {
    rg_box boxes[MOST];
    uint32_t count = at->problem.count, empty = at->size[0] == 0;
    for (uint32_t i = 0; i < count; i++)
        boxes[i] = (rg_box){at->size[i],
                            at->alignment[i],
                            RG_MAX(at->pinned[i], 0),
                            (uint32_t)at->lower[i],
                            (uint32_t)at->upper[i],
                            at->linear[i],
                            at->pinned[i] >= 0};
    for (uint32_t i = 0; i < count; i++)
        if (at->pinned[i] >= 0 && at->pinned[i] + at->size[i] > capacity)
            return RG_IMPOSSIBLE;
    rg_fit_request request = {.boxes = boxes + empty,
                              .count = count - empty,
                              .capacity = capacity,
                              .granularity = RG_MAX(at->problem.granularity, 1),
                              .effort = 1 << 20};
    rg_outcome outcome = rg_fit_boxes(&request, context);
    for (uint32_t i = 0; outcome == RG_FOUND && i < count; i++) {
        at->offsets[i] = boxes[i].address;
        at->blocks[i] = 0;
        if (!is_legal(at, i) || at->offsets[i] + at->size[i] > capacity)
            return RG_UNDECIDED;
    }
    return outcome;
}

static const char *fault_in(sample *at, int features, rg_context *context, int *above_bound) {
    rg_pack_options options = {RG_STRATEGY_OPTIMAL, .work_limit = 20000000, .threads = 1};
    rg_packing packing = {.offsets = at->offsets, .blocks = at->blocks};
    rg_status status = rg_pack(NULL, &at->problem, &options, &packing, NULL);
    if (status != RG_OK)
        return status == RG_ERROR_CONSTRAINT && features & PINNED ? NULL : "refused";
    for (uint32_t i = 0; i < at->problem.count; i++)
        if (!is_legal(at, i))
            return "the layout is not legal";
    if (peak_of(at, at->problem.count) != packing.peak || !packing.optimal)
        return "the peak is wrong, or not proven";
    if (packing.peak > packing.lower_bound) {
        above_bound[features != 0]++;
        if (can_fit(at, 0, packing.peak - 1, 1, packing.block_count > 1))
            return "there is a smaller layout";
    }
    if (features < GAPPED && (fit_by_skyline(at, packing.peak, context) != RG_FOUND ||
                              fit_by_skyline(at, packing.peak - 1, context) != RG_IMPOSSIBLE))
        return "the skyline search disagrees";
    return NULL;
}

static bool is_easy(sample *at) {
    rg_packing packing = {.offsets = at->offsets};
    rg_pack_options options = {.strategy = RG_STRATEGY_BEST_FIT};
    return rg_pack(NULL, &at->problem, &options, &packing, NULL) == RG_OK && packing.optimal;
}

int main(int count, char **arguments) {
    long cases = count > 1 ? strtol(arguments[1], NULL, 10) : DEFAULT_CASES;
    rg_arena arena = rg_arena_make(NULL);
    int failures = 0, above_bound[2] = {0};
    for (long seed = 0; seed < cases; seed++) {
        rg_context context = {
            &arena, {.limit = UINT64_MAX}, .random = (uint64_t)seed * 0x9E3779B97F4A7C15u};
        int features = seed % 2 ? 0 : (int)draw(&context, 1, seed % 4 ? 7 : 63);
        sample made;
        do
            draw_sample(&made, &context, features);
        while (!features && is_easy(&made));
        const char *fault = fault_in(&made, features, &context, above_bound);
        if (fault && failures++ < 10)
            printf("seed %ld, features %d: %s\n", seed, features, fault);
    }
    rg_arena_destroy(&arena);
    printf("%ld cases, %d failed; above the bound: %d plain and %d with constraints\n", cases,
           failures, above_bound[0], above_bound[1]);
    return failures || !above_bound[0] || !above_bound[1];
}
