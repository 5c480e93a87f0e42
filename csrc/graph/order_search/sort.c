#include "graph/order_search/piece.h"

#include <string.h>

void rg_sort_keyed(rg_keyed *items, rg_keyed *spare, uint32_t count) {
    for (size_t width = 1; width < count; width *= 2) {
        for (size_t low = 0; low < count; low += 2 * width) {
            size_t middle = RG_MIN(low + width, count), high = RG_MIN(middle + width, count);
            for (size_t left = low, right = middle, out = low; out < high; out++) {
                bool take_left =
                    right == high || (left < middle && items[left].key <= items[right].key);
                spare[out] = items[take_left ? left++ : right++];
            }
        }
        memcpy(items, spare, count * sizeof *items);
    }
}
