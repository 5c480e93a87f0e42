/* The barriers, ownership transfers and waits between one run of uses and the next. */
#include "graph/hazards.h"

static void set_source(rg_draft_barrier *draft, const rg_run *run, uint32_t queue) {
    draft->row.src_stage = run->scope.on[queue].stage;
    draft->row.src_access = run->scope.on[queue].access & ACCESS_WRITES;
    draft->row.old_layout = run->layout;
    draft->since = run->scope.on[queue].last;
}

static void set_destination(rg_draft_barrier *draft, const rg_run *run, uint32_t queue) {
    draft->row.dst_stage = run->scope.on[queue].stage;
    draft->row.dst_access = run->scope.on[queue].access;
    draft->row.new_layout = run->layout;
}

/* The barrier before the uses of `next` on one queue. There is none if they follow only other
 * queues, unless the layout changes. */
static inline bool join_on(const rg_site *site, const rg_run *before, const rg_run *next,
                           uint32_t queue) {
    bool transitions = before->layout != next->layout;
    if (!transitions && !before->scope.on[queue].stage)
        return true;
    rg_draft_barrier *draft = rg_draft(site, RG_BARRIER_HAZARD, next->first[queue], queue);
    if (!draft)
        return false;
    set_source(draft, before, queue);
    set_destination(draft, next, queue);
    /* A transition follows a semaphore wait, the application's too, only through a shared stage. */
    if (transitions && (!draft->row.src_stage || draft->since < 0))
        draft->row.src_stage |= draft->row.dst_stage;
    return true;
}

static bool enter_on(const rg_site *site, const rg_run *before, const rg_run *next,
                     uint32_t queue) {
    rg_await(site->compiler, next->first[queue], queue, &before->scope);
    return join_on(site, before, next, queue);
}

/* A row right after the run's last use on `queue`, for whatever another queue does next. */
static rg_draft_barrier *leave_on(const rg_site *site, rg_barrier_kind kind, const rg_run *run,
                                  uint32_t queue, uint32_t layout) {
    rg_draft_barrier *draft = rg_draft(site, kind, (uint32_t)run->scope.on[queue].last, queue);
    if (draft) {
        set_source(draft, run, queue);
        draft->row.after = true;
        draft->row.dst_stage = STAGE_ALL_COMMANDS;
        draft->row.new_layout = layout;
    }
    return draft;
}

static bool transfer_ownership(const rg_site *site, const rg_run *before, const rg_run *next) {
    uint32_t from = rg_first_queue(before->scope.queues), to = rg_first_queue(next->scope.queues);
    rg_await(site->compiler, next->first[to], to, &before->scope);
    rg_draft_barrier *release = leave_on(site, RG_BARRIER_RELEASE, before, from, next->layout);
    if (!release)
        return false;
    release->row.dst_queue = (uint8_t)to;
    rg_draft_barrier *acquire = rg_draft(site, RG_BARRIER_ACQUIRE, next->first[to], to);
    if (!acquire)
        return false;
    set_destination(acquire, next, to);
    acquire->row.src_stage = STAGE_ALL_COMMANDS;
    acquire->row.old_layout = before->layout;
    acquire->row.src_queue = (uint8_t)from;
    return true;
}

rg_moment rg_end_of_run(const rg_run *run) {
    rg_moment end = {0, RG_NEVER};
    RG_EACH_QUEUE(queue, run->scope.queues) {
        if (run->scope.on[queue].last > end.position)
            end = (rg_moment){queue, run->scope.on[queue].last};
    }
    return end;
}

/* For readers on several queues it is made as early as it can be, so that none waits for another.
 */
rg_moment rg_place_transition(const rg_run *before, const rg_run *next) {
    rg_moment gate = rg_end_of_run(before);
    if (rg_has_several(next->scope.queues) && !rg_has_several(before->scope.queues) &&
        gate.position >= 0)
        return gate;
    gate.position = INT32_MAX;
    RG_EACH_QUEUE(queue, next->scope.queues) {
        if ((int32_t)next->first[queue] < gate.position)
            gate = (rg_moment){queue, (int32_t)next->first[queue]};
    }
    return gate;
}

/* Readers on several queues need one transition, and all wait for it. */
static bool share_transition(const rg_site *site, const rg_run *before, const rg_run *next) {
    rg_moment gate = rg_place_transition(before, next);
    if (gate.position == rg_end_of_run(before).position) {
        rg_draft_barrier *draft =
            leave_on(site, RG_BARRIER_HAZARD, before, gate.queue, next->layout);
        if (!draft)
            return false;
        if (next->scope.queues >> gate.queue & 1)
            set_destination(draft, next, gate.queue);
    } else if (!enter_on(site, before, next, gate.queue)) {
        return false;
    }
    rg_scope transition = {0};
    rg_scope_add(&transition, gate.queue, gate.position, 0, 0);
    RG_EACH_QUEUE(queue, next->scope.queues) {
        rg_await(site->compiler, next->first[queue], queue, &transition);
    }
    return true;
}

bool rg_join_runs(const rg_site *site, const rg_run *before, const rg_run *next) {
    uint32_t queues = next->scope.queues;
    bool changes_owner = before->scope.queues && before->scope.queues != queues &&
                         !(site->compiler->parts[site->part].flags & RG_PART_CONCURRENT);
    if (changes_owner && next->needs_contents)
        return transfer_ownership(site, before, next);
    if (changes_owner) {
        rg_run discarded = *before;
        discarded.layout = RG_LAYOUT_UNDEFINED;
        return enter_on(site, &discarded, next, rg_first_queue(queues));
    }
    if (rg_has_several(queues) && before->layout != next->layout)
        return share_transition(site, before, next);
    RG_EACH_QUEUE(queue, queues) {
        if (!enter_on(site, before, next, queue))
            return false;
    }
    return true;
}

bool rg_join_rest(const rg_site *site, rg_list uses, rg_run *run) {
    while (uses.count) {
        rg_run before = *run;
        rg_take_run(site->compiler, &uses, run);
        if (site->compiler->needs ? !rg_join_runs(site, &before, run)
                                  : !join_on(site, &before, run, rg_first_queue(run->scope.queues)))
            return false;
    }
    return true;
}

bool rg_close_run(const rg_site *site, const rg_run *run, uint32_t layout, uint32_t stage,
                  uint32_t access) {
    rg_moment end = rg_end_of_run(run);
    /* Only a transition has to follow the reads on other queues. */
    if (layout != run->layout)
        rg_await(site->compiler, (uint32_t)end.position, end.queue, &run->scope);
    rg_draft_barrier *draft = leave_on(site, RG_BARRIER_FINAL, run, end.queue, layout);
    if (draft) {
        draft->row.dst_stage = stage;
        draft->row.dst_access = access;
    }
    return draft != NULL;
}
