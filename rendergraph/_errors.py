"""Every exception that the library raises."""

__all__ = [
    "AmbiguousWriterError",
    "BudgetError",
    "CallbackError",
    "ConstraintError",
    "CycleError",
    "DeviceError",
    "DeviceLostError",
    "DuplicateNameError",
    "Error",
    "FileError",
    "ForeignHandleError",
    "FormatError",
    "GraphError",
    "InputError",
    "LimitError",
    "MissingDependencyError",
    "NoDeviceError",
    "NoWriterError",
    "OrderError",
    "OutOfDeviceMemoryError",
    "OutOfHostMemoryError",
    "ShaderError",
    "UnsupportedError",
    "UseError",
    "VerificationError",
]


class Error(Exception):
    """The base of all errors of the library."""


class InputError(Error, ValueError):
    """An argument is of the wrong type or has an impossible value."""


class LimitError(InputError):
    """A size or count is past what the library or the device allows."""


class FileError(InputError):
    """A file cannot be read, understood or written."""


class FormatError(InputError):
    """A texture format is unknown, or wrong for its use."""


class ConstraintError(InputError):
    """The strategy cannot honour a constraint, or two constraints clash."""


class GraphError(InputError):
    """The graph is not a valid frame."""


class DuplicateNameError(GraphError):
    """Two passes, or two resources, have one name."""


class ForeignHandleError(GraphError):
    """A pass or resource belongs to another graph."""


class UseError(GraphError):
    """A pass cannot use a resource in the declared way."""


class NoWriterError(GraphError):
    """A pass reads what no pass writes."""


class AmbiguousWriterError(GraphError):
    """A pass is declared before several writers of what it reads."""


class CycleError(GraphError):
    """Passes depend on each other in a circle."""


class OrderError(GraphError):
    """A supplied pass order is not legal."""


class BudgetError(Error):
    """What was asked for does not fit the memory budget."""


class VerificationError(Error):
    """A plan or a layout is unsafe."""


class CallbackError(Error):
    """A user's callback failed or stopped the work. Its exception is the ``__cause__``."""


class MissingDependencyError(Error, ImportError):
    """An optional package is not installed."""


class OutOfHostMemoryError(Error, MemoryError):
    """Host memory is exhausted."""


class ShaderError(Error):
    """A shader does not compile, or does not match its pass."""


class DeviceError(Error):
    """Vulkan failed."""


class NoDeviceError(DeviceError):
    """There is no Vulkan loader, driver or suitable device."""


class UnsupportedError(DeviceError):
    """The device lacks a format or feature."""


class OutOfDeviceMemoryError(DeviceError):
    """Device memory is exhausted."""


class DeviceLostError(DeviceError):
    """The device is lost and must be closed."""
