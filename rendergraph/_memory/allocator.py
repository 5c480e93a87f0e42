"""A device's memory allocator."""

import numbers
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from numpy.typing import ArrayLike

from .._arguments import choice, flag, real, shown, whole
from .._errors import CallbackError, InputError
from .._native import Table, call, ffi, lib, text
from .._workbench.views import BlockViews
from .allocation import Allocation
from .ledger import Ledger
from .profiles import Profile
from .statistics import MemoryStats, read_budget, read_stats
from .vocabulary import BUFFER_USAGES, INTENTS, TEXTURE_USAGES, bits

if TYPE_CHECKING:
    from .._gpu.device import Device

_BUFFER_INTENTS = {word: code for word, code in INTENTS.items() if word != "lazy"}


class Defragmentation(NamedTuple):
    """What :meth:`Allocator.defragment` did."""

    moved: tuple[Allocation, ...]
    """Each has a new handle and a higher version."""
    copied_bytes: int
    freed_bytes: int
    """Given back to Vulkan. Below 0 in a step that opens the block which others empty into."""
    done: bool
    """Nothing more can be gained within the limits."""


def _check_texture(texture: Any) -> None:
    """The rules of VkImageCreateInfo that a device's format limits do not cover."""
    if texture.samples & (texture.samples - 1):
        raise InputError(f"samples must be a power of two, not {texture.samples}")
    if texture.samples > 1 and (texture.mips > 1 or texture.depth > 1):
        raise InputError("a multisampled texture has one mip and no depth")
    if texture.depth > 1 and texture.layers > 1:
        raise InputError("a texture has depth or layers, not both")


def _flags(movable: object, own_block: object, fallback: object) -> int:
    return int(
        lib.RG_ALLOCATE_MOVABLE * flag(movable, "movable")
        | lib.RG_ALLOCATE_OWN_BLOCK * flag(own_block, "own_block")
        | lib.RG_ALLOCATE_NO_FALLBACK * (not flag(fallback, "fallback"))
    )


