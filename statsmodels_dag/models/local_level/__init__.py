"""The local level model."""

__all__: list[str] = []
