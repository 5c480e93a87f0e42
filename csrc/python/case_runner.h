/* Many compilations in one call, so that the threads of a sweep seldom need Python's lock. */
#ifndef RENDERGRAPH_PYTHON_CASE_RUNNER_H
#define RENDERGRAPH_PYTHON_CASE_RUNNER_H

#include "rendergraph/plan.h"

typedef struct rg_case_runner rg_case_runner;

/* Without padding, so that NumPy copies it whole. */
typedef struct rg_measurement {
    int64_t passes, resources;
    int64_t heap_bytes, lower_bound, unaliased_bytes;
    int64_t optimal, barriers;
    double seconds; /* of compiling alone */
} rg_measurement;

typedef struct rg_case_batch {
    const rg_compile_options *const *options;
    uint32_t count;
    bool verify;
    double seconds;       /* no further case starts after this long */
    rg_measurement *rows; /* `count` of them; that of a failed case is left alone */
    rg_error *errors;     /* likewise `count`; RG_OK for a case that succeeded */
    uint32_t done, failed;
} rg_case_batch;

rg_status rg_case_runner_create(rg_case_runner **runner, rg_error *error);
void rg_case_runner_destroy(rg_case_runner *runner);

/* Takes a copy, so that several runners can work on one graph without holding its lock. */
rg_status rg_case_runner_load(rg_case_runner *runner, const rg_graph *graph, rg_error *error);

/* Compiles the loaded graph under each of the options in turn, and at least under the first. */
void rg_case_runner_run(rg_case_runner *runner, rg_case_batch *batch);

#endif
