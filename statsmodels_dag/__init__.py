"""Time series on several time scales at once, as an extension of statsmodels.

The names in ``__all__`` are the public interface. Each is imported on first use, so importing
the package loads neither numba nor matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _old_names

if TYPE_CHECKING:
    from . import giw as giw
    from ._errors import DataWarning as DataWarning
    from ._errors import EstimabilityWarning as EstimabilityWarning
    from .giw._model import GIWLocalLevel as GIWLocalLevel
    from .giw._results import GIWResults as GIWResults
    from .intervals._average import time_average as time_average
    from .intervals._clock import Clock as Clock
    from .intervals._profile import Profile as Profile
    from .intervals._scale import Scale as Scale
    from .io import read_series as read_series
    from .io import read_ticks as read_ticks
    from .models.arima._model import ARIMA as ARIMA
    from .models.continuous._ar import ContinuousAR as ContinuousAR
    from .models.continuous._spline import SmoothingSpline as SmoothingSpline
    from .models.dag._model import DAGModel as DAGModel
    from .models.dag._results import DAGResults as DAGResults
    from .models.dag._simulated import simulate_trades as simulate_trades
    from .models.disaggregation import disaggregate as disaggregate
    from .models.local_level._model import LocalLevel as LocalLevel
    from .models.system._model import SystemModel as SystemModel
    from .models.system._system import System as System
    from .models.tree._model import TreeModel as TreeModel
    from .models.volatility._fiegarch import FIEGARCH as FIEGARCH
    from .noise._contract import Noise as Noise
    from .noise._contract import NoiseBlock as NoiseBlock
    from .noise._parameters import Parameter as Parameter
    from .noise._vector_ar import VectorAR as VectorAR
    from .saving._files import load as load
    from .saving._files import save as save
    from .workflows._auto import auto as auto
    from .workflows._backtest import backtest as backtest
    from .workflows._many import fit_many as fit_many
    from .workflows._select import select as select

__version__ = "0.1.0"

_HOMES = {
    "Clock": "intervals._clock",
    "Scale": "intervals._scale",
    "Profile": "intervals._profile",
    "time_average": "intervals._average",
    "read_ticks": "io",
    "read_series": "io",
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
    "ARIMA": "models.arima._model",
    "disaggregate": "models.disaggregation",
    "ContinuousAR": "models.continuous._ar",
    "SmoothingSpline": "models.continuous._spline",
    "LocalLevel": "models.local_level._model",
    "GIWLocalLevel": "giw._model",
    "GIWResults": "giw._results",
    "auto": "workflows._auto",
    "select": "workflows._select",
    "backtest": "workflows._backtest",
    "fit_many": "workflows._many",
    "save": "saving._files",
    "load": "saving._files",
    "DataWarning": "_errors",
    "EstimabilityWarning": "_errors",
}

__all__ = list(_HOMES)

_old_names.install()


def __getattr__(name: str) -> Any:
    if name == "giw":
        return import_module(f"{__name__}.giw")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
