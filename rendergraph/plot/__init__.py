"""Pictures of plans, packings and allocators. They need the ``plot`` extra.

Each function but :func:`graph` returns a Matplotlib figure, which pyplot knows of. One that takes
``ax`` draws there if it is given. Data coordinates are positions in the order, and bytes.
"""

import importlib as _importlib
import typing as _typing

from .._workbench.extras import require as _require
from ._pass_graph import graph

__all__ = [
    "blocks",
    "graph",
    "heap",
    "lifetimes",
    "live_bytes",
    "replay",
    "side_by_side",
    "totals",
]

# These load on demand, so that help(rendergraph) and the like work without Matplotlib.
_MODULES = {
    "blocks": "_allocators",
    "replay": "_allocators",
    "heap": "_heap_map",
    "side_by_side": "_heap_map",
    "lifetimes": "_timelines",
    "live_bytes": "_timelines",
    "totals": "_totals",
}

if _typing.TYPE_CHECKING:
    from ._allocators import blocks, replay
    from ._heap_map import heap, side_by_side
    from ._timelines import lifetimes, live_bytes
    from ._totals import totals
else:

    def __getattr__(name: str) -> _typing.Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        _require("matplotlib", "plot")
        return getattr(_importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
