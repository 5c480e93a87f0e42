"""A shader that does not fit its pass is refused in words that name both sides."""

import numpy as np
import pytest
from support.vulkan import Interposer, silent

import rendergraph as rg

PLAIN = "out vec4 c; void main() { c = vec4(1); }"
TINTED = "uniform U { vec4 tint; int count; }; out vec4 c; void main() { c = tint * count; }"
CENTRE = "void main() { gl_Position = vec4(0.25, 0.25, 0, 1); }"
FLOAT_ATOMIC = """#extension GL_EXT_shader_atomic_float : require
buffer B { float sum; }; void main() { atomicAdd(sum, 1.0); }"""


def fragment(declaration, value):
    return f"{declaration}; out vec4 c; void main() {{ c = vec4({value}); }}"


def painting():
    g = rg.Graph("mismatch")
    g.texture("albedo", 4, 4, "rgba8", external=True)
    g.buffer("lights", 16, external=True)
    return g, g.add_pass("paint").write(g.texture("out", 4, 4, "rgba8", external=True))


SAMPLE = "texelFetch(albedo, ivec2(0), 0)"
LOAD = "imageLoad(albedo, ivec2(0))"
MISMATCHES = {
    "misspelt": (
        ("albedo",),
        fragment("uniform sampler2D albdo", "texture(albdo, vec2(0))"),
        "'albdo' of the fragment shader matches no use.*'albedo'",
    ),
    "never used": (("albedo",), PLAIN, r"'albedo' \(read as sampled\).*drop the use"),
    "integer": (
        ("albedo",),
        fragment("uniform usampler2D albedo", SAMPLE),
        "usampler2D, but 'albedo' is R8G8B8A8_UNORM.*make it a sampler2D",
    ),
    "volume": (
        ("albedo",),
        fragment("uniform sampler3D albedo", "texture(albedo, vec3(0))"),
        "sampler3D, but 'albedo' is",
    ),
    "not storage": (
        ("albedo",),
        fragment("layout(rgba8) readonly uniform image2D albedo", LOAD),
        r"image2D.*'albedo' \(read as sampled\).*as_='storage'",
    ),
    "format": (
        ("albedo", "storage"),
        fragment("layout(r32f) readonly uniform image2D albedo", LOAD),
        r"r32f, but 'albedo' is R8G8B8A8_UNORM; write layout\(rgba8\)",
    ),
    "writable": (
        ("lights",),
        fragment("buffer B { vec4 lights; }", "lights"),
        r"may be written.*'lights' \(read as storage\)",
    ),
    "too small": (
        ("lights",),
        fragment("readonly buffer B { vec4 lights[2]; }", "lights[1]"),
        "needs 32 bytes, but 'lights' has 16",
    ),
    "texel buffer": (
        ("lights",),
        fragment("uniform samplerBuffer lights", "texelFetch(lights, 0)"),
        "'lights'.*is a texel buffer",
    ),
    "integer output": ((), "out uvec4 c; void main() { c = uvec4(1); }", "'c' is a uvec4.*'out'"),
    "extra output": (
        (),
        "out vec4 c; out vec4 d; void main() { c = d = vec4(1); }",
        "'d'.*'out'.*declare an attachment",
    ),
    "no output": ((), "void main() {}", "'out'.*no shader output"),
    "unset": ((), TINTED, r"no value is set for tint, count; call set\(tint="),
}


@pytest.mark.parametrize("case", MISMATCHES)
def test_a_mismatch_names_the_variable_and_the_resource(default_device, case):
    use, shader, words = MISMATCHES[case]
    g, paint = painting()
    if use:
        paint.read(*use)
    paint.fullscreen(shader)
    with pytest.raises(rg.ShaderError, match=f"pass 'paint': .*{words}"):
        default_device.run(g)


