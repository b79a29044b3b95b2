"""Pickles of release 0.1.0, turned into the documents that pickles hold today.

Such a pickle holds the attributes of every object in it. Only the rows, the arguments and the
estimates are read, and only through `vars`, so nothing here depends on a private class of today.
`_old_names` lets `pickle.load` get this far.
"""

import inspect
import re
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .._old_names import Retired
from ..intervals import Graph
from ..models.base import Model, Results
from ._documents import Document, rows_document
from ._grids import grid_from

State = Any

# The attributes that were a class's arguments, and the fields of each kind of grid.
_ARGUMENTS = {
    "DAGModel": "obs_order trend volatility obs_noise root",
    "TreeModel": "branching mass_balance lengths root obs_order obs_noise noise variances "
    "cross_cov",
    "SystemModel": "",
    "ARIMA": "order seasonal_order trend",
    "ContinuousAR": "order obs_noise",
    "SmoothingSpline": "order lam",
    "LocalLevel": "initial",
    "Scale": "name every pad order seasonal_order weights noise exog",
    "Clock": "open close breaks tz calendar",
    "FIEGARCH": "lags dist periodic",
    "Parameter": "name start kind unit variance",
}
_GRID_FIELDS = "first step name positional freq unit shown tz origin time weekmask holidays day"
# The public attributes that the release set itself.
_SET = """
    data endog exog endog_names formula graph k_constant k_endog k_exog k_states model names nobs
    nobs_effective fixed_params param_names cov_type cov_kwds seasonal_periods
"""


def migrated(value: Any, state: State) -> tuple[Document | None, State]:
    """The document of an object, and the attributes that its user gave it.

    An object that only served inside others gets no document, and keeps its attributes unread.
    """
    document = _document(value, state)
    return document, state if document is None else _users_attributes(value, state)


def _name_among(value: Any, names: Any) -> str | None:
    return next((name for name in names if isinstance(value, getattr(dag, name))), None)


def _document(value: Any, state: State) -> Document | None:
    if isinstance(value, Model):
        return _model(value, state) if "_grid" in state else None
    if isinstance(value, Results):
        return _results(state) if "_params" in state else None
    if isinstance(value, dag.GIWLocalLevel):
        return _online_model(state)
    if isinstance(value, Graph):
        finest, layout = state["names"][-1], vars(state["_layout"])
        start = state["_first"][finest]
        parts = {"scales": layout["scales"], "clock": layout["clock"]}
        return {
            "grid": _grid(layout["_rows"]),
            **parts,
            "rows": (start, start + state["_size"][finest]),
        }
    if isinstance(value, dag.System):
        return _system(state)
    if isinstance(value, dag.VectorAR):
        forms = {name: state[f"_{name}"] for name in ("transition", "cov", "initial_cov")}
        return {"size": state["_sizes"].tolist(), **forms}
    if name := _name_among(value, _ARGUMENTS):
        return {key: state[key] for key in _ARGUMENTS[name].split()}
    if state.keys() >= {"filter", "rows"}:
        # The stream of online results, whose constructor the pickle calls itself.
        state["rows"] = grid_from(_grid(state["rows"]))
    return None


def _users_attributes(value: Any, state: State) -> State:
    """Public ones that the release did not set, and private ones that a user's subclass names."""
    named = {name for cls in type(value).__mro__ if _is_users(cls) for name in _names_in(cls)}
    taken = {*_SET.split(), *_ARGUMENTS.get(_name_among(value, _ARGUMENTS) or "", "").split()}
    return {
        name: item
        for name, item in state.items()
        if (name in named or not (name[0] == "_" or hasattr(type(value), name)))
        and name not in taken
        and not isinstance(item, Retired)
    }


def _is_users(cls: type) -> bool:
    return cls.__module__.partition(".")[0] not in (dag.__name__, "statsmodels", "abc", "builtins")


def _names_in(code: Any) -> set[str]:
    if isinstance(code, CodeType):
        return {*code.co_names}.union(*map(_names_in, code.co_consts))
    if not isinstance(code, type):
        return set()
    functions = (getattr(member, "fget", member) for member in vars(code).values())
    codes = (inspect.unwrap(f).__code__ for f in functions if inspect.isfunction(f))
    return set().union(*map(_names_in, codes))


