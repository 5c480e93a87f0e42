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
    int64_t widest_hole; /* none within the child is wider */
} link;

struct node {
    link *links; /* null in a leaf */
    uint32_t count;
    entry entries[FANOUT];
};

typedef struct climb {
    rg_item item;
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
        if (!meets_all(item, other) || (at->links && at->links[k].widest_hole >= item->size)) {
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

static void summarise(node *parent, uint32_t k) {
    const node *child = parent->links[k].child;
    entry all = child->entries[0];
    int64_t widest = 0;
    for (uint32_t c = 0; c < child->count; c++) {
        const entry *next = &child->entries[c];
        widest = RG_MAX(widest, next->begin - all.end);
        widest = RG_MAX(widest, child->links ? child->links[c].widest_hole : 0);
        all.end = RG_MAX(all.end, next->end);
        all.last_lower = RG_MAX(all.last_lower, next->last_lower);
        all.first_upper = RG_MIN(all.first_upper, next->first_upper);
    }
    parent->entries[k] = all;
    parent->links[k].widest_hole = widest;
}

static void open_place(node *at, uint32_t k) {
    memmove(at->entries + k + 1, at->entries + k, (at->count - k) * sizeof *at->entries);
    if (at->links)
        memmove(at->links + k + 1, at->links + k, (at->count - k) * sizeof *at->links);
    at->count++;
}

static bool split_child(node *parent, uint32_t k, rg_arena *arena) {
    node *low = parent->links[k].child, *high = make_node(arena, !low->links);
    if (!high)
        return false;
    low->count = high->count = FANOUT / 2;
    memcpy(high->entries, low->entries + low->count, high->count * sizeof *high->entries);
    if (low->links)
        memcpy(high->links, low->links + low->count, high->count * sizeof *high->links);
    open_place(parent, k + 1);
    parent->links[k + 1].child = high;
    summarise(parent, k);
    summarise(parent, k + 1);
    return true;
}

/* The node has room for one more entry, and may be left full. */
static bool insert(node *at, entry item, rg_arena *arena) {
    uint32_t k = at->count;
    while (k && at->entries[k - 1].begin > item.begin)
        k--;
    if (!at->links) {
        open_place(at, k);
        at->entries[k] = item;
        return true;
    }
    k -= k > 0;
    if (!insert(at->links[k].child, item, arena))
        return false;
    if (at->links[k].child->count == FANOUT)
        return split_child(at, k, arena);
    summarise(at, k);
    return true;
}

/* Returns the root, which may be a new one, or null if out of memory. */
static node *add(node *root, entry item, rg_arena *arena) {
    if (!insert(root, item, arena))
        return NULL;
    if (root->count < FANOUT)
        return root;
    node *parent = make_node(arena, false);
    if (!parent)
        return NULL;
    parent->links[parent->count++].child = root;
    return split_child(parent, 0, arena) ? parent : NULL;
}

bool rg_tower_place(const rg_instance *instance, const uint32_t *order, rg_hole_rule rule,
                    rg_arena *arena, rg_meter *meter, int64_t *addresses) {
    node *root = make_node(arena, true);
    for (uint32_t k = 0; root && k < instance->count; k++) {
        uint32_t i = order[k];
        rg_item item = instance->items[i];
        climb state = {.item = item, .rule = rule, .best = -1, .least_slack = INT64_MAX};
        if (rg_is_pinned(instance, i))
            state.best = instance->pinned[i];
        else if (item.size)
            climb_node(&state, root);
        int64_t address = addresses[i] = state.best >= 0 ? state.best : state.address;
        if (item.size)
            root = add(root, (entry){address, address + item.size, item.lower, item.upper}, arena);
        if (root && !rg_spend(meter, 150 + 2 * state.steps))
            return false;
    }
    return root != NULL;
}
