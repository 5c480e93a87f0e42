/* Integer arithmetic that reports overflow, and small numeric helpers. */
#ifndef RG_BASE_CHECKED_H
#define RG_BASE_CHECKED_H

#include <stdbool.h>
#include <stdint.h>

#define RG_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RG_MAX(a, b) ((a) > (b) ? (a) : (b))
#define RG_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Each is false if the result does not fit its type. */
#define RG_CHECKED_ADD(a, b, result) (!__builtin_add_overflow((a), (b), (result)))
#define RG_CHECKED_MUL(a, b, result) (!__builtin_mul_overflow((a), (b), (result)))

static inline bool rg_is_power_of_two(uint64_t value) {
    return value != 0 && (value & (value - 1)) == 0;
}

/* The greatest power of two that divides a positive value. */
static inline int64_t rg_lowest_bit(int64_t value) {
    return value & -value;
}

/* For any positive alignment. The caller has shown that value + alignment fits. */
static inline int64_t rg_align_up(int64_t value, int64_t alignment) {
    int64_t mask = alignment - 1;
    if ((alignment & mask) == 0)
        return (value + mask) & ~mask;
    return (value + mask) / alignment * alignment;
}

#endif
