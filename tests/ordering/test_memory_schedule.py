"""``schedule="memory"``: the least peak, proven where it can be, and never worse than declared."""

import json
import random
from functools import cache
from itertools import permutations

import pytest
from support.random_graphs import random_graph
from support.shared import shared

import rendergraph as rg

FRAMES = ["lowend-720p", "main-1080p", "main-1080p-msaa4", "main-4k-all-effects", "mobile"]
KIB = 1024


def least_peak(plan):
    """Over every legal order, by trying each set of passes that can have run."""
    passes = frozenset(plan.pass_names.index(name) for name in plan.order)
    edges = plan.edges()[["source", "target"]].tolist()
    uses = list(zip(plan._uses["pass"].tolist(), plan.bindings["part"].tolist(), strict=True))
    parts = [
        (size, {user for user, part in uses if part == index})
        for index, size in enumerate(plan.layout["size"].tolist())
    ]

    @cache
    def rest(done):
        ready = passes - done - {target for source, target in edges if source not in done}
        peaks = (
            max(
                sum(size for size, users in parts if users & (done | {step}) and users - done),
                rest(done | {step}),
            )
            for step in ready
        )
        return min(peaks, default=0)

    return rest(frozenset())


def tangle(seed, passes, reach):
    rng, graph, results = random.Random(seed), rg.Graph(), []
    for index in range(passes):
        step = graph.add_pass(f"p{index}", "compute", side_effect=True)
        for source in rng.sample(results[-reach:], min(index, rng.randint(0, 3))):
            step.read(source)
        results.append(graph.buffer(f"r{index}", KIB * rng.randint(1, 64)))
        step.write(results[-1])
    return graph


def branches(sizes):
    """A chain of buffers for each list of sizes, declared level by level, and one joining pass."""
    graph, tips = rg.Graph(), {}
    for level in range(max(map(len, sizes))):
        for branch, chain in enumerate(sizes):
            step = graph.add_pass(f"p{branch}.{level}", "compute")
            if level:
                step.read(tips[branch])
            tips[branch] = graph.buffer(f"r{branch}.{level}", chain[level] * KIB)
            step.write(tips[branch])
    join = graph.add_pass("join", "compute", side_effect=True)
    for tip in tips.values():
        join.read(tip)
    return graph


@pytest.mark.parametrize("frame", FRAMES)
def test_an_engine_frame_reaches_the_known_best_with_proof(frame):
    expected = json.loads(shared("frames/expected.json").read_text())[f"o3de-{frame}.json"]
    plan = rg.load(shared(f"frames/o3de-{frame}.json")).compile(schedule="memory")
    assert plan.heap_bytes == plan.lower_bound == expected["lower_bound_best_order"]
    assert plan.order_optimal


def test_small_graphs_equal_brute_force():
    graphs = [random_graph(seed, 14, lasting=True) for seed in range(100)]
    graphs += [tangle(seed, 12, 6) for seed in range(100)]
    improved = 0
    for index, graph in enumerate(graphs):
        declared, plan = graph.compile(), graph.compile(schedule="memory")
        assert (plan.lower_bound, plan.order_optimal) == (least_peak(declared), True), index
        improved += plan.lower_bound < declared.lower_bound
    assert improved > 50


def all_own_orders(graph):
    """A plan for every legal order."""
    plan = graph.compile()
    edges = [
        [plan.pass_names[end] for end in row] for row in plan.edges()[["source", "target"]].tolist()
    ]
    for order in permutations(plan.order):
        if all(order.index(source) < order.index(target) for source, target in edges):
            yield graph.compile(schedule=order)


def test_heap_classes_and_hints_equal_the_best_of_all_own_orders():
    for seed in range(200):
        graph = random_graph(seed, 5, hints=True)
        plan, others = graph.compile(schedule="memory"), list(all_own_orders(graph))
        least_heaps = min(other.heap_bytes for other in others)
        least_live = min(other.lower_bound for other in others)
        assert (plan.heap_bytes, plan.lower_bound) == (least_heaps, least_live), seed
        assert plan.order_optimal, seed


