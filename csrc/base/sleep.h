#ifndef RG_BASE_SLEEP_H
#define RG_BASE_SLEEP_H

#include <stdint.h>

/* For less than a second. A signal may cut it short. */
void rg_sleep(uint32_t microseconds);

#endif
