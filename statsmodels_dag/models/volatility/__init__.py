"""Changing volatility for the graph model."""

__all__: list[str] = []
