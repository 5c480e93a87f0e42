"""Times ``Graph.compile`` from Python on graph files: python benchmarks/compile_frames.py FILE...

The baseline is ``none``, which does all but the aliasing. The strategies take turns in each of 15
rounds of 100 compiles, and the median round is reported.
"""

import statistics
import sys
import timeit
from functools import partial
from pathlib import Path

import rendergraph as rg

STRATEGIES = ("none", "size-first", "auto")
ROUNDS, COMPILES = 15, 100


def microseconds(graph: rg.Graph) -> dict[str, float]:
    rounds = [
        [timeit.timeit(partial(graph.compile, name), number=COMPILES) for name in STRATEGIES]
        for _ in range(ROUNDS)
    ]
    return {
        name: statistics.median(times) / COMPILES * 1e6
        for name, times in zip(STRATEGIES, zip(*rounds, strict=True), strict=True)
    }


def main(paths: list[str]) -> None:
    print("| frame | passes |", " | ".join(STRATEGIES), "| auto / bound | saved |")
    print("|---" * (len(STRATEGIES) + 4) + "|")
    for path in paths:
        graph = rg.load(path)
        plan, times = graph.compile(), microseconds(graph)
        cells = [f"{time:.0f} µs ({time / times['none']:.1f}x)" for time in times.values()]
        print(
            f"| {Path(path).stem} | {len(plan.order)} | {' | '.join(cells)} "
            f"| {plan.heap_bytes / plan.lower_bound:.4f} "
            f"| {1 - plan.heap_bytes / plan.unaliased_bytes:.0%} |"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
