/* Choosing the next move of the skyline search, and seeing dead ends early. */
#include "base/checked.h"
#include "pack/search/skyline.h"

#include <string.h>

/* How many sections away to look for a lower valley, and for the far wall of a basin. */
enum { SIGHT = 32, BASIN_SIGHT = 16 };
enum { EDGE_BONUS = RG_PRIORITY_ONE, LEVEL_BONUS = 2 * RG_PRIORITY_ONE };
enum { FROM_LEFT = 1, FROM_RIGHT = 2 };

typedef struct valley {
    uint32_t lower, upper;
    int64_t floor, left_wall, right_wall;
    int64_t next_floor;  /* if nothing is placed on this one */
    int64_t least_waste; /* in a section that nothing covers on this floor */
    int64_t least_top;   /* of the bricks that could lie here, but are banned */
    uint32_t count;      /* of candidates */
} valley;

static rg_window with_walls(const rg_skyline *sky, uint32_t lower, uint32_t upper) {
    return (rg_window){lower - (sky->crossing[lower] > 0), upper + (sky->crossing[upper] > 0)};
}

static bool dead_end(rg_skyline *sky, uint32_t lower, uint32_t upper, uint32_t section,
                     int64_t shortfall) {
    sky->shortfall = shortfall;
    sky->conflict = with_walls(sky, lower, upper);
    sky->focus = section;
    return false;
}

/* Lists in `candidates` the unplaced bricks within the sections, and leaves in `sums` how their
 * total height changes from each section to the next. */
static uint32_t list_bricks_within(rg_skyline *sky, uint32_t lower, uint32_t upper) {
    uint32_t first = sky->first_brick[lower], end = sky->first_brick[upper], count = 0, seen = 0;
    uint32_t *found = sky->candidates;
    const rg_brick *bricks = sky->bricks;
    for (uint32_t word = first / 64; word * 64 < end; word++) {
        uint64_t bits = sky->unplaced[word];
        if (word == first / 64)
            bits &= UINT64_MAX << first % 64;
        if (word == end / 64)
            bits &= ~(UINT64_MAX << end % 64);
        for (; bits; bits &= bits - 1, seen++) {
            uint32_t k = word * 64 + (uint32_t)__builtin_ctzll(bits);
            found[count] = k;
            count += bricks[k].upper <= upper;
        }
    }
    int64_t *sums = sky->sums;
    memset(sums + lower, 0, (upper - lower + 1) * sizeof *sums);
    for (uint32_t k = 0; k < count; k++) {
        const rg_brick *brick = &bricks[found[k]];
        sums[brick->upper] -= brick->height;
        sums[brick->lower] += brick->height;
    }
    sky->ticks += 40 + 3 * ((uint64_t)seen + count + upper - lower);
    return count;
}

/* Only bricks that lie within a basin can fill it, up to its rim. The rest is waste. */
static bool can_fill_basin(rg_skyline *sky, uint32_t lower, uint32_t upper, int64_t rim) {
    int64_t within = 0;
    for (uint32_t s = lower; s < upper; s++) {
        within += sky->sums[s];
        int64_t reach = sky->floor[s] + within + sky->pinned_above[s] + sky->slack[s];
        if (reach < rim)
            return dead_end(sky, lower, upper, s, rim - reach);
    }
    return true;
}

/* Checks each basin that has the raised sections as one wall, from the narrowest out. */
bool rg_check_basins_beside(rg_skyline *sky, rg_window raised) {
    const int64_t *floor = sky->floor;
    const uint32_t *crossing = sky->crossing;
    int64_t top = floor[raised.lower];
    for (uint32_t lower = raised.lower; crossing[lower] && floor[lower - 1] < top;) {
        for (int64_t level = floor[--lower]; crossing[lower] && floor[lower - 1] <= level;)
            lower--;
        list_bricks_within(sky, lower, raised.lower);
        if (!can_fill_basin(sky, lower, raised.lower,
                            crossing[lower] ? RG_MIN(top, floor[lower - 1]) : top))
            return false;
        if (raised.lower - lower > BASIN_SIGHT)
            break;
    }
    for (uint32_t upper = raised.upper; crossing[upper] && floor[upper] < top;) {
        for (int64_t level = floor[upper++]; crossing[upper] && floor[upper] <= level;)
            upper++;
        list_bricks_within(sky, raised.upper, upper);
        if (!can_fill_basin(sky, raised.upper, upper,
                            crossing[upper] ? RG_MIN(top, floor[upper]) : top))
            return false;
        if (upper - raised.upper > BASIN_SIGHT)
            break;
    }
    return true;
}

