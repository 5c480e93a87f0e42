"""What a pass was told to do, as plain data that names resources by name."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from .reflection import Member
from .sampler import Sampler
from .shader import Module

# A resource's name, and which of the pass's fitting uses of it, if there are several.
Target = tuple[str, int | None]


class Drawing(NamedTuple):
    """Enumerations are Vulkan's."""

    fullscreen: bool
    depth_compare: int
    blends: tuple[tuple[str | None, tuple[int, ...]], ...]  # for one attachment, or None for all
    items: int | None = None  # vertices, indices or indirect commands
    instances: int | None = None
    topology: int = 3
    cull_mode: int = 0
    front_face: int = 0
    wireframe: bool = False
    depth_bias: tuple[float, float] = (0, 0)
    index_type: int = 1
    layouts: tuple[
        tuple[str | None, Any], ...
    ] = ()  # dtypes, for one vertex buffer or the only one
    per_instance: tuple[str, ...] = ()


class Program(NamedTuple):
    operation: str
    modules: tuple[Module, ...] = ()
    bind: tuple[tuple[str, tuple[Target, ...]], ...] = ()
    samplers: tuple[tuple[str | None, Sampler], ...] = ()  # for one variable, or None for all
    threads: tuple[int, ...] | None = None
    groups: tuple[int, ...] | None = None
    drawing: Drawing | None = None
    filter: int | None = None
    clear: tuple[float, ...] = (0,)
    clear_is_float: bool = False

    def settable(self) -> Iterator[Member]:
        """The members of push constants and of uniform blocks."""
        for module in self.modules:
            yield from module.interface.push
            for binding in module.interface.bindings:
                if binding.kind == "uniform block":
                    yield from binding.members
