/* The order search against exhaustive enumeration, on seeded random problems. */
#include "base/checked.h"
#include "graph/order_search.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_STEPS = 16, MAX_PARTS = 48, MAX_GROUPS = 3 };

/* Sets of steps are bit masks. */
typedef struct sample {
    uint32_t step_count, part_count, group_count;
    uint32_t before[MAX_STEPS], touchers[MAX_PARTS], groups[MAX_PARTS];
    int64_t sizes[MAX_PARTS];
    uint8_t liveness[MAX_PARTS];
} sample;

static uint32_t draw(uint64_t *seed, uint32_t limit) {
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*seed >> 33) % limit;
}

static uint32_t span(uint32_t begin, uint32_t end) {
    return (1u << end) - (1u << begin);
}

static void add_part(sample *problem, uint64_t *seed, uint32_t touchers) {
    if (problem->part_count == MAX_PARTS)
        return;
    uint32_t part = problem->part_count++;
    problem->touchers[part] = touchers;
    problem->sizes[part] = 1 + draw(seed, draw(seed, 2) ? 6 : 60);
    problem->liveness[part] = (uint8_t)(draw(seed, 5) ? 0 : draw(seed, 4));
    problem->groups[part] = draw(seed, problem->group_count);
}

static void nest(sample *problem, uint64_t *seed, uint32_t begin, uint32_t end) {
    if (end - begin < 2)
        return;
    uint32_t middle = begin + 1 + draw(seed, end - begin - 1);
    nest(problem, seed, begin, middle);
    nest(problem, seed, middle, end);
    if (draw(seed, 8) < (end - begin > 5 ? 3u : 6u))
        for (uint32_t step = middle; step < end; step++)
            problem->before[step] |= span(begin, middle);
}

/* Odd seeds are series-parallel, which the search solves without enumerating. */
static sample make_sample(uint64_t seed, uint32_t most_steps, uint32_t group_count) {
    bool nested = seed % 2;
    sample problem = {.step_count = draw(&seed, most_steps + 1), .group_count = group_count};
    uint32_t sparseness = 3 + draw(&seed, 8);
    if (nested)
        nest(&problem, &seed, 0, problem.step_count);
    for (uint32_t step = 0; step < problem.step_count; step++)
        for (uint32_t earlier = 0; earlier < step && !nested; earlier++)
            problem.before[step] |= draw(&seed, sparseness) ? 0 : 1u << earlier;
    for (uint32_t step = 0; step < problem.step_count; step++) {
        for (uint32_t outputs = draw(&seed, 4); outputs; outputs--) {
            uint32_t touchers = 1u << step;
            for (uint32_t later = step + 1; later < problem.step_count; later++)
                if ((problem.before[later] >> step & 1) ? !draw(&seed, 3) : !draw(&seed, 150))
                    touchers |= 1u << later;
            add_part(&problem, &seed, touchers);
        }
    }
    return problem;
}

static int64_t live_during(const sample *problem, uint32_t done, uint32_t step, uint32_t group) {
    int64_t live = 0;
    for (uint32_t part = 0; part < problem->part_count; part++) {
        uint32_t touchers = problem->touchers[part], liveness = problem->liveness[part];
        if (problem->groups[part] == group &&
            ((touchers & (done | 1u << step)) || (liveness & RG_LIVE_FROM_START)) &&
            ((touchers & ~done) || (liveness & RG_LIVE_TO_END)))
            live += problem->sizes[part];
    }
    return live;
}

static bool can_run(const sample *problem, uint32_t done, uint32_t step) {
    return !(done >> step & 1) && !(problem->before[step] & ~done);
}

static int64_t least_peak_of_one_group(const sample *problem) {
    static int64_t least[1 << MAX_STEPS];
    uint32_t all = span(0, problem->step_count);
    for (uint32_t done = 0; done <= all; done++)
        least[done] = done ? INT64_MAX : 0;
    for (uint32_t done = 0; done < all; done++) {
        for (uint32_t step = 0; step < problem->step_count && least[done] < INT64_MAX; step++) {
            if (!can_run(problem, done, step))
                continue;
            int64_t live = live_during(problem, done, step, 0), *next = &least[done | 1u << step];
            *next = RG_MIN(*next, RG_MAX(least[done], live));
        }
    }
    return least[all];
}

