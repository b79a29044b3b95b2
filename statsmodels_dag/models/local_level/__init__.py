"""The local level model."""

from ._fit import ProfileLikelihood, maximise
from ._model import LocalLevel
from ._results import LocalLevelResults

__all__: list[str] = []
