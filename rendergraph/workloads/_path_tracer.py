"""A wavefront path tracer with a denoiser."""

from .._arguments import whole
from .._graph import Graph, Resource
from ._effects import compute_queue, new_frame, output, screen

_RAY_BYTES = 32
_HIT_BYTES = 16


def _trace(graph: Graph, guides: list[Resource], bounces: int, queue: str) -> Resource:
    """Each bounce keeps three fifths of the rays, so its buffers are smaller than the last."""
    width, height = graph.output_size or (1, 1)
    count = width * height
    radiance = screen(graph, "radiance", "rgba16f")
    rays = graph.buffer("rays 0", count * _RAY_BYTES)
    start = graph.add_pass("generate rays", "compute").write(rays).write(radiance)
    for guide in guides:
        start.read(guide)
    for bounce in range(bounces):
        hits = graph.buffer(f"hits {bounce}", count * _HIT_BYTES)
        graph.add_pass(f"intersect {bounce}", "compute").read(rays).write(hits)
        shadow_rays = graph.buffer(f"shadow rays {bounce}", count * _RAY_BYTES)
        shade = graph.add_pass(f"shade {bounce}", "compute").read(rays).read(hits)
        shade.write(shadow_rays)
        connect = graph.add_pass(f"connect {bounce}", "compute", queue=queue)
        connect.read(shadow_rays).modify(radiance)
        if bounce + 1 < bounces:
            count = max(count * 3 // 5, 1)
            rays = graph.buffer(f"rays {bounce + 1}", count * _RAY_BYTES)
            shade.write(rays)
    return radiance


def path_tracer(
    width: int = 1920,
    height: int = 1080,
    *,
    bounces: int = 3,
    denoise_steps: int = 5,
    async_compute: bool = False,
) -> Graph:
    """A G-buffer, ray queues for each bounce, temporal accumulation and wavelet filtering.

    ``async_compute`` traces each bounce's shadow rays on the compute queue, beside the next.
    """
    graph = new_frame("path tracer", width, height)
    albedo, normal = screen(graph, "albedo", "rgba8"), screen(graph, "normal", "rgba16f")
    motion, depth = screen(graph, "motion", "rg16f"), screen(graph, "depth", "d32")
    graph.add_pass("gbuffer").write(albedo).write(normal).write(motion).write(depth, clear=1)
    bounces = whole(bounces, "bounces", 1, 64)
    radiance = _trace(graph, [normal, depth], bounces, compute_queue(async_compute))

    history = graph.texture("accumulated", format="rgba16f", scale=1, history=True)
    moments = screen(graph, "moments", "rg32f")
    accumulate = graph.add_pass("accumulate", "compute").read(radiance).read(motion)
    accumulate.read(history.previous).write(history).write(moments)
    picture = screen(graph, "variance", "rgba16f")
    graph.add_pass("estimate variance", "compute").read(history).read(moments).write(picture)
    for step in range(whole(denoise_steps, "denoise_steps", 0, 64)):
        filtered = screen(graph, f"denoised {step}", "rgba16f")
        denoise = graph.add_pass(f"denoise {step}", "compute")
        denoise.read(picture).read(normal).read(depth).write(filtered)
        picture = filtered
    graph.add_pass("tone map").read(picture).read(albedo).write(output(graph))
    return graph
