#include "verify/clocks.h"

#include "base/checked.h"

#include <string.h>

static const rgv_gap no_gap = {RGV_NO_GAP, 0};

static void join(rgv_clock *restrict into, const rgv_clock *restrict other) {
    for (uint32_t stage = 0; stage < RGV_STAGE_COUNT; stage++)
        into->finished[stage] = RG_MAX(into->finished[stage], other->finished[stage]);
    for (uint32_t port = 0; port < RGV_WRITE_PORT_COUNT; port++)
        into->flushed[port] = RG_MAX(into->flushed[port], other->flushed[port]);
}

rgv_dependency rgv_add_barrier(rgv_queue *queue, const rg_barrier *barrier, uint32_t time) {
    /* Each half of an ownership transfer has only the access scope on its own side. */
    bool acquire = barrier->kind == RG_BARRIER_ACQUIRE;
    bool release = barrier->kind == RG_BARRIER_RELEASE;
    rgv_dependency dependency = {
        .queue = queue,
        .time = time,
        .first_stages = rgv_first_scope(barrier->src_stage),
        .second_stages = rgv_second_scope(barrier->dst_stage),
        .source_ports = acquire ? 0 : rgv_ports(barrier->src_stage, barrier->src_access),
        .destination_ports = release ? 0 : rgv_ports(barrier->dst_stage, barrier->dst_access),
    };
    dependency.follows_waits = acquire || dependency.first_stages;
    RGV_EACH(stage, dependency.first_stages) {
        join(&dependency.clock, &queue->stages[stage]);
        dependency.clock.finished[stage] = time;
    }
    if (barrier->kind == RG_BARRIER_HANDOVER) {
        RGV_EACH(port, dependency.source_ports & RGV_WRITE_PORTS) {
            dependency.clock.flushed[port] = time;
        }
        RGV_EACH(port, dependency.destination_ports) {
            join(&queue->made_visible[port], &dependency.clock);
        }
    }
    RGV_EACH(stage, dependency.second_stages | RGV_BIT(RGV_UNSTAGED)) {
        join(&queue->after_batch[stage], &dependency.clock);
    }
    return dependency;
}

void rgv_end_batch(rgv_queue *queue) {
    memcpy(queue->stages, queue->after_batch, sizeof queue->stages);
}

static void note_flush(const rgv_dependency *dependency, uint32_t flushed[RGV_STAGE_COUNT]) {
    RGV_EACH(stage, dependency->second_stages | RGV_BIT(RGV_UNSTAGED)) {
        if (!flushed[stage])
            flushed[stage] = dependency->time;
    }
}

rgv_write rgv_transition(const rgv_dependency *dependency) {
    rgv_write write = {.time = dependency->time,
                       .visible_ports = dependency->destination_ports,
                       .queue = (uint8_t)dependency->queue->index};
    note_flush(dependency, write.flushed[0]);
    return write;
}

/* A barrier comes before a point if a chain to it starts in a stage that the barrier held back. */
static bool flushed_before(const uint32_t flushed[RGV_STAGE_COUNT], const rgv_clock *point) {
    for (uint32_t stage = 0; stage < RGV_STAGE_COUNT; stage++)
        if (flushed[stage] && point->finished[stage] > flushed[stage])
            return true;
    return false;
}

/* Is the write available at a point of its own queue? It is through the ports in `covered`, and,
 * if the point is the start of work in a `stage`, through those flushed before that stage. */
static rgv_gap availability(const rgv_write *write, const rgv_clock *point, uint32_t covered,
                            uint32_t stage) {
    if (!write->ports)
        return flushed_before(write->flushed[0], point) ||
                       (stage < RGV_STAGE_COUNT && write->flushed[0][stage])
                   ? no_gap
                   : (rgv_gap){RGV_GAP_UNFINISHED, RGV_UNSTAGED};
    const uint32_t(*flushed)[RGV_STAGE_COUNT] = write->flushed;
    RGV_EACH(port, write->ports) {
        if (!(covered & RGV_BIT(port)) && point->flushed[port] <= write->time &&
            !(stage < RGV_STAGE_COUNT && (*flushed)[stage]) && !flushed_before(*flushed, point))
            return (rgv_gap){RGV_GAP_UNAVAILABLE, (uint8_t)port};
        flushed++;
    }
    return no_gap;
}

