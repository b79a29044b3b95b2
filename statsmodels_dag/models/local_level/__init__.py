"""The local level model."""

from ._model import LocalLevel
from ._results import LocalLevelResults

__all__: list[str] = []
