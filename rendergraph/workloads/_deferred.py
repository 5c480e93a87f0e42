"""A deferred renderer's frame."""

from .._graph import Graph
from ._effects import bloom, new_frame, output, screen


def deferred(
    width: int = 1920, height: int = 1080, *, shadow_size: int = 2048, bloom_levels: int = 5
) -> Graph:
    """Three shadow maps, G-buffer, SSAO, SSGI, lighting, SSR, TAA, bloom, selection, tone map."""
    graph = new_frame("deferred", width, height)
    shadows = [graph.texture(f"shadow {i}", shadow_size, shadow_size, "d32") for i in range(3)]
    for shadow in shadows:
        graph.add_pass(shadow.name).write(shadow, clear=1)

    albedo, normal = screen(graph, "albedo", "rgba8"), screen(graph, "normal", "rgba16f")
    motion, depth = screen(graph, "motion", "rg16f"), screen(graph, "depth", "d32")
    graph.add_pass("gbuffer").write(albedo).write(normal).write(motion).write(depth, clear=1)

    noisy, occlusion = screen(graph, "ssao noisy", "r8"), screen(graph, "ssao", "r8")
    graph.add_pass("ssao").read(depth).read(normal).write(noisy)
    graph.add_pass("ssao blur").read(noisy).read(depth).write(occlusion)

    resolved = graph.texture("taa", format="rgba16f", scale=1, history=True)
    bounce = screen(graph, "ssgi", "rgba16f", 0.5)
    graph.add_pass("ssgi", "compute").read(depth).read(normal).read(resolved.previous).write(bounce)

    lights, lit = graph.buffer("light lists", 4 << 20), screen(graph, "lit", "rgba16f")
    graph.add_pass("light culling", "compute").read(depth).write(lights)
    lighting = graph.add_pass("lighting")
    for source in (albedo, normal, depth, occlusion, bounce, lights, *shadows):
        lighting.read(source)
    lighting.write(lit)

    reflections, composed = screen(graph, "ssr", "rgba16f"), screen(graph, "composed", "rgba16f")
    graph.add_pass("ssr", "compute").read(lit).read(depth).read(normal).write(reflections)
    graph.add_pass("compose").read(lit).read(reflections).write(composed)
    graph.add_pass("taa").read(composed).read(motion).read(resolved.previous).write(resolved)
    glow = bloom(graph, resolved, bloom_levels)

    selection = screen(graph, "selection", "r8")
    graph.add_pass("selection mask").read(depth, "depth").write(selection, clear=0)
    graph.add_pass("tone map").read(resolved).read(glow).read(selection).write(output(graph))
    return graph
