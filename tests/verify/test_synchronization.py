"""One missing piece of synchronization at a time, and what the verifier says of it."""

import numpy as np

import rendergraph as rg

from .model import ALL_COMMANDS, COLOR, COMPUTE, FRAGMENT, LATE, VERTEX
from .tampering import Tampered

SHADER_READ, SHADER_WRITE, TOP_OF_PIPE = 0x20, 0x40, 0x1


def buffer_read_then_overwritten(stages="fragment"):
    g = rg.Graph()
    data = g.buffer("data", 256)
    g.add_pass("fill", "compute").write(data)
    g.add_pass("draw", side_effect=True).read(data, stages=stages)
    g.add_pass("refill", "compute", side_effect=True).write(data)
    return Tampered(g)


def chain():
    """'c' takes the bytes of 'a'."""
    g = rg.Graph()
    a, b, c = (g.texture(name, 64, 64) for name in "abc")
    g.add_pass("p1").write(a)
    g.add_pass("p2", "compute").read(a).write(b)
    g.add_pass("p3").read(b).write(c)
    g.add_pass("p4", side_effect=True).read(c)
    tampered = Tampered(g, strategy="size-first")
    assert tampered.part("a")["offset"] == tampered.part("c")["offset"]
    return tampered


def two_queues():
    g = rg.Graph()
    image = g.texture("image", 64, 64)
    g.add_pass("draw").write(image)
    g.add_pass("count", "compute", queue="compute", side_effect=True).read(image)
    return Tampered(g)


def test_a_dropped_barrier_names_the_write_that_is_not_available():
    t = buffer_read_then_overwritten()
    t.drop_barrier("draw", "data")
    assert t.complaint() == (
        "pass 'draw' reads 'data' after the write by pass 'fill', but no barrier makes "
        "SHADER_WRITE in COMPUTE_SHADER available before FRAGMENT_SHADER"
    )


def test_an_access_scope_does_not_extend_to_later_stages():
    t = buffer_read_then_overwritten()
    t.barrier("draw", "data")["dst_stage"] = VERTEX
    assert "no barrier makes that visible to SHADER_READ in FRAGMENT_SHADER" in t.complaint()


def test_an_execution_scope_extends_to_earlier_stages_only():
    t = buffer_read_then_overwritten()
    t.barrier("refill", "data")["src_stage"] = COLOR
    t.verify()
    t.barrier("refill", "data")["src_stage"] = VERTEX
    assert "no execution dependency leads from FRAGMENT_SHADER to COMPUTE_SHADER" in t.complaint()


def test_top_of_pipe_waits_for_nothing():
    t = buffer_read_then_overwritten()
    t.barrier("refill", "data")["src_stage"] = TOP_OF_PIPE
    assert "pass 'refill' writes 'data' after the read by pass 'draw'" in t.complaint()


def test_availability_and_visibility_chain_across_batches_but_not_within_one():
    t = buffer_read_then_overwritten()
    row = t.barrier_index("draw", "data")
    t.barriers = np.insert(t.barriers, row, t.barriers[row])
    flush, show = t.barriers[row], t.barriers[row + 1]
    flush["dst_stage"], flush["dst_access"], show["src_access"] = COMPUTE, 0, 0
    assert "no barrier makes that visible" in t.complaint()
    flush["position"], flush["after"] = 0, True
    t.verify()


def test_depth_is_written_in_both_test_stages():
    g = rg.Graph()
    depth = g.texture("depth", 64, 64, "d32s8", mips=2, layers=3)
    g.add_pass("draw").write(depth, mips=1, layers=2)
    g.add_pass("sample", side_effect=True).read(depth, mips=1, layers=2)
    t = Tampered(g)
    t.barrier("sample", "depth")["src_stage"] = LATE
    assert t.complaint() == (
        "the barrier before pass 'sample' transitions 'depth' (mip 1, layer 2) after the write by "
        "pass 'draw', but no barrier makes DEPTH_STENCIL_ATTACHMENT_WRITE in EARLY_FRAGMENT_TESTS "
        "available before the transition"
    )


def test_a_transition_is_a_write_that_must_be_made_visible():
    t = chain()
    t.barrier("p3", "c")["dst_access"] = 0
    assert "pass 'p3' writes 'c' after the transition by the barrier before" in t.complaint()


def test_a_false_old_layout_is_named_with_the_true_one():
    t = chain()
    t.barrier("p2", "a")["old_layout"] = 1
    assert "'a' as being in layout GENERAL, but it is in COLOR_ATTACHMENT" in t.complaint()


def test_a_transition_from_undefined_loses_the_contents():
    t = chain()
    t.barrier("p2", "a")["old_layout"] = 0
    assert "pass 'p2' reads 'a', but the barrier before pass 'p2' discards" in t.complaint()


def test_a_hand_over_hoisted_above_the_last_use_of_the_old_occupant_is_rejected():
    t = chain()
    t.barrier("p3", "c")["position"] = 1
    t.barriers = t.barriers[np.argsort(t.barriers["position"], kind="stable")]
    assert t.complaint().endswith(
        "but are alive together: the barrier before pass 'p2' overwrites 'a', "
        "which pass 'p2' still needs"
    )


