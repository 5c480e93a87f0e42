"""The graphs and checks with which a driver is tried."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import Error, UnsupportedError
from .._graph.graph import Graph
from .._native import call, lib
from .checking import Check, Run, compare_runs, reference_run, run_frames, side_effects
from .device import Device
from .frame import Frame

STRATEGIES = ("none", "pool", "first-fit", "size-first", "best-fit", "auto", "optimal")
_FRAMES = 3


def _bloom_chain(side: int) -> Graph:
    """Mips that live apart, beside a multisampled target and a history."""
    g = Graph("bloom chain")
    samples = g.texture("samples", side, side, "rgba8", samples=4)
    scene = g.texture("scene", side, side, "rgba8")
    chain = g.texture("chain", side, side, "rgba16f", mips=4, split_subresources=True)
    glow = g.texture("glow", side, side, "rgba16f")
    steady = g.texture("steady", side, side, "rgba16f", history=True)
    g.add_pass("draw").write(samples).write(scene, "resolve")
    g.add_pass("bright").read(scene).write(chain, mips=0)
    for mip in range(1, 4):
        g.add_pass(f"down {mip}").read(chain, mips=mip - 1).write(chain, mips=mip)
    g.add_pass("glow", "compute").read(chain, mips=3).write(glow)
    g.add_pass("steady").read(glow).read(steady.previous).write(steady)
    g.add_pass("show").read(steady).write(g.texture("screen", side, side, external=True))
    return g


def _three_queues(side: int) -> Graph:
    """Buffers and images that pass between queues, from an upload to a readback."""
    g = Graph("three queues")
    size = 16 * side * side
    staged = g.buffer("staged", size, heap="upload")
    seeds, particles, sorted_ = (g.buffer(name, size) for name in ("seeds", "particles", "sorted"))
    depth = g.texture("depth", side, side, "d32")
    occlusion = g.texture("occlusion", side, side, "r32f")
    lit, blurred = (g.texture(name, side, side, "rgba16f") for name in ("lit", "blurred"))
    g.add_pass("fetch", "transfer", queue="transfer").read(staged).write(seeds)
    g.add_pass("depth").write(depth)
    g.add_pass("simulate", "compute", queue="compute").read(seeds).write(particles)
    g.add_pass("sort", "compute", queue="compute").read(particles).write(sorted_)
    g.add_pass("occlusion", "compute", queue="compute").read(depth).write(occlusion)
    g.add_pass("light").read(sorted_).read(occlusion).write(lit)
    g.add_pass("blur", "compute", queue="compute").read(lit).write(blurred)
    counts, report = g.buffer("counts", size), g.buffer("report", size, heap="readback")
    g.add_pass("count", "compute", queue="compute").read(blurred).write(counts)
    g.add_pass("send", "transfer", queue="transfer", side_effect=True).read(counts).write(report)
    g.add_pass("show").read(blurred).write(g.texture("screen", side, side, external=True))
    return g


def _graphs(side: int) -> list[Graph]:
    from ..workloads import deferred

    return [
        deferred(side * 16 // 9, side, shadow_size=2 * side),
        _bloom_chain(side),
        _three_queues(side),
    ]


class Trial(NamedTuple):
    """``outcome`` is passed, FAILED, or skipped where the device lacks something."""

    graph: str
    strategy: str
    schedule: str
    outcome: str
    allocated_bytes: int = 0
    unaliased_bytes: int = 0
    gpu_seconds: float = 0.0
    detail: str = ""


def run_damaged(
    gpu: Device, graph: Graph, resource: str, after: str, frames: int = 1, **options: Any
) -> Run:
    """Overwrites a transient while it is live, which a comparison must notice."""
    frame = Frame(gpu, graph, 2, False, options, [resource])
    indices = graph.resources[resource]._index, graph.passes[after]._index
    frame._probe = lambda executor: call(lib.rg_executor_damage, executor.handle, *indices)
    return run_frames(frame, None, frames, side_effects(graph))


def _trial(names: tuple[str, str, str], attempt: Callable[[], Check], same: bool = True) -> Trial:
    try:
        check = attempt()
        check.outputs.plan.verify()
    except Error as error:
        outcome = "skipped" if isinstance(error, UnsupportedError) else "FAILED"
        return Trial(*names, outcome, detail=str(error))
    problems = check.validation_messages[:1]
    if check.identical != same:
        problems.append(f"outputs differ: {check.mismatches}" if same else "damage went unnoticed")
    return Trial(
        *names,
        "FAILED" if problems else "passed",
        check.allocated_bytes,
        check.unaliased_bytes,
        float(np.nansum(check.outputs.timings["seconds"])) if same else 0.0,
        "; ".join(problems),
    )


def _trials_of(gpu: Device, graph: Graph) -> Iterator[Trial]:
    references: list[Run] = []

    def attempt(run: Callable[[], Run]) -> Check:
        first_message = gpu._connection.message_count()
        if not references:
            references.append(reference_run(gpu, graph, None, _FRAMES))
        return compare_runs(run(), references[0], gpu._connection.messages(first_message))

    def planned(strategy: str, schedule: str) -> Trial:
        def run() -> Run:
            options = {"strategy": strategy, "schedule": schedule, "time_limit": 2}
            capture = side_effects(graph)
            return run_frames(Frame(gpu, graph, 2, True, options, capture), None, _FRAMES, capture)

        return _trial((graph.name, strategy, schedule), lambda: attempt(run))

    for strategy in STRATEGIES:
        yield planned(strategy, "declared")
    yield planned("auto", "memory")
    if "glow" in graph.passes:
        yield _trial(
            (graph.name, "auto, damaged on purpose", "declared"),
            lambda: attempt(lambda: run_damaged(gpu, graph, "glow", "glow", _FRAMES)),
            same=False,
        )


def trials(gpu: Device, side: int) -> Iterator[Trial]:
    """Every strategy on every graph, with images of about ``side`` texels a side."""
    for graph in _graphs(side):
        yield from _trials_of(gpu, graph)
