"""What a saved file says of a model or of results, and how they are built again from it.

The keys of these dictionaries are format 1. They hold what the user gave and what the fit found.
Anything that the filter derives is worked out again on loading, so that the engine may change.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from ..intervals import IrregularRows, Layout, Rows
from ..models.base import Covariance, Model, Results, RowData
from ..models.tree._placement import ScatteredRows
from ..noise import Noise

# With PARTS, the only classes that a file can ask for.
MODELS = (
    "DAGModel",
    "TreeModel",
    "SystemModel",
    "ARIMA",
    "ContinuousAR",
    "SmoothingSpline",
    "LocalLevel",
    "GIWLocalLevel",
)
PARTS = ("Scale", "Clock", "FIEGARCH", "VectorAR", "System", "Parameter", "Profile")
# Labels this far beyond the sample must come out the same from the sample's labels alone.
_ROWS_AHEAD = 400

Document = dict[str, Any]


@dataclass(frozen=True)
class Code:
    """The place of the user's own code: `load`'s argument, and the key within it."""

    argument: str
    key: str | None
    was: str


@dataclass(frozen=True)
class FormulaRecord:
    """What a file keeps of a formula. A formula is code, so this one is never evaluated."""

    text: str
    terms: dict[str, list[str]]

    @property
    def remedy(self) -> str:
        columns = [name for names in self.terms.values() for name in names]
        return f"Give exog the columns that the formula {self.text!r} makes: {columns}."

    def regressors(self, data: pd.DataFrame) -> pd.DataFrame:
        raise ValueError(f"A loaded model does not run its formula, which is code. {self.remedy}")


def public_name(value: Any, names: tuple[str, ...]) -> str | None:
    """Which of the package's classes this is. A user's subclass is none of them."""
    for cls in type(value).__mro__:
        if not cls.__module__.startswith(f"{dag.__name__}."):
            break
        if cls.__name__ in names:
            return cls.__name__
    return None


class Describer:
    """Describes models and results. `code` gathers the user's functions and noises."""

    def __init__(self) -> None:
        self.code: dict[Code, Any] = {}

    def __call__(self, value: Any) -> Document:
        if isinstance(value, dag.GIWResults):
            return {"model": "GIWLocalLevel", "online": value._saved(), "llf": value.llf}
        if isinstance(value, Results):
            if value.model.endog is None:
                raise ValueError("A saved file needs the data. Save before calling remove_data().")
            return {**self._model(value.model), **_fit(value)}
        return self._model(value)

    def _model(self, model: Any) -> Document:
        name = public_name(model, MODELS)
        if name is None:
            raise TypeError(
                f"Cannot save a {type(model).__name__}. Give a model of this package or its "
                "results, and then the path. For a subclass of your own, use pickle."
            )
        if name == "GIWLocalLevel":
            return {"model": name, **_online_model(model)}
        given = dict(model.specification())
        span = {"root_span": given.pop("_root_span")} if "_root_span" in given else {}
        arguments = {key: self._part(key, item) for key, item in given.items()}
        document = {"model": name, "arguments": arguments, **span, **_rows(model)}
        if model.sample.formula is not None:
            document["formula"] = {
                "text": model.sample.formula.text,
                "terms": model.sample.formula.terms,
            }
        return document

    def _part(self, key: str, value: Any) -> Any:
        """An argument of the constructor, with a `Code` in place of what cannot be stored."""
        if isinstance(value, list | tuple) and any(isinstance(s, dag.Scale) for s in value):
            return [s.replace(noise=self._noise(s.name, s.noise)) for s in value]
        if key == "noise" and isinstance(value, Mapping):
            return {name: self._noise(name, noise) for name, noise in value.items()}
        if callable(value) and not public_name(value, PARTS):
            return self._stand_in(key, None, value, getattr(value, "__name__", "function"))
        return self._noise("obs", value)

    def _noise(self, key: str, noise: Any) -> Any:
        if not isinstance(noise, Noise) or public_name(noise, PARTS):
            return noise
        return self._stand_in("noise", key, noise, f"{type(noise).__name__}(...)")

    def _stand_in(self, argument: str, key: str | None, value: Any, was: str) -> Code:
        code = Code(argument, key, was)
        self.code[code] = value
        return code


