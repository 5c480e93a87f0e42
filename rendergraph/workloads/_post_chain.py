"""A chain of post-processing effects."""

from itertools import cycle, islice

from .._arguments import whole
from .._graph import Graph
from ._effects import new_frame, output, screen

# Each effect's name, the formats and scales of its scratch textures, and if it needs depth.
_EFFECTS = (
    ("fog", (("rgba16f", 0.25),), True),
    ("depth of field", (("r16f", 1), ("rgba16f", 0.5), ("rgba16f", 0.5)), True),
    ("motion blur", (("rg16f", 1), ("rg16f", 0.125)), True),
    ("bloom", (("rgba16f", 0.5), ("rgba16f", 0.25), ("rgba16f", 0.125)), False),
    ("lens flare", (("rgba16f", 0.25), ("rgba16f", 0.5)), False),
    ("colour grade", (), False),
    ("antialias", (("rg8", 1), ("rgba8", 1)), False),
    ("sharpen", (), False),
)


def post_chain(width: int = 1920, height: int = 1080, *, effects: int = 8) -> Graph:
    """A scene, then ``effects`` effects in a row, each with its own short-lived scratch textures.

    Eight kinds of effect repeat in turn.
    """
    graph = new_frame("post chain", width, height)
    picture, depth = screen(graph, "scene", "rgba16f"), screen(graph, "depth", "d32")
    graph.add_pass("scene").write(picture, clear=0).write(depth, clear=1)
    chosen = islice(cycle(_EFFECTS), whole(effects, "effects", 0, 10_000))
    for index, (kind, scratches, needs_depth) in enumerate(chosen):
        lap = index // len(_EFFECTS)
        name = f"{kind} #{lap + 1}" if lap else kind
        source = depth if needs_depth else picture
        for step, (format, scale) in enumerate(scratches):
            scratch = screen(graph, f"{name} {step}", format, scale)
            graph.add_pass(scratch.name).read(source).write(scratch)
            source = scratch
        result = screen(graph, name, "rgba16f")
        apply = graph.add_pass(name).read(picture).write(result)
        if scratches:
            apply.read(source)
        picture = result
    graph.add_pass("tone map").read(picture).write(output(graph))
    return graph
