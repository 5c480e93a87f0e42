"""The C device and all that must go before it, whatever order Python lets go of them in."""

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from .._errors import DeviceError, InputError, NoDeviceError, OutOfHostMemoryError
from .._native import call, ffi, lib, text

_SECONDS_AT_EXIT = 60

_open: set["Connection"] = set()
_exiting = threading.Event()
# Held while a driver is entered without a connection, so that a fork or the exit can wait for it.
_loading = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release
    )


@atexit.register
def _close_all() -> None:
    """A driver crashes if it is unloaded while a daemon thread is inside it."""
    _exiting.set()
    if _loading.acquire(timeout=_SECONDS_AT_EXIT):
        _loading.release()
    for connection in tuple(_open):
        connection.abandon(patience=_SECONDS_AT_EXIT)


@contextmanager
def loading_drivers() -> Iterator[None]:
    with _loading:
        if _exiting.is_set():
            raise NoDeviceError("the interpreter is exiting, so no device can be opened")
        # A driver's threads do not survive a fork, and the locks that they held stay locked.
        if any(connection._process != os.getpid() for connection in tuple(_open)):
            raise NoDeviceError(
                "this process was forked while a Vulkan device was open, so it cannot use Vulkan; "
                "start it with multiprocessing's 'spawn' method"
            )
        yield


class Dependant(Protocol):
    def destroy(self) -> None: ...


def _owned(pointer: Any, destroy: Any) -> Any:
    if not pointer:
        raise OutOfHostMemoryError("out of host memory")
    return ffi.gc(pointer, destroy)


class Connection:
    """Holds no reference to a ``Device`` or ``Frame``, so that their finalizers can hold it."""

    def __init__(self, desc: Any) -> None:
        self._lock = threading.RLock()
        self._process = os.getpid()
        self._depth = 0
        self._orphans: list[Dependant] = []
        self._shading: Any = None
        self.dependants: set[Dependant] = set()
        self.allocator_close: Any = None
        self.closed = False
        self._unwanted = False
        desc.user = self._log = _owned(lib.rg_message_log_create(), lib.rg_message_log_destroy)
        desc.on_message = ffi.addressof(lib, "rg_message_log_add")
        opened = ffi.new("rg_device **")
        with loading_drivers():
            call(lib.rg_device_open, ffi.NULL, desc, opened)
            self.handle = opened[0]
            gate = lib.rg_profile_gate_create(self.handle)
            if not gate:
                lib.rg_device_destroy(self.handle)
            self._gate = _owned(gate, lib.rg_profile_gate_destroy)
            _open.add(self)

    @contextmanager
    def _held(self) -> Iterator[None]:
        try:
            with self._lock:
                self._depth += 1
                try:
                    yield
                finally:
                    self._depth -= 1
        finally:
            if self._orphans or self._unwanted:
                self._tidy()

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Held for every use of the device."""
        if os.getpid() != self._process:
            raise DeviceError("the device belongs to the process that this one was forked from")
        with self._held():
            if self.closed or (self._unwanted and self._depth == 1):
                raise DeviceError("the device is closed; open another")
            yield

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
            with self._held():
                check()
                self._destroy(dependant)

    def abandon(self, dependant: Dependant | None = None, patience: float = 0) -> None:
        """Lets go of a dependant, or of the device. For the garbage collector, which may run
        anywhere and so must never wait: whoever is using the device finishes the job."""
        if dependant is None:
            self._unwanted = True
        else:
            self._orphans.append(dependant)
        self._tidy(patience)

    def _tidy(self, patience: float = 0) -> None:
        if os.getpid() != self._process or not self._lock.acquire(timeout=patience):
            return
        self._depth += 1
        try:
            while self._depth == 1 and self._orphans:
                self._destroy(self._orphans.pop())
            if self._depth == 1 and self._unwanted and not self.closed:
                self._close()
        finally:
            self._depth -= 1
            self._lock.release()

    def close(self) -> None:
        if os.getpid() == self._process:
            with self._held():
                if self._depth > 1:
                    raise InputError("a device cannot be closed from one of its own callbacks")
                if not self.closed:
                    self._close()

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
        _open.remove(self)
