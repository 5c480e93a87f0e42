/* Measures JSON without building it, so that a text past the limits is refused at once. */
#ifndef RG_PYTHON_JSON_EXTENT_H
#define RG_PYTHON_JSON_EXTENT_H

#include "rendergraph/base.h"

#define RG_MAX_JSON_NESTING 64

typedef struct rg_json_extent {
    size_t nesting; /* measuring stops once it is past RG_MAX_JSON_NESTING */
    size_t longest; /* the members of the longest list or object */
    size_t members; /* of all lists and objects */
} rg_json_extent;

/* Skips strings and comments, and finds no fault: that is the parser's job. */
rg_json_extent rg_measure_json(const char *text, size_t bytes);

#endif
