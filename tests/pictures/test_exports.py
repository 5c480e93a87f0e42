import csv
import io
import json
import shutil
import subprocess
from collections import defaultdict
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from support.awkward_names import NAMES, awkward_frame
from support.random_graphs import random_graph
from support.shared import unavailable

import rendergraph as rg
from rendergraph._workbench.pass_graph import arrows, listing_order

TABLES = ("resources", "passes", "culled", "barriers", "heaps", "waits", "edges")


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_tables_have_names_in_place_of_indices(small):
    plan = small.compile()
    assert [(r["resource"], r["kind"], r["first"], r["last"]) for r in rows(plan.to_csv())] == [
        ("early", "colour target", "0", "1"),
        ("late", "colour target", "2", "3"),
        ("depth", "depth target", "0", "2"),
        ("bins", "buffer", "1", "2"),
    ]
    passes = rows(plan.to_csv("passes"))
    assert [row["queue"] for row in passes] == ["graphics", "compute", "graphics", "graphics"]
    assert [int(row["live_bytes"]) >> 16 for row in passes] == [20, 21, 9, 4]
    assert sum(int(row["barriers"]) for row in passes) == len(rows(plan.to_csv("barriers"))) > 0
    assert rows(plan.to_csv("culled")) == [{"pass": "debug", "reason": plan.cull_reasons["debug"]}]
    assert ["shade", "count", "False"] in [list(r.values()) for r in rows(plan.to_csv("waits"))]
    edge = {"source": "count", "target": "shade", "resource": "bins", "kind": "read_after_write"}
    assert edge in rows(plan.to_csv("edges"))
    with pytest.raises(rg.InputError, match="did you mean 'barriers'"):
        plan.to_csv("barrier")


def test_a_resource_is_of_one_kind_under_every_strategy():
    plans = rg.compare(rg.workloads.deferred(), ["pool", "auto"]).values()
    pooled, placed = ({row["resource"]: row["kind"] for row in rows(p.to_csv())} for p in plans)
    assert pooled == placed
    assert pooled["ssgi"] == "other texture"


@pytest.mark.parametrize("table", TABLES)
def test_no_cell_of_any_table_is_a_formula(table):
    text = awkward_frame(["=a", "+b", "-c", "@d"]).compile().to_csv(table)
    assert not [cell for row in rows(text) for cell in row.values() if cell[:1] in list("=+-@")]
    assert "'=a" in text or table in ("heaps", "waits")


@pytest.mark.other_tools
def test_frames(small):
    pandas = pytest.importorskip("pandas")
    plan = small.compile()
    for table in TABLES:
        assert len(plan.to_pandas(table)) == len(rows(plan.to_csv(table))) > 0
    frame = plan.to_pandas()
    assert frame["offset"].tolist() == plan.layout["offset"].tolist()
    assert (frame["first"] - frame["last"]).tolist() == [-1, -1, -2, -1]
    frame.loc[0, "size"] = 1
    assert plan.layout["size"][0] == 1 << 20
    assert pandas.DataFrame(plan.lifetimes)["last"].tolist() == [1, 3, 2, 2]
    assert awkward_frame().compile().to_pandas()["resource"].tolist() == NAMES
    totals = rg.compare(small, ["none", "auto"]).to_pandas().set_index("strategy")["heap_bytes"]
    assert totals.to_dict() == {"none": plan.unaliased_bytes, "auto": plan.heap_bytes}
    packed = rg.pack([0, 0], [1, 2], [3, 5], "size-first").to_pandas()
    assert packed[["id", "offset"]].to_numpy().tolist() == [["0", 5], ["1", 0]]


def test_export_goes_by_the_name(small, tmp_path):
    plan, comparison = small.compile(), rg.compare(small, ["none", "pool"])

    def written(subject, name, **options):
        subject.export(tmp_path / name, **options)
        return (tmp_path / name).read_text("utf-8")

    assert written(plan, "a.DOT") == written(small, "a.gv") == plan.to_dot()
    assert json.loads(written(plan, "a.json")) == plan.to_dict()
    assert written(plan, "a.trace.json") == plan.to_trace()
    assert written(plan, "a.csv", table="heaps") == "\ufeff" + plan.to_csv("heaps")
    assert written(plan, "a.html").startswith("<!DOCTYPE html>")
    assert json.loads(written(comparison, "b.json"))["pool"] == comparison["pool"].to_dict()
    assert [row["strategy"] for row in rows(written(comparison, "b.csv")[1:])] == ["none", "pool"]
    written(small, "c.json")
    assert rg.load(tmp_path / "c.json").to_dict() == small.to_dict()


