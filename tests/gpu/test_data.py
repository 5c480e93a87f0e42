"""Arrays in and out, and captures."""

import numpy as np
import pytest
from support.vulkan import add_one, relay

import rendergraph as rg


def through_a_transient(*size, **shape):
    g = rg.Graph()
    source, target = (g.texture(name, *size, external=True, **shape) for name in ("in", "out"))
    middle = g.texture("middle", *size, **shape)
    g.add_pass("there", "transfer").copy(source, middle)
    g.add_pass("back", "transfer").copy(middle, target)
    return g


def noise(shape, dtype):
    values = np.random.default_rng(0).random(shape)
    return (values if np.dtype(dtype).kind == "f" else values * 127).astype(dtype)


@pytest.mark.parametrize(
    ("format", "options", "shape", "dtype"),
    [
        ("rgba8", {}, (3, 5, 4), "u1"),
        ("r8", {"layers": 2}, (2, 3, 5), "u1"),
        ("rg16f", {"depth": 4}, (4, 3, 5, 2), "f2"),
        ("rgba32f", {}, (3, 5, 4), "f4"),
        ("r16i", {}, (3, 5), "i2"),
        ("rgb10a2", {}, (3, 5), "u4"),
        ("d32", {}, (3, 5), "f4"),
        ("d16", {}, (3, 5), "u2"),
        ("d32s8", {}, (3, 5), "f4"),
        ("bc1", {}, (1, 2, 8), "u1"),
    ],
)
def test_a_texture_comes_back_with_its_shape_and_dtype(gpu, format, options, shape, dtype):
    given = noise(shape, dtype)
    out = gpu.run(through_a_transient(5, 3, format, **options), {"in": given})["out"]
    assert (out.shape, out.dtype) == (shape, dtype)
    assert np.array_equal(out, given)


def test_mips_go_in_as_a_list_and_missing_ones_are_zeros(gpu):
    given = [noise((2, 5, 9), "u1"), noise((2, 2, 4), "u1")]
    mips = gpu.run(through_a_transient(9, 5, "r8", mips=3, layers=2), {"in": given}).mips("out")
    assert all(map(np.array_equal, mips, [*given, np.zeros((2, 1, 2))]))


def test_any_strides_byte_order_or_wider_dtype_are_taken(gpu):
    given = np.arange(15, dtype=">f8").reshape(5, 3).T
    assert np.array_equal(gpu.run(through_a_transient(5, 3, "r32f"), {"in": given})["out"], given)
    words = np.arange(8, dtype=">u4")[::2]
    assert gpu.run(relay(gpu, 16), {"in": words})["out"].view("u4").tolist() == [0, 2, 4, 6]
    assert bytes(gpu.run(relay(gpu, 3), {"in": b"abc"})["out"]) == b"abc"


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"in": np.zeros((5, 3, 4), "u1")}, r"'in'.*shape \(3, 5, 4\), not \(5, 3, 4\)"),
        ({"in": np.zeros((3, 5, 4))}, "takes uint8 values"),
        ({"in": np.full((3, 5, 4), 256)}, "from 0 to 255"),
        ({"in": "text"}, "array of numbers"),
        ({"in": [[1], [2, 3]]}, "'in'"),
        ({"middle": np.zeros((3, 5, 4), "u1")}, "'middle' is a transient"),
        ({"inn": 0}, "did you mean 'in'"),
        ([1], "must map resources"),
    ],
)
def test_bad_input_is_named_and_the_frame_goes_on(default_device, inputs, message):
    with default_device.prepare(through_a_transient(5, 3)) as frame:
        frame.run({"in": np.full((3, 5, 4), 9, "u1")})
        with pytest.raises(rg.InputError, match=message):
            frame.run(inputs)
        assert (frame.run()["out"] == 9).all()


def counting(steps):
    g = rg.Graph()
    source = g.buffer("in", 16, heap="upload")
    for step in range(1, steps + 1):
        target = g.buffer(f"plus {step}", 16, heap="readback" if step == steps else "device")
        add_one(g, f"step {step}", source, target, side_effect=step == steps)
        source = target
    return g


def test_frames_in_flight_each_have_their_own_upload_and_readback_memory(gpu):
    with gpu.prepare(counting(3), frames_in_flight=3) as frame:
        results = [
            frame.submit({"in": np.full(4, 10 * n, "u4")}, capture="plus 3") for n in range(7)
        ]
        assert frame.run()["plus 3"].view("u4")[0] == 63
    assert [int(each["plus 3"].view("u4")[0]) for each in results] == [3, 13, 23, 33, 43, 53, 63]


def test_intermediates_are_captured_although_their_memory_is_reused(gpu):
    names = [f"plus {step}" for step in range(1, 6)]
    outputs = gpu.run(counting(6), capture=names)
    assert [int(outputs[name].view("u4")[0]) for name in names] == [1, 2, 3, 4, 5]
    assert len(set(outputs.plan.layout["offset"])) == 2