/* The lowest valley in sight of the last dead end. Where no unplaced brick crosses, the problem
 * falls into independent parts, and this finishes the troubled part first. */
static valley find_valley(rg_skyline *sky) {
    const int64_t *floor = sky->floor;
    const uint32_t *crossing = sky->crossing;
    uint32_t focus = sky->focus;
    for (; !crossing[focus] && !sky->starting[focus]; sky->ticks++)
        focus = focus + 1 < sky->section_count ? focus + 1 : 0;
    uint32_t first = sky->focus = focus, end = focus + 1, lowest = focus;
    int64_t level = floor[focus];
    for (; crossing[first] && focus - first < SIGHT; first--) {
        lowest = floor[first - 1] < level ? first - 1 : lowest;
        level = RG_MIN(level, floor[first - 1]);
    }
    for (; crossing[end] && end - focus < SIGHT; end++) {
        lowest = floor[end] < level ? end : lowest;
        level = RG_MIN(level, floor[end]);
    }
    sky->ticks += 2 * (uint64_t)(end - first);
    for (;;) {
        valley found = {.lower = lowest, .upper = lowest + 1, .floor = floor[lowest]};
        while (crossing[found.lower] && floor[found.lower - 1] == found.floor)
            found.lower--;
        while (crossing[found.upper] && floor[found.upper] == found.floor)
            found.upper++;
        found.left_wall = crossing[found.lower] ? floor[found.lower - 1] : RG_NO_WALL;
        found.right_wall = crossing[found.upper] ? floor[found.upper] : RG_NO_WALL;
        found.next_floor = RG_MIN(found.left_wall, found.right_wall);
        sky->ticks += 8 * (uint64_t)(found.upper - found.lower);
        if (found.next_floor > found.floor)
            return found;
        lowest = found.left_wall < found.floor ? found.lower - 1 : found.upper;
    }
}

/* True, with the move that steps over it, if a pin lies on the valley's floor. */
static bool meets_pin(const rg_skyline *sky, valley *at, rg_move *move) {
    for (uint32_t section = at->lower; section < at->upper; section++) {
        uint32_t pin = sky->next_pin[section], end = section + 1;
        if (pin == RG_NONE)
            continue;
        at->next_floor = RG_MIN(at->next_floor, sky->pins[pin].address);
        if (at->next_floor > at->floor)
            continue;
        while (end < at->upper && sky->next_pin[end] == pin)
            end++;
        *move = (rg_move){RG_PASS_PIN, pin, {section, end}, {section, end}, 0};
        return true;
    }
    return false;
}

/* Marks in `reached` the kinds of box, 1 or 2 for linear, that reach into the floor's page. */
static void mark_page_sharers(rg_skyline *sky, const valley *at) {
    int64_t page_start = at->floor - at->floor % sky->granularity;
    memset(sky->reached + at->lower, 0, at->upper - at->lower);
    uint32_t count = page_start < at->floor ? sky->brick_count + sky->pin_count : 0;
    for (uint32_t k = 0; k < count; k++) {
        const rg_brick *other = &sky->bricks[k];
        if ((k < sky->brick_count && rg_is_unplaced(sky, k)) || other->address >= at->floor ||
            other->address + other->box->size <= page_start)
            continue;
        for (uint32_t s = RG_MAX(other->lower, at->lower); s < RG_MIN(other->upper, at->upper); s++)
            sky->reached[s] |= (uint8_t)(1 + other->box->linear);
    }
    sky->ticks += 3 * (uint64_t)count;
}

/* The lowest legal address in the valley, or RG_NO_WALL if the brick must lie above a pin. */
static int64_t lowest_address(rg_skyline *sky, const valley *at, const rg_brick *brick) {
    const rg_box *box = brick->box;
    int64_t address = at->floor, page = sky->granularity;
    for (uint32_t s = brick->lower; page > 1 && s < brick->upper; s++)
        if (sky->reached[s] & (2 - box->linear)) {
            address = rg_align_up(address, page);
            break;
        }
    address = rg_align_up(address, box->alignment);
    sky->ticks += 4 + (page > 1 || sky->pin_count ? brick->upper - brick->lower : 0);
    for (uint32_t s = brick->lower; sky->pin_count && s < brick->upper; s++) {
        if (sky->next_pin[s] == RG_NONE)
            continue;
        const rg_brick *pin = &sky->pins[sky->next_pin[s]];
        int64_t margin = page > 1 && pin->box->linear != box->linear ? pin->address % page : 0;
        if (address + box->size > pin->address - margin)
            return RG_NO_WALL;
    }
    return address;
}

