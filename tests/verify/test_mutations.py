"""The verifier against a brute-force model, on plans that have been changed at random."""

import pytest

from .model import fault
from .mutants import (
    MUTATIONS,
    drop_barrier,
    hoist_barrier,
    judge_mutants,
    move_offset,
    narrow_access,
    narrow_stage,
    random_plan,
    tables_of,
)

SOMETIMES_HARMLESS = (drop_barrier, narrow_stage, narrow_access, move_offset, hoist_barrier)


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
