"""Seeded random frames."""

from .._arguments import real, shown, whole
from .._errors import InputError
from .._graph import Graph, Resource
from .._native import lib
from ._dice import Dice

# Storage images of these formats are required of every Vulkan device.
_FORMATS = ("rgba8", "rgba8", "rgba16f", "r32f")
_SIZE_STEPS = 16


def _share(value: float, what: str) -> float:
    if not 0 <= real(value, what) <= 1:
        raise InputError(f"{what} must be a share from 0 to 1, not {shown(value)}")
    return float(value)


def random_graph(
    passes: int = 100,
    *,
    seed: int = 0,
    window: int = 20,
    branching: float = 0.25,
    buffers: float = 0.1,
    async_compute: float = 0,
    max_size: int = 2048,
) -> Graph:
    """A frame in which each pass writes one new resource, and no pass is culled.

    Args:
        window: how many passes back a pass may read, and so the longest lifetime.
        branching: the share of passes that do not need the one before, and so can be reordered.
        buffers: the share of resources that are buffers.
        async_compute: the share of passes on the compute queue.
        max_size: the longest side of a texture.
    """
    passes = whole(passes, "passes", 1, lib.RG_MAX_PASSES)
    window = whole(window, "window", 1)
    branching, buffers = _share(branching, "branching"), _share(buffers, "buffers")
    async_compute = _share(async_compute, "async_compute")
    max_size = whole(max_size, "max_size", 1, lib.RG_MAX_EXTENT)
    dice = Dice(seed)
    graph = Graph(f"random {dice.seed}")

    def side() -> int:
        return max(max_size * (1 + dice.below(_SIZE_STEPS)) // _SIZE_STEPS, 1)

    written: list[Resource] = []
    unread: set[int] = set()
    for index in range(passes):
        width, height, format = side(), side(), _FORMATS[dice.below(len(_FORMATS))]
        is_buffer, is_async = dice.chance(buffers), dice.chance(async_compute)
        reach = min(index, window)
        sources = {index - 1 - dice.below(reach) for _ in range(dice.below(3)) if reach}
        if not dice.chance(branching) and index:
            sources.add(index - 1)
        sources |= unread & {index - window}
        if index == passes - 1:
            sources |= unread
            is_buffer = is_async = False
            target = graph.texture("screen", width, height, "rgba8", external=True)
        elif is_buffer:
            target = graph.buffer(f"b{index}", 4 * width * height)
        else:
            target = graph.texture(f"t{index}", width, height, format)
        kind = "compute" if is_buffer or is_async else "graphics"
        added = graph.add_pass(f"p{index}", kind, queue="compute" if is_async else "graphics")
        for source in sorted(sources):
            added.read(written[source])
        added.write(target)
        written.append(target)
        unread -= sources
        unread.add(index)
    return graph