/* Two bricks of one lifetime that touch can swap places, so only one of the orders is tried. */
static bool is_out_of_order(const rg_skyline *sky, const valley *at, const rg_brick *brick) {
    if (sky->last_placed[brick->lower] == RG_NONE)
        return false;
    const rg_brick *below = &sky->bricks[sky->last_placed[brick->lower]];
    if (below->upper != brick->upper || below->address + below->height != at->floor ||
        below->priority > brick->priority || (below->priority == brick->priority && below < brick))
        return false;
    const rg_box *a = below->box, *b = brick->box;
    return sky->plain || (a->alignment == b->alignment && a->linear == b->linear &&
                          a->size % a->alignment == 0 && b->size % b->alignment == 0);
}

/* Keeps the candidates that may lie on this floor. False if one can lie nowhere. */
static bool sift_candidates(rg_skyline *sky, valley *at) {
    if (sky->granularity > 1)
        mark_page_sharers(sky, at);
    uint32_t kept = 0;
    int64_t least_height = RG_NO_WALL;
    at->least_top = RG_NO_WALL;
    for (uint32_t k = 0; k < at->count; k++) {
        const rg_brick *brick = &sky->bricks[sky->candidates[k]];
        if (!sky->plain) {
            int64_t address = lowest_address(sky, at, brick);
            if (address != RG_NO_WALL && address + brick->box->size > sky->capacity)
                return dead_end(sky, at->lower, at->upper, brick->lower,
                                address + brick->box->size - sky->capacity);
            if (address > at->floor) {
                at->next_floor = RG_MIN(at->next_floor, address);
                continue;
            }
        }
        if (brick->banned == at->floor || is_out_of_order(sky, at, brick)) {
            at->least_top = RG_MIN(at->least_top, at->floor + brick->height);
        } else {
            least_height = RG_MIN(least_height, brick->height);
            sky->candidates[kept++] = sky->candidates[k];
        }
    }
    sky->ticks += 16 * (uint64_t)at->count;
    at->count = kept;
    at->least_waste = RG_MIN(at->next_floor - at->floor, least_height);
    return true;
}

/* The floor must be tiled from wall to wall by candidates and by sections that can afford waste.
 * Keeps the candidates that are part of some tiling. */
static bool sift_by_tiling(rg_skyline *sky, valley *at) {
    uint8_t *reached = sky->reached;
    uint32_t *candidates = sky->candidates, furthest = at->lower, kept = 0;
    const rg_brick *bricks = sky->bricks;
    memset(reached + at->lower, 0, at->upper - at->lower + 1);
    reached[at->lower] = FROM_LEFT;
    for (uint32_t s = at->lower, k = 0; s < at->upper; s++) {
        uint8_t here = reached[s];
        furthest = here ? s : furthest;
        reached[s + 1] |= here & (sky->slack[s] >= at->least_waste);
        for (; k < at->count && bricks[candidates[k]].lower == s; k++)
            reached[bricks[candidates[k]].upper] |= here;
    }
    if (!reached[at->upper])
        return dead_end(sky, at->lower, at->upper, furthest,
                        at->least_waste - sky->slack[furthest]);
    reached[at->upper] |= FROM_RIGHT;
    for (uint32_t s = at->upper, k = at->count; s-- > at->lower;) {
        uint8_t onward = sky->slack[s] >= at->least_waste ? reached[s + 1] : 0;
        for (; k && bricks[candidates[k - 1]].lower == s; k--)
            onward |= reached[bricks[candidates[k - 1]].upper];
        reached[s] |= onward & FROM_RIGHT;
    }
    for (uint32_t k = 0; k < at->count; k++) {
        const rg_brick *brick = &bricks[candidates[kept] = candidates[k]];
        kept += (reached[brick->lower] & FROM_LEFT) && (reached[brick->upper] & FROM_RIGHT);
    }
    at->count = kept;
    return true;
}

