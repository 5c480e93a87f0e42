"""The verifier against a brute-force model, on plans that have been changed at random."""

import pytest

import rendergraph as rg
from rendergraph import workloads
from support.shared import shared

from .model import fault
from .mutants import (
    MUTATIONS,
    drop_barrier,
    harmless_to_drop,
    hoist_barrier,
    judge_mutants,
    move_offset,
    narrow_access,
    narrow_stage,
    random_plan,
    tables_of,
)

SOMETIMES_HARMLESS = (drop_barrier, narrow_stage, narrow_access, move_offset, hoist_barrier)
FRAMES = ["lowend-720p", "main-1080p", "main-1080p-msaa4", "main-4k-all-effects", "mobile"]


@pytest.mark.parametrize("queues", [False, True])
def test_the_model_accepts_what_the_compiler_makes(queues):
    for seed in range(20):
        plan = random_plan(seed, queues)
        assert fault(plan, **tables_of(plan)) is None, seed


@pytest.mark.parametrize("mutation", MUTATIONS, ids=lambda mutation: mutation.__name__)
def test_the_verifier_rejects_exactly_the_harmful_mutants(mutation):
    first = 100 * MUTATIONS.index(mutation)
    results = list(judge_mutants(mutation, range(first, first + 60)))
    assert [result for result in results if bool(result[1]) != bool(result[2])] == []
    harmful = sum(bool(harm) for _, harm, _ in results)
    assert harmful >= 20
    assert harmful < len(results) or mutation not in SOMETIMES_HARMLESS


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
    plans = [random_plan(seed, queues=True) for seed in range(200)]
    assert sum(len(plan.waits) for plan in plans) > 200
    assert [seed for seed, plan in enumerate(plans) if harmless_to_drop(plan, "waits")] == []
