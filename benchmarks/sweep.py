"""Times a sweep of seeded random graphs of 100 passes over the five greedy strategies.

    python benchmarks/sweep.py [--graphs 1000] [--repeats 3]

The baseline is a plain loop of compile and verify over the same cases. Every plan is verified, and
every sweep's totals must equal the loop's. Each time is the median of interleaved repeats. The
graphs are built beforehand; that time is shown apart.
"""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import rendergraph as rg

GREEDY = ("none", "pool", "first-fit", "size-first", "best-fit")


def plain_loop(graphs: list[rg.Graph]) -> list[int]:
    totals = []
    for graph in graphs:
        for strategy in GREEDY:
            plan = graph.compile(strategy)
            plan.verify()
            totals.append(plan.heap_bytes)
    return totals


def swept(graphs: list[rg.Graph], workers: int | None) -> list[int]:
    return rg.sweep(graphs, GREEDY, workers=workers, progress=False)["heap_bytes"].tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--graphs", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    start = perf_counter()
    graphs = [rg.workloads.random_graph(100, seed=seed) for seed in range(arguments.graphs)]
    print(
        f"{len(graphs)} graphs, built in {perf_counter() - start:.2f} s; {os.cpu_count()} cores\n"
    )

    ways: dict[str, Callable[[], list[int]]] = {
        "plain loop": partial(plain_loop, graphs),
        "sweep, 1 worker": partial(swept, graphs, 1),
        "sweep, 2 workers": partial(swept, graphs, 2),
    }
    if (os.cpu_count() or 1) > 2:
        ways["sweep, all cores"] = partial(swept, graphs, None)
    expected: list[int] = []
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(arguments.repeats):
        for name, way in ways.items():
            start = perf_counter()
            totals = way()
            times[name].append(perf_counter() - start)
            expected = expected or totals
            if totals != expected:
                sys.exit(f"{name} gave other totals than the plain loop")
    seconds = {name: median(each) for name, each in times.items()}
    print(f"| {len(expected)} cases | Seconds | Speed over the loop | Speed over 1 worker |")
    print("|---|--:|--:|--:|")
    for name, taken in seconds.items():
        ratios = (f"{seconds[base] / taken:.2f}x" for base in ("plain loop", "sweep, 1 worker"))
        print(f"| {name} | {taken:.2f} | {' | '.join(ratios)} |")


if __name__ == "__main__":
    main()
