"""Time series cross-validation."""

from ._backtest import Backtest, backtest

__all__: list[str] = []
