from gpu.conftest import default_device, gpu, swiftshader_device  # noqa: F401
