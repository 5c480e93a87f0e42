/* The graph while it is being declared. */
#ifndef RG_GRAPH_BUILDER_H
#define RG_GRAPH_BUILDER_H

#include "graph/name_index.h"
#include "rendergraph/graph.h"

struct rg_graph {
    rg_declaration declared; /* its arrays are the graph's own, and writable */
    struct {
        uint32_t resources, passes, uses, afters, clears, names, resource_names, pass_names;
    } capacity;
    rg_name_index resource_index, pass_index;
    rg_host_allocator host;
    uint32_t owner;
    bool uses_are_sorted; /* by pass */
};

#endif
