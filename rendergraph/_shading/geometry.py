"""Matching a vertex shader's inputs to vertex buffers, and counting what a draw covers."""

from typing import Any

import numpy as np

from .._errors import ShaderError
from .._native import lib
from .program import Drawing, Program
from .reflection import Variable
from .uses import Slot, listed
from .vocabulary import INDEX_TYPES

_MAX_STRIDE = 2048


def only(slots: tuple[Slot, ...], as_: str) -> Slot | None:
    """The pass's use of a kind that a draw or dispatch has at most one of."""
    found = [slot for slot in slots if slot.as_ == as_]
    if len(found) > 1:
        raise ShaderError(f"it has {listed(found)}, but can use only one as {as_}; drop the others")
    return found[0] if found else None


def _attribute_format(variable: Variable, base: np.dtype[Any], components: int) -> int:
    from .._graph.formats import format_code

    numerics = {"ff": "SFLOAT", "fu": "UNORM", "fi": "SNORM", "uu": "UINT", "ii": "SINT"}
    numeric = numerics.get(variable.scalar[0] + base.kind, "")
    widest = 2 if numeric.endswith("NORM") else 4
    if not numeric or not 1 <= components <= 4 or base.itemsize > widest or not base.isnative:
        raise ShaderError(
            f"the vertex input '{variable.name}' is a {variable.type}, which cannot be read from "
            f"{components} x {base}; store it as {np.dtype(variable.scalar[0] + '4')}"
        )
    channels = "".join(f"{channel}{8 * base.itemsize}" for channel in "RGBA"[:components])
    return format_code(f"{channels}_{numeric}")


def _owner(name: str, program: Program, layouts: dict[Slot, Any]) -> Slot:
    bound = dict(program.bind).get(name)
    if bound:
        owners = [slot for slot in layouts if slot.name == bound[0][0]]
    else:
        owners = [slot for slot, dtype in layouts.items() if dtype and name in dtype.names]
        loose = [slot for slot, dtype in layouts.items() if dtype is None]
        owners = owners or [slot for slot in loose if slot.is_named(name) or len(loose) == 1]
    if not owners or (layouts[owners[0]] and name not in layouts[owners[0]].names):
        fields = [field for dtype in layouts.values() if dtype for field in dtype.names]
        raise ShaderError(
            f"the vertex input '{name}' is in no vertex buffer, as the pass has "
            f"{listed(list(layouts))}{' with the fields ' * bool(fields)}{', '.join(fields)}; read "
            "a buffer as vertex, and name it or a field of its vertex_layout after the input"
        )
    return owners[0]


def _layouts(program: Program, drawing: Drawing, slots: tuple[Slot, ...]) -> dict[Slot, Any]:
    """A dtype for each vertex buffer. One that has none given holds its inputs, tightly packed."""
    buffers = [slot for slot in slots if slot.as_ == "vertex"]
    given = dict(drawing.layouts)
    for name in (*given, *drawing.per_instance):
        if name not in [slot.name for slot in buffers] and not (name is None and len(buffers) == 1):
            raise ShaderError(
                f"vertex_layout or per_instance is for {f'{name!r}' if name else 'one buffer'}, "
                f"but the pass has {listed(buffers)} as vertex; name each of those buffers"
            )
    layouts = {slot: given.get(slot.name, given.get(None)) for slot in buffers}
    fields: dict[Slot, dict[str, list[Variable]]] = {slot: {} for slot in buffers}
    for variable in program.modules[0].interface.inputs:
        owner = _owner(variable.name, program, layouts)
        fields[owner].setdefault(variable.name, []).append(variable)
    for slot, inputs in fields.items():
        if not inputs:
            raise ShaderError(f"it has {slot}, but no vertex input comes from it; drop the use")
        if layouts[slot] is None:
            layouts[slot] = np.dtype(
                [(name, v[0].scalar, (len(v), v[0].components)) for name, v in inputs.items()]
            )
    return layouts


def _vertex_input(program: Program, drawing: Drawing, layouts: dict[Slot, Any]) -> dict[str, Any]:
    inputs = program.modules[0].interface.inputs
    if inputs and inputs[-1].location >= lib.RG_MAX_ATTRIBUTES:
        raise ShaderError(f"vertex inputs must have locations below {lib.RG_MAX_ATTRIBUTES}")
    attributes = []
    for variable in inputs:
        slot = _owner(variable.name, program, layouts)
        field, offset = layouts[slot].fields[variable.name][:2]
        columns = [other.location for other in inputs if other.name == variable.name]
        column_bytes = field.itemsize // len(columns)
        attributes.append(
            {
                "location": variable.location,
                "binding": list(layouts).index(slot),
                "format": _attribute_format(
                    variable, field.base, column_bytes // field.base.itemsize
                ),
                "offset": offset + columns.index(variable.location) * column_bytes,
            }
        )
        stride = layouts[slot].itemsize
        if stride > _MAX_STRIDE or offset % field.base.itemsize or stride % field.base.itemsize:
            raise ShaderError(
                f"the vertex input '{variable.name}' is at byte {offset} of {stride}; make the "
                f"dtype with align=True and at most {_MAX_STRIDE} bytes"
            )
    streams = [
        (number, dtype.itemsize, slot.name in drawing.per_instance)
        for number, (slot, dtype) in enumerate(layouts.items())
    ]
    return {
        "streams": streams,
        "stream_count": len(streams),
        "attributes": attributes,
        "attribute_count": len(attributes),
    }


def _fitting(wanted: int | None, room: list[tuple[int, Slot]], what: str) -> int | None:
    """``wanted`` if every buffer has that many; left out, as many as all of them have."""
    if not room:
        return wanted
    most, slot = min(room)
    if wanted is not None and wanted > most:
        raise ShaderError(f"it draws {wanted} {what}, but '{slot.name}' holds {most}; draw fewer")
    return most if wanted is None else wanted


def geometry(program: Program, drawing: Drawing, slots: tuple[Slot, ...]) -> dict[str, Any]:
    """The fields of an ``rg_program_desc`` that say what is drawn."""
    layouts = _layouts(program, drawing, slots)
    index, indirect = only(slots, "index"), only(slots, "indirect")
    held = [(slot.size // dtype.itemsize, slot) for slot, dtype in layouts.items()]
    per_instance = [(count, slot) for count, slot in held if slot.name in drawing.per_instance]
    if indirect:
        count = _fitting(
            drawing.items, [(indirect.size // (20 if index else 16), indirect)], "commands"
        )
    elif index:
        size = 2 if drawing.index_type == INDEX_TYPES["uint16"] else 4
        count = _fitting(drawing.items, [(index.size // size, index)], "indices")
    else:
        count = _fitting(drawing.items, [x for x in held if x not in per_instance], "vertices")
    if count is None:
        raise ShaderError("it has no vertex, index or indirect buffer to count; give count=")
    instances = _fitting(drawing.instances, per_instance, "instances")
    return {
        "state": _vertex_input(program, drawing, layouts),
        "stream_uses": [slot.number for slot in layouts],
        "index_use": index.number if index else lib.RG_NONE,
        "index_type": drawing.index_type,
        "indirect_use": indirect.number if indirect else lib.RG_NONE,
        "counts": [
            min(count, lib.RG_NONE),
            1 if instances is None else min(instances, lib.RG_NONE),
            0,
        ],
    }
