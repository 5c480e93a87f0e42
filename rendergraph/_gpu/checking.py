"""Running a graph aliased and unaliased, and comparing the two bit for bit."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._graph.graph import Graph
from .._graph.plan import Plan
from .frame import Frame
from .outputs import Key, Outputs
from .requests import Inputs

if TYPE_CHECKING:
    from .device import Device


class Check(NamedTuple):
    """What ``Device.check`` found. It is true if all is identical and the layer said nothing.

    ``mismatches`` counts the differing bytes of each output that has any. ``allocated_bytes`` and
    ``unaliased_bytes`` are the device memory that each run really allocated for transients.
    """

    identical: bool
    mismatches: dict[Key, int]
    compared_bytes: int
    allocated_bytes: int
    unaliased_bytes: int
    validation_messages: list[str]
    outputs: Outputs

    def __bool__(self) -> bool:
        return self.identical and not self.validation_messages


class Run(NamedTuple):
    outputs: Outputs
    allocated_bytes: int


def side_effects(graph: Graph | Plan) -> list[tuple[str, str]]:
    """The transients that passes with a side effect write, which no output need depend on."""
    graph = graph._graph if isinstance(graph, Plan) else graph
    if not isinstance(graph, Graph):
        return []
    return [
        (use.resource.name, declared.name)
        for declared in graph.passes.values()
        if declared._side_effect
        for use in declared.uses
        if use.access != "read" and use.resource.transient
    ]


def run_frames(frame: Frame, inputs: Inputs, count: int, capture: Any, overlap: bool = True) -> Run:
    """Runs and closes a frame. Only the last is read, so that nothing but the plan orders them."""
    with frame:
        for _ in range(count - 1):
            frame.submit(inputs)
            inputs = None
            if not overlap:
                frame.wait()
        return Run(frame.run(inputs, capture=capture), frame.allocated_bytes)


def reference_run(device: "Device", graph: Graph, inputs: Inputs, count: int) -> Run:
    """Nothing shares bytes, and no two frames overlap."""
    capture = side_effects(graph)
    frame = Frame(device, graph, min(count, 2), False, {"strategy": "none"}, capture)
    return run_frames(frame, inputs, count, capture, overlap=False)


def compare_runs(aliased: Run, reference: Run, messages: list[str]) -> Check:
    ours, theirs = aliased.outputs._data, reference.outputs._data
    differing = {key: int(np.count_nonzero(ours[key] != theirs[key])) for key in theirs}
    mismatches = {key: count for key, count in differing.items() if count}
    return Check(
        not mismatches,
        mismatches,
        sum(map(len, theirs.values())),
        aliased.allocated_bytes,
        reference.allocated_bytes,
        messages,
        aliased.outputs,
    )
