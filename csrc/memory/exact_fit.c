/* Best fit and worst fit. Holes are kept by size, then offset, in a treap (Seidel and Aragon,
 * "Randomized Search Trees", 1996) whose priorities are a hash of the node's index. */
#include "memory/spans.h"

typedef struct request {
    int64_t size, alignment;
    rg_tiling tiling;
} request;

/* One to one, so that no two priorities are equal. */
static uint32_t priority(uint32_t node) {
    node *= 0x9E3779B1U;
    node ^= node >> 15;
    node *= 0x85EBCA77U;
    return node ^ node >> 13;
}

static bool precedes(const rg_node *a, const rg_node *b) {
    return a->size != b->size ? a->size < b->size : a->offset < b->offset;
}

static uint32_t *link_toward(rg_node *from, const rg_node *key) {
    return precedes(key, from) ? &from->left : &from->right;
}

static void add(rg_suballocator *self, uint32_t hole) {
    rg_node *nodes = self->nodes, *key = &nodes[hole];
    uint32_t *link = &self->root;
    while (*link && priority(*link) > priority(hole))
        link = link_toward(&nodes[*link], key);
    uint32_t rest = *link, *left = &key->left, *right = &key->right;
    *link = hole;
    while (rest) {
        if (precedes(&nodes[rest], key)) {
            *left = rest;
            left = &nodes[rest].right;
            rest = *left;
        } else {
            *right = rest;
            right = &nodes[rest].left;
            rest = *right;
        }
    }
    *left = *right = RG_NULL_NODE;
}

static void take_out(rg_suballocator *self, uint32_t hole) {
    rg_node *nodes = self->nodes;
    uint32_t *link = &self->root;
    while (*link != hole)
        link = link_toward(&nodes[*link], &nodes[hole]);
    uint32_t left = nodes[hole].left, right = nodes[hole].right;
    while (left && right) {
        if (priority(left) > priority(right)) {
            *link = left;
            link = &nodes[left].right;
            left = *link;
        } else {
            *link = right;
            link = &nodes[right].left;
            right = *link;
        }
    }
    *link = left ? left : right;
}

static uint32_t first_fitting(const rg_suballocator *self, uint32_t tree, const request *wanted,
                              bool largest_first) {
    while (tree) {
        const rg_node *node = &self->nodes[tree];
        if (node->size < wanted->size) {
            tree = node->right;
            continue;
        }
        uint32_t found =
            first_fitting(self, largest_first ? node->right : node->left, wanted, largest_first);
        if (found)
            return found;
        if (rg_fit_in_hole(self, tree, wanted->size, wanted->alignment, wanted->tiling) >= 0)
            return tree;
        tree = largest_first ? node->left : node->right;
    }
    return RG_NULL_NODE;
}

static uint32_t place(rg_suballocator *self, int64_t size, int64_t alignment, rg_tiling tiling,
                      bool thorough) {
    (void)thorough;
    bool worst = self->algorithm == RG_ALGORITHM_WORST_FIT;
    uint32_t hole = first_fitting(self, self->root, &(request){size, alignment, tiling}, worst);
    int64_t on_top = rg_fit_on_top(self, size, alignment, tiling);
    bool top_is_smaller = self->capacity - rg_top(self) < self->nodes[hole].size;
    if (on_top >= 0 && (!hole || top_is_smaller != worst))
        return rg_carve_top(self, on_top, size, add);
    if (!hole)
        return RG_NULL_NODE;
    take_out(self, hole);
    return rg_carve_hole(self, hole, rg_fit_in_hole(self, hole, size, alignment, tiling), size,
                         add);
}

static void release(rg_suballocator *self, uint32_t node) {
    rg_release_and_merge(self, node, add, take_out);
}

/* Walks in order, counting `holes` down. */
static bool ordered(const rg_suballocator *self, uint32_t tree, uint32_t *last, uint32_t *holes) {
    if (!tree)
        return true;
    const rg_node *node = &self->nodes[tree];
    if ((*holes)-- == 0 || rg_is_taken(node) || self->nodes[node->below].above != tree ||
        priority(node->left) > priority(tree) || priority(node->right) > priority(tree) ||
        !ordered(self, node->left, last, holes) || !precedes(&self->nodes[*last], node))
        return false;
    *last = tree;
    return ordered(self, node->right, last, holes);
}

static bool consistent(const rg_suballocator *self, uint32_t holes) {
    uint32_t last = RG_NULL_NODE;
    return ordered(self, self->root, &last, &holes) && holes == 0;
}

const rg_algorithm_calls rg_exact_fit_calls = {place, release, consistent, 2};
