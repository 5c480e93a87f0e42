"""Running plans on a Vulkan device."""

from .checking import Check
from .context import BoundUse, PassContext
from .device import Device
from .frame import Frame
from .listing import DeviceInfo, devices
from .outputs import Outputs

__all__ = [
    "BoundUse",
    "Check",
    "Device",
    "DeviceInfo",
    "Frame",
    "Outputs",
    "PassContext",
    "devices",
]
