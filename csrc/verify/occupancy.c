/* Who holds each byte of the heaps as the replay goes on, and what the next holder must wait for.
 * A newcomer answers only for the parts that it takes over from: they answered for those before. */
#include "verify/ranks.h"
#include "verify/replay.h"

#include <inttypes.h>
#include <string.h>

enum {
    READ_SLOTS = RG_QUEUE_COUNT * RGV_STAGE_COUNT,
    SLOTS = 2 * (READ_SLOTS + (RG_QUEUE_COUNT << RGV_WRITE_PORT_COUNT))
};

typedef struct tenant {
    uint32_t begin, end; /* ranks of its first byte and of the byte past its last */
    uint32_t pages[2];   /* ranks of the pages that it fills only partly, or RG_NONE */
    uint32_t frame;      /* one more than the frame in which it last took its bytes, or 0 */
    uint32_t ousted_by;  /* the first part to take any of them since, or RG_NONE */
    bool has_left;
    rgv_debts left; /* its last accesses, once it has left */
    rgv_debts owed;
} tenant;

typedef struct lodger {
    struct lodger *next;
    uint32_t part;
} lodger;

/* Buffers and images that share a granularity page but no byte both fill that page only partly.
 * The two kinds must take turns there. */
typedef struct page {
    lodger *turn;
    rgv_debts last_turn;
} page;

struct rgv_occupancy {
    tenant *tenants;
    page *pages; /* by rank */
    /* The heaps, laid end to end, are tiled by runs. Each is known by the rank where it begins. */
    uint32_t *run_parts, *run_ends;
    uint64_t *run_bits, *run_words; /* a bit for each run, and for each word of those with any */
    /* Debts being gathered. Of two alike the later implies the earlier, so they share a slot. */
    rgv_debt *gathered;
    uint32_t gathered_count, gathered_capacity;
    uint32_t slots[SLOTS];
};

static void set_run(rgv_occupancy *map, uint32_t begin, uint32_t end, uint32_t part) {
    map->run_parts[begin] = part;
    map->run_ends[begin] = end;
    map->run_bits[begin / 64] |= UINT64_C(1) << begin % 64;
    map->run_words[begin / 4096] |= UINT64_C(1) << begin / 64 % 64;
}

static void drop_run(rgv_occupancy *map, uint32_t begin) {
    if (!(map->run_bits[begin / 64] &= ~(UINT64_C(1) << begin % 64)))
        map->run_words[begin / 4096] &= ~(UINT64_C(1) << begin / 64 % 64);
}

static uint32_t highest_bit(uint64_t bits) {
    return 63 - (uint32_t)__builtin_clzll(bits);
}

/* Makes a run begin at `rank`. One always begins at 0. */
static void split_run(rgv_occupancy *map, uint32_t rank) {
    uint32_t word = rank / 64;
    uint64_t bits = map->run_bits[word] & (UINT64_MAX >> (63 - rank % 64));
    if (!bits) {
        uint32_t group = word / 64;
        uint64_t words = map->run_words[group] & ((UINT64_C(1) << word % 64) - 1);
        while (!words)
            words = map->run_words[--group];
        word = group * 64 + highest_bit(words);
        bits = map->run_bits[word];
    }
    uint32_t begin = word * 64 + highest_bit(bits);
    if (begin == rank)
        return;
    set_run(map, rank, map->run_ends[begin], map->run_parts[begin]);
    map->run_ends[begin] = rank;
}

/* RG_NONE for a write that barriers on its own subresource have dealt with in their own way. */
static uint32_t slot_of(const rgv_debt *debt) {
    const rgv_write *write = debt->write;
    if (write && (write->flushed[0][RGV_UNSTAGED] || write->flushed[1][RGV_UNSTAGED]))
        return RG_NONE;
    uint32_t slot = write ? READ_SLOTS + (debt->queue << RGV_WRITE_PORT_COUNT) + write->ports
                          : debt->queue * RGV_STAGE_COUNT + debt->stage;
    return 2 * slot + debt->same_bytes;
}

static bool gather(const rgv_replay_state *state, rgv_debt debt) {
    rgv_occupancy *map = state->occupancy;
    uint32_t slot = slot_of(&debt);
    if (slot != RG_NONE && map->slots[slot]) {
        rgv_debt *alike = &map->gathered[map->slots[slot] - 1];
        if (alike->time < debt.time)
            *alike = debt;
        return true;
    }
    if (!RG_ARENA_RESERVE(state->checker->arena, map->gathered, map->gathered_capacity,
                          (size_t)map->gathered_count + 1))
        return false;
    map->gathered[map->gathered_count++] = debt;
    if (slot != RG_NONE)
        map->slots[slot] = map->gathered_count;
    return true;
}

