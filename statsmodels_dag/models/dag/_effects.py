"""The lasting effect of a regressor over its range, and those of holidays and dates."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...kalman import Moments, Program, Solution, Targets, smooth_columns
from ..base import Estimate, lengthened, model_on

_POINTS = 50
_EFFECTS = ("holidays", "dates", "exog")


class Response(NamedTuple):
    """At each label, the effect is ``loadings @ state[states]``.

    With a `regressor`, a column of the model's, its coefficient times `values` is added.
    """

    labels: pd.Index
    states: Ints
    loadings: Floats
    regressor: int | None = None

    @property
    def values(self) -> Floats:
        """The regressor's at each label. That of an event is 1."""
        labels = self.labels
        return labels.to_numpy(float) if labels.dtype.kind in "biuf" else np.ones(len(labels))


def beside_regressors(
    program: Program, data: Floats, regressors: Floats, targets: Targets, direct: Floats
) -> Moments:
    """The smoothed targets plus ``direct @ coefficients``, where those are diffuse too."""
    run, columns, variance = smooth_columns(program, np.column_stack([regressors, data]), targets)
    columns[:, run.k_diffuse : -1] -= direct
    solution = Solution(run.solution.factor, run.solution.weight, run.columns - 1)
    variance += np.square(columns[:, :-1] @ solution.spread).sum(axis=1)
    return Moments(columns @ solution.coefficients, np.maximum(variance, 0))


def grid_over(results: Any, column: int) -> pd.Index:
    """A column of exog's own values if they are few, and else even steps over their range."""
    sample = results.model.sample.reaching_back(0, results.param_values)
    values = sample.data.inputs["exog"][:, column]
    values = np.unique(values[~np.isnan(values)])
    values = values if len(values) <= 2 else np.linspace(values[0], values[-1], _POINTS)
    return pd.Index(values, name=sample.exog_names[column])


def in_data_units(transform: Any, base: float, moments: Moments) -> Moments:
    """What adding these values to `base` changes, and its variance to first order."""
    if not transform:
        return moments
    with np.errstate(all="ignore"):
        after = transform.restored(base + moments.mean)
        variance = after ** (2 - 2 * transform.power) * moments.variance
    return Moments(after - transform.restored(np.float64(base)), variance)


def effect_names(results: Any) -> list[str]:
    terms = results._terms(results.model)
    return [name for name, term in terms.items() if term.kind in _EFFECTS]


def _smoothed(results: Any, model: Any, response: Response) -> Moments:
    """As it stands at the last observation, with the error of the regression's coefficients."""
    labels, states, loadings, regressor = response
    if not len(states):
        states, loadings = np.zeros(1, int), np.zeros((len(labels), 1))
    targets = Targets(np.full(len(labels), model.nobs - 1), states, loadings)
    program = replace(model.likelihood.program(results.param_values)[0], origin=None)
    mean, variance = results.smooth_on(model, program, targets)
    direct = np.zeros((len(labels), len(model.regression_names)))
    if regressor is not None:
        direct[:, regressor] = response.values
    free = np.flatnonzero([name not in results.fixed_params for name in model.regression_names])
    if len(free):
        program, data = results.smoothing_program(model), model.adjusted(results.param_values)
        columns = model.regressors[:, free]
        variance = beside_regressors(program, data, columns, targets, direct[:, free]).variance
    return Moments(mean + direct @ results._coefficients, variance)


def get_effect(self: Any, name: str) -> Estimate:
    """The lasting response to a regressor over its range, or the effect of each holiday or date.

    It is in the units of the data: under a transform, the change that it makes to a typical
    observation. Its standard errors include those of the regression coefficients.

    Parameters
    ----------
    name : str
        A regressor, "holidays" or "dates".

    Returns
    -------
    Estimate
        Labelled by the regressor's values, or by the holidays' names.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> offer = pd.Series(rng.integers(0, 2, 200), name="offer")
    >>> sales = 20 + 5 * offer + rng.normal(size=200)
    >>> res = dag.DAGModel(sales, [dag.Scale("day")], offer).fit()
    >>> res.get_effect("offer").predicted_mean.round().to_dict()
    {0.0: 0.0, 1.0: 5.0}
    """
    offered, transform = effect_names(self), self.model.transform
    name = f"exog.{name}" if f"exog.{name}" in offered and name not in offered else name
    if name not in offered or (response := self._response(self._terms(self.model)[name])) is None:
        remedy = f"Choose from {offered}." if offered else "It has no regressors and no holidays."
        raise KeyError(f"The model has no effect {name!r}. {remedy}")
    whole = model_on(self, lengthened(self, 0, 0, None))
    # Beyond its line, an effect is about zero on average.
    others = whole.relative[:, 0] - self._terms(whole)[name].known
    moments = in_data_units(transform, np.nanmean(others), _smoothed(self, whole, response))
    return Estimate(*moments, response.labels, [name]).warned(f"effects of {name}")
