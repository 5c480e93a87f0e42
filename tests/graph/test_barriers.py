"""The planner's side of the scenarios: faults that other render graphs have had."""

import pytest
from support.sketches import barriers_of, from_lifetimes, share_bytes, with_output

import rendergraph as rg

LOAD, CLEAR, DONT_CARE = range(3)
STORE, DISCARD, NO_STORE = range(3)
DEPTH_TESTS = {"EARLY_FRAGMENT_TESTS", "LATE_FRAGMENT_TESTS"}


def operations(plan):
    return plan.bindings[["load_op", "store_op"]].tolist()


def test_load_and_store_follow_from_who_needs_the_contents():
    graph = with_output()
    depth = graph.texture("depth", 64, 64, "d32")
    graph.add_pass("prepass").write(depth, clear=1)
    graph.add_pass("opaque").read(depth, "depth").write("out")
    graph.add_pass("last").modify(depth).modify("out")
    assert operations(graph.compile()) == [
        (CLEAR, STORE),
        (LOAD, NO_STORE),
        (DONT_CARE, STORE),
        (LOAD, DISCARD),
        (LOAD, STORE),
    ]


def test_scenario_1_an_imported_target_is_loaded_and_stored():
    graph = with_output()
    graph.add_pass("left").modify("out")
    graph.add_pass("right").modify("out")
    plan = graph.compile()
    assert operations(plan) == [(LOAD, STORE)] * 2
    assert {barrier["old_layout"] for barrier in barriers_of(plan, "out")} == {"color_attachment"}
    assert len(plan.layout) == 0


def test_scenario_4_an_export_ends_in_its_final_layout():
    graph = rg.Graph()
    out = graph.texture("out", 8, 8, external=True, final_layout="transfer_src")
    graph.add_pass("clear").write(out, clear=0.5)
    last = barriers_of(graph.compile(), "out")[-1]
    assert (last["kind"], last["after"], last["new_layout"]) == ("final", True, "transfer_src")


def test_scenario_5_attachment_writes_are_ordered_though_no_layout_changes():
    graph = with_output()
    depth = graph.texture("depth", 64, 64, "d32", external=True)
    for name in ("one", "two"):
        graph.add_pass(name).modify("out").modify(depth)
    for name, access in (("out", "COLOR_ATTACHMENT"), ("depth", "DEPTH_STENCIL_ATTACHMENT")):
        (barrier,) = barriers_of(graph.compile(), name, "two")
        assert barrier["old_layout"] == barrier["new_layout"]
        assert barrier["src_access"] == [f"{access}_WRITE"]
        assert barrier["dst_access"] == [f"{access}_READ", f"{access}_WRITE"]


@pytest.mark.parametrize("schedule", ["declared", "memory"])
def test_scenario_6_every_reading_stage_is_served_and_waited_for(schedule):
    graph = rg.Graph()
    image = graph.texture("image", 64, 64, mips=3)
    graph.add_pass("write").write(image)
    graph.add_pass("fragment", side_effect=True).read(image)
    graph.add_pass("compute", "compute", side_effect=True).read(image)
    graph.add_pass("slice", side_effect=True).write(image, mips=2)
    plan = graph.compile(schedule=schedule)
    readers = {"FRAGMENT_SHADER", "COMPUTE_SHADER"}
    assert plan.order[-1] == "slice"
    assert readers <= {stage for b in barriers_of(plan, "image") for stage in b["dst_stage"]}
    (last,) = barriers_of(plan, "image", "slice")
    assert (set(last["src_stage"]), last["mips"]) == (readers, [2, 1])


def test_scenario_7_sampling_depth_waits_for_the_late_tests():
    graph = rg.Graph()
    depth = graph.texture("depth", 64, 64, "d32s8")
    graph.add_pass("write").write(depth)
    graph.add_pass("sample", side_effect=True).read(depth)
    graph.add_pass("test", side_effect=True).read(depth, "depth")
    graph.add_pass("again", side_effect=True).modify(depth)
    barriers = barriers_of(graph.compile(), "depth")
    assert barriers[1]["pass"] == "sample"
    assert set(barriers[1]["src_stage"]) == DEPTH_TESTS
    assert barriers[1]["src_access"] == ["DEPTH_STENCIL_ATTACHMENT_WRITE"]
    assert [b["old_layout"] for b in barriers[1:]] == [b["new_layout"] for b in barriers[:-1]]


def test_scenario_8_each_increment_of_a_buffer_has_its_barrier():
    graph = rg.Graph()
    counter = graph.buffer("counter", 4)
    graph.add_pass("zero", "transfer").write(counter)
    for index in range(3):
        graph.add_pass(f"add {index}", "compute", side_effect=True).modify(counter)
    sources = [barrier["src_access"] for barrier in barriers_of(graph.compile(), "counter")[1:]]
    assert sources == [["TRANSFER_WRITE"], ["SHADER_WRITE"], ["SHADER_WRITE"]]