static bool gather_all(const rgv_replay_state *state, rgv_debts debts, bool same_bytes) {
    for (uint32_t i = 0; i < debts.count; i++) {
        rgv_debt debt = debts.items[i];
        debt.same_bytes = same_bytes;
        if (!gather(state, debt))
            return false;
    }
    return true;
}

static bool take_gathered(const rgv_replay_state *state, rgv_debts *debts) {
    rgv_occupancy *map = state->occupancy;
    for (uint32_t i = 0; i < map->gathered_count; i++) {
        uint32_t slot = slot_of(&map->gathered[i]);
        if (slot != RG_NONE)
            map->slots[slot] = 0;
    }
    debts->count = map->gathered_count;
    debts->items =
        rg_arena_copy(state->checker->arena, map->gathered, debts->count, sizeof(rgv_debt));
    map->gathered_count = 0;
    return debts->items;
}

/* Sums up a part's last accesses. Its cells are then free for its next frame. */
static bool leave(const rgv_replay_state *state, uint32_t part) {
    tenant *leaver = &state->occupancy->tenants[part];
    if (leaver->has_left)
        return true;
    leaver->has_left = true;
    for (size_t i = state->grid.first_cells[part]; i < state->grid.first_cells[part + 1]; i++) {
        const rgv_cell *cell = &state->cells[i];
        RGV_EACH(slot, cell->reads) {
            if (!gather(state, (rgv_debt){.part = part,
                                          .time = cell->read_times[slot],
                                          .queue = (uint8_t)(slot / RGV_STAGE_COUNT),
                                          .stage = (uint8_t)(slot % RGV_STAGE_COUNT)}))
                return false;
        }
        rgv_debt debt = {&cell->write, part, cell->write.time, cell->write.queue, 0, false};
        if (!cell->reads && debt.time && !gather(state, debt))
            return false;
    }
    if (!take_gathered(state, &leaver->left))
        return false;
    for (uint32_t i = 0; i < leaver->left.count; i++) {
        rgv_debt *debt = &leaver->left.items[i];
        if (!debt->write)
            continue;
        rgv_write *copy = rg_arena_copy(state->checker->arena, debt->write, 1, sizeof *copy);
        if (!copy)
            return false;
        copy->visible_ports = 0; /* it was visible through the old resource only */
        debt->write = copy;
    }
    return true;
}

static rg_status report_overlap(const rgv_replay_state *state, uint32_t part, uint32_t holder) {
    const rgv_checker *checker = state->checker;
    const rg_part *a = &checker->plan->parts[part], *b = &checker->plan->parts[holder];
    int64_t begin = RG_MAX(a->offset, b->offset);
    int64_t end = RG_MIN(a->offset + a->size, b->offset + b->size);
    rg_status status = RGV_UNSAFE(checker, "'%s' and '%s' share ", rgv_part_name(checker, holder),
                                  rgv_part_name(checker, part));
    if (begin < end)
        rg_error_append(checker->error, "bytes %" PRId64 " to %" PRId64, begin, end);
    else
        rg_error_append(checker->error, "a granularity page of %" PRId64 " bytes",
                        checker->plan->granularity);
    rg_error_append(checker->error, " in heap %u", a->heap);
    return status;
}

static rg_status oust(const rgv_replay_state *state, uint32_t part, uint32_t holder) {
    const rgv_checker *checker = state->checker;
    tenant *old = &state->occupancy->tenants[holder];
    uint32_t last = checker->lives[holder].last;
    bool host_reads = rgv_host_reads(checker, holder);
    if (old->frame == state->frame + 1 &&
        (host_reads || rgv_time(state, last, RGV_PASS) >= rgv_now(state))) {
        rg_status status = report_overlap(state, part, holder);
        rg_error_append(checker->error, ", but are alive together: ");
        if (checker->lives[part].host_written)
            rg_error_append(checker->error, "the host");
        else
            rgv_append_time(state, rgv_now(state));
        rg_error_append(checker->error, " overwrites '%s', which ", rgv_part_name(checker, holder));
        if (host_reads)
            rg_error_append(checker->error, "the host reads after the frame");
        else
            rg_error_append(checker->error, "pass '%s' still needs", rgv_name_at(checker, last));
        return status;
    }
    if (old->ousted_by == RG_NONE)
        old->ousted_by = part;
    return leave(state, holder) ? RG_OK : RG_OUT_OF_MEMORY(checker->error);
}

