"""A user's own schedule from only a priority."""

import heapq
from collections.abc import Callable
from typing import Any

from .._arguments import shown
from .._errors import InputError
from .._graph.graph import Graph
from .._graph.passes import Pass
from .._packing.custom import strategy_name


class _PrioritySchedule:
    """A class, not a closure, so that it can be pickled for another process."""

    def __init__(self, key: Callable[[Pass], Any]) -> None:
        self._key = key
        self.__name__ = f"order_by({strategy_name(key)})"

    def __call__(self, graph: Graph) -> list[Pass]:
        from graphlib import TopologicalSorter

        plan = graph.compile("size-first")
        passes = list(graph.passes.values())
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for name in plan.order:
            sorter.add(graph.passes[name]._index)
        for source, target in plan.edges()[["source", "target"]].tolist():
            sorter.add(target, source)
        sorter.prepare()
        ready: list[tuple[Any, int]] = []
        order = []
        while sorter.is_active():
            for index in sorter.get_ready():
                heapq.heappush(ready, (self._key(passes[index]), index))
            index = heapq.heappop(ready)[1]
            order.append(passes[index])
            sorter.done(index)
        return order


def order_by(key: Callable[[Pass], Any]) -> Callable[[Graph], list[Pass]]:
    """A schedule that always takes the ready pass with the least ``key(pass)``, so it is legal.

    Ties go by declaration order.
    """
    if not callable(key):
        raise InputError(f"the key must be a function of a pass, not {shown(key)}")
    return _PrioritySchedule(key)
