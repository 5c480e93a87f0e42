"""How planning barriers and verifying grow on graphs chosen to make them quadratic.

Run as ``python benchmarks/barrier_growth.py``. Each shape is built at full size and at an eighth of
it. "Growth" is the ratio of the two times, so 8 is linear and 64 is quadratic. Times are processor
time, the best of three. The strategy is one that costs next to nothing for the shape, so that what
is timed is mostly the planning of barriers.
"""

import time
from collections.abc import Callable
from functools import partial

from awkward_shapes import all_alive_at_once, layers_with_all_mips

import rendergraph as rg

# Its granularity makes a buffer and a texture on one page aliases.
PAGED = rg.Profile("nvidia-rtx4090")


def chain(count: int, *, buffers: bool = False, queues: bool = False) -> rg.Graph:
    graph, previous = rg.Graph(), None
    for index in range(count):
        queue = "compute" if queues and index % 3 == 0 else "graphics"
        step = graph.add_pass(f"p{index}", "compute", queue=queue, side_effect=index == count - 1)
        if previous is not None:
            step.read(previous)
        name, size = f"r{index}", 256 * (1 + index % 7)
        previous = graph.buffer(name, size) if buffers else graph.texture(name, size, 64)
        step.write(previous)
    return graph


def read_by_all(count: int) -> rg.Graph:
    """In turn as a texture and as the source of a copy, so that every read needs a transition."""
    graph = rg.Graph()
    common = graph.texture("common", 64, 64)
    graph.add_pass("fill").write(common)
    for index in range(count):
        kind = "transfer" if index % 2 else "compute"
        graph.add_pass(f"p{index}", kind, side_effect=True).read(common)
    return graph


def layers_of_history(layers: int) -> rg.Graph:
    """Each layer is made from its own last frame's, on alternating queues."""
    graph = rg.Graph()
    atlas = graph.texture("atlas", 64, 64, layers=layers, history=True)
    for layer in range(layers):
        step = graph.add_pass(f"p{layer}", "compute", queue=["graphics", "compute"][layer % 2])
        step.read(atlas.previous, layers=layer).write(atlas, layers=layer)
    graph.add_pass("sample", side_effect=True).read(atlas)
    return graph


def small_then_large(count: int) -> rg.Graph:
    """Many buffers side by side, and then as many textures that each cover them all."""
    graph = rg.Graph()
    for index in range(count // 2):
        buffer = graph.buffer(f"b{index}", 256, offset=256 * index)
        graph.add_pass(
            f"fill{index}", "transfer" if index % 2 else "compute", side_effect=True
        ).write(buffer)
    for index in range(count // 2):
        texture = graph.texture(f"t{index}", 2048, 2048, offset=0)
        graph.add_pass(f"draw{index}", side_effect=True).write(texture)
    return graph


SHAPES: list[tuple[str, Callable[[int], rg.Graph], int, str]] = [
    ("chain of textures", chain, 100_000, "size-first"),
    ("chain of buffers", partial(chain, buffers=True), 100_000, "size-first"),
    ("chain on two queues", partial(chain, queues=True), 100_000, "size-first"),
    ("everything alive at once", all_alive_at_once, 100_000, "none"),
    ("one resource read by every pass", read_by_all, 100_000, "none"),
    ("2,048 layers of 11 mips", layers_with_all_mips, 2048, "none"),
    ("2,048 layers of history", layers_of_history, 2048, "none"),
    ("small buffers under large textures", small_then_large, 100_000, "size-first"),
]


def milliseconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def measure(graph: rg.Graph, strategy: str) -> tuple[int, float, float]:
    mixed = len({resource.kind for resource in graph.resources.values()}) > 1
    compile_graph = partial(graph.compile, strategy, profile=PAGED if mixed else "generic")
    plan = compile_graph()
    return len(plan.order), milliseconds(compile_graph), milliseconds(plan.verify)


def main() -> None:
    print("| Shape | Passes | Compile ms | Growth | Verify ms | Growth |\n|---|" + "--:|" * 5)
    for name, build, size, strategy in SHAPES:
        _, small_compile, small_verify = measure(build(size // 8), strategy)
        passes, compiling, verifying = measure(build(size), strategy)
        print(
            f"| {name} | {passes:,} | {compiling:.1f} | {compiling / small_compile:.1f} "
            f"| {verifying:.1f} | {verifying / small_verify:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
