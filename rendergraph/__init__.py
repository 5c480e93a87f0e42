"""A render-graph compiler and Vulkan placed-memory allocator."""

from ._errors import *  # noqa: F403
from ._gpu import *  # noqa: F403
from ._graph import *  # noqa: F403
from ._memory import *  # noqa: F403
from ._packing import *  # noqa: F403
from ._shading import *  # noqa: F403
from ._workbench.public import *  # noqa: F403
