"""Users' shaders give what NumPy gives."""

import copy
import pickle
import warnings

import numpy as np
import pytest

import rendergraph as rg

BLUR = """
layout(local_size_x = 8, local_size_y = 8) in;
uniform sampler2D source;
layout(r32f) writeonly uniform image2D target;
layout(push_constant) uniform Settings { ivec2 direction; float weights[5]; };
void main() {
    ivec2 p = ivec2(gl_GlobalInvocationID.xy), size = imageSize(target);
    if (any(greaterThanEqual(p, size))) return;
    float sum = 0;
    for (int i = 0; i < 5; i++) {
        ivec2 tap = clamp(p + (i - 2) * direction, ivec2(0), size - 1);
        sum += weights[i] * texelFetch(source, tap, 0).r;
    }
    imageStore(target, p, vec4(sum));
}
"""

HISTOGRAM = """
layout(local_size_x = 8, local_size_y = 8) in;
uniform usampler2D picture;
buffer Histogram { uint bins[256]; };
void main() {
    ivec2 p = ivec2(gl_GlobalInvocationID.xy);
    if (all(lessThan(p, textureSize(picture, 0)))) atomicAdd(bins[texelFetch(picture, p, 0).r], 1);
}
"""

FLAT = (
    "layout(push_constant) uniform P { vec4 tint; }; out vec4 color; void main() { color = tint; }"
)
POSITIONS = "in vec3 position; void main() { gl_Position = vec4(position, 1); }"
SHADED = "in vec4 shade; out vec4 color; void main() { color = shade; }"


def quad(left, right, z=0.5):
    corners = [(left, -1), (right, -1), (left, 1), (right, -1), (right, 1), (left, 1)]
    return np.float32([(x, y, z) for x, y in corners])


def canvas(format="rgba8", size=(8, 4)):
    g = rg.Graph("canvas")
    return g, g.texture("out", *size, format, external=True)


