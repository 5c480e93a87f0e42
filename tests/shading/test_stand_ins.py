"""Stand-ins make every kind of use, and their outputs depend on all that they read."""

import numpy as np
import pytest
from support.vulkan import open_device

import rendergraph as rg

SMALL, LARGE = (5, 3), (67, 41)


def texture(format, size=SMALL, **options):
    return lambda g, name, **more: g.texture(name, *size, format, **options, **more)


def buffer(size):
    return lambda g, name, **more: g.buffer(name, size, **more)


def result(g):
    return g.texture("out", 8, 8, "r32ui", external=True)


def run(gpu, g, *arguments, **options):
    try:
        return gpu.run(g, *arguments, **options)
    except rg.UnsupportedError as error:
        pytest.skip(str(error))


def with_one_bit_flipped(array, place):
    changed = array.copy()
    changed.reshape(-1).view(f"u{array.itemsize}")[place] ^= 1
    return changed


READS = {
    "sampled": (texture("rgba16f", LARGE), "graphics", "sampled", None),
    "sampled in vertex": (texture("rgba8", LARGE), "graphics", "sampled", "vertex"),
    "sampled layers": (texture("r32ui", LARGE, layers=3), "compute", "sampled", None),
    "sampled volume": (texture("rg16i", depth=7), "compute", "sampled", None),
    "sampled srgb": (texture("srgba8"), "graphics", "sampled", None),
    "sampled packed": (texture("rg11b10f"), "compute", "sampled", None),
    "sampled depth": (texture("d16"), "graphics", "sampled", None),
    "input": (texture("rgba8", LARGE, layers=2), "graphics", "input", None),
    "input depth": (texture("d32s8"), "graphics", "input", None),
    "storage image": (texture("r32f", LARGE), "compute", "storage", None),
    "storage image in both": (texture("rgba8"), "graphics", "storage", ("vertex", "fragment")),
    "storage buffer": (buffer(70_001), "compute", "storage", None),
    "uniform": (buffer(40_003), "graphics", "uniform", None),
    "vertex": (buffer(1_001), "graphics", "vertex", None),
    "index": (buffer(1_001), "graphics", "index", None),
    "indirect draw": (buffer(64), "graphics", "indirect", None),
    "indirect dispatch": (buffer(12), "compute", "indirect", None),
    "transfer buffer": (buffer(999), "transfer", "transfer", None),
    "transfer in a draw": (texture("r8", layers=2), "graphics", "transfer", None),
    "transfer compressed": (texture("bc1", (10, 6)), "transfer", "transfer", None),
    "transfer depth": (texture("d32s8"), "transfer", "transfer", None),
}


