"""The likelihood of several series by its shortest program, and the estimator."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...kalman import Filter, SingularForecast
from ...noise import Parameter, Table
from ..base import NONE, Dynamics, Likelihood, Optimum, Search, check_fittable
from ._reading import check_series
from ._steps import Steps, fewest_steps

# The prior counts for so many shocks. Its floor is this share of what principal components leave.
_PRIOR_COUNT, _FLOOR = 5, 0.2
# Up to so many parameters, the optimum is confirmed by measuring its curvature.
_FEW = 30
# Predicted gains in log-likelihood: at which the search stops, and at which it has converged.
_TOLERANCE, _CONVERGED = 1e-6, 1e-4


class _JointDynamics(Dynamics):
    model: Any

    def paths(self, *args: Any, **kwargs: Any) -> Floats:
        """Like the data, they have a value only where a period ends."""
        return np.where(self.model.period_ends.ravel(), super().paths(*args, **kwargs), np.nan)


class JointLikelihood(Likelihood):
    model: Any
    dynamics_class = _JointDynamics

    def _table(self, parameters: Sequence[Parameter], fixed: Collection[int]) -> Table:
        places = self.model.sample.settled
        return places.table_without(fixed) if fixed else places.table

    @property
    def _steps(self) -> Steps:
        if "steps" not in self.kept:
            self.kept["steps"] = fewest_steps(self.model.state_space)
        return self.kept["steps"]

    def evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = NONE
    ) -> tuple[float, Any, Floats]:
        program, data, pullback = self._steps.system(params)
        try:
            run = Filter(self.carried_on(program), data, for_score=score, for_design=score)
        except SingularForecast:
            raise SingularForecast(_DETERMINED) from None
        return run.loglike, pullback(run.score(design=True)) if score else None, params

    def check_noise(self) -> None:
        """Refuse series without noise that fix each other's values."""
        options = self.model.sample.settled.options
        if options.noise or (~options.errs).sum() <= 1:
            return
        program, data, _ = self._steps.system(self.table().start)
        try:
            found = Filter(self.carried_on(program), data).variance
            usual = np.square(program.design * program.units[program.plan.seen]).sum(axis=1)
            if (found > 1e-9 * usual)[~np.isnan(data)].all():
                return
        except SingularForecast:
            pass
        raise ValueError(_DETERMINED)

    def check_fittable(self, fixed: Collection[str]) -> None:
        model = self.model
        check_series(model.sample, model.frequencies)
        check_fittable(model.endog, len(self.parameters) - len(fixed), model.sample.index)
        self.check_noise()


_DETERMINED = (
    "Some series have no noise, so others fix their values exactly, and the data have no density. "
    "Give an order, or name in obs_noise all but one of the sources that measure the same thing."
)


def _resettled(model: Any) -> Any:
    """Start values, units and priors are those of these data, whichever data came first."""
    fresh = model.sample.settled.guess.values is model.endog
    return model if fresh else model.on_sample(replace(model.sample, settled=None))


class JointPosterior(JointLikelihood):
    """The likelihood times priors, which are flat wherever estimates are usually sound.

    Below its floor, that of a series' own variance falls like the likelihood of a few further
    shocks that have the floor as their variance. That of an AR coefficient which only long periods
    show falls below zero. There, a noise that alternates from day to day could fit whether months
    have 30 days or 31.
    """

    def __init__(self, model: Any, fixed: Collection[str]) -> None:
        super().__init__(model)
        places = _resettled(model).sample.settled
        self._variances, self._ars = (
            np.array([i for i in at if places.table.names[i] not in fixed], int)
            for at in (places.floored, places.hidden_ars)
        )
        self._floors = _FLOOR * places.table.start[self._variances]

    def evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = NONE
    ) -> tuple[float, Any, Floats]:
        loglike, slopes, _ = super().evaluate(params, score)
        variances = np.maximum(params[self._variances], 1e-100 * self._floors)
        ratio, ar = np.maximum(self._floors / variances, 1), np.minimum(params[self._ars], 0)
        if score:
            slopes[self._variances] += _PRIOR_COUNT / 2 * (ratio - 1) / variances
            slopes[self._ars] -= _PRIOR_COUNT * ar / (1 - ar**2)
        prior = (np.log(ratio) - ratio + 1).sum() + np.log1p(-(ar**2)).sum()
        return loglike + _PRIOR_COUNT / 2 * prior, slopes, params


def prior_note(model: Any) -> str:
    places = model.sample.settled
    kinds = [
        f"a series' own variance below {_FLOOR:.0%} of what principal components leave of it"
    ] * bool(places.floored)
    kinds += ["a negative AR coefficient that only long periods show"] * bool(places.hidden_ars)
    return (
        "The estimates are the posterior mode under weak priors, which are flat except for "
        f"{', and for '.join(kinds)}. The standard errors include them, and the log-likelihood "
        "does not. priors=False gives maximum likelihood."
    )


def _with_signs(model: Any, params: Floats, fixed: Collection[str]) -> Floats:
    """A factor's standardised loadings have a positive sum, and a Cholesky factor its diagonal."""
    places = model.sample.settled
    whole, options = places.whole(params), places.options
    if options.loadings is not None:
        return params
    held = places.whole(np.isin(places.table.names, list(fixed)) * params)
    for channel, at in zip(places.channels, places.loadings_at.T, strict=True):
        total = (
            whole[at[channel.factor]] if options.vector else whole[at] @ (1 / places.guess.spreads)
        )
        if total < 0 and not held[at].any():
            whole[at] *= -1
    return places.estimated(whole)


def posterior_mode(
    model: Any, search: Search | None = None, start: Floats | None = None, method: str = "bfgs"
) -> Optimum:
    """With priors where `model.has_priors`, and otherwise the maximum of the likelihood."""
    outer = search or Search(model.likelihood)
    model = _resettled(model)
    search = Search(
        JointPosterior(model, outer.fixed) if model.has_priors else model.likelihood,
        outer.fixed,
        maxiter=outer.maxiter,
        callback=outer.callback,
        tick=outer.tick,
    )
    start = model.start_params if start is None else start
    if method not in ("bfgs", "lbfgs"):
        optimum = search.run_scipy(start, method)
    elif len(search.searched) <= _FEW:
        optimum = search.run([start], resize=False)
    else:
        optimum = search.explore([start], resize=False, tolerance=_TOLERANCE)[0]
        optimum.converged = optimum.point is not None and optimum.point.gain < _CONVERGED
    outer.evaluations += search.evaluations
    params = _with_signs(model, search.table.invertible(optimum.params), search.fixed)
    return Optimum(params, np.nan, optimum.iterations, optimum.converged)
