"""What each part of a graph model's decomposition is made of."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..._typing import Floats
from ..components import Shift, Trend
from ._decomposition import Summand, named_terms
from ._effects import Response, grid_over

if TYPE_CHECKING:
    from ._model import DAGModel
    from ._results import DAGResults

_ORDER = ("trend", "seasonal", "cycle", "holidays", "dates", "exog", "noise", "irregular")


def _kind(component: Any) -> str:
    if isinstance(component, Trend | Shift):
        return "trend"
    named = component.part in _ORDER[2:5] and not hasattr(component, "column")
    return component.part if named else "exog"


def _added(model: "DAGModel") -> dict[tuple[str, str], list[tuple[Any, list[str]]]]:
    """By kind and name, the model's `components` with the names of their states' blocks."""
    found: dict[tuple[str, str], list[Any]] = {}
    for component, blocks in model.state_space.added:
        kind, held = _kind(component), [block.name for block in blocks if block.size]
        if held or hasattr(component, "response"):
            name = kind if kind == "trend" else component.part
            if hasattr(component, "column"):
                name = model.sample.exog_names[component.place]
            found.setdefault((kind, name), []).append((component, held))
    return found


def terms(results: "DAGResults", model: "DAGModel") -> dict[str, Summand]:
    structure = model.state_space
    own = structure.assembly.columns
    columns: dict[tuple[str, str], list[slice]] = {}
    columns["trend", "trend"] = [own[name] for name in structure.statics]
    for season in model.cycles:
        columns["seasonal", f"seasonal.{season.name}"] = [
            structure.columns[f"{season.name}.profile"]
        ]
        if level := structure.columns.get(f"{season.name}.level"):
            columns["trend", "trend"].append(level)
    known = {}
    for i, name in enumerate(model.regression_names):
        columns["exog", name] = []
        known["exog", name] = model.regressors[:, i] * results.param_values[i]
    for key, members in _added(model).items():
        columns.setdefault(key, []).extend(own[name] for _, held in members for name in held)
    for scale in model.scales:
        # The state of a scale without noise is zero, so any part may hold it.
        key = ("trend", "trend") if scale.noise is False else ("noise", scale.name)
        columns.setdefault(key, []).append(own[scale.name])
    columns["irregular", "irregular"] = [own["obs"]] if "obs" in own else []
    keys = sorted(columns, key=lambda key: _ORDER.index(key[0]))
    return named_terms([Summand(*key, columns[key], known.get(key, 0.0)) for key in keys])


def response(results: "DAGResults", term: Summand) -> Response | None:
    model, states = results.model, results.model.state_space.assembly.states
    is_linear = term.kind == "exog" and term.name in model.regression_names
    regressor = model.regression_names.index(term.name) if is_linear else None
    members = _added(model).get((term.kind, term.name), [])
    if members := [pair for pair in members if hasattr(pair[0], "response")]:
        labels, loadings = zip(*(component.response() for component, _ in members), strict=True)
        at = np.r_[(np.empty(0, int), *(states[name] for _, held in members for name in held))]
        index = labels[0].append(list(labels[1:]))
        return Response(index, at, block_diag(*loadings), regressor)
    if regressor is None:
        return None
    if regressor < model.k_exog:
        grid = grid_over(results, regressor)
    else:
        grid = pd.Index(np.linspace(*np.nanquantile(model.regressors[:, regressor], [0, 1])))
    return Response(grid, np.empty(0, int), np.empty((len(grid), 0)), regressor)


def named_events(model: "DAGModel", params: Floats) -> tuple[Floats, list[tuple[int, int]]]:
    """The variance that `outliers` add to each row, and each shift's row and state."""
    structure = model.state_space
    variance = params[model.k_regression :][structure.recipe.variances].sum()
    shifts = [
        (shift.row - model.sample.first_row, structure.assembly.states[shift.name].start)
        for shift, _ in structure.recipe.of_kind(Shift)
    ]
    return variance * structure.recipe.outliers.weights(model.sample), shifts
