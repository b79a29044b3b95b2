"""Models of transformed or censored data, with results in the units of the data."""

from ._boxcox import BoxCox, checked_power, untransformed

__all__: list[str] = []