/* Over every way to go on from `done`, or over just `order` if it is given. */
static int64_t least_sum_of_peaks(const sample *problem, uint32_t done, const int64_t *peaks,
                                  const uint32_t *order) {
    if (done == span(0, problem->step_count))
        return peaks[0] + peaks[1] + peaks[2];
    int64_t least = INT64_MAX;
    for (uint32_t step = 0; step < problem->step_count; step++) {
        if (!can_run(problem, done, step) || (order && *order != step))
            continue;
        int64_t next[MAX_GROUPS];
        for (uint32_t group = 0; group < MAX_GROUPS; group++)
            next[group] = RG_MAX(peaks[group], live_during(problem, done, step, group));
        int64_t sum =
            least_sum_of_peaks(problem, done | 1u << step, next, order ? order + 1 : NULL);
        least = RG_MIN(least, sum);
    }
    return least;
}

static rg_status search(const sample *problem, rg_arena *arena, rg_order_result *result) {
    uint32_t edge_starts[MAX_STEPS + 1] = {0}, edges[MAX_STEPS * MAX_STEPS], edge_count = 0;
    uint32_t touch_starts[MAX_STEPS + 1] = {0}, touches[2 * MAX_STEPS * MAX_PARTS], touch_count = 0;
    uint32_t layouts[RG_COUNT_OF(touches)];
    for (uint32_t step = 0; step < problem->step_count; step++) {
        for (uint32_t earlier = 0; earlier < step; earlier++)
            if (problem->before[step] >> earlier & 1)
                edges[edge_count++] = earlier;
        for (uint32_t part = 0; part < problem->part_count; part++) {
            uint32_t repeats = problem->touchers[part] >> step & 1 ? 1 + (part % 7 == 0) : 0;
            for (; repeats; repeats--) {
                layouts[touch_count] = problem->touchers[part] & span(0, step) ? step % 2 : RG_NONE;
                touches[touch_count++] = part;
            }
        }
        edge_starts[step + 1] = edge_count;
        touch_starts[step + 1] = touch_count;
    }
    rg_order_problem lists = {.step_count = problem->step_count,
                              .part_count = problem->part_count,
                              .predecessors = {edge_starts, edges},
                              .parts = {touch_starts, touches},
                              .read_layouts = layouts,
                              .sizes = problem->sizes,
                              .liveness = problem->liveness,
                              .groups = problem->groups,
                              .group_count = problem->group_count};
    return rg_search_order(&lists, arena, result, NULL);
}

static bool finds_the_least_peak(uint64_t seed, uint32_t most_steps, uint32_t group_count) {
    static const int64_t zeros[MAX_GROUPS];
    sample problem = make_sample(seed, most_steps, group_count);
    uint32_t steps[MAX_STEPS];
    rg_order_result result = {.steps = steps};
    rg_arena arena = rg_arena_make(NULL);
    rg_status status = search(&problem, &arena, &result);
    rg_arena_destroy(&arena);
    int64_t least = group_count == 1 ? least_peak_of_one_group(&problem)
                                     : least_sum_of_peaks(&problem, 0, zeros, NULL);
    if (status == RG_OK && result.proven && result.peak == least &&
        least_sum_of_peaks(&problem, 0, zeros, steps) == least)
        return true;
    printf("seed %u, %u groups: peak %d, proven %d, but the least is %d\n", (unsigned)seed,
           group_count, (int)result.peak, result.proven, (int)least);
    return false;
}

static void *fail_in_turn(void *calls_left, void *memory, size_t size) {
    if (size)
        return (*(int *)calls_left)-- > 0 ? realloc(memory, size) : NULL;
    free(memory);
    return NULL;
}

static bool reports_running_out_of_memory(void) {
    sample problem = make_sample(2, MAX_STEPS, 2);
    uint32_t steps[MAX_STEPS];
    int calls_left = 0;
    rg_arena arena = rg_arena_make(&(rg_host_allocator){fail_in_turn, &calls_left});
    rg_status status = search(&problem, &arena, &(rg_order_result){.steps = steps});
    rg_arena_destroy(&arena);
    return status == RG_ERROR_OUT_OF_HOST_MEMORY;
}

int main(int argc, char **argv) {
    uint64_t seeds = argc > 1 ? strtoull(argv[1], NULL, 10) : 2000;
    int failures = !reports_running_out_of_memory();
    for (uint64_t seed = 0; seed < seeds && failures < 10; seed++) {
        failures += !finds_the_least_peak(seed, MAX_STEPS, 1);
        failures += !finds_the_least_peak(seed, 7, 2 + seed / 2 % 2);
    }
    return failures;
}
