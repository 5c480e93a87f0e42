"""The one door to the C library: its functions, its errors, and views of its tables."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _errors as errors
from ._cffi import ffi, lib

__all__ = ["Table", "call", "ffi", "lib", "row_dtype", "table", "text"]

Table = NDArray[Any]

_ERRORS: dict[int, type[errors.Error]] = {
    lib.RG_ERROR_INVALID_ARGUMENT: errors.InputError,
    lib.RG_ERROR_LIMIT: errors.LimitError,
    lib.RG_ERROR_OUT_OF_HOST_MEMORY: errors.OutOfHostMemoryError,
    lib.RG_ERROR_CANCELLED: errors.CallbackError,
    lib.RG_ERROR_DUPLICATE_NAME: errors.DuplicateNameError,
    lib.RG_ERROR_FOREIGN_HANDLE: errors.ForeignHandleError,
    lib.RG_ERROR_FORMAT: errors.FormatError,
    lib.RG_ERROR_INVALID_USE: errors.UseError,
    lib.RG_ERROR_NO_WRITER: errors.NoWriterError,
    lib.RG_ERROR_AMBIGUOUS_WRITER: errors.AmbiguousWriterError,
    lib.RG_ERROR_CYCLE: errors.CycleError,
    lib.RG_ERROR_INVALID_ORDER: errors.OrderError,
    lib.RG_ERROR_BUDGET: errors.BudgetError,
    lib.RG_ERROR_CONSTRAINT: errors.ConstraintError,
    lib.RG_ERROR_UNSAFE_PLAN: errors.VerificationError,
    lib.RG_ERROR_NO_DEVICE: errors.NoDeviceError,
    lib.RG_ERROR_UNSUPPORTED: errors.UnsupportedError,
    lib.RG_ERROR_OUT_OF_DEVICE_MEMORY: errors.OutOfDeviceMemoryError,
    lib.RG_ERROR_DEVICE_LOST: errors.DeviceLostError,
    lib.RG_ERROR_VULKAN: errors.DeviceError,
    lib.RG_ERROR_SHADER: errors.ShaderError,
    lib.RG_ERROR_CALLBACK: errors.CallbackError,
}

_ERROR_POINTER = ffi.typeof("rg_error *")


def call(function: Callable[..., int], *arguments: Any) -> None:
    """Calls a C function whose last parameter is an ``rg_error *``, and raises its error."""
    error = ffi.new(_ERROR_POINTER)
    status = function(*arguments, error)
    if status:
        raise _ERRORS[status](text(error.message))


def text(characters: Any) -> str:
    return str(ffi.string(characters), "utf-8", "replace")


def _scalar_dtype(ctype: Any) -> np.dtype[Any]:
    name = ctype.cname
    if ctype.kind == "enum":
        return np.dtype(np.uint32)
    special = {"_Bool": "?", "float": "f4", "double": "f8", "size_t": "uintp"}
    return np.dtype(special.get(name, name.removesuffix("_t")))


def _flat_fields(ctype: Any, base: int = 0) -> dict[str, tuple[np.dtype[Any], int]]:
    fields = {}
    for name, field in ctype.fields:
        if field.type.kind == "struct":
            fields.update(_flat_fields(field.type, base + field.offset))
        elif field.type.kind in ("primitive", "enum"):
            fields[name] = (_scalar_dtype(field.type), base + field.offset)
    return fields


@cache
def row_dtype(struct: str, *columns: str) -> np.dtype[Any]:
    """The dtype that lies over a C struct: the given columns, or all, nested ones flattened."""
    fields = _flat_fields(ffi.typeof(struct))
    names = list(columns or fields)
    return np.dtype(
        {
            "names": names,
            "formats": [fields[name][0] for name in names],
            "offsets": [fields[name][1] for name in names],
            "itemsize": ffi.sizeof(struct),
        }
    )


class _Memory:
    """Read-only C memory. As an array's base, it keeps the memory's owner alive."""

    def __init__(self, owner: object, pointer: Any, size: int) -> None:
        self.owner = owner
        address = int(ffi.cast("uintptr_t", pointer))
        self.__array_interface__ = {
            "version": 3,
            "data": (address, True),
            "shape": (size,),
            "typestr": "|u1",
        }


def table(owner: object, pointer: Any, count: int, dtype: np.dtype[Any]) -> Table:
    """A read-only array over C rows, without a copy, valid for as long as it is held."""
    if count == 0:
        return np.frombuffer(b"", dtype)
    return np.asarray(_Memory(owner, pointer, count * dtype.itemsize)).view(dtype)
