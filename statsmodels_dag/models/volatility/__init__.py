"""Changing volatility for the graph model."""

from ._fiegarch import FIEGARCH
from ._results import VolatilityResults

__all__: list[str] = []
