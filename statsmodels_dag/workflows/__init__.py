"""Work over many fits: model choice, backtests, many series."""

from .automatic import auto
from .backtesting import Backtest, backtest
from .many import fit_many, forecast_many
from .selection import Selection, select

__all__: list[str] = []
