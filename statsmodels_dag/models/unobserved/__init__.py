"""statsmodels' structural model, on this package's engine."""

from ._model import UnobservedComponents
from ._results import UnobservedComponentsResults

__all__: list[str] = []
