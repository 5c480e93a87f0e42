/* Opening a tool's library at run time, so that building, importing and planning do not need it. */
#ifndef RG_SHADING_TOOLS_H
#define RG_SHADING_TOOLS_H

#include "rendergraph/base.h"

typedef struct rg_tool {
    const char *purpose, *packages;
    const char *variable;         /* in the environment; names the file instead of `files` */
    const char *const *files;     /* ends with null */
    const char *const *functions; /* ends with null */
} rg_tool;

/* Fills `table`, a struct of one function pointer for each of the tool's `functions`.
 * The library stays loaded: C++ libraries leave destructors behind that outlive an unload. */
rg_status rg_tool_open(const rg_tool *tool, void *table, rg_error *error);

#endif