# Grids


def _grid(rows: Any) -> Any:
    kind, state = type(rows).__name__, vars(rows)
    if kind == "Layout":
        return _grid(state["_rows"])
    if kind in ("IrregularRows", "ScatteredRows", "GivenRows"):
        return None
    if kind != "TimedRows":
        return {"kind": kind, **{key: state[key] for key in _GRID_FIELDS.split() if key in state}}
    line = vars(state["timeline"])
    timeline = {"dates": line.get("_given", line["dates"]), "unit": line["unit"], "tz": line["tz"]}
    rest = {key: state[key] for key in ("phase", "name", "shown")}
    return {"kind": kind, "timeline": timeline, "span": list(state["span"]), **rest}


def _irregular_times(grid: State, state: State) -> pd.Index | None:
    if grid["positional"] and grid["step"] == 1:
        return None
    earlier = [vars(data)["inputs"]["codes"][:, 0] for data, _ in state.get("_history", ())]
    own = grid["codes"][state["_first_row"] - grid["first"] :][: state["nobs"]]
    codes = np.concatenate([*earlier, own])
    if grid["unit"] is None:
        return pd.Index(codes, name=grid["name"])
    if not grid["dated"]:
        return pd.TimedeltaIndex(codes.view(f"m8[{grid['unit']}]"), name=grid["name"])
    times = pd.DatetimeIndex(codes.view(f"M8[{grid['unit']}]"), name=grid["name"])
    if grid["tz"] is not None:
        times = times.tz_localize("UTC").tz_convert(grid["tz"])
    freq = grid["step"] if isinstance(grid["step"], str) else None
    return pd.DatetimeIndex(times.as_unit(grid["shown"]), freq=freq)


def _labels(state: State, count: int) -> tuple[pd.Index | None, pd.Index | None]:
    """The labels of all rows from the first on, and their times if the model was given those."""
    kind, grid = type(state["_grid"]).__name__, vars(state["_grid"])
    if kind == "IrregularRows":
        times = _irregular_times(grid, state)
        return pd.RangeIndex(count, name=grid["name"]) if times is None else times, times
    if kind == "ScatteredRows":
        return grid["times"][:count], grid["times"][:count]
    if kind == "GivenRows":
        labels = grid["index"].to_series().reset_index(drop=True).reindex(range(count))
        return pd.Index(labels), None
    return grid_from(_grid(state["_grid"]), grid.get("clock")).labels(0, count), None


# Models


def _arguments(name: str, state: State) -> State:
    arguments = {key: state[key] for key in _ARGUMENTS[name].split()}
    if name == "DAGModel":
        layout = vars(state["_grid"])
        parts = {"scales": layout["scales"], "clock": layout["clock"]}
        arguments.update(parts, **state.get("_input_defaults", {}))
        if "_waves" not in state:  # A user's subclass was given a volatility, to no effect.
            arguments["volatility"] = None
    elif name == "SystemModel":
        function = vars(state["_function"])
        names = [parameter.name for parameter in function["parameters"]]
        arguments.update(system=function["given"], start_params=state["_given_start"])
        arguments.update(param_names=names or None, state_names=state["_state_names"])
    return arguments


def _model(model: Any, state: State) -> Document | None:
    name, data = _name_among(model, _ARGUMENTS), vars(state["_data"])
    assert name is not None
    history, names = [], []
    for block, params in state.get("_history", ()):
        history.append((vars(block)["endog"], vars(block)["inputs"], params))
        names = [parameter.name for parameter in state["_all_parameters"]]
    document = rows_document(data["endog"], data["inputs"], history, names)
    if (count := len(document["endog"])) != state["_first_row"] + state["nobs"]:
        return None
    labels, times = _labels(state, count)
    document.update(
        arguments=_arguments(name, state),
        endog_names=state["_endog_names"],
        exog_names=state["_exog_names"],
        labels=labels if state["_labelled"] else None,
        times=times,
        grid=_grid(state["_grid"]),
        current=state.get("_current"),
    )
    if name == "TreeModel":
        document["root_span"] = vars(state["_nesting"])["span"]
    if state.get("_formula") is not None:
        formula = vars(state["_formula"])
        document["formula"] = {"text": formula["text"], "terms": formula["terms"]}
        if "_data" in formula:
            document["formula"]["data"] = formula["_data"]
    return document


