import pytest
from gpu.conftest import default_device, swiftshader_device  # noqa: F401


@pytest.fixture(params=["default", "swiftshader"])
def gpu(request):
    """Each of the two shader compilers in turn, under validation."""
    device = request.getfixturevalue(f"{request.param}_device")
    seen = len(device.validation_messages)
    yield device
    assert not device.validation_messages[seen:]
