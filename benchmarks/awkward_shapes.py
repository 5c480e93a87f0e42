"""How time and memory grow from a usual size to ten times that, on awkward graphs.

Run as ``python benchmarks/awkward_shapes.py``. Each size runs in a fresh process, and a phase's
time is the best of three. Memory is the growth of the process's peak over all phases.
"""

import contextlib
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import rendergraph as rg


def chain(count: int, *, closed: bool = False) -> rg.Graph:
    graph = rg.Graph()
    links = [graph.buffer(f"r{index}", 256 * (1 + index * 7919 % 97)) for index in range(count)]
    for index, link in enumerate(links):
        step = graph.add_pass(f"p{index}", "compute", side_effect=index == count - 1).write(link)
        if index or closed:
            step.read(links[index - 1])
    return graph


def cycle(count: int) -> rg.Graph:
    return chain(count, closed=True)


def all_alive_at_once(count: int) -> rg.Graph:
    graph = chain(count)
    last = graph.add_pass("last", "compute", side_effect=True)
    for link in graph.resources.values():
        last.read(link)
    return graph


def one_read_by_every_pass(count: int) -> rg.Graph:
    graph = chain(count)
    common = graph.texture("common", 64, 64)
    for step in graph.passes.values():
        step.read(common)
    graph.add_pass("prepare").write(common)
    return graph


def layers_with_all_mips(count: int) -> rg.Graph:
    graph = rg.Graph()
    atlas = graph.texture("atlas", 1024, 1024, mips=11, layers=count)
    for layer in range(count):
        for mip in range(11):
            step = graph.add_pass(f"p{layer}.{mip}").write(atlas, mips=mip, layers=layer)
            if mip:
                step.read(atlas, mips=mip - 1, layers=layer)
    graph.add_pass("last", side_effect=True).read(atlas)
    return graph


SHAPES = {
    chain: 10_000,
    cycle: 10_000,
    all_alive_at_once: 10_000,
    one_read_by_every_pass: 10_000,
    layers_with_all_mips: 205,
}


def best_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        with contextlib.suppress(rg.CycleError):
            work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(shape: Callable[[int], rg.Graph], count: int) -> list[float]:
    before, graph = peak_megabytes(), shape(count)
    compiling = best_seconds(graph.compile)
    verifying = 0 if shape is cycle else best_seconds(graph.compile().verify)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "frame.json")
        graph.save(path)
        loading = best_seconds(lambda: rg.load(path))
    return [loading * 1000, compiling * 1000, verifying * 1000, peak_megabytes() - before]


def main() -> None:
    print("| shape | size | load ms | compile ms | verify ms | MiB |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for shape, count in SHAPES.items():
            usual, large = pool.map(measure, [shape] * 2, [count, 10 * count])
            cells = [
                f"{b:.0f} ({b / a:.1f}x)" if a else "" for a, b in zip(usual, large, strict=True)
            ]
            print(f"| {shape.__name__.replace('_', ' ')} | {10 * count} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
