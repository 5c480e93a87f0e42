"""The C device and all that must go before it, whatever order Python lets go of them in."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from .._errors import DeviceError, InputError, NoDeviceError, OutOfHostMemoryError
from .._native import call, ffi, lib, text

# A driver's threads do not survive a fork, and the locks that they held stay locked.
_open_in: list[int] = []


def note_vulkan_use() -> None:
    if any(process != os.getpid() for process in _open_in):
        raise NoDeviceError(
            "this process was forked while a Vulkan device was open, so it cannot use Vulkan; "
            "start it with multiprocessing's 'spawn' method"
        )


class Dependant(Protocol):
    def destroy(self) -> None: ...


def _owned(pointer: Any, destroy: Any) -> Any:
    if not pointer:
        raise OutOfHostMemoryError("out of host memory")
    return ffi.gc(pointer, destroy)


class Connection:
    """Holds no reference to a ``Device`` or ``Frame``, so that their finalizers can hold it."""

    def __init__(self, desc: Any) -> None:
        note_vulkan_use()
        self._lock = threading.RLock()
        self._process = os.getpid()
        self._depth = 0
        self._orphans: list[Dependant] = []
        self._shading: Any = None
        self.dependants: set[Dependant] = set()
        self.allocator_close: Any = None
        self.closed = False
        desc.user = self._log = _owned(lib.rg_message_log_create(), lib.rg_message_log_destroy)
        desc.on_message = ffi.addressof(lib, "rg_message_log_add")
        opened = ffi.new("rg_device **")
        call(lib.rg_device_open, ffi.NULL, desc, opened)
        self.handle = opened[0]
        self._gate = _owned(lib.rg_profile_gate_create(self.handle), lib.rg_profile_gate_destroy)
        _open_in.append(self._process)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Held for every use of the device."""
        if os.getpid() != self._process:
            raise DeviceError("the device belongs to the process that this one was forked from")
        with self._lock:
            if self.closed:
                raise DeviceError("the device is closed; open another")
            while self._orphans and not self._depth:
                self._destroy(self._orphans.pop())
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1

    def shading(self) -> Any:
        if self._shading is None:
            from .._shading.runtime import DeviceShading

            self._shading = DeviceShading(self.handle)
        return self._shading

    def profile(self, capturable: bool) -> Any:
        """An ``rg_profile *`` that stays safe to use after the device is closed."""
        gate, profile = self._gate, ffi.new("rg_profile *")
        lib.rg_profile_gate_get(gate, capturable, profile)
        return ffi.gc(profile, lambda _: gate)

    def message_count(self) -> int:
        return int(lib.rg_message_log_count(self._log))

    def messages(self, first: int = 0) -> list[str]:
        kept = (lib.rg_message_log_get(self._log, i) for i in range(first, self.message_count()))
        return [text(message) for message in kept if message]

    def _destroy(self, dependant: Dependant) -> None:
        if dependant in self.dependants:
            self.dependants.remove(dependant)
            dependant.destroy()

    def release(self, dependant: Dependant, check: Callable[[], None]) -> None:
        if os.getpid() == self._process:
            with self._lock:
                check()
                self._destroy(dependant)

    def abandon(self, dependant: Dependant) -> None:
        """For the garbage collector, which may run anywhere and so must never wait."""
        if os.getpid() != self._process:
            return
        if not self._lock.acquire(blocking=False):
            self._orphans.append(dependant)
            return
        try:
            if self._depth:
                self._orphans.append(dependant)
            else:
                self._destroy(dependant)
        finally:
            self._lock.release()

    def close(self, wait: bool = True) -> None:
        """Without ``wait``, a device that is in use at exit is left to the operating system."""
        if os.getpid() != self._process or not self._lock.acquire(blocking=wait):
            return
        try:
            if self._depth and wait:
                raise InputError("a device cannot be closed from one of its own callbacks")
            if not self.closed and not self._depth:
                self._close()
        finally:
            self._lock.release()

    def _close(self) -> None:
        self.closed = True
        lib.rg_profile_gate_shut(self._gate)
        while self.dependants:
            self.dependants.pop().destroy()
        self._orphans.clear()
        if self._shading:
            self._shading.close()
        # The allocator puts off the end for as long as arrays are mapped.
        finish, self.allocator_close = self.allocator_close, None
        if finish:
            finish(self._destroy_device)
        else:
            self._destroy_device()

    def _destroy_device(self) -> None:
        lib.rg_device_destroy(self.handle)
        _open_in.remove(self._process)
