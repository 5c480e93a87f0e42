"""What must be known of a device's allocations when it closes."""

import os
import warnings
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .allocation import Allocation

_NAMED = 20


class Ledger:
    """Holds no strong reference to the device or an allocation, so that a finalizer can hold it."""

    def __init__(self) -> None:
        self.live: weakref.WeakValueDictionary[int, Allocation] = weakref.WeakValueDictionary()
        self.mappings: set[int] = set()
        self.closed = False
        self._destroy: list[Callable[[], None]] = []  # popping it is atomic, so it runs once
        self._process = os.getpid()

    def close(self, destroy: Callable[[], None]) -> None:
        """Calls ``destroy`` as soon as no array lies over mapped memory."""
        self.closed = True
        live = [allocation for allocation in list(self.live.values()) if not allocation._freed]
        self._destroy.append(destroy)
        self.destroy_if_unused()
        if live:
            names = ", ".join(f"{each.name!r} ({each.size} bytes)" for each in live[:_NAMED])
            more = f" and {len(live) - _NAMED} more" if len(live) > _NAMED else ""
            message = f"the device was closed with live allocations: {names}{more}"
            warnings.warn(message, ResourceWarning, stacklevel=5)

    def destroy_if_unused(self, process: Callable[[], int] = os.getpid) -> None:
        # `process` is bound early, as this can run while the interpreter clears its modules.
        if not self.mappings and self._process == process():
            try:
                destroy = self._destroy.pop()
            except IndexError:
                return
            destroy()
