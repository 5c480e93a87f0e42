"""Offset assignment for bare arrays and packing files."""

__all__: list[str] = []