def _rows(model: Model) -> Document:
    """All rows from the first on, and the parameters at which any earlier ones were filtered."""
    blocks = [*(data for data, _ in model.sample.history), model.sample.data]
    stages: list[Document] = []
    for data, params in model.sample.history:
        named = dict(zip(model.param_names, params.tolist(), strict=True))
        if not stages or stages[-1]["params"] != named:
            stages.append({"rows": 0, "params": named})
        stages[-1]["rows"] += len(data)
    count = sum(map(len, blocks))
    if count != model.sample.first_row + model.nobs:
        raise ValueError("These rows go on from earlier ones that were not kept. Use pickle.")
    times = _times(model, count)
    labels = None
    if model.sample.labelled:
        labels = model.sample.grid.labels(0, count) if times is None else times
    return {
        "endog": np.vstack([block.endog for block in blocks]),
        "inputs": {
            name: np.vstack([block.inputs[name] for block in blocks])
            for name in model.sample.data.inputs
        },
        "endog_names": model.sample.endog_names,
        "exog_names": model.sample.exog_names,
        "labels": labels,
        "times": times,
        "earlier": stages,
    }


def _times(model: Any, count: int) -> pd.Index | None:
    """The time of each row, for the models that take them as `times`."""
    grid = model.sample.grid
    if isinstance(grid, ScatteredRows):
        return grid.labels(0, count)
    if not isinstance(grid, IrregularRows) or (grid.positional and grid.step == 1):
        return None
    times = grid.labels(0, count)
    return pd.DatetimeIndex(times, freq=grid.step) if isinstance(grid.step, str) else times


def _fit(results: Results) -> Document:
    cov, notes = results.covariance
    return {
        "params": dict(zip(results.model.param_names, results.param_values.tolist(), strict=True)),
        "fixed": list(results.fixed_params),
        "cov": {
            "type": results.cov_type,
            "description": results.cov_kwds["description"],
            "matrix": cov,
            "notes": list(notes),
        },
        "mle_retvals": results.mle_retvals,
        "mle_settings": results.mle_settings,
        "llf": results.llf,
    }


def _online_model(model: Any) -> Document:
    phi, delta, paper_prior, paper_estimator = model._settings
    arguments = {
        "phi": phi,
        "W": model._W,
        "volatility_discount": delta,
        "scales": model._scales,
        "prior": "paper" if paper_prior else "diffuse",
        "estimator": "paper" if paper_estimator else "mode",
    }
    endog = pd.DataFrame(model.endog, model._rows.labels(0, model.nobs), model._columns)
    return {"arguments": arguments, "endog": endog, "source_of_W": model._source}


def _labels_ahead(model: Any) -> pd.Index:
    """The labels of the rows and of some more."""
    stop = model.sample.first_row + model.nobs
    if isinstance(model.sample.grid, IrregularRows):
        return model.sample.grid.labels(stop - 1, stop)
    try:
        return model.sample.grid.labels(
            0, min(stop + _ROWS_AHEAD, model.sample.grid.limit or np.inf)
        )
    except ValueError:  # They would pass the last date that pandas can hold.
        return model.sample.grid.labels(0, stop)


def same_rows(twin: Any, model: Any) -> bool:
    """Whether two models have the same rows, in the sample and after it."""
    if isinstance(model.sample.grid, Layout) and model.sample.grid.clock is not None:
        days = (
            grid._timed.timeline.spec()["dates"] for grid in (twin.sample.grid, model.sample.grid)
        )
        if not np.array_equal(*days):
            return False
    ours, theirs = _labels_ahead(twin), _labels_ahead(model)
    if getattr(ours, "tz", None) and getattr(theirs, "tz", None):
        # One zone from two libraries compares as two, so compare instants and clock readings.
        return all(
            drop(ours, None).equals(drop(theirs, None))
            for drop in (pd.DatetimeIndex.tz_convert, pd.DatetimeIndex.tz_localize)
        )
    return bool(ours.equals(theirs))


