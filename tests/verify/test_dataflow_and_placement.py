"""Orders, bindings and placements that break what the graph declares."""

import numpy as np
import pytest

import rendergraph as rg

from .mutants import compile_with_granularity
from .tampering import Tampered


def two_writes_and_reads():
    g = rg.Graph()
    data = g.buffer("data", 256)
    for index in "12":
        g.add_pass(f"write{index}", "compute", side_effect=True).write(data)
        g.add_pass(f"read{index}", "compute", side_effect=True).read(data)
    g.add_pass("last", "compute", side_effect=True, after=["read2"])
    return Tampered(g)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ([1, 0, 2, 3, 4], "'read1' reads 'data' but does not run after its writer, pass 'write1'"),
        (
            [0, 2, 1, 3, 4],
            "'write2' writes 'data' before its old contents are read by pass 'read1'",
        ),
        ([2, 3, 0, 1, 4], "does not run after the earlier write by pass 'write1'"),
        ([0, 1, 2, 4, 3], "pass 'last' is declared to run after pass 'read2', but does not"),
        ([0, 1, 2, 3, 3], "pass 'read2' runs twice"),
        ([0, 1, 2, 3], "pass 'last' is neither in the order nor culled"),
    ],
)
def test_an_order_that_changes_what_a_pass_sees_is_rejected(order, words):
    t = two_writes_and_reads()
    t.order = order
    assert words in t.complaint()


def test_a_read_may_be_declared_before_its_only_writer_but_not_run_before_it():
    g = rg.Graph()
    data = g.buffer("data", 256)
    g.add_pass("change", "compute", side_effect=True).modify(data)
    g.add_pass("fill", "compute").write(data)
    g.add_pass("look", "compute", side_effect=True).read(data)
    t = Tampered(g)
    assert t.plan.order == ["fill", "look", "change"]
    t.order = [1, 0, 2]
    assert "'look' reads 'data' after it has been changed by pass 'change'" in t.complaint()
    t.order = [0, 1, 2]
    assert "'change' modifies 'data' but does not run after its writer" in t.complaint()


@pytest.mark.parametrize(
    ("resource", "side_effect", "words"),
    [
        ({}, True, "has a side effect, but is culled"),
        ({"persistent": True}, False, "which outlasts the frame, but is culled"),
        ({"heap": "readback"}, False, "for the host to read, but is culled"),
        ({}, False, "but the plan culls its writer, pass 'fill'"),
    ],
)
def test_a_pass_that_is_needed_cannot_be_culled(resource, side_effect, words):
    g = rg.Graph()
    data = g.buffer("data", 256, **resource)
    g.add_pass("fill", "compute", side_effect=side_effect).write(data)
    last = g.add_pass("last", "compute", side_effect=True)
    if not resource:
        last.read(data)
    t = Tampered(g)
    t.order, t.barriers, t.culled = [1], t.barriers[:0], np.zeros(1, t.culled.dtype)
    t.binding("fill", "data")["part"] = 0xFFFFFFFF
    t.parts["first"] = t.parts["last"] = 0
    assert words in t.complaint()


def attachments():
    g = rg.Graph()
    color, depth = g.texture("color", 64, 64), g.texture("depth", 64, 64, "d32")
    g.add_pass("draw").write(color, clear=(0, 0, 0, 1)).write(depth)
    g.add_pass("blend", side_effect=True).modify(color).read(depth, "depth")
    return Tampered(g)


