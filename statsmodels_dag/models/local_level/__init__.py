"""The local level model."""

from ._results import LocalLevelResults

__all__: list[str] = []
