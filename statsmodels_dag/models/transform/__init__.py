"""Models of transformed rows, with results in the units of the data."""

from ._boxcox import BoxCox, checked_power
from ._estimate import SkewedEstimate

__all__: list[str] = []
