"""The allocator on a real driver, under the validation layer."""

import copy
import gc
import json
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.scenes import Scene
from support.shared import ROOT
from support.vulkan import Interposer, open_device, relay

import rendergraph as rg
from rendergraph import workloads
from rendergraph._native import call, ffi, lib

MIB = 1 << 20


def names(allocator):
    return sorted(allocator.stats().allocations["name"])


@pytest.mark.parametrize("intent", ["device", "upload", "readback", "dynamic"])
def test_a_buffer_keeps_what_is_written(each_gpu, intent):
    allocator = each_gpu.allocator
    with allocator.buffer(np.arange(100, dtype=np.float32), intent) as buffer:
        buffer.write(np.float32([-1, -2]), offset=8)
        assert buffer.size == 400 and buffer.intent == intent
        assert buffer.read("f4")[:5].tolist() == [0, 1, -1, -2, 4]
        assert buffer.read("f4", offset=396).tolist() == [99]
    assert names(allocator) == []


def test_a_mapped_array_is_the_memory_itself(allocator):
    buffer = allocator.buffer(96, "upload")
    buffer.array("f4", (-1, 4))[:] = [1, 2, 3, 4]
    buffer.flush()
    buffer.invalidate(16, 32)
    assert buffer.read("f4").tolist() == [1, 2, 3, 4] * 6
    assert buffer.array([("position", "f4", 3)]).shape == (8,)


TEXTURES = [
    ("rgba16f", {"layers": 3}, (3, 10, 20, 4), "f2"),
    ("r8", {"depth": 8}, (4, 10, 20), "u1"),
    ("d32", {"usage": "depth"}, (10, 20), "f4"),
    ("rgb10a2", {}, (10, 20), "u4"),
    ("bc1", {}, (3, 5, 8), "u1"),
]


@pytest.mark.parametrize(("format", "options", "shape", "dtype"), TEXTURES)
def test_a_texture_keeps_its_mips_through_a_move(each_gpu, format, options, shape, dtype):
    allocator = each_gpu.allocator
    texture = allocator.texture(40, 20, format, mips=2, **options)
    texels = (np.random.default_rng(0).random(shape) * (1 if "f" in dtype else 255)).astype(dtype)
    texture.write(texels, mip=1)
    assert allocator.defragment().moved == (texture,) and texture.version == 2
    assert texture.read(mip=1).dtype == dtype and np.array_equal(texture.read(mip=1), texels)


def test_textures_that_are_no_arrays_still_move(allocator):
    both = allocator.texture(16, 16, "d32s8", usage="depth")
    sampled = allocator.texture(16, 16, samples=4, usage="color")
    assert set(allocator.defragment().moved) == {both, sampled}
    with pytest.raises(rg.UseError, match="multisampled"):
        sampled.read()


@pytest.mark.parametrize(
    ("sides", "format", "options"),
    [
        ((1030, 700), "rgba8", {"layers": 2}),
        ((300, 301), "rgba8", {"layers": 13}),
        ((1030, 700), "rgba8", {"depth": 2}),
        ((129, 127), "r8", {"depth": 200}),
        ((2050, 1402), "bc3", {}),
        ((1031, 1100), "d16", {}),
    ],
)
def test_a_texture_larger_than_the_staging_buffer_is_copied_in_pieces(gpu, sides, format, options):
    with gpu.allocator.texture(*sides, format, **options) as texture:
        blank = texture.read()
        texels = np.random.default_rng(0).integers(0, 255, blank.shape, blank.dtype)
        texture.write(texels)
        # A frame reads it whole, so a fault that write and read share cannot hide.
        graph = rg.Graph()
        graph.add_pass("look", "compute", side_effect=True).read(
            graph.texture("t", *sides, format, external=True, **options), as_="transfer"
        ).callback(lambda context: None)
        assert np.array_equal(gpu.run(graph, {"t": texture}, capture="t")["t"], texels)
        assert texels.nbytes > 2 * MIB and np.array_equal(texture.read(), texels)


def test_a_buffer_that_nearly_fills_the_cap_can_still_be_written_and_read(allocator):
    allocator.set_cap(5 * MIB + 100_000)
    data = np.random.default_rng(0).integers(0, 255, 5 * MIB, np.uint8)
    with allocator.buffer(data, own_block=True) as buffer:
        assert np.array_equal(buffer.read(offset=3), data[3:])


class Counting(Interposer):
    allocations = 0

    def vkAllocateMemory(self, real, device, info, host, memory):
        self.allocations += 1
        return real(device, info, host, memory)


