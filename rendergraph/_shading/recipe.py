"""A program matched to the uses of its pass: all that C needs to record it."""

from typing import Any, NamedTuple

from .._errors import ShaderError
from .._native import lib
from .attachments import attachments_of
from .descriptors import Descriptors
from .geometry import geometry, only
from .operations import operation_of
from .program import Drawing, Program
from .reflection import Member
from .uses import Slot

_FIXED_FUNCTION = ("color", "depth", "resolve", "vertex", "index", "indirect")
_DISPATCH_COMMAND_BYTES = 12


class Recipe(NamedTuple):
    fields: dict[str, Any]  # of an rg_program_desc, but for pointers and `counts`
    descriptors: list[dict[str, Any]]
    spirv: dict[str, tuple[bytes, str]]  # by stage, with the entry point
    push: list[Member]
    uniforms: list[tuple[int, Member]]
    backed: dict[str, str]  # members that a buffer supplies, with its name


def _natural_threads(descriptors: Descriptors, slots: tuple[Slot, ...]) -> tuple[int, ...]:
    """A thread for each texel of the first image written, or else each item of the first array."""
    written = sorted(
        (pair for pair in descriptors.matched if pair[1].access != "read"),
        key=lambda pair: (bool(pair[1].size), pair[1].number),
    )
    if written and not written[0][1].size:
        slot = written[0][1]
        return (*slot.extent[:2], slot.extent[2] * slot.layers[1])
    if written and not any(not slot.size for slot in slots):
        binding, slot = written[0]
        last = binding.members[-1]
        if last.shape[:1] == (0,):
            return ((slot.size - last.offset) // last.strides[0],)
    raise ShaderError(
        "the number of its threads is not plain from its uses; give threads= or groups="
    )


def _dispatch(
    program: Program, slots: tuple[Slot, ...], descriptors: Descriptors
) -> dict[str, Any]:
    local_size = program.modules[0].interface.local_size
    indirect = only(slots, "indirect")
    groups = program.groups
    if indirect:
        if groups or program.threads or indirect.size < _DISPATCH_COMMAND_BYTES:
            raise ShaderError(
                f"it has {indirect}, which must hold three uint32 group counts, and takes the "
                "place of threads= and groups="
            )
    elif groups is None:
        threads = program.threads or _natural_threads(descriptors, slots)
        groups = tuple(-(-count // size) for count, size in zip(threads, local_size, strict=False))
    return {
        "operation": lib.RG_OPERATION_DISPATCH,
        "local_size": local_size,
        "indirect_use": indirect.number if indirect else lib.RG_NONE,
        "counts": [min(count, lib.RG_NONE) for count in (*(groups or ()), 1, 1, 1)[:3]],
    }


def _draw(
    program: Program, drawing: Drawing, slots: tuple[Slot, ...], descriptors: Descriptors
) -> dict[str, Any]:
    what, where = (
        geometry(program, drawing, slots),
        attachments_of(program, drawing, slots, descriptors),
    )
    state = {
        "topology": drawing.topology,
        "polygon_mode": drawing.wireframe,
        "cull_mode": drawing.cull_mode,
        "front_face": drawing.front_face,
        "depth_bias": drawing.depth_bias[0],
        "depth_slope_bias": drawing.depth_bias[1],
    }
    state |= what["state"] | where["state"]
    return {**what, **where, "operation": lib.RG_OPERATION_DRAW, "state": state}


def match(program: Program, slots: tuple[Slot, ...], queue: str) -> tuple[Recipe, list[int]]:
    """The recipe, and apart from it the counts, which can change without a new pipeline."""
    if not program.modules:
        return Recipe(operation_of(program, slots, queue), [], {}, [], [], {}), [0, 0, 0]
    descriptors = Descriptors(program, slots)
    descriptors.check_all_made(_FIXED_FUNCTION)
    if program.drawing:
        fields = _draw(program, program.drawing, slots, descriptors)
    else:
        fields = _dispatch(program, slots, descriptors)
    counts = fields.pop("counts")
    push = list(dict.fromkeys(m for module in program.modules for m in module.interface.push))
    fields["push_bytes"] = -(-max((member.end for member in push), default=0) // 4) * 4
    fields["uniform_bytes"] = descriptors.uniform_bytes
    spirv = {module.stage: (module.spirv, module.interface.entry) for module in program.modules}
    return Recipe(
        fields, descriptors.rows, spirv, push, descriptors.uniforms, descriptors.backed
    ), counts
