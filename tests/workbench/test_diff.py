import json
import re

import pytest

import rendergraph as rg
from rendergraph import workloads
from rendergraph._workbench.outline import load_outline, outline_of, save_outline

KIB = 1024


def chain(steps="abcd", sizes=(), reads=(), **options):
    """Pass "a" writes buffer "A", which the next pass reads, and so on."""
    graph = rg.Graph("chain")
    previous = None
    for step in steps:
        added = graph.add_pass(step, "compute", side_effect=True)
        for source in filter(None, [previous, dict(reads).get(step)]):
            added.read(source)
        previous = graph.buffer(step.upper(), dict(sizes).get(step.upper(), KIB))
        added.write(previous)
    return graph.compile(**options)


def changes(diff):
    """Without those to barriers, which follow from who takes whose bytes."""
    rows = diff.resources[["resource", "change"]].tolist()
    rows = [(name, re.sub(r"(, )?\w+ barriers", "", change)) for name, change in rows]
    return [(name, change) for name, change in rows if change]


def test_equal_plans_do_not_differ():
    diff = rg.diff(chain(), chain())
    assert not diff
    assert "no difference" in str(diff)
    assert not rg.diff(rg.Graph().compile(), rg.Graph().compile())


def test_growth_is_named_largest_first():
    diff = rg.diff(chain(), chain(sizes={"A": 256, "B": 2 * KIB, "C": 8 * KIB}))
    assert changes(diff) == [("C", "grew"), ("B", "grew"), ("A", "shrank")]
    assert diff.grew == ["C", "B"]
    assert (*diff.heap_bytes, diff.heap_bytes.delta) == (2 * KIB, 10 * KIB, 8 * KIB)
    assert "1.0 KiB -> 8.0 KiB" in str(diff)
    assert "the peak is at pass: b -> c" in str(diff)


def test_a_later_read_makes_a_resource_live_longer():
    before, after = chain(), chain(reads={"d": "A"})
    diff = rg.diff(before, after)
    assert (diff.live_longer, diff.grew) == (["A"], [])
    assert "[a .. b] -> [a .. d]" in str(diff)
    assert changes(rg.diff(after, before)) == [("A", "lives shorter")]


def test_a_new_pass_lengthens_only_what_it_keeps_alive():
    graph = workloads.deferred()
    before = graph.compile()
    graph.add_pass("marker", side_effect=True).read("ssao noisy")
    order = before.order
    order.insert(order.index("ssao blur") + 1, "marker")
    diff = rg.diff(before, graph.compile(schedule=order))
    assert changes(diff) == [("ssao noisy", "lives longer")]
    assert (diff.added_passes, diff.removed_passes, diff.reordered) == (["marker"], [], False)


def test_resources_and_passes_come_and_go():
    diff = rg.diff(chain("abcd"), chain("abxd"))
    assert dict(changes(diff)) == {"X": "added", "C": "removed"}
    assert (diff.added_passes, diff.removed_passes) == (["x"], ["c"])
    assert dict(changes(rg.diff(rg.Graph().compile(), chain("a")))) == {"A": "added"}


def test_a_worse_packing_is_told_from_a_larger_frame():
    diff = rg.diff(chain(), chain(strategy="none"))
    assert diff
    assert changes(diff) == []
    assert "strategy: auto -> none" in str(diff)
    assert "lost to packing, above the bound: 0 B -> 2.0 KiB" in str(diff)


def test_a_reordering_shows_whom_it_helps():
    graph = workloads.deferred()
    late = graph.compile(schedule=rg.order_by(lambda each: "shadow" in each.name))
    diff = rg.diff(late, graph.compile())
    assert diff.reordered
    assert diff.live_longer[:3] == ["shadow 0", "shadow 1", "shadow 2"]


def test_a_split_resource_counts_the_bytes_and_passes_that_it_holds():
    graph = rg.Graph()
    scratch = graph.buffer("scratch", KIB)
    for name in ("first", "between", "second"):
        added = graph.add_pass(name, "compute", side_effect=True)
        if name != "between":
            added.write(scratch)
    (row,) = rg.diff(graph.compile(split_lifetime=True), graph.compile()).resources
    assert (row["change"], row["size_before"], row["size_after"]) == ("lives longer", KIB, KIB)
    assert (row["passes_before"], row["passes_after"]) == (2, 3)


def test_barriers_are_traced_to_their_resources_lasting_ones_too():
    graph = workloads.deferred()
    before = graph.compile()
    graph.add_pass("overlay").modify("screen")
    diff = rg.diff(before, graph.compile())
    assert diff.resources[["resource", "change"]].tolist() == [("screen", "more barriers")]
    assert diff.barriers.delta == 1


def test_a_long_account_is_cut_but_the_table_is_whole():
    diff = rg.diff(*(workloads.post_chain(side, side).compile() for side in (1024, 4096)))
    assert f"and {len(diff.resources) - 20} more resources" in str(diff)


def test_names_stay_text(tmp_path):
    name = '=影"\x1b[31m</script>\n'
    plan = chain([name, "b"])
    save_outline(outline_of(plan), tmp_path / "plan.json")
    assert not rg.diff(tmp_path / "plan.json", plan)
    diff = rg.diff(chain("b"), plan)
    assert "\x1b" not in str(diff)
    assert "</script>" not in diff._repr_html_().lower()
    assert "\"'=影" in diff.to_csv()


def test_a_graph_is_no_plan():
    with pytest.raises(rg.InputError, match="compile it first"):
        rg.diff(rg.Graph(), chain())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_baseline_survives_an_editor(tmp_path, encoding):
    outline, path = outline_of(chain("äb")), tmp_path / "plan.json"
    save_outline(outline, path)
    path.write_text("// the budget\n" + path.read_text("utf-8"), encoding, newline="\r\n")
    assert load_outline(path) == outline


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"version": 2, "novelty": 1}, "version 2, but this release reads up to version 1"),
        ({"format": "rendergraph"}, "not a rendergraph-baseline file"),
        ({"heap_bytes": None}, "'heap_bytes' is missing"),
        ({"heap_bytes": -1}, "heap_bytes must be at least 0"),
        ({"barriers": "many"}, "barriers must be a whole number"),
        ({"order": "abcd"}, '"order" must be a list'),
        ({"order": ["a", "a"]}, r"order\[1\]: 'a' is listed twice"),
        ({"order": ["a"]}, r"transients\[0\]: last is 'b', which is not in"),
        ({"order": list("dcba")}, "runs before its first"),
        ({"transients": [3]}, "expected an object"),
        ({"name": 3}, "name must be text"),
    ],
)
def test_a_damaged_baseline_is_refused_by_name(tmp_path, edit, message):
    path = tmp_path / "plan.json"
    save_outline(outline_of(chain()), path)
    path.write_text(json.dumps({**json.loads(path.read_text()), **edit}))
    with pytest.raises(rg.FileError, match=f"plan.json: .*{message}"):
        rg.diff(path, chain())
