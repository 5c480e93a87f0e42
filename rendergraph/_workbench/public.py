"""The workbench's names in ``rendergraph``."""

__all__: list[str] = []