def test_scenario_9_a_transition_after_a_read_is_made_visible():
    graph = with_output()
    graph.add_pass("sample", side_effect=True).read("out")
    graph.add_pass("draw").write("out")
    barrier = barriers_of(graph.compile(), "out", "draw")[0]
    assert barrier["src_stage"] == ["FRAGMENT_SHADER"]
    assert barrier["dst_access"] == ["COLOR_ATTACHMENT_WRITE"]


def test_scenario_10_a_hand_over_comes_only_after_the_old_occupants_last_use():
    graph = from_lifetimes({"a": (0, 1), "b": (2, 2)}, lambda g, name: g.texture(name, 8, 8))
    plan = graph.compile()
    (barrier,) = barriers_of(plan, "b")
    assert share_bytes(plan, "a", "b")
    assert (barrier["kind"], barrier["position"]) == ("handover", 2)


def test_scenario_11_a_hand_over_waits_for_every_earlier_occupant():
    graph = rg.Graph()
    one, two = graph.texture("one", 128, 128), graph.texture("two", 128, 128)
    graph.add_pass("fill", "compute").write(one)
    graph.add_pass("draw", side_effect=True).write(two)
    graph.add_pass("read", "compute", side_effect=True).read(one)
    graph.add_pass("blend", side_effect=True).modify(two)
    graph.passes["fill"].write(two)
    graph.add_pass("clear", "transfer", side_effect=True).write(graph.texture("both", 256, 128))
    plan = graph.compile()
    (barrier,) = barriers_of(plan, "both")
    assert plan.heap_bytes == 2 * 65536
    assert set(barrier["src_stage"]) == {"COMPUTE_SHADER", "COLOR_ATTACHMENT_OUTPUT"}
    assert (barrier["old_layout"], barrier["new_layout"]) == ("undefined", "transfer_dst")


def test_scenario_12_the_first_occupant_waits_for_the_last_of_the_frame_before():
    graph = rg.Graph()
    graph.add_pass("first", side_effect=True).write(graph.texture("a", 8, 8))
    graph.add_pass("second", "compute", side_effect=True).write(graph.texture("b", 8, 8))
    (barrier,) = barriers_of(graph.compile(), "a")
    assert barrier["old_layout"] == "undefined"
    assert (barrier["src_stage"], barrier["src_access"]) == (["COMPUTE_SHADER"], ["SHADER_WRITE"])


def two_chains(queue):
    graph = with_output()
    for chain, chains_queue in (("x", "graphics"), ("y", queue)):
        scratch, result = graph.buffer(f"{chain} scratch", 4096), graph.buffer(chain, 256)
        graph.add_pass(f"{chain}0", "compute", queue=chains_queue).write(scratch)
        graph.add_pass(f"{chain}1", "compute", queue=chains_queue).read(scratch).write(result)
    graph.add_pass("join").read("x").read("y").write("out")
    return graph


@pytest.mark.parametrize("strategy", ["pool", "first-fit", "size-first", "best-fit", "auto"])
def test_scenario_13_chains_that_may_run_at_once_share_no_bytes(strategy):
    assert share_bytes(two_chains("graphics").compile(strategy), "x scratch", "y scratch")
    plan = two_chains("compute").compile(strategy)
    assert not share_bytes(plan, "x scratch", "y scratch")
    assert {"pass": "join", "source": "y1", "previous_frame": False} in plan.to_dict()["waits"]


def test_contents_cross_queues_by_a_release_and_an_acquire():
    barriers = barriers_of(two_chains("compute").compile(), "y")
    assert [(b["kind"], b["pass"], b["src_queue"], b["dst_queue"]) for b in barriers] == [
        ("release", "y1", "compute", "graphics"),
        ("acquire", "join", "compute", "graphics"),
    ]


def test_aliasing_stays_on_across_queues_where_a_wait_orders_the_two():
    graph = two_chains("compute")
    graph.add_pass("later", side_effect=True).write(graph.buffer("later", 8192))
    assert share_bytes(graph.compile(), "later", "y scratch")


def test_scenario_14_a_history_read_depends_on_the_frame_before():
    graph = rg.Graph()
    history = graph.texture("history", 8, 8, history=True)
    graph.add_pass("accumulate", "compute").read(history.previous).write(history)
    plan = graph.compile()
    rows = barriers_of(plan, "history") + barriers_of(plan, "history@previous")
    assert any(
        "SHADER_WRITE" in row["src_access"] and row["new_layout"] == "shader_read_only"
        for row in rows
    )
    assert len(plan.layout) == 0
