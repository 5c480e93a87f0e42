#include "graph/builder.h"

#include "base/checked.h"
#include "base/error.h"
#include "base/host.h"
#include "graph/declaration.h"

#include <stdio.h>
#include <string.h>

#define PREVIOUS_SUFFIX "@previous"

/* How far back a new use is checked against its pass's others. The compiler checks them all. */
enum { USES_CHECKED_EARLY = 256 };

#define RESERVE(graph, array, needed)                                                              \
    RG_RESERVE(&(graph)->host, (graph)->declared.array, (graph)->capacity.array, (needed))

static uint32_t scramble(uint64_t value) {
    return (uint32_t)((value * 0x9E3779B97F4A7C15u) >> 32) | 1;
}

rg_status rg_graph_create(const rg_host_allocator *host, rg_graph **graph, rg_error *error) {
    if (!graph)
        return RG_NULL_ARGUMENT(error);
    *graph = rg_host_zeroed(host, 1, sizeof **graph);
    if (!*graph)
        return RG_OUT_OF_MEMORY(error);
    (*graph)->host = rg_host_or_default(host);
    (*graph)->owner = scramble((uintptr_t)*graph);
    (*graph)->uses_are_sorted = true;
    return RG_OK;
}

void rg_graph_destroy(rg_graph *graph) {
    if (!graph)
        return;
    const rg_declaration *declared = &graph->declared;
    const void *blocks[] = {declared->resources,
                            declared->passes,
                            declared->uses,
                            declared->afters,
                            declared->clears,
                            declared->names,
                            declared->resource_names,
                            declared->pass_names,
                            graph->resource_index.slots,
                            graph->pass_index.slots,
                            graph};
    rg_host_allocator host = graph->host;
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        rg_free(&host, (void *)blocks[i]);
}

void rg_graph_clear(rg_graph *graph) {
    if (!graph)
        return;
    rg_declaration *declared = &graph->declared;
    declared->resource_count = declared->pass_count = declared->use_count = 0;
    declared->after_count = declared->clear_count = declared->name_bytes = 0;
    rg_name_index_clear(&graph->resource_index);
    rg_name_index_clear(&graph->pass_index);
    graph->owner += 2;
    graph->uses_are_sorted = true;
}

const rg_declaration *rg_graph_declaration(const rg_graph *graph) {
    return graph ? &graph->declared : NULL;
}

/* Tries the new size on every scaled texture, and stores the results if `store` is set. */
static rg_status rescale(const rg_declaration *resized, bool store, rg_error *error) {
    for (uint32_t index = 0; index < resized->resource_count; index++) {
        rg_resource_desc resource = resized->resources[index];
        if (resource.scale == 0)
            continue;
        RG_TRY(rg_complete_resource(resized, rg_resource_name(resized, index), &resource, error));
        if (store)
            ((rg_resource_desc *)resized->resources)[index] = resource;
    }
    return RG_OK;
}

rg_status rg_graph_resize(rg_graph *graph, uint32_t width, uint32_t height, rg_error *error) {
    if (!graph)
        return RG_NULL_ARGUMENT(error);
    if (!width || !height || width > RG_MAX_EXTENT || height > RG_MAX_EXTENT)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "the output size is %ux%u; each side must be from 1 to %d", width, height,
                       RG_MAX_EXTENT);
    rg_declaration resized = graph->declared;
    resized.output_width = width;
    resized.output_height = height;
    RG_TRY(rescale(&resized, false, error));
    graph->declared = resized;
    return rescale(&resized, true, error);
}

static rg_status check_name(const char *what, rg_name name, rg_error *error) {
    if (!name.length)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "a %s has an empty name; name it", what);
    if (name.length > RG_MAX_NAME_BYTES)
        return RG_FAIL(error, RG_ERROR_LIMIT,
                       "the name of %s '%.40s...' is past the limit of %d bytes; shorten it", what,
                       name.text, RG_MAX_NAME_BYTES);
    return RG_OK;
}

static rg_status fail_duplicate(const char *what, rg_name name, rg_error *error) {
    return RG_FAIL(error, RG_ERROR_DUPLICATE_NAME,
                   "the graph already has a %s named '%s'; choose another name", what, name.text);
}

static rg_status fail_count(const char *what, int limit, rg_error *error) {
    return RG_FAIL(error, RG_ERROR_LIMIT, "the graph is at its limit of %d %s; split it", limit,
                   what);
}

/* Room has been reserved. Returns the name's offset. */
static uint32_t store_name(rg_graph *graph, rg_name_slot *slot, rg_name name) {
    uint32_t offset = graph->declared.name_bytes;
    memcpy((char *)graph->declared.names + offset, name.text, name.length + 1);
    graph->declared.name_bytes += name.length + 1;
    *slot = (rg_name_slot){name.hash, offset};
    return offset;
}

