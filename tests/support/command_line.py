import os
import subprocess
import sys

from support.shared import ROOT


def rendergraph(*arguments, **environment):
    """Runs the command line as a user would. No run may end in a traceback."""
    result = subprocess.run(
        [sys.executable, "-m", "rendergraph", *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env={**os.environ, **environment},
        check=False,
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result