def test_a_blur_matches_numpy(gpu):
    picture = np.random.default_rng(1).random((37, 53), np.float32)
    weights = np.float32([1, 4, 6, 4, 1]) / 16
    g, out = canvas("r32f", (53, 37))
    source, half = (
        g.texture("source", 53, 37, "r32f", external=True),
        g.texture("half", 53, 37, "r32f"),
    )
    for name, a, b, direction in (("x", source, half, (1, 0)), ("y", half, out, (0, 1))):
        blur = g.add_pass(name, "compute").read(a).write(b)
        blur.compute(BLUR, bind={"source": a, "target": b}).set(
            direction=direction, weights=weights
        )

    padded = np.pad(picture, 2, "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (5, 5))
    expected = np.einsum("yxij,i,j->yx", windows, weights, weights)
    np.testing.assert_allclose(gpu.run(g, {"source": picture})["out"], expected, atol=1e-6)


def test_a_histogram_matches_numpy(gpu):
    picture = np.random.default_rng(2).integers(0, 256, (45, 70), np.uint8)
    g = rg.Graph("histogram")
    source, bins = (
        g.texture("picture", 70, 45, "r8u", external=True),
        g.buffer("bins", 1024, external=True),
    )
    g.add_pass("zero", "transfer").clear(bins)
    g.add_pass("count", "compute").read(source).modify(bins).compute(HISTOGRAM, threads=(70, 45))
    counted = gpu.run(g, {"picture": picture}, frames=3)["bins"].view(np.uint32)
    assert (counted == np.bincount(picture.ravel(), minlength=256)).all()


def test_uv_starts_at_the_top_left(gpu):
    g, out = canvas("rg32f")
    g.add_pass("uv").write(out).fullscreen(
        "in vec2 uv; out vec2 color; void main() { color = uv; }"
    )
    y, x = np.mgrid[:4, :8] + 0.5
    np.testing.assert_allclose(gpu.run(g)["out"], np.dstack([x / 8, y / 4]), atol=1e-6)


def test_uniforms_of_every_shape_arrive_by_name(gpu):
    shader = """
    struct Light { vec3 position; float power; };
    uniform Scene {
        bool lit; mat3 turn; layout(row_major) mat3x2 flatten; float grid[2][3]; Light lights[2];
    };
    writeonly buffer Out { float values[]; };
    void main() {
        vec2 v = flatten * (turn * lights[1].position);
        values[0] = v.x; values[1] = v.y;
        values[2] = grid[1][2] * lights[0].power; values[3] = float(lit);
    }"""
    turn, flatten, grid = (
        np.arange(9).reshape(3, 3),
        np.arange(6).reshape(2, 3),
        np.arange(6).reshape(2, 3),
    )
    lights = [{"position": 0, "power": 3}, {"position": (1, 2, 4), "power": 0}]
    g = rg.Graph("uniforms")
    work = g.add_pass("work", "compute").write(g.buffer("out", 16, external=True))
    work.compute(shader, threads=1).set(
        lit=True, turn=turn, flatten=flatten, grid=grid, lights=lights
    )
    assert list(gpu.run(g)["out"].view(np.float32)) == [*flatten @ turn @ (1, 2, 4), 15, 1]


def test_each_frame_in_flight_keeps_its_own_values(gpu):
    g, out = canvas("r32f")
    shader = """uniform U { float a; }; layout(push_constant) uniform P { float b; };
    out float color; void main() { color = a + b; }"""
    fill = g.add_pass("fill").write(out).fullscreen(shader)
    with gpu.prepare(fill.set(a=0, b=0) and g, frames_in_flight=3) as frame:
        pending = [fill.set(a=n, b=10 * n) and frame.submit(capture=["out"]) for n in range(7)]
        assert [outputs["out"][0, 0] for outputs in pending] == [11 * n for n in range(7)]


def test_a_uniform_buffer_and_an_indirect_dispatch(gpu):
    g = rg.Graph("indirect")
    groups, settings = (
        g.buffer("groups", 12, heap="upload"),
        g.buffer("settings", 16, heap="upload"),
    )
    work = g.add_pass("work", "compute").read(groups, "indirect").read(settings, "uniform")
    work.modify(g.buffer("total", 4, persistent=True)).compute(
        """uniform Settings { uint amount; }; buffer B { uint total; };
        void main() { atomicAdd(total, amount); }"""
    )
    inputs = {"groups": np.uint32([2, 3, 1]), "settings": np.uint32([7, 0, 0, 0])}
    assert gpu.run(g, inputs)["total"].view(np.uint32) == [42]


@pytest.mark.parametrize(("test", "winner"), [("less", 255), ("greater", 0)])
def test_the_depth_test_chooses_between_draws(gpu, test, winner):
    g, out = canvas()
    depth = g.texture("depth", 8, 4, "d32")
    near, far = (g.buffer(name, 72, heap="upload") for name in ("near", "far"))
    first = g.add_pass("near").read(near, "vertex").write(out).write(depth)
    first.draw(POSITIONS, FLAT, depth_test=test).set(tint=(1, 0, 0, 1))
    second = g.add_pass("far").read(far, "vertex").modify(out).modify(depth)
    second.draw(POSITIONS, FLAT, depth_test=test).set(tint=(0, 1, 0, 1))
    row = gpu.run(g, {"near": quad(-1, 0, 0.2), "far": quad(-0.5, 0.5, 0.8)})["out"][0]
    assert list(row[:, 0]) == [255, 255, winner, winner, 0, 0, 0, 0]
    assert list(row[:, 3]) == [255] * 6 + [0, 0]


@pytest.mark.parametrize(
    ("blend", "red"),
    [("alpha", 0.3125), ("premultiplied", 0.6875), ("add", 0.75), ("subtract", -0.25),
     ("multiply", 0.125), ("min", 0.25), ("max", 0.5), ("none", 0.5)],
)  # fmt: skip
def test_blending(gpu, blend, red):
    g, out = canvas("rgba16f")
    g.add_pass("over").write(out, clear=0.25).fullscreen(FLAT, blend=blend).set(
        tint=(0.5, 0, 0, 0.25)
    )
    assert (gpu.run(g)["out"][..., 0] == red).all()


@pytest.mark.parametrize("indirect", [False, True])
def test_indexed_instances_from_structured_arrays(gpu, indirect):
    corners = np.float32([(0, -1), (0.5, -1), (0, 1), (0.5, 1)])
    places = np.array(
        [(-1, (255, 0, 0, 255)), (0.5, (0, 0, 255, 255))], [("shift", "f4"), ("paint", "u1", 4)]
    )
    inputs = {"corner": corners, "places": places, "indices": np.uint16([0, 1, 2, 1, 3, 2])}
    inputs |= {"commands": np.uint32([6, 2, 0, 0, 0])} if indirect else {}
    g, out = canvas()
    draw = g.add_pass("draw").write(out)
    for name, data in inputs.items():
        usage = {"indices": "index", "commands": "indirect"}.get(name, "vertex")
        draw.read(g.buffer(name, data.nbytes, heap="upload"), usage)
    vertex = """in vec2 corner; in float shift; in vec4 paint; out vec4 shade;
    void main() { shade = paint; gl_Position = vec4(corner.x + shift, corner.y, 0, 1); }"""
    draw.draw(
        vertex,
        SHADED,
        vertex_layout={"places": places.dtype},
        per_instance="places",
        index_type=np.uint16,
    )
    picture = gpu.run(g, inputs)["out"]
    assert (picture[..., 0] == [255, 255, 0, 0, 0, 0, 0, 0]).all()
    assert (picture[..., 2] == [0, 0, 0, 0, 0, 0, 255, 255]).all()


@pytest.mark.parametrize(("cull", "drawn"), [("none", True), ("back", False), ("front", True)])
def test_culling_goes_by_the_winding_in_the_picture(gpu, cull, drawn):
    g, out = canvas()
    draw = g.add_pass("draw").read(g.buffer("mesh", 72, heap="upload"), "vertex").write(out)
    draw.draw(POSITIONS, FLAT, cull=cull).set(tint=1)
    assert gpu.run(g, {"mesh": quad(-1, 1)})["out"].any() == drawn


@pytest.mark.parametrize(
    ("sampler", "expected"),
    [(None, [0, 0.25, 0.75, 1, 1, 1, 1, 1]), ("nearest", [0, 0, 1, 1, 1, 1, 1, 1]),
     (rg.Sampler("nearest", "repeat"), [0, 0, 1, 1, 0, 0, 1, 1]),
     ({"ramp": rg.Sampler("nearest", "border")}, [0, 0, 1, 1, 0, 0, 0, 0])],
)  # fmt: skip
def test_samplers(gpu, sampler, expected):
    g, out = canvas("r32f")
    g.add_pass("sample").read(g.texture("ramp", 2, 1, "r16f", external=True)).write(out).fullscreen(
        """uniform sampler2D ramp; in vec2 uv; out float c;
        void main() { c = texture(ramp, vec2(2 * uv.x, 0.5)).r; }""",
        samplers=sampler,
    )
    np.testing.assert_allclose(gpu.run(g, {"ramp": [[0, 1]]})["out"][0], expected, atol=0.01)


def test_outputs_go_by_name_and_arrays_by_list(gpu):
    g = rg.Graph("names")
    a, b = (g.texture(name, 2, 2, "r32f") for name in "ab")
    g.add_pass("fill").write(a).write(b).fullscreen(
        "out float b; out float a; void main() { a = 1; b = 2; }"
    )
    show = g.add_pass("show").read(a).read(b).write(g.texture("out", 2, 2, "r32f", external=True))
    show.fullscreen(
        """uniform texture2D maps[2]; uniform sampler smooth_; uniform sampler2D unused;
        out float c;
        float at(texture2D t) { return texture(sampler2D(t, smooth_), vec2(0.5)).r; }
        void main() { c = 10 * at(maps[0]) + at(maps[1]); }""",
        bind={"maps": [a, b]},
    )
    assert (gpu.run(g)["out"] == 12).all()


def test_what_a_shader_declares_and_never_uses_needs_nothing(gpu):
    g, out = canvas()
    g.add_pass("fill").write(out).fullscreen(
        """uniform sampler2D a; uniform B { float b; }; layout(r32f) uniform image2D c;
        buffer D { int d; }; out vec4 color; void main() { color = vec4(1); }"""
    )
    assert gpu.run(g)["out"].all()


def test_subpass_inputs_with_history(gpu):
    g = rg.Graph("subpass")
    count = g.texture("count", 4, 4, "r32f", history=True)
    g.add_pass("add").read(count.previous, "input").write(count).fullscreen(
        """layout(input_attachment_index = 0) uniform subpassInput count_previous; out float count;
        void main() { count = subpassLoad(count_previous).r + 1; }"""
    )
    assert (gpu.run(g, frames=8)["count"] == 8).all()


def test_one_texture_read_and_written_at_different_mips(gpu):
    g = rg.Graph("pyramid")
    levels = g.texture("levels", 4, 4, "r32f", mips=2, persistent=True)
    g.add_pass("halve", "compute").read(levels, mips=0).write(levels, mips=1).compute(
        """uniform sampler2D above; layout(r32f) writeonly uniform image2D below;
        void main() {
            ivec2 p = ivec2(gl_GlobalInvocationID);
            imageStore(below, p, texelFetch(above, 2 * p, 0));
        }""",
        bind={"above": levels, "below": levels},
    )
    g.add_pass("show", "transfer").read(levels, mips=1).write(
        g.texture("out", 2, 2, "r32f", external=True)
    ).copy()
    picture = np.arange(16.0).reshape(4, 4)
    assert (gpu.run(g, {"levels": picture})["out"] == picture[::2, ::2]).all()


def test_real_passes_mix_with_stand_ins(gpu):
    g, out = canvas()
    noise, inverted = g.texture("noise", 8, 4, "rgba8"), g.texture("inverted", 8, 4, "rgba8")
    g.add_pass("noise").write(noise)
    g.add_pass("invert").read(noise).write(inverted).fullscreen(
        """uniform sampler2D noise; out vec4 c;
        void main() { c = 1 - texelFetch(noise, ivec2(gl_FragCoord), 0); }"""
    )
    g.add_pass("finish").read(inverted).write(out)
    outputs = gpu.run(g, capture=[noise, inverted])
    assert (outputs["inverted"] == 255 - outputs["noise"]).all()
    assert gpu.check(g)


def test_a_program_follows_resizes_edits_and_rebuilt_graphs(gpu):
    def build(expression):
        g = rg.Graph("live")
        g.resize(3, 2)
        g.add_pass("fill", "compute").write(
            g.texture("out", format="r32f", scale=1, external=True)
        ).compute(
            "layout(r32f) writeonly uniform image2D out_;"
            "layout(push_constant) uniform P { float x; };"
            f"void main() {{ imageStore(out_, ivec2(gl_GlobalInvocationID), vec4({expression})); }}"
        ).set(x=3)
        return g

    with gpu.prepare(build("x")) as frame:
        frame.resize(9, 5)
        assert (frame.run()["out"] == np.full((5, 9), 3)).all()
        for expression, value in (("x * x", 9), ("x * x", 9), ("-x", -3)):
            frame.update(build(expression))
            assert (frame.run()["out"] == value).all()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g))])
