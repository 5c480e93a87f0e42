"""Graphs, plans and their files."""

__all__: list[str] = []