static void store_resource(rg_graph *graph, rg_name_slot *slot, rg_name name,
                           const rg_resource_desc *desc) {
    rg_declaration *declared = &graph->declared;
    ((uint32_t *)declared->resource_names)[declared->resource_count] =
        store_name(graph, slot, name);
    ((rg_resource_desc *)declared->resources)[declared->resource_count++] = *desc;
}

static rg_status store_history(rg_graph *graph, rg_name_slot *slot, rg_name name,
                               rg_resource_desc desc, rg_error *error) {
    char text[RG_MAX_NAME_BYTES + sizeof PREVIOUS_SUFFIX];
    snprintf(text, sizeof text, "%s" PREVIOUS_SUFFIX, name.text);
    rg_name twin = rg_name_make(text, sizeof text);
    if (rg_name_index_find(&graph->resource_index, graph->declared.names, twin)->hash)
        return fail_duplicate("resource", twin, error);
    store_resource(graph, slot, name, &desc);
    desc.residence = RG_PREVIOUS;
    slot = rg_name_index_find(&graph->resource_index, graph->declared.names, twin);
    store_resource(graph, slot, twin, &desc);
    return RG_OK;
}

rg_status rg_graph_add_resource(rg_graph *graph, const char *name, const rg_resource_desc *desc,
                                rg_resource *resource, rg_error *error) {
    if (!graph || !name || !desc || !resource)
        return RG_NULL_ARGUMENT(error);
    const rg_declaration *declared = &graph->declared;
    rg_name hashed = rg_name_make(name, RG_MAX_NAME_BYTES);
    RG_TRY(check_name("resource", hashed, error));
    if (desc->residence == RG_PREVIOUS)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "resource '%s' cannot be declared RG_PREVIOUS; declare it RG_HISTORY", name);
    rg_resource_desc completed = *desc;
    RG_TRY(rg_complete_resource(declared, name, &completed, error));

    bool is_history = completed.residence == RG_HISTORY;
    uint32_t index = declared->resource_count, count = index + 1 + is_history;
    if (count > RG_MAX_RESOURCES)
        return fail_count("resources", RG_MAX_RESOURCES, error);
    if (!RESERVE(graph, resources, count) || !RESERVE(graph, resource_names, count) ||
        !RESERVE(graph, names,
                 declared->name_bytes + 2 * (hashed.length + sizeof PREVIOUS_SUFFIX)) ||
        !rg_name_index_reserve(&graph->resource_index, &graph->host, count))
        return RG_OUT_OF_MEMORY(error);
    rg_name_slot *slot = rg_name_index_find(&graph->resource_index, declared->names, hashed);
    if (slot->hash)
        return fail_duplicate("resource", hashed, error);
    if (is_history)
        RG_TRY(store_history(graph, slot, hashed, completed, error));
    else
        store_resource(graph, slot, hashed, &completed);
    *resource = (rg_resource){index, graph->owner};
    return RG_OK;
}

static rg_status check_pass(const char *name, rg_pass_desc pass, rg_error *error) {
    static const char *const words[] = {"graphics", "compute", "transfer"};
    if (pass.kind > RG_PASS_TRANSFER || pass.queue > RG_QUEUE_TRANSFER)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "pass '%s' has an unknown kind or queue",
                       name);
    /* Both enums run from the most capable to the least. */
    if (pass.kind < pass.queue)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT,
                       "pass '%s' is a %s pass, which the %s queue cannot run; change its kind or "
                       "its queue",
                       name, words[pass.kind], words[pass.queue]);
    return RG_OK;
}

rg_status rg_graph_add_pass(rg_graph *graph, const char *name, const rg_pass_desc *desc,
                            rg_pass *pass, rg_error *error) {
    if (!graph || !name || !pass)
        return RG_NULL_ARGUMENT(error);
    rg_declaration *declared = &graph->declared;
    rg_name hashed = rg_name_make(name, RG_MAX_NAME_BYTES);
    rg_pass_desc completed = desc ? *desc : (rg_pass_desc){0};
    RG_TRY(check_name("pass", hashed, error));
    RG_TRY(check_pass(name, completed, error));

    uint32_t index = declared->pass_count;
    if (index == RG_MAX_PASSES)
        return fail_count("passes", RG_MAX_PASSES, error);
    if (!RESERVE(graph, passes, index + 1) || !RESERVE(graph, pass_names, index + 1) ||
        !RESERVE(graph, names, declared->name_bytes + hashed.length + 1) ||
        !rg_name_index_reserve(&graph->pass_index, &graph->host, index + 1))
        return RG_OUT_OF_MEMORY(error);
    rg_name_slot *slot = rg_name_index_find(&graph->pass_index, declared->names, hashed);
    if (slot->hash)
        return fail_duplicate("pass", hashed, error);
    ((uint32_t *)declared->pass_names)[index] = store_name(graph, slot, hashed);
    ((rg_pass_desc *)declared->passes)[declared->pass_count++] = completed;
    *pass = (rg_pass){index, graph->owner};
    return RG_OK;
}

static bool owns_pass(const rg_graph *graph, rg_pass pass) {
    return pass.owner == graph->owner && pass.index < graph->declared.pass_count;
}

