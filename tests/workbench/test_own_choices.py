"""Users' strategies and schedules, wherever a built-in name goes."""

import pickle
from functools import partial

import numpy as np
import pytest
from support.vulkan import open_device, silent

import rendergraph as rg
from rendergraph import workloads

largest_first = rg.sort_by(lambda problem: (-problem.size, problem.lower))
shadows_last = rg.order_by(lambda each: "shadow" in each.name)


def stacked(problem, gap=0):
    page = max(problem.alignment.max(), problem.granularity)
    room = -(-(problem.size + gap) // page) * page
    return np.cumsum(room) - room


def small_frame():
    return workloads.deferred(64, 36, shadow_size=32, bloom_levels=1)


@pytest.mark.parametrize("profile", ["generic", *rg.Profile.presets()])
def test_a_sort_key_can_restate_size_first(profile):
    graph = workloads.forward(async_compute=True)
    own, built_in = (graph.compile(each, profile=profile) for each in (largest_first, "size-first"))
    assert own.layout.tolist() == built_in.layout.tolist()


@pytest.mark.parametrize("strategy", [stacked, partial(stacked, gap=3 << 30), largest_first])
@pytest.mark.parametrize("seed", range(5))
def test_a_layout_past_the_largest_allocation_is_cut_into_heaps(strategy, seed):
    profile = rg.Profile("qualcomm-adreno740")
    graph = workloads.random_graph(60, seed=seed, max_size=10_000, buffers=0.3, window=30)
    plan = graph.compile(strategy, profile=profile)
    assert plan.lower_bound > profile.max_allocation_size
    assert 0 < plan.heaps["size"].min() <= plan.heaps["size"].max() <= profile.max_allocation_size


def test_a_resource_as_large_as_an_allocation_gets_a_heap_to_itself():
    profile = rg.Profile("qualcomm-adreno740")
    graph, most = rg.Graph(), profile.max_allocation_size
    small, large = graph.buffer("small", 256), graph.buffer("large", most)
    graph.add_pass("fill", "compute", side_effect=True).write(small).write(large)
    plan = graph.compile(lambda problem: np.cumsum(problem.size) - problem.size, profile=profile)
    assert plan.heaps["size"].tolist() == [256, most]


def test_compare_takes_functions_and_tells_them_apart():
    strategies = ["none", stacked, partial(stacked, gap=1), largest_first]
    plans = rg.compare(small_frame(), strategies, schedule=shadows_last)
    assert list(plans) == ["none", "stacked", "stacked(gap=1)", "sort_by(<lambda>)"]
    assert plans["stacked"].heap_bytes == plans["none"].heap_bytes
    assert {plan.schedule for plan in plans.values()} == {"order_by(<lambda>)"}


def test_compare_reads_a_generated_order_once():
    graph = small_frame()
    order = [each.name for each in shadows_last(graph)]
    plans = rg.compare(graph, ["none", "auto"], schedule=iter(order))
    assert [plan.order for plan in plans.values()] == [order, order]


@pytest.mark.parametrize(
    "spell",
    [
        lambda graph, names: names,
        lambda graph, names: (graph.passes[name] for name in names),
        lambda graph, names: np.array(names),
        lambda graph, names: np.array([list(graph.passes).index(name) for name in names]),
    ],
)
def test_a_schedule_returns_names_passes_or_indices(spell):
    graph = small_frame()
    names = list(graph.passes)
    names[:2] = names[1], names[0]
    assert graph.compile(schedule=lambda given: spell(given, names)).order == names


def test_order_by_takes_the_least_ready_pass():
    graph = small_frame()
    graph.add_pass("unused").write(graph.texture("nothing", 8, 8))
    order = graph.compile(schedule=shadows_last).order
    at = order.index("lighting")
    assert order[at - 3 : at] == ["shadow 0", "shadow 1", "shadow 2"]
    assert graph.compile(schedule=rg.order_by(lambda each: 0)).order == graph.compile().order


@pytest.mark.parametrize("seed", range(5))
def test_order_by_is_legal_whatever_the_key(seed):
    graph = workloads.random_graph(40, seed=seed, branching=0.7, async_compute=0.3)
    plan = graph.compile(schedule=rg.order_by(lambda each: -int(each.name[1:])))
    assert sorted(plan.order) == sorted(graph.passes)
    assert plan.order != list(graph.passes)


@pytest.mark.parametrize(
    ("choice", "error", "message"),
    [
        ({"strategy": lambda p: 0 * p.size}, rg.VerificationError, "'shadow 0'.* overlap"),
        ({"strategy": lambda p: stacked(p) + 1}, rg.VerificationError, "align"),
        ({"strategy": lambda p: [0]}, rg.InputError, "bad layout"),
        ({"strategy": lambda p: None}, rg.InputError, "bad layout"),
        ({"strategy": lambda p: 1 / 0}, rg.CallbackError, "ZeroDivisionError"),
        ({"schedule": lambda g: list(g.passes)[::-1]}, rg.OrderError, "move it later"),
        ({"schedule": lambda g: list(g.passes)[1:]}, rg.OrderError, "leaves out pass 'shadow 0'"),
        ({"schedule": lambda g: None}, rg.OrderError, "must return a list of passes, not None"),
        ({"schedule": lambda g: set(g.passes)}, rg.OrderError, "must return a list"),
        ({"schedule": lambda g: [-1]}, rg.OrderError, "no pass of the graph"),
        ({"schedule": lambda g: [True]}, rg.OrderError, "no pass of the graph"),
        ({"schedule": lambda g: (1 / 0 for _ in "x")}, rg.CallbackError, "ZeroDivisionError"),
        ({"schedule": rg.order_by(lambda each: each.nope)}, rg.CallbackError, "order_by.*nope"),
    ],
)
def test_a_bad_answer_is_refused_everywhere(gpu, choice, error, message):
    graph = small_frame()
    strategy, schedule = choice.get("strategy", "auto"), choice.get("schedule", "declared")
    with pytest.raises(error, match=message):
        graph.compile(**choice)
    with pytest.raises(error, match=message):
        rg.compare(graph, [strategy], schedule=schedule)
    with pytest.raises(error, match=message):
        gpu.run(graph, **choice)
    (row,) = rg.sweep(graph, strategy, schedule)
    assert row["error"].startswith(error.__name__)


@pytest.fixture(scope="module")
def gpu():
    with silent(open_device(validate=True)) as device:
        yield device


@pytest.mark.parametrize("strategy", [stacked, largest_first])
def test_own_choices_run_on_a_device(gpu, strategy):
    graph = small_frame()
    check = gpu.check(graph, strategy=strategy, schedule=shadows_last, frames=2)
    assert check
    assert check.outputs.plan.strategy == strategy.__name__
    assert check.outputs.plan.order[0] == "gbuffer"


def test_a_plan_made_again_for_a_device_keeps_its_own_choices(gpu, monkeypatch):
    def memory(graph):
        return shadows_last(graph)

    plan = small_frame().compile(stacked, memory)
    monkeypatch.setattr(rg.Frame, "_load_if_it_fits", lambda *arguments: False)
    remade = gpu.run(plan).plan
    assert (remade.strategy, remade.profile, remade.order) == ("stacked", gpu.name, plan.order)


def test_a_device_is_a_profile_in_a_sweep(gpu):
    graph = small_frame()
    rows = rg.sweep(graph, ["auto", largest_first], profiles=gpu)
    assert rows["profile"].tolist() == [gpu.name] * 2
    assert rows["heap_bytes"][0] == graph.compile(profile=gpu).heap_bytes


def test_a_plan_of_lambdas_pickles():
    plan = small_frame().compile(largest_first, shadows_last)
    copy = pickle.loads(pickle.dumps(plan))
    assert copy.to_dict() == plan.to_dict()
