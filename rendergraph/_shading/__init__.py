"""Users' shaders and built-in operations for passes."""

from .sampler import Sampler
from .shader import Shader

__all__ = ["Sampler", "Shader"]
