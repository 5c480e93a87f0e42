"""Aliased runs equal unaliased ones, and the comparison can fail."""

import numpy as np
import pytest
from support.random_graphs import random_graph
from support.shared import shared
from support.vulkan import STRATEGIES, open_device, relay

import rendergraph as rg
from rendergraph._gpu.checking import compare_runs, reference_run
from rendergraph._gpu.trials import run_damaged
from rendergraph._native import ffi, lib
from rendergraph.workloads import deferred


@pytest.mark.parametrize("seed", range(4))
def test_random_graphs_run_identical_under_every_strategy(gpu, seed):
    graph = random_graph(seed, lasting=seed % 2, hints=seed >= 2, largest=32)
    for strategy in STRATEGIES:
        check = gpu.check(graph, frames=2, strategy=strategy, time_limit=1)
        assert check.identical, (strategy, check.mismatches)
        assert check.compared_bytes > 0


def test_the_device_allocates_just_the_plans_heaps(gpu):
    check = gpu.check(deferred(320, 180, shadow_size=64))
    assert check
    assert check.allocated_bytes == check.outputs.plan.heap_bytes
    assert check.unaliased_bytes - check.allocated_bytes > 320 * 180 * 16


def test_damage_to_any_live_transient_is_noticed(gpu):
    graph = deferred(64, 40, shadow_size=32, bloom_levels=2)
    reference = reference_run(gpu, graph, None, 1)
    plan = graph.compile()
    assert len(plan.lifetimes) > 12
    for row in plan.lifetimes:
        name, writer = plan.resource_names[row["resource"]], plan.order[row["first"]]
        assert not compare_runs(run_damaged(gpu, graph, name, writer), reference, []).identical, (
            name
        )


def test_a_dropped_hand_over_barrier_makes_the_layer_speak():
    with open_device(validate=True) as device:
        g = relay(device)
        plan = g.compile(profile=device)
        device.run(plan)
        assert device.validation_messages == []

        rows = ffi.cast("rg_barrier *", plan._tables.barriers)
        newcomer = g.resources["c"]._index
        (row,) = (
            rows[i]
            for i in range(len(plan.barriers))
            if rows[i].kind == lib.RG_BARRIER_HANDOVER and rows[i].resource == newcomer
        )
        row.src_stage = row.src_access = row.dst_stage = row.dst_access = 0
        device.run(plan)
        assert any("SYNC-HAZARD-WRITE" in m for m in device.validation_messages)


def test_overlapping_live_resources_are_noticed():
    with open_device() as device:
        g = rg.Graph()
        a, b = g.texture("a", 32, 32), g.texture("b", 32, 32)
        g.add_pass("first").write(a)
        g.add_pass("second").write(b)
        g.add_pass("both").read(a).read(b).write(g.texture("out", 32, 32, external=True))
        plan = g.compile(profile=device)
        assert device.check(plan)
        parts = ffi.cast("rg_part *", plan._tables.parts)
        parts[0].offset = parts[1].offset = 0
        assert list(device.check(plan).mismatches) == ["out"]


def test_a_pool_entry_serves_smaller_buffers_that_are_declared_before_it(gpu):
    g = rg.Graph()
    small, large = g.buffer("small", 256), g.buffer("large", 4096)
    out = g.buffer("out", 16, external=True)
    for each in (large, small):
        g.add_pass(f"write {each.name}", "compute").write(each)
        g.add_pass(f"read {each.name}", "compute").read(each).modify(out)
    check = gpu.check(g, strategy="pool", frames=2)
    assert check
    assert check.allocated_bytes == 4096


def bloom_chain():
    g = rg.Graph()
    chain = g.texture("chain", 256, 256, "rgba16f", mips=5)
    g.add_pass("bright").write(chain, mips=0)
    for mip in range(1, 5):
        g.add_pass(f"down {mip}").read(chain, mips=mip - 1).write(chain, mips=mip)
    glow = g.texture("glow", 256, 256, "rgba16f")
    g.add_pass("up").read(chain, mips=4).write(glow)
    g.add_pass("show").read(glow).write(g.texture("out", 256, 256, external=True))
    return g


def shadow_atlas():
    g = rg.Graph()
    atlas = g.texture("atlas", 128, 128, "d32", layers=4)
    out = g.texture("out", 64, 64, external=True)
    for light in range(4):
        g.add_pass(f"shadow {light}").write(atlas, layers=light)
        g.add_pass(f"light {light}").read(atlas, layers=light).modify(out)
    return g


@pytest.mark.parametrize(("build", "most"), [(bloom_chain, 0.6), (shadow_atlas, 0.3)])
def test_split_subresources_shrink_the_heap_and_run_identical(gpu, build, most):
    whole, split = gpu.check(build()), gpu.check(build(), split_subresources=True, frames=2)
    assert whole
    assert split
    assert split.allocated_bytes < most * whole.allocated_bytes


def test_a_split_lifetime_shrinks_the_heap_and_runs_identical(gpu):
    g = rg.Graph()
    scratch, other = g.texture("scratch", 64, 64), g.texture("other", 64, 64)
    out = g.texture("out", 8, 8, external=True)
    for step, resource in enumerate([scratch, other, scratch]):
        g.add_pass(f"write {step}").write(resource)
        g.add_pass(f"read {step}").read(resource).modify(out)
    check = gpu.check(g, split_lifetime=True, frames=2)
    assert check
    assert 2 * check.allocated_bytes <= check.unaliased_bytes


def test_what_only_a_side_effect_writes_is_compared_too(gpu):
    g = rg.Graph()
    g.add_pass("draw", side_effect=True).write(g.texture("unread", 16, 16))
    check = gpu.check(g)
    assert check
    assert check.compared_bytes == 16 * 16 * 4
    assert np.any(check.outputs["unread"])


def test_an_empty_frame_runs(gpu):
    assert len(gpu.run(rg.Graph(), frames=3)) == 0


def test_a_real_engines_frame_in_memory_order_equals_the_declared_unaliased_run(default_device):
    graph = rg.load(shared("frames/o3de-main-1080p.json"))
    check = default_device.check(graph, schedule="memory")
    assert check
    assert len(check.outputs.plan.order) == 63
    assert check.allocated_bytes < graph.compile(profile=default_device).heap_bytes
