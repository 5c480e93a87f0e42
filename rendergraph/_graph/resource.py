"""Textures and buffers: their handles, and their descriptions for C."""

from typing import TYPE_CHECKING, Any

from .._arguments import choice, flag, real, shown, whole
from .._errors import InputError, UseError
from .._native import ffi, lib
from .formats import format_code, format_name
from .vocabulary import HEAPS, LAYOUTS

if TYPE_CHECKING:
    from .graph import Graph

_RESIDENCES = {
    "external": lib.RG_EXTERNAL,
    "persistent": lib.RG_PERSISTENT,
    "history": lib.RG_HISTORY,
}
_FLAGS = {
    "never_alias": lib.RG_RESOURCE_NEVER_ALIAS,
    "split_subresources": lib.RG_RESOURCE_SPLIT_SUBRESOURCES,
    "split_lifetime": lib.RG_RESOURCE_SPLIT_LIFETIME,
}
_LAYOUT_FLAGS = {
    "initial_layout": lib.RG_RESOURCE_INITIAL_LAYOUT,
    "final_layout": lib.RG_RESOURCE_FINAL_LAYOUT,
}
_COUNTS = ("depth", "mips", "layers", "samples")
_UINT32_MAX = 2**32 - 1


def _set_texture(desc: Any, owner: str, options: dict[str, Any]) -> None:
    desc.format = format_code(options["format"], owner)
    if options["scale"] is None:
        desc.width = whole(options["width"], f"{owner}width", 1, lib.RG_MAX_EXTENT)
        desc.height = whole(options["height"], f"{owner}height", 1, lib.RG_MAX_EXTENT)
    elif options["width"] is not None or options["height"] is not None:
        raise InputError(f"{owner}give either a scale, or a width and a height")
    else:
        desc.scale = real(options["scale"], f"{owner}scale")
        if desc.scale <= 0:
            raise InputError(f"{owner}scale must be above 0, not {shown(options['scale'])}")
    for key in _COUNTS:
        setattr(desc, key, whole(options[key], owner + key, 1, _UINT32_MAX))
    for key, bit in _LAYOUT_FLAGS.items():
        if options[key] is not None:
            setattr(desc, key, choice(options[key], owner + key, LAYOUTS))
            desc.flags |= bit


def native_description(kind: str, name: str, options: dict[str, Any]) -> Any:
    """An ``rg_resource_desc *`` from the arguments of ``Graph.texture`` or ``Graph.buffer``."""
    owner = f"{kind} '{name}': "
    desc = ffi.new("rg_resource_desc *")
    if kind == "texture":
        _set_texture(desc, owner, options)
    else:
        desc.kind = lib.RG_BUFFER
        desc.size = whole(options["size"], f"{owner}size", 1, lib.RG_MAX_RESOURCE_BYTES)
        desc.heap_class = choice(options["heap"], f"{owner}heap", HEAPS)
    for key, residence in _RESIDENCES.items():
        if options[key] is not False and flag(options[key], owner + key):
            if desc.residence:
                raise InputError(f"{owner}choose one of external, persistent and history")
            desc.residence = residence
    for key, bit in _FLAGS.items():
        if options.get(key, False) is not False and flag(options[key], owner + key):
            desc.flags |= bit
    if options["offset"] is not None:
        desc.offset = whole(options["offset"], f"{owner}offset", 0, lib.RG_MAX_RESOURCE_BYTES)
        desc.flags |= lib.RG_RESOURCE_PINNED
    return desc


class Resource:
    """A texture or buffer of one graph. Fields that do not apply to its kind are ``None``."""

    __slots__ = ("_alias_group", "_graph", "_handle", "_index", "_name", "_previous", "_scale")

    def __init__(self, graph: "Graph", name: str, handle: Any) -> None:
        self._graph = graph
        self._name = name
        self._handle = handle
        self._index: int = handle.index
        self._previous: Resource | None = None
        # As given: C holds only a number for the group, and the scale in single precision.
        self._alias_group: str | None = None
        self._scale: float | None = None

    def _description(self) -> Any:
        with self._graph._lock:
            return ffi.new("rg_resource_desc *", self._graph._declared.resources[self._index])

    def _texture_field(self, field: str) -> int | None:
        desc = self._description()
        return getattr(desc, field) if desc.kind == lib.RG_TEXTURE else None

    @property
    def name(self) -> str:
        return self._name

    @property
    def kind(self) -> str:
        return "texture" if self._description().kind == lib.RG_TEXTURE else "buffer"

    @property
    def format(self) -> str | None:
        code = self._texture_field("format")
        return format_name(code) if code else None

    @property
    def width(self) -> int | None:
        return self._texture_field("width")

    @property
    def height(self) -> int | None:
        return self._texture_field("height")

    @property
    def depth(self) -> int | None:
        return self._texture_field("depth")

    @property
    def mips(self) -> int | None:
        return self._texture_field("mips")

    @property
    def layers(self) -> int | None:
        return self._texture_field("layers")

    @property
    def samples(self) -> int | None:
        return self._texture_field("samples")

    @property
    def size(self) -> int | None:
        """A buffer's bytes."""
        return self._description().size or None

    @property
    def external(self) -> bool:
        return bool(self._description().residence == lib.RG_EXTERNAL)

    @property
    def transient(self) -> bool:
        """Whether it lives within one frame, in memory that others may share."""
        return bool(self._description().residence == lib.RG_TRANSIENT)

    @property
    def previous(self) -> "Resource":
        """Last frame's contents of a history resource, for reading."""
        if self._previous is None:
            raise UseError(f"'{self._name}' keeps no previous frame; declare it with history=True")
        return self._previous

    def _options(self) -> dict[str, Any]:
        """The arguments that declare it again, but for its name and those left at their default."""
        desc = self._description()
        options: dict[str, Any] = {}
        if desc.kind == lib.RG_BUFFER:
            options["size"] = desc.size
        elif self._scale:
            options.update(format=format_name(desc.format), scale=self._scale)
        else:
            options.update(format=format_name(desc.format), width=desc.width, height=desc.height)
        options.update({key: getattr(desc, key) for key in _COUNTS if getattr(desc, key) > 1})
        options.update({key: True for key, value in _RESIDENCES.items() if desc.residence == value})
        options.update({key: True for key, bit in _FLAGS.items() if desc.flags & bit})
        for key, bit in _LAYOUT_FLAGS.items():
            if desc.flags & bit:
                options[key] = LAYOUTS.word[getattr(desc, key)]
        if desc.heap_class:
            options["heap"] = HEAPS.word[desc.heap_class]
        if desc.flags & lib.RG_RESOURCE_PINNED:
            options["offset"] = desc.offset
        if self._alias_group is not None:
            options["alias_group"] = self._alias_group
        return options

    def __repr__(self) -> str:
        options = ", ".join(f"{key}={value!r}" for key, value in self._options().items())
        return f"<{self.kind} {self._name!r}: {options}>"
