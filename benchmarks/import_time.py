"""What importing costs beside NumPy: python benchmarks/import_time.py

Each of 15 fresh processes imports NumPy, then the package, then compiles a first graph, which loads
the planning modules. Bytecode is cached, as it is after an install. Medians are reported.
"""

import os
import statistics
import subprocess
import sys
import tempfile

STEPS = ("import numpy", "import rendergraph", "rendergraph.Graph().compile()")
PROBE = f"""
from time import perf_counter
for step in {STEPS}:
    start = perf_counter()
    exec(step)
    print(perf_counter() - start)
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        command = [sys.executable, "-c", PROBE]
        runs = [subprocess.check_output(command, env=environment).split() for _ in range(16)][1:]
    medians = [statistics.median(map(float, times)) for times in zip(*runs, strict=True)]
    print("| step | ms | / NumPy's import |\n|---|---|---|")
    for step, seconds in zip(STEPS, medians, strict=True):
        print(f"| `{step}` | {seconds * 1000:.1f} | {seconds / medians[0]:.2f} |")


if __name__ == "__main__":
    main()
