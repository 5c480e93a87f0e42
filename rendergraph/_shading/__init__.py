"""Users' shaders and built-in operations for passes."""

__all__: list[str] = []
