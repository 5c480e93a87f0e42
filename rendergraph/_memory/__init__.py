"""Run-time memory allocation and device profiles."""

from .allocation import Allocation
from .allocator import Allocator, Defragmentation
from .profiles import Profile
from .statistics import MemoryStats
from .suballocator import Suballocation, Suballocator
from .traces import Replay, replay

__all__ = [
    "Allocation",
    "Allocator",
    "Defragmentation",
    "MemoryStats",
    "Profile",
    "Replay",
    "Suballocation",
    "Suballocator",
    "replay",
]
