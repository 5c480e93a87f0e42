/* The placed items lie in a B-tree by address, and each new item climbs it from the bottom, so
 * nothing is sorted. A subtree whose items it all meets, with no hole wide enough, takes one step.
 */
#include "pack/tower.h"

#include <string.h>

enum { FANOUT = 32 };

typedef struct node node;

/* An item, or what is known of all the items under a child. */
typedef struct entry {
    int64_t begin, end;
    uint32_t last_lower, first_upper;
} entry;

typedef struct link {
    node *child;
    int64_t *room; /* for each grade, a size that no hole within the child exceeds, once aligned */
} link;

struct node {
    link *links; /* null in a leaf */
    uint32_t count;
    entry entries[FANOUT];
};

/* An item's grade stands for the greatest power of two that divides its alignment. Padding leaves
 * many holes that only items of a lower grade can use, and the others must pass them quickly. */
typedef struct tower {
    rg_arena *arena;
    node *root;
    int64_t grades; /* the powers of two in use, as bits */
    uint32_t grade_count;
} tower;

typedef struct climb {
    rg_item item;
    uint32_t grade;
    rg_hole_rule rule;
    int64_t address; /* the lowest above all that it has met */
    int64_t best, least_slack;
    uint64_t steps;
} climb;

static inline bool meets_all(const rg_item *item, const entry *other) {
    return (other->last_lower < item->upper) & (other->first_upper > item->lower);
}

/* Passes a leaf without a branch to mispredict, unless there may be a hole in it. */
static bool pass_leaf(climb *state, const node *leaf) {
    rg_item item = state->item;
    int64_t address = state->address, widest = 0;
    for (const entry *other = leaf->entries, *end = other + leaf->count; other < end; other++) {
        int64_t mask = -(int64_t)meets_all(&item, other);
        widest = RG_MAX(widest, (other->begin & mask) - address);
        address = RG_MAX(address, other->end & mask);
    }
    if (widest >= item.size)
        return false;
    state->address = rg_align_up(address, item.alignment);
    return true;
}

/* True once the hole is chosen. */
static bool climb_node(climb *state, const node *at) {
    state->steps += at->count;
    if (!at->links && pass_leaf(state, at))
        return false;
    const rg_item *item = &state->item;
    for (uint32_t k = 0; k < at->count; k++) {
        const entry *other = &at->entries[k];
        if (other->end <= state->address)
            continue;
        if (!meets_all(item, other) ||
            (at->links && at->links[k].room[state->grade] >= item->size)) {
            if (at->links && climb_node(state, at->links[k].child))
                return true;
            continue;
        }
        int64_t slack = other->begin - state->address - item->size;
        if (slack >= 0 && slack < state->least_slack) {
            state->best = state->address;
            state->least_slack = slack;
            if (state->rule == RG_LOWEST_HOLE || !slack)
                return true;
        }
        state->address = rg_align_up(other->end, item->alignment);
    }
    return false;
}

static node *make_node(rg_arena *arena, bool is_leaf) {
    node *made = RG_NEW(arena, node, 1);
    link *links = is_leaf ? NULL : RG_NEW(arena, link, FANOUT);
    if (!made || (!is_leaf && !links))
        return NULL;
    made->links = links;
    made->count = 0;
    return made;
}

static bool adopt(const tower *self, node *parent, uint32_t k, node *child) {
    parent->links[k] = (link){child, RG_NEW(self->arena, int64_t, self->grade_count)};
    return parent->links[k].room != NULL;
}

/* Works with the padding, since aligning to another item's grade could overflow. */
static void note_hole(const tower *self, int64_t begin, int64_t end, int64_t *room) {
    for (int64_t grades = self->grades; grades && begin < end; grades &= grades - 1, room++) {
        int64_t padding = -begin & (rg_lowest_bit(grades) - 1);
        if (padding >= end - begin)
            return;
        *room = RG_MAX(*room, end - begin - padding);
    }
}

