"""Offset assignment for bare arrays and packing files."""

from .custom import sort_by
from .packing import Packing, pack, pack_file
from .problem import PackingProblem
from .strategies import Progress

__all__ = ["Packing", "PackingProblem", "Progress", "pack", "pack_file", "sort_by"]
