"""Matching a fragment shader's outputs and subpass inputs to the attachments of its pass."""

from typing import Any

from .._errors import ShaderError
from .._native import lib
from .descriptors import Descriptors
from .geometry import only
from .program import Drawing, Program
from .reflection import Variable
from .uses import Slot, listed
from .vocabulary import COMPARISONS

_VECTORS = {"f": "vec4", "i": "ivec4", "u": "uvec4"}


def check_framebuffer(attachments: list[Slot], slots: tuple[Slot, ...]) -> None:
    """One rendering instance must cover all that the pass says it writes."""
    colors = [slot for slot in attachments if slot.as_ == "color"]
    only(slots, "depth")
    if len(colors) > lib.RG_MAX_COLORS:
        raise ShaderError(
            f"it has {len(colors)} colour attachments; use at most {lib.RG_MAX_COLORS}"
        )
    resolves = [slot for slot in slots if slot.as_ == "resolve"]
    for slot in (*attachments, *resolves):
        first = (attachments or resolves)[0]
        if slot.mips[1] > 1:
            raise ShaderError(
                f"it renders to one mip, but {slot} covers {slot.mips[1]}; declare "
                f"mips={slot.mips[0]}"
            )
        same_samples = slot.samples == first.samples or slot.as_ == "resolve"
        if (slot.extent, slot.layers[1]) != (first.extent, first.layers[1]) or not same_samples:
            raise ShaderError(
                f"'{first.name}' is {first.shape}, but '{slot.name}' is {slot.shape}; attachments "
                "must agree in size, layers and samples"
            )
    sources = [slot.format for slot in colors if slot.samples > 1]
    for slot in resolves:
        if slot.format not in sources:
            raise ShaderError(
                f"it has {slot}, but no multisampled {slot.format_name} attachment is left to "
                "resolve from; declare one"
            )
        sources.remove(slot.format)


def _by_location(program: Program, outputs: tuple[Variable, ...], colors: list[Slot]) -> list[Slot]:
    """An output takes the attachment that it is named after; the rest go in declared order."""
    bind = dict(program.bind)
    placed: dict[int, Slot] = {}
    for output in outputs:
        if output.location >= len(colors):
            raise ShaderError(
                f"the output '{output.name}' of {program.modules[1]} is at location "
                f"{output.location}, but the pass has {listed(colors)} as color; declare an "
                "attachment for it"
            )
        name, nth = bind[output.name][0] if output.name in bind else (output.name, None)
        named = [slot for slot in colors if slot.is_named(name)][nth or 0 :]
        free = [slot for slot in named if slot not in placed.values()]
        if free:
            placed[output.location] = free[0]
        elif output.name in bind:
            raise ShaderError(
                f"the output '{output.name}' is bound to '{name}', but the pass has "
                f"{listed(colors)} as color; bind it to one of those that is still free"
            )
    rest = iter([slot for slot in colors if slot not in placed.values()])
    return [placed.get(location) or next(rest) for location in range(len(colors))]


def _blend(drawing: Drawing, slot: Slot, output: Variable | None) -> tuple[int, ...]:
    """The fields of an ``rg_blend``."""
    if output is None:
        if slot.access == "write" and not slot.cleared:
            raise ShaderError(
                f"it has {slot}, but no shader output for it; add one, or drop the use"
            )
        return (0,) * 8
    if slot.access == "read":
        raise ShaderError(f"the output '{output.name}' goes to {slot}; declare a modify")
    if output.scalar[:1] != slot.scalar:
        raise ShaderError(
            f"the output '{output.name}' is a {output.type}, but '{slot.name}' is "
            f"{slot.format_name}; make it a {_VECTORS[slot.scalar]}"
        )
    if output.components < slot.info.channels:
        raise ShaderError(
            f"the output '{output.name}' is a {output.type}, but '{slot.name}' has "
            f"{slot.info.channels} channels; make it a {_VECTORS[slot.scalar]}"
        )
    blends = dict(drawing.blends)
    factors = blends.get(slot.name, blends.get(None, ()))
    return (bool(factors), *(factors or (0,) * 6), 0b1111)


def _subpass_inputs(descriptors: Descriptors) -> list[Slot]:
    by_index = {
        binding.input_index: slot
        for binding, slot in descriptors.matched
        if binding.kind == "subpass input" and binding.live
    }
    if sorted(by_index) != list(range(len(by_index))) or len(by_index) > lib.RG_MAX_INPUTS:
        raise ShaderError(
            f"input_attachment_index must count from 0 without gaps, up to {lib.RG_MAX_INPUTS - 1}"
        )
    return [by_index[index] for index in sorted(by_index)]


def _area(attachments: list[Slot], inputs: list[Slot], slots: tuple[Slot, ...]) -> Slot:
    """The use whose size the draw has."""
    stored = [s for s in slots if s.as_ == "storage" and s.access != "read" and not s.size]
    candidates = [*attachments, *inputs, *stored, *(slot for slot in slots if not slot.size)]
    if not candidates:
        raise ShaderError("it has no texture to take its size from; declare an attachment")
    area = candidates[0]
    for slot in inputs:
        if (slot.extent, slot.layers[1], slot.volume) != (area.extent, 1, False) or area.layers[
            1
        ] > 1:
            raise ShaderError(
                f"the subpass input '{slot.name}' is {slot.shape}, but '{area.name}' is "
                f"{area.shape}; give both one size and one layer, or sample it"
            )
    return area


def attachments_of(
    program: Program, drawing: Drawing, slots: tuple[Slot, ...], descriptors: Descriptors
) -> dict[str, Any]:
    """The fields of an ``rg_program_desc`` that say what is drawn to."""
    attachments = [slot for slot in slots if slot.as_ in ("color", "depth")]
    check_framebuffer(attachments, slots)
    for slot in attachments:
        if drawing.fullscreen and (slot.layers[1] > 1 or slot.volume):
            raise ShaderError(
                f"a full-screen pass covers one layer, but '{slot.name}' is {slot.shape}; declare "
                "layers=n, or use a compute pass"
            )
    outputs = program.modules[1].interface.outputs if len(program.modules) > 1 else ()
    colors = _by_location(program, outputs, [slot for slot in slots if slot.as_ == "color"])
    for name, _ in drawing.blends:
        if name is not None and name not in [slot.name for slot in colors]:
            raise ShaderError(f"blend names '{name}', but the pass has {listed(colors)} as color")
    at = {output.location: output for output in outputs}
    blends = [_blend(drawing, slot, at.get(location)) for location, slot in enumerate(colors)]
    depth, inputs = only(slots, "depth"), _subpass_inputs(descriptors)
    tests = depth is not None and bool(depth.info.aspects & lib.RG_ASPECT_DEPTH)
    nearer_is_greater = drawing.depth_compare in (
        COMPARISONS["greater"],
        COMPARISONS["greater_equal"],
    )
    return {
        "state": {
            "blends": blends,
            "depth_test": tests,
            "depth_write": tests and depth is not None and depth.access != "read",
            "depth_compare": drawing.depth_compare,
        },
        "color_count": len(colors),
        "color_uses": [slot.number for slot in colors],
        "input_count": len(inputs),
        "input_uses": [slot.number for slot in inputs],
        "depth_use": depth.number if depth else lib.RG_NONE,
        "target_use": _area(attachments, inputs, slots).number,
        "far_depth": 0 if nearer_is_greater else 1,
    }
