"""Checks that the shaders of one program agree with each other and with its options."""

from .._arguments import did_you_mean
from .._errors import ShaderError
from .program import Program
from .shader import Module
from .vocabulary import TOPOLOGIES


def _check_varyings(vertex: Module, fragment: Module) -> None:
    outputs = vertex.interface.outputs
    for wanted in fragment.interface.inputs:
        named = [
            output for output in outputs if output.name == wanted.name and wanted.name[0] != "_"
        ]
        there = [output for output in named or outputs if output.location == wanted.location]
        if any(o.scalar == wanted.scalar and o.components >= wanted.components for o in there):
            continue
        offered = ", ".join(f"{o.type} {o.name} at {o.location}" for o in outputs) or "nothing"
        raise ShaderError(
            f"{fragment} takes {wanted.type} {wanted.name} at location {wanted.location}, but "
            f"{vertex} gives {offered}; declare them alike and in the same order"
        )


def _check_push_constants(vertex: Module, fragment: Module) -> None:
    for one in vertex.interface.push:
        for other in fragment.interface.push:
            if one != other and one.offset < other.end and other.offset < one.end:
                raise ShaderError(
                    f"the push constants '{one.name}' of {vertex} and '{other.name}' of {fragment} "
                    "share bytes; declare one block alike in both, or use uniform blocks"
                )


def _check_names(option: str, given: list[str], known: list[str]) -> None:
    for name in given:
        if name not in known:
            raise ShaderError(
                f"{option} names '{name}', but for that its shaders have only "
                f"{', '.join(dict.fromkeys(known)) or 'nothing'}{did_you_mean(name, known)}"
            )


def check_linking(program: Program) -> None:
    if len(program.modules) == 2:
        _check_varyings(*program.modules)
        _check_push_constants(*program.modules)
    draws_points = program.drawing and program.drawing.topology == TOPOLOGIES["points"]
    if draws_points and not program.modules[0].interface.writes_point_size:
        raise ShaderError(f"to draw points, {program.modules[0]} must set gl_PointSize")
    bindings = [binding for module in program.modules for binding in module.interface.bindings]
    bindable = [name for binding in bindings if binding.kind != "sampler" for name in binding.names]
    for module in program.modules:
        ends = module.interface.inputs if module.stage == "vertex" else module.interface.outputs
        bindable += [variable.name for variable in ends]
    _check_names("bind", [name for name, _ in program.bind], bindable)
    _check_names(
        "samplers",
        [name for name, _ in program.samplers if name is not None],
        [binding.names[0] for binding in bindings if binding.kind in ("texture", "sampler")],
    )
