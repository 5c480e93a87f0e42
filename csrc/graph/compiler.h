/* The state that passes from phase to phase, and the phases. compile.c runs them. */
#ifndef RG_GRAPH_COMPILER_H
#define RG_GRAPH_COMPILER_H

#include "base/checked.h"
#include "base/error.h"
#include "graph/cells.h"
#include "rendergraph/plan.h"

struct rg_plan {
    rg_plan_tables tables;
    rg_arena table_memory;
    rg_arena phase_memory, step_memory; /* kept after rg_recompile, for the next one */
};

/* A use whose results a pass needs. */
typedef struct rg_link {
    uint32_t writer;
    uint32_t next; /* the same pass's next link */
} rg_link;

/* Positions in the previous frame are negative: less by the number of passes. */
#define RG_NEVER INT32_MIN

/* A position on each queue. */
typedef struct rg_clock {
    int32_t at[RG_QUEUE_COUNT];
} rg_clock;

/* The uses that something else must wait for, queue by queue. */
typedef struct rg_scope {
    struct {
        int32_t last;
        uint32_t stage, access;
    } on[RG_QUEUE_COUNT];
    uint32_t queues; /* bits; the entries for other queues are zeros */
} rg_scope;

static inline void rg_scope_add(rg_scope *scope, uint32_t queue, int32_t position, uint32_t stage,
                                uint32_t access) {
    if (!(scope->queues >> queue & 1) || position > scope->on[queue].last)
        scope->on[queue].last = position;
    scope->on[queue].stage |= stage;
    scope->on[queue].access |= access;
    scope->queues |= 1u << queue;
}

typedef struct rg_memory_kind {
    int64_t max_block_size;
    uint32_t type;
} rg_memory_kind;

typedef struct rg_draft_barrier {
    rg_barrier row;
    int32_t since; /* the position of the last use that it waits for */
} rg_draft_barrier;

typedef struct rg_compiler {
    rg_plan_tables plan;
    const rg_compile_options *options;
    rg_error *error;
    rg_arena *table_memory; /* lives as long as the plan */
    rg_arena *phase_memory; /* until the compile ends */
    rg_arena *step_memory;  /* until the phase, or its work on one resource, ends */

    rg_lists resource_uses; /* in declared order */
    rg_link *links;
    uint32_t *first_link;  /* by pass */
    uint32_t *overwriters; /* by use: the next pass to write its data, if any */
    uint8_t *host_access;  /* by resource: RG_PART_HOST_* bits */
    uint8_t *needed;       /* by use: what it writes is read later, or outlives the frame */
    uint8_t *kept;         /* by pass */
    bool has_forward_references;
    uint8_t queues; /* bits: those that run a kept pass */

    uint32_t *positions; /* by pass; RG_NONE if culled */
    rg_part *parts;
    rg_binding *bindings;
    rg_lists part_uses;  /* in the order in which they run, from rg_find_lifetimes on */
    bool runs_as_listed; /* part_uses needs no sorting for the present order */
    rg_lists pools;      /* transient parts that may share memory */
    uint32_t pool_count;
    rg_memory_kind *memory_kinds; /* by pool */

    rg_draft_barrier *drafts;
    uint32_t draft_count, draft_capacity;
    uint32_t *first_drafts; /* by transient part, and one more */
    rg_scope *endings;      /* by transient part: its last uses, with only their writes as access */
    /* By position, and null with a single queue: what the pass must wait for on each queue, and
     * what it then knows to have finished within the frame. */
    rg_clock *needs, *knowledge;
    int32_t *echoes; /* likewise: the latest pass of its own queue that its waits imply */
    bool looks_two_frames_back; /* a use of a history resource follows one from two frames ago */
} rg_compiler;

static inline uint8_t rg_queue_at(const rg_compiler *compiler, uint32_t position) {
    return compiler->plan.graph.passes[compiler->plan.order[position]].queue;
}

static inline uint32_t rg_use_position(const rg_compiler *compiler, uint32_t use) {
    return compiler->positions[compiler->plan.graph.uses[use].pass];
}

