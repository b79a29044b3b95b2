"""Time: clocks, scales, the graph of intervals and time averages."""

__all__: list[str] = []
