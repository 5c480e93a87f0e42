"""Frames on several queues."""

import numpy as np
import pytest
from support.random_graphs import random_graph
from support.three_queues import ThreeQueues
from support.vulkan import add_one, driver_environment, python, recent_layer_environment

import rendergraph as rg
from rendergraph._gpu.checking import compare_runs, reference_run, run_frames
from rendergraph._native import call, lib


def two_chains():
    """One on each of two queues, with no edge between them until the end."""
    g = rg.Graph()
    ends = []
    for queue in ("graphics", "compute"):
        source = g.buffer(f"{queue} in", 256, external=True)
        for step in range(4):
            target = g.buffer(f"{queue} {step}", 256)
            add_one(g, f"{queue} {step}", source, target, queue=queue)
            source = target
        ends.append(source)
    for end in ends:
        g.add_pass(f"keep {end.name}", "transfer").copy(
            end, g.buffer(f"{end.name} out", 256, external=True)
        )
    return g


CHAIN_INPUTS = {"graphics in": np.full(64, 10, "u4"), "compute in": np.full(64, 20, "u4")}


def chain_results(outputs):
    return [set(outputs[f"{queue} 3 out"].view("u4")) for queue in ("graphics", "compute")]


def run_interleaved(gpu, graph, seed, inputs=None):
    frame = gpu.prepare(graph)
    call(lib.rg_executor_interleave, frame._executor.handle, seed)
    return run_frames(frame, inputs, 2, ())


def test_independent_chains_on_two_queues_survive_any_interleaving(swiftshader_device):
    gpu, g, orders = swiftshader_device, two_chains(), set()
    for seed in range(12):
        assert chain_results(run_interleaved(gpu, g, seed, CHAIN_INPUTS).outputs) == [{14}, {24}]
        order = []
        spied = two_chains()
        for each in spied.passes.values():
            each.callback(lambda context, order=order: order.append(context.name))
        run_interleaved(gpu, spied, seed)
        orders.add(tuple(order))
    assert len(orders) > 6


@pytest.mark.parametrize("seed", range(3))
def test_random_interleavings_of_random_graphs_run_identical(default_device, seed):
    graph = random_graph(seed, 16, queues=True, lasting=True, hints=True, largest=16)
    reference = reference_run(default_device, graph, None, 2)
    for order in range(10):
        assert compare_runs(run_interleaved(default_device, graph, order), reference, []).identical
    assert default_device.validation_messages == []


def test_separate_queues_that_run_at_their_own_pace_give_the_same_outputs():
    driver = ThreeQueues(seed=1)
    with driver.open() as device:
        for seed in range(4):
            graph = random_graph(seed, 16, queues=True, lasting=True, hints=True, largest=16)
            reference = reference_run(device, graph, None, 6)
            for _ in range(6):
                run = run_frames(device.prepare(graph, frames_in_flight=3), None, 6, ())
                assert compare_runs(run, reference, []).identical, seed
    assert min(driver.submissions) > 50


@pytest.mark.parametrize("honour_waits", [True, False])
def test_those_outputs_depend_on_the_semaphores(honour_waits):
    with ThreeQueues(seed=2, honour_waits=honour_waits).open() as device:
        results = [chain_results(device.run(two_chains(), CHAIN_INPUTS)) for _ in range(10)]
    assert (results == [[{14}, {24}]] * 10) == honour_waits


def test_a_device_with_one_queue_folds_the_others_into_it(gpu):
    with gpu.prepare(two_chains()) as frame:
        assert frame.queues == min(2, gpu.info.queues)
        assert chain_results(frame.run(CHAIN_INPUTS)) == [{14}, {24}]


def test_real_queues_and_ownership_transfers_satisfy_the_layer(mock):
    assert mock.info.queues > 1
    queues, transfers = set(), 0
    for seed in range(12):
        graph = random_graph(seed, 16, queues=True, lasting=True, hints=True, largest=16)
        for each in graph.passes.values():
            each.callback(lambda context: None)
        with mock.prepare(graph, timings=True) as frame:
            for _ in range(3):
                frame.submit()
            frame.run()
            queues.add(frame.queues)
            barriers = frame.plan.barriers
            releases = barriers[barriers["kind"] == lib.RG_BARRIER_RELEASE]
            transfers += np.count_nonzero(releases["src_queue"] == lib.RG_QUEUE_TRANSFER)
    assert max(queues) > 1
    assert transfers > 0


@pytest.mark.other_tools
@pytest.mark.parametrize("seed", [1, 8, 10])
def test_three_queue_families_and_several_memory_types_satisfy_the_layer(discrete_device, seed):
    graph = random_graph(seed, 16, queues=True, lasting=True, hints=True, largest=16)
    assert discrete_device.check(graph, frames=4, timings=True)
    with discrete_device.prepare(graph) as frame:
        assert frame.queues > 1


def test_an_attachment_that_cannot_be_lazy_after_all_shares_a_pool_entry(mock):
    g = rg.Graph()
    out, sampled = g.texture("out", 8, 8, external=True), g.texture("sampled", 8, 8)
    g.add_pass("first").write(out).write(g.texture("unread", 8, 8))
    g.add_pass("second").write(sampled).read(out)
    g.add_pass("third").modify(out).read(sampled)
    for each in g.passes.values():
        each.callback(lambda context: None)
    assert len(set(mock.run(g, strategy="pool").plan.layout["offset"])) == 1


@pytest.mark.other_tools
def test_an_attachment_that_never_leaves_its_pass_is_lazily_allocated(discrete_device):
    g = rg.Graph()
    out, counts = g.texture("out", 64, 64, external=True), g.buffer("counts", 256, heap="readback")
    g.add_pass("draw").write(out).write(g.texture("depth", 64, 64, "d32"))
    g.add_pass("count", "compute", side_effect=True).read(out).write(counts)
    with discrete_device.prepare(g) as frame:
        lazy = frame.run(capture=counts)
        assert frame._executor.stats().lazy_bytes == 64 * 64 * 4
        stored = frame.run(capture="depth")
        assert frame._executor.stats().lazy_bytes == 0
    assert np.array_equal(lazy["counts"], stored["counts"])
    assert discrete_device.validation_messages == []


LOSING_SEMAPHORES = """
import rendergraph as rg
from rendergraph._native import ffi
from support.random_graphs import random_graph
from support.vulkan import add_one

with rg.Device(validate=True) as gpu:
    for seed in range(8):
        graph = random_graph(seed, 16, queues=True, lasting=True, hints=True, largest=16)
        assert gpu.check(graph, frames=4), gpu.validation_messages
    g = rg.Graph()
    shared = g.buffer("shared", 256, persistent=True)
    g.add_pass("write", "transfer", queue="transfer").clear(shared)
    add_one(g, "read in a shader", shared, g.buffer("out", 256, external=True))
    plan = g.compile(profile=gpu)
    gpu.run(plan)
    assert not gpu.validation_messages
    ffi.cast("rg_plan_tables *", plan._tables).wait_count = 0
    gpu.run(plan)
    print(gpu.validation_messages[0])
"""


@pytest.mark.other_tools
def test_a_layer_that_follows_hazards_across_queues_finds_only_a_lost_semaphore(tmp_path):
    environment = driver_environment("discrete", tmp_path) | recent_layer_environment(tmp_path)
    assert "WRITE" in python(LOSING_SEMAPHORES, **environment)
