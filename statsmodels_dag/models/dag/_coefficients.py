"""The error of the regression's coefficients, as states that forecasts can allow for."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Floats
from ..components import Component, Recursion, Rows, linear_terms
from ._posterior import solver_of

if TYPE_CHECKING:
    from ._model import DAGModel

# The states' prior variance over that of the estimates. The data bring it back down to that one.
_VAGUE = 50.0


def coefficient_errors(model: "DAGModel", params: Floats, fixed: Collection[str]) -> Floats | None:
    """The regressors' means, and under them a root of the covariance of their coefficients."""
    names = model.regression_names
    free = [i for i, name in enumerate(names) if name not in fixed]
    if not free or not (solver := solver_of(model, dict.fromkeys(names, 0.0))).has_information:
        return None
    means = np.nanmean(model.regressors, axis=0)
    design, information = np.nan_to_num(model.regressors - means)[:, free], 0.0
    for own in solver.regressions:
        rows = own.window.rows
        run = solver.run(params[len(names) :], own)
        information += run.products(design[rows].T * (rows >= 0))
    scale = np.sqrt(np.maximum(np.diagonal(information), 1e-300))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    root = np.zeros((len(names), len(free)))
    root[free] = vectors / scale[:, None] / np.sqrt(np.maximum(values, 1e-10))
    return np.vstack([means, root.T])


@dataclass(frozen=True, eq=False)
class _Errors(Component):
    errors: Floats
    components: tuple[Component, ...]
    name = "exog.error"

    def blocks(self, rows: Rows, at: slice) -> list[Any]:
        away = np.nan_to_num(linear_terms(self.components, rows.sample) - self.errors[0])
        design, eye = away @ self.errors[1:].T, np.eye(len(self.errors) - 1)
        states, matrices = [str(i + 1) for i in range(len(eye))], (eye, 0 * eye, _VAGUE * eye)
        return [Recursion(self.name, states, lambda _: matrices, at, design, rows.moves[:0])]


def with_coefficient_errors(model: "DAGModel", errors: Floats) -> "DAGModel":
    """The model of a first sample, in which the coefficients may depart from their parameters."""
    recipe = model.state_space.recipe
    placed = (*recipe.placed, (_Errors(errors, model.components), slice(0, 0)))
    return model.on_sample(replace(model.sample, settled=replace(recipe, placed=placed)))
