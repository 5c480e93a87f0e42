"""What a SPIR-V module declares, as SPIRV-Cross reports it."""

import re
from typing import Any, NamedTuple

from .._errors import ShaderError
from .._native import call, ffi, lib, text

STAGES = {"vert": "vertex", "frag": "fragment", "comp": "compute"}

_KINDS = {
    "textures": "texture",
    "separate_images": "separate texture",
    "separate_samplers": "sampler",
    "images": "image",
    "subpass_inputs": "subpass input",
    "ubos": "uniform block",
    "ssbos": "storage block",
}
_SCALARS = {
    "": "f4",
    "d": "f8",
    "i": "i4",
    "u": "u4",
    "b": "u4",
    "f16": "f2",
    **{f"{sign}{8 * size}": f"{sign}{size}" for sign in "iu" for size in (1, 2, 8)},
}
# Part of Vulkan 1.3, or mere annotations.
_CORE_EXTENSIONS = {
    "SPV_EXT_demote_to_helper_invocation",
    "SPV_EXT_descriptor_indexing",
    "SPV_EXT_shader_viewport_index_layer",
    "SPV_GOOGLE_decorate_string",
    "SPV_GOOGLE_hlsl_functionality1",
    "SPV_GOOGLE_user_type",
    "SPV_KHR_16bit_storage",
    "SPV_KHR_8bit_storage",
    "SPV_KHR_device_group",
    "SPV_KHR_float_controls",
    "SPV_KHR_integer_dot_product",
    "SPV_KHR_multiview",
    "SPV_KHR_non_semantic_info",
    "SPV_KHR_physical_storage_buffer",
    "SPV_KHR_shader_draw_parameters",
    "SPV_KHR_storage_buffer_storage_class",
    "SPV_KHR_subgroup_uniform_control_flow",
    "SPV_KHR_terminate_invocation",
    "SPV_KHR_variable_pointers",
    "SPV_KHR_vulkan_memory_model",
}
_SCALAR_NAMES = {"float": "", "double": "d", "int": "i", "uint": "u", "bool": "b"}


class Member(NamedTuple):
    """A member of a block. It is an array of ``shape``, whose items are numbers or structs."""

    name: str
    type: str
    offset: int
    scalar: str  # a NumPy type code; empty for a struct
    shape: tuple[int, ...]  # a matrix ends with rows, then columns; 0 is a run-time length
    strides: tuple[int, ...]
    members: tuple["Member", ...]

    @property
    def end(self) -> int:
        item = max(m.end for m in self.members) if self.members else int(self.scalar[1:])
        steps = zip(self.shape, self.strides, strict=True)
        return self.offset + item + sum((max(count, 1) - 1) * stride for count, stride in steps)


class Binding(NamedTuple):
    """A texture, image, sampler or block."""

    kind: str
    names: tuple[str, ...]  # any of them may name its resource; the first is for messages
    type: str
    set: int
    binding: int
    length: int  # of an array; else 1
    live: bool
    readonly: bool
    writeonly: bool
    format: str
    input_index: int
    size: int  # of a block, without a run-time array
    members: tuple[Member, ...]


class Variable(NamedTuple):
    """One location of a stage's inputs or outputs."""

    name: str
    type: str
    location: int
    scalar: str
    components: int


class Interface(NamedTuple):
    entry: str
    bindings: tuple[Binding, ...]
    push: tuple[Member, ...]
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    local_size: tuple[int, int, int]
    writes_point_size: bool


def _numbers(type_name: str) -> tuple[str, int, int]:
    """The NumPy code, columns and rows of a scalar, vector or matrix type."""
    if type_name in _SCALAR_NAMES:
        return _SCALARS[_SCALAR_NAMES[type_name]], 1, 1
    if sized := re.fullmatch(r"([fiu])[a-z]+(\d+)_t", type_name):
        return f"{sized[1]}{int(sized[2]) // 8}", 1, 1
    found = re.fullmatch(r"(\w*?)(vec|mat)(\d)(?:x(\d))?", type_name)
    if not found or found[1] not in _SCALARS:
        raise ShaderError(f"the type {type_name} is not supported; use numbers, vectors, matrices")
    first = int(found[3])
    if found[2] == "vec":
        return _SCALARS[found[1]], 1, first
    return _SCALARS[found[1]], first, int(found[4] or first)


def _lengths(item: dict[str, Any]) -> list[int]:
    if not all(item.get("array_size_is_literal", ())):
        raise ShaderError(
            f"the length of '{item['name']}' is a specialization constant; use a define instead"
        )
    return list(reversed(item.get("array", ())))