static inline bool rg_has_several(uint32_t bits) {
    return bits & (bits - 1);
}

static inline uint32_t rg_first_queue(uint32_t queues) {
    return (uint32_t)__builtin_ctz(queues);
}

#define RG_EACH_QUEUE(queue, queues)                                                               \
    for (uint32_t left_##queue = (queues), queue;                                                  \
         left_##queue && ((queue) = rg_first_queue(left_##queue), true);                           \
         left_##queue &= left_##queue - 1)

/* The pass at `position`, on queue `own`, must wait for the scope's uses on other queues. */
static inline void rg_await(rg_compiler *compiler, uint32_t position, uint32_t own,
                            const rg_scope *scope) {
    RG_EACH_QUEUE(queue, scope->queues & ~(1u << own)) {
        int32_t *need = &compiler->needs[position].at[queue];
        *need = RG_MAX(*need, scope->on[queue].last);
    }
}

/* Phases that do not depend on which legal order is chosen. */
rg_status rg_copy_declaration(rg_compiler *compiler, const rg_graph *graph);
rg_status rg_link_uses(rg_compiler *compiler);
rg_status rg_cull_passes(rg_compiler *compiler);
rg_status rg_order_passes(rg_compiler *compiler);
rg_status rg_form_parts(rg_compiler *compiler);
rg_status rg_bind_uses(rg_compiler *compiler);
rg_status rg_measure_parts(rg_compiler *compiler);

/* Phases that are repeated for each order tried. */
rg_status rg_find_lifetimes(rg_compiler *compiler);
rg_status rg_find_hazards(rg_compiler *compiler);
rg_status rg_find_knowledge(rg_compiler *compiler);
rg_status rg_place_parts(rg_compiler *compiler);

/* Phases for the order that is chosen. */
rg_status rg_hand_over(rg_compiler *compiler);
rg_status rg_choose_waits(rg_compiler *compiler);
rg_status rg_batch_barriers(rg_compiler *compiler);

/* `rows` is the plan's table. `since` is beside it, as in the drafts, and is overwritten. */
rg_status rg_prune_barriers(rg_compiler *compiler, rg_barrier *rows, int32_t *since);

/* For a transient that shares its bytes with nothing: each cell's first use waits for that cell's
 * last uses on other queues, in the previous frame. */
rg_status rg_await_own_cells(rg_compiler *compiler, uint32_t part);

/* Makes `order`, which is in table memory, the plan's order. */
rg_status rg_adopt_order(rg_compiler *compiler, const uint32_t *order);

/* Adopts the order with the least peak, and sets order_optimal. */
rg_status rg_reorder_for_memory(rg_compiler *compiler);

/* Where a cell's uses begin in the order in which they must run: at its first use, or at the
 * only writer if that is declared after its readers. They then wrap around. */
uint32_t rg_logical_start(const rg_declaration *graph, rg_list uses);

/* One resource's kept uses as parts, in step memory. */
typedef struct rg_split {
    uint32_t count;
    rg_range *ranges; /* by part */
    uint32_t *uses;   /* in the order in which they run */
    rg_lists members; /* by part: indices into `uses` */
} rg_split;

rg_status rg_split_uses(rg_compiler *compiler, rg_list kept, uint8_t flags, rg_split *split);

/* Lets parts that `pool` put in one entry share an object with the union of their usages.
 * `slots` is by part, and unique among pools. Sets `widened` if any usage grew. */
rg_status rg_share_objects(rg_compiler *compiler, const uint32_t *slots, bool *widened);

/* By transient part: a number that is equal for parts that may share an object. */
rg_status rg_classify_objects(rg_compiler *compiler, uint32_t *classes);

typedef struct rg_peak {
    int64_t bytes;
    uint32_t position;
} rg_peak;

/* The first position with the most bytes live. */
rg_status rg_find_peak(rg_compiler *compiler, rg_peak *peak);

rg_status rg_fail_budget(rg_compiler *compiler);

#endif
