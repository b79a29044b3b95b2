"""The names in pickles of earlier releases, which `pickle.load` must still find.

Those of 0.1.0 hold every object's attributes, under the name of its module and class. A public
name leads to what bears it today. A private one leads to a `Retired`, which only holds the
attributes, and `saving/_migration.py` reads the rows and parameters from those.

Where a private name is still in use, its present class holds the old attributes instead, and none
of its methods is called. A test makes sure that it can.
"""

import sys
from functools import cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

RELEASED = {
    "giw._algebra": "steady_state",
    "giw._chart": "ControlChart",
    "giw._comparison": "KalmanResults fit_em fit_inverse_wishart kalman_filter",
    "giw._distributions": "geninvwishart genwishart sandwich_invwishart singular_beta",
    "giw._filter": "Filter Settings Step",
    "giw._model": "GIWLocalLevel",
    "giw._prediction": "GIWPrediction",
    "giw._results": "GIWResults Origin",
    "giw._stream": "Record Search Stream",
    "intervals._arrange": "Axis",
    "intervals._average": "time_average",
    "intervals._clock": "Clock",
    "intervals._graph": "Graph",
    "intervals._grids": "BusinessRows DurationRows ElapsedRows IntegerRows MonthRows OffsetRows "
    "PeriodRows WallRows",
    "intervals._irregular": "IrregularRows",
    "intervals._layout": "Layout",
    "intervals._scale": "Scale",
    "intervals._stamps": "Span",
    "intervals._tiling": "Days Even Groups Listed Periods",
    "intervals._timed": "TimedRows",
    "intervals._timeline": "TradingTime WallTime",
    "io._series": "read_series",
    "io._ticks": "read_ticks",
    "kalman._filter": "Filter Innovations",
    "kalman._gls": "Solution",
    "kalman._matrices": "RowMatrices",
    "kalman._program": "Carry Information Plan Program",
    "kalman._simulation_smoother": "Draws",
    "kalman._smoother": "Moments",
    "kalman._tree": "Leaves Siblings Sweep _Group",
    "models._arima": "ARIMA _Periods",
    "models._arima_results": "ARIMAResults",
    "models._continuous_ar": "ContinuousAR ContinuousARResults",
    "models._local_level": "LocalLevel",
    "models._local_level_results": "LocalLevelResults",
    "models._spline": "SmoothingSpline SplineResults",
    "models.base._data": "RowData",
    "models.base._estimate": "Estimate",
    "models.base._formula": "Formula",
    "models.base._news": "NumberedNews _NumberedNews",
    "models.base._results": "EngineResults Results _Hollow",
    "models.base._simulation_smoother": "SimulationSmoother _Draw",
    "models.base._states": "States",
    "models.base._stock": "StockSystem",
    "models.dag._model": "DAGModel",
    "models.dag._results": "DAGResults",
    "models.dag._simulated": "simulate_trades",
    "models.dag._structure": "Boundary Recipe Structure",
    "models.dag._track": "Position Source Track",
    "models.dag._weights": "EstimatedWeights",
    "models.system._compile": "Stretch",
    "models.system._function": "SystemFunction",
    "models.system._model": "SystemModel",
    "models.system._results": "SystemResults",
    "models.system._rows": "GivenRows",
    "models.system._system": "System",
    "models.system._windows": "Windows _Runs",
    "models.tree._blocks": "Block ScaleNoise",
    "models.tree._chain": "Chain Recipe",
    "models.tree._model": "TreeModel",
    "models.tree._nesting": "Branching Level Nesting",
    "models.tree._placement": "ScatteredRows",
    "models.tree._results": "TreeResults",
    "models.volatility._densities": "Normal StudentT",
    "models.volatility._fiegarch": "FIEGARCH",
    "models.volatility._model": "VolatilityModel",
    "models.volatility._process": "Path Process Recent",
    "models.volatility._results": "VolatilityResults",
    "models.volatility._scaled": "ScaledModel",
    "noise._arima": "ARIMANoise",
    "noise._contract": "Noise NoiseBlock",
    "noise._hurwitz": "HurwitzTable",
    "noise._parameters": "Parameter Table",
    "noise._vector_ar": "VectorAR",
    "workflows._auto": "auto",
    "workflows._backtest": "Backtest backtest",
    "workflows._many": "fit_many",
    "workflows._saved_models": "FormulaRecord",
    "workflows._saving": "load save",
    "workflows._select": "Selection select",
}
# Later pickles hold documents, and name a module only for a public function or class itself.
RELEASED |= {
    "intervals._profile": "Profile",
    "models.arima._model": "ARIMA",
    "models.arima._results": "ARIMAResults",
    "models.base._moments": "States",
    "models.base._ssm": "StockSystem",
    "models.continuous._ar": "ContinuousAR ContinuousARResults",
    "models.continuous._spline": "SmoothingSpline SplineResults",
    "models.disaggregation._function": "disaggregate",
    "models.disaggregation._results": "DisaggregationResults",
    "models.local_level._model": "LocalLevel",
    "models.local_level._results": "LocalLevelResults",
    "models.transform._estimate": "SkewedEstimate",
    "saving._files": "load save",
}
# Private classes that are still in use in their module, under another name.
_RENAMED_IN_PLACE = {
    ("giw._filter", "Filter"): "GIWFilter",
    ("giw._stream", "Search"): "FitOptions",
}
# The classes that users are given and `__all__` leaves out, by the package that offers them today.
RETURNED = {
    "giw": "ControlChart GIWPrediction KalmanResults",
    "intervals": "Graph",
    "models.arima": "ARIMAResults",
    "models.base": "Estimate NumberedNews Results SimulationSmoother States StockSystem",
    "models.continuous": "ContinuousARResults SplineResults",
    "models.disaggregation": "DisaggregationResults",
    "models.joint": "JointResults",
    "models.local_level": "LocalLevelResults",
    "models.system": "SystemResults",
    "models.tree": "TreeResults",
    "models.unobserved": "UnobservedComponentsResults",
    "models.volatility": "VolatilityResults",
    "workflows": "Backtest Selection",
}
_RENAMED = {
    "EngineResults": "Results",
    "SkewedEstimate": "Estimate",
    "VolatilityModel": "DAGModel",
    "_NumberedNews": "NumberedNews",
}
_TUPLES = """
    Block Boundary Carry Draws Information Innovations Leaves Moments Origin Position Recent Record
    RowMatrices Search Settings Span Step _Group _Runs
"""