def _member(item: dict[str, Any], types: dict[str, Any]) -> Member:
    shape = _lengths(item)
    strides = [item.get("array_stride", 0)][: len(shape)]
    for length in shape[1:]:
        strides.append(strides[-1] // length)
    name, type_name, offset = item["name"], item["type"], item.get("offset", 0)
    suffix = "".join(f"[{length or ''}]" for length in shape)
    if item.get("physical_pointer"):
        raise ShaderError(f"'{name}' is a buffer reference; declare a storage block instead")
    if type_name in types:
        shown = types[type_name]["name"] + suffix
        return Member(name, shown, offset, "", (*shape,), (*strides,), _members(type_name, types))
    scalar, columns, rows = _numbers(type_name)
    size = int(scalar[1:])
    if columns > 1:
        shape += [rows, columns]
        strides += [size, item["matrix_stride"]][:: -1 if item.get("row_major") else 1]
    elif rows > 1:
        shape.append(rows)
        strides.append(size)
    return Member(name, type_name + suffix, offset, scalar, (*shape,), (*strides,), ())


def _members(type_name: str, types: dict[str, Any]) -> tuple[Member, ...]:
    return tuple(_member(item, types) for item in types[type_name]["members"])


def _binding(
    kind: str, item: dict[str, Any], types: dict[str, Any], instance: str | None
) -> Binding:
    name = item["name"]
    members = _members(item["type"], types) if kind.endswith("block") else ()
    names = [instance or name, name]
    if members:
        names.append(name.lower())
        names += [m.name for m in members if len(members) == 1 or m.shape[:1] == (0,)]
    lengths = _lengths(item)
    if instance is not None and (len(lengths) > 1 or 0 in lengths):
        raise ShaderError(f"'{name}' must be an array of one dimension and a fixed length")
    return Binding(
        kind=kind,
        names=tuple(dict.fromkeys(names)),
        type=kind if members else item["type"],
        set=item.get("set", 0),
        binding=item.get("binding", 0),
        length=lengths[0] if lengths else 1,
        live=instance is not None,
        readonly=item.get("readonly", False),
        writeonly=item.get("writeonly", False),
        format=item.get("format", ""),
        input_index=item.get("input_attachment_index", 0),
        size=item.get("block_size", 0),
        members=members,
    )


def _bindings(report: dict[str, Any], live: dict[tuple[int, int], dict[str, str]]) -> list[Binding]:
    bindings = []
    for key, kind in _KINDS.items():
        for item in report.get(key, ()):
            # Unused variables are all left at binding 0, so names tell them from the used one.
            here = live.get((item.get("set", 0), item.get("binding", 0)), {})
            nameless = re.fullmatch(r"[_\d]*", item["name"]) and here
            instance = here.get(item["name"], "" if nameless else None)
            bindings.append(_binding(kind, item, report.get("types", {}), instance))
    return bindings


def _variables(items: list[dict[str, Any]], types: dict[str, Any]) -> tuple[Variable, ...]:
    variables = []
    for item in items:
        name, type_name, first = item["name"], item["type"], item.get("location", 0)
        if type_name in types:
            variables.append(Variable(name, "block", first, "", 0))
            continue
        scalar, locations, components = _numbers(type_name)
        for length in _lengths(item):
            locations *= length
        variables += [
            Variable(name, type_name, first + i, scalar, components) for i in range(locations)
        ]
    return tuple(sorted(variables, key=lambda variable: variable.location))


def reflect(spirv: bytes, stage: str) -> Interface:
    import json

    words = ffi.new("uint32_t[]", len(spirv) // 4)
    ffi.memmove(words, spirv, len(spirv))
    native = ffi.new("rg_reflection *")
    call(lib.rg_spirv_reflect, words, len(words), native)
    try:
        report = json.loads(text(native.json), strict=False)
        live: dict[tuple[int, int], dict[str, str]] = {}
        for row in (native.live[i] for i in range(native.live_count)):
            live.setdefault((row.set, row.binding), {})[text(row.name)] = text(row.instance)
        extensions = {text(native.extensions[i]) for i in range(native.extension_count)}
        writes_point_size = bool(native.writes_point_size)
    except ValueError:
        raise ShaderError("the module has a name that cannot be read; strip or rename it") from None
    finally:
        lib.rg_reflection_release(native)

    entries = report.get("entryPoints", ())
    found = [STAGES.get(entry["mode"], entry["mode"]) for entry in entries]
    if found != [stage]:
        raise ShaderError(
            f"one {stage} entry point is needed here, but the module has: "
            f"{', '.join(found) or 'none'}; compile each stage to a module of its own"
        )
    if any(entries[0].get("workgroup_size_is_spec_constant_id", ())):
        raise ShaderError("the local size is a specialization constant; use a define instead")
    if len(entries[0]["name"].encode()) >= lib.RG_ENTRY_BYTES:
        raise ShaderError(f"the entry point's name must be under {lib.RG_ENTRY_BYTES} bytes")
    if report.get("acceleration_structures"):
        raise ShaderError(
            "acceleration structures are not supported; record the pass in a callback"
        )
    if beyond := sorted(extensions - _CORE_EXTENSIONS):
        raise ShaderError(
            f"it needs {', '.join(beyond)}, but devices are opened with Vulkan 1.3 alone; write it "
            "without"
        )
    types = report.get("types", {})
    return Interface(
        entries[0]["name"],
        tuple(_bindings(report, live)),
        tuple(
            m for item in report.get("push_constants", ()) for m in _members(item["type"], types)
        ),
        _variables(report.get("inputs", []), types),
        _variables(report.get("outputs", []), types),
        tuple(entries[0].get("workgroup_size", (1, 1, 1))),
        writes_point_size,
    )
