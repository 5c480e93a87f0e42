"""Packing problems made by cutting up a full heap, so that the best answer is known."""

from itertools import pairwise
from math import isqrt
from typing import NamedTuple

import numpy as np

from .._arguments import whole
from .._graph import Graph
from .._packing.columns import Column
from ._dice import Dice

_BUFFER_ALIGNMENT = 256


class HardPacking(NamedTuple):
    """Arguments for ``pack``, and a layout of ``optimum`` bytes, which none can beat."""

    lower: Column
    upper: Column
    size: Column
    offsets: Column
    optimum: int

    def graph(self, name: str = "hard packing") -> Graph:
        """The same problem as a chain of passes over buffers, with every size times 256."""
        graph = Graph(name)
        passes = [
            graph.add_pass(f"p{time}", "compute", side_effect=True, after=[f"p{time - 1}"][:time])
            for time in range(self.upper.max())
        ]
        for row, (lower, upper, size) in enumerate(np.stack(self[:3], 1).tolist()):
            buffer = graph.buffer(f"b{row}", size * _BUFFER_ALIGNMENT)
            passes[lower].write(buffer)
            if upper - 1 > lower:
                passes[upper - 1].read(buffer)
        return graph


def hard_packing(
    count: int = 100, *, seed: int = 0, live: int | None = None, capacity: int = 1 << 20
) -> HardPacking:
    """``count`` items that fill ``capacity`` bytes at every moment, about ``live`` at a time.

    At each step a few neighbours in the heap end, and their bytes are cut anew. No byte is ever
    spare, so one early misplacement costs a greedy strategy the optimum. The rows are shuffled.
    """
    count = whole(count, "count", 1, 10_000_000)
    live = min(isqrt(count) + 1 if live is None else whole(live, "live", 1), count)
    capacity = whole(capacity, "capacity", count, 1 << 48)
    dice = Dice(seed)
    items: list[list[int]] = []  # lower, upper, size, offset

    def cut(begin: int, size: int, pieces: int, time: int) -> list[list[int]]:
        edges = [0, *(1 + edge for edge in dice.distinct(pieces - 1, size - 1)), size]
        made = [[time, 0, high - low, begin + low] for low, high in pairwise(edges)]
        items.extend(made)
        return made

    stack = cut(0, capacity, live, 0)
    time = 1
    while len(items) < count:
        ending = min(2 + dice.below(2), len(stack))
        at = dice.below(len(stack) - ending + 1)
        ended = stack[at : at + ending]
        for item in ended:
            item[1] = time
        size = sum(item[2] for item in ended)
        pieces = 1 + dice.below(3) + (len(stack) <= live)
        pieces = min(pieces, size, count - len(items))
        stack[at : at + ending] = cut(ended[0][3], size, pieces, time)
        time += 1
    for item in stack:
        item[1] = time
    lower, upper, sizes, offsets = np.array(items, np.int64)[dice.shuffled(count)].T.copy()
    return HardPacking(lower, upper, sizes, offsets, capacity)
