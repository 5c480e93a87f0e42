import copy
import gc
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.random_graphs import random_graph
from support.sketches import from_lifetimes, with_output

import rendergraph as rg

TABLES = ("lifetimes", "layout", "barriers", "parts", "heaps", "bindings", "reuses")
MEGABYTES = {"a": 4, "b": 6, "c": 10, "small": 1}


@pytest.fixture
def graph():
    return from_lifetimes(
        {"a": (0, 1), "b": (0, 1), "c": (2, 3), "small": (4, 4)},
        lambda g, name: g.buffer(name, MEGABYTES[name] << 20),
    )


def test_the_tables_have_the_promised_columns(graph):
    plan = graph.compile()
    assert plan.lifetimes.dtype.names == ("resource", "first", "last", "size")
    assert plan.layout.dtype.names == ("resource", "heap", "offset", "size")
    assert plan.lifetimes.tolist()[2] == (plan.resource_names.index("c"), 2, 3, 10 << 20)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_a_read_only_view_that_outlives_its_plan(graph, name):
    plan = graph.compile()
    table, rows = getattr(plan, name), getattr(plan, name).tolist()
    assert np.shares_memory(table, getattr(plan, name))
    with pytest.raises(ValueError, match="read-only"):
        table[0] = table[-1]
    with pytest.raises(ValueError, match="WRITEABLE"):
        table.flags.writeable = True
    del plan
    gc.collect()
    others = [random_graph(seed).compile() for seed in range(10)]
    assert table.tolist() == rows != getattr(others[0], name).tolist()


def test_a_plan_does_not_change_with_its_graph(graph):
    plan = graph.compile()
    before = plan.to_dict()
    graph.add_pass("more", side_effect=True).read("a").write(graph.buffer("d", 1))
    assert plan.to_dict() == before == pickle.loads(pickle.dumps(plan)).to_dict()
    assert graph.compile().order[-1] == "more"


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_graphs_and_plans_are_copied_whole(seed, clone):
    graph = random_graph(seed, queues=True, lasting=True, hints=True)
    plan = graph.compile("best-fit", "memory")
    assert clone(graph).to_dict() == graph.to_dict()
    assert clone(plan).to_dict() == plan.to_dict()
    clone(plan).verify()


def test_threads_may_declare_into_and_compile_one_graph():
    graph = rg.Graph()

    def grow(index):
        graph.add_pass(f"p{index}", side_effect=True).write(graph.buffer(f"r{index}", 256))
        return f"p{index}" in graph.compile().order

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(grow, range(200)))
    assert graph.compile().unaliased_bytes == 200 * 256


def test_the_report_says_what_opens_memory_and_what_reuses_it(graph):
    lines = [" ".join(line.split()) for line in str(graph.compile("size-first")).splitlines()]
    assert "b 6.0 MiB 0-1 0 0 opens 6.0 MiB" in lines
    assert any(
        line.startswith("c 10.0 MiB 2-3 0 0 reuses b") and "a" in line[25:] for line in lines
    )
    assert "heaps 10.0 MiB (10485760 bytes); proven smallest for this order" in lines
    assert "saved 52.4%" in lines


def test_explain_gives_the_lifetime_the_sharers_and_the_peak(graph):
    plan = graph.compile("size-first")
    about_c = plan.explain(graph.resources["c"])
    assert "Lives from pass 2, 'p2', which writes it" in about_c
    assert "to pass 3, 'p3', which reads it" in about_c
    assert "after it: 'small'" in about_c
    assert "Part of the peak: 100.0%" in about_c
    assert "Not part of the peak" in plan.explain("small")
    with pytest.raises(rg.InputError, match="did you mean 'small'"):
        plan.explain("smal")


def test_explain_covers_what_takes_no_heap_memory():
    graph = with_output()
    graph.buffer("unused", 4)
    graph.add_pass("culled").write(graph.buffer("wasted", 4))
    graph.add_pass("draw").write("out")
    plan = graph.compile()
    assert "no pass uses it" in plan.explain("unused")
    assert "only culled passes use it: 'culled'" in plan.explain("wasted")
    assert "is external" in plan.explain("out")


def test_names_cannot_steer_the_terminal():
    name = "\x1b[2J[red]\n光"
    graph = rg.Graph(name)
    graph.add_pass(name, side_effect=True).write(graph.buffer(name, 4))
    plan = graph.compile()
    assert plan.order == [name]
    for text in (plan.report(barriers=True), plan.explain(name), str(rg.compare(graph))):
        assert "\\x1b[2J[red]\\n光" in text
        assert "\x1b" not in text


def test_compare_sets_all_strategies_side_by_side(graph):
    comparison = rg.compare(graph)
    assert dict(comparison.table[["strategy", "heap_bytes"]].tolist()) == {
        "none": 21 << 20,
        "pool": 20 << 20,
        "first-fit": 20 << 20,
        "size-first": 10 << 20,
        "best-fit": 10 << 20,
        "auto": 10 << 20,
        "optimal": 10 << 20,
    }
    assert comparison["first-fit"].optimal is False
    assert "52.4%" in str(comparison)
    assert list(rg.compare(graph, {"mine": "pool"})) == ["mine"]
