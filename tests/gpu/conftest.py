import pytest
from support.vulkan import open_device, open_driver, silent


@pytest.fixture(scope="session")
def default_device():
    with silent(open_device(validate=True)) as device:
        yield device


@pytest.fixture(scope="session")
def swiftshader_device(tmp_path_factory):
    with silent(
        open_driver("swiftshader", tmp_path_factory.mktemp("icd"), validate=True)
    ) as device:
        yield device


@pytest.fixture(params=["default", "swiftshader"])
def gpu(request):
    """Each driver in turn. The test fails if the validation layer speaks."""
    device = request.getfixturevalue(f"{request.param}_device")
    before = len(device.validation_messages)
    yield device
    assert device.validation_messages[before:] == []


@pytest.fixture
def mock(tmp_path):
    """A driver that executes nothing, but has several queue families and memory types."""
    with silent(open_driver("mock", tmp_path, validate=True)) as device:
        yield device
