/* Runs consecutive frames over the state of every subresource. Commands are taken in the plan's
 * order, which is one that the semaphores allow; as every two that conflict are shown to be
 * ordered, all others give the same result. */
#include "verify/replay.h"

typedef uint32_t coverage[RG_QUEUE_COUNT];

/* The part whose cells stand for this part's object: history twins trade on odd frames. */
static uint32_t object_of(const rgv_replay_state *state, uint32_t part) {
    const rgv_checker *checker = state->checker;
    uint32_t resource = checker->plan->parts[part].resource;
    uint32_t residence = checker->graph->resources[resource].residence;
    if (state->frame % 2 == 0 || (residence != RG_HISTORY && residence != RG_PREVIOUS))
        return part;
    return checker->lasting_parts[residence == RG_HISTORY ? resource + 1 : resource - 1];
}

static void lose(const rgv_replay_state *state, rgv_cell *cell, rgv_loss loss) {
    if (cell->loss == RGV_INTACT) {
        cell->loss = (uint8_t)loss;
        cell->lost_at = rgv_now(state);
    }
}

static void append_loss(const rgv_replay_state *state, const rgv_cell *cell) {
    static const char *const deeds[] = {
        [RGV_DISCARDED] = "discards its contents by a transition from UNDEFINED",
        [RGV_NOT_STORED] = "does not store it",
        [RGV_NOT_TRANSFERRED] = "takes it to another queue with no ownership transfer"};
    rg_error *error = state->checker->error;
    if (cell->loss == RGV_NEVER_WRITTEN) {
        rg_error_append(error, ", but it starts the frame with no contents");
        return;
    }
    rg_error_append(error, ", but ");
    rgv_append_time(state, cell->lost_at);
    rg_error_append(error, " %s", deeds[cell->loss]);
}

static rg_status check_not_in_transit(const rgv_replay_state *state, const rgv_actor *actor) {
    uint32_t release = state->cells[actor->cell].release;
    if (!release)
        return RG_OK;
    const rg_barrier *barrier = &state->checker->plan->barriers[release - 1];
    rg_status status = rgv_accuse(state, actor);
    rg_error_append(state->checker->error,
                    ", which is released at pass '%s' and not yet acquired on the %s queue",
                    rgv_name_at(state->checker, barrier->position),
                    rgv_queue_name(barrier->dst_queue));
    return status;
}

static rg_status check_layout(const rgv_replay_state *state, const rgv_actor *actor,
                              uint32_t layout) {
    uint32_t actual = state->cells[actor->cell].layout;
    if (actual == layout)
        return RG_OK;
    rg_status status = rgv_accuse(state, actor);
    rg_error_append(state->checker->error, " as being in layout %s, but it is in %s",
                    rgv_layout_name(layout), rgv_layout_name(actual));
    return status;
}

/* What uses and transitions have in common. */
static rg_status touch(rgv_replay_state *state, const rgv_actor *actor, rgv_debts debts) {
    rgv_cell *cell = &state->cells[actor->cell];
    if (!cell->touched)
        RG_TRY(rgv_check_debts(state, actor, debts));
    RG_TRY(rgv_check_hazards(state, actor));
    cell->touched = true;
    uint8_t owner = (uint8_t)(rgv_queue_at(state->checker, state->position) + 1);
    if (cell->owner && cell->owner != owner &&
        !(state->checker->plan->parts[actor->part].flags & RG_PART_CONCURRENT))
        lose(state, cell, RGV_NOT_TRANSFERRED);
    cell->owner = owner;
    return RG_OK;
}

static void record_use(const rgv_replay_state *state, rgv_cell *cell, uint32_t ports, bool stored) {
    uint32_t queue = rgv_queue_at(state->checker, state->position), now = rgv_now(state);
    if (ports & RGV_WRITE_PORTS) {
        cell->write = (rgv_write){
            .time = now, .ports = (uint8_t)(ports & RGV_WRITE_PORTS), .queue = (uint8_t)queue};
        cell->reads = 0;
        cell->loss = RGV_INTACT;
        if (!stored)
            lose(state, cell, RGV_NOT_STORED);
        return;
    }
    RGV_EACH(port, ports) {
        uint32_t slot = queue * RGV_STAGE_COUNT + rgv_port_stage(port);
        cell->reads |= RGV_BIT(slot);
        cell->read_times[slot] = now;
    }
}

