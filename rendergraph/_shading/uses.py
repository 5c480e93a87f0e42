"""A pass's uses as a program sees them."""

import re
from typing import TYPE_CHECKING, Any, NamedTuple

from .._native import lib, text

if TYPE_CHECKING:
    from .._graph.passes import Pass


def identifier(name: str) -> str:
    """How a shader spells a resource's name: ``taa@previous`` is ``taa_previous``."""
    return re.sub(r"[^0-9A-Za-z]+", "_", name).strip("_")


class Slot(NamedTuple):
    """One use, with all about its resource that a program depends on."""

    number: int
    name: str
    access: str
    as_: str
    stages: tuple[str, ...]
    cleared: bool
    size: int  # of a buffer; 0 for a texture
    format: int
    extent: tuple[int, int, int]  # of the use's first mip
    volume: bool
    samples: int
    mips: tuple[int, int]
    layers: tuple[int, int]

    @property
    def info(self) -> Any:
        return lib.rg_format_describe(self.format)

    @property
    def format_name(self) -> str:
        return text(self.info.name)

    @property
    def is_color(self) -> bool:
        return bool(self.info.aspects == lib.RG_ASPECT_COLOR)

    @property
    def scalar(self) -> str:
        """``f``, ``i`` or ``u``: the kind of number that a shader sees."""
        return {lib.RG_NUMERIC_UINT: "u", lib.RG_NUMERIC_SINT: "i"}.get(self.info.numeric, "f")

    @property
    def shape(self) -> str:
        if self.size:
            return f"{self.size} bytes"
        extent = " x ".join(map(str, self.extent[: 2 + self.volume]))
        counts = {"mips": self.mips[1], "layers": self.layers[1], "samples": self.samples}
        more = "".join(f", {count} {word}" for word, count in counts.items() if count > 1)
        return f"{self.format_name}, {extent}{more}"

    def is_named(self, name: str) -> bool:
        return name == self.name or identifier(name) == identifier(self.name) != ""

    def __str__(self) -> str:
        return f"'{self.name}' ({self.access} as {self.as_})"


def slots_of(pass_: "Pass") -> tuple[Slot, ...]:
    slots = []
    for number, use in enumerate(pass_.uses):
        desc = use.resource._description()
        width, height, depth = (
            max(size >> use.mips[0], 1) for size in (desc.width, desc.height, desc.depth)
        )
        slots.append(
            Slot(
                number,
                use.resource.name,
                use.access,
                use.as_,
                use.stages,
                use.clear is not None,
                desc.size,
                desc.format,
                (width, height, depth),
                desc.depth > 1,
                desc.samples,
                use.mips,
                use.layers,
            )
        )
    return tuple(slots)


def listed(slots: "list[Slot] | tuple[Slot, ...]") -> str:
    shown = ", ".join(map(str, slots[:12]))
    return f"{shown} and {len(slots) - 12} more" if len(slots) > 12 else shown or "nothing"