@pytest.mark.parametrize("case", READS)
def test_the_lowest_bit_anywhere_in_an_input_reaches_the_output(gpu, case):
    declare, kind, usage, stages = READS[case]
    g = rg.Graph(case)
    source = declare(g, "source", persistent=True)
    g.add_pass("fill", "transfer").write(source)
    contents = run(gpu, g)["source"]

    g = rg.Graph(case)
    source = declare(g, "source", persistent=True)
    g.add_pass("reader", kind).read(source, usage, stages=stages).write(result(g))
    with gpu.prepare(g) as frame:
        places = (0, contents.size // 2, contents.size - 1)
        inputs = [contents, contents, *(with_one_bit_flipped(contents, at) for at in places)]
        outputs = [frame.run({"source": each})["out"].tobytes() for each in inputs]
    assert outputs[0] == outputs[1]
    assert len(set(outputs)) == 1 + len(places)


@pytest.mark.parametrize("size", [SMALL, LARGE])
@pytest.mark.parametrize("access", ["read", "modify"])
@pytest.mark.parametrize("format", ["d16", "d32", "d32s8"])
def test_a_depth_test_notices_any_one_texel(gpu, format, access, size):
    g = rg.Graph("written")
    g.add_pass("fill").write(g.texture("depth", *size, format, persistent=True))
    contents = run(gpu, g)["depth"]
    assert len(np.unique(contents)) > 1

    g = rg.Graph("tested")
    depth = g.texture("depth", *size, format, persistent=True)
    getattr(g.add_pass("test"), access)(depth, "depth").write(result(g))
    inputs = [contents]
    for place in (np.argmin(contents), np.argmax(contents), contents.size - 1):
        inputs.append(contents.copy())
        inputs[-1].flat[place] = 0.3001 if contents.dtype.kind == "f" else 12345 + len(inputs)
    with gpu.prepare(g) as frame:
        outputs = [frame.run({"depth": each})["out"].tobytes() for each in inputs]
    assert outputs[0] not in outputs[1:]


@pytest.mark.parametrize("size", [SMALL, LARGE])
def test_a_depth_test_notices_stencil(gpu, size):
    def output(stencil):
        g = rg.Graph("stencil")
        depth = g.texture("depth", *size, "d32s8")
        g.add_pass("clear", "transfer").clear(depth, (1, stencil))
        g.add_pass("test").read(depth, "depth").write(result(g))
        return run(gpu, g)["out"].tobytes()

    assert len({output(0), output(4), output(255)}) == 3


WRITES = {
    **{
        f"color {format}": (texture(format, LARGE), "graphics", "color")
        for format in ("r8", "srgba8", "rgb10a2", "rg11b10f", "rgba16f", "r32f", "r16u", "rg8i")
    },
    "color of one texel": (texture("rgba16f", (1, 1)), "graphics", "color"),
    "color mips and layers": (texture("rgba8", LARGE, mips=3, layers=2), "graphics", "color"),
    "color volume": (texture("rgba8", depth=4, mips=2), "graphics", "color"),
    "color samples": (texture("rgba8", LARGE, samples=4), "graphics", "color"),
    "depth": (texture("d32", LARGE, mips=2, layers=2), "graphics", "depth"),
    "depth of one texel": (texture("d16", (1, 1)), "graphics", "depth"),
    "depth samples": (texture("d32s8", LARGE, samples=4), "graphics", "depth"),
    "stencil": (texture("s8"), "graphics", "depth"),
    "storage image": (texture("rg16f", LARGE, mips=2), "compute", "storage"),
    "storage volume": (texture("r32i", depth=5), "graphics", "storage"),
    "storage samples": (texture("rgba8", samples=4), "compute", "storage"),
    "storage buffer": (buffer(1_001), "graphics", "storage"),
    "transfer buffer": (buffer(1_001), "compute", "transfer"),
    "transfer image": (texture("rgba16f", LARGE, mips=3), "transfer", "transfer"),
    "transfer compressed": (texture("bc7", (18, 10), mips=3), "transfer", "transfer"),
    "transfer depth": (texture("d32s8", LARGE), "transfer", "transfer"),
    "transfer samples": (texture("rgba8", samples=4, layers=2), "transfer", "transfer"),
    "transfer depth samples": (texture("d32s8", samples=4), "transfer", "transfer"),
}


@pytest.mark.parametrize("case", WRITES)
def test_writes_and_modifies_carry_their_inputs_and_the_earlier_contents(gpu, case):
    declare, kind, usage = WRITES[case]
    g = rg.Graph(case)
    first, second = (g.buffer(name, 4, persistent=True) for name in ("first", "second"))
    target = declare(g, "target")
    g.add_pass("write", kind).read(first).write(target, usage)
    g.add_pass("modify", kind).read(second).modify(target, usage)
    # SwiftShader decodes compressed textures for draws only; its dispatches sample stale memory.
    show = g.add_pass("show", "graphics" if "compressed" in case else "compute")
    show.read(target).write(result(g))
    run(gpu, g)
    with gpu.prepare(g) as frame:
        outputs = [
            frame.run({"first": np.uint32([a]), "second": np.uint32([b])})["out"].tobytes()
            for a, b in ((0, 0), (1, 0), (0, 1), (0, 0))
        ]
    assert outputs[0] == outputs[3]
    assert len(set(outputs)) == 3


@pytest.mark.parametrize("format", ["rgba8", "rgba16f", "r32f", "rg11b10f"])
def test_blending_keeps_every_bit_of_a_colour_attachment(gpu, format):
    g = rg.Graph("written")
    g.add_pass("fill", "transfer").write(g.texture("color", *LARGE, format, persistent=True))
    contents = run(gpu, g)["color"]

    g = rg.Graph("blended")
    g.add_pass("blend").modify(g.texture("color", *LARGE, format, persistent=True))
    with gpu.prepare(g) as frame:
        plain = frame.run({"color": contents})["color"]
        flipped = frame.run({"color": with_one_bit_flipped(contents, slice(None))})["color"]
    assert (plain != flipped).all()
    assert (plain != contents).any()


@pytest.mark.parametrize("format", ["rgba8", "rgba16f", "rg11b10f", "r32f", "d32"])
def test_a_write_leaves_no_texel_as_it_was_and_makes_no_nan(gpu, format):
    g = rg.Graph("cover")
    g.add_pass("fill").write(g.texture("target", *LARGE, format, layers=2, persistent=True))
    with gpu.prepare(g) as frame:
        once = frame.run()["target"]
        again = frame.run({"target": np.ones_like(once)})["target"]
    assert np.isfinite(once).all()
    assert once.tobytes() == again.tobytes()


@pytest.mark.parametrize("partner", ["written", "read", "absent"])
def test_a_resolve_carries_the_inputs_of_its_pass(gpu, partner):
    g = rg.Graph("resolve")
    seed, samples = (
        g.buffer("seed", 4, persistent=True),
        g.texture("ms", *LARGE, "rgba8", samples=4),
    )
    if partner == "read":
        g.add_pass("draw").write(samples)
    resolving = g.add_pass("resolve").read(seed)
    resolving.write(g.texture("out", *LARGE, "rgba8", external=True), "resolve")
    if partner != "absent":
        (resolving.read if partner == "read" else resolving.write)(samples, "color")
    outputs = [run(gpu, g, {"seed": np.uint32([n])})["out"].tobytes() for n in (0, 1, 0)]
    assert outputs[0] == outputs[2] != outputs[1]


def test_a_pass_with_no_inputs_leaves_its_clear_value(gpu):
    g = rg.Graph("clear")
    out = g.texture("out", *SMALL, "rgba8", external=True, mips=2, layers=2)
    g.add_pass("clear").write(out, clear=(1, 0, 0.2, 1))
    assert (run(gpu, g)["out"] == (255, 0, 51, 255)).all()


AWKWARD_NAMES = ['*/ "\n#error }', '#include "nowhere"', "%s%n{0}\\", "main", "gl_Position", "影 ☀"]


def test_names_are_only_data(gpu):
    def output(name):
        g = rg.Graph(name)
        middle = g.texture(name, *SMALL, "rgba8")
        g.add_pass(name).write(middle)
        g.add_pass("show").read(middle).write(result(g))
        return gpu.run(g)["out"].tobytes()

    assert len(set(map(output, AWKWARD_NAMES))) == len(AWKWARD_NAMES)


def test_no_name_reaches_a_generated_shader(tmp_path, monkeypatch):
    """The disk cache holds each text that the compiler was given."""
    monkeypatch.setenv("RENDERGRAPH_CACHE", str(tmp_path))
    name = "telltale */\n#error"
    g = rg.Graph(name)
    g.add_pass(name).write(g.texture(name, *SMALL, "rgba8", external=True))
    with open_device() as device:
        device.run(g)
    texts = [path.read_bytes() for path in tmp_path.iterdir()]
    assert any(b"void main()" in text for text in texts)
    assert not any(b"telltale" in text for text in texts)


def test_without_a_compiler_the_pass_and_the_remedy_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("RENDERGRAPH_CACHE", "")
    monkeypatch.setenv("RENDERGRAPH_GLSLC", str(tmp_path / "absent"))
    g = rg.Graph("plain")
    g.add_pass("fill").write(result(g))
    with open_device() as device:
        with pytest.raises(rg.ShaderError, match="pass 'fill': .*install glslc"):
            device.run(g)
        monkeypatch.undo()
        assert device.run(g)["out"].any()


def test_one_pass_takes_very_many_uses_of_all_sizes(gpu):
    g = rg.Graph("wide")
    targets = [g.texture(f"t{i}", 3 + i, 40 - i, ("rgba8", "d32")[i % 5 == 0]) for i in range(36)]
    writer, reader = g.add_pass("write"), g.add_pass("read").write(result(g))
    for target in targets:
        writer.write(target)
        reader.read(target)
    g.add_pass("no outputs", side_effect=True).read(targets[0])
    g.add_pass("no uses", side_effect=True)
    assert gpu.check(g, frames=3)


@pytest.mark.parametrize("usage", ["index", "indirect"])
def test_garbage_never_becomes_a_huge_draw(gpu, usage):
    g = rg.Graph("garbage")
    g.add_pass("draw").read(g.buffer("junk", 80, persistent=True), usage).write(result(g))
    assert run(gpu, g, {"junk": np.full(80, 255, np.uint8)})["out"].any()
