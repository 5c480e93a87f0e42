"""The pass graph, drawn by Graphviz."""

import shutil
import sys
from typing import Any

from .._arguments import shown
from .._errors import InputError, MissingDependencyError
from .._graph import Graph, Plan
from .._workbench.extras import require

_INSTALLERS = {"darwin": "brew install graphviz", "win32": "winget install graphviz"}


def graph(subject: Graph | Plan, *, reduced: bool | None = None, horizontal: bool = False) -> Any:
    """The passes and their dependencies, as a ``graphviz.Source``.

    Passes have their queue's colour, and culled ones are dashed. ``reduced`` leaves out the arrows
    that others imply, as is the default for all but small graphs. The result shows itself in a
    notebook, and ``.render(outfile="graph.svg")`` writes it.
    """
    if not isinstance(subject, Graph | Plan):
        raise InputError(f"expected a Graph or a Plan, not {shown(subject)}")
    graphviz = require("graphviz", "plot")
    if not shutil.which("dot"):
        command = _INSTALLERS.get(sys.platform, "sudo apt-get install graphviz")
        raise MissingDependencyError(
            f"Graphviz's program 'dot' is not on the PATH; install it with: {command}"
        )
    return graphviz.Source(subject.to_dot(reduced=reduced, horizontal=horizontal))