/* The gap, unless a semaphore closes it. */
static rgv_gap unless_awaited(const rgv_dependency *dependency, uint32_t queue, uint32_t time,
                              rgv_gap gap) {
    bool awaited = dependency->queue->awaited[queue] >= time;
    if (awaited && dependency->follows_waits)
        return no_gap;
    if (queue == dependency->queue->index)
        return gap;
    return (rgv_gap){awaited ? RGV_GAP_UNCHAINED : RGV_GAP_NO_WAIT, 0};
}

rgv_gap rgv_transition_after_read(const rgv_dependency *dependency, uint32_t queue, uint32_t stage,
                                  uint32_t time) {
    bool finished = dependency->clock.finished[stage] > time;
    return unless_awaited(dependency, queue, time,
                          finished ? no_gap : (rgv_gap){RGV_GAP_UNFINISHED, (uint8_t)stage});
}

rgv_gap rgv_transition_after_write(const rgv_dependency *dependency, const rgv_write *write,
                                   bool named) {
    if (!write->time)
        return no_gap;
    return unless_awaited(
        dependency, write->queue, write->time,
        availability(write, &dependency->clock, named ? dependency->source_ports : 0, RG_NONE));
}

void rgv_cover_write(const rgv_dependency *dependency, rgv_write *write) {
    bool same_queue = write->queue == dependency->queue->index;
    /* On any other queue the semaphore does as much, for all but the host. */
    if (rgv_transition_after_write(dependency, write, true).kind == RGV_NO_GAP)
        write->visible_ports |=
            dependency->destination_ports & (same_queue ? UINT32_MAX : RGV_BIT(RGV_HOST_READ));
    if (!same_queue)
        return;
    uint32_t(*flushed)[RGV_STAGE_COUNT] = write->flushed;
    RGV_EACH(port, write->ports) {
        if (dependency->source_ports & RGV_BIT(port))
            note_flush(dependency, *flushed);
        flushed++;
    }
}

rgv_gap rgv_access_after_read(const rgv_queue *on, uint32_t port, uint32_t queue, uint32_t stage,
                              uint32_t time) {
    if (on->awaited[queue] >= time)
        return no_gap;
    if (queue != on->index)
        return (rgv_gap){RGV_GAP_NO_WAIT, 0};
    return on->stages[rgv_port_stage(port)].finished[stage] > time
               ? no_gap
               : (rgv_gap){RGV_GAP_UNFINISHED, (uint8_t)stage};
}

rgv_gap rgv_access_after_write(const rgv_queue *on, uint32_t port, const rgv_write *write,
                               bool must_be_visible) {
    uint32_t stage = rgv_port_stage(port);
    if (!write->time || (stage != RGV_HOST && on->awaited[write->queue] >= write->time))
        return no_gap;
    if (write->queue != on->index)
        return (rgv_gap){RGV_GAP_NO_WAIT, 0};
    if ((write->visible_ports & RGV_BIT(port)) ||
        availability(write, &on->made_visible[port], 0, RG_NONE).kind == RGV_NO_GAP)
        return no_gap;
    rgv_gap invisible = {RGV_GAP_INVISIBLE, (uint8_t)port};
    if (stage == RGV_HOST)
        return invisible;
    rgv_gap gap = availability(write, &on->stages[stage], 0, stage);
    if (!must_be_visible)
        return gap;
    /* Blame the source scope only if no barrier at all has covered the write. */
    bool flushed =
        availability(write, &on->stages[RGV_UNSTAGED], 0, RGV_UNSTAGED).kind == RGV_NO_GAP;
    return flushed || gap.kind == RGV_NO_GAP ? invisible : gap;
}
