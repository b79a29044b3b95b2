"""The tree model: nested intervals, each with one parent."""

from ._model import TreeModel
from ._placement import ScatteredRows
from ._results import TreeResults

__all__: list[str] = []
