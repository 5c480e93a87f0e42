"""Frames and packing problems to experiment with."""

from ._deferred import deferred
from ._forward import forward
from ._hard_packing import HardPacking, hard_packing
from ._path_tracer import path_tracer
from ._post_chain import post_chain
from ._random_graph import random_graph

__all__ = [
    "HardPacking",
    "deferred",
    "forward",
    "hard_packing",
    "path_tracer",
    "post_chain",
    "random_graph",
]
