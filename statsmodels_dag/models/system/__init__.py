"""Any linear Gaussian system that a user writes down."""

from ._model import SystemModel
from ._results import SystemResults
from ._system import System

__all__: list[str] = []
