"""Seasonal ARIMA with gaps and totals."""

from ._model import ARIMA
from ._results import ARIMAResults

__all__: list[str] = []
