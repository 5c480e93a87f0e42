"""Strategies side by side."""

from collections.abc import Iterable, Iterator, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from .._arguments import shown
from .._errors import InputError
from .._native import Table
from .._packing.strategies import STRATEGIES
from .._terminal import byte_text, percent_saved, printable, text_table
from .._workbench.views import ComparisonViews
from .graph import Graph
from .options import Strategy
from .passes import one_or_many
from .plan import Plan

# Long enough for most proofs, and short enough for a table that someone is waiting for.
_DEFAULT_TIME_LIMIT = 2.0


class Comparison(ComparisonViews, Mapping[str, Plan]):
    """Plans of one graph, by the name of their strategy."""

    def __init__(self, plans: Mapping[str, Plan], seconds: Mapping[str, float]) -> None:
        self._plans = dict(plans)
        self._seconds = dict(seconds)

    def __getitem__(self, strategy: str) -> Plan:
        return self._plans[strategy]

    def __iter__(self) -> Iterator[str]:
        return iter(self._plans)

    def __len__(self) -> int:
        return len(self._plans)

    @property
    def table(self) -> Table:
        """A row per strategy, as a NumPy structured array."""
        totals = ("heap_bytes", "lower_bound", "unaliased_bytes", "optimal")
        rows = [
            (name, *(getattr(plan, key) for key in totals), len(plan.barriers), self._seconds[name])
            for name, plan in self._plans.items()
        ]
        formats = (f"U{max(map(len, self))}", "i8", "i8", "i8", "?", "i8", "f8")
        names = ("strategy", *totals, "barriers", "seconds")
        return np.array(rows, list(zip(names, formats, strict=True)))

    def __repr__(self) -> str:
        first = next(iter(self.values()))
        rows = [
            (
                name,
                byte_text(plan.heap_bytes),
                plan.heap_bytes,
                percent_saved(plan.heap_bytes, plan.unaliased_bytes),
                f"{plan.heap_bytes / plan.lower_bound if plan.lower_bound else 1:.3f}",
                "yes" if plan.optimal else "",
                len(plan.barriers),
                f"{self._seconds[name] * 1000:.2f} ms",
            )
            for name, plan in self._plans.items()
        ]
        header = ("strategy", "heap", "bytes", "saved", "/ bound", "optimal", "barriers", "compile")
        return (
            f"{printable(first.name)}: {len(first.order)} passes, {len(first.lifetimes)} "
            f"transients, lower bound {byte_text(first.lower_bound)}\n"
            + text_table(header, rows, "<>>>><>>")
        )


def compare(
    graph: Graph,
    strategies: Iterable[Strategy] | Mapping[str, Strategy] | None = None,
    **options: Any,
) -> Comparison:
    """Compiles the graph under each strategy, by default all. A mapping gives them names.

    ``options`` go to ``Graph.compile``; ``time_limit`` is 2 seconds here unless given.
    """
    if not isinstance(graph, Graph):
        raise InputError(f"compare needs a Graph, not {shown(graph)}")
    if isinstance(strategies, Mapping):
        named: list[tuple[str | None, Strategy]] = [(str(k), v) for k, v in strategies.items()]
    else:
        given = list(STRATEGIES) if strategies is None else one_or_many(strategies)
        named = [(None, strategy) for strategy in given]
    if not named:
        raise InputError("compare needs at least one strategy")
    if options.get("time_limit") is None and options.get("work_limit") is None:
        options["time_limit"] = _DEFAULT_TIME_LIMIT
    if isinstance(options.get("schedule"), Iterator):
        options["schedule"] = list(options["schedule"])
    plans: dict[str, Plan] = {}
    seconds = {}
    for label, strategy in named:
        start = perf_counter()
        plan = graph.compile(strategy, **options)
        name = label or plan.strategy
        if name in plans:
            name = f"{name} ({len(plans) + 1})"
        seconds[name] = perf_counter() - start
        plans[name] = plan
    return Comparison(plans, seconds)
