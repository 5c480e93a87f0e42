"""Allocations that stand for a graph's externals."""

import ctypes

import numpy as np
import pytest
from support.vulkan import add_one, call_vulkan, open_device

import rendergraph as rg

WORDS = np.arange(25, dtype=np.uint32)
TEXELS = np.random.default_rng(0).integers(0, 255, (8, 16, 4), np.uint8)
COPY_TEXELS = """layout(local_size_x = 1) in;
layout(binding = 0) uniform sampler2D source;
layout(binding = 1, rgba8) uniform writeonly image2D target;
void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    imageStore(target, at, texelFetch(source, at, 0));
}"""


def adder(size=WORDS.nbytes, **options):
    graph = rg.Graph("adder")
    source, target = (graph.buffer(name, size, external=True) for name in ("in", "out"))
    add_one(graph, "add", source, target, **options)
    return graph


def copier(width=16, **source_options):
    graph = rg.Graph("copier")
    source = graph.texture("in", width, 8, "rgba8", external=True, **source_options)
    target = graph.texture("out", width, 8, "rgba8", external=True)
    copy = graph.add_pass("copy", "compute").read(source).write(target)
    copy.compute(COPY_TEXELS, bind={"source": source, "target": target})
    return graph


def words(outputs):
    return outputs["out"].view("u4").tolist()


@pytest.mark.parametrize("queue", ["graphics", "compute"])
def test_passes_read_and_write_buffers_in_place(each_gpu, queue):
    source, target = each_gpu.allocator.buffer(WORDS), each_gpu.allocator.buffer(100, "readback")
    with each_gpu.prepare(adder(queue=queue)) as frame:
        frame.submit({"in": source, "out": target})
        assert target.read("u4").tolist() == (WORDS + 1).tolist()
        source.write(WORDS * 2)
        frame.submit()
        target.invalidate()
        assert target.array("u4").tolist() == (WORDS * 2 + 1).tolist()
        assert not {"in", "out"} & set(each_gpu.allocator.stats().allocations["name"])


def test_a_frame_follows_what_defragmentation_moves(each_gpu):
    memory = each_gpu.allocator
    source, target = memory.texture(16, 8, data=TEXELS), memory.texture(16, 8, usage="storage")
    with each_gpu.prepare(copier(), frames_in_flight=3) as frame:
        in_flight = [frame.submit({"in": source, "out": target}, capture="out") for _ in range(3)]
        versions = frame.versions
        assert set(memory.defragment().moved) == {source, target}
        frame.update()
        source.write(TEXELS[::-1])
        frame.submit()
        assert all(frame.versions[name] > versions[name] for name in ("in", "out"))
        assert np.array_equal(target.read(), TEXELS[::-1])
        assert all(np.array_equal(outputs["out"], TEXELS) for outputs in in_flight)


def test_two_graphs_hand_a_texture_on_through_different_layouts(each_gpu):
    between = each_gpu.allocator.texture(16, 8, usage=["storage", "sampled"])
    assert between.layout == 1
    second = copier(initial_layout="shader_read_only", final_layout="transfer_src")
    with each_gpu.prepare(copier()) as writer, each_gpu.prepare(second) as reader:
        for texels in (TEXELS, 255 - TEXELS):
            writer.submit({"in": texels, "out": between})
            assert np.array_equal(reader.run({"in": between})["out"], texels)
    assert between.layout == 6 and np.array_equal(between.read(), 255 - TEXELS)


def test_buffers_may_trade_places_each_frame(each_gpu):
    pair = [each_gpu.allocator.buffer(WORDS) for _ in range(2)]
    with each_gpu.prepare(adder()) as frame:
        for step in range(6):
            frame.submit({"in": pair[step % 2], "out": pair[1 - step % 2]})
    assert pair[0].read("u4").tolist() == (WORDS + 6).tolist()
    del pair
    assert len(each_gpu.allocator.stats().allocations) == 0


def test_an_array_takes_the_place_of_an_allocation_without_changing_it(gpu, allocator):
    source = allocator.buffer(WORDS)
    with gpu.prepare(adder()) as frame:
        frame.run({"in": source})
        assert words(frame.run({"in": WORDS * 0})) == [1] * 25
    assert source.read("u4").tolist() == WORDS.tolist()