def test_smaller_heaps_win_over_fewer_live_bytes_and_then_nothing_is_claimed():
    graph = rg.Graph()
    apart = graph.buffer("apart", 6 * KIB, alias_group="apart")
    small, scratch = graph.buffer("small", 2 * KIB), graph.buffer("scratch", 4 * KIB)
    graph.add_pass("one", "compute").write(apart)
    graph.add_pass("two", "compute").read(apart).write(small)
    graph.add_pass("aside", "compute", side_effect=True, after=["one"]).write(scratch)
    graph.add_pass("three", "compute", side_effect=True, after=["aside"]).read(small)
    declared, plan = graph.compile(), graph.compile(schedule="memory")
    assert (declared.heap_bytes, declared.lower_bound) == (12 * KIB, 8 * KIB)
    assert (plan.heap_bytes, plan.lower_bound) == (10 * KIB, 10 * KIB)
    assert not plan.order_optimal


def test_the_branch_with_the_highest_hill_goes_first():
    plan = branches([[4, 3], [9, 1], [7, 2]]).compile(schedule="memory")
    assert plan.order == ["p1.0", "p1.1", "p2.0", "p2.1", "p0.0", "p0.1", "join"]
    assert plan.lower_bound == 10 * KIB


def test_branches_are_interleaved_where_finishing_each_in_turn_is_worse():
    plan = branches([[20, 1, 8, 8], [20, 1, 8, 8]]).compile(schedule="memory")
    assert sorted(plan.order[:4]) == ["p0.0", "p0.1", "p1.0", "p1.1"]
    assert (plan.lower_bound, plan.order_optimal) == (24 * KIB, True)


def test_a_hundred_branches_of_a_hundred_passes_are_ordered_with_proof():
    rng = random.Random(0)
    hills = [[rng.randint(100, 1000) for _ in range(99)] for _ in range(100)]
    plan = branches([[*hill, 1] for hill in hills]).compile("size-first", "memory")
    one_branch = max(hill[i] + hill[i + 1] for hill in hills for i in range(98))
    assert one_branch * KIB <= plan.lower_bound < (one_branch + 100) * KIB
    assert plan.order_optimal


def test_an_order_that_is_already_best_is_left_as_declared():
    graph = branches([[1, 4], [1, 4], [1, 4]])
    assert graph.compile(schedule="memory").order == graph.compile().order


def test_among_equal_peaks_reads_in_one_layout_come_together():
    graph = rg.Graph()
    image = graph.texture("image", 64, 64)
    graph.add_pass("draw").write(image)
    for index, kind in enumerate(["graphics", "transfer"] * 3):
        graph.add_pass(f"read{index}", kind, side_effect=True).read(image)
    assert len(graph.compile().barriers) == 7
    assert len(graph.compile(schedule="memory").barriers) == 3


@pytest.mark.parametrize("passes", [400, 3000])
def test_a_graph_too_tangled_to_prove_is_improved_repeatably_and_says_so(passes):
    graph = tangle(0, passes, 40)
    plan = graph.compile("size-first", "memory")
    assert plan.lower_bound < 0.75 * graph.compile("size-first").lower_bound
    assert not plan.order_optimal
    assert plan.order == graph.compile("size-first", "memory").order


@pytest.mark.parametrize("strategy", ["pool", "first-fit", "size-first", "auto"])
def test_the_heaps_are_never_larger_than_in_the_declared_order(strategy):
    for seed in range(60):
        graph = random_graph(seed, 20, queues=seed % 2, lasting=True, hints=seed % 3 == 0)
        assert graph.compile(strategy, "memory").heap_bytes <= graph.compile(strategy).heap_bytes


def test_a_graph_with_nothing_to_order_is_proven():
    graph = rg.Graph()
    graph.add_pass("only", side_effect=True)
    assert graph.compile(schedule="memory").order_optimal
