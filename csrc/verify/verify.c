#include "verify/checker.h"

static rg_status run_checks(rgv_checker *checker) {
    RG_TRY(rgv_check_tables(checker));
    RG_TRY(rgv_check_commands(checker));
    RG_TRY(rgv_check_dataflow(checker));
    RG_TRY(rgv_check_parts(checker));
    RG_TRY(rgv_replay(checker));
    return rgv_check_totals(checker);
}

rg_status rg_verify(const rg_host_allocator *host, const rg_plan_tables *tables, rg_error *error) {
    if (!tables)
        return RG_FAIL(error, RG_ERROR_INVALID_ARGUMENT, "there are no plan tables to verify");
    rg_arena arena = rg_arena_make(host);
    rgv_checker checker = {
        .plan = tables, .graph = &tables->graph, .arena = &arena, .error = error};
    rg_status status = run_checks(&checker);
    rg_arena_destroy(&arena);
    return status;
}
