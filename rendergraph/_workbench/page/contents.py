"""The data that the report's script draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._graph import Plan
from ..._graph.vocabulary import ACCESSES, USAGES
from ..._native import lib
from ..._terminal import printable
from .. import plan_tables
from ..lanes import lanes
from ..palette import KIND_FILLS, QUEUE_FILLS
from ..pass_graph import Arrow, arrows, listing_order

_TOTALS = ("schedule", "profile", "heap_bytes", "lower_bound", "unaliased_bytes", "optimal")


def _lanes(count: int, links: list[list[int]]) -> list[int]:
    """A lane for each row of the graph, which it holds down to the last row that it leads to.

    That row may take the lane over, which keeps a chain straight.
    """
    ends = list(range(1, count + 1))
    for source, target, _ in links:
        ends[source] = max(ends[source], target)
    return lanes(range(count), ends)


def _graph(plan: Plan, drawn: list[Arrow]) -> dict[str, Any]:
    """The passes as rows, culled ones included, and the links between the rows."""
    listed = listing_order(plan, drawn)
    row = {index: at for at, index in enumerate(listed)}
    position = {plan._tables.order[at]: at for at in range(plan._tables.order_count)}
    links = [[row[arrow.source], row[arrow.target], int(arrow.data)] for arrow in drawn]
    reasons = plan.cull_reasons
    names = [plan.pass_names[index] for index in listed]
    kinds_and_queues = [plan_tables.kind_and_queue(plan, index) for index in listed]
    uses = plan._uses
    parts = plan.bindings["part"]
    return {
        "passes": {
            "name": names,
            "position": [position.get(index, -1) for index in listed],
            "kind": [kind for kind, _ in kinds_and_queues],
            "queue": [queue for _, queue in kinds_and_queues],
            "reason": [reasons.get(name, "") for name in names],
            "lane": _lanes(len(listed), links),
        },
        "uses": {
            "row": [row[index] for index in uses["pass"].tolist()],
            "part": np.where(parts == lib.RG_NONE, -1, parts.astype(np.int64)),
            "resource": [plan.resource_names[index] for index in uses["resource"].tolist()],
            "access": [ACCESSES.word[code] for code in uses["access"].tolist()],
            "usage": [USAGES.word[code] for code in uses["usage"].tolist()],
        },
        "links": links,
    }


class _Store:
    """Holds each text and each column once: the plans of one graph have most in common."""

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}
        self.columns: dict[tuple[Any, ...], int] = {}

    def _column(self, values: Any) -> int:
        cells = values.tolist() if isinstance(values, np.ndarray) else values
        is_text = bool(cells) and isinstance(cells[0], str)
        if is_text:
            cells = [self.texts.setdefault(text, len(self.texts)) for text in cells]
        return self.columns.setdefault((is_text, *cells), len(self.columns))

    def table(self, columns: Mapping[str, Any]) -> dict[str, int]:
        return {name: self._column(values) for name, values in columns.items()}


def _plan_entry(label: str, plan: Plan, store: _Store) -> dict[str, Any]:
    graph = _graph(plan, arrows(plan, True))
    links = np.array(graph["links"], np.int64).reshape(-1, 3).T
    tables = {
        **graph,
        "links": dict(zip(("source", "target", "data"), links, strict=True)),
        "order": plan_tables.passes(plan),
        "resources": plan_tables.resources(plan),
        "barriers": {**plan_tables.barriers(plan), "part": plan.barriers["part"]},
        "heaps": plan_tables.heaps(plan),
        "reuses": {key: plan.reuses[key] for key in ("part", "previous")},
        "waits": {key: plan.waits[key] for key in ("position", "source", "previous_frame")},
    }
    return {
        "label": printable(label),
        **{key: getattr(plan, key) for key in _TOTALS},
        "barrier_count": len(plan.barriers),
        "tables": {name: store.table(columns) for name, columns in tables.items()},
    }


def contents(plans: Mapping[str, Plan], shown: str, refusals: Mapping[str, str]) -> dict[str, Any]:
    store = _Store()
    return {
        "plans": [_plan_entry(label, plan, store) for label, plan in plans.items()],
        "shown": list(plans).index(shown),
        "refusals": [[label, printable(reason)] for label, reason in refusals.items()],
        "fills": {"kind": KIND_FILLS, "queue": QUEUE_FILLS},
        "texts": [printable(text) for text in store.texts],
        "columns": list(store.columns),
    }