static rg_status run_use(rgv_replay_state *state, uint32_t index) {
    static const char *const verbs[] = {"", "reads", "writes", "modifies"};
    const rgv_checker *checker = state->checker;
    const rg_use *use = &checker->graph->uses[index];
    const rg_binding *binding = &checker->plan->bindings[index];
    rgv_actor actor = {.verb = verbs[use->access],
                       .ports = checker->ports[index],
                       .part = binding->part,
                       .object = object_of(state, binding->part)};
    rgv_debts debts = {0};
    if (actor.part < checker->plan->transient_count)
        RG_TRY(rgv_occupy(state, actor.part, &debts));
    RGV_EACH_CELL(walk, &state->grid, actor.object, use->range) {
        rgv_cell *cell = &state->cells[actor.cell = walk.cell];
        RG_TRY(check_not_in_transit(state, &actor));
        RG_TRY(check_layout(state, &actor, binding->layout));
        RG_TRY(touch(state, &actor, debts));
        if ((use->access & RG_READ) && cell->loss != RGV_INTACT) {
            rg_status status = rgv_accuse(state, &actor);
            append_loss(state, cell);
            return status;
        }
        record_use(state, cell, actor.ports,
                   !rgv_is_attachment(use) || binding->store_op == RG_STORE);
    }
    return RG_OK;
}

static rg_status acquire(rgv_replay_state *state, const rgv_actor *actor,
                         const rg_barrier *barrier) {
    rgv_cell *cell = &state->cells[actor->cell];
    const rg_barrier *release =
        cell->release ? &state->checker->plan->barriers[cell->release - 1] : NULL;
    if (!release || release->src_queue != barrier->src_queue ||
        release->dst_queue != barrier->dst_queue || release->old_layout != barrier->old_layout ||
        release->new_layout != barrier->new_layout ||
        !rgv_same_range(release->range, barrier->range)) {
        rg_status status = rgv_accuse(state, actor);
        rg_error_append(state->checker->error,
                        ", but follows no release with the same queues, range and layouts");
        return status;
    }
    RG_TRY(rgv_check_hazards(state, actor));
    cell->release = 0;
    cell->owner = (uint8_t)(barrier->dst_queue + 1);
    cell->write = rgv_transition(actor->dependency);
    return RG_OK;
}

/* The application orders its own work before the stages in which the frame first uses an image. */
static rg_status check_follows_outside_work(const rgv_replay_state *state, const rgv_actor *actor,
                                            const rg_barrier *barrier) {
    const rgv_dependency *dependency = actor->dependency;
    if (state->cells[actor->cell].touched || barrier->kind == RG_BARRIER_RELEASE ||
        rgv_part_desc(state->checker, actor->part)->residence != RG_EXTERNAL ||
        (dependency->first_stages & dependency->second_stages))
        return RG_OK;
    rg_status status = rgv_accuse(state, actor);
    rg_error_append(state->checker->error,
                    ", but has none of its destination stages as a source stage, so it may "
                    "overtake the application's work before the frame");
    return status;
}

static rg_status transition(rgv_replay_state *state, const rgv_actor *actor, uint32_t row,
                            rgv_debts debts) {
    const rg_barrier *barrier = &state->checker->plan->barriers[row];
    rgv_cell *cell = &state->cells[actor->cell];
    if (barrier->old_layout != RG_LAYOUT_UNDEFINED)
        RG_TRY(check_layout(state, actor, barrier->old_layout));
    else if (cell->layout != RG_LAYOUT_UNDEFINED)
        lose(state, cell, RGV_DISCARDED);
    RG_TRY(check_follows_outside_work(state, actor, barrier));
    RG_TRY(touch(state, actor, debts));
    cell->write = rgv_transition(actor->dependency);
    cell->reads = 0;
    cell->layout = barrier->new_layout;
    cell->release = barrier->kind == RG_BARRIER_RELEASE ? row + 1 : 0;
    return RG_OK;
}