static rg_status check_hints(const rgv_replay_state *state, uint32_t part, uint32_t holder) {
    const rgv_checker *checker = state->checker;
    const rg_resource_desc *a = rgv_part_desc(checker, part), *b = rgv_part_desc(checker, holder);
    bool never = (a->flags | b->flags) & RG_RESOURCE_NEVER_ALIAS;
    if (a == b || (!never && a->alias_group == b->alias_group))
        return RG_OK;
    rg_status status = report_overlap(state, part, holder);
    rg_error_append(checker->error, never ? ", but one of them must never be aliased"
                                          : ", but are not in the same alias group");
    return status;
}

static rg_status oust_holders(const rgv_replay_state *state, uint32_t part) {
    rgv_occupancy *map = state->occupancy;
    const tenant *newcomer = &map->tenants[part];
    split_run(map, newcomer->begin);
    split_run(map, newcomer->end);
    for (uint32_t run = newcomer->begin; run < newcomer->end; run = map->run_ends[run]) {
        uint32_t holder = map->run_parts[run];
        if (holder != RG_NONE && holder != part) {
            RG_TRY(oust(state, part, holder));
            RG_TRY(check_hints(state, part, holder));
        }
    }
    return RG_OK;
}

static rg_status join_page(const rgv_replay_state *state, uint32_t part, page *shared) {
    const rgv_checker *checker = state->checker;
    if (shared->turn &&
        rgv_part_desc(checker, shared->turn->part)->kind != rgv_part_desc(checker, part)->kind) {
        for (const lodger *old = shared->turn; old; old = old->next)
            RG_TRY(oust(state, part, old->part));
        for (const lodger *old = shared->turn; old; old = old->next)
            if (!gather_all(state, state->occupancy->tenants[old->part].left, false))
                return RG_OUT_OF_MEMORY(checker->error);
        if (!take_gathered(state, &shared->last_turn))
            return RG_OUT_OF_MEMORY(checker->error);
        shared->turn = NULL;
    }
    lodger *added = RG_NEW(checker->arena, lodger, 1);
    if (!added)
        return RG_OUT_OF_MEMORY(checker->error);
    *added = (lodger){shared->turn, part};
    shared->turn = added;
    return RG_OK;
}

static bool take_bytes(const rgv_replay_state *state, uint32_t part) {
    rgv_occupancy *map = state->occupancy;
    tenant *newcomer = &map->tenants[part];
    for (uint32_t run = newcomer->begin; run < newcomer->end; run = map->run_ends[run]) {
        uint32_t holder = map->run_parts[run];
        if (holder != RG_NONE && map->tenants[holder].has_left &&
            !gather_all(state, map->tenants[holder].left, true))
            return false;
        drop_run(map, run);
    }
    set_run(map, newcomer->begin, newcomer->end, part);
    for (uint32_t side = 0; side < 2; side++)
        if (newcomer->pages[side] != RG_NONE &&
            !gather_all(state, map->pages[newcomer->pages[side]].last_turn, false))
            return false;
    return take_gathered(state, &newcomer->owed);
}

/* A part that has kept its bytes since the last frame keeps its hazards and layouts too. */
static void begin_life(const rgv_replay_state *state, uint32_t part) {
    tenant *newcomer = &state->occupancy->tenants[part];
    bool host_written = state->checker->lives[part].host_written;
    for (size_t i = state->grid.first_cells[part]; i < state->grid.first_cells[part + 1]; i++) {
        rgv_cell *cell = &state->cells[i];
        if (newcomer->has_left || host_written)
            memset(cell, 0, sizeof *cell);
        cell->touched = false;
        cell->loss = host_written ? RGV_INTACT : RGV_NEVER_WRITTEN;
    }
    if (host_written) /* the host has waited for the last frame */
        newcomer->owed.count = 0;
    newcomer->frame = state->frame + 1;
    newcomer->ousted_by = RG_NONE;
    newcomer->has_left = false;
}

