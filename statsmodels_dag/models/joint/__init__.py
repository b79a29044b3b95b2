"""Several series, each on its own frequency, that share factors on a graph of scales."""

from ._frequencies import Frequency
from ._model import JointModel
from ._results import JointResults

__all__: list[str] = []
