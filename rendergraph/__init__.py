"""A render-graph compiler and Vulkan placed-memory allocator."""

import importlib as _importlib
import typing as _typing

from ._errors import *  # noqa: F403

__version__ = "0.1.0"

# These load when one of their names is first asked for, so that planning pays for no device code.
_SUBMODULES = ("plot", "workloads")
_ON_DEMAND = ("_packing", "_graph", "_workbench.public", "_shading", "_memory", "_gpu")

if _typing.TYPE_CHECKING:
    from . import plot as plot
    from . import workloads as workloads
    from ._gpu import *  # noqa: F403
    from ._graph import *  # noqa: F403
    from ._memory import *  # noqa: F403
    from ._packing import *  # noqa: F403
    from ._shading import *  # noqa: F403
    from ._workbench.public import *  # noqa: F403
else:

    def _module(name: str) -> _typing.Any:
        return _importlib.import_module(f"{__name__}.{name}")

    def __getattr__(name: str) -> _typing.Any:
        if name == "__all__":
            parts = ("_errors", *_ON_DEMAND)
            return sorted(public for part in parts for public in _module(part).__all__)
        if name in _SUBMODULES:
            return _module(name)
        for part in () if name.startswith("_") else map(_module, _ON_DEMAND):
            if name in part.__all__:
                return globals().setdefault(name, getattr(part, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), *_SUBMODULES, "__version__"]
