"""Creates a scene of 2,400 buffers and textures on a device, churns it and defragments it.

python benchmarks/scene_memory.py [SEED ...]
"""

import sys
import time
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parents[1] / folder) for folder in ("", "tests")]

from support.scenes import Scene  # noqa: E402

import rendergraph as rg  # noqa: E402

STEP_BYTES = 64 << 20


def report(seed: int, stage: str, allocator: rg.Allocator, note: str = "") -> None:
    stats = allocator.stats()
    print(
        f"{seed:>4}  {stage:<12}  {len(stats.allocations):>9}  {stats.used_bytes / 2**20:>8.0f}  "
        f"{len(stats.blocks):>6}  {stats.waste:>6.2%}  {note}".rstrip()
    )


def measure(seed: int, allocator: rg.Allocator) -> None:
    scene = Scene(allocator, seed, filled=True)
    scene.add(2400)
    report(seed, "loaded", allocator)
    scene.churn()
    report(seed, "churned", allocator)
    start, steps = time.perf_counter(), [allocator.defragment(STEP_BYTES)]
    while not steps[-1].done:
        steps.append(allocator.defragment(STEP_BYTES))
    seconds, copied = time.perf_counter() - start, sum(step.copied_bytes for step in steps)
    note = f"{len(steps)} steps, {copied >> 20} MiB copied, {seconds:.2f} s"
    report(seed, "defragmented", allocator, f"{note}, {len(scene.damaged())} damaged")
    scene.remove(len(scene.contents))


def main() -> None:
    print("seed  stage         resources  used MiB  blocks   waste")
    for seed in map(int, sys.argv[1:] or ["1"]):
        with rg.Device() as gpu:
            measure(seed, gpu.allocator)


if __name__ == "__main__":
    main()
