"""Work over many fits: model choice, backtests, many series."""

from ._listening import listening

__all__: list[str] = []
