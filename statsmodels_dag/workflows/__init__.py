"""Work over many fits: model choice, backtests, many series."""

__all__: list[str] = []
