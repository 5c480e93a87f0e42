"""Lifetimes on as few rows as they fit."""

import heapq
from collections.abc import Sequence


def lanes(begins: Sequence[float], ends: Sequence[float]) -> list[int]:
    """The lowest lane that is free for each half-open interval, taken in order of their starts."""
    result = [0] * len(begins)
    held: list[tuple[float, int]] = []
    free: list[int] = []
    for index in sorted(range(len(begins)), key=begins.__getitem__):
        while held and held[0][0] <= begins[index]:
            heapq.heappush(free, heapq.heappop(held)[1])
        result[index] = heapq.heappop(free) if free else len(held)
        heapq.heappush(held, (ends[index], result[index]))
    return result
