"""The Vulkan devices of this machine."""

from typing import Any, NamedTuple

from .._native import call, ffi, lib, text
from .connection import loading_drivers

_TYPES = ("other", "integrated", "discrete", "virtual", "cpu")


class DeviceInfo(NamedTuple):
    """``queues`` counts the separate ones that frames can use. Usable means Vulkan 1.3."""

    number: int
    name: str
    type: str
    driver: str
    vulkan: str
    memory_bytes: int
    queues: int
    usable: bool


def device_info(info: Any) -> DeviceInfo:
    version = info.api_version
    return DeviceInfo(
        info.index,
        text(info.name),
        _TYPES[info.type if info.type < len(_TYPES) else 0],
        text(info.driver),
        f"{version >> 22 & 127}.{version >> 12 & 1023}.{version & 4095}",
        info.memory_bytes,
        info.queue_count,
        info.usable,
    )


def devices() -> list[DeviceInfo]:
    """Every device that a driver finds. Raises ``NoDeviceError`` if there is none."""
    infos, count = ffi.new("rg_device_info **"), ffi.new("uint32_t *")
    with loading_drivers():
        call(lib.rg_list_devices, ffi.NULL, infos, count)
    owned = ffi.gc(infos[0], lambda rows: lib.rg_free(ffi.NULL, rows))
    return [device_info(owned[i]) for i in range(count[0])]
