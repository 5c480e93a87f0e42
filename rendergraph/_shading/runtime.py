"""What a device and an executor keep for the work of passes."""

from typing import Any

from .._native import call, ffi, lib


class DeviceShading:
    """The shaders and pipelines of one device."""

    def __init__(self, device: Any) -> None:
        handle = ffi.new("rg_shading **")
        call(lib.rg_shading_create, device, handle)
        self.handle = handle[0]

    def close(self) -> None:
        lib.rg_shading_destroy(self.handle)
        self.handle = ffi.NULL


class FrameShading:
    """The stand-ins and programs of one executor."""

    def __init__(self, shading: DeviceShading) -> None:
        self._provider = ffi.new("rg_pass_provider *")
        call(lib.rg_stand_ins_create, shading.handle, self._provider)
        self.provider = self._provider[0]
        self.failure: BaseException | None = None

    def callbacks(self, graph: Any, plan: Any) -> dict[int, Any]:
        return {}

    def close(self) -> None:
        lib.rg_stand_ins_destroy(self._provider)
