"""The deferred frame with real shaders: ``python -m rendergraph.demo -o demo.png``."""

from ._renderer import Renderer

__all__ = ["Renderer"]
