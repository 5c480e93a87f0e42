"""Matching the textures, images and blocks of shaders to the uses of their pass."""

import re
from typing import Any

from .._arguments import did_you_mean
from .._errors import ShaderError
from .._native import ffi, lib, text
from .program import Program, Target
from .reflection import Binding, Member
from .sampler import Sampler
from .shader import Module
from .uses import Slot, identifier, listed
from .vocabulary import DESCRIPTOR_TYPES, STAGE_BITS, VIEW_TYPES

# The largest minUniformBufferOffsetAlignment that Vulkan allows.
_UNIFORM_ALIGNMENT = 256
_MAX_BINDING = 4096

_USAGES = {
    "texture": ("sampled", "input"),
    "separate texture": ("sampled", "input"),
    "subpass input": ("input",),
    "image": ("storage",),
    "storage block": ("storage",),
    "uniform block": ("uniform",),
}
_PREFIXES = {"f": "", "i": "i", "u": "u"}


def _fits(binding: Binding, slot: Slot) -> bool:
    return slot.as_ in _USAGES[binding.kind] and bool(slot.size) == bool(binding.members)


def _check_access(what: str, module: Module, binding: Binding, slot: Slot) -> None:
    stages = slot.stages or ("fragment" if slot.as_ == "input" else "compute",)
    if module.stage not in stages:
        raise ShaderError(
            f"{what} is {slot}, which is declared for the {stages[0]} stage only; declare it as "
            f"sampled, storage or uniform with '{module.stage}' in stages="
        )
    if slot.as_ == "storage" and slot.access == "read" and not binding.readonly:
        raise ShaderError(
            f"{what} may be written, but the pass has {slot}; mark it readonly, or declare a "
            "write or modify"
        )
    if binding.members and slot.size < binding.size:
        raise ShaderError(
            f"{what} needs {binding.size} bytes, but '{slot.name}' has {slot.size}; enlarge it"
        )


def _wanted_shapes(slot: Slot) -> list[str]:
    if slot.volume:
        return ["3D"]
    flat = "2DMS" if slot.samples > 1 else "2D"
    layers = slot.layers[1]
    shapes = [flat] * (layers == 1) + [f"{flat}Array"]
    if layers % 6 == 0 and slot.samples == 1 and slot.extent[0] == slot.extent[1]:
        shapes += ["Cube"] * (layers == 6) + ["CubeArray"]
    return shapes


def _check_storage_image(what: str, binding: Binding, slot: Slot) -> None:
    buffer = ffi.new("char[]", lib.RG_QUALIFIER_BYTES)
    qualifier = text(buffer) if lib.rg_storage_qualifier(slot.format, buffer) else ""
    if binding.format not in ("", qualifier):
        remedy = f"write layout({qualifier})" if qualifier else "leave the format out"
        raise ShaderError(
            f"{what} has the format {binding.format}, but '{slot.name}' is {slot.format_name}; "
            f"{remedy}"
        )


def _view(what: str, binding: Binding, slot: Slot) -> dict[str, int]:
    """The type and aspect of the view, which must suit the variable's type."""
    found = re.fullmatch(
        r"([iu]?)(sampler|texture|image|subpassInput)(\w*?)(Shadow)?", binding.type
    )
    if not found:
        raise ShaderError(f"{what} is a {binding.type}, which is not supported")
    prefix, family, shape, shadow = found.groups()
    aspects = slot.info.aspects
    stencil = bool(aspects & lib.RG_ASPECT_STENCIL and (prefix == "u" or slot.scalar == "u"))
    wanted_prefix = "u" if stencil else _PREFIXES[slot.scalar]
    shapes = ["MS" * (slot.samples > 1)] if family == "subpassInput" else _wanted_shapes(slot)
    if prefix != wanted_prefix or shape not in shapes or (shadow and slot.is_color):
        raise ShaderError(
            f"{what} is a {binding.type}, but '{slot.name}' is {slot.shape}; make it a "
            f"{wanted_prefix}{family}{shapes[0]}"
        )
    if family in ("image", "subpassInput") and slot.mips[1] > 1:
        raise ShaderError(
            f"{what} reaches one mip, but {slot} covers {slot.mips[1]}; declare a use for each, "
            f"such as mips={slot.mips[0]}"
        )
    if family == "image":
        _check_storage_image(what, binding, slot)
    aspect = lib.RG_ASPECT_STENCIL if stencil else aspects & ~lib.RG_ASPECT_STENCIL
    return {"view_type": VIEW_TYPES.get(shape, VIEW_TYPES["2D"]), "aspect": aspect}


