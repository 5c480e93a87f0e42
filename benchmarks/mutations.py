"""Does the verifier catch every change that breaks a plan, and what can a plan do without?

Run as ``python benchmarks/mutations.py [SEEDS]``. Each seeded random graph is compiled, and one
entry of its tables is changed. A brute-force model of Vulkan's rules (tests/verify/model.py) says
whether the change does harm, and the verifier must agree. Then each barrier and each wait of a
plan is dropped alone, to count those that the verifier does not miss. Nothing is timed.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import rendergraph as rg
from rendergraph import workloads

ROOT = Path(__file__).resolve().parents[1]
FRAMES = ROOT.parent / "shared" / "frames"
sys.path.insert(0, str(ROOT / "tests"))

from verify.mutants import MUTATIONS, harmless_to_drop, judge_mutants, random_plan  # noqa: E402


def print_mutants(seeds: int) -> int:
    """Returns how often the verifier and the model disagree."""
    print("| Mutation | Mutants | Harmful | Caught | Missed | False alarms |\n|---|" + "--:|" * 5)
    disagreements = 0
    for index, mutation in enumerate(MUTATIONS):
        results = judge_mutants(mutation, range(index * seeds, (index + 1) * seeds))
        pairs = [(bool(harm), bool(verdict)) for _, harm, verdict in results]
        caught, missed = pairs.count((True, True)), pairs.count((True, False))
        alarms = pairs.count((False, True))
        disagreements += missed + alarms
        name = mutation.__name__.replace("_", " ")
        print(f"| {name} | {len(pairs)} | {caught + missed} | {caught} | {missed} | {alarms} |")
    return disagreements


def plans(seeds: int) -> Iterator[tuple[str, list[rg.Plan]]]:
    if not FRAMES.exists():
        print("../shared/frames is absent, so the engine frames are left out", file=sys.stderr)
    graphs = {path.stem: rg.load(path) for path in sorted(FRAMES.glob("o3de-*.json"))}
    for name, graph in {**graphs, "deferred": workloads.deferred()}.items():
        for schedule in "declared", "memory":
            yield f"{name}, {schedule}", [graph.compile(schedule=schedule)]
    for queues, name in (False, "one queue"), (True, "three queues"):
        yield f"{seeds} random graphs, {name}", [random_plan(s, queues) for s in range(seeds)]


def print_needless(seeds: int) -> None:
    print("\n| Plan | Barriers | Harmless to drop | Waits | Harmless to drop |\n|---|" + "--:|" * 4)
    for name, group in plans(seeds):
        counts = [
            count
            for table in ("barriers", "waits")
            for count in (
                sum(len(getattr(plan, table)) for plan in group),
                sum(len(harmless_to_drop(plan, table)) for plan in group),
            )
        ]
        print("|", " | ".join(map(str, [name, *counts])), "|")


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    disagreements = print_mutants(seeds)
    print_needless(seeds)
    if disagreements:
        raise SystemExit(f"the verifier and the model disagree on {disagreements} mutants")


if __name__ == "__main__":
    main()
