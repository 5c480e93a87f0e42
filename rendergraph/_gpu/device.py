"""A Vulkan device."""

import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from .._arguments import flag, shown, whole
from .._errors import InputError, UnsupportedError
from .._graph.graph import Graph
from .._graph.plan import Plan
from .._memory.supplies import copies_of
from .._native import ffi, lib
from .checking import Check, compare_runs, reference_run, run_frames, side_effects
from .connection import Connection
from .context import address
from .frame import Frame
from .listing import DeviceInfo, device_info
from .outputs import Outputs
from .requests import Captures, Inputs

if TYPE_CHECKING:
    from .._memory.allocator import Allocator


def _c_text(value: object, what: str) -> Any:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{what}, not {shown(value)}")
    return ffi.new("char[]", value.encode("utf-8", "replace"))


class Device:
    """Opens the best device, a discrete one first, or the one with that number or name.

    A name may be any part of the device's or its driver's. ``validate`` turns on the Khronos layer,
    with synchronization validation. ``budget`` caps, in bytes, all memory taken from the device.
    """

    def __init__(
        self,
        device: DeviceInfo | str | int | None = None,
        *,
        validate: bool = False,
        budget: int | None = None,
    ) -> None:
        desc = ffi.new("rg_device_desc *")
        if isinstance(device, DeviceInfo):
            device = device.number
        if isinstance(device, str):
            desc.name = _name = _c_text(device, "a device's name must be plain text")
        elif device is not None:
            desc.by_index = True
            desc.index = whole(device, "device, unless a name,", 0, lib.RG_NONE - 1)
        desc.validate = flag(validate, "validate")
        if budget is not None:
            desc.budget = whole(budget, "budget", 1)
        self._connection = connection = Connection(desc)
        weakref.finalize(self, connection.abandon).atexit = False
        self._info = device_info(lib.rg_device_get_info(connection.handle))
        self._allocator: Allocator | None = None

    @property
    def info(self) -> DeviceInfo:
        return self._info

    @property
    def name(self) -> str:
        return self._info.name

    def prepare(
        self,
        graph: Graph | Plan,
        *,
        frames_in_flight: int = 2,
        timings: bool = False,
        **options: Any,
    ) -> Frame:
        """Plans a graph with the driver's sizes, and makes its memory, objects and pipelines.

        ``options`` are those of ``Graph.compile``. A plan is run as it is if it meets the driver's
        requirements, and is made again with the driver's sizes if not.
        """
        return Frame(self, graph, frames_in_flight, timings, options)

    def run(
        self,
        graph: Graph | Plan,
        inputs: Inputs = None,
        *,
        frames: int = 1,
        capture: Captures = (),
        timings: bool = False,
        **options: Any,
    ) -> Outputs:
        """Prepares, runs ``frames`` frames, frees all, and returns the last frame's outputs."""
        frames = whole(frames, "frames", 1)
        capture = list(capture) if isinstance(capture, Iterator) else capture
        frame = Frame(self, graph, min(frames, 2), timings, options, capture, inputs)
        return run_frames(frame, inputs, frames, capture).outputs

    def check(
        self,
        graph: Graph | Plan,
        inputs: Inputs = None,
        *,
        frames: int = 1,
        timings: bool = False,
        **options: Any,
    ) -> Check:
        """Runs a graph as asked, then unaliased in declared order, and compares the outputs."""
        frames = whole(frames, "frames", 1)
        with self._connection.guard():
            first_message = self._connection.message_count()
            inputs = copies_of(inputs)
            capture = side_effects(graph)
            frame = Frame(self, graph, min(frames, 2), timings, options, capture)
            aliased = run_frames(frame, inputs, frames, capture)
            reference = reference_run(self, frame.graph, inputs, frames)
            return compare_runs(aliased, reference, self._connection.messages(first_message))

    @property
    def validation_messages(self) -> list[str]:
        """The layer's warnings and errors so far, also after closing."""
        return self._connection.messages()

    @property
    def allocator(self) -> "Allocator":
        """The allocator that all of the device's memory comes from, the frames' heaps too."""
        from .._memory.allocator import Allocator

        with self._connection.guard():
            if self._allocator is None:
                self._allocator = Allocator(self)
            return self._allocator

    def _notify(self) -> None:
        if self._allocator:
            self._allocator._notify()

    @property
    def handles(self) -> dict[str, int]:
        """``instance``, ``physical_device``, ``device``, the graphics ``queue`` and its
        ``queue_family``, for use with another Vulkan binding."""
        with self._connection.guard():
            handles = lib.rg_device_get_handles(self._connection.handle)
            graphics = handles.queues[lib.RG_QUEUE_GRAPHICS]
            return {
                "instance": address(handles.instance),
                "physical_device": address(handles.physical_device),
                "device": address(handles.device),
                "queue": address(graphics.queue),
                "queue_family": graphics.family,
            }

    def function_address(self, name: str) -> int:
        """The address of a Vulkan function such as ``"vkCmdFillBuffer"``, for ctypes."""
        encoded = _c_text(name, "a function's name must be plain text")
        with self._connection.guard():
            handles = lib.rg_device_get_handles(self._connection.handle)
            found = address(handles.get_instance_proc_addr(handles.instance, encoded))
        if not found:
            raise UnsupportedError(f"{self.name} has no function {shown(name)}")
        return found

    def _native_profile(self) -> tuple[Any, str]:
        with self._connection.guard():
            return self._connection.profile(False), self.name

    def close(self) -> None:
        """Waits for the device, and frees it with all its frames. Outputs stay readable."""
        self._connection.close()
        if self._allocator:
            self._allocator._warn_of_leaks()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise InputError("a device cannot be copied or pickled; open another")

    def __repr__(self) -> str:
        return f"<Device {self.name!r}{', closed' if self._connection.closed else ''}>"
