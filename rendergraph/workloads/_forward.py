"""A tiled forward renderer's frame."""

from .._arguments import whole
from .._graph import Graph
from ._effects import bloom, compute_queue, new_frame, output, screen


def forward(
    width: int = 1920,
    height: int = 1080,
    *,
    samples: int = 4,
    cascades: int = 4,
    shadow_size: int = 2048,
    bloom_levels: int = 5,
    async_compute: bool = False,
) -> Graph:
    """Depth prepass, light culling, SSAO, shadow cascades, multisampled shading, bloom, tone map.

    ``async_compute`` moves light culling and SSAO to the compute queue, beside the shadows.
    """
    graph = new_frame("forward", width, height)
    queue = compute_queue(async_compute)
    depth = graph.texture("depth", format="d32", scale=1, samples=samples)
    graph.add_pass("depth prepass").write(depth, clear=1)

    linear_depth = screen(graph, "linear depth", "r32f")
    graph.add_pass("linearise depth").read(depth).write(linear_depth)
    lights = graph.buffer("light lists", 4 << 20)
    graph.add_pass("light culling", "compute", queue=queue).read(linear_depth).write(lights)
    noisy, occlusion = screen(graph, "ssao noisy", "r32f", 0.5), screen(graph, "ssao", "r32f")
    graph.add_pass("ssao", "compute", queue=queue).read(linear_depth).write(noisy)
    blur = graph.add_pass("ssao blur", "compute", queue=queue)
    blur.read(noisy).read(linear_depth).write(occlusion)

    cascades = whole(cascades, "cascades", 1, 16)
    shadows = graph.texture("shadow cascades", shadow_size, shadow_size, "d16", layers=cascades)
    for cascade in range(cascades):
        graph.add_pass(f"shadow {cascade}").write(shadows, layers=cascade, clear=1)

    color = graph.texture("color", format="rgba16f", scale=1, samples=samples)
    opaque = graph.add_pass("opaque").read(depth, "depth").read(lights).read(occlusion)
    opaque.read(shadows).write(color, clear=0)
    graph.add_pass("sky").read(depth, "depth").modify(color)
    transparent = graph.add_pass("transparent").read(depth, "depth").read(lights).modify(color)
    if samples > 1:
        color = screen(graph, "resolved", "rgba16f")
        transparent.write(color, "resolve")

    glow, mapped = bloom(graph, color, bloom_levels), screen(graph, "tone mapped", "rgba8")
    graph.add_pass("tone map").read(color).read(glow).write(mapped)
    graph.add_pass("overlay").read(mapped).write(output(graph))
    return graph
