"""Pieces that several frames share."""

from .._arguments import flag, whole
from .._graph import Graph, Resource


def new_frame(name: str, width: int, height: int) -> Graph:
    graph = Graph(name)
    graph.resize(width, height)
    return graph


def screen(graph: Graph, name: str, format: str, scale: float = 1) -> Resource:
    """A transient that follows the output's size."""
    return graph.texture(name, format=format, scale=scale)


def output(graph: Graph) -> Resource:
    return graph.texture("screen", format="rgba8", scale=1, external=True)


def compute_queue(async_compute: bool) -> str:
    return "compute" if flag(async_compute, "async_compute") else "graphics"


def bloom(graph: Graph, source: Resource, levels: int) -> Resource:
    """Halves the picture level by level, then adds each level onto the next larger one."""
    levels = whole(levels, "bloom_levels", 1, 16)
    chain = [source]
    for level in range(levels):
        smaller = screen(graph, f"bloom {level}", "rgba16f", 0.5 ** (level + 1))
        graph.add_pass(f"bloom down {level}").read(chain[-1]).write(smaller)
        chain.append(smaller)
    for level in reversed(range(levels - 1)):
        graph.add_pass(f"bloom up {level}").read(chain[level + 2]).modify(chain[level + 1])
    return chain[1]
