#include "pack/search/watch.h"

#include "base/thread.h"
#include "pack/meter.h"

static const double DEFAULT_SECONDS = 10, SECONDS_A_REPORT = 0.04, GRACE_SECONDS = 1;

rg_watch rg_watch_start(const rg_pack_options *options) {
    rg_watch watch = {.options = options, .ticks = UINT64_MAX};
    if (options->strategy == RG_STRATEGY_OPTIMAL || options->progress)
        watch.start = rg_seconds();
    if (options->strategy != RG_STRATEGY_OPTIMAL)
        return watch;
    watch.seconds =
        options->time_limit > 0 || options->work_limit ? options->time_limit : DEFAULT_SECONDS;
    if (options->work_limit)
        watch.ticks =
            RG_MIN(options->work_limit, UINT64_MAX / 4 / RG_TICKS_A_STEP) * RG_TICKS_A_STEP;
    return watch;
}

bool rg_watch_has_time(const rg_watch *watch, double fraction) {
    return watch->seconds == 0 || rg_seconds() - watch->start < watch->seconds * fraction;
}

bool rg_watch_is_overdue(const rg_watch *watch) {
    return watch->seconds > 0 && rg_seconds() - watch->start > watch->seconds + GRACE_SECONDS;
}

bool rg_watch_report(rg_watch *watch, const rg_layout *best, uint64_t ticks) {
    const rg_pack_options *options = watch->options;
    if (!options->progress || watch->cancelled)
        return !watch->cancelled;
    double seconds = rg_seconds() - watch->start;
    if (seconds >= watch->next_report) {
        watch->next_report = seconds + SECONDS_A_REPORT;
        rg_pack_progress progress = {best->peak, best->proven_bound,
                                     (watch->spent_ticks + ticks) / RG_TICKS_A_STEP, seconds};
        watch->cancelled = !options->progress(options->user, &progress);
    }
    return !watch->cancelled;
}