@pytest.mark.usefixtures("default_device")
@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda p: p.set(tnt=1), rg.ShaderError, "'tnt'.*tint, count"),
        (lambda p: p.set(tint=(1, 2, 3)), rg.InputError, r"'tint' is a vec4.*\(3,\)"),
        (lambda p: p.set(tint="red"), rg.InputError, "'tint' is a vec4"),
        (lambda p: p.set(count=0.5), rg.InputError, "'count'.*cannot hold"),
        (lambda p: p.set(count=2**31), rg.InputError, "'count'.*cannot hold"),
        (lambda p: p.draw(CENTRE, topology="points"), rg.ShaderError, "must set gl_PointSize"),
        (lambda p: p.fullscreen(FLOAT_ATOMIC), rg.ShaderError, "SPV_EXT_shader_atomic_float_add"),
        (lambda p: p.compute("void main() {}"), rg.UseError, "kind='compute'"),
        (lambda p: p.fullscreen(PLAIN, blend="over"), rg.InputError, "blend"),
        (lambda p: p.fullscreen(PLAIN, bind={"x": "albedo"}), rg.ShaderError, "bind names 'x'"),
        (lambda p: p.fullscreen(fragment("in vec3 n", "n, 1")), rg.ShaderError, "vec3 n.*vec2 uv"),
    ],
)
def test_a_bad_argument_is_refused_at_once(call, error, words):
    with pytest.raises(error, match=f"pass 'paint': .*{words}"):
        call(painting()[1].fullscreen(TINTED))


def test_a_draw_cannot_run_past_its_vertices(default_device):
    g, paint = painting()
    vertex = "in vec2 p; void main() { gl_Position = vec4(p, 0, 1); }"
    paint.read("lights", "vertex").draw(vertex, PLAIN, count=3)
    with pytest.raises(rg.ShaderError, match="draws 3 vertices, but 'lights' holds 2"):
        default_device.run(g)


def test_a_prepared_frame_outlives_a_mismatch(gpu):
    g, paint = painting()
    paint.fullscreen(PLAIN)
    with gpu.prepare(g) as frame:
        paint.fullscreen(TINTED)
        with pytest.raises(rg.ShaderError):
            frame.run()
        paint.set(tint=0.2, count=2)
        assert (frame.run()["out"] == 102).all()


def test_a_driver_is_given_no_more_uniform_blocks_than_it_survives(gpu):
    g, paint = painting()
    blocks = ";".join(f"uniform U{name} {{ float {name}; }}" for name in "wxyz")
    paint.fullscreen(fragment(blocks, "w, x, y, z")).set(w=1, x=0, y=0, z=1)
    if "llvmpipe Mesa 22." in gpu.info.driver:
        with pytest.raises(rg.LimitError, match="pass 'paint'.*4 uniform blocks.*allows 3"):
            gpu.run(g)
    else:
        assert (gpu.run(g)["out"] == (255, 0, 0, 255)).all()


def test_a_point_with_a_size_is_drawn(gpu):
    g, paint = painting()
    paint.draw(CENTRE.replace("}", "gl_PointSize = 1; }"), PLAIN, count=1, topology="points")
    assert np.argwhere(gpu.run(g)["out"][..., 0]).tolist() == [[2, 2]]


def test_a_feature_that_the_device_lacks_is_named(default_device, swiftshader_device):
    g, paint = painting()
    paint.fullscreen(fragment("uniform U { double d; }", "d * d")).set(d=-1)
    with pytest.raises(rg.UnsupportedError, match="pass 'paint'.*shaderFloat64"):
        swiftshader_device.run(g)
    if "llvmpipe" in default_device.name:
        assert (default_device.run(g)["out"] == 255).all()


@pytest.mark.parametrize(
    ("local_size", "groups"), [("1024, local_size_y = 4", 1), ("1", 2**32 - 1)]
)
def test_a_dispatch_past_the_limits_names_its_pass(default_device, local_size, groups):
    g = rg.Graph("huge")
    work = g.add_pass("work", "compute", side_effect=True)
    work.compute(f"layout(local_size_x = {local_size}) in; void main() {{}}", groups=[groups] * 3)
    with pytest.raises(rg.LimitError, match="pass 'work': .*the device allows"):
        default_device.run(g)


def test_any_name_can_be_bound(gpu):
    g, paint = painting()
    name = '*/ "\n#error ☀'
    paint.read(g.texture(name, 1, 1, "rgba8", external=True))
    paint.fullscreen(fragment("uniform sampler2D albedo", SAMPLE), bind={"albedo": name})
    assert (gpu.run(g, {name: np.uint8([[(1, 2, 3, 4)]])})["out"] == (1, 2, 3, 4)).all()


def test_a_pipeline_is_made_once_for_a_device():
    class Counter(Interposer):
        made = 0

        def vkCreateGraphicsPipelines(self, real, device, cache, count, infos, host, pipelines):
            self.made += 1
            return real(device, cache, count, infos, host, pipelines)

    counter = Counter()
    with silent(counter.open(validate=True)) as device:
        for tint in (0.2, 0.4):
            g, paint = painting()
            paint.fullscreen(TINTED).set(tint=tint, count=1)
            assert (device.run(g)["out"] == 255 * tint).all()
    assert counter.made == 1