def test_a_scene_of_2400_resources_is_tight_and_is_made_so_again_after_churn():
    driver = Counting()
    with driver.open() as gpu:
        allocator = gpu.allocator
        scene = Scene(allocator, 1, filled=True)
        scene.add(2400)
        stats = allocator.stats()
        assert len(stats.allocations) == 2400 and stats.waste <= 0.037
        assert len(stats.blocks) <= driver.allocations <= 47
        scene.churn()
        assert allocator.stats().waste > 0.3
        versions = {each: each.version for each in scene.contents}
        before, freed, moved = allocator.stats().block_bytes, 0, set()
        while True:
            step = allocator.defragment(max_bytes=32 * MIB, max_moves=200)
            assert step.copied_bytes <= 32 * MIB and len(step.moved) <= 200
            freed += step.freed_bytes
            moved.update(step.moved)
            if step.done:
                break
        assert allocator.stats().waste < 0.05 and allocator.stats().block_bytes == before - freed
        assert moved == {each for each, version in versions.items() if each.version > version}
        assert scene.damaged() == []
        scene.remove(len(scene.contents))


def test_defragmenting_between_frames_disturbs_neither(gpu, allocator):
    scene = Scene(allocator, 2, filled=True)
    scene.add(60)
    scene.churn()
    graph = workloads.deferred(160, 90)
    expected = gpu.run(graph, frames=4)
    with gpu.prepare(graph) as frame:
        for _ in range(4):
            outputs = frame.run()
            assert allocator.defragment(max_moves=3).moved
        assert all(np.array_equal(outputs[name], expected[name]) for name in expected)
    assert scene.damaged() == []


def test_mapped_and_unmovable_allocations_stay(allocator):
    fixed = [allocator.buffer(64, "upload"), allocator.buffer(64, movable=False)]
    assert allocator.defragment() == ((), 0, 0, True)
    assert [each.version for each in fixed] == [1, 1]


def test_the_heaps_of_a_plan_count_against_the_same_cap(gpu, allocator):
    graph = workloads.deferred(160, 90)
    with gpu.prepare(graph) as frame:
        assert allocator.budget()["used_bytes"].sum() >= frame.plan.heap_bytes > 0
    allocator.set_cap(64 * MIB)
    with allocator.buffer(64 * MIB - 4096), pytest.raises(rg.BudgetError, match="capped"):
        gpu.prepare(graph)
    gpu.run(graph)


def test_the_pressure_callback_runs_once_a_crossing_and_may_free(allocator):
    cache, heard = [allocator.buffer(40 * MIB)], []

    def lower_quality(heap):
        heard.append(int(heap["block_bytes"]))
        cache.pop().free()

    allocator.set_cap(100 * MIB)
    allocator.on_pressure(lower_quality)
    kept = [allocator.buffer(39 * MIB, name="a")]
    assert heard == []
    kept += [allocator.buffer(2 * MIB, own_block=True, name="b"), allocator.buffer(1, name="c")]
    assert heard == [81 * MIB] and names(allocator) == ["a", "b", "c"]


def test_a_callback_that_raises_loses_no_memory(allocator):
    allocator.on_pressure(lambda heap: 1 / 0, 1e-6)
    with pytest.raises(rg.CallbackError) as caught:
        allocator.buffer(MIB)
    assert isinstance(caught.value.__cause__, ZeroDivisionError) and names(allocator) == []


def test_statistics_come_as_tables_text_and_json(allocator):
    held = [
        allocator.buffer(1024, name='me"sh\n'),
        allocator.texture(8, 8, name="石", own_block=True),
    ]
    stats = allocator.stats()
    assert stats.allocations["kind"].tolist() == ["buffer", "texture"]
    assert stats.blocks["own"].tolist() == [False, True]
    assert stats.used_bytes == sum(each.size for each in held) == stats.heaps["used_bytes"].sum()
    document = json.loads(stats.to_json())
    assert [row["name"] for row in document["allocations"]] == ['me"sh\n', "石"]
    assert document["version"] == 1 and document["waste"] == stats.waste
    assert "budget" in str(stats) and not stats.allocations.flags.writeable


def test_a_freed_allocation_refuses_all_use(allocator):
    buffer = allocator.buffer(64, "upload", name="gone")
    buffer.free()
    for use in (buffer.free, buffer.array, buffer.read, buffer.flush, lambda: buffer.handle):
        with pytest.raises(rg.InputError, match="'gone' has been freed"):
            use()


def test_an_array_keeps_its_memory_after_free(allocator):
    buffer = allocator.buffer(64 * MIB, "upload", name="viewed")
    tail = buffer.array()[-4:]
    buffer.free()
    tail[:] = 7
    assert names(allocator) == ["viewed"] and tail.sum() == 28
    del tail
    assert names(allocator) == []


def test_what_nothing_refers_to_is_freed(allocator):
    assert allocator.buffer(64).handle != 0
    assert names(allocator) == []
    allocator.trim()
    assert allocator.stats().block_bytes == 0


def test_what_is_dropped_makes_room_for_a_frame_at_once(gpu, allocator):
    allocator.set_cap(64 * MIB)
    hog = allocator.buffer(64 * MIB - 4096)
    del hog
    assert gpu.run(relay(gpu), {"in": bytes([7] * 4096)})["out"].sum() == 7 * 4096