static rg_status run_barrier(rgv_replay_state *state, uint32_t row) {
    const rgv_checker *checker = state->checker;
    const rg_barrier *barrier = &checker->plan->barriers[row];
    rgv_queue *queue = &state->queues[rgv_queue_at(checker, state->position)];
    rgv_dependency dependency = rgv_add_barrier(queue, barrier, rgv_now(state));
    bool acquires = barrier->kind == RG_BARRIER_ACQUIRE;
    bool releases = barrier->kind == RG_BARRIER_RELEASE;
    bool writes = acquires || releases || barrier->old_layout != barrier->new_layout;
    bool is_buffer = rgv_part_desc(checker, barrier->part)->kind == RG_BUFFER;
    rgv_actor actor = {.dependency = &dependency,
                       .verb = acquires   ? "acquires"
                               : releases ? "releases"
                               : writes   ? "transitions"
                                          : "names",
                       .part = barrier->part,
                       .object = object_of(state, barrier->part)};
    rgv_debts debts = {0};
    if (is_buffer && barrier->kind == RG_BARRIER_HANDOVER)
        return RG_OK; /* wholly a global barrier */
    if (actor.part < checker->plan->transient_count) {
        if (writes || !is_buffer)
            RG_TRY(rgv_occupy(state, actor.part, &debts));
        else if (!rgv_is_resident(state, actor.part))
            return RG_OK;
    }
    RGV_EACH_CELL(walk, &state->grid, actor.object, barrier->range) {
        actor.cell = walk.cell;
        if (acquires) {
            RG_TRY(acquire(state, &actor, barrier));
            continue;
        }
        RG_TRY(check_not_in_transit(state, &actor));
        if (writes) {
            RG_TRY(transition(state, &actor, row, debts));
        } else {
            RG_TRY(check_layout(state, &actor, barrier->old_layout));
            rgv_cover_write(&dependency, &state->cells[walk.cell].write);
        }
    }
    return RG_OK;
}

static rg_status run_batch(rgv_replay_state *state, rgv_phase phase, uint32_t *row) {
    const rg_plan_tables *plan = state->checker->plan;
    uint32_t first = *row;
    state->phase = phase;
    for (; *row < plan->barrier_count && plan->barriers[*row].position == state->position &&
           plan->barriers[*row].after == (phase == RGV_AFTER);
         ++*row)
        RG_TRY(run_barrier(state, *row));
    if (*row > first)
        rgv_end_batch(&state->queues[rgv_queue_at(state->checker, state->position)]);
    return RG_OK;
}

/* `signals` holds, for each position of this frame and the last, what a wait for it covers. */
static rg_status run_passes(rgv_replay_state *state, coverage *signals) {
    const rg_plan_tables *plan = state->checker->plan;
    coverage *current = signals + (size_t)(state->frame % 2) * plan->order_count;
    coverage *previous = signals + (size_t)(1 - state->frame % 2) * plan->order_count;
    uint32_t barrier = 0, wait = 0;
    for (uint32_t position = 0; position < plan->order_count; position++) {
        rgv_queue *queue = &state->queues[rgv_queue_at(state->checker, position)];
        state->position = position;
        for (; wait < plan->wait_count && plan->waits[wait].position == position; wait++) {
            const uint32_t *covered =
                (plan->waits[wait].previous_frame ? previous : current)[plan->waits[wait].source];
            for (uint32_t other = 0; other < RG_QUEUE_COUNT; other++)
                queue->awaited[other] = RG_MAX(queue->awaited[other], covered[other]);
        }
        RG_TRY(run_batch(state, RGV_BEFORE, &barrier));
        state->phase = RGV_PASS;
        uint32_t pass = plan->order[position];
        for (uint32_t use = plan->pass_uses[pass]; use < plan->pass_uses[pass + 1]; use++)
            RG_TRY(run_use(state, use));
        RG_TRY(run_batch(state, RGV_AFTER, &barrier));
        for (uint32_t other = 0; other < RG_QUEUE_COUNT; other++)
            current[position][other] =
                other == queue->index ? rgv_now(state) : queue->awaited[other];
    }
    return RG_OK;
}

