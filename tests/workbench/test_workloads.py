import numpy as np
import pytest
from support.vulkan import open_device, silent

import rendergraph as rg
from rendergraph import workloads

FRAMES = [workloads.forward, workloads.deferred, workloads.post_chain, workloads.path_tracer]


@pytest.mark.parametrize("size", [(1, 1), (3, 1001), (1920, 1080), (7680, 4320)])
@pytest.mark.parametrize("frame", FRAMES)
def test_a_frame_compiles_at_any_resolution_and_keeps_every_pass(frame, size):
    graph = frame(*size)
    plan = graph.compile()
    screen = graph.resources["screen"]
    assert (screen.width, screen.height) == size
    assert plan.culled == []
    assert plan.heap_bytes < plan.unaliased_bytes


@pytest.mark.parametrize("frame", [workloads.forward, workloads.deferred, workloads.post_chain])
def test_a_resized_frame_is_the_frame_of_that_size(frame):
    graph = frame(640, 360)
    graph.resize(1920, 1080)
    assert graph.to_dict() == frame().to_dict()


@pytest.mark.parametrize(
    ("frame", "option", "value", "more_passes"),
    [
        (workloads.forward, "cascades", 6, 2),
        (workloads.forward, "samples", 1, 0),
        (workloads.deferred, "bloom_levels", 1, -8),
        (workloads.post_chain, "effects", 9, 2),
        (workloads.path_tracer, "bounces", 4, 3),
        (workloads.path_tracer, "denoise_steps", 0, -5),
    ],
)
def test_options_shape_the_frame(frame, option, value, more_passes):
    usual, changed = frame().compile(), frame(**{option: value}).compile()
    assert len(changed.order) - len(usual.order) == more_passes
    assert changed.unaliased_bytes != usual.unaliased_bytes


@pytest.mark.parametrize("make", [workloads.forward, workloads.path_tracer, workloads.random_graph])
def test_async_compute_brings_a_second_queue(make):
    share = 0.3 if make is workloads.random_graph else True
    assert len(make().compile().waits) == 0
    assert len(make(async_compute=share).compile().waits) > 0


@pytest.mark.parametrize(
    "make",
    [
        lambda: workloads.forward(64, 36, shadow_size=32, async_compute=True),
        lambda: workloads.post_chain(64, 36),
        lambda: workloads.path_tracer(64, 36, async_compute=True),
        lambda: workloads.random_graph(20, max_size=64, async_compute=0.3),
        lambda: workloads.hard_packing(15, capacity=64).graph(),
    ],
)
def test_workloads_run_on_a_device(make):
    with silent(open_device(validate=True)) as gpu:
        check = gpu.check(make(), frames=2)
    assert check.identical
    assert 0 < check.allocated_bytes < check.unaliased_bytes


@pytest.mark.parametrize("passes", [1, 2, 30])
@pytest.mark.parametrize("seed", range(5))
def test_random_graphs_keep_every_pass_within_the_window(passes, seed):
    plan = workloads.random_graph(passes, seed=seed, window=4, branching=seed / 4).compile()
    assert len(plan.order) == passes
    assert (plan.lifetimes["last"] - plan.lifetimes["first"] <= 4).all()


def test_a_seed_fixes_the_result_for_good():
    totals = [workloads.random_graph(seed=seed).compile("none").heap_bytes for seed in (0, 1)]
    assert totals == [540409856, 628293632]
    assert workloads.hard_packing(5, capacity=100).size.tolist() == [7, 17, 34, 76, 49]


@pytest.mark.parametrize("count", [1, 2, 7, 60, 400])
@pytest.mark.parametrize("tight", [False, True])
def test_the_optimum_of_a_hard_packing_is_reached_and_cannot_be_beaten(count, tight):
    case = workloads.hard_packing(count, seed=count, capacity=count if tight else 1 << 20)
    witness = rg.pack(case.lower, case.upper, case.size, lambda problem: case.offsets)
    assert len(case.size) == count
    assert witness.peak == witness.lower_bound == case.optimum


def test_greedy_strategies_miss_the_optimum_of_hard_packings():
    for seed in range(10):
        case = workloads.hard_packing(seed=seed)
        for strategy in ("first-fit", "size-first", "best-fit"):
            assert rg.pack(*case[:3], strategy).peak > case.optimum


def test_a_hard_packing_as_a_graph_is_the_same_problem():
    case = workloads.hard_packing(40)
    plan = case.graph().compile("size-first", "memory")
    rows = np.sort(plan.lifetimes, order="resource")
    assert rows["first"].tolist() == case.lower.tolist()
    assert (rows["last"] + 1).tolist() == case.upper.tolist()
    assert plan.lower_bound == 256 * case.optimum


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (workloads.forward, {"width": 0}, "width must be at least 1"),
        (workloads.forward, {"samples": 3}, "samples"),
        (workloads.deferred, {"bloom_levels": 0}, "bloom_levels"),
        (workloads.post_chain, {"effects": "many"}, "effects"),
        (workloads.random_graph, {"branching": 25}, "share from 0 to 1"),
        (workloads.random_graph, {"seed": -1}, "seed"),
        (workloads.hard_packing, {"capacity": 10}, "capacity must be at least 100"),
    ],
)
def test_bad_parameters_are_named(make, options, message):
    with pytest.raises(rg.InputError, match=message):
        make(**options)
