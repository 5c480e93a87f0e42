/* Choosing among the holes between obstacles. */
#ifndef RG_PACK_HOLES_H
#define RG_PACK_HOLES_H

#include "pack/instance.h"
#include "pack/sort.h"

typedef enum rg_hole_rule { RG_LOWEST_HOLE, RG_TIGHTEST_HOLE } rg_hole_rule;

/* The obstacles are sorted. Of holes that are equally tight, the lowest is taken. */
static inline int64_t rg_choose_hole(const rg_instance *instance, const rg_item *item,
                                     rg_hole_rule rule, const rg_span *obstacles, uint32_t count) {
    int64_t address = 0, best = -1, least_slack = INT64_MAX;
    for (uint32_t k = 0; k < count; k++) {
        int64_t slack = obstacles[k].begin - address - item->size;
        if (slack >= 0 && slack < least_slack) {
            if (rule == RG_LOWEST_HOLE || !slack)
                return address;
            best = address;
            least_slack = slack;
        }
        if (obstacles[k].end > address)
            address = rg_legal_address(instance, item, obstacles[k].end);
    }
    return best >= 0 ? best : address;
}

#endif
