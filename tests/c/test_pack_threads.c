/* The threaded search: safe layouts, one result under a work limit, callbacks on the calling thread
 * alone, and a clean failure wherever host memory runs out. */
#include "base/thread.h"
#include "rendergraph/pack.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { COUNT = 120 };

static int failures;
#define EXPECT(condition) (void)((condition) || (failures++, printf("line %d failed\n", __LINE__)))

static int64_t lower[COUNT], upper[COUNT], size[COUNT], alignment[COUNT];
static const rg_pack_problem problem = {COUNT, lower, upper, size, .alignment = alignment};
static _Thread_local bool is_main_thread;

typedef struct ledger {
    long live, calls, failing_call;
} ledger;

static void *reallocate(void *user, void *memory, size_t bytes) {
    ledger *books = user;
    EXPECT(is_main_thread);
    if (!bytes) {
        books->live--;
        free(memory);
        return NULL;
    }
    if (++books->calls == books->failing_call)
        return NULL;
    books->live += !memory;
    return realloc(memory, bytes);
}

static bool stop_at_third_report(void *user, const rg_pack_progress *progress) {
    EXPECT(is_main_thread && progress->peak >= progress->lower_bound);
    return ++*(int *)user < 3;
}

static rg_status pack(ledger *books, rg_pack_options options, int64_t *offsets) {
    rg_host_allocator host = {reallocate, books};
    rg_packing packing = {.offsets = offsets};
    options.strategy = RG_STRATEGY_OPTIMAL;
    rg_status status = rg_pack(books ? &host : NULL, &problem, &options, &packing, NULL);
    if (status == RG_OK && rg_pack_check(NULL, &problem, offsets, NULL, NULL) != RG_OK)
        return RG_ERROR_UNSAFE_PLAN;
    return status;
}

static void pack_repeatably(void *offsets) {
    EXPECT(pack(NULL, (rg_pack_options){.work_limit = 20000, .threads = 3}, offsets) == RG_OK);
}

int main(void) {
    is_main_thread = true;
    for (int64_t i = 0; i < COUNT; i++) {
        lower[i] = i / 2;
        upper[i] = lower[i] + 1 + i * i % 17;
        size[i] = 20 + i * 7919 % 101;
        alignment[i] = 1 + i * 31 % 23;
    }
    int64_t alone[COUNT], first[COUNT], second[COUNT];
    ledger books = {0};
    EXPECT(pack(&books, (rg_pack_options){.work_limit = 20000, .threads = 1}, alone) == RG_OK);
    rg_thread other;
    EXPECT(rg_thread_start(&other, pack_repeatably, first));
    pack_repeatably(second);
    rg_thread_join(&other);
    EXPECT(!memcmp(alone, first, sizeof alone) && !memcmp(alone, second, sizeof alone));

    int reports = 0;
    rg_pack_options racing = {
        .time_limit = 1000, .threads = 4, .progress = stop_at_third_report, .user = &reports};
    EXPECT(pack(&books, racing, first) == RG_OK && reports == 3 && books.live == 0);

    int refusals = 0;
    for (long call = 1; books.calls >= books.failing_call; call++) {
        books = (ledger){.failing_call = call};
        rg_status status = pack(&books, (rg_pack_options){.work_limit = 4000, .threads = 2}, first);
        EXPECT((status == RG_OK || status == RG_ERROR_OUT_OF_HOST_MEMORY) && books.live == 0);
        refusals += status != RG_OK;
    }
    EXPECT(refusals > 0);
    return failures;
}