def repainted(external):
    g = rg.Graph()
    canvas = g.texture(
        "canvas", 4, 4, "r8", layers=2, external=external, split_subresources=not external
    )
    g.add_pass("idle", side_effect=True)
    for name, layer, value in (("one", 0, 1), ("two", 1, 2), ("three", 0, 3)):
        paint = g.add_pass(name, "transfer", side_effect=True).write(canvas, layers=layer)
        paint.clear(value=value / 255)
    g.add_pass("later", side_effect=True)
    return g


def test_a_capture_shows_a_resource_as_it_is_after_the_chosen_pass(gpu):
    passes = ("one", "two", "three", "later")
    with gpu.prepare(repainted(external=False)) as frame:
        outputs = frame.run(capture=[("canvas", name) for name in passes])
        layers = [outputs["canvas", name][:, 0, 0].tolist() for name in passes]
        assert layers == [[1, 0], [1, 2], [3, 2], [3, 2]]
        assert frame.run(capture={"canvas": "two"})["canvas"][:, 0, 0].tolist() == [1, 2]
        with pytest.raises(rg.UseError, match="no pass has written 'canvas'.*'idle'"):
            frame.run(capture={"canvas": "idle"})


def test_a_capture_of_a_lasting_resource_includes_what_it_started_with(gpu):
    given = {"canvas": np.full((2, 4, 4), 9, "u1")}
    outputs = gpu.run(repainted(external=True), given, capture={"canvas": "one"})
    assert outputs["canvas", "one"][:, 0, 0].tolist() == [1, 9]
    assert outputs["canvas"][:, 0, 0].tolist() == [3, 2]


@pytest.mark.parametrize("format", ["r8", "d16", "d32s8"])
def test_layers_that_start_at_odd_bytes_are_captured_one_by_one(gpu, format):
    g = rg.Graph()
    source = g.texture("in", 5, 3, format, mips=2, layers=3, external=True)
    target = g.texture("target", 5, 3, format, mips=2, layers=3)
    for layer in range(3):
        step = g.add_pass(f"layer {layer}", "transfer", queue="transfer", side_effect=True)
        step.read(source, layers=layer).write(target, layers=layer).copy()
    dtype = {"r8": "u1", "d16": "u2", "d32s8": "f4"}[format]
    given = [noise((3, 3, 5), dtype), noise((3, 1, 2), dtype)]
    outputs = gpu.run(g, {source: given}, capture=target)
    assert all(map(np.array_equal, outputs.mips(target), given))


def test_a_lasting_attachment_is_captured_although_a_later_pass_overwrites_it(gpu):
    g = rg.Graph()
    out = g.texture("out", 4, 4, "r8", external=True)
    g.add_pass("first", side_effect=True).write(out, clear=1)
    g.add_pass("second").write(out, clear=0)
    outputs = gpu.run(g, capture={out: "first"})
    assert (outputs[out, "first"].min(), outputs["out"].max()) == (255, 0)


def test_multisampled_attachments_are_captured_resolved(gpu):
    def only_clear(context):
        with context.rendering():
            pass

    g = rg.Graph()
    color, depth = g.texture("color", 8, 8, samples=4), g.texture("z", 8, 8, "d32s8", samples=4)
    draw = g.add_pass("draw", side_effect=True).callback(only_clear)
    draw.write(color, clear=(1, 0, 0, 1)).write(depth, clear=(0.25, 7))
    outputs = gpu.run(g, capture=[color, depth])
    assert (outputs[color] == (255, 0, 0, 255)).all()
    assert (outputs[depth] == 0.25).all()
    assert (outputs.mips(depth, stencil=True)[0] == 7).all()


def test_multisampled_depth_that_no_pass_renders_to_comes_out_too(gpu):
    g = rg.Graph()
    g.add_pass("clear", "transfer").clear(
        g.texture("z", 4, 4, "d32", samples=4, external=True), 0.5
    )
    assert (gpu.run(g)["z"] == 0.5).all()


def test_what_was_not_asked_for_is_a_key_error_that_says_how_to_get_it(default_device):
    outputs = default_device.run(relay(default_device))
    assert list(outputs) == ["out"]
    assert outputs.get("a") is None
    with pytest.raises(rg.InputError, match="capture="):
        outputs["a"]


def test_each_pass_has_a_gpu_time(gpu):
    timings = gpu.run(relay(gpu, 1 << 20), timings=True).timings
    assert timings["name"].tolist() == ["to a", "to b", "to c", "to out"]
    assert (timings["seconds"] > 0).all()
    assert timings["seconds"].sum() < 60
    with pytest.raises(rg.InputError, match="timings=True"):
        _ = gpu.run(relay(gpu)).timings
