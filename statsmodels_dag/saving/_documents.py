"""What is written down of a model or of results, and how they are built again from it.

The keys of these dictionaries belong to the formats. They hold what the user gave and what the fit
found. Anything that the filter derives is worked out again, so that the engine may change.
"""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .. import giw
from ..intervals import IrregularRows, Layout
from ..models.base import Covariance, Formula, Model, Results, RowData, Sample
from ..models.dag import Adaptation
from ..models.joint import Frequency
from ..models.tree import ScatteredRows
from ._grids import grid_from, grid_spec, layout_from, portable

Document = dict[str, Any]


@dataclass(frozen=True)
class FormulaRecord:
    """What a file keeps of a formula. A formula is code, so this one is never evaluated."""

    text: str
    terms: dict[str, list[str]]

    @property
    def columns(self) -> list[str]:
        return [name for names in self.terms.values() for name in names]

    @property
    def remedy(self) -> str:
        return f"Give exog the columns that the formula {self.text!r} makes: {self.columns}."

    def regressors(self, data: pd.DataFrame) -> pd.DataFrame:
        raise ValueError(f"A loaded model does not run its formula, which is code. {self.remedy}")


class RowsNotKept(ValueError):
    """The model's rows go on from earlier ones, and it does not have those."""


# Parts: scales, clocks, systems and the like, which are their constructors' arguments


def part_fields(part: Any, cls: Any) -> Document:
    """The arguments of `cls`, the package's class of which `part` is an instance."""
    if not is_dataclass(cls):
        return {**part.spec(), "times": part.times} if cls is dag.System else part.spec()
    given = [f for f in fields(cls) if f.name[0] != "_" or getattr(part, f.name) != f.default]
    return {field.name: getattr(part, field.name) for field in given if field.init}


def part_from(cls: Any, /, **arguments: Any) -> Any:
    if cls is not dag.System:
        return cls(**arguments)
    times = arguments.pop("times", None)
    system = cls(**arguments)
    system.times = times  # from_continuous sets them
    return system


# Models


def model_document(model: Model) -> Document:
    """The arguments, and all rows from the first on."""
    sample, arguments = model.sample, dict(model.specification())
    document: Document = {"arguments": arguments}
    if "_root_span" in arguments:
        document["root_span"] = arguments.pop("_root_span")
    if "_frequencies" in arguments:
        document["grid"] = portable(grid_spec(sample.grid))
        document["frequencies"] = [
            {**part_fields(own, Frequency), "grid": portable(grid_spec(own.grid))}
            for own in arguments.pop("_frequencies")
        ]
    history = [(data.endog, data.inputs, params) for data, params in sample.history]
    document.update(
        rows_document(sample.data.endog, sample.data.inputs, history, model.param_names)
    )
    if (count := len(document["endog"])) != sample.stop_row:
        raise RowsNotKept(
            "These observations go on from earlier ones that were not kept. Use pickle."
        )
    times = _times(sample.grid, count)
    document.update(endog_names=sample.endog_names, exog_names=sample.exog_names, times=times)
    document["labels"] = None
    if sample.labelled:
        document["labels"] = sample.grid.labels(0, count) if times is None else times
    if sample.settled_on < count:
        document["settled_on"] = sample.settled_on
    if sample.formula is not None:
        document["formula"] = {"text": sample.formula.text, "terms": sample.formula.terms}
    return document


def rows_document(endog: Any, inputs: Any, history: list[Any], names: list[str]) -> Document:
    """These rows after the blocks of `history`, each of which is (endog, inputs, parameters)."""
    stages: list[Document] = []
    for earlier, _, params in history:
        named = dict(zip(names, params.tolist(), strict=True))
        if not stages or stages[-1]["params"] != named:
            stages.append({"rows": 0, "params": named})
        stages[-1]["rows"] += len(earlier)
    return {
        "endog": np.vstack([*(block[0] for block in history), endog]),
        "inputs": {
            name: np.vstack([*(block[1][name] for block in history), values])
            for name, values in inputs.items()
        },
        "earlier": stages,
    }


def _times(grid: Any, count: int) -> pd.Index | None:
    """The time of each row, for the models that take them as `times`."""
    if isinstance(grid, ScatteredRows):
        return grid.labels(0, count)
    if not isinstance(grid, IrregularRows) or (grid.positional and grid.step == 1):
        return None
    times = grid.labels(0, count)
    return pd.DatetimeIndex(times, freq=grid.step) if isinstance(grid.step, str) else times


def _first_rows(document: Document, count: int) -> Document:
    parts = [key for key in ("endog", "labels", "times") if document[key] is not None]
    inputs = {name: values[:count] for name, values in document["inputs"].items()}
    return {**document, "inputs": inputs, **{key: document[key][:count] for key in parts}}