static bool owns_resource(const rg_graph *graph, rg_resource resource) {
    return resource.owner == graph->owner && resource.index < graph->declared.resource_count;
}

static rg_status fail_foreign(const rg_graph *graph, rg_pass pass, const char *what,
                              rg_error *error) {
    if (!owns_pass(graph, pass))
        return RG_FAIL(error, RG_ERROR_FOREIGN_HANDLE,
                       "the pass is not of this graph; use the handle that adding it here gave");
    return RG_FAIL(error, RG_ERROR_FOREIGN_HANDLE,
                   "pass '%s' is given a %s of another graph; declare it in this one",
                   rg_pass_name(&graph->declared, pass.index), what);
}

static bool spans_overlap(uint32_t first_a, uint32_t count_a, uint32_t first_b, uint32_t count_b) {
    return first_a < first_b + count_b && first_b < first_a + count_a;
}

static bool uses_clash(const rg_use *a, const rg_use *b) {
    return a->resource == b->resource && a->pass == b->pass &&
           ((a->access | b->access) & RG_WRITE) &&
           spans_overlap(a->range.first_mip, a->range.mip_count, b->range.first_mip,
                         b->range.mip_count) &&
           spans_overlap(a->range.first_layer, a->range.layer_count, b->range.first_layer,
                         b->range.layer_count);
}

/* `use` lies just past the graph's last one. */
static bool clashes_with_recent_use(const rg_use *use, uint32_t count, bool sorted) {
    const rg_use *oldest = use - RG_MIN(count, USES_CHECKED_EARLY);
    for (const rg_use *other = use; other != oldest && (other[-1].pass == use->pass || !sorted);)
        if (uses_clash(--other, use))
            return true;
    return false;
}

rg_status rg_graph_add_use(rg_graph *graph, rg_pass pass, rg_resource resource,
                           const rg_use_desc *desc, rg_error *error) {
    if (!graph || !desc)
        return RG_NULL_ARGUMENT(error);
    if (!owns_pass(graph, pass) || !owns_resource(graph, resource))
        return fail_foreign(graph, pass, "resource", error);
    rg_declaration *declared = &graph->declared;
    uint32_t index = declared->use_count;
    if (index == RG_MAX_USES)
        return fail_count("uses", RG_MAX_USES, error);
    if (!RESERVE(graph, uses, index + 1) ||
        (desc->clear && !RESERVE(graph, clears, declared->clear_count + 1)))
        return RG_OUT_OF_MEMORY(error);

    rg_use *use = (rg_use *)declared->uses + index;
    memset(use, 0, sizeof *use); /* padding too, so that declarations compare as bytes */
    use->pass = pass.index;
    use->resource = resource.index;
    use->clear = desc->clear ? declared->clear_count : RG_NONE;
    RG_TRY(rg_complete_use(declared, desc, use, error));
    bool sorted = graph->uses_are_sorted && (!index || use[-1].pass <= use->pass);
    if (clashes_with_recent_use(use, index, sorted))
        return rg_fail_double_use(declared, use, error);
    if (desc->clear)
        ((rg_clear *)declared->clears)[declared->clear_count++] = *desc->clear;
    graph->uses_are_sorted = sorted;
    declared->use_count++;
    return RG_OK;
}

rg_status rg_graph_add_after(rg_graph *graph, rg_pass pass, rg_pass earlier, rg_error *error) {
    if (!graph)
        return RG_NULL_ARGUMENT(error);
    if (!owns_pass(graph, pass) || !owns_pass(graph, earlier))
        return fail_foreign(graph, pass, "pass", error);
    rg_declaration *declared = &graph->declared;
    if (pass.index == earlier.index)
        return RG_FAIL(error, RG_ERROR_CYCLE, "pass '%s' cannot run after itself; name another",
                       rg_pass_name(declared, pass.index));
    if (declared->after_count == RG_MAX_USES)
        return fail_count("orderings", RG_MAX_USES, error);
    if (!RESERVE(graph, afters, declared->after_count + 1))
        return RG_OUT_OF_MEMORY(error);
    ((rg_after *)declared->afters)[declared->after_count++] = (rg_after){pass.index, earlier.index};
    return RG_OK;
}

rg_status rg_graph_previous(const rg_graph *graph, rg_resource history, rg_resource *previous,
                            rg_error *error) {
    if (!graph || !previous)
        return RG_NULL_ARGUMENT(error);
    if (!owns_resource(graph, history))
        return RG_FAIL(error, RG_ERROR_FOREIGN_HANDLE,
                       "the resource is of another graph; declare it in this one");
    if (graph->declared.resources[history.index].residence != RG_HISTORY)
        return RG_FAIL(error, RG_ERROR_INVALID_USE,
                       "'%s' keeps no previous frame; declare it as a history resource",
                       rg_resource_name(&graph->declared, history.index));
    *previous = (rg_resource){history.index + 1, graph->owner};
    return RG_OK;
}
