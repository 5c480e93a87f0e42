/* Judges one access against earlier ones, and says what is missing. */
#include "verify/replay.h"

void rgv_append_time(const rgv_replay_state *state, uint32_t time) {
    static const char *const phases[] = {"the barrier before ", "", "the barrier after "};
    const rgv_checker *checker = state->checker;
    uint32_t step = (time - 1) / RGV_PHASE_COUNT, passes = checker->plan->order_count;
    uint32_t age = state->frame - step / passes;
    rg_error_append(checker->error, "%spass '%s'", phases[(time - 1) % RGV_PHASE_COUNT],
                    rgv_name_at(checker, step % passes));
    if (age)
        rg_error_append(checker->error,
                        age == 1 ? " in the previous frame" : " two frames earlier");
}

rg_status rgv_accuse(const rgv_replay_state *state, const rgv_actor *actor) {
    const rgv_checker *checker = state->checker;
    uint32_t mip, layer;
    rgv_grid_locate(&state->grid, actor->object, actor->cell, &mip, &layer);
    rg_status status = RGV_UNSAFE(checker, "%s", "");
    rgv_append_time(state, rgv_now(state));
    rg_error_append(checker->error, " %s ", actor->verb);
    rgv_append_subresource(checker, checker->plan->parts[actor->part].resource, mip, layer);
    return status;
}

static void append_gap(const rgv_replay_state *state, const rgv_actor *actor, uint32_t port,
                       const rgv_debt *earlier, rgv_gap gap) {
    rg_error *error = state->checker->error;
    const char *target =
        actor->dependency ? "the transition" : rgv_stage_name(rgv_port_stage(port));
    switch (gap.kind) {
    case RGV_GAP_NO_WAIT:
        rg_error_append(error, "the %s queue does not wait for that on the %s queue",
                        rgv_queue_name(rgv_queue_at(state->checker, state->position)),
                        rgv_queue_name(earlier->queue));
        break;
    case RGV_GAP_UNCHAINED:
        rg_error_append(error, "it has no source stage to chain it to the semaphore wait");
        break;
    case RGV_GAP_UNFINISHED:
        rg_error_append(error, "no execution dependency leads from %s to %s",
                        earlier->write ? "there" : rgv_stage_name(gap.detail), target);
        break;
    case RGV_GAP_UNAVAILABLE:
        rg_error_append(error, "no barrier makes %s in %s available before %s",
                        rgv_access_name(gap.detail), rgv_stage_name(rgv_port_stage(gap.detail)),
                        target);
        break;
    default:
        rg_error_append(error, "no barrier makes that visible to %s in %s", rgv_access_name(port),
                        target);
    }
}

static rg_status report(const rgv_replay_state *state, const rgv_actor *actor, uint32_t port,
                        const rgv_debt *earlier, rgv_gap gap) {
    rg_error *error = state->checker->error;
    const char *access = !earlier->write ? "read" : earlier->write->ports ? "write" : "transition";
    rg_status status = rgv_accuse(state, actor);
    rg_error_append(error, " after the %s", access);
    if (earlier->part != RG_NONE)
        rg_error_append(error, " of '%s', which had %s,",
                        rgv_part_name(state->checker, earlier->part),
                        earlier->same_bytes ? "its bytes" : "a granularity page of it");
    rg_error_append(error, " by ");
    rgv_append_time(state, earlier->time);
    rg_error_append(error, ", but ");
    append_gap(state, actor, port, earlier, gap);
    return status;
}

/* `earlier->part` is RG_NONE for an access to the actor's own cell. */
static rg_status follow(const rgv_replay_state *state, const rgv_actor *actor, uint32_t ports,
                        const rgv_debt *earlier) {
    if (actor->dependency) {
        rgv_gap gap = earlier->write ? rgv_transition_after_write(actor->dependency, earlier->write,
                                                                  earlier->part == RG_NONE)
                                     : rgv_transition_after_read(actor->dependency, earlier->queue,
                                                                 earlier->stage, earlier->time);
        return gap.kind == RGV_NO_GAP ? RG_OK : report(state, actor, 0, earlier, gap);
    }
    const rgv_queue *queue = &state->queues[rgv_queue_at(state->checker, state->position)];
    RGV_EACH(port, ports) {
        rgv_gap gap =
            earlier->write
                ? rgv_access_after_write(queue, port, earlier->write, earlier->same_bytes)
                : rgv_access_after_read(queue, port, earlier->queue, earlier->stage, earlier->time);
        if (gap.kind != RGV_NO_GAP)
            return report(state, actor, port, earlier, gap);
    }
    return RG_OK;
}

rg_status rgv_check_hazards(const rgv_replay_state *state, const rgv_actor *actor) {
    const rgv_cell *cell = &state->cells[actor->cell];
    uint32_t write_ports = actor->ports & RGV_WRITE_PORTS;
    /* A read that saw the write puts it before whatever overwrites after that read. */
    if (!cell->reads || !actor->dependency) {
        rgv_debt write = {.write = &cell->write,
                          .part = RG_NONE,
                          .time = cell->write.time,
                          .queue = cell->write.queue,
                          .same_bytes = true};
        RG_TRY(
            follow(state, actor, cell->reads ? actor->ports & ~write_ports : actor->ports, &write));
    }
    if (!actor->dependency && !write_ports)
        return RG_OK;
    RGV_EACH(slot, cell->reads) {
        rgv_debt read = {.part = RG_NONE,
                         .time = cell->read_times[slot],
                         .queue = (uint8_t)(slot / RGV_STAGE_COUNT),
                         .stage = (uint8_t)(slot % RGV_STAGE_COUNT)};
        RG_TRY(follow(state, actor, write_ports, &read));
    }
    return RG_OK;
}

rg_status rgv_check_debts(const rgv_replay_state *state, const rgv_actor *actor, rgv_debts debts) {
    for (uint32_t i = 0; i < debts.count; i++)
        RG_TRY(follow(state, actor, actor->ports & RGV_WRITE_PORTS, &debts.items[i]));
    return RG_OK;
}
