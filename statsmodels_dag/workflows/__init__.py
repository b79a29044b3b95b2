"""Work over many fits: model choice, backtests, many series."""

from ._backtest import Backtest
from ._select import Selection

__all__: list[str] = []