def test_run_makes_no_object_of_its_own_for_it(gpu, allocator):
    graph = rg.Graph()
    large = graph.buffer("large", 40 << 20, external=True)
    add_one(graph, "add", large, graph.buffer("out", 4, external=True))
    allocator.set_cap(50 << 20)
    with allocator.buffer(40 << 20) as source:
        source.write(np.uint32([8]))
        assert words(gpu.run(graph, {"large": source})) == [9]


def test_check_runs_on_copies(gpu, allocator):
    with allocator.buffer(WORDS) as source, allocator.buffer(WORDS) as target:
        assert gpu.check(adder(), {"in": source, "out": target}).identical
        assert target.read("u4").tolist() == WORDS.tolist()


def test_freeing_one_that_a_frame_uses_is_an_error_at_its_next_run(gpu, allocator):
    source = allocator.texture(16, 8, data=TEXELS, name="albedo")
    with gpu.prepare(copier()) as frame:
        outputs = frame.submit({"in": source}, capture="out")
        source.free()
        assert np.array_equal(outputs["out"], TEXELS)
        frame.update()
        with pytest.raises(rg.UseError, match="'albedo' cannot stand for 'in': it has been freed"):
            frame.run()
        again = allocator.texture(16, 8, data=255 - TEXELS)
        assert np.array_equal(frame.run({"in": again})["out"], 255 - TEXELS)
        again.free()


def test_the_graph_may_change_before_its_inputs_do(gpu, allocator):
    with gpu.prepare(copier()) as frame, allocator.texture(16, 8) as wide:
        frame.run({"in": wide})
        frame.update(copier(4))
        with pytest.raises(rg.UseError, match="is a 16 x 8 .* declares a 4 x 8"):
            frame.run()
        with allocator.texture(4, 8, data=TEXELS[:, :4]) as narrow:
            assert np.array_equal(frame.run({"in": narrow})["out"], TEXELS[:, :4])


@pytest.mark.parametrize(
    ("graph", "inputs", "message"),
    [
        (adder, lambda a: {"in": a.buffer(96)}, "a buffer of 96 bytes, and the graph declares"),
        (adder, lambda a: {"in": a.texture(5, 5)}, "declares a buffer of 100 bytes"),
        (adder, lambda a: {"in": a.buffer(100, usage="vertex")}, r"usage=\['storage'\]"),
        (adder, lambda a: dict.fromkeys(["in", "out"], a.buffer(100)), "stands for 'in' already"),
        (copier, lambda a: {"in": a.texture(16, 8, mips=2)}, "mips=2"),
        (copier, lambda a: {"out": a.texture(16, 8)}, r"usage=\['storage'\]"),
        (lambda: copier(final_layout="present"), lambda a: {"in": a.texture(16, 8)}, "swapchain"),
    ],
)
def test_one_that_does_not_suit_is_named_and_the_frame_goes_on(each_gpu, graph, inputs, message):
    with each_gpu.prepare(graph()) as frame:
        with pytest.raises(rg.UseError, match=message):
            frame.run(inputs(each_gpu.allocator))
        assert "out" in frame.run()


def test_only_an_external_of_the_same_device_takes_one(gpu):
    graph = rg.Graph()
    kept = graph.buffer("kept", 100, persistent=True)
    add_one(graph, "add", kept, graph.buffer("out", 100, external=True))
    with pytest.raises(rg.UseError, match="only an external"), gpu.allocator.buffer(100) as buffer:
        gpu.run(graph, {"kept": buffer})
    with (
        open_device() as other,
        other.allocator.buffer(100) as foreign,
        pytest.raises(rg.ForeignHandleError, match="another device"),
    ):
        gpu.run(adder(), {"in": foreign})


def test_what_a_callback_records_with_and_frees_lasts_until_the_frame_ends(gpu, allocator):
    def copy_from_scratch(context):
        with allocator.buffer(WORDS) as scratch:
            region = (ctypes.c_uint64 * 3)(0, 0, WORDS.nbytes)
            target = context["out"].buffer
            call_vulkan(
                gpu, "vkCmdCopyBuffer", context.command_buffer, scratch.handle, target, 1, region
            )
        allocator.buffer(WORDS * 0).free()
        with pytest.raises(rg.InputError, match="between frames"):
            allocator.defragment()

    graph = rg.Graph()
    out = graph.buffer("out", WORDS.nbytes, external=True)
    graph.add_pass("fill", "transfer").write(out).callback(copy_from_scratch)
    assert words(gpu.run(graph)) == WORDS.tolist()
    assert len(allocator.stats().allocations) == 0