def labels_suffice(document: Document, model: Any) -> bool:
    """Whether the labels show the grid. They miss, say, the trading days after `until`."""
    if document["times"] is not None or document["labels"] is None:
        return True
    try:
        return same_rows(_constructed(document), model)
    except ValueError:
        return False


def _constructed(document: Document) -> Any:
    """The model of all the rows."""
    name, labels, arguments = document["model"], document["labels"], document["arguments"]
    endog, inputs, grid = document["endog"], dict(document["inputs"]), document.get("grid")
    if name not in MODELS:
        raise KeyError(name)
    if labels is not None:
        endog = pd.DataFrame(endog, labels, document["endog_names"])
        if "exog" in inputs:
            inputs["exog"] = pd.DataFrame(inputs["exog"], labels, document["exog_names"])
    if document["times"] is not None:
        inputs["times"] = document["times"]
    if "root_span" in document:
        inputs["_root_span"] = document["root_span"]
    if grid and name == "DAGModel":
        inputs["_layout"] = Layout._from_spec(grid, arguments["scales"], arguments["clock"])
    model = getattr(dag, name)(endog, **{**inputs, **arguments})
    changes = {"exog_names": document["exog_names"]}
    if "formula" in document:
        changes["formula"] = FormulaRecord(**document["formula"])
    if grid and name != "DAGModel":
        changes["grid"] = Rows._from_spec(grid)
    # An argument such as loadings=2 is a default, from which the rows may since have departed.
    if changes != {"exog_names": model.sample.exog_names} or inputs.keys() & arguments.keys():
        model = model.on_rows(RowData(document["endog"], document["inputs"]), **changes)
    return model


def _in_order(params: dict[str, float], model: Any) -> np.ndarray:
    if set(params) != set(model.param_names):
        raise ValueError(
            f"The file has the parameters {list(params)}, but the model now has "
            f"{model.param_names}. Give load the system or noise that it was saved with."
        )
    return np.array([params[name] for name in model.param_names], float)


def _replayed(model: Any, stages: list[Document], times: pd.Index | None) -> tuple[Any, Any]:
    """The model of the last rows, and the results of the last `extend` on the way to it."""
    data, results = model.sample.data, None
    ends = np.cumsum([stage["rows"] for stage in stages]).tolist()
    if stages:
        model = model.on_rows(data[: ends[0]])
    for stage, start, stop in zip(stages, ends, [*ends[1:], len(data)], strict=False):
        earlier = _results(model, stage["params"], results)
        when = {} if times is None else {"times": times[start:stop]}
        results = earlier.extend(data.endog[start:stop], **data[start:stop].inputs, **when)
        model = results.model
    return model, results


def _results(model: Any, params: dict[str, float], extended: Any) -> Any:
    values = _in_order(params, model)
    if extended is not None and np.array_equal(values, extended.param_values):
        return extended
    return model.smooth(values, includes_fixed=True)


def rebuild(document: Document) -> Any:
    """The model or the results that a `Describer` described."""
    if "online" in document:
        return dag.GIWResults._restored(document["online"])
    if document["model"] == "GIWLocalLevel":
        model = dag.GIWLocalLevel(document["endog"], **document["arguments"])
        model._source = document["source_of_W"]
        return model
    model, extended = _replayed(_constructed(document), document["earlier"], document["times"])
    if "params" not in document:
        return model
    results, cov = _results(model, document["params"], extended), document["cov"]
    results.hold_fixed({name: document["params"][name] for name in document["fixed"]})
    order = [list(document["params"]).index(name) for name in model.param_names]
    results.covariance = Covariance(cov["matrix"][np.ix_(order, order)], cov["notes"])
    results._lender = None
    results.cov_type, results.cov_kwds = cov["type"], {"description": cov["description"]}
    results.mle_retvals, results.mle_settings = document["mle_retvals"], document["mle_settings"]
    return results
