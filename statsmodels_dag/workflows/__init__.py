"""Work over many fits: model choice, backtests, many series."""

from ._auto import auto
from ._backtest import Backtest, backtest
from ._many import fit_many
from ._select import Selection, select

__all__: list[str] = []
