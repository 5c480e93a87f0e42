/* The chain workload, and what a shared library must export to be timed beside this one. */
#ifndef RG_BENCHMARKS_COMPILE_CHAIN_H
#define RG_BENCHMARKS_COMPILE_CHAIN_H

#include <stdint.h>

/* Pass i writes a new RGBA8 texture i, and samples texture i - 1 and up to two more of the 20
 * before. The last pass's texture is external. */
typedef struct chain_pass {
    char name[12];
    uint32_t width, height;
    uint32_t read_count, reads[3];
} chain_pass;

void *peer_create(const chain_pass *passes, uint32_t count);
/* Declares, schedules, places and derives barriers. Returns 0 on success. */
int peer_compile(void *peer);
void peer_destroy(void *peer);

#endif
