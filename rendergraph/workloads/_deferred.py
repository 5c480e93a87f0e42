"""A deferred renderer's frame."""

from .._arguments import whole
from .._graph import Graph, Resource


def _bloom(graph: Graph, source: Resource, levels: int) -> Resource:
    """Halves the picture level by level, then adds each level onto the next larger one."""
    chain = [source]
    for level in range(levels):
        smaller = graph.texture(f"bloom {level}", format="rgba16f", scale=0.5 ** (level + 1))
        graph.add_pass(f"bloom down {level}").read(chain[-1]).write(smaller)
        chain.append(smaller)
    for level in reversed(range(levels - 1)):
        graph.add_pass(f"bloom up {level}").read(chain[level + 2]).modify(chain[level + 1])
    return chain[1]


def deferred(
    width: int = 1920, height: int = 1080, *, shadow_size: int = 2048, bloom_levels: int = 5
) -> Graph:
    """Three shadow maps, G-buffer, SSAO, SSGI, lighting, SSR, TAA, bloom, selection, tone map."""
    graph = Graph("deferred")
    graph.resize(width, height)

    def screen(name: str, format: str, scale: float = 1) -> Resource:
        return graph.texture(name, format=format, scale=scale)

    shadows = [graph.texture(f"shadow {i}", shadow_size, shadow_size, "d32") for i in range(3)]
    for shadow in shadows:
        graph.add_pass(shadow.name).write(shadow, clear=1)

    albedo, normal = screen("albedo", "rgba8"), screen("normal", "rgba16f")
    motion, depth = screen("motion", "rg16f"), screen("depth", "d32")
    graph.add_pass("gbuffer").write(albedo).write(normal).write(motion).write(depth, clear=1)

    noisy, occlusion = screen("ssao noisy", "r8"), screen("ssao", "r8")
    graph.add_pass("ssao").read(depth).read(normal).write(noisy)
    graph.add_pass("ssao blur").read(noisy).read(depth).write(occlusion)

    resolved = graph.texture("taa", format="rgba16f", scale=1, history=True)
    bounce = screen("ssgi", "rgba16f", 0.5)
    graph.add_pass("ssgi", "compute").read(depth).read(normal).read(resolved.previous).write(bounce)

    lights, lit = graph.buffer("light lists", 4 << 20), screen("lit", "rgba16f")
    graph.add_pass("light culling", "compute").read(depth).write(lights)
    lighting = graph.add_pass("lighting")
    for source in (albedo, normal, depth, occlusion, bounce, lights, *shadows):
        lighting.read(source)
    lighting.write(lit)

    reflections, composed = screen("ssr", "rgba16f"), screen("composed", "rgba16f")
    graph.add_pass("ssr", "compute").read(lit).read(depth).read(normal).write(reflections)
    graph.add_pass("compose").read(lit).read(reflections).write(composed)
    graph.add_pass("taa").read(composed).read(motion).read(resolved.previous).write(resolved)
    bloom = _bloom(graph, resolved, whole(bloom_levels, "bloom_levels", 1, 16))

    selection = screen("selection", "r8")
    graph.add_pass("selection mask").read(depth, "depth").write(selection, clear=0)
    output = graph.texture("screen", format="rgba8", scale=1, external=True)
    graph.add_pass("tone map").read(resolved).read(bloom).read(selection).write(output)
    return graph
