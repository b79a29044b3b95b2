"""Models in continuous time, for irregular observations."""

from ._ar import ContinuousAR, ContinuousARResults
from ._irregular import IrregularModel
from ._spline import SmoothingSpline, SplineResults

__all__: list[str] = []
