"""What ``schedule="memory"`` saves over the declared order, and what finding the order costs.

Run as ``python benchmarks/ordering.py``. Times are the processor time of a whole compile, the best
of a few runs: with the default strategy for the engine frames, whose heaps must equal the known
best, and with ``size-first`` for the generated graphs, so that packing takes little of it.
"""

import json
import random
import time
from collections.abc import Iterator
from pathlib import Path

import rendergraph as rg

FRAMES = Path(__file__).resolve().parents[2] / "shared" / "frames"
MIB = 1 << 20


def _buffer(graph: rg.Graph, rng: random.Random, name: str) -> rg.Resource:
    return graph.buffer(name, 4096 * rng.randint(1, 256))


def branches(count: int, length: int, *, shared: bool = False, tangled: bool = False) -> rg.Graph:
    """Chains, declared a level at a time, that one last pass joins.

    With ``shared`` they all read one input and blend into the output in turn. With ``tangled``
    each pass reads two of the last few results of its branch instead of the last one.
    """
    rng, graph = random.Random(0), rg.Graph()
    out, common = graph.buffer("out", 256, external=True), graph.buffer("common", 4 * MIB)
    graph.add_pass("prepare", "compute").write(common)
    made: list[list[rg.Resource]] = [[] for _ in range(count)]
    for level in range(length):
        for branch, results in enumerate(made):
            step = graph.add_pass(f"p{branch}.{level}", "compute", side_effect=tangled)
            for source in rng.sample(results[-6:], min(level, 2)) if tangled else results[-1:]:
                step.read(source)
            if shared and level % 10 == 0:
                step.read(common)
            results.append(_buffer(graph, rng, f"r{branch}.{level}"))
            step.write(results[-1])
    if shared:
        for branch, results in enumerate(made):
            graph.add_pass(f"blend{branch}", "compute").read(results[-1]).modify(out)
    else:
        join = graph.add_pass("join", "compute").write(out)
        for results in made:
            join.read(results[-1])
    return graph


def tree(leaves: int) -> rg.Graph:
    """A random reduction, with all leaves declared first."""
    rng, graph = random.Random(0), rg.Graph()
    waiting: list[rg.Resource] = []
    for index in range(2 * leaves - 1):
        step = graph.add_pass(f"p{index}", "compute", side_effect=index == 2 * leaves - 2)
        for _ in range(2 if index >= leaves else 0):
            step.read(waiting.pop(rng.randrange(len(waiting))))
        waiting.append(_buffer(graph, rng, f"r{index}"))
        step.write(waiting[-1])
    return graph


def tangle(passes: int, reach: int) -> rg.Graph:
    """Each pass reads up to three of the last ``reach`` results, so that nothing decomposes."""
    rng, graph = random.Random(0), rg.Graph()
    results: list[rg.Resource] = []
    for index in range(passes):
        step = graph.add_pass(f"p{index}", "compute", side_effect=True)
        for source in rng.sample(results[-reach:], min(index, rng.choice([0, 1, 1, 2, 2, 3]))):
            step.read(source)
        results.append(_buffer(graph, rng, f"r{index}"))
        step.write(results[-1])
    return graph


def workloads() -> Iterator[tuple[str, rg.Graph, int | None]]:
    if FRAMES.exists():
        for name, expected in json.loads((FRAMES / "expected.json").read_text()).items():
            yield Path(name).stem, rg.load(FRAMES / name), expected["lower_bound_best_order"]
    else:
        print("../shared/frames is absent, so the engine frames are left out")
    yield "100 branches", branches(100, 100), None
    yield "100 branches, shared ends", branches(100, 100, shared=True), None
    yield "100 tangled branches", branches(100, 100, tangled=True), None
    yield "1,000 branches", branches(1000, 100), None
    yield "reduction tree", tree(5000), None
    for passes, reach in (50, 12), (100, 20), (300, 30), (1000, 30), (10_000, 50), (100_000, 50):
        yield f"tangle, reach {reach}", tangle(passes, reach), None


def timed(graph: rg.Graph, strategy: str, schedule: str) -> tuple[rg.Plan, float]:
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.5:
        start = time.process_time()
        plan = graph.compile(strategy, schedule)
        times.append(time.process_time() - start)
    return plan, 1000 * min(times)


def main() -> None:
    print(
        "| Graph | Passes | Declared peak, MiB | Memory peak, MiB | Ratio | Proven "
        "| Declared ms | Memory ms |\n|---|" + "--:|" * 7
    )
    for name, graph, best in workloads():
        strategy = "auto" if best else "size-first"
        declared, declared_time = timed(graph, strategy, "declared")
        plan, search_time = timed(graph, strategy, "memory")
        plan.verify()
        if best and plan.heap_bytes != best:
            raise SystemExit(f"{name}: the heaps take {plan.heap_bytes}, but {best} is known")
        print(
            f"| {name} | {len(plan.order):,} | {declared.lower_bound / MIB:.1f} "
            f"| {plan.lower_bound / MIB:.1f} | {plan.lower_bound / declared.lower_bound:.2f} "
            f"| {'yes' if plan.order_optimal else 'no'} | {declared_time:.2f} | {search_time:.2f} |"
        )


if __name__ == "__main__":
    main()
