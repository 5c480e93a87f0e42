"""Heap bytes and barriers may not rise. `pytest --rendergraph-update` accepts a change."""

import pytest

from rendergraph import workloads

FRAMES = {
    "forward": workloads.forward,
    "forward-async": lambda: workloads.forward(async_compute=True),
    "deferred": workloads.deferred,
    "post-chain": workloads.post_chain,
    "path-tracer": workloads.path_tracer,
    "path-tracer-async": lambda: workloads.path_tracer(async_compute=True),
}


@pytest.mark.parametrize("frame", FRAMES)
def test_default(plan_baseline, frame):
    plan_baseline(FRAMES[frame]().compile())


@pytest.mark.parametrize("strategy", ["pool", "first-fit", "size-first", "best-fit"])
def test_greedy(plan_baseline, strategy):
    plan_baseline(workloads.path_tracer().compile(strategy))


@pytest.mark.parametrize("profile", ["nvidia-gtx750ti", "arm-mali-g710"])
def test_profile(plan_baseline, profile):
    plan_baseline(workloads.forward().compile(profile=profile))


def test_reordered(plan_baseline):
    # Equally good orders need different numbers of barriers.
    graph = workloads.random_graph(40, branching=0.7)
    plan_baseline(graph.compile(schedule="memory"), tolerance="2%", barrier_tolerance="10%")