class Descriptors:
    """The descriptors of a program, and where the values that are set by name go."""

    def __init__(self, program: Program, slots: tuple[Slot, ...]) -> None:
        self._slots = slots
        self._bind = dict(program.bind)
        self._samplers = dict(program.samplers)
        self._rows: dict[tuple[int, int, int], dict[str, Any]] = {}
        self._first_at: dict[tuple[int, int, int], Binding] = {}
        self.matched: list[tuple[Binding, Slot]] = []
        self.uniforms: list[tuple[int, Member]] = []  # with the offset of the block
        self.uniform_bytes = 0
        self.backed: dict[str, str] = {}  # members that come from a buffer, with its name
        for module in program.modules:
            for binding in module.interface.bindings:
                self._add(module, binding)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The fields of each ``rg_descriptor``."""
        return [self._rows[place] for place in sorted(self._rows)]

    def _pick(self, what: str, binding: Binding, named: list[Slot], nth: int | None) -> Slot:
        fitting = [slot for slot in named if _fits(binding, slot)]
        if not fitting:
            thing = "buffer" if binding.members else "texture"
            raise ShaderError(
                f"{what} is a {binding.type}, but the pass has {listed(named)}; declare a {thing} "
                f"with as_='{_USAGES[binding.kind][0]}'"
            )
        if nth is None and len(fitting) > 1:
            fitting = [s for s in fitting if (s.access == "read") == binding.readonly] or fitting
        if (len(fitting) > 1 and nth is None) or (nth or 0) >= len(fitting):
            raise ShaderError(
                f"{what} could be any of {listed(fitting)}; choose one by its place among them, as "
                f"in bind={{'{binding.names[0]}': ('{fitting[0].name}', 0)}}"
            )
        return fitting[nth or 0]

    def _bound_slot(self, what: str, binding: Binding, target: Target) -> Slot:
        named = [slot for slot in self._slots if slot.name == target[0]]
        if not named:
            raise ShaderError(
                f"{what} is bound to '{target[0]}', but the pass has {listed(self._slots)}; "
                "declare a use of it"
            )
        return self._pick(what, binding, named, target[1])

    def _find(self, what: str, binding: Binding) -> list[Slot]:
        """A use for each element; none for a uniform block that is set by name."""
        bound = next((self._bind[name] for name in binding.names if name in self._bind), None)
        named = [slot for slot in self._slots if any(map(slot.is_named, binding.names))]
        fitting = [slot for slot in named if _fits(binding, slot)]
        if bound is not None:
            found = [self._bound_slot(what, binding, target) for target in bound]
        elif binding.kind == "uniform block" and not any(slot.size for slot in named):
            found = []
        elif not binding.live or len(fitting) == binding.length:
            found = fitting
        elif named:
            found = [self._pick(what, binding, named, None)]
        else:
            hint = did_you_mean(binding.names[0], (identifier(slot.name) for slot in self._slots))
            raise ShaderError(
                f"{what} matches no use, as the pass has {listed(self._slots)}; name it after a "
                f"resource, declare its use, or give bind={{'{binding.names[0]}': resource}}{hint}"
            )
        if binding.live and len(found) != binding.length and (found or binding.length > 1):
            raise ShaderError(
                f"{what} has {binding.length} elements, but is bound to {listed(found)}; give "
                f"bind={{'{binding.names[0]}': [...]}} a resource for each"
            )
        return found

    def _add(self, module: Module, binding: Binding) -> None:
        what = f"'{binding.names[0]}' of {module}"
        if binding.live and binding.type.endswith("Buffer"):
            raise ShaderError(
                f"{what} is a texel buffer, which needs a callback; use a buffer block"
            )
        slots = [] if binding.kind == "sampler" else self._find(what, binding)
        if not binding.live:
            self.matched += [(binding, slot) for slot in slots if slot.access == "read"]
            return
        if binding.set >= lib.RG_MAX_SETS or binding.binding + binding.length > _MAX_BINDING:
            raise ShaderError(
                f"{what} is at set {binding.set}, binding {binding.binding}; use sets below "
                f"{lib.RG_MAX_SETS} and bindings below {_MAX_BINDING}"
            )
        for element in range(binding.length):
            row = {"type": DESCRIPTOR_TYPES[binding.kind], "use": lib.RG_NONE}
            slot = slots[element] if slots else None
            if slot:
                _check_access(what, module, binding, slot)
                row["use"] = slot.number
                row |= {} if binding.members else _view(what, binding, slot)
                self.matched.append((binding, slot))
            if binding.kind in ("sampler", "texture"):
                row |= self._sampling(binding, slot)
            self._place(what, module, binding, element, row)
        if binding.kind == "uniform block" and slots:
            self.backed |= {member.name: slots[0].name for member in binding.members}

    def _sampling(self, binding: Binding, slot: Slot | None) -> dict[str, Any]:
        keys = (*binding.names, None)
        sampler = next((self._samplers[key] for key in keys if key in self._samplers), Sampler())
        shadow, integer = binding.type.endswith("Shadow"), binding.type[0] in "iu"
        state = sampler._native(shadow=shadow, integer=integer)
        if slot:
            state["compare"] = shadow
        return {"sampler": state, "filter_if_possible": sampler.filter is None}

    def _place(
        self, what: str, module: Module, binding: Binding, element: int, row: dict[str, Any]
    ) -> None:
        place = {"set": binding.set, "binding": binding.binding, "element": element}
        key = (binding.set, binding.binding, element)
        known = self._rows.setdefault(key, {**place, **row, "stages": 0})
        is_uniform = binding.kind == "uniform block"
        first = self._first_at.setdefault(key, binding)
        if {**known, **row} != known or (is_uniform and first.members != binding.members):
            raise ShaderError(
                f"{what} shares set {binding.set}, binding {binding.binding} with a different "
                "variable; give it a binding of its own"
            )
        if is_uniform:
            known["bytes"] = binding.size
        if is_uniform and row["use"] == lib.RG_NONE and not known["stages"]:
            known["offset"] = self.uniform_bytes
            self.uniforms += [(self.uniform_bytes, member) for member in binding.members]
            self.uniform_bytes += -(-binding.size // _UNIFORM_ALIGNMENT) * _UNIFORM_ALIGNMENT
        known["stages"] |= STAGE_BITS[module.stage]

    def check_all_made(self, others: tuple[str, ...]) -> None:
        """Every use must be made: by a variable, or by fixed function if in ``others``."""
        made = {
            slot.number
            for binding, slot in self.matched
            if slot.access == "read" or not binding.readonly
        }
        for slot in self._slots:
            if slot.number in made or slot.as_ in others:
                continue
            if any(slot is other for _, other in self.matched):
                raise ShaderError(
                    f"it has {slot}, but its shaders mark that readonly; declare a read, or let a "
                    "shader write it"
                )
            names = ", ".join(dict.fromkeys(f"'{binding.names[0]}'" for binding, _ in self.matched))
            raise ShaderError(
                f"it has {slot}, but its shaders use only {names or 'other things'}; drop the use, "
                f"or use it in a shader as '{identifier(slot.name)}' or through bind="
            )
