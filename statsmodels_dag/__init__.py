"""Time series on several time scales at once, as an extension of statsmodels.

The names in ``__all__`` are the public interface. Each is imported on first use, so importing
the package loads neither numba nor matplotlib.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Clock": "intervals._clock",
    "Scale": "intervals._scale",
    "time_average": "intervals._average",
    "read_ticks": "io._ticks",
    "read_series": "io._series",
    "Noise": "noise._contract",
    "NoiseBlock": "noise._contract",
    "Parameter": "noise._parameters",
    "VectorAR": "noise._vector_ar",
    "DAGModel": "models.dag._model",
    "DAGResults": "models.dag._results",
    "simulate_trades": "models.dag._simulated",
    "FIEGARCH": "models.volatility._fiegarch",
    "TreeModel": "models.tree._model",
    "System": "models.system._system",
    "SystemModel": "models.system._model",
    "ARIMA": "models._arima",
    "ContinuousAR": "models._continuous_ar",
    "SmoothingSpline": "models._spline",
    "LocalLevel": "models._local_level",
    "GIWLocalLevel": "giw._model",
    "GIWResults": "giw._results",
    "select": "workflows._select",
    "backtest": "workflows._backtest",
    "fit_many": "workflows._many",
    "save": "workflows._saving",
    "load": "workflows._saving",
    "DataWarning": "_errors",
    "EstimabilityWarning": "_errors",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "giw":
        return import_module(f"{__name__}.giw")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
