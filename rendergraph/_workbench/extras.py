"""Optional packages, and the commands that install them."""

import importlib
import os
import sys
from typing import Any

from .._errors import MissingDependencyError

# As in pyproject.toml.
EXTRAS = {"plot": ("matplotlib>=3.7", "graphviz>=0.20"), "pandas": ("pandas>=1.5",)}


def install_command(extra: str) -> str:
    """Names the packages themselves: ``rendergraph[plot]`` would send pip to look on PyPI."""
    import shlex
    import subprocess

    python = sys.executable or "python"
    quoted = subprocess.list2cmdline([python]) if os.name == "nt" else shlex.quote(python)
    return " ".join([quoted, "-m pip install", *(f'"{package}"' for package in EXTRAS[extra])])


def require(module: str, extra: str) -> Any:
    """Imports a module of an extra."""
    try:
        return importlib.import_module(module)
    except ImportError as failure:
        state = "is not installed" if failure.name == module else f"fails to load ({failure})"
        raise MissingDependencyError(
            f"{module}, of the '{extra}' extra, {state}; install it with: {install_command(extra)}",
            name=module,
        ) from failure