def test_a_hand_over_must_wait_for_the_old_occupant():
    t = chain()
    t.barrier("p3", "c")["src_stage"] = COLOR
    assert "'c' after the read of 'a', which had its bytes, by pass 'p2'" in t.complaint()


def test_the_first_occupant_must_wait_for_the_last_of_the_frame_before():
    t = chain()
    t.barrier("p1", "a")["src_stage"] = VERTEX
    assert "which had its bytes, by pass 'p4' in the previous frame" in t.complaint()


def test_a_history_read_must_wait_for_the_write_in_the_frame_before():
    g = rg.Graph()
    count = g.buffer("count", 256, history=True)
    g.add_pass("step", "compute").read(count.previous).write(count)
    t = Tampered(g)
    t.drop_barrier("step", "count@previous")
    assert "'count@previous' after the write by pass 'step' in the previous frame" in t.complaint()


def test_a_history_object_that_nobody_reads_is_written_again_two_frames_later():
    g = rg.Graph()
    g.add_pass("step", "compute").write(g.buffer("count", 256, history=True))
    t = Tampered(g)
    t.barriers = t.barriers[:0]
    assert "by pass 'step' two frames earlier" in t.complaint()


def test_a_lost_wait_names_both_queues():
    t = two_queues()
    t.waits = t.waits[t.waits["previous_frame"]]
    assert "the compute queue does not wait for that on the graphics queue" in t.complaint()


def test_a_lost_wait_between_frames_is_found():
    t = two_queues()
    t.waits = t.waits[~t.waits["previous_frame"]]
    assert "in the previous frame, but the graphics queue does not wait" in t.complaint()


def test_a_transition_with_no_source_stage_does_not_chain_with_a_wait():
    t = two_queues()
    row = t.barrier("draw", "image")
    row["src_stage"] = row["src_access"] = 0
    assert "no source stage to chain it to the semaphore wait" in t.complaint()


def test_a_release_needs_its_acquire_and_an_acquire_its_release():
    t = two_queues()
    t.drop_barrier("count", "image")
    assert "released at pass 'draw' and not yet acquired on the compute queue" in t.complaint()
    t = two_queues()
    t.drop_barrier("draw", "image", after=True)
    assert "acquires 'image', but follows no release" in t.complaint()


def test_a_wait_alone_does_not_carry_contents_to_another_queue():
    t = two_queues()
    t.drop_barrier("draw", "image", after=True)
    row = t.barrier("count", "image")
    row["kind"], row["src_stage"] = 0, ALL_COMMANDS
    assert "takes it to another queue with no ownership transfer" in t.complaint()
    t.part("image")["flags"] = 1
    t.verify()


def test_a_compute_queue_has_no_fragment_stage():
    t = two_queues()
    t.barrier("count", "image")["src_stage"] = FRAGMENT
    assert "names a stage that its queue does not have" in t.complaint()


def test_an_access_needs_a_stage_that_makes_it():
    t = chain()
    t.barrier("p2", "a")["src_access"] |= SHADER_WRITE
    assert "a source access that none of its source stages makes" in t.complaint()


def test_a_readback_needs_a_barrier_to_the_host():
    g = rg.Graph()
    g.add_pass("count", "compute").write(g.buffer("total", 256, heap="readback"))
    t = Tampered(g)
    row = t.barrier("count", "total", after=True)
    row["dst_stage"], row["dst_access"] = ALL_COMMANDS, SHADER_READ
    assert "'total' is read by the host, but no barrier makes the write" in t.complaint()


def presented():
    g = rg.Graph()
    screen = g.texture(
        "screen", 64, 64, external=True, initial_layout="undefined", final_layout="present"
    )
    g.add_pass("draw").write(screen)
    return Tampered(g)


def test_an_external_image_must_end_in_its_final_layout():
    t = presented()
    t.drop_barrier("draw", "screen", after=True)
    assert "'screen' must be in layout PRESENT, but is in COLOR_ATTACHMENT" in t.complaint()


def test_the_first_transition_of_an_external_image_must_chain_with_outside_work():
    t = presented()
    row = t.barrier("draw", "screen")
    row["src_stage"], row["src_access"] = VERTEX, 0
    assert "may overtake the application's work before the frame" in t.complaint()


def test_after_needs_a_wait_between_queues():
    g = rg.Graph()
    g.add_pass("first", side_effect=True)
    g.add_pass("second", "compute", queue="compute", side_effect=True, after=["first"])
    t = Tampered(g)
    t.waits = t.waits[:0]
    assert t.complaint() == (
        "pass 'second' is declared to run after pass 'first', but the compute queue does not wait "
        "for that on the graphics queue"
    )


def test_a_lasting_readback_reaches_the_host_even_if_a_pass_reads_it_last():
    g = rg.Graph()
    total = g.buffer("total", 256, heap="readback", persistent=True)
    g.add_pass("count", "compute").write(total)
    g.add_pass("show", side_effect=True).read(total)
    t = Tampered(g)
    t.drop_barrier("show", "total", after=True)
    assert "'total' is read by the host, but no barrier makes the write" in t.complaint()
