"""Running plans on a Vulkan device."""

__all__: list[str] = []