def test_a_failed_export_leaves_the_file(small, tmp_path):
    for name, options, message in (("a.png", {}, "savefig"), ("a.csv", {"table": "x"}, "table")):
        (tmp_path / name).write_text("mine")
        with pytest.raises(rg.InputError, match=message):
            small.compile().export(tmp_path / name, **options)
        assert (tmp_path / name).read_text() == "mine"


def test_dot_marks_queues_culled_passes_and_outputs(small):
    lines = [line.strip() for line in small.to_dot().splitlines()]
    assert any(line.startswith('p1 [label="debug\\n(culled)"') for line in lines)
    assert any(line.startswith('p2 [label="count\\n(compute queue)"') for line in lines)
    assert 'p0 -> p3 [label=" depth "]' in lines
    assert "p4 -> r4" in lines
    assert "p0 -> p3" not in small.to_dot(reduced=True)


@pytest.mark.other_tools
def test_graphviz_draws_each_name_as_it_is():
    if not shutil.which("dot"):
        unavailable("Graphviz is not installed")
    names = [*NAMES, "影の地図", "a\\", "x" * 1000, "line\nbreak"]
    dot = awkward_frame(names).to_dot().encode()
    drawn = subprocess.run(["dot", "-Tsvg"], input=dot, capture_output=True, check=True)
    nodes = {
        node.findtext("{*}title"): "".join(text.text for text in node.findall("{*}text"))
        for node in ElementTree.fromstring(drawn.stdout).findall(".//{*}g[@class='node']")
    }
    assert [nodes[f"p{index}"] for index in range(len(names))] == [*names[:-1], "line\\nbreak"]


@pytest.mark.parametrize("seed", range(30))
def test_every_arrow_points_down_the_listing(seed):
    plan = random_graph(seed).compile(schedule="memory")
    drawn = arrows(plan, True)
    listed = listing_order(plan, drawn)
    assert sorted(listed) == list(range(len(plan.pass_names)))
    assert [n for i in listed if (n := plan.pass_names[i]) not in plan.culled] == plan.order
    assert all(listed.index(arrow.source) < listed.index(arrow.target) for arrow in drawn)


def test_the_trace_has_passes_lifetimes_barriers_and_waits(small):
    plan = small.compile()
    events = json.loads(plan.to_trace())["traceEvents"]
    tracks = {e["tid"]: e["args"]["name"] for e in events if e["name"] == "thread_name"}
    slices = {e["name"]: (tracks[e["tid"]], e["ts"], e["dur"]) for e in events if e["ph"] == "X"}
    assert slices["count"] == ("compute queue", 1000, 1000)
    assert slices["depth"] == ("lifetimes", 0, 3000)
    assert len(slices) == 8
    assert [e["args"]["live"] >> 16 for e in events if e["ph"] == "C"] == [20, 21, 9, 4, 0]
    assert sum(e.get("cat") == "barrier" for e in events) == len(plan.barriers)
    flows = [(e["ph"], tracks[e["tid"]][0], e["ts"]) for e in events if e["ph"] in "sf"]
    assert flows == [("s", "g", 500), ("f", "c", 1500), ("s", "c", 1500), ("f", "g", 2500)]


@pytest.mark.parametrize("seed", range(10))
def test_no_slices_overlap_on_a_track(seed):
    """Perfetto drops those that do."""
    plan, tracks = random_graph(seed).compile(), defaultdict(list)
    for event in json.loads(plan.to_trace())["traceEvents"]:
        if event["ph"] == "X":
            tracks[event["tid"]].append((event["ts"], event["ts"] + event["dur"]))
    assert sum(map(len, tracks.values())) == len(plan.order) + len(plan.layout)
    assert all(a[1] <= b[0] for spans in tracks.values() for a, b in pairwise(sorted(spans)))


def test_an_empty_plan_exports():
    plan = rg.Graph().compile()
    assert [len(plan.to_csv(table).splitlines()) for table in TABLES] == [1] * len(TABLES)
    assert "->" not in plan.to_dot()
    assert {event["ph"] for event in json.loads(plan.to_trace())["traceEvents"]} == {"M", "C"}
