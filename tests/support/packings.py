"""Seeded packing problems, as keyword arguments of ``rg.pack``, and slow plain models of it."""

import random


def rows(*items):
    lower, upper, size = map(list, zip(*items, strict=True))
    return {"lower": lower, "upper": upper, "size": size}


def chain(passes, seed):
    """Each pass writes a texture, and reads the last one and up to two of the 20 before."""
    dice = random.Random(seed)
    upper = list(range(2, passes + 2))
    for index in range(1, passes):
        for _ in range(dice.randrange(3)):
            upper[dice.randrange(max(index - 20, 0), index)] = index + 1
    size = [65536 * dice.randint(1, 16) * dice.randint(1, 16) for _ in range(passes)]
    return {"lower": list(range(passes)), "upper": upper, "size": size}


def brimful(steps, seed, level=1000, longest=20, sizes=(20, 220)):
    """Every step is filled to one level, which makes the optimum very hard to find or prove."""
    dice = random.Random(seed)
    load, items = [0] * (steps + longest), []
    for step in range(steps):
        while load[step] < level:
            upper = step + dice.randint(1, longest)
            size = min(dice.randint(*sizes), level - load[step])
            items.append((step, upper, size))
            load[step:upper] = [live + size for live in load[step:upper]]
    return rows(*items)


def tiling(steps, seed, height=100):
    """A rectangle cut into pieces, so the optimum is its height."""
    dice = random.Random(seed)
    floor, items = [0] * steps, []
    while (level := min(floor)) < height:
        lower = upper = floor.index(level)
        while upper < steps and floor[upper] == level and (upper == lower or dice.random() < 0.8):
            upper += 1
        size = min(dice.randint(5, 30), height - level)
        floor[lower:upper] = [level + size] * (upper - lower)
        items.append((lower, upper, size))
    dice.shuffle(items)
    return rows(*items)


def constrained(count, seed, *features, longest=6, largest=12):
    """``features`` are of alignment, granularity, pinned, gaps, blocks and clocks."""
    dice = random.Random(seed)
    lower = [dice.randrange(count) for _ in range(count)]
    upper = [start + dice.randint(1, longest) for start in lower]
    size = [dice.randint(1, largest) for _ in range(count)]
    problem = {"lower": lower, "upper": upper, "size": size}
    if "alignment" in features:
        kinds = dice.choice([(1, 2, 4, 8), (1, 2, 3), (4, 8)])
        problem["alignment"] = [dice.choice(kinds) for _ in lower]
    if "granularity" in features:
        problem |= {
            "granularity": dice.choice((4, 8)),
            "linear": [dice.random() < 0.5 for _ in lower],
        }
    if "pinned" in features:
        problem["pinned"] = {0: 0, 1: -(-largest // 24) * 24}
    if "gaps" in features:
        problem["gaps"] = []
        for row in dice.sample(range(count), count // 2):
            start, begin = dice.randrange(lower[row], upper[row]), dice.randint(0, size[row])
            end = dice.choice((begin, dice.randint(begin, size[row])))
            problem["gaps"].append((row, start, dice.randint(start + 1, upper[row]), begin, end))
    if "blocks" in features:
        problem["max_block_size"] = 2 * largest + 24 * ("pinned" in features)
    if "clocks" in features:
        queues = [dice.randrange(2) for _ in lower]
        problem["ends"] = [
            [end * (q == t) for t in (0, 1)] for end, q in zip(upper, queues, strict=True)
        ]
        problem["begins"] = [
            [start if q == t else start // 8 * 8 for t in (0, 1)]
            for start, q in zip(lower, queues, strict=True)
        ]
    return problem


def _pieces(problem, row):
    time, whole = int(problem.lower[row]), (0, int(problem.size[row]))
    pieces = []
    for _, lower, upper, begin, end in sorted(problem.gaps[problem.gaps[:, 0] == row].tolist()):
        pieces += [(time, lower, *whole), (lower, upper, begin, end)]
        time = upper
    pieces.append((time, int(problem.upper[row]), *whole))
    return [piece for piece in pieces if piece[0] < piece[1] and piece[2] < piece[3]]


def conflicts(problem):
    """``(a, b, bytes of a, bytes of b, page)`` for all that must lie apart, with ``a < b``."""
    pieces = [_pieces(problem, row) for row in range(len(problem.size))]
    begins, ends = problem.begins.tolist(), problem.ends.tolist()

    def clocks_order(a, b):
        return all(end <= begin for end, begin in zip(ends[a], begins[b], strict=True))

    return [
        (a, b, p[2:], q[2:], problem.granularity if problem.linear[a] != problem.linear[b] else 1)
        for b in range(len(pieces))
        for a in range(b)
        for p in pieces[a]
        for q in pieces[b]
        if not (p[1] <= q[0] and clocks_order(a, b)) and not (q[1] <= p[0] and clocks_order(b, a))
    ]


def collide(conflict, offsets):
    a, b, (a_begin, a_end), (b_begin, b_end), page = conflict
    a_below = (offsets[a] + a_end - 1) // page < (offsets[b] + b_begin) // page
    b_below = (offsets[b] + b_end - 1) // page < (offsets[a] + a_begin) // page
    return not a_below and not b_below
