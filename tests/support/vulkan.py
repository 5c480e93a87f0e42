"""Devices for tests: the real one under validation, other drivers, and drivers that misbehave."""

import contextlib
import ctypes
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rendergraph as rg
from rendergraph._gpu import device as device_module
from rendergraph._native import ffi
from support.shared import ROOT, unavailable

STRATEGIES = ("none", "pool", "first-fit", "size-first", "best-fit", "auto", "optimal")
CHROMIUM = Path("/usr/lib/chromium")
DATA = {"in": np.arange(1024, dtype="u4")}
ADD_ONE = """layout(local_size_x = 1) in;
layout(binding = 0) readonly buffer Source { uint source[]; };
layout(binding = 1) writeonly buffer Target { uint target[]; };
void main() { target[gl_GlobalInvocationID.x] = source[gl_GlobalInvocationID.x] + 1; }"""
_CHROMIUM_DRIVERS = {"swiftshader": "libvk_swiftshader.so", "mock": "libVkICD_mock_icd.so"}


def open_device(*arguments, **options):
    try:
        return rg.Device(*arguments, **options)
    except rg.NoDeviceError as error:
        unavailable(str(error))


def _from_chromium(name):
    if not (CHROMIUM / name).exists():
        unavailable(f"{CHROMIUM / name} is missing; install chromium-common")
    return CHROMIUM / name


def _build_discrete_driver(folder):
    try:
        ctypes.CDLL("libvulkan_lvp.so")
    except OSError as error:
        unavailable(str(error))
    source, library = Path(__file__).with_name("discrete_driver.c"), folder / "discrete.so"
    command = ["cc", "-shared", "-fPIC", "-pthread", source, "-o", library, "-ldl"]
    subprocess.run(command, check=True, env={**os.environ, "LD_PRELOAD": ""})
    return library


def driver_environment(driver, folder):
    """The variables that make the loader see only "swiftshader", "mock" or "discrete"."""
    if driver == "discrete":
        library = _build_discrete_driver(folder)
    else:
        library = _from_chromium(_CHROMIUM_DRIVERS[driver])
    manifest = folder / f"{driver}.json"
    icd = {"library_path": str(library), "api_version": "1.3.0"}
    manifest.write_text(json.dumps({"file_format_version": "1.0.0", "ICD": icd}))
    return {"VK_ICD_FILENAMES": str(manifest), "VK_DRIVER_FILES": str(manifest)}


def recent_layer_environment(folder):
    """Chromium's validation layer, which follows hazards across submissions and queues."""
    extensions = ("VK_EXT_debug_utils", "VK_EXT_layer_settings")
    layer = {
        "name": "VK_LAYER_KHRONOS_validation",
        "type": "GLOBAL",
        "library_path": str(_from_chromium("libVkLayer_khronos_validation.so")),
        "api_version": "1.4.0",
        "implementation_version": "1",
        "description": "validation",
        "instance_extensions": [{"name": name, "spec_version": "1"} for name in extensions],
    }
    manifest = folder / "layers" / "validation.json"
    manifest.parent.mkdir()
    manifest.write_text(json.dumps({"file_format_version": "1.2.0", "layer": layer}))
    # An older loader refuses extensions that it does not know.
    return {"VK_LAYER_PATH": str(manifest.parent), "VK_LOADER_DISABLE_INST_EXT_FILTER": "1"}


def open_driver(driver, folder, **options):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in driver_environment(driver, folder).items():
            patch.setenv(name, value)
        return open_device(**options)


@contextlib.contextmanager
def silent(device):
    """Closes the device, and fails if the validation layer ever spoke."""
    with device:
        yield device
    assert device.validation_messages == []


def python(program, **environment):
    """What a program prints in a process of its own, which must end well."""
    path = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    environment = {**os.environ, "PYTHONPATH": path, **environment}
    command = [sys.executable, "-c", program]
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=300)
    assert result.returncode == 0, result.stderr
    return result.stdout


def call_vulkan(device, name, *arguments):
    """Calls a function that returns nothing. Plain integers are passed as 64 bits."""
    arguments = [ctypes.c_uint64(each) if isinstance(each, int) else each for each in arguments]
    ctypes.CFUNCTYPE(None)(device.function_address(name))(*arguments)


def relay(device, size=4096):
    """Copies the buffer "in" to "out" through "a", "b" and "c", without a shader."""

    def copy(context):
        source, target = context.uses
        region = (ctypes.c_uint64 * 3)(0, 0, size)
        arguments = (context.command_buffer, source.buffer, target.buffer, 1, region)
        call_vulkan(device, "vkCmdCopyBuffer", *arguments)

    g = rg.Graph("relay")
    chain = [g.buffer(name, size, external=len(name) > 1) for name in ("in", "a", "b", "c", "out")]
    for source, target in itertools.pairwise(chain):
        g.add_pass(f"to {target.name}", "transfer").read(source).write(target).callback(copy)
    return g


def still_works(runner, *graph):
    """Whether a frame of ``relay``, or a device that is given one, passes its data on."""
    return np.array_equal(runner.run(*graph, DATA)["out"].view("u4"), DATA["in"])


def add_one(graph, name, source, target, **options):
    """A compute pass that writes each word of ``source``, plus 1, to ``target``."""
    added = graph.add_pass(name, "compute", **options).read(source).write(target)
    return added.compute(ADD_ONE, bind={"source": source, "target": target})


def at(address, kind=ctypes.c_uint32):
    """The value in C memory, to read or set through ``.value``."""
    return kind.from_address(address)


class Interposer:
    """Stands between the library and the loader. A method named after a Vulkan function replaces
    it, and is given the real one first. Every argument is a 64-bit integer."""

    def __init__(self):
        try:
            self._loader = ctypes.CDLL("libvulkan.so.1")
        except OSError as error:
            unavailable(str(error))
        self._kept = []

    def _wrap(self, name, address):
        method = getattr(self, name, None)
        if not method or not address:
            return address
        result = ctypes.c_void_p if name.endswith("ProcAddr") else ctypes.c_int32
        count = method.__code__.co_argcount - 2
        signature = ctypes.CFUNCTYPE(result, *[ctypes.c_uint64] * count)
        real = signature(address)
        self._kept.append(signature(lambda *arguments: method(real, *arguments) or 0))
        return ctypes.cast(self._kept[-1], ctypes.c_void_p).value

    def vkGetInstanceProcAddr(self, real, owner, name):
        return self._wrap(ctypes.string_at(name).decode(), real(owner, name))

    vkGetDeviceProcAddr = vkGetInstanceProcAddr

    def open(self, **options):
        real = ctypes.cast(self._loader.vkGetInstanceProcAddr, ctypes.c_void_p).value
        entry = self._wrap("vkGetInstanceProcAddr", real)
        connect = device_module.Connection

        def connect_through_self(desc):
            desc.get_instance_proc_addr = ffi.cast("PFN_vkGetInstanceProcAddr", entry)
            connection = connect(desc)
            connection.interposer = self
            return connection

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(device_module, "Connection", connect_through_self)
            return open_device(**options)