class Allocator(BlockViews):
    """Buffers and textures that outlast a frame. It is ``Device.allocator``; threads may share it.

    Plans' heaps come from it too, and count against the same budget.
    """

    def __init__(self, device: "Device") -> None:
        self._owner = device  # an allocation keeps its device open
        self._connection = device._connection
        self._device = self._connection.handle
        self._ledger = Ledger(self._connection)
        self._handle = self._ledger.allocator
        self._connection.allocator_close = self._ledger.close
        self._numbers = count(1)
        self._on_pressure: Callable[[Any], object] | None = None
        self._crossings: list[int] = []
        self._depth = 0

    def buffer(
        self,
        size_or_data: int | ArrayLike,
        intent: str = "device",
        *,
        usage: str | Iterable[str] = tuple(BUFFER_USAGES),
        name: str | None = None,
        movable: bool = True,
        own_block: bool = False,
        fallback: bool = True,
    ) -> Allocation:
        """A buffer of so many bytes, which start undefined, or one that holds a copy of an array.

        ``intent`` is ``device``, or one of the mapped ones: ``upload``, ``readback``, ``dynamic``.
        Mapped buffers never move. Without ``fallback``, a full heap is an error at once.
        """
        from .._gpu.arrays import buffer_bytes

        data = None
        if not isinstance(size_or_data, numbers.Number):
            data = buffer_bytes(name or "buffer", size_or_data)
        size = whole(size_or_data if data is None else len(data), "a buffer's size", 1)
        code = choice(intent, "intent", _BUFFER_INTENTS)
        flags = _flags(
            flag(movable, "movable") and code == lib.RG_INTENT_DEVICE, own_block, fallback
        )
        return self._create(
            None, size, bits(usage, "usage", BUFFER_USAGES), code, flags, name, data
        )

    def texture(
        self,
        width: int,
        height: int,
        format: str = "rgba8",
        *,
        depth: int = 1,
        mips: int = 1,
        layers: int = 1,
        samples: int = 1,
        usage: str | Iterable[str] = "sampled",
        data: ArrayLike | None = None,
        name: str | None = None,
        movable: bool = True,
        own_block: bool = False,
        fallback: bool = True,
    ) -> Allocation:
        """A texture in device memory, in the general layout. ``data`` fills its first mip."""
        from .._graph.formats import format_code

        texture = ffi.new("rg_glue_texture *")
        sides = {"width": width, "height": height, "depth": depth, "mips": mips, "layers": layers}
        for key, value in sides.items():
            setattr(texture, key, whole(value, key, 1, lib.RG_MAX_EXTENT))
        texture.samples = whole(samples, "samples", 1, 64)
        texture.format = format_code(format)
        _check_texture(texture)
        uses, flags = bits(usage, "usage", TEXTURE_USAGES), _flags(movable, own_block, fallback)
        return self._create(texture, 0, uses, lib.RG_INTENT_DEVICE, flags, name, data)

    def stats(self) -> MemoryStats:
        """Tables of the heaps, blocks and allocations, the library's own included."""
        with self._in_use():
            return read_stats(self._handle)

    def budget(self) -> Table:
        """The table of heaps, with the driver's latest figures. Cheap enough for each frame."""
        with self._in_use():
            return read_budget(self._handle)[0]

    def on_pressure(self, callback: Callable[[Any], object] | None, threshold: float = 0.8) -> None:
        """Calls ``callback`` with a heap's row whenever its usage rises past ``threshold``.

        That is a share of its budget or of a cap, whichever is lower. The callback may free.
        """
        if callback is not None and not callable(callback):
            raise InputError(f"the callback must be a function or None, not {shown(callback)}")
        share = real(threshold, "threshold")
        with self._in_use():
            crossings = read_budget(self._handle)[1]
            call(lib.rg_allocator_set_threshold, self._handle, share, ffi.NULL, ffi.NULL)
            self._on_pressure, self._crossings = callback, crossings

    def set_cap(self, size: int | None, heap: int | None = None) -> None:
        """A hard limit on the bytes taken from one heap, or from all together. None lifts it."""
        index = lib.RG_NONE if heap is None else whole(heap, "heap", 0, lib.RG_MAX_MEMORY_HEAPS)
        cap = -1 if size is None else whole(size, "the cap")
        with self._in_use():
            call(lib.rg_allocator_set_cap, self._handle, index, cap)

    def defragment(
        self, max_bytes: int | None = None, max_moves: int | None = None, *, tolerance: float = 0.02
    ) -> Defragmentation:
        """Moves buffers and textures on the device and frees the emptied blocks.

        With a limit, this is one step: call it between frames until ``done``. Without, it runs to
        the end. Waste within ``tolerance`` is left alone. It waits for the frames in flight.
        """
        limits = ffi.new("rg_defragment_desc *")
        limits.max_bytes = 0 if max_bytes is None else whole(max_bytes, "max_bytes", 1)
        most = None if max_moves is None else whole(max_moves, "max_moves", 1)
        # To C, 0 means the default.
        limits.tolerance = real(tolerance, "tolerance") or 1e-300
        step = ffi.new("rg_defragment_result *")
        moved: dict[int, Allocation] = {}
        copied = 0
        with self._in_use():
            if self._connection._depth > 1:
                raise InputError(
                    "the frame that is being recorded may use what would move; call defragment "
                    "between frames, not from a callback"
                )
            live = dict(self._ledger.live)
            limits.max_moves = max(min(most or len(live), len(live)), 1)
            limits.moved = ids = ffi.new("rg_allocation[]", limits.max_moves)
            before = self._block_bytes()
            while True:
                call(lib.rg_glue_defragment, self._device, limits, step)
                moved |= {key: live[key] for key in ids[0 : step.moves] if key in live}
                self._ledger.epoch += any(
                    live[key]._shared for key in ids[0 : step.moves] if key in live
                )
                copied += step.bytes
                if step.done or max_bytes or max_moves:
                    freed = before - self._block_bytes()
                    return Defragmentation(tuple(moved.values()), copied, freed, step.done)

    def trim(self) -> None:
        """Gives back the empty blocks that are kept to serve the next allocations."""
        with self._in_use():
            lib.rg_allocator_trim(self._handle)

    def profile(self) -> Profile:
        """This device's profile, to save and to plan with elsewhere."""
        native = ffi.new("rg_device_profile *")
        with self._in_use():
            call(lib.rg_allocator_capture_profile, self._handle, native)
        return Profile._of(text(native.device), native)

    def _create(
        self, texture: Any, size: int, usage: int, intent: int, flags: int, name: object, data: Any
    ) -> Allocation:
        if name is None:
            name = f"{'texture' if texture else 'buffer'} {next(self._numbers)}"
        if not isinstance(name, str) or "\0" in name or len(name) > lib.RG_MAX_NAME_BYTES:
            raise InputError(
                f"a name is text of up to {lib.RG_MAX_NAME_BYTES} characters, not {shown(name)}"
            )
        label = ffi.new("char[]", name.encode(errors="replace"))
        desc = ffi.new("rg_allocation_desc *", (label, intent, flags))
        info = ffi.new("rg_allocation_info *")
        made = None
        try:
            with self._in_use():
                call(lib.rg_glue_create, self._device, texture or ffi.NULL, size, usage, desc, info)
                made = Allocation(self, info, size or info.size, usage, texture)
                self._ledger.add(made)
                if data is not None:
                    made.write(data)
        except BaseException:
            if made is not None:  # the traceback would keep it alive
                made._freed = True
                made._release_if_unused()
            raise
        return made

    def _block_bytes(self) -> int:
        return int(read_budget(self._handle)[0]["block_bytes"].sum())

    @contextmanager
    def _in_use(self, allocation: Allocation | None = None) -> Iterator[None]:
        with self._connection.guard():
            if allocation is not None:
                allocation._check_live()
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
            outermost = self._depth == 0
        if outermost:
            self._notify()

    def _warn_of_leaks(self) -> None:
        names, self._ledger.left_at_close = self._ledger.left_at_close, ""
        if names:
            level = 1
            while (
                sys._getframe(level - 1).f_globals.get("__name__", "").startswith("rendergraph._")
            ):
                level += 1
            warnings.warn(
                f"the device was closed with live allocations: {names}",
                RuntimeWarning,
                stacklevel=level,
            )

    def _notify(self) -> None:
        """Runs the user's callback, here rather than from C, where it could do little safely."""
        callback = self._on_pressure
        if callback is None or self._ledger.closed:
            return
        with self._connection.guard():
            before = self._crossings
            heaps, now = read_budget(self._handle)
            self._crossings = now
        for heap, was, crossings in zip(heaps, before, now, strict=True):
            if crossings != was:
                try:
                    callback(heap)
                except Exception as error:
                    raise CallbackError(f"the on_pressure callback raised {error!r}") from error

    def __reduce__(self) -> NoReturn:
        raise InputError("an Allocator cannot be copied or pickled; save its profile() or stats()")
