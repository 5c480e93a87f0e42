/* What the verifier's checks share. They run in the order declared here, and each relies on those
 * before it. Private names of the verifier start with rgv_. */
#ifndef RG_VERIFY_CHECKER_H
#define RG_VERIFY_CHECKER_H

#include "base/arena.h"
#include "base/checked.h"
#include "base/error.h"
#include "rendergraph/verify.h"
#include "verify/scopes.h"

/* What a part's uses show of it, whatever the plan claims. */
typedef struct rgv_life {
    uint32_t first, last; /* positions; `first` is RG_NONE if nothing uses it */
    bool host_written, host_read;
} rgv_life;

typedef struct rgv_checker {
    const rg_plan_tables *plan;
    const rg_declaration *graph;
    rg_arena *arena;
    rg_error *error;
    uint32_t *positions;     /* per pass; RG_NONE if it is culled */
    uint32_t *ports;         /* per use of a kept pass: how it touches memory */
    rgv_life *lives;         /* per part */
    uint32_t *lasting_parts; /* per resource; RG_NONE for a transient or an unused one */
} rgv_checker;

/* Every index, count and enum is in range. Sets `positions`. */
rg_status rgv_check_tables(rgv_checker *checker);
/* Each binding and barrier is legal taken alone. Sets `ports` and `lives`. */
rg_status rgv_check_commands(rgv_checker *checker);
/* The order and the culling give each read the writer that the declaration gives it. */
rg_status rgv_check_dataflow(rgv_checker *checker);
/* Parts fit their resources and heaps. Sets `lasting_parts`. */
rg_status rgv_check_parts(rgv_checker *checker);
/* Barriers and waits cover every hazard. */
rg_status rgv_replay(const rgv_checker *checker);
rg_status rgv_check_totals(const rgv_checker *checker);

#define RGV_UNSAFE(checker, ...) RG_FAIL((checker)->error, RG_ERROR_UNSAFE_PLAN, __VA_ARGS__)

static inline const char *rgv_pass_name(const rgv_checker *checker, uint32_t pass) {
    return checker->graph->names + checker->graph->pass_names[pass];
}

static inline const char *rgv_name_at(const rgv_checker *checker, uint32_t position) {
    return rgv_pass_name(checker, checker->plan->order[position]);
}

static inline const char *rgv_resource_name(const rgv_checker *checker, uint32_t resource) {
    return checker->graph->names + checker->graph->resource_names[resource];
}

static inline const char *rgv_part_name(const rgv_checker *checker, uint32_t part) {
    return rgv_resource_name(checker, checker->plan->parts[part].resource);
}

static inline const rg_resource_desc *rgv_part_desc(const rgv_checker *checker, uint32_t part) {
    return &checker->graph->resources[checker->plan->parts[part].resource];
}

static inline uint32_t rgv_queue_at(const rgv_checker *checker, uint32_t position) {
    return checker->graph->passes[checker->plan->order[position]].queue;
}

static inline rg_range rgv_whole_range(const rg_resource_desc *desc) {
    if (desc->kind == RG_BUFFER)
        return (rg_range){0, 1, 0, 1};
    return (rg_range){0, (uint16_t)desc->mips, 0, (uint16_t)desc->layers};
}

static inline bool rgv_same_range(rg_range a, rg_range b) {
    return a.first_mip == b.first_mip && a.mip_count == b.mip_count &&
           a.first_layer == b.first_layer && a.layer_count == b.layer_count;
}

static inline bool rgv_is_attachment(const rg_use *use) {
    return use->usage == RG_AS_COLOR || use->usage == RG_AS_DEPTH || use->usage == RG_AS_RESOLVE;
}

/* Null for a value that is no rg_layout. */
const char *rgv_layout_name(uint32_t layout);
const char *rgv_queue_name(uint32_t queue);

/* Adds "'name' (mip 1, layer 2)" to the message, less whatever the resource has only one of. */
void rgv_append_subresource(const rgv_checker *checker, uint32_t resource, uint32_t mip,
                            uint32_t layer);

#endif
