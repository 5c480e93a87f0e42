#include "python/plan_over_tables.h"

#include "base/host.h"
#include "graph/compiler.h"

rg_status rg_plan_over_tables(const rg_plan_tables *tables, rg_plan **plan, rg_error *error) {
    *plan = rg_host_zeroed(NULL, 1, sizeof **plan);
    if (!*plan)
        return RG_OUT_OF_MEMORY(error);
    (*plan)->tables = *tables;
    return RG_OK;
}
