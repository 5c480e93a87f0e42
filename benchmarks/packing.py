"""The packer beside omnimalloc (``pip install omnimalloc``), in one process on the same cores.

    python benchmarks/packing.py [SECTION ...] [--seconds 600]

Instances come from ../shared. Each contestant is timed from its own in-memory form of a problem to
its offsets, so reading files is left out. Every layout of ours is checked. Ratios are peak divided
by the most bytes live at once. SuperMalloc gets 8 threads, without which it solves little, and
``optimal`` gets one a core. Quick calls report the median of several runs.
"""

import argparse
import json
import os
import random
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import rendergraph as rg

SHARED = Path(__file__).resolve().parents[2] / "shared"
SOLVABLE, OPEN = "ABCEFGHIK", "DJ"
CAPACITY = 1 << 20
SEEDS = 5

Table = Iterator[tuple[object, ...]]


class Problem(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    size: np.ndarray


class Result(NamedTuple):
    peak: int
    seconds: float


def read(path: Path) -> Problem:
    return Problem(*rg.pack_file(path, "none").problem[:3])


def challenging(name: str) -> Problem:
    return read(SHARED / "packing" / "minimalloc" / f"{name}.{CAPACITY}.csv")


def disguised(problem: Problem, seed: int) -> Problem:
    """Rows shuffled and time mirrored."""
    rows, end = np.random.default_rng(seed).permutation(len(problem.size)), problem.upper.max()
    return Problem(end - problem.upper[rows], end - problem.lower[rows], problem.size[rows])


def bound(problem: Problem) -> int:
    return rg.pack(*problem, "none").lower_bound


def timed(call: Callable[[], Any], runs: int) -> tuple[Any, float]:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return answer, statistics.median(times)


def ours(problem: Problem, strategy: str, runs: int = 1, **options: Any) -> Result:
    packing, seconds = timed(partial(rg.pack, *problem, strategy, progress=False, **options), runs)
    packing.verify()
    return Result(packing.peak, seconds)


def peer(problem: Problem, runs: int = 1, search_seconds: float | None = None) -> Result:
    """omni, or SuperMalloc if it is given time to search."""
    from omnimalloc import Allocation
    from omnimalloc.allocators import OmniAllocator, SupermallocAllocator

    rows = enumerate(zip(*(column.tolist() for column in problem), strict=True))
    allocations = tuple(Allocation(row, size, lower, upper) for row, (lower, upper, size) in rows)
    allocator = (
        SupermallocAllocator(search_seconds, num_threads=8) if search_seconds else OmniAllocator()
    )
    placed, seconds = timed(partial(allocator.allocate, allocations), runs)
    return Result(max(item.offset + item.size for item in placed), seconds)


def cell(result: Result, least: float) -> str:
    return f"{result.peak / least:.4f} in {result.seconds * 1e3:,.1f} ms"


def over_seeds(problem: Problem, disguise: bool) -> Result:
    """The worst peak and the mean time."""
    results = [
        ours(disguised(problem, seed) if disguise else problem, "optimal", seed=seed)
        for seed in range(SEEDS)
    ]
    return Result(max(r.peak for r in results), statistics.mean(r.seconds for r in results))


def exact(options: argparse.Namespace) -> Table:
    """`optimal` on the instances that are known to meet their bound; the mean of 5 seeds"""
    yield "Instance", "SuperMalloc", "optimal", "optimal, shuffled and mirrored"
    totals = np.zeros(3)
    for name in SOLVABLE:
        problem = challenging(name)
        results = peer(problem, 1, 20), over_seeds(problem, False), over_seeds(problem, True)
        totals += [result.seconds for result in results]
        yield name, *(cell(result, bound(problem)) for result in results)
    yield "Total", *(f"{total:.3f} s ({total / totals[0]:.3f})" for total in totals)


def unsolved(options: argparse.Namespace) -> Table:
    """`optimal` on the instances whose optimum is unknown"""
    yield "Instance", "Bound", f"To fit {CAPACITY:,}", "Same, shuffled and mirrored", "Best peak"
    for name in OPEN:
        problem = challenging(name)
        forms = problem, disguised(problem, 0)
        fits = [ours(form, "optimal", capacity=CAPACITY) for form in forms]
        best = ours(problem, "optimal", time_limit=options.seconds)
        cells = (f"{result.peak:,} in {result.seconds:.3f} s" for result in (*fits, best))
        yield name, f"{bound(problem):,}", *cells


def roughened(options: argparse.Namespace) -> Table:
    """The same instances with up to 511 bytes off each size, so that few repeat; 1 s each"""
    yield "Instance", "omni", "auto", "SuperMalloc", "optimal"
    for name in sorted(SOLVABLE + OPEN):
        lower, upper, size = challenging(name)
        problem = Problem(lower, upper, size - np.random.default_rng(1).integers(0, 512, len(size)))
        results = peer(problem, 3), ours(problem, "auto", 3)
        results += peer(problem, 1, 1), ours(problem, "optimal", time_limit=1)
        yield name, *(cell(result, bound(problem)) for result in results)


def quick(options: argparse.Namespace) -> Table:
    """`auto` on the hard instances"""
    yield "Instance", "size-first", "omni", "auto", "auto, shuffled and mirrored"
    rows = []
    for name in sorted(SOLVABLE + OPEN):
        problem = challenging(name)
        results = ours(problem, "size-first", 9), peer(problem, 9), ours(problem, "auto", 9)
        results += (ours(disguised(problem, 0), "auto", 9),)
        rows.append([(result.peak / bound(problem), result.seconds) for result in results])
        yield name, *(cell(result, bound(problem)) for result in results)
    totals = np.sum(rows, axis=0)
    yield "Mean ratio, total time", *(cell(Result(*total), len(rows)) for total in totals)


def chain_graph(passes: int, seed: int) -> rg.Graph:
    dice, graph, textures = random.Random(seed), rg.Graph(), []
    for index in range(passes):
        width, height = (128 * dice.randint(1, 16) for _ in range(2))
        made = graph.texture(f"t{index}", width, height, "rgba8", external=index == passes - 1)
        step, older = graph.add_pass(f"p{index}").write(made), textures[-20:-1]
        for source in textures[-1:] + dice.sample(older, min(dice.randrange(3), len(older))):
            step.read(source)
        textures.append(made)
    return graph


def chains(options: argparse.Namespace) -> Table:
    """Whole compiles of the chain workload from Python, over 100 seeds"""
    yield "Passes", "Strategy", "Median ratio", "Worst ratio", "Mean time", "Over size-first"
    for passes in (100, 1000):
        ratios: dict[str, list[float]] = {"size-first": [], "auto": []}
        totals = dict.fromkeys(ratios, 0.0)
        for seed in range(100):
            graph = chain_graph(passes, seed)
            for strategy in ratios:
                plan, seconds = timed(partial(graph.compile, strategy), 3)
                plan.verify()
                ratios[strategy].append(plan.heap_bytes / plan.lower_bound)
                totals[strategy] += seconds
        for strategy, found in ratios.items():
            quality = f"{statistics.median(found):.4f}", f"{max(found):.4f}"
            cost = (
                f"{totals[strategy] * 10:.3f} ms",
                f"{totals[strategy] / totals['size-first']:.1f}",
            )
            yield f"{passes:,}", strategy, *quality, *cost


def frames(options: argparse.Namespace) -> Table:
    """Whole compiles of real frames from Python with `auto`, each over its order's bound"""
    yield "Frame", "Declared order", "Best order"
    for name, known in json.loads((SHARED / "frames" / "expected.json").read_text()).items():
        graph, cells = rg.load(SHARED / "frames" / name), []
        for schedule, least in (("declared", "lower_bound"), ("memory", "lower_bound_best_order")):
            plan, seconds = timed(partial(graph.compile, schedule=schedule), 25)
            plan.verify()
            cells.append(f"{plan.heap_bytes / known[least]:.4f} in {seconds * 1e3:.3f} ms")
        yield Path(name).stem, *cells


def traces(options: argparse.Namespace) -> Table:
    """`auto` on the buffers of machine-learning compilers"""
    yield "Instance", "Buffers", "size-first", "omni", "SuperMalloc", "auto"
    for path in sorted((SHARED / "packing" / "idealloc").glob("*.csv")):
        problem = read(path)
        small, least = len(problem.size) < 2000, bound(problem)
        runs = 5 if small else 1
        yield (
            path.stem,
            f"{len(problem.size):,}",
            cell(ours(problem, "size-first", runs), least),
            cell(peer(problem, runs), least),
            cell(peer(problem, 1, 2), least) if small else "not run",
            cell(ours(problem, "auto", runs), least),
        )


def shaped(shape: str, count: int) -> dict[str, Any]:
    dice, lower = np.random.default_rng(0), np.arange(count)
    short = lower + dice.integers(1, 20, count)
    plain = {"lower": lower, "upper": short, "size": dice.integers(1, 1 << 16, count)}
    return (
        plain
        | {
            "short lifetimes": {},
            "all alive at once": {"lower": lower * 0, "upper": lower * 0 + 1},
            "all alive, mixed alignment": {
                "upper": lower + count,
                "alignment": 1 << dice.integers(0, 13, count),
            },
            "nested lifetimes": {"upper": 2 * count - lower},
            "one in 100 lives on": {"upper": np.where(lower % 100, short, count + 20)},
            "random lifetimes": {"upper": lower + dice.integers(1, count, count)},
            "buffers and images": {"linear": lower % 2 == 0, "granularity": 4096},
        }[shape]
    )


def pack_shape(shape: str, count: int, strategy: str) -> tuple[float, int]:
    seconds = timed(partial(rg.pack, **shaped(shape, count), strategy=strategy), 1)[1]
    # getrusage would give the parent's peak, which the peer drives far higher.
    peak_kib = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return seconds, int(peak_kib) // 1024


def million(options: argparse.Namespace) -> Table:
    """A million buffers with short lifetimes, in a process of their own"""
    yield "Strategy", "Time", "Peak memory of the process"
    for strategy in ("size-first", "auto"):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            seconds, mib = process.submit(pack_shape, "short lifetimes", 10**6, strategy).result()
        yield strategy, f"{seconds:.2f} s", f"{mib} MiB"


def shapes(options: argparse.Namespace) -> Table:
    """Awkward shapes: the time for 10,000 buffers and for 100,000"""
    yield "Shape", "size-first", "auto"
    for shape in (
        "short lifetimes",
        "all alive at once",
        "all alive, mixed alignment",
        "nested lifetimes",
        "one in 100 lives on",
        "random lifetimes",
        "buffers and images",
    ):
        cells = []
        for strategy in ("size-first", "auto"):
            few, many = (pack_shape(shape, count, strategy)[0] * 1e3 for count in (10**4, 10**5))
            cells.append(f"{few:,.1f} ms, {many:,.0f} ms (x{many / few:.0f})")
        yield shape, *cells


def pages(options: argparse.Namespace) -> Table:
    """10,000 small buffers, with and without a bufferImageGranularity"""
    yield "Granularity", "size-first", "auto"
    lower, upper, size = shaped("short lifetimes", 10**4).values()
    problem = Problem(lower, upper, size % 256 + 1)
    for granularity in (1, 4096):
        kinds = {"linear": lower >= 0, "granularity": granularity}
        results = (ours(problem, strategy, 9, **kinds) for strategy in ("size-first", "auto"))
        yield granularity, *(cell(result, bound(problem)) for result in results)


SECTIONS = {
    f.__name__: f
    for f in (exact, unsolved, roughened, quick, chains, frames, traces, million, shapes, pages)
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Times the packer beside omnimalloc.")
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; default: all")
    parser.add_argument("--seconds", type=float, default=10, help="for each unsolved instance")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    print(f"{os.cpu_count()} cores")
    for name in options.sections or SECTIONS:
        print(f"\n{SECTIONS[name].__doc__}\n")
        for number, row in enumerate(SECTIONS[name](options)):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if not number:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