def test_a_copied_graph_keeps_its_programs(gpu, clone):
    g, out = canvas()
    flat = g.texture("flat", 8, 4, "rgba8")
    fill = g.add_pass("fill").write(flat).fullscreen(FLAT).set(tint=(1, 0, 1, 0))
    g.add_pass("copy").copy(flat, out)
    copies = [clone(g), clone(g.compile())]
    fill.set(tint=0)
    for each in copies:
        assert (gpu.run(each)["out"] == (255, 0, 255, 0)).all()
    copies[0].passes["fill"].set(tint=1)
    assert gpu.run(copies[0])["out"].all()
    assert not gpu.run(g)["out"].any()


def test_a_deep_copy_keeps_callbacks(gpu):
    g, out = canvas()
    seen = []
    g.add_pass("fill").write(out).callback(lambda context: seen.append(context.name))
    gpu.run(copy.deepcopy(g))
    assert seen == ["fill"]


def test_saving_names_the_passes_whose_work_is_left_out(tmp_path):
    g, out = canvas()
    g.add_pass("stand-in").write(out)
    with warnings.catch_warnings(action="error"):
        g.save(tmp_path / "plain.json")
    g.add_pass("shaded").modify(out).fullscreen(FLAT)
    g.add_pass("called").modify(out).callback(print)
    with pytest.warns(UserWarning, match="so 'shaded', 'called' will load as stand-ins") as caught:
        g.save(tmp_path / "g.json")
    assert caught[0].filename == __file__
    assert rg.load(tmp_path / "g.json").to_dict() == g.to_dict()
