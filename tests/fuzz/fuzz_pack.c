/* Any problem is refused with an error or packed safely by every strategy, and no strategy beats a
 * bound that another has proven. */
#include "rendergraph/pack.h"

#include "../c/check.h"

enum { MOST = 48, TIMELINES = 2 };

typedef struct input {
    const uint8_t *next, *end;
} input;

typedef struct sample {
    rg_pack_problem problem;
    int64_t lower[MOST], upper[MOST], size[MOST], alignment[MOST], pinned[MOST], hint[MOST];
    int64_t begins[MOST * TIMELINES], ends[MOST * TIMELINES];
    uint8_t linear[MOST];
    rg_gap gaps[MOST];
} sample;

static uint8_t byte(input *from) {
    return from->next < from->end ? *from->next++ : 0;
}

/* Mostly small, and now and then negative or near a power of two of any size. */
static int64_t number(input *from, int small) {
    uint8_t value = byte(from);
    if (value < 250)
        return value % small;
    return value == 250 ? -1 : (int64_t)((UINT64_C(1) << byte(from) % 64) + 253 - value);
}

static int64_t wrapping_sum(int64_t a, int64_t b) {
    return (int64_t)((uint64_t)a + (uint64_t)b);
}

static void read_item(sample *made, input *from, uint32_t i, uint8_t features) {
    made->lower[i] = number(from, 24);
    made->upper[i] = wrapping_sum(made->lower[i], 1 + byte(from) % 12);
    made->size[i] = number(from, 40);
    made->alignment[i] = features & 1 ? wrapping_sum(number(from, 8), 1) : 1;
    made->linear[i] = features & 2 ? byte(from) % 3 : 0;
    made->pinned[i] = features & 4 && byte(from) % 8 == 1 ? number(from, 100) : -1;
    made->hint[i] = features & 64 ? number(from, 250) : -1;
    for (uint32_t t = 0; t < made->problem.timeline_count; t++) {
        made->begins[i * TIMELINES + t] = number(from, 24);
        made->ends[i * TIMELINES + t] = number(from, 24);
    }
    if (features & 8 && byte(from) % 2) {
        rg_gap *gap = &made->gaps[made->problem.gap_count++];
        gap->item = i;
        gap->lower = wrapping_sum(made->lower[i], byte(from) % 3);
        gap->upper = wrapping_sum(gap->lower, 1 + byte(from) % 3);
        gap->begin = number(from, 4);
        gap->end = wrapping_sum(gap->begin, number(from, 6));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t length) {
    input from = {data, data + length};
    sample made = {0};
    rg_pack_problem *problem = &made.problem;
    *problem = (rg_pack_problem){0,
                                 made.lower,
                                 made.upper,
                                 made.size,
                                 made.alignment,
                                 made.pinned,
                                 made.linear,
                                 .gaps = made.gaps,
                                 .begins = made.begins,
                                 .ends = made.ends,
                                 .hint = made.hint};
    uint8_t features = byte(&from);
    problem->granularity = features & 2 ? number(&from, 20) : 0;
    problem->max_block_size = features & 16 ? number(&from, 200) : 0;
    problem->timeline_count = features & 32 ? TIMELINES : 0;
    rg_pack_options options = {.work_limit = 1500, .threads = 1};
    options.capacity = features & 128 ? number(&from, 250) : 0;
    while (from.next < from.end && problem->count < MOST)
        read_item(&made, &from, problem->count++, features);

    int64_t offsets[MOST], least_peak = INT64_MAX, most_proven = 0;
    uint32_t blocks[MOST], slots[MOST];
    for (int strategy = RG_STRATEGY_AUTO; strategy <= RG_STRATEGY_OPTIMAL; strategy++) {
        rg_packing packing = {.offsets = offsets, .blocks = blocks, .slots = slots};
        rg_error error;
        options.strategy = (rg_strategy)strategy;
        rg_status status = rg_pack(NULL, problem, &options, &packing, &error);
        if (status != RG_OK) {
            CHECK(error.status == status && error.message[0]);
            continue;
        }
        CHECK(rg_pack_check(NULL, problem, offsets, blocks, NULL) == RG_OK);
        CHECK(packing.lower_bound <= packing.proven_bound && packing.proven_bound <= packing.peak);
        if (packing.block_count == 1) {
            least_peak = packing.peak < least_peak ? packing.peak : least_peak;
            most_proven = packing.proven_bound > most_proven ? packing.proven_bound : most_proven;
        }
    }
    CHECK(most_proven <= least_peak);
    return 0;
}
