"""The automatic model."""

from ._auto import auto
from ._hours import clock_of

__all__: list[str] = []