def constructed(document: Document, builder: Any, model: Any = None) -> Any:
    """The model of all the rows. `builder`'s constructor runs on `model`, if that is given."""
    model = object.__new__(builder) if model is None else model
    arguments, labels, spec = document["arguments"], document["labels"], document.get("grid")
    data = RowData(document["endog"], document["inputs"])
    changes = {"endog_names": document["endog_names"], "exog_names": document["exog_names"]}
    if formula := document.get("formula"):
        changes["formula"] = (Formula.restored if "data" in formula else FormulaRecord)(**formula)
    if "frequencies" in document:
        own = [Frequency(**{**f, "grid": grid_from(f["grid"])}) for f in document["frequencies"]]
        arguments = {**arguments, "_frequencies": own}
    # Trees and systems work out more from the labels than the grid, so they are given those.
    if spec and not issubclass(builder, dag.TreeModel | dag.SystemModel):
        if issubclass(builder, dag.DAGModel):
            grid: Any = layout_from(spec, arguments["scales"], arguments["clock"])
        else:
            grid = grid_from(spec)
        usual = {"spans": 1, **arguments}
        defaults = {name: usual[name] for name in data.inputs if name in usual}
        sample = Sample(data, grid, labelled=labels is not None, defaults=defaults, **changes)
        builder.__init__(model, sample, **arguments)
        return model
    endog, inputs = data.endog, dict(data.inputs)
    if labels is not None:
        endog = pd.DataFrame(endog, labels, document["endog_names"])
        if "exog" in inputs:
            inputs["exog"] = pd.DataFrame(inputs["exog"], labels, document["exog_names"])
    if document["times"] is not None:
        inputs["times"] = document["times"]
    if "root_span" in document:
        inputs["_root_span"] = document["root_span"]
    builder.__init__(model, endog, **{**inputs, **arguments})
    if spec and spec["kind"] != "TimedRows" and grid_spec(own := model.sample.grid):
        rows = grid_from(spec)
        changes["grid"] = Layout(rows, own.scales, None) if isinstance(own, Layout) else rows
    # An argument such as loadings=2 is a default, from which the rows may since have departed.
    return model.on_rows(data, **changes)


def rebuilt_model(document: Document, builder: Any, blank: Any = object.__new__) -> Any:
    """The inverse of `model_document`. `blank(builder)` gives an object to construct."""
    model = constructed(document, builder, blank(builder))
    if count := document.get("settled_on"):
        # Start values and internal units are those of the rows that the first model had.
        first = constructed(_first_rows(document, count), builder, blank(builder)).sample
        model = model.on_sample(replace(model.sample, settled=first.settled, settled_on=count))
    data, times, stages = model.sample.data, document["times"], document["earlier"]
    ends = np.cumsum([stage["rows"] for stage in stages]).tolist()
    if stages:
        model = model.on_rows(data[: ends[0]])
    for stage, start, stop in zip(stages, ends, [*ends[1:], len(data)], strict=False):
        earlier = model.results_class(model, _in_order(stage["params"], model), "none")
        when = {} if times is None else {"times": times[start:stop]}
        model = earlier.extend(data.endog[start:stop], **data[start:stop].inputs, **when).model
    return model


# Results


def fit_document(results: Results, covariance: Covariance | None) -> Document:
    """What the fit found. Without `covariance`, that is left to be worked out when asked for."""
    matrix, notes = covariance or (None, [])
    further: Document = {"params_uncertainty": True} if results.params_uncertainty else {}
    if own := results.adaptation:
        further["adaptation"] = {**vars(own), "limits": own.limits and tuple(own.limits)}
        further["adaptation"]["other"] = own.other and tuple(own.other)
    return {
        **further,
        "params": dict(zip(results.model.param_names, results.param_values.tolist(), strict=True)),
        "fixed": list(results.fixed_params),
        "cov": {
            "type": results.cov_type,
            "description": results.cov_kwds["description"],
            "matrix": matrix,
            "notes": list(notes),
        },
        "mle_retvals": results.mle_retvals,
        "mle_settings": results.mle_settings,
    }


def _in_order(params: dict[str, float], model: Any) -> np.ndarray:
    if set(params) != set(model.param_names):
        raise ValueError(
            f"The file has the parameters {list(params)}, but the model now has "
            f"{model.param_names}. Give load the system or noise that it was saved with."
        )
    return np.array([params[name] for name in model.param_names], float)


def rebuilt_results(document: Document, model: Any, results_class: Any) -> Any:
    """The inverse of `fit_document`."""
    params, cov = document["params"], document["cov"]
    fixed = {name: params[name] for name in document["fixed"]}
    results = results_class(model, _in_order(params, model), "none", fixed=fixed)
    if cov["matrix"] is not None:
        order = [list(params).index(name) for name in model.param_names]
        results.covariance = Covariance(cov["matrix"][np.ix_(order, order)], cov["notes"])
    results.cov_type, results.cov_kwds = cov["type"], {"description": cov["description"]}
    results.mle_retvals, results.mle_settings = document["mle_retvals"], document["mle_settings"]
    if document.get("params_uncertainty"):
        results.params_uncertainty = True
    if "adaptation" in document:
        results.adaptation = Adaptation(**document["adaptation"])
    return results


# The online filter


def online_document(value: Any) -> Document:
    """That of a `GIWLocalLevel`, or of its results."""
    describe = giw.results_document if isinstance(value, dag.GIWResults) else giw.model_document
    document = describe(value)
    return {**document, "rows": grid_spec(document["rows"])}


def rebuilt_online(document: Document) -> Any:
    rows, build = (
        document.get("rows"),
        giw.rebuilt_results if "last" in document else giw.rebuilt_model,
    )
    return build({**document, "rows": rows and grid_from(rows)})
