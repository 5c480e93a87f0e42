"""The rows that a sweep has so far."""

from collections import deque
from typing import Any

import numpy as np

from ..._graph.graph import Graph
from ..._native import Table
from ..._packing.custom import strategy_name
from .axes import Design, distinct
from .job import MEASUREMENT, Piece

_LABELS = ("graph", "strategy", "schedule", "profile")
_TYPES = {"optimal": "?", "seconds": "f8"}
_ROW = np.dtype(
    [
        *((name, "O") for name in _LABELS),
        *((name, _TYPES.get(name, "i8")) for name in MEASUREMENT.names or ()),
        ("error", "O"),
    ]
)


class Ledger:
    """A row counts once it is marked ``done``, so that Ctrl-C at any moment leaves no half row."""

    def __init__(self, design: Design) -> None:
        self.design = design
        count = len(design.sources) * len(design.cases)
        self.rows = np.zeros(count, MEASUREMENT)
        self.done = np.zeros(count, bool)
        self.errors: dict[int, str] = {}
        self.graph_names: dict[int, str] = {}

    def row_numbers(self, pieces: list[Piece]) -> list[int]:
        width = len(self.design.cases)
        return [graph * width + case for graph, cases in pieces for case in cases]

    def reopen_failures(self) -> None:
        self.done[list(self.errors)] = False
        self.errors.clear()

    def open_pieces(self, native: bool | None = None) -> deque[Piece]:
        """What is left to do: all of it, or only what does or does not run wholly in C."""
        design = self.design
        wanted: Any = ~self.done.reshape(len(design.sources), len(design.cases))
        if native is not None:
            in_c = np.outer(
                [isinstance(source, Graph) for source in design.sources],
                [case.is_native for case in design.cases],
            )
            wanted &= in_c == native
        every_case = tuple(range(len(design.cases)))
        whole = wanted.all(axis=1).tolist()
        return deque(
            Piece(graph, every_case if whole[graph] else tuple(wanted[graph].nonzero()[0].tolist()))
            for graph in wanted.any(axis=1).nonzero()[0].tolist()
        )

    def _graph_labels(self) -> list[str]:
        return distinct(
            self.graph_names.get(index) or strategy_name(self.design.sources[index])
            if label is None
            else label
            for index, label in enumerate(self.design.graph_labels)
        )

    def table(self) -> Table:
        numbers = np.flatnonzero(self.done)
        graphs, cases = np.divmod(numbers, len(self.design.cases))
        table = np.zeros(len(numbers), _ROW)
        table["graph"] = np.array(self._graph_labels(), object)[graphs]
        for name, labels in zip(
            _LABELS[1:], np.array(self.design.case_labels, object).T, strict=True
        ):
            table[name] = labels[cases]
        failed = np.isin(numbers, list(self.errors))
        for name in MEASUREMENT.names or ():
            table[name] = self.rows[name][numbers]
            table[name][failed] = {"optimal": False, "seconds": np.nan}.get(name, -1)
        table["error"] = ""
        table["error"][failed] = [self.errors[number] for number in numbers[failed].tolist()]
        return table
