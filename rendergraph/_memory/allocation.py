"""A buffer or texture in device memory, and NumPy arrays over it that cannot dangle."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arguments import shown, whole
from .._errors import InputError, UseError
from .._native import call, ffi, lib, text
from .vocabulary import INTENTS, word_for

if TYPE_CHECKING:
    from .allocator import Allocator


def _bytes_of(array: NDArray[Any]) -> NDArray[np.uint8]:
    return array.reshape(-1).view(np.uint8)


def _plain_dtype(given: Any) -> np.dtype[Any]:
    try:
        dtype: np.dtype[Any] = np.dtype(given)
    except (TypeError, ValueError):
        dtype = np.dtype(object)
    if dtype.hasobject or dtype.itemsize == 0:
        raise InputError(f"device memory cannot be viewed as {shown(given)}; name a numeric dtype")
    return dtype


class _Mapping:
    """The base of arrays over mapped memory. While one lives, that memory is not given back."""

    def __init__(self, allocation: "Allocation", address: int) -> None:
        self._allocation = allocation
        self.__array_interface__ = {
            "version": 3,
            "data": (address, False),
            "shape": (allocation._bytes,),
            "typestr": "|u1",
        }
        allocation._mappings.add(id(self))
        allocation._allocator._ledger.mappings.add(id(self))

    def __del__(self) -> None:
        self._allocation._mappings.discard(id(self))
        self._allocation._release_if_unused()
        self._allocation._allocator._ledger.mappings.discard(id(self))
        self._allocation._allocator._ledger.destroy_if_unused()


class Allocation:
    """A buffer or texture, from :meth:`Allocator.buffer` or :meth:`Allocator.texture`.

    It is freed by :meth:`free`, at the end of a ``with`` block, or when nothing refers to it.
    """

    def __init__(
        self, allocator: "Allocator", info: Any, size: int, usage: int, texture: Any
    ) -> None:
        self._allocator = allocator
        self._id: int = info.allocation
        self._unreleased = [self._id]  # popping it is atomic, so only one caller releases
        self._mappings: set[int] = set()
        self._freed = self._shared = False
        self._borrower: object = None  # the plan and resource that used it last
        self._unsettled = False  # a frame has written it since the last full barrier
        self._bytes, self._usage = size, usage
        self._texture = texture
        self.name = text(info.name)
        self.intent = word_for(info.intent, INTENTS)

    @property
    def size(self) -> int:
        """A buffer's bytes as asked for, or those that the driver wants for a texture."""
        return self._bytes

    @property
    def handle(self) -> int:
        """The VkBuffer or VkImage, good for as long as :attr:`version` stays the same."""
        info = self._info()
        self._shared = True
        return int(ffi.cast("uintptr_t", info.buffer or info.image))

    @property
    def version(self) -> int:
        """Rises each time that defragmentation moves it."""
        return int(self._info().version)

    @property
    def layout(self) -> int:
        """A texture's VkImageLayout between frames: general, until a frame is given it. Else 0."""
        return int(self._texture.layout) if self._texture else 0

    @property
    def block(self) -> int:
        return int(self._info().block)

    @property
    def offset(self) -> int:
        return int(self._info().offset)

    @property
    def memory_type(self) -> int:
        return int(self._info().memory_type)

    def array(self, dtype: DTypeLike = "u1", shape: int | Sequence[int] = -1) -> NDArray[Any]:
        """The mapped memory itself. It stays valid while it is held, even after :meth:`free`."""
        kind = _plain_dtype(dtype)
        with self._in_use():
            info = self._info()
            if not info.mapped:
                raise UseError(
                    f"{self.name!r} is not mapped; use read() and write(), or make a buffer with "
                    "the intent 'upload', 'readback' or 'dynamic'"
                )
            memory = np.asarray(_Mapping(self, int(ffi.cast("uintptr_t", info.mapped))))
        return self._shaped(memory, kind, shape)

    def flush(self, offset: int = 0, size: int | None = None) -> None:
        """Makes writes to :meth:`array` visible to the device. The range is in bytes."""
        self._synchronize(lib.rg_allocator_flush, offset, size)

    def invalidate(self, offset: int = 0, size: int | None = None) -> None:
        """Makes the device's writes visible in :meth:`array`, once frames that write it end."""
        with self._in_use():
            if self._unsettled:
                self._settle(self.layout)
            self._synchronize(lib.rg_allocator_invalidate, offset, size)

    def write(self, data: ArrayLike, *, offset: int = 0, mip: int = 0) -> None:
        """Copies into a buffer at a byte ``offset``, or fills a texture's ``mip``."""
        from .._gpu.arrays import buffer_bytes, texture_level

        offset, mip = self._where(offset, mip)
        if self._texture:
            array = self._empty_mip(mip)
            array[...] = texture_level(self.name, self._texture, mip, data)
        else:
            array = buffer_bytes(self.name, data)
            if len(array) > self._bytes - offset:
                raise InputError(
                    f"{len(array)} bytes at offset {offset} do not fit {self.name!r}, "
                    f"which has {self._bytes}"
                )
        self._copy(_bytes_of(array), offset, mip, to_device=True)

    def read(
        self, dtype: DTypeLike | None = None, *, offset: int = 0, mip: int = 0
    ) -> NDArray[Any]:
        """A copy of a buffer from a byte ``offset`` on, or of a texture's ``mip``."""
        offset, mip = self._where(offset, mip)
        kind = _plain_dtype("u1" if dtype is None else dtype)
        result = self._empty_mip(mip) if self._texture else np.empty(self._bytes - offset, "u1")
        self._copy(_bytes_of(result), offset, mip, to_device=False)
        return result if dtype is None else self._shaped(_bytes_of(result), kind, -1)

    def free(self) -> None:
        """Freeing twice is an error. Once the device is closed there is nothing left to do."""
        if self._allocator._ledger.closed and not self._freed:
            self._freed = True
            return
        with self._allocator._connection.guard():
            self._check_live()
            self._freed = True
        self._release_if_unused()

    def _in_use(self) -> AbstractContextManager[object]:
        return self._allocator._in_use(self)

    def _check_live(self) -> None:
        if self._freed:
            raise InputError(f"the allocation {self.name!r} has been freed")

    def _info(self) -> Any:
        info = ffi.new("rg_allocation_info *")
        with self._in_use():
            call(lib.rg_allocator_get_info, self._allocator._handle, self._id, info)
        return info

    def _where(self, offset: object, mip: object) -> tuple[int, int]:
        if self._texture:
            return whole(offset, "a texture's offset", 0, 0), whole(
                mip, "mip", 0, self._texture.mips - 1
            )
        return whole(offset, "offset", 0, self._bytes), whole(mip, "a buffer's mip", 0, 0)

    def _empty_mip(self, mip: int) -> NDArray[Any]:
        from .._gpu.arrays import aspects_of, level_type

        aspect, *others = aspects_of(self._texture)
        if others or self._texture.samples > 1:
            raise UseError(
                f"{self.name!r} is multisampled, or has both depth and stencil, so it cannot be "
                "copied as an array"
            )
        dtype, shape = level_type(self._texture, aspect, mip)
        return np.empty(shape, dtype)

    def _shaped(self, memory: NDArray[np.uint8], dtype: np.dtype[Any], shape: Any) -> NDArray[Any]:
        """The leading bytes, as many whole items as the shape takes."""
        sides = shape if isinstance(shape, Sequence) else [shape]
        sides = [whole(side, "a side of the shape", -1) for side in sides]
        room, fixed = len(memory) // dtype.itemsize, abs(math.prod(sides))
        if not 0 < fixed <= max(room, 1) or sides.count(-1) > 1 or len(sides) > 16:
            raise InputError(
                f"{self.name!r} has {room} items of {dtype}, not the shape {shown(shape)}"
            )
        sides = [room // fixed if side == -1 else side for side in sides]
        try:
            return np.ndarray(sides, dtype, memory.data)
        except TypeError:
            raise InputError(f"{self.name!r} is smaller than one {dtype}") from None

    def _synchronize(self, function: Any, offset: object, size: object) -> None:
        start = whole(offset, "offset", 0, self._bytes)
        length = self._bytes - start if size is None else whole(size, "size")
        if start + length > self._bytes:
            raise InputError(
                f"{length} bytes at offset {start} are not within {self.name!r}, "
                f"which has {self._bytes}"
            )
        with self._in_use():
            call(function, self._allocator._handle, self._id, start, length)

    def _copy(self, data: NDArray[np.uint8], offset: int, mip: int, *, to_device: bool) -> None:
        device = self._allocator._device
        with self._in_use():
            if self.intent != "device":
                if self._shared:
                    call(lib.rg_glue_wait_idle, device)
                mapped = self.array()[offset : offset + len(data)]
                if to_device:
                    mapped[:] = data
                    self.flush(offset, len(data))
                else:
                    self.invalidate(offset, len(data))
                    data[:] = mapped
            elif len(data):
                region = ffi.new(
                    "rg_glue_region *", (self._texture or ffi.NULL, offset, len(data), mip)
                )
                call(lib.rg_glue_copy, device, self._id, region, ffi.from_buffer(data), to_device)

    def _settle(self, layout: int) -> None:
        texture = self._texture or ffi.NULL
        call(lib.rg_glue_settle, self._allocator._device, self._id, texture, layout)
        self._unsettled = False

    def _lend(self, borrower: object, layout: int, writes: bool) -> None:
        """A plan orders its own frames, but knows nothing of other plans' and resources' uses."""
        passed_on = self._borrower is not None and self._borrower != borrower
        if (passed_on and (writes or self._unsettled)) or layout not in (0, self.layout):
            self._settle(layout or self.layout)
        self._borrower = borrower
        self._unsettled |= writes

    def _note_layout(self, layout: int) -> None:
        if self._texture and layout != self._texture.layout:
            self._texture.layout = layout
            call(lib.rg_allocator_set_layout, self._allocator._handle, self._id, layout)

    def _release_if_unused(self) -> None:
        if self._freed and not self._mappings:
            try:
                released = self._unreleased.pop()
            except IndexError:
                return
            self._allocator._ledger.release(released, self._shared)

    def __del__(self) -> None:
        if hasattr(self, "_freed"):
            self._freed = True
            self._release_if_unused()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._freed:
            self.free()

    def __reduce__(self) -> NoReturn:
        raise InputError("an Allocation cannot be copied or pickled; read() gives its contents")

    def __repr__(self) -> str:
        kind = "texture" if self._texture else f"{self.intent} buffer"
        return f"<Allocation {self.name!r}: {'freed ' * self._freed}{kind} of {self._bytes} bytes>"
