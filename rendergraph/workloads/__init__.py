"""Frames to experiment with."""

from ._deferred import deferred

__all__ = ["deferred"]
