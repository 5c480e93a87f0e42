/* The dependencies between passes. A plain compile of passes declared in order needs none. */
#ifndef RG_GRAPH_EDGES_H
#define RG_GRAPH_EDGES_H

#include "graph/compiler.h"

typedef struct rg_edges {
    rg_edge *rows; /* may repeat */
    uint32_t count, capacity;
    rg_lists outgoing, incoming; /* rows by pass */
} rg_edges;

/* Between the passes marked in `included`, or between all if that is null. In phase memory. */
rg_status rg_find_edges(rg_compiler *compiler, const uint8_t *included, rg_edges *edges);

/* Kahn's algorithm, always taking the earliest declared ready pass. Fails on a cycle. */
rg_status rg_sort_passes(rg_compiler *compiler, const uint8_t *included, const rg_edges *edges,
                         uint32_t *order);

/* Appends why the edge's target follows its source to the error. */
void rg_describe_edge(const rg_compiler *compiler, rg_edge edge);

#endif
