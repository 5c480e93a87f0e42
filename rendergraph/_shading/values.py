"""Packing values into the members of push constants and uniform blocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arguments import shown
from .._errors import InputError
from .reflection import Member


def _numbers(member: Member, value: Any, path: str) -> Any:
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"'{path}' is a {member.type}, which {shown(value)} cannot be")
    if array.shape != member.shape and (array.ndim or "mat" in member.type):
        raise InputError(
            f"'{path}' is a {member.type} and needs shape {member.shape}, not {array.shape}"
        )
    with np.errstate(invalid="ignore", over="ignore"):
        converted = array.astype(member.scalar)
    if member.scalar[0] != "f" and (converted != array).any():
        raise InputError(f"'{path}' is a {member.type}, which cannot hold {shown(value)}")
    return converted


def _write_struct(block: bytearray, base: int, member: Member, value: Any, path: str) -> None:
    if isinstance(value, np.void) and value.dtype.names:
        value = {name: value[name] for name in value.dtype.names}
    names = [inner.name for inner in member.members]
    if not isinstance(value, Mapping) or set(value) != set(names):
        raise InputError(f"'{path}' needs a dict of {', '.join(names)}, not {shown(value)}")
    for inner in member.members:
        write_member(block, base, inner, value[inner.name], f"{path}.{inner.name}")


def write_member(block: bytearray, base: int, member: Member, value: Any, path: str) -> None:
    """A matrix is indexed ``[row, column]``, so ``m * v`` in GLSL is ``m @ v`` in NumPy."""
    start = base + member.offset
    if member.scalar:
        place: Any = np.ndarray(member.shape, member.scalar, block, start, member.strides)
        place[...] = _numbers(member, value, path)
    elif not member.shape:
        _write_struct(block, start, member, value, path)
    else:
        is_list = isinstance(value, Sequence) or (isinstance(value, np.ndarray) and value.ndim)
        if not is_list or len(value) != member.shape[0]:
            raise InputError(f"'{path}' needs {member.shape[0]} items, not {shown(value)}")
        item = member._replace(shape=member.shape[1:], strides=member.strides[1:])
        for index, one in enumerate(value):
            write_member(block, base + index * member.strides[0], item, one, f"{path}[{index}]")


def packed(member: Member, value: Any) -> bytes:
    """The bytes from the member's offset to its end."""
    block = bytearray(member.end - member.offset)
    write_member(block, -member.offset, member, value, member.name)
    return bytes(block)