/* Takes into a summary what begins no lower than anything in it. */
static void extend(const tower *self, entry *all, int64_t *room, const entry *next) {
    note_hole(self, all->end, next->begin, room);
    all->end = RG_MAX(all->end, next->end);
    all->last_lower = RG_MAX(all->last_lower, next->last_lower);
    all->first_upper = RG_MIN(all->first_upper, next->first_upper);
}

static void summarise(const tower *self, node *parent, uint32_t k) {
    const node *child = parent->links[k].child;
    entry all = child->entries[0];
    int64_t *room = memset(parent->links[k].room, 0, self->grade_count * sizeof *room);
    for (uint32_t c = 0; c < child->count; c++) {
        extend(self, &all, room, &child->entries[c]);
        for (uint32_t grade = 0; child->links && grade < self->grade_count; grade++)
            room[grade] = RG_MAX(room[grade], child->links[c].room[grade]);
    }
    parent->entries[k] = all;
}

static void open_place(node *at, uint32_t k) {
    memmove(at->entries + k + 1, at->entries + k, (at->count - k) * sizeof *at->entries);
    if (at->links)
        memmove(at->links + k + 1, at->links + k, (at->count - k) * sizeof *at->links);
    at->count++;
}

static bool split_child(const tower *self, node *parent, uint32_t k) {
    node *low = parent->links[k].child, *high = make_node(self->arena, !low->links);
    if (!high)
        return false;
    low->count = high->count = FANOUT / 2;
    memcpy(high->entries, low->entries + low->count, high->count * sizeof *high->entries);
    if (low->links)
        memcpy(high->links, low->links + low->count, high->count * sizeof *high->links);
    open_place(parent, k + 1);
    if (!adopt(self, parent, k + 1, high))
        return false;
    summarise(self, parent, k);
    summarise(self, parent, k + 1);
    return true;
}

/* The node has room for one more entry, and may be left full. */
static bool insert(const tower *self, node *at, entry item) {
    uint32_t k = at->count;
    while (k && at->entries[k - 1].begin > item.begin)
        k--;
    if (!at->links) {
        open_place(at, k);
        at->entries[k] = item;
        return true;
    }
    k -= k > 0;
    if (!insert(self, at->links[k].child, item))
        return false;
    if (at->links[k].child->count == FANOUT)
        return split_child(self, at, k);
    if (item.begin >= at->entries[k].end)
        extend(self, &at->entries[k], at->links[k].room, &item);
    else
        summarise(self, at, k);
    return true;
}

static bool add(tower *self, entry item) {
    node *full = self->root;
    if (!insert(self, full, item))
        return false;
    if (full->count < FANOUT)
        return true;
    self->root = make_node(self->arena, false);
    return self->root && adopt(self, self->root, self->root->count++, full) &&
           split_child(self, self->root, 0);
}

bool rg_tower_place(const rg_instance *instance, const uint32_t *order, rg_hole_rule rule,
                    rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    tower self = {.arena = arena, .root = make_node(arena, true)};
    if (!self.root)
        return false;
    for (uint32_t i = 0; i < instance->count; i++)
        self.grades |= rg_lowest_bit(instance->items[i].alignment);
    self.grade_count = (uint32_t)__builtin_popcountll((uint64_t)self.grades);
    for (uint32_t k = 0; k < instance->count; k++) {
        uint32_t i = order[k];
        rg_item item = instance->items[i];
        int64_t lower_grades = self.grades & (rg_lowest_bit(item.alignment) - 1);
        climb state = {
            .item = item,
            .grade = (uint32_t)__builtin_popcountll((uint64_t)lower_grades),
            .rule = rule,
            .best = -1,
            .least_slack = INT64_MAX,
        };
        if (rg_is_pinned(instance, i))
            state.best = instance->pinned[i];
        else if (item.size)
            climb_node(&state, self.root);
        int64_t address = addresses[i] = state.best >= 0 ? state.best : state.address;
        if (item.size && !add(&self, (entry){address, address + item.size, item.lower, item.upper}))
            return false;
        if (!rg_spend(meter, 120 + 30 * self.grade_count + 2 * state.steps))
            return false;
    }
    return true;
}