rg_status rgv_occupy(rgv_replay_state *state, uint32_t part, rgv_debts *debts) {
    rgv_occupancy *map = state->occupancy;
    tenant *newcomer = &map->tenants[part];
    if (newcomer->frame != state->frame + 1) {
        RG_TRY(oust_holders(state, part));
        for (uint32_t side = 0; side < 2; side++)
            if (newcomer->pages[side] != RG_NONE)
                RG_TRY(join_page(state, part, &map->pages[newcomer->pages[side]]));
        if (!take_bytes(state, part))
            return RG_OUT_OF_MEMORY(state->checker->error);
        begin_life(state, part);
    } else if (newcomer->has_left) {
        rg_status status = report_overlap(state, newcomer->ousted_by, part);
        rg_error_append(state->checker->error, ", but ");
        rgv_append_time(state, rgv_now(state));
        rg_error_append(state->checker->error, " touches '%s' after it has given them up",
                        rgv_part_name(state->checker, part));
        return status;
    }
    *debts = newcomer->owed;
    return RG_OK;
}

bool rgv_is_resident(const rgv_replay_state *state, uint32_t part) {
    const tenant *holder = &state->occupancy->tenants[part];
    return holder->frame && !holder->has_left;
}

/* A part's first byte, the byte past its last, and the pages in which those two lie. */
static void find_edges(const rg_plan_tables *plan, const uint64_t *bases, uint32_t index,
                       uint64_t edges[4]) {
    const rg_part *part = &plan->parts[index];
    uint64_t page_mask = ~((uint64_t)RG_MAX(plan->granularity, 1) - 1);
    edges[0] = bases[part->heap] + (uint64_t)part->offset;
    edges[1] = edges[0] + (uint64_t)part->size;
    edges[2] = edges[0] & page_mask;
    edges[3] = edges[1] & page_mask;
}

static rg_status rank_edges(const rgv_checker *checker, tenant *tenants, uint32_t *rank_count) {
    const rg_plan_tables *plan = checker->plan;
    uint64_t *bases = RG_NEW(checker->arena, uint64_t, plan->heap_count);
    uint64_t *keys = RG_NEW(checker->arena, uint64_t, 4 * (size_t)plan->transient_count);
    if (!bases || !keys)
        return RG_OUT_OF_MEMORY(checker->error);
    int64_t total = 0;
    for (uint32_t heap = 0; heap < plan->heap_count; heap++) {
        bases[heap] = (uint64_t)total;
        int64_t padded = rg_align_up(plan->heaps[heap].size, RG_MAX(plan->granularity, 1));
        if (!RG_CHECKED_ADD(total, padded, &total))
            return RGV_UNSAFE(checker, "the plan's heaps hold more bytes than can be counted");
    }
    uint32_t count = 0;
    uint64_t edges[4];
    for (uint32_t part = 0; part < plan->transient_count; part++) {
        find_edges(plan, bases, part, edges);
        for (uint32_t i = 0; i < 4; i++)
            if (i < 2 || edges[i] != edges[i - 2])
                keys[count++] = edges[i];
    }
    if (!rgv_sort_distinct(checker->arena, keys, &count))
        return RG_OUT_OF_MEMORY(checker->error);
    for (uint32_t part = 0; part < plan->transient_count; part++) {
        find_edges(plan, bases, part, edges);
        tenants[part] = (tenant){.begin = rgv_rank(keys, count, edges[0]),
                                 .end = rgv_rank(keys, count, edges[1])};
        for (uint32_t side = 0; side < 2; side++)
            tenants[part].pages[side] =
                edges[side] == edges[side + 2] ? RG_NONE : rgv_rank(keys, count, edges[side + 2]);
    }
    *rank_count = count;
    return RG_OK;
}

rg_status rgv_occupancy_create(rgv_replay_state *state) {
    const rgv_checker *checker = state->checker;
    rg_arena *arena = checker->arena;
    rgv_occupancy *map = state->occupancy = RG_NEW_ZEROED(arena, rgv_occupancy, 1);
    if (!map || !(map->tenants = RG_NEW(arena, tenant, checker->plan->transient_count)))
        return RG_OUT_OF_MEMORY(checker->error);
    uint32_t ranks = 0;
    RG_TRY(rank_edges(checker, map->tenants, &ranks));
    map->pages = RG_NEW_ZEROED(arena, page, checker->plan->granularity > 1 ? ranks : 0);
    map->run_parts = RG_NEW(arena, uint32_t, ranks + 1);
    map->run_ends = RG_NEW(arena, uint32_t, ranks + 1);
    map->run_bits = RG_NEW_ZEROED(arena, uint64_t, ranks / 64 + 1);
    map->run_words = RG_NEW_ZEROED(arena, uint64_t, ranks / 4096 + 1);
    if (!map->pages || !map->run_parts || !map->run_ends || !map->run_bits || !map->run_words)
        return RG_OUT_OF_MEMORY(checker->error);
    set_run(map, 0, ranks, RG_NONE);
    return RG_OK;
}
