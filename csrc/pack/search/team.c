/* Lanes with different seeds, on threads.
 *
 * Under a time limit there is a lane a thread, and they trade layouts and bounds. Under a work
 * limit the result must not depend on timing or on the machine, so a fixed number of lanes work
 * apart, and the one that finishes on the least work wins. */
#include "pack/search/team.h"

#include "base/sleep.h"
#include "base/thread.h"

#include <stdatomic.h>
#include <string.h>

enum { REPEATABLE_LANES = 4, RESERVE_AN_ITEM = 2048, LEAST_RESERVE = 16 << 20, NAP = 100 };
static const uint64_t ALL_RESERVES = UINT64_C(2) << 30;

typedef struct team team;

/* The host's allocator belongs to the calling thread, so the others get their memory in advance. */
typedef struct worker {
    team *crew;
    uint32_t index;
    rg_thread thread;
    bool started;
    unsigned char *reserve;
    size_t reserve_size, reserve_used;
} worker;

typedef struct member {
    rg_lane lane;
    team *crew;
    bool on_calling_thread;
    uint64_t counted_ticks;
} member;

struct team {
    rg_watch *watch;
    double fraction;
    bool repeatable;
    member *members;
    uint32_t member_count, worker_count;
    rg_mutex mutex;
    rg_layout shared;                  /* under the mutex */
    _Atomic uint64_t last_tick, ticks; /* lanes stop when they pass `last_tick` */
    atomic_uint running;
};

static bool is_settled(const rg_layout *layout, int64_t capacity) {
    return layout->peak <= RG_MAX(layout->proven_bound, capacity) ||
           (capacity && layout->proven_bound > capacity);
}

static void copy_if_better(const rg_layout *from, rg_layout *to, uint32_t count) {
    if (from->peak < to->peak) {
        to->peak = from->peak;
        memcpy(to->addresses, from->addresses, count * sizeof *to->addresses);
    }
    to->proven_bound = RG_MAX(to->proven_bound, from->proven_bound);
}

static void exchange(rg_lane *lane) {
    team *crew = lane->team;
    rg_mutex_lock(&crew->mutex);
    copy_if_better(&lane->best, &crew->shared, lane->instance->count);
    if (!crew->repeatable)
        copy_if_better(&crew->shared, &lane->best, lane->instance->count);
    if (is_settled(&lane->best, lane->capacity)) {
        lane->context.meter.stopped = true;
        uint64_t last_tick = crew->repeatable ? lane->context.meter.ticks : 0;
        if (last_tick < crew->last_tick)
            crew->last_tick = last_tick;
    }
    rg_mutex_unlock(&crew->mutex);
}

static void report(team *crew) {
    rg_mutex_lock(&crew->mutex);
    rg_layout shared = crew->shared;
    rg_mutex_unlock(&crew->mutex);
    if (!rg_watch_report(crew->watch, &shared, crew->ticks)) {
        rg_mutex_lock(&crew->mutex);
        crew->last_tick = 0;
        rg_mutex_unlock(&crew->mutex);
    }
}

static bool poll(void *user) {
    member *self = user;
    team *crew = self->crew;
    uint64_t ticks = self->lane.context.meter.ticks;
    crew->ticks += ticks - self->counted_ticks;
    self->counted_ticks = ticks;
    if (self->on_calling_thread)
        report(crew);
    return ticks <= crew->last_tick && rg_watch_has_time(crew->watch, crew->fraction);
}

static void run_members(team *crew, uint32_t first, rg_arena *arena, bool on_calling_thread) {
    for (uint32_t m = first; m < crew->member_count; m += crew->worker_count) {
        crew->members[m].on_calling_thread = on_calling_thread;
        crew->members[m].lane.context.arena = arena;
        rg_lane_run(&crew->members[m].lane);
    }
}

static void *take_from_reserve(void *user, void *memory, size_t size) {
    worker *self = user;
    size_t padded = (size + 63) & ~(size_t)63;
    if (memory || padded > self->reserve_size - self->reserve_used)
        return NULL;
    self->reserve_used += padded;
    return self->reserve + self->reserve_used - padded;
}

static void run_worker(void *argument) {
    worker *self = argument;
    rg_arena arena = rg_arena_make(&(rg_host_allocator){take_from_reserve, self});
    run_members(self->crew, self->index, &arena, false);
    rg_arena_destroy(&arena);
    self->crew->running--;
}