class Retired:
    """An object of a class that is gone. It only holds its attributes."""


class _RetiredTuple(Retired, tuple[Any, ...]):
    def __new__(cls, *fields: Any) -> "_RetiredTuple":
        return tuple.__new__(cls, fields)


def public(name: str) -> Any:
    """The function or class that users know by this name, or None."""
    top, name = sys.modules[__package__], _RENAMED.get(name, name)
    if name in top.__all__:
        return getattr(top, name)
    for package, names in RETURNED.items():
        if name in names.split():
            return getattr(import_module(f"{__package__}.{package}"), name)
    return None


def _short(module: str) -> str:
    return module.removeprefix(f"{__package__}.")


@cache
def _stand_in(module: str, name: str) -> Any:
    if name not in RELEASED[_short(module)].split():
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    if present := _RENAMED_IN_PLACE.get((_short(module), name)):
        return getattr(sys.modules[module], present)
    if name[0].islower() and _short(module).startswith("giw."):
        return getattr(import_module(f"{__package__}.giw"), name)
    base = _RetiredTuple if name in _TUPLES.split() else Retired
    return public(name) or type(name, (base,), {"__module__": module})


class _Importer:
    """Lets each module of the release answer to its old names, and supplies those that are gone."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name == _short(name) or _short(name) not in RELEASED:
            return None
        for finder in sys.meta_path:
            usable = hasattr(finder, "find_spec") and type(finder).__module__ != __name__
            if usable and (spec := finder.find_spec(name, path, target)):
                spec.loader.create_module = self.create_module  # type: ignore[method-assign, union-attr]
                return spec
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        if _short(spec.name) in RELEASED:
            vars(module)["__getattr__"] = partial(_stand_in, spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        pass


def install() -> None:
    """From now on, the package's own modules are imported with their old names. No other is."""
    sys.meta_path.insert(0, _Importer())
