/* Counts work, so that effort is the same on every machine. A tick is about a nanosecond. */
#ifndef RG_PACK_METER_H
#define RG_PACK_METER_H

#include <stdbool.h>
#include <stdint.h>

enum { RG_TICKS_A_STEP = 1024, RG_TICKS_A_POLL = 100000 };

typedef struct rg_meter {
    uint64_t ticks, limit, next_poll;
    bool (*poll)(void *user); /* may be null; false stops the work for good */
    void *user;
    bool stopped;
} rg_meter;

static inline bool rg_meter_running(const rg_meter *meter) {
    return !meter->stopped && meter->ticks < meter->limit;
}

static inline void rg_meter_poll(rg_meter *meter) {
    if (meter->poll && !meter->stopped) {
        meter->next_poll = meter->ticks + RG_TICKS_A_POLL;
        meter->stopped = !meter->poll(meter->user);
    }
}

/* False when it is time to stop. */
static inline bool rg_spend(rg_meter *meter, uint64_t ticks) {
    meter->ticks += ticks;
    if (meter->ticks >= meter->next_poll)
        rg_meter_poll(meter);
    return rg_meter_running(meter);
}

#endif
