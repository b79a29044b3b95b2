"""The automatic model."""

from ._auto import auto

__all__: list[str] = []