/* Only a semaphore makes a pass run after one on another queue. `signals` are the first frame's. */
static rg_status check_afters(const rgv_checker *checker, coverage *signals) {
    for (uint32_t row = 0; row < checker->graph->after_count; row++) {
        uint32_t earlier = checker->positions[checker->graph->afters[row].earlier];
        uint32_t later = checker->positions[checker->graph->afters[row].pass];
        if (earlier == RG_NONE || later == RG_NONE)
            continue;
        uint32_t queue = rgv_queue_at(checker, earlier);
        if (signals[later][queue] < signals[earlier][queue])
            return RGV_UNSAFE(checker,
                              "pass '%s' is declared to run after pass '%s', but the %s queue does "
                              "not wait for that on the %s queue",
                              rgv_name_at(checker, later), rgv_name_at(checker, earlier),
                              rgv_queue_name(rgv_queue_at(checker, later)), rgv_queue_name(queue));
    }
    return RG_OK;
}

static void begin_lasting(rgv_replay_state *state, uint32_t index) {
    const rg_part *part = &state->checker->plan->parts[index];
    const rg_resource_desc *desc = rgv_part_desc(state->checker, index);
    bool is_texture = desc->kind == RG_TEXTURE;
    /* An application that declares UNDEFINED has given up the contents itself. */
    bool empty = is_texture && part->initial_layout == RG_LAYOUT_UNDEFINED &&
                 !(desc->flags & RG_RESOURCE_INITIAL_LAYOUT);
    RGV_EACH_CELL(walk, &state->grid, object_of(state, index), part->range) {
        rgv_cell *cell = &state->cells[walk.cell];
        cell->touched = false;
        cell->layout = is_texture ? part->initial_layout : RG_LAYOUT_UNDEFINED;
        if (empty)
            cell->loss = RGV_NEVER_WRITTEN;
    }
}

static rg_status begin_frame(rgv_replay_state *state) {
    const rg_plan_tables *plan = state->checker->plan;
    state->position = 0;
    state->phase = RGV_BEFORE;
    for (uint32_t part = 0; part < plan->part_count; part++) {
        rgv_debts debts;
        if (part >= plan->transient_count)
            begin_lasting(state, part);
        else if (state->checker->lives[part].host_written)
            RG_TRY(rgv_occupy(state, part, &debts));
    }
    return RG_OK;
}

static rg_status end_cell(const rgv_replay_state *state, uint32_t index, size_t cell_index) {
    const rgv_checker *checker = state->checker;
    const rg_part *part = &checker->plan->parts[index];
    const rg_resource_desc *desc = rgv_part_desc(checker, index);
    const rgv_cell *cell = &state->cells[cell_index];
    bool host_reads = rgv_host_reads(checker, index);
    bool wrong_layout = desc->residence != RG_TRANSIENT && desc->kind == RG_TEXTURE &&
                        cell->layout != part->final_layout;
    bool lost = cell->loss != RGV_INTACT &&
                (host_reads || desc->residence == RG_EXTERNAL || desc->residence == RG_PERSISTENT);
    bool hidden = host_reads && rgv_access_after_write(&state->queues[cell->write.queue],
                                                       RGV_HOST_READ, &cell->write, true)
                                        .kind != RGV_NO_GAP;
    if (!wrong_layout && !lost && !hidden && !cell->release)
        return RG_OK;
    uint32_t mip, layer;
    rgv_grid_locate(&state->grid, object_of(state, index), cell_index, &mip, &layer);
    rg_status status = RGV_UNSAFE(checker, "when the frame ends, ");
    rgv_append_subresource(checker, part->resource, mip, layer);
    if (cell->release) {
        rg_error_append(checker->error, " has been released by ");
        rgv_append_time(state, cell->write.time);
        rg_error_append(checker->error, ", but never acquired");
    } else if (wrong_layout) {
        rg_error_append(checker->error, " must be in layout %s, but is in %s",
                        rgv_layout_name(part->final_layout), rgv_layout_name(cell->layout));
    } else if (lost) {
        rg_error_append(checker->error, " must hold its contents");
        append_loss(state, cell);
    } else {
        rg_error_append(checker->error, " is read by the host, but no barrier makes the write by ");
        rgv_append_time(state, cell->write.time);
        rg_error_append(checker->error, " visible to HOST_READ in HOST");
    }
    return status;
}

