"""Models in continuous time, for irregular observations."""

from ._ar import ContinuousARResults
from ._irregular import IrregularModel
from ._spline import SplineResults

__all__: list[str] = []
