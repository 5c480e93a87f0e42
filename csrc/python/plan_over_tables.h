/* For unpickling. */
#ifndef RG_PYTHON_PLAN_OVER_TABLES_H
#define RG_PYTHON_PLAN_OVER_TABLES_H

#include "rendergraph/plan.h"

/* A plan whose tables stay the caller's, and must outlive it. */
rg_status rg_plan_over_tables(const rg_plan_tables *tables, rg_plan **plan, rg_error *error);

#endif