@pytest.mark.parametrize(
    ("at", "resource", "column", "value", "words"),
    [
        ("draw", "color", "store_op", 1, "modifies 'color', but pass 'draw' does not store it"),
        ("draw", "color", "load_op", 2, "asks for a clear, but the load op is not CLEAR"),
        ("blend", "color", "load_op", 2, "needs its contents, but the attachment is not loaded"),
        ("blend", "depth", "store_op", 0, "any store op other than NONE is a write"),
        ("draw", "depth", "layout", 4, "in layout DEPTH_READ_ONLY, which does not suit that use"),
        ("blend", "color", "access", 0x100, "by COLOR_ATTACHMENT_READ in COLOR_ATTACHMENT_OUTPUT"),
    ],
)
def test_a_binding_must_suit_its_use(at, resource, column, value, words):
    t = attachments()
    t.binding(at, resource)[column] = value
    assert words in t.complaint()


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("usage", 0x4, "needs usage 0x10 of 'color', which has only 0x4"),
        ("size", 1024, "'color' is given 1024 bytes, and needs at least 16384"),
        ("offset", 1 << 20, "outside heap 0"),
        ("offset", -65536, "outside heap 0"),
        ("offset", 256, "needs alignment 65536, but is at offset 256"),
        ("last", 0, "pass 'blend' uses 'color' outside the lifetime"),
        ("flags", 2, "needs a dedicated allocation"),
        ("flags", 4, "not filled by the host"),
        ("heap_class", 1, "of the wrong class"),
        ("object", 1, "reuses the object of 'depth'"),
        ("queues", 2, "on the graphics queue, which its part leaves out"),
    ],
)
def test_a_part_must_suit_its_resource(column, value, words):
    t = attachments()
    t.part("color")[column] = value
    assert words in t.complaint()


def test_two_attachments_of_one_pass_cannot_share_bytes():
    t = attachments()
    t.parts["offset"] = 0
    assert "share bytes 0 to 65536 in heap 0, but are alive together" in t.complaint()


@pytest.mark.parametrize("total", ["heap_bytes", "lower_bound"])
def test_the_totals_must_agree_with_the_heaps(total):
    t = attachments()
    setattr(t.tables, total, getattr(t.tables, total) + 1)
    assert "the plan reports" in t.complaint()


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("flags", 1, "one of them must never be aliased"),
        ("alias_group", 1, "not in the same alias group"),
    ],
)
def test_hints_keep_resources_apart(column, value, words):
    g = rg.Graph()
    for name in "ab":
        g.add_pass(name, "compute", side_effect=True).write(g.buffer(name, 256))
    t = Tampered(g)
    t.resources[column][0] = value
    assert words in t.complaint()


def test_a_pinned_resource_stays_at_its_offset():
    g = rg.Graph()
    g.add_pass("fill", "compute", side_effect=True).write(g.buffer("data", 256, offset=512))
    with pytest.raises(rg.VerificationError, match="pinned at offset 512, but is at 0"):
        g.compile().verify(layout=[0])


def test_a_buffer_and_an_image_alive_together_share_no_granularity_page():
    g = rg.Graph()
    image, data = g.texture("image", 64, 64), g.buffer("data", 256)
    g.add_pass("fill", "compute", side_effect=True).write(image).write(data)
    plan = compile_with_granularity(g, "size-first", 1 << 17)
    with pytest.raises(rg.VerificationError, match="share a granularity page of 131072 bytes"):
        plan.verify(layout=[0, 65536])


def test_sharing_only_a_page_still_needs_a_hand_over():
    g = rg.Graph()
    g.add_pass("draw", side_effect=True).write(g.texture("image", 64, 64))
    g.add_pass("fill", "compute", side_effect=True).write(g.buffer("data", 256))
    t = Tampered(g, strategy="none")
    t.tables.granularity = 1 << 17
    assert "of 'image', which had a granularity page of it," in t.complaint()


def test_buffers_that_the_host_touches_are_alive_to_that_end_of_the_frame():
    g = rg.Graph()
    for name in "ab":
        step = g.add_pass(name, "compute").read(g.buffer(f"{name} in", 256, heap="upload"))
        step.write(g.buffer(f"{name} out", 256, heap="readback"))
    for side, words in ("in", "the host overwrites"), ("out", "the host reads after the frame"):
        t = Tampered(g)
        t.part(f"a {side}")["offset"] = t.part(f"b {side}")["offset"]
        assert words in t.complaint()
