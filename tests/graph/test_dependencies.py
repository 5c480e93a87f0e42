import itertools
import re

import pytest
from support.random_graphs import random_graph
from support.sketches import placed, with_output

import rendergraph as rg


def named_edges(plan, **options):
    names = plan.pass_names
    return {(names[edge["source"]], names[edge["target"]]) for edge in plan.edges(**options)}


def closure(edges):
    reached = set(edges)
    for middle in {name for edge in edges for name in edge}:
        before = [a for a, b in reached if b == middle]
        after = [b for a, b in reached if a == middle]
        reached |= set(itertools.product(before, after))
    return reached


def with_textures(names, **options):
    graph = with_output()
    for name in names:
        graph.texture(name, 64, 64, **options)
    return graph


def test_passes_may_be_listed_in_any_order():
    graph = with_textures("ab")
    graph.add_pass("last").read("b").write("out")
    graph.add_pass("middle").read("a").write("b")
    graph.add_pass("first").write("a")
    assert graph.compile().order == ["first", "middle", "last"]


def test_the_earliest_declared_ready_pass_goes_next():
    graph = with_textures("abc")
    graph.add_pass("needs a").read("a").write("b")
    graph.add_pass("makes a").write("a")
    graph.add_pass("free").write("c")
    graph.add_pass("last").read("b").read("c").write("out")
    assert graph.compile().order == ["makes a", "needs a", "free", "last"]


def test_after_orders_passes_but_keeps_none():
    graph = rg.Graph()
    graph.add_pass("second", side_effect=True, after=["first", "idle"])
    graph.add_pass("first", side_effect=True)
    graph.add_pass("idle")
    plan = graph.compile()
    assert (plan.order, plan.culled) == (["first", "second"], ["idle"])


def test_after_a_pass_that_is_missing_can_be_mended():
    graph = rg.Graph()
    graph.add_pass("shadows", side_effect=True)
    graph.add_pass("light", side_effect=True, after="shadow")
    with pytest.raises(rg.GraphError, match="'light'.*'shadow'.*did you mean 'shadows'"):
        graph.compile()
    graph.add_pass("shadow", side_effect=True)
    assert graph.compile().order == ["shadows", "shadow", "light"]


def test_a_cycle_is_reported_as_its_path():
    graph = with_textures("abc")
    graph.add_pass("bystander").read("c").write("out")
    graph.add_pass("one").read("c").write("a")
    graph.add_pass("two").read("a").write("b")
    graph.add_pass("three").read("b").write("c")
    with pytest.raises(rg.CycleError) as caught:
        graph.compile()
    assert (
        " ".join(re.findall(r"'(\w+)'", str(caught.value))) == "one a two two b three three c one"
    )


def test_a_read_that_nobody_writes_names_the_subresource_and_can_be_mended():
    graph = with_textures(["depth"], mips=2)
    graph.add_pass("ssao").read("depth").write("out")
    graph.add_pass("small").write("depth", mips=1)
    with pytest.raises(rg.NoWriterError, match=r"'ssao' reads 'depth' \(mip 0\).*add a writer"):
        graph.compile()
    graph.add_pass("large").write("depth", mips=0)
    assert graph.compile().order == ["small", "large", "ssao"]


def test_a_read_listed_before_several_writers_is_ambiguous():
    graph = with_textures("a")
    graph.add_pass("reader").read("a").write("out")
    graph.add_pass("one").write("a")
    graph.add_pass("two").write("a")
    with pytest.raises(rg.AmbiguousWriterError, match="'reader' reads 'a'.*'one'.*'two'"):
        graph.compile()


def test_each_culled_pass_has_its_reason():
    graph = with_textures("abc")
    graph.add_pass("idle")
    graph.add_pass("feeds the unread").write("a")
    graph.add_pass("unread").read("a").write("b")
    graph.add_pass("painted over").write("c")
    graph.add_pass("painter").write("c")
    graph.add_pass("last").read("c").write("out")
    assert graph.compile().cull_reasons == {
        "idle": "it writes nothing and has no side effect",
        "feeds the unread": "only culled passes, such as 'unread', read 'a'",
        "unread": "no pass reads what it writes to 'b'",
        "painted over": "'painter' overwrites 'c' before any pass reads it",
    }


def test_only_the_writers_of_the_mips_that_are_read_are_kept():
    graph = with_textures("a", mips=3)
    for mip in range(3):
        graph.add_pass(f"mip {mip}").write("a", mips=mip)
    graph.add_pass("last").read("a", mips=(1, 2)).write("out")
    assert graph.compile().culled == ["mip 0"]


def test_scenario_2_unused_and_culled_resources_count_in_no_total():
    graph = with_textures(["unused", "wasted", "needed"])
    graph.add_pass("culled").write("wasted")
    graph.add_pass("first").write("needed")
    graph.add_pass("last").read("needed").write("out")
    plan = graph.compile("none")
    assert list(placed(plan)) == ["needed"]
    assert plan.unaliased_bytes == plan.heap_bytes == 65536


def test_scenario_3_an_empty_plan_says_why():
    graph = with_textures("a")
    graph.add_pass("producer").write("a")
    for index in range(4):
        graph.add_pass(f"consumer {index}").read("a")
    plan = graph.compile()
    assert (plan.order, plan.heap_bytes, len(plan.cull_reasons)) == ([], 0, 5)
    assert "The plan is empty" in str(plan)
    assert "external=True" in str(plan)


def touches(step, accesses):
    return {
        (use.resource.name, mip, layer)
        for use in step.uses
        if use.access in accesses
        for mip in range(use.mips[0], sum(use.mips))
        for layer in range(use.layers[0], sum(use.layers))
    }


def kept_by_definition(graph):
    """Walks back through a graph whose writers are all listed before their readers."""
    needed, kept = set(), []
    for step in reversed(graph.passes.values()):
        written = touches(step, ("write", "modify"))
        lasting = any(not graph.resources[name].transient for name, _, _ in written)
        if step.side_effect or lasting or written & needed:
            kept.insert(0, step)
            needed = needed - written | touches(step, ("read", "modify"))
    return kept


def conflicts(kept):
    everything, changes = ("read", "write", "modify"), ("write", "modify")
    return {
        (a.name, b.name)
        for a, b in itertools.combinations(kept, 2)
        if touches(a, changes) & touches(b, everything)
        or touches(a, everything) & touches(b, changes)
        or a.name in b._after
    }


@pytest.mark.parametrize("seed", range(60))
def test_random_graphs_agree_with_the_definitions(seed):
    graph = random_graph(seed, 20, lasting=True)
    plan, kept = graph.compile(), kept_by_definition(graph)
    assert plan.order == [step.name for step in kept]

    for name, entry in placed(plan).items():
        users = [at for at, step in enumerate(kept) for u in step.uses if u.resource.name == name]
        assert (entry["first"], entry["last"]) == (users[0], users[-1])

    implied = closure(conflicts(kept))
    assert closure(named_edges(plan)) == implied
    detours = {(a, d) for a, b in implied for c, d in implied if b == c}
    assert named_edges(plan, reduced=True) == implied - detours