static rg_status end_frame(const rgv_replay_state *state) {
    const rg_plan_tables *plan = state->checker->plan;
    for (uint32_t part = 0; part < plan->part_count; part++) {
        RGV_EACH_CELL(walk, &state->grid, object_of(state, part), plan->parts[part].range) {
            RG_TRY(end_cell(state, part, walk.cell));
        }
    }
    return RG_OK;
}

/* Cuts both objects that the part has in turn. */
static bool cut(rgv_replay_state *state, uint32_t part, rg_range range) {
    uint32_t twin = object_of(state, part);
    return rgv_grid_cut(&state->grid, part, range) &&
           (twin == part || rgv_grid_cut(&state->grid, twin, range));
}

static bool make_cells(rgv_replay_state *state) {
    const rg_plan_tables *plan = state->checker->plan;
    if (!rgv_grid_begin(&state->grid, state->checker->arena, plan->part_count))
        return false;
    for (uint32_t part = 0; part < plan->part_count; part++)
        state->grid.wholes[part] = plan->parts[part].range;
    state->frame = 1; /* in which twins have traded */
    for (uint32_t use = 0; use < plan->graph.use_count; use++)
        if (plan->bindings[use].part != RG_NONE &&
            !cut(state, plan->bindings[use].part, plan->graph.uses[use].range))
            return false;
    for (uint32_t row = 0; row < plan->barrier_count; row++)
        if (!cut(state, plan->barriers[row].part, plan->barriers[row].range))
            return false;
    if (!rgv_grid_finish(&state->grid))
        return false;
    state->cells =
        RG_NEW_ZEROED(state->checker->arena, rgv_cell, state->grid.first_cells[plan->part_count]);
    return state->cells;
}

/* Two frames show every hazard, but for a history object, which has the same role every other. */
static uint32_t frames_needed(const rgv_checker *checker) {
    for (uint32_t part = checker->plan->transient_count; part < checker->plan->part_count; part++)
        if (rgv_part_desc(checker, part)->residence == RG_HISTORY)
            return 3;
    return 2;
}

rg_status rgv_replay(const rgv_checker *checker) {
    rgv_replay_state *state = RG_NEW_ZEROED(checker->arena, rgv_replay_state, 1);
    coverage *signals =
        RG_NEW_ZEROED(checker->arena, coverage, 2 * (size_t)checker->plan->order_count);
    if (!state || !signals)
        return RG_OUT_OF_MEMORY(checker->error);
    state->checker = checker;
    for (uint32_t queue = 0; queue < RG_QUEUE_COUNT; queue++)
        state->queues[queue].index = queue;
    if (!make_cells(state))
        return RG_OUT_OF_MEMORY(checker->error);
    RG_TRY(rgv_occupancy_create(state));
    uint32_t frames = frames_needed(checker);
    for (state->frame = 0; state->frame < frames; state->frame++) {
        RG_TRY(begin_frame(state));
        RG_TRY(run_passes(state, signals));
        RG_TRY(end_frame(state));
        if (state->frame == 0)
            RG_TRY(check_afters(checker, signals));
    }
    return RG_OK;
}
