"""What a pass's Python callback is given."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from threading import get_ident
from typing import Any, NamedTuple

from .._errors import InputError
from .._graph.vocabulary import ACCESSES, USAGES
from .._native import ffi, lib, text


def address(handle: Any) -> int:
    return int(ffi.cast("uintptr_t", handle))


class BoundUse(NamedTuple):
    """A declared use with this frame's Vulkan handles, as integers; 0 where one does not apply.

    ``format`` and ``layout`` are Vulkan's values. ``mips`` and ``layers`` are ``(first, count)``
    in the image's own numbering, and ``extent`` is that of the first of those mips.
    """

    resource: str
    access: str
    as_: str
    version: int
    buffer: int
    size: int
    image: int
    view: int
    format: int
    layout: int
    extent: tuple[int, int, int]
    mips: tuple[int, int]
    layers: tuple[int, int]


def _bound_use(use: Any) -> BoundUse:
    span = use.range
    return BoundUse(
        text(use.name),
        ACCESSES.word[use.use.access],
        USAGES.word[use.use.usage],
        use.version,
        address(use.buffer),
        use.desc.size,
        address(use.image),
        address(use.view),
        use.desc.format,
        use.layout,
        (use.extent[0], use.extent[1], use.extent[2]),
        (span.first_mip, span.mip_count),
        (span.first_layer, span.layer_count),
    )


class PassContext:
    """A pass that is being recorded. Its barriers are in ``command_buffer`` already.

    ``rebuild_bindings`` says that a use has new Vulkan objects since the pass was last recorded,
    and ``rebuild_slot`` since it was last recorded in this ``slot``. ``context[name]`` is the first
    of ``uses`` for that resource.
    """

    def __init__(self, native: Any) -> None:
        self._native = native
        self._thread: int | None = get_ident()
        self._rendering = False
        self.name = text(native.name)
        self.command_buffer = address(native.commands)
        self.frame: int = native.frame
        self.slot: int = native.slot
        self.rebuild_bindings: bool = native.rebuild_bindings
        self.rebuild_slot: bool = native.rebuild_slot
        self.uses = tuple(_bound_use(native.uses[i]) for i in range(native.use_count))

    def __getitem__(self, resource: object) -> BoundUse:
        name = getattr(resource, "name", resource)
        by_name: Mapping[object, BoundUse] = {use.resource: use for use in reversed(self.uses)}
        if not isinstance(name, str) or name not in by_name:
            raise InputError(f"pass '{self.name}' does not use {name!r}; declare that use")
        return by_name[name]

    @contextmanager
    def rendering(self) -> Iterator[None]:
        """Renders to the pass's attachments, with the viewport and scissor set to their area."""
        if self._thread != get_ident() or self._rendering:
            raise InputError(
                f"pass '{self.name}' can begin rendering only in its callback, once at a time"
            )
        self._rendering = True
        lib.rg_pass_begin_rendering(self._native)
        try:
            yield
        finally:
            self._end_rendering()

    def _end_rendering(self) -> None:
        if self._rendering:
            self._rendering = False
            lib.rg_pass_end_rendering(self._native)

    def _expire(self) -> None:
        self._end_rendering()
        self._thread = None
