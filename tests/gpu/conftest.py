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


@pytest.fixture(scope="session")
def discrete_device(tmp_path_factory):
    """Lavapipe with the queue families and memory types of a discrete GPU."""
    with silent(open_driver("discrete", tmp_path_factory.mktemp("icd"), validate=True)) as device:
        yield device


@pytest.fixture(
    params=["default", "swiftshader", pytest.param("discrete", marks=pytest.mark.other_tools)]
)
def gpu(request):
    """Each driver in turn. The test fails if the validation layer speaks."""
    device = request.getfixturevalue(f"{request.param}_device")
    before = len(device.validation_messages)
    yield device
    assert device.validation_messages[before:] == []


@pytest.fixture
def mock(tmp_path):
    """A driver that executes nothing, but has several queue families and memory types."""
    with open_driver("mock", tmp_path, validate=True) as device:
        yield device
    # It reports these limits as 0, which nothing can meet.
    limits = ("maxTimelineSemaphoreValueDifference", "maxMemoryAllocationSize")
    assert [m for m in device.validation_messages if not any(name in m for name in limits)] == []
