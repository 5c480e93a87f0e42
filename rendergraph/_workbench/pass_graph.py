"""The passes and arrows that a drawing of the graph shows."""

from collections import defaultdict
from graphlib import TopologicalSorter
from typing import NamedTuple

from .._graph.plan import Plan
from .._native import lib


class Arrow(NamedTuple):
    """Passes and resources are indices. ``data`` is false if it only orders the two passes."""

    source: int
    target: int
    resources: list[int]
    data: bool


def arrows(plan: Plan, reduced: bool) -> list[Arrow]:
    """One for each dependent pair of kept passes, and one for each input of a culled pass.

    A culled pass orders nothing, so it must not hide an arrow in the reduction or add one.
    """
    culled = set(plan._culled["pass"].tolist())
    edges = plan.edges().tolist()
    if reduced:
        pairs = set(plan.edges(reduced=True)[["source", "target"]].tolist())
        edges = [edge for edge in edges if edge[:2] in pairs]
    if culled:
        inputs = (lib.RG_EDGE_READ_AFTER_WRITE, lib.RG_EDGE_AFTER)
        edges += [e for e in plan.edges(culled=True).tolist() if e[1] in culled and e[3] in inputs]
    carried: dict[tuple[int, int], list[int]] = defaultdict(list)
    for source, target, resource, kind in edges:
        carried[source, target] += [resource] * (kind == lib.RG_EDGE_READ_AFTER_WRITE)
    return [Arrow(*pair, resources, bool(resources)) for pair, resources in carried.items()]


def listing_order(plan: Plan, drawn: list[Arrow]) -> list[int]:
    """Every pass: the kept ones as they run, and each culled one after its last source."""
    tables = plan._tables
    place = {tables.order[position]: position for position in range(tables.order_count)}
    kept = list(place)
    sources: dict[int, list[int]] = {index: [] for index in plan._culled["pass"].tolist()}
    for arrow in drawn:
        if arrow.target in sources:
            sources[arrow.target].append(arrow.source)
    culled = [index for index in TopologicalSorter(sources).static_order() if index in sources]
    for index in culled:
        place[index] = max((place[source] for source in sources[index]), default=-1)
    return sorted(kept + culled, key=place.__getitem__)
