"""NumPy arrays to and from the bytes of uploads and captures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import shown
from .._errors import InputError
from .._graph.formats import format_name
from .._native import lib

Array = NDArray[Any]

_SIGNED = (lib.RG_NUMERIC_SNORM, lib.RG_NUMERIC_SSCALED, lib.RG_NUMERIC_SINT)
_DEPTH_24_MASK = 0xFFFFFF


def aspects_of(desc: Any) -> list[int]:
    """Depth comes before stencil."""
    present = lib.rg_format_describe(desc.format).aspects
    every = (lib.RG_ASPECT_COLOR, lib.RG_ASPECT_DEPTH, lib.RG_ASPECT_STENCIL)
    return [aspect for aspect in every if present & aspect]


def _texel(code: int, aspect: int) -> tuple[np.dtype[Any], int]:
    """The dtype and the channels of a texel. A packed one is one number, a block its bytes."""
    info = lib.rg_format_describe(code)
    if aspect == lib.RG_ASPECT_STENCIL:
        return np.dtype(np.uint8), 1
    if aspect == lib.RG_ASPECT_DEPTH:
        name = format_name(code)
        return np.dtype("u2" if "D16" in name else "u4" if "D24" in name else "f4"), 1
    if info.block_width > 1:
        return np.dtype(np.uint8), info.block_bytes
    if not info.channel_bits or info.channel_bits * info.channels != 8 * info.block_bytes:
        return np.dtype(f"u{info.block_bytes}"), 1
    kind = "f" if info.numeric == lib.RG_NUMERIC_SFLOAT else "ui"[info.numeric in _SIGNED]
    return np.dtype(f"{kind}{info.channel_bits // 8}"), info.channels


def level_type(desc: Any, aspect: int, mip: int) -> tuple[np.dtype[Any], tuple[int, ...]]:
    info = lib.rg_format_describe(desc.format)
    dtype, channels = _texel(desc.format, aspect)
    width, height, depth = (max(side >> mip, 1) for side in (desc.width, desc.height, desc.depth))
    leading = (desc.layers,) if desc.layers > 1 else (depth,) if desc.depth > 1 else ()
    area = (-(-height // info.block_height), -(-width // info.block_width))
    return dtype, (*leading, *area, *((channels,) if channels > 1 else ()))


def level(desc: Any, data: Array, aspect: int, mip: int) -> Array:
    """One mip of one aspect, as a view of a texture's bytes."""
    dtype, shape = level_type(desc, aspect, mip)
    return np.ndarray(shape, dtype, data, lib.rg_data_offset(desc, aspect, mip))


def settle(desc: Any, data: Array) -> None:
    """Zeroes what a copy leaves undefined: the padding, and the top byte of 24-bit depth."""
    end = 0
    for aspect in aspects_of(desc) if desc.kind == lib.RG_TEXTURE else ():
        for mip in range(desc.mips):
            start, texels = lib.rg_data_offset(desc, aspect, mip), level(desc, data, aspect, mip)
            data[end:start] = 0
            end = start + texels.nbytes
            if aspect == lib.RG_ASPECT_DEPTH and texels.dtype == np.uint32:
                texels &= _DEPTH_24_MASK


def _as_array(name: str, given: object) -> Array:
    try:
        array = np.asarray(memoryview(given) if isinstance(given, bytes) else given)
    except (TypeError, ValueError) as failure:
        raise InputError(f"the data for '{name}' is no array: {failure}") from None
    if array.dtype.hasobject or array.dtype.kind in "US":
        raise InputError(f"the data for '{name}' must be an array of numbers, not {shown(given)}")
    return array


def buffer_bytes(name: str, given: object, size: int | None = None) -> Array:
    if isinstance(given, list | tuple | int | float):
        raise InputError(
            f"the data for buffer '{name}' must be bytes or a NumPy array, whose dtype fixes the "
            f"size of each number, not {shown(given)}"
        )
    array = _as_array(name, given)
    if size is not None and array.nbytes != size:
        raise InputError(
            f"buffer '{name}' holds {size} bytes, but its data has {array.nbytes} (shape "
            f"{array.shape}, {array.dtype}); change either"
        )
    native = np.ascontiguousarray(array, array.dtype.newbyteorder("="))
    return native.reshape(-1).view(np.uint8)


def texture_level(name: str, desc: Any, mip: int, given: object) -> Array:
    dtype, shape = level_type(desc, aspects_of(desc)[0], mip)
    array = _as_array(name, given)
    what = f"{f'mip {mip} of ' if mip else ''}texture '{name}' ({format_name(desc.format)})"
    if array.shape not in (shape, (*shape, 1)):
        raise InputError(f"{what} takes an array of shape {shape}, not {array.shape}")
    if array.dtype.kind not in ("buif" if dtype.kind == "f" else "bui"):
        raise InputError(
            f"{what} takes {dtype} values as they are stored, not {array.dtype}; scale and "
            f"convert them with astype('{dtype}')"
        )
    if dtype.kind != "f" and not np.can_cast(array.dtype, dtype):
        limits = np.iinfo(dtype)
        if int(array.min()) < limits.min or int(array.max()) > limits.max:
            raise InputError(
                f"{what} takes values from {limits.min} to {limits.max}, but its data runs from "
                f"{array.min()} to {array.max()}; clip it"
            )
    return array.reshape(shape)


def checked_input(name: str, desc: Any, given: object) -> list[Array]:
    """A buffer's bytes, or a texture's first mips, ready for ``fill``."""
    if desc.kind == lib.RG_BUFFER:
        return [buffer_bytes(name, given, desc.size)]
    if not isinstance(given, list | tuple) or desc.mips == 1:
        return [texture_level(name, desc, 0, given)]
    if not 1 <= len(given) <= desc.mips:
        raise InputError(
            f"texture '{name}' takes one array, or a list of up to {desc.mips} for its mips, not a "
            f"list of {len(given)}"
        )
    return [texture_level(name, desc, mip, texels) for mip, texels in enumerate(given)]


def fill(desc: Any, data: Array, levels: list[Array]) -> None:
    """Writes checked input, and zeros for whatever it leaves out."""
    if desc.kind == lib.RG_BUFFER:
        data[:] = levels[0] if levels else 0
        return
    first, *stencil = aspects_of(desc)
    if stencil or len(levels) < desc.mips:
        data[:] = 0
    for mip, texels in enumerate(levels):
        level(desc, data, first, mip)[...] = texels
