"""A budget moves passes only if it must, and a user's own order is checked and kept."""

from itertools import permutations

import pytest
from support.random_graphs import random_graph

import rendergraph as rg

KIB = 1024


def scatter_and_gather(count):
    """All buffers are alive together as declared, and one at a time in the best order."""
    graph = rg.Graph()
    buffers = [graph.buffer(f"b{index}", (index + 1) * KIB) for index in range(count)]
    for index, buffer in enumerate(buffers):
        graph.add_pass(f"write{index}", "compute").write(buffer)
    for index, buffer in enumerate(buffers):
        graph.add_pass(f"read{index}", "compute", side_effect=True).read(buffer)
    return graph


def test_a_budget_that_the_declared_order_meets_moves_nothing():
    graph = scatter_and_gather(3)
    plan = graph.compile(budget=6 * KIB)
    assert (plan.order, plan.heap_bytes) == (graph.compile().order, 6 * KIB)


@pytest.mark.parametrize("budget", [6 * KIB - 1, 3 * KIB])
def test_a_tighter_budget_reorders(budget):
    assert scatter_and_gather(3).compile(budget=budget).heap_bytes == 3 * KIB


def test_an_impossible_budget_names_the_peak_and_what_is_live():
    with pytest.raises(rg.BudgetError) as raised:
        scatter_and_gather(3).compile(budget=3 * KIB - 1)
    assert str(raised.value) == (
        "the frame needs 3072 bytes in the best order found, over the budget of 3071; at the peak, "
        "pass 'write2', 3072 bytes are live: 'b2' (3072); shrink or split one of these, or raise "
        "the budget"
    )


def test_an_own_order_is_not_changed_to_meet_a_budget():
    graph = scatter_and_gather(15)
    expected = (
        r"in the given order.*'write14'.*live: 'b14' \(15360\), .*'b3' \(4096\) and 3 smaller"
    )
    with pytest.raises(rg.BudgetError, match=expected):
        graph.compile(schedule=graph.compile().order, budget=20 * KIB)


def test_a_budget_that_only_the_packing_misses_points_to_the_strategy():
    with pytest.raises(rg.BudgetError, match="those would fit, so try the `optimal` strategy"):
        scatter_and_gather(3).compile("none", budget=3 * KIB)


def test_any_budget_that_either_order_meets_is_met():
    for seed in range(60):
        graph = random_graph(seed, 14, queues=seed % 2, hints=seed % 3 == 0)
        least = graph.compile("size-first", "memory").heap_bytes
        assert graph.compile("size-first", budget=least).heap_bytes == least, seed


def test_exactly_the_legal_own_orders_are_accepted():
    graph = scatter_and_gather(2)
    for order in permutations(graph.compile().order):
        if all(order.index(f"write{i}") < order.index(f"read{i}") for i in range(2)):
            assert graph.compile(schedule=order).order == list(order)
        else:
            with pytest.raises(rg.OrderError, match=r"runs pass 'read(\d)' before 'write\1'"):
                graph.compile(schedule=order)
