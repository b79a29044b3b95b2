"""Seasonal ARIMA with gaps and totals."""

__all__: list[str] = []