def test_closing_names_live_allocations_and_leaves_arrays_whole():
    gpu = open_device()
    mesh, staging = gpu.allocator.buffer(48, name="mesh"), gpu.allocator.buffer(MIB, "upload")
    array = staging.array()
    with pytest.warns(RuntimeWarning, match=r"'mesh' \(48 bytes\)") as caught:
        gpu.close()
    assert caught[0].filename == __file__
    array[:] = 1
    assert array.sum() == MIB
    with pytest.raises(rg.DeviceError, match="closed"):
        mesh.read()
    mesh.free()
    gpu.close()
    del staging, array
    assert gpu.validation_messages == []


def test_destroying_the_c_device_names_what_its_caller_left():
    with open_device() as gpu:
        name, request = ffi.new("char[]", b"teapot"), ffi.new("rg_memory_request *", [48])
        desc, info = ffi.new("rg_allocation_desc *", [name]), ffi.new("rg_allocation_info *")
        call(lib.rg_allocator_allocate, gpu.allocator._handle, request, desc, info)
    assert gpu.validation_messages == ["never freed: 'teapot' (48 bytes)"]


def test_an_allocation_keeps_its_device_open_and_no_longer():
    gpu = open_device()
    buffer, device = gpu.allocator.buffer(b"abcd"), weakref.ref(gpu)
    del gpu
    gc.collect()
    assert buffer.read().tobytes() == b"abcd"
    del buffer
    gc.collect()
    assert device() is None


def test_the_interpreter_may_fork_and_exit_with_arrays_mapped(gpu):
    program = """
import atexit, os, sys
atexit.register(lambda: print(array.sum()))
import rendergraph as rg
buffer = rg.Device().allocator.buffer(bytes([1] * 9), "upload")
array = buffer.array()
if hasattr(os, "fork") and os.fork() == 0:
    try:
        buffer.read()
    except rg.DeviceError:
        sys.exit()
    sys.exit(1)
assert not hasattr(os, "fork") or os.wait()[1] == 0
"""
    result = subprocess.run(
        [sys.executable, "-Wignore::DeprecationWarning", "-c", program],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (result.returncode, result.stdout.split()[-1], result.stderr) == (0, "9", "")


def test_threads_may_allocate_and_defragment_at_once(allocator):
    def work(mark):
        for size in range(1, 12):
            with allocator.buffer(np.full(size * 999, mark, np.uint8)) as buffer:
                allocator.defragment(max_moves=2)
                assert (buffer.read() == mark).all()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert names(allocator) == []


@pytest.mark.parametrize(
    ("action", "error", "message"),
    [
        (lambda a: a.buffer(0), rg.InputError, "at least 1"),
        (lambda a: a.buffer(2**50), rg.LimitError, "largest allocation"),
        (lambda a: a.buffer("large"), rg.InputError, "array of numbers"),
        (lambda a: a.buffer(8, "uplaod"), rg.InputError, "did you mean 'upload'"),
        (lambda a: a.buffer(8, usage=["vertex", 3]), rg.InputError, "usage must be"),
        (lambda a: a.buffer(8, name="a\0"), rg.InputError, "a name is text"),
        (lambda a: a.buffer(8).array(), rg.UseError, "not mapped"),
        (lambda a: a.buffer(8).flush(), rg.InputError, "not mapped"),
        (lambda a: a.buffer(8).write(bytes(5), offset=4), rg.InputError, "do not fit"),
        (lambda a: a.buffer(8, "upload").array(object), rg.InputError, "numeric dtype"),
        (lambda a: a.buffer(8, "upload").array("f4", (3,)), rg.InputError, "has 2 items"),
        (lambda a: a.buffer(8, "upload").array("c16", 1), rg.InputError, "smaller than one"),
        (lambda a: a.buffer(8, "upload").flush(4, 5), rg.InputError, "not within"),
        (lambda a: a.texture(4, 4, mips=4), rg.InputError, "too many"),
        (lambda a: a.texture(65536, 1), rg.LimitError, "at most"),
        (lambda a: a.texture(4, 4, "bc7", usage="color"), rg.UnsupportedError, "BC7"),
        (lambda a: a.texture(4, 4, depth=2, layers=2), rg.InputError, "not both"),
        (lambda a: a.texture(4, 4, data=np.zeros((4, 5, 4), "u1")), rg.InputError, "shape"),
        (lambda a: a.texture(4, 4).read(mip=1), rg.LimitError, "mip must be at most 0"),
        (lambda a: a.on_pressure(print, 80), rg.InputError, "at most 1"),
        (lambda a: a.set_cap(1, heap=9), rg.InputError, "no heap 9"),
        (lambda a: a.defragment(tolerance=2), rg.InputError, "tolerance"),
        (lambda a: copy.copy(a.buffer(8)), rg.InputError, "cannot be copied"),
    ],
)
def test_a_bad_call_is_named_and_leaves_nothing(allocator, action, error, message):
    with pytest.raises(error, match=message):
        action(allocator)
    gc.collect()
    assert names(allocator) == []
