"""Makes any driver look like one with three queue families that run at their own pace."""

import ctypes
import random
from collections import deque
from ctypes import c_uint32, c_uint64

from support.vulkan import Interposer, at

_FAMILY_FLAGS = (0b111, 0b110, 0b100)


def _struct(*fields):
    header = [("type", c_uint32), ("next", c_uint64)]
    return type("Struct", (ctypes.Structure,), {"_fields_": [*header, *fields]})


_Semaphore = _struct(
    ("handle", c_uint64), ("value", c_uint64), ("stages", c_uint64), ("device", c_uint32)
)
_Commands = _struct(("handle", c_uint64), ("devices", c_uint32))
_Submit = _struct(
    ("flags", c_uint32),
    *(
        field
        for name in ("waits", "commands", "signals")
        for field in ((f"{name}_count", c_uint32), (name, c_uint64))
    ),
)
_Wait = _struct(
    ("flags", c_uint32), ("count", c_uint32), ("semaphores", c_uint64), ("values", c_uint64)
)
_DeviceInfo = _struct(("flags", c_uint32), ("queue_count", c_uint32))
_PoolInfo = _struct(("flags", c_uint32), ("family", c_uint32))


def _copied(kind, address, count):
    return (kind * count).from_buffer_copy(ctypes.string_at(address, count * ctypes.sizeof(kind)))


class ThreeQueues(Interposer):
    """Holds submissions back until the host waits, and then runs them on the one real queue in a
    random order that their semaphores allow, across frames too. ``honour_waits=False`` shows that
    the order matters."""

    def __init__(self, seed, honour_waits=True):
        super().__init__()
        self.random = random.Random(seed)
        self.honour_waits = honour_waits
        self.submissions = [0, 0, 0]
        self._held = [deque(), deque(), deque()]
        self._reached = {}
        self._queue = c_uint64()

    def vkGetPhysicalDeviceQueueFamilyProperties(self, real, device, count, families):
        for family, flags in enumerate(_FAMILY_FLAGS if families else ()):
            (c_uint32 * 6).from_address(families + 24 * family)[:] = flags, 1, 64, 1, 1, 1
        at(count).value = len(_FAMILY_FLAGS)

    def vkCreateDevice(self, real, physical, info, host, device):
        _DeviceInfo.from_address(info).queue_count = 1
        return real(physical, info, host, device)

    def vkCreateCommandPool(self, real, device, info, host, pool):
        _PoolInfo.from_address(info).family = 0
        return real(device, info, host, pool)

    def vkGetDeviceQueue(self, real, device, family, index, queue):
        real(device, 0, 0, ctypes.addressof(self._queue))
        at(queue, c_uint64).value = 1 + c_uint32(family).value

    def vkQueueSubmit2(self, real, queue, count, address, fence):
        info = _Submit.from_address(address)
        waits = _copied(_Semaphore, info.waits, info.waits_count)
        commands = _copied(_Commands, info.commands, info.commands_count)
        signals = _copied(_Semaphore, info.signals, info.signals_count)
        ours = _Submit(info.type, 0, 0, 0, 0, len(commands), ctypes.addressof(commands))
        ours.signals_count, ours.signals = len(signals), ctypes.addressof(signals)
        self._held[queue - 1].append((waits, signals, commands, ours))
        self.submissions[queue - 1] += 1
        self._submit = real

    def _has_reached(self, points):
        return all(self._reached.get(handle, 0) >= value for handle, value in points)

    def _is_ready(self, held):
        waits = held[0][0] if held and self.honour_waits else ()
        return held and self._has_reached((wait.handle, wait.value) for wait in waits)

    def _run_until(self, done):
        eagerness = [self.random.choice([1, 30, 900]) for _ in self._held]
        while not done():
            weights = [
                e * bool(self._is_ready(h)) for e, h in zip(eagerness, self._held, strict=True)
            ]
            _, signals, _commands, info = self.random.choices(self._held, weights)[0].popleft()
            self._submit(self._queue.value, 1, ctypes.addressof(info), 0)
            self._reached.update((signal.handle, signal.value) for signal in signals)

    def vkWaitSemaphores(self, real, device, address, timeout):
        info = _Wait.from_address(address)
        arrays = (_copied(c_uint64, each, info.count) for each in (info.semaphores, info.values))
        points = list(zip(*arrays, strict=True))
        self._run_until(lambda: self._has_reached(points))
        return real(device, address, timeout)

    def vkQueueWaitIdle(self, real, queue):
        self._run_until(lambda: not self._held[queue - 1])
        return real(self._queue.value)

    def vkDestroySemaphore(self, real, device, semaphore, host):
        self._reached.pop(semaphore, None)
        real(device, semaphore, host)