def _system(state: State) -> Document:
    """Its stacks had time first."""
    stacks = dict(state["_stacks"])
    if not state["_coloured"]:
        del stacks["initial_obs_cov"]
    arrays = {n: x[0] if len(x) == 1 else np.moveaxis(x, 0, -1) for n, x in stacks.items()}
    arrays["initial_state"] = np.ravel(arrays["initial_state"])
    return {**arrays, "times": state["_times"]}


def _online_model(state: State) -> Document:
    phi, discount, paper_prior, paper_estimator = state["_settings"]
    arguments = {
        "phi": phi,
        "W": state["_W"],
        "volatility_discount": discount,
        "scales": state["_scales"],
        "prior": "paper" if paper_prior else "diffuse",
        "estimator": "paper" if paper_estimator else "mode",
    }
    endog = pd.DataFrame(state["endog"], columns=state["_columns"])
    rows = _grid(state["_rows"])
    return {"arguments": arguments, "endog": endog, "rows": rows, "source_of_W": state["_source"]}


# Results


def _results(state: State) -> Document | None:
    model, (matrix, notes) = state["model"], state.get("_covariance", (None, []))
    removed = "_last_summary" in state
    # A model that is still blank has no attributes, and one without a document has the old ones.
    if not removed and ("_grid" in vars(model) or not isinstance(model, Model)):
        return None
    names = [name.removesuffix(" (fixed)") for name in state["param_names"]]
    document = {
        "params": dict(zip(names, state["_params"].tolist(), strict=True)),
        "fixed": state["fixed_params"],
        "cov": {"type": state["cov_type"], **state["cov_kwds"], "matrix": matrix, "notes": notes},
        "mle_retvals": state.get("mle_retvals"),
        "mle_settings": state.get("mle_settings"),
    }
    if removed:
        return {**document, "removed": _removed(vars(model), state)}
    return {**document, "model": model, "lender": state.get("_lender")}


def _removed(model: State, state: State) -> Document:
    names = {key: model[key] for key in ("param_names", "state_names", "endog_names", "exog_names")}
    values = {key: state[key] for key in ("llf", "k_diffuse_states", "nobs_diffuse")}
    if "_kept" in state:
        values["volatility_intercept"] = state["_kept"][1]
    return {
        "names": {**names, "regression_names": model["_regression_names"]},
        "columns": np.atleast_1d(model["endog_names"]).tolist(),
        "labelled": model["_labelled"],
        "nobs": state["nobs"],
        "values": values,
        "summary": _summary(state["_last_summary"]),
    }


def _sides(table: Any) -> list[list[tuple[str, list[str]]]]:
    """The lines on the left of a table and those on its right, each a label and its value."""
    cells = [[str(cell.data).strip() for cell in row] for row in table]
    return [[(row[i], [row[i + 1]]) for row in cells if row[i] or row[i + 1]] for i in (0, 2)]


def _summary(summary: Any) -> Document:
    """What the summary said of the data, which is all that the release kept of them."""
    top, *others = summary.tables
    left, right = _sides(top)
    labels, texts = [label for label, _ in left], [text for _, (text,) in left]
    at = labels.index("Sample:")
    usual = ("No. Observations:", "Missing values:", "Log Likelihood", "AIC", "BIC", "HQIC")
    notes = re.split(r"\n\[\d+\] ", summary.extra_txt)[2:]
    tested = others and "Ljung-Box" in str(others[-1][0][0].data)
    return {
        "title": top.title,
        "model": texts[1:at],
        "first": texts[at],
        "last": texts[at + 1].removeprefix("- "),
        "missing": int(dict(right)["Missing values:"][0]),
        "lines": [line for line in right if line[0] not in usual],
        "notes": [re.sub(r"(?<=\w-)\n {4}", "", note).replace("\n    ", " ") for note in notes],
        "tests": tuple(_sides(others[-1])) if tested else None,
    }