static bool enlist(team *crew, const rg_lane *origin, rg_arena *arena) {
    uint32_t count = origin->instance->count;
    uint64_t ticks = UINT64_MAX;
    if (crew->repeatable) {
        uint64_t allowed = (uint64_t)((double)crew->watch->ticks * crew->fraction);
        ticks = (allowed - RG_MIN(allowed, crew->watch->spent_ticks)) / crew->member_count;
    }
    for (uint32_t m = 0; m < crew->member_count; m++) {
        member *self = &crew->members[m];
        *self = (member){*origin, crew, false, 0};
        rg_lane *lane = &self->lane;
        lane->best.addresses = rg_arena_copy(arena, origin->best.addresses, count, sizeof(int64_t));
        if (!lane->best.addresses || !rg_lane_allocate(lane, arena))
            return false;
        if (origin->order_peak)
            memcpy(lane->order, origin->order, count * sizeof *lane->order);
        lane->context.meter = (rg_meter){.limit = ticks, .poll = poll, .user = self};
        lane->context.random ^= (crew->watch->options->seed * RG_MAX_PACK_THREADS + m + 1) *
                                UINT64_C(0x9E3779B97F4A7C15);
        lane->exchange = exchange;
        lane->team = crew;
    }
    return true;
}

static void run_team(team *crew, worker *workers, size_t reserve_size, rg_arena *arena) {
    for (uint32_t w = 1; w < crew->worker_count; w++) {
        workers[w] = (worker){.crew = crew, .index = w, .reserve_size = reserve_size};
        workers[w].reserve = RG_NEW(arena, unsigned char, reserve_size);
        crew->running++;
        workers[w].started =
            workers[w].reserve && rg_thread_start(&workers[w].thread, run_worker, &workers[w]);
        crew->running -= !workers[w].started;
    }
    run_members(crew, 0, arena, true);
    for (uint32_t w = 1; w < crew->worker_count; w++)
        if (!workers[w].started)
            run_members(crew, w, arena, true);
    for (; crew->running; rg_sleep(NAP))
        report(crew);
    for (uint32_t w = 1; w < crew->worker_count; w++)
        if (workers[w].started)
            rg_thread_join(&workers[w].thread);
}

/* Lanes that a winner cut short stopped at no fixed point, so what they found does not count. */
static void collect(const team *crew, rg_lane *origin) {
    const rg_lane *winner = NULL;
    for (uint32_t m = 0; crew->repeatable && m < crew->member_count; m++) {
        const rg_lane *lane = &crew->members[m].lane;
        if (is_settled(&lane->best, lane->capacity) &&
            (!winner || lane->context.meter.ticks < winner->context.meter.ticks))
            winner = lane;
    }
    for (uint32_t m = 0; m < crew->member_count; m++) {
        const rg_lane *lane = &crew->members[m].lane;
        if (!winner || lane == winner) {
            copy_if_better(&lane->best, &origin->best, origin->instance->count);
            crew->watch->spent_ticks += lane->context.meter.ticks;
        }
    }
}

bool rg_search_as_team(rg_lane *origin, rg_watch *watch, double fraction) {
    if (is_settled(&origin->best, origin->capacity) || watch->cancelled ||
        !rg_watch_has_time(watch, fraction))
        return true;
    const rg_instance *instance = origin->instance;
    uint64_t pieces = (uint64_t)instance->count + 2 * (uint64_t)instance->problem->gap_count;
    uint64_t reserve_size =
        LEAST_RESERVE +
        pieces * (RESERVE_AN_ITEM + 128 * (uint64_t)instance->problem->timeline_count);
    uint32_t threads = watch->options->threads ? watch->options->threads : rg_core_count();
    threads =
        (uint32_t)RG_MIN(RG_MIN(threads, RG_MAX_PACK_THREADS), 1 + ALL_RESERVES / reserve_size);

    team crew = {watch, fraction, watch->options->work_limit > 0, .shared = origin->best,
                 .last_tick = UINT64_MAX};
    crew.member_count = crew.repeatable ? REPEATABLE_LANES : threads;
    crew.worker_count = RG_MIN(threads, crew.member_count);
    rg_arena *arena = origin->context.arena;
    rg_arena_mark mark = rg_arena_here(arena);
    crew.members = RG_NEW(arena, member, crew.member_count);
    crew.shared.addresses = RG_NEW(arena, int64_t, instance->count);
    if (crew.shared.addresses)
        memcpy(crew.shared.addresses, origin->best.addresses, instance->count * sizeof(int64_t));
    worker *workers = RG_NEW(arena, worker, crew.worker_count);
    bool ready = crew.members && crew.shared.addresses && workers && enlist(&crew, origin, arena) &&
                 rg_mutex_init(&crew.mutex);
    if (ready) {
        run_team(&crew, workers, (size_t)reserve_size, arena);
        rg_mutex_destroy(&crew.mutex);
        collect(&crew, origin);
        ready = !crew.members[0].lane.context.out_of_memory;
    }
    rg_arena_rewind(arena, mark);
    return ready;
}
