"""Gives allocations back, whatever order Python lets go of them and of their device in."""

import os
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._native import ffi, lib

if TYPE_CHECKING:
    from .._gpu.connection import Connection
    from .allocation import Allocation

_NAMED = 20


class _Release:
    """The connection runs it as soon as nothing is using the device, so never inside a frame."""

    def __init__(self, ledger: "Ledger", key: int, shared: bool) -> None:
        self._ledger, self._key, self._shared = ledger, key, shared

    def destroy(self) -> None:
        if not self._ledger.closed:
            self._ledger.free(self._key, self._shared)


class Ledger:
    """Holds no strong reference to the device or an allocation, so that a finalizer can hold it."""

    def __init__(self, connection: "Connection") -> None:
        self.connection = connection
        self.allocator: Any = lib.rg_device_get_allocator(connection.handle)
        self.live: weakref.WeakValueDictionary[int, Allocation] = weakref.WeakValueDictionary()
        self.mappings: set[int] = set()
        self.closed = False
        self.left_at_close = ""
        # Rises whenever a Vulkan object goes that a frame may know, as its handle can come again.
        self.epoch = 0
        self._unfreed: set[int] = set()
        self._destroy: list[Callable[[], None]] = []  # popping it is atomic, so it runs once
        self._process = os.getpid()

    def add(self, allocation: "Allocation") -> None:
        self._unfreed.add(allocation._id)
        self.live[allocation._id] = allocation

    def release(self, key: int, shared: bool) -> None:
        """Never waits for a lock, as the garbage collector may run it anywhere."""
        if not self.closed:
            release = _Release(self, key, shared)
            self.connection.dependants.add(release)
            self.connection.abandon(release)

    def free(self, key: int, shared: bool) -> None:
        if shared:
            lib.rg_glue_wait_idle(self.connection.handle, ffi.NULL)
            self.epoch += 1
        lib.rg_allocator_free(self.allocator, key, ffi.NULL)
        self._unfreed.discard(key)

    def close(self, destroy: Callable[[], None]) -> None:
        """Frees all and calls ``destroy``, as soon as no array lies over mapped memory."""
        self.closed = True
        live = [allocation for allocation in list(self.live.values()) if not allocation._freed]
        names = ", ".join(f"{each.name!r} ({each.size} bytes)" for each in live[:_NAMED])
        self.left_at_close = names + f" and {len(live) - _NAMED} more" * (len(live) > _NAMED)
        self._destroy.append(destroy)
        self.destroy_if_unused()

    def destroy_if_unused(self, process: Callable[[], int] = os.getpid) -> None:
        # `process` is bound early, as this can run while the interpreter clears its modules.
        if not self.mappings and self._process == process():
            try:
                destroy = self._destroy.pop()
            except IndexError:
                return
            for index, key in enumerate(tuple(self._unfreed)):
                self.free(key, shared=index == 0)  # one wait serves all
            destroy()
