"""The planner makes no barrier and no wait that the verifier can do without."""

import numpy as np
import pytest
from support.random_graphs import random_graph
from support.shared import shared

import rendergraph as rg
from rendergraph import workloads

from .model import COMPUTE, FRAGMENT, fault
from .mutants import compile_with_granularity, harmless_to_drop, random_plan, tables_of

FRAMES = ["lowend-720p", "main-1080p", "main-1080p-msaa4", "main-4k-all-effects", "mobile"]


def barriers_of(plan, resource):
    return plan.barriers[plan.barriers["resource"] == plan.resource_names.index(resource)]


def waits_of(plan):
    assert fault(plan, **tables_of(plan)) is None
    return [(plan.order[at], plan.order[source], old) for at, source, old in plan.waits.tolist()]


@pytest.mark.parametrize("schedule", ["declared", "memory"])
@pytest.mark.parametrize("frame", FRAMES)
def test_every_barrier_of_an_engine_frame_is_needed(frame, schedule):
    plan = rg.load(shared(f"frames/o3de-{frame}.json")).compile(schedule=schedule)
    assert len(plan.barriers) > len(plan.order)
    assert harmless_to_drop(plan, "barriers") == []


def test_every_barrier_of_the_deferred_frame_is_needed():
    plan = workloads.deferred().compile()
    assert len(plan.barriers) > len(plan.order)
    assert harmless_to_drop(plan, "barriers") == []


def test_every_wait_of_a_random_plan_is_needed():
    # The last four have an image that keeps its bytes, with subresources that end on two queues.
    plans = {seed: random_plan(seed, queues=True) for seed in [*range(400), 525, 734, 901, 1440]}
    assert sum(len(plan.waits) for plan in plans.values()) > 400
    assert [seed for seed, plan in plans.items() if harmless_to_drop(plan, "waits")] == []


def two_buffers():
    g = rg.Graph()
    a, b, c = (g.buffer(name, 256) for name in "abc")
    g.add_pass("fill a", "compute").write(a)
    g.add_pass("fill b", "compute").write(b)
    g.add_pass("draw", side_effect=True).read(a).read(b)
    g.add_pass("fill c", "transfer", side_effect=True).write(c)
    return g.compile("none")


def test_one_hand_over_serves_the_buffers_that_it_covers():
    plan = two_buffers()
    assert barriers_of(plan, "a")["position"].tolist() == [0, 2]
    assert barriers_of(plan, "b")["position"].tolist() == [2]


def test_a_users_layout_gets_the_hand_overs_that_the_plan_left_out():
    two_buffers().verify(layout=[0, 256, 256])
    with pytest.raises(rg.VerificationError, match="alive together"):
        two_buffers().verify(layout=[0, 0, 256])


def test_a_round_trip_through_another_queue_replaces_a_barrier():
    g = rg.Graph()
    data = g.buffer("data", 256, persistent=True)
    g.add_pass("write", "compute").write(data)
    g.add_pass("aside", "compute", queue="compute", side_effect=True, after=["write"])
    g.add_pass("read", "compute", side_effect=True, after=["aside"]).read(data)
    plan = g.compile()
    assert waits_of(plan) == [("aside", "write", False), ("read", "aside", False)]
    assert barriers_of(plan, "data")["position"].tolist() == [0]


def test_one_barrier_serves_reads_on_both_sides_of_the_frames_end():
    g = rg.Graph()
    taa = g.texture("taa", 64, 64, history=True)
    g.add_pass("reproject", "compute", side_effect=True).read(taa.previous)
    g.add_pass("blend").write(taa)
    g.add_pass("show", side_effect=True).read(taa)
    plan = g.compile()
    assert waits_of(plan) == []
    assert len(barriers_of(plan, "taa@previous")) == 0
    to_write, to_read = barriers_of(plan, "taa")
    assert to_read["dst_stage"] == FRAGMENT | COMPUTE
    assert to_write["src_stage"] & (FRAGMENT | COMPUTE) == FRAGMENT | COMPUTE


def test_a_reader_waits_for_the_last_frames_writer_and_not_for_its_readers():
    g = rg.Graph()
    state = g.buffer("state", 256, persistent=True)
    g.add_pass("early", "compute", queue="compute", side_effect=True).read(state)
    g.add_pass("update", "compute").write(state)
    g.add_pass("late", side_effect=True).read(state)
    assert waits_of(g.compile()) == [("early", "update", True), ("update", "early", False)]


def test_a_history_write_waits_for_the_reads_of_two_frames_ago():
    g = rg.Graph()
    state = g.buffer("state", 256, history=True)
    g.add_pass("begin", side_effect=True)
    g.add_pass("update", "compute", queue="compute").write(state)
    g.add_pass("draw", side_effect=True).read(state)
    assert waits_of(g.compile()) == [("update", "begin", True), ("draw", "update", False)]


@pytest.mark.parametrize("residence", [{}, {"persistent": True}])
def test_layers_on_different_queues_do_not_wait_for_each_other(residence):
    g = rg.Graph()
    atlas = g.texture("atlas", 64, 64, layers=2, **residence)
    for layer, queue in enumerate(["graphics", "compute"]):
        g.add_pass(f"fill {layer}", "compute", queue=queue).write(atlas, layers=layer)
        use = g.add_pass(f"use {layer}", "compute", queue=queue, side_effect=True)
        use.read(atlas, layers=layer)
    plan = g.compile()
    assert waits_of(plan) == []
    assert np.unique(plan.barriers["dst_queue"]).tolist() == [0, 1]


def test_a_readback_does_not_wait_for_readers_on_other_queues():
    g = rg.Graph()
    total = g.buffer("total", 256, heap="readback", persistent=True)
    g.add_pass("count", "compute").write(total)
    g.add_pass("aside", "compute", queue="compute", side_effect=True).read(total)
    g.add_pass("show", side_effect=True).read(total)
    assert waits_of(g.compile()) == [("count", "aside", True), ("aside", "count", False)]


def test_a_buffer_keeps_its_hand_over_if_its_page_was_used_after_the_one_that_covers_it():
    def hand_overs(granularity):
        g = rg.Graph()
        image = g.texture("image", 64, 64, offset=0)
        g.add_pass("fill image", "compute").write(image)
        g.add_pass("fill other", "compute", side_effect=True).write(
            g.buffer("other", 256, offset=1 << 20)
        )
        g.add_pass("read image", "compute", side_effect=True).read(image)
        g.add_pass("fill", "compute", side_effect=True).write(g.buffer("late", 256, offset=1 << 16))
        return len(barriers_of(compile_with_granularity(g, "size-first", granularity), "late"))

    assert (hand_overs(1 << 16), hand_overs(1 << 17)) == (0, 1)


def test_aliasing_adds_no_wait_within_a_frame():
    shrunk = 0
    for seed in range(100):
        graph = random_graph(seed, 20, queues=True, lasting=True)
        aliased, apart = graph.compile("size-first"), graph.compile("none")
        within = [plan.waits[~plan.waits["previous_frame"]].tolist() for plan in (aliased, apart)]
        assert within[0] == within[1], seed
        shrunk += aliased.heap_bytes < apart.heap_bytes
    assert shrunk > 50
