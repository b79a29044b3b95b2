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
    from .giw import GIWLocalLevel as GIWLocalLevel
    from .giw import GIWResults as GIWResults
    from .intervals import Clock as Clock
    from .intervals import Profile as Profile
    from .intervals import Scale as Scale
    from .intervals import time_average as time_average
    from .io import read_series as read_series
    from .io import read_ticks as read_ticks
    from .models.arima import ARIMA as ARIMA
    from .models.components import Cycle as Cycle
    from .models.components import Dates as Dates
    from .models.components import Effect as Effect
    from .models.components import Holidays as Holidays
    from .models.components import Shift as Shift
    from .models.components import Trend as Trend
    from .models.continuous import ContinuousAR as ContinuousAR
    from .models.continuous import SmoothingSpline as SmoothingSpline
    from .models.dag import DAGModel as DAGModel
    from .models.dag import DAGResults as DAGResults
    from .models.dag import simulate_trades as simulate_trades
    from .models.disaggregation import disaggregate as disaggregate
    from .models.joint import JointModel as JointModel
    from .models.local_level import LocalLevel as LocalLevel
    from .models.system import System as System
    from .models.system import SystemModel as SystemModel
    from .models.tree import TreeModel as TreeModel
    from .models.unobserved import UnobservedComponents as UnobservedComponents
    from .models.volatility import FIEGARCH as FIEGARCH
    from .noise import Noise as Noise
    from .noise import NoiseBlock as NoiseBlock
    from .noise import Parameter as Parameter
    from .noise import VectorAR as VectorAR
    from .saving import load as load
    from .saving import save as save
    from .workflows import auto as auto
    from .workflows import backtest as backtest
    from .workflows import fit_many as fit_many
    from .workflows import forecast_many as forecast_many
    from .workflows import select as select

__version__ = "0.3.0"

_PACKAGES = {
    "intervals": "Clock Scale Profile time_average",
    "io": "read_ticks read_series",
    "noise": "Noise NoiseBlock Parameter VectorAR",
    "models.dag": "DAGModel DAGResults simulate_trades",
    "models.components": "Trend Cycle Shift Holidays Dates Effect",
    "models.joint": "JointModel",
    "models.volatility": "FIEGARCH",
    "models.unobserved": "UnobservedComponents",
    "models.tree": "TreeModel",
    "models.system": "System SystemModel",
    "models.arima": "ARIMA",
    "models.disaggregation": "disaggregate",
    "models.continuous": "ContinuousAR SmoothingSpline",
    "models.local_level": "LocalLevel",
    "giw": "GIWLocalLevel GIWResults",
    "workflows": "auto select backtest fit_many forecast_many",
    "saving": "save load",
    "_errors": "DataWarning EstimabilityWarning",
}
_HOMES = {name: home for home, names in _PACKAGES.items() for name in names.split()}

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
