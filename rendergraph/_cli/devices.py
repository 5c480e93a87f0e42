"""List the Vulkan devices."""

import argparse
import json

from .._gpu import Device, devices
from .._terminal import byte_text, text_table
from ._device_options import add_device_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    parser.add_argument(
        "--save-profile",
        metavar="FILE",
        help="also write a device's memory profile, for 'rendergraph plan --profile FILE'",
    )
    add_device_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    found = devices()
    if arguments.save_profile is not None:
        with Device(arguments.device) as gpu:
            gpu.allocator.profile().save(arguments.save_profile)
    if arguments.json:
        print(json.dumps([info._asdict() for info in found], indent=2))
        return 0
    rows = [
        (
            info.number,
            info.name,
            info.type,
            info.vulkan + ("" if info.usable else " (unusable)"),
            byte_text(info.memory_bytes),
            info.queues,
            info.driver,
        )
        for info in found
    ]
    print(
        text_table(("#", "device", "type", "Vulkan", "memory", "queues", "driver"), rows, "><<<>><")
    )
    if not all(info.usable for info in found):
        print("A device needs Vulkan 1.3 and a graphics queue; a newer driver may bring them.")
    return 0
