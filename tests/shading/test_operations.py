"""Copy, blit, clear, mip generation and resolve."""

import itertools

import numpy as np
import pytest

import rendergraph as rg

PICTURE = np.random.default_rng(3).integers(0, 256, (8, 16, 4), np.uint8)


def test_bytes_survive_copies_through_textures_and_buffers(gpu):
    g = rg.Graph("copies")
    chain = [
        g.texture("in", 16, 8, "rgba8", external=True),
        g.texture("words", 16, 8, "r32ui"),
        g.buffer("bytes", PICTURE.nbytes),
        g.buffer("more bytes", PICTURE.nbytes),
        g.texture("out", 16, 8, "rgba8", external=True),
    ]
    for source, target in itertools.pairwise(chain):
        g.add_pass(f"to {target.name}", "transfer", queue="transfer").copy(source, target)
    assert (gpu.run(g, {"in": PICTURE})["out"] == PICTURE).all()


def test_a_blit_scales_and_converts(gpu):
    g = rg.Graph("blit")
    source = g.texture("in", 16, 8, "rgba8", external=True)
    g.add_pass("double").blit(
        source, g.texture("large", 32, 16, "rgba8", external=True), filter="nearest"
    )
    g.add_pass("halve").blit(source, g.texture("small", 8, 4, "rgba32f", external=True))
    outputs = gpu.run(g, {"in": PICTURE})
    assert (outputs["large"] == PICTURE.repeat(2, 0).repeat(2, 1)).all()
    np.testing.assert_allclose(
        outputs["small"], PICTURE.reshape(4, 2, 8, 2, 4).mean((1, 3)) / 255, atol=0.01
    )


def test_the_last_mip_is_the_mean(gpu):
    g = rg.Graph("mips")
    levels = g.texture("levels", 16, 16, "rgba16f", mips=5, layers=2, persistent=True)
    g.add_pass("mips").generate_mips(levels)
    g.add_pass("last", "transfer").read(levels, mips=4).write(
        g.buffer("out", 16, external=True)
    ).copy()
    picture = np.random.default_rng(4).random((2, 16, 16, 4)) * [[[[1]]], [[[2]]]]
    means = gpu.run(g, {"levels": picture}, frames=2)["out"].view(np.float16).reshape(2, 4)
    np.testing.assert_allclose(means, picture.mean((1, 2)), atol=0.01)


@pytest.mark.parametrize(
    ("format", "value"),
    [("rgba16f", (1, -2, 3, 0.5)), ("rg16i", -7), ("r32ui", 2**32 - 1), ("d32", 0.25)],
)
def test_clearing_a_texture(gpu, format, value):
    g = rg.Graph("clear")
    g.add_pass("clear").clear(g.texture("out", 4, 4, format, layers=2, external=True), value)
    assert (gpu.run(g)["out"] == value).all()


@pytest.mark.parametrize(("value", "dtype"), [(7, np.uint32), (-1, np.int32), (0.5, np.float32)])
def test_clearing_a_buffer(gpu, value, dtype):
    g = rg.Graph("clear")
    g.add_pass("clear").clear(g.buffer("out", 20, external=True), value)
    assert list(gpu.run(g)["out"].view(dtype)) == [value] * 5


@pytest.mark.parametrize("way", ["in the draw", "by transfer", "by attachments"])
def test_a_resolve_averages_an_edge(gpu, way):
    g = rg.Graph("resolve")
    samples, out = (
        g.texture("samples", 1, 1, "rgba8", samples=4),
        g.texture("out", 1, 1, "rgba8", external=True),
    )
    left_half = """void main() {
        gl_Position = vec4(-9 * (gl_VertexIndex & 1), gl_VertexIndex == 2 ? 9 : -9, 0, 1);
    }"""
    draw = (
        g.add_pass("draw")
        .write(samples)
        .draw(left_half, "out vec4 c; void main() { c = vec4(1); }", count=3)
    )
    if way == "in the draw":
        draw.write(out, "resolve")
    elif way == "by transfer":
        g.add_pass("resolve").resolve(samples, out)
    else:
        g.add_pass("resolve").read(samples, "color").write(out, "resolve").resolve()
    np.testing.assert_allclose(gpu.run(g)["out"], 127.5, atol=1)


@pytest.mark.parametrize(
    ("operation", "source", "target", "words"),
    [
        ("copy", {}, {"width": 8}, "must agree in size"),
        ("copy", {}, {"format": "rgba16f"}, r"blit\(\) converts"),
        ("blit", {"samples": 4}, {}, r"resolve\(\) first"),
        ("blit", {}, {"format": "r32ui"}, "integers"),
        ("resolve", {}, {}, "must be multisampled"),
    ],
)
def test_an_impossible_operation_names_both_resources(gpu, operation, source, target, words):
    g = rg.Graph("wrong")
    usual = {"width": 4, "height": 4, "format": "rgba8", "external": True}
    getattr(g.add_pass("p"), operation)(
        g.texture("a", **usual | source), g.texture("b", **usual | target)
    )
    with pytest.raises(rg.UseError, match=f"pass 'p'.*'a'.*'b'.*{words}"):
        gpu.run(g)


def test_an_operation_refuses_uses_that_it_would_not_make(gpu):
    g = rg.Graph("wrong")
    a, b = (g.texture(name, 4, 4, "rgba8", external=True) for name in "ab")
    g.add_pass("p").read(a).write(b).copy()
    with pytest.raises(rg.UseError, match=r"'a' \(read as sampled\).*give the resources to copy"):
        gpu.run(g)
