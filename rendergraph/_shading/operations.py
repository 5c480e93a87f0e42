"""Matching the built-in operations to the uses of their pass."""

import struct
from typing import Any

from .._errors import UseError
from .._native import lib
from .attachments import check_framebuffer
from .program import Program
from .uses import Slot, listed
from .vocabulary import FILTERS


def _mip_bytes(texture: Slot) -> list[int]:
    info, sizes = texture.info, []
    for mip in range(texture.mips[1]):
        width, height, depth = (max(size >> mip, 1) for size in texture.extent)
        blocks = -(-width // info.block_width) * -(-height // info.block_height)
        sizes.append(blocks * depth * texture.layers[1] * info.block_bytes)
    return sizes


def _copy_fault(source: Slot, target: Slot) -> str | None:
    if source.size and target.size:
        return "the target must be no larger" if target.size > source.size else None
    if source.size or target.size:
        texture = target if source.size else source
        sizes = _mip_bytes(texture)
        if (
            texture.samples > 1
            or texture.info.aspects == lib.RG_ASPECT_DEPTH | lib.RG_ASPECT_STENCIL
        ):
            return "a buffer can be copied only with a texture of one sample and one aspect"
        if not texture.is_color and any(size % 4 for size in sizes[:-1]):
            return "these depth or stencil mips must be copied one at a time"
        return (
            None
            if sum(sizes) == source.size + target.size
            else f"the buffer must have {sum(sizes)} bytes"
        )

    def traits(slot: Slot) -> tuple[object, ...]:
        info = slot.info
        texel = (
            (info.block_bytes, info.block_width, info.block_height)
            if slot.is_color
            else slot.format
        )
        return texel, slot.extent, slot.volume, slot.samples, slot.mips[1], slot.layers[1]

    if traits(source) != traits(target):
        return "they must agree in size, mips, layers, samples and texel size; blit() converts"
    return None


def _blit_fault(source: Slot, target: Slot) -> str | None:
    if source.samples > 1 or target.samples > 1:
        return "both must have one sample; resolve() first"
    if (source.mips[1], source.layers[1], source.volume) != (
        target.mips[1],
        target.layers[1],
        target.volume,
    ):
        return "they must agree in mips, layers and dimensions"
    if source.scalar != target.scalar:
        return "integers can be blitted only to integers of the same sign"
    if source.format != target.format and not (source.is_color and target.is_color):
        return "depth and stencil can be blitted only to the same format"
    return None


def _resolve_fault(source: Slot, target: Slot) -> str | None:
    if source.samples == 1 or target.samples > 1 or not source.is_color:
        return "the source must be multisampled colour, and the target have one sample"
    if len({(s.format, s.extent, s.mips[1], s.layers[1]) for s in (source, target)}) > 1:
        return "they must agree in format, size, mips and layers"
    return None


def _mips_fault(source: Slot, target: Slot) -> str | None:
    follows = source.mips == (target.mips[0] - 1, 1) and source.layers == target.layers
    if source.name != target.name or not follows:
        return "read one mip and write those after it, or call generate_mips(texture)"
    return None


_FAULTS = {
    "copy": (_copy_fault, lib.RG_OPERATION_COPY),
    "blit": (_blit_fault, lib.RG_OPERATION_BLIT),
    "resolve": (_resolve_fault, lib.RG_OPERATION_RESOLVE),
    "generate_mips": (_mips_fault, lib.RG_OPERATION_MIPS),
}


def _need_queue(queue: str, allowed: tuple[str, ...], what: str) -> None:
    if queue not in allowed:
        raise UseError(f"{what} cannot run on the {queue} queue; use the graphics queue")


def _fill_word(program: Program, slot: Slot) -> int:
    value = program.clear[0]
    if len(program.clear) > 1 or not -(2**31) <= value < (
        3e38 if program.clear_is_float else 2**32
    ):
        raise UseError(f"the buffer '{slot.name}' must be cleared to one 32-bit number")
    if program.clear_is_float:
        return int.from_bytes(struct.pack("<f", value), "little")
    return int(value) & 0xFFFFFFFF


def _clear(program: Program, slots: tuple[Slot, ...], queue: str) -> dict[str, Any]:
    """Also serves a resolve of attachments, which is rendering without a draw."""
    value = list(program.clear)
    fields: dict[str, Any] = {"operation": lib.RG_OPERATION_CLEAR}
    attachments = [slot for slot in slots if slot.as_ in ("color", "depth")]
    check_framebuffer(attachments, slots)
    for slot in slots:
        if (
            slot.cleared
            or slot.as_ == "resolve"
            or (slot in attachments and slot.access != "write")
        ):
            continue
        if (slot.as_, slot.access, program.operation) != ("transfer", "write", "clear"):
            raise UseError(
                f"{program.operation}() cannot make its use of {slot}; write it as transfer, or "
                "as an attachment with clear="
            )
        if slot.size:
            fields["fill"] = _fill_word(program, slot)
            continue
        if slot.info.block_width > 1:
            raise UseError(f"'{slot.name}' is compressed, so it cannot be cleared; copy into it")
        _need_queue(queue, ("graphics", "compute")[: 1 + slot.is_color], f"clearing '{slot.name}'")
        if not slot.is_color and not (
            len(value) <= 2 and 0 <= value[0] <= 1 and 0 <= value[-1] <= 255
        ):
            raise UseError(
                f"'{slot.name}' must be cleared to a depth from 0 to 1, then a stencil byte"
            )
    fields["color_clear"] = [value * 4 if len(value) == 1 else value]
    fields["depth_clear"] = [value]
    return fields


def operation_of(program: Program, slots: tuple[Slot, ...], queue: str) -> dict[str, Any]:
    """The fields of an ``rg_program_desc``."""
    name = program.operation
    if name == "clear" or (name == "resolve" and any(slot.as_ == "resolve" for slot in slots)):
        return _clear(program, slots, queue)
    ordered = sorted(slots, key=lambda slot: slot.access != "read")
    if [(slot.as_, slot.access == "read") for slot in ordered] != [
        ("transfer", True),
        ("transfer", False),
    ]:
        raise UseError(
            f"{name}() needs one read and one write as transfer, but the pass has {listed(slots)}; "
            f"give the resources to {name}() instead of declaring their uses"
        )
    source, target = ordered
    find_fault, operation = _FAULTS[name]
    has_buffer = source.size or target.size
    fault = "both must be textures" if has_buffer and name != "copy" else find_fault(source, target)
    if fault:
        raise UseError(
            f"it cannot {name.replace('_', ' ')} from '{source.name}' ({source.shape}) to "
            f"'{target.name}' ({target.shape}): {fault}"
        )
    if name != "copy":
        _need_queue(queue, ("graphics",), f"{name}()")
    filterable = not has_buffer and source.is_color and source.scalar == "f"
    if program.filter == FILTERS["linear"] and not filterable:
        raise UseError(f"'{source.name}' is {source.format_name}; use filter='nearest'")
    return {
        "operation": operation,
        "source_use": source.number,
        "target_use": target.number,
        "filter": int(filterable) if program.filter is None else program.filter,
    }