/* The section with few candidates, little slack and many dead ends behind it. */
static uint32_t most_pressed_section(rg_skyline *sky, const valley *at) {
    int32_t *counts = sky->counts, covering = 0;
    memset(counts + at->lower, 0, (at->upper - at->lower + 1) * sizeof *counts);
    for (uint32_t k = 0; k < at->count; k++) {
        counts[sky->bricks[sky->candidates[k]].lower]++;
        counts[sky->bricks[sky->candidates[k]].upper]--;
    }
    int64_t cushion = sky->ceiling / 50 + 1;
    uint32_t best = at->lower;
    double least = 1e300;
    for (uint32_t s = at->lower; s < at->upper; s++) {
        covering += counts[s];
        double freedom = covering * (double)(sky->slack[s] + cushion) / (sky->weight[s] + 1.0);
        if (covering && freedom < least) {
            least = freedom;
            best = s;
        }
    }
    return best;
}

/* Favours bricks that touch a wall, and more so if they end level with it. */
static uint32_t best_candidate(const rg_skyline *sky, const valley *at, uint32_t section) {
    uint32_t best = sky->candidates[0];
    int32_t most = INT32_MIN;
    for (uint32_t k = 0; k < at->count; k++) {
        const rg_brick *brick = &sky->bricks[sky->candidates[k]];
        if (brick->lower > section)
            break;
        int64_t top = at->floor + brick->height;
        int32_t score = brick->priority;
        score += (brick->lower == at->lower) * (EDGE_BONUS + LEVEL_BONUS * (top == at->left_wall));
        score += (brick->upper == at->upper) * (EDGE_BONUS + LEVEL_BONUS * (top == at->right_wall));
        if (brick->upper > section && score > most) {
            most = score;
            best = sky->candidates[k];
        }
    }
    return best;
}

static bool place(const rg_skyline *sky, const valley *at, rg_move_kind kind, uint32_t brick,
                  rg_move *move) {
    rg_window sections = {sky->bricks[brick].lower, sky->bricks[brick].upper};
    *move = (rg_move){kind, brick, sections, with_walls(sky, at->lower, at->upper), 0};
    return true;
}

/* Waste that could hold a banned brick is pointless: that layout was tried with the brick in it. */
static bool raise_valley(rg_skyline *sky, const valley *at, rg_move *move) {
    if (at->next_floor == RG_NO_WALL ||
        (at->least_top != RG_NO_WALL &&
         rg_align_up(at->least_top, sky->granularity) <= at->next_floor))
        return dead_end(sky, at->lower, at->upper, (at->lower + at->upper) / 2, 0);
    for (uint32_t section = at->lower; section < at->upper; section++)
        if (sky->slack[section] < at->next_floor - at->floor)
            return dead_end(sky, at->lower, at->upper, section,
                            at->next_floor - at->floor - sky->slack[section]);
    *move = (rg_move){RG_RAISE,
                      RG_NONE,
                      {at->lower, at->upper},
                      with_walls(sky, at->lower, at->upper),
                      at->next_floor};
    return true;
}

bool rg_choose_move(rg_skyline *sky, rg_move *move) {
    valley at = find_valley(sky);
    int64_t rim = at.next_floor;
    if (sky->pin_count && meets_pin(sky, &at, move))
        return true;
    at.count = list_bricks_within(sky, at.lower, at.upper);
    if (rim != RG_NO_WALL && !can_fill_basin(sky, at.lower, at.upper, rim))
        return false;
    /* A brick that spans a whole independent part can always be moved to its bottom. */
    for (uint32_t k = 0; sky->plain && rim == RG_NO_WALL && k < at.count; k++) {
        const rg_brick *brick = &sky->bricks[sky->candidates[k]];
        if (brick->lower > at.lower)
            break;
        if (brick->upper == at.upper && brick->banned != at.floor)
            return place(sky, &at, RG_FORCE, sky->candidates[k], move);
    }
    if (!sift_candidates(sky, &at))
        return false;
    if (!at.count)
        return raise_valley(sky, &at, move);
    if (!sift_by_tiling(sky, &at))
        return false;
    uint32_t brick = at.count > 1 ? best_candidate(sky, &at, most_pressed_section(sky, &at))
                                  : sky->candidates[0];
    return place(sky, &at, RG_PLACE, brick, move);
}
