"""Run-time memory allocation and device profiles."""

__all__: list[str] = []
