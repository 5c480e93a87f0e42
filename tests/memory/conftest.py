import gc

import pytest
from support.vulkan import open_device, open_driver, silent


@pytest.fixture
def gpu():
    """A device of the test's own, so that its statistics start at zero."""
    with silent(open_device(validate=True)) as device:
        yield device
        gc.collect()


@pytest.fixture
def allocator(gpu):
    return gpu.allocator


@pytest.fixture(
    scope="session",
    params=["default", "swiftshader", pytest.param("discrete", marks=pytest.mark.other_tools)],
)
def shared_device(request, tmp_path_factory):
    if request.param == "default":
        device = open_device(validate=True)
    else:
        device = open_driver(request.param, tmp_path_factory.mktemp("icd"), validate=True)
    with device:
        yield device


@pytest.fixture
def each_gpu(shared_device):
    """Each driver in turn, emptied afterwards. The test fails if the validation layer speaks."""
    before = len(shared_device.validation_messages)
    yield shared_device
    gc.collect()
    shared_device.allocator.trim()
    assert shared_device.validation_messages[before:] == []
