"""How `fit` estimates a graph's parameters under ``priors=True``."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Floats
from ..base import Likelihood, Optimum, Search
from ._climb import Mode, Objective, coefficients
from ._outliers import without_heavy
from ._stationary import StationaryGraph, is_stationary
from ._unusual import Verdict

if TYPE_CHECKING:
    from ._model import DAGModel

# The variances are estimated without the unusual days, but forecasts will meet new ones.
_MARGIN = 1.15


class Posterior(Likelihood):
    """The likelihood of a graph with ``priors=True``: the same values, and other estimates."""

    model: "DAGModel"

    def stationary(self, fixed: Mapping[str, float]) -> StationaryGraph | None:
        """The quick likelihood that the search climbs, if the model has one."""
        if not is_stationary(model := self.model):
            return None
        given, free = coefficients(model, fixed)
        values = without_heavy(model.centred, model.outliers, model.sample)
        values = values - model.regressors @ given
        quick = StationaryGraph.of(model, values, model.regressors[:, free])
        return quick if quick.windows else None

    def steadied(
        self, quick: StationaryGraph, mode: Mode, search: Search
    ) -> tuple[Mode, dict[Any, float]]:
        """The mode once unusual days are drawn in, sized to the latest errors, and those days."""
        verdicts = [Verdict(self.model, quick, window, mode.theta) for window in quick.windows]
        tempered = replace(quick, windows=[verdict.tempered() for verdict in verdicts])
        again = Objective(self.model, search, tempered).mode(mode.theta)
        widest = [verdicts[0], *(verdict for verdict in verdicts if verdict.is_detailed)][-1]
        theta, parameters = again.theta.copy(), self.model.state_space.parameters
        variances = [p.kind == "variance" for p in parameters]
        if not any(search.fixed.get(p.name) for p in parameters if p.kind == "variance"):
            theta[variances] *= _MARGIN * widest.lately
        steady = again._replace(theta=theta, iterations=mode.iterations + again.iterations)
        return steady, widest.outliers(theta[variances].sum())

    def maximise(self, search: Search, start: Floats | None, method: str) -> Optimum:
        if method not in ("bfgs", "lbfgs"):
            raise ValueError(f"method={method!r} is not offered with priors=True. Leave it out.")
        quick, k = self.stationary(search.fixed), self.model.k_regression
        mode = Objective(self.model, search, quick).mode(None if start is None else start[k:])
        if quick and mode.converged:
            mode = self.steadied(quick, mode, search)[0]
        return self._summit(mode, search)

    def results(self, mode: Mode, search: Search) -> Any:
        """What `fit` returns when its search has found these estimates."""
        summit = self._summit(mode, search)
        results = self.model.smooth(summit.params)
        results.record(summit, search, "bfgs")
        return results

    @property
    def note(self) -> str:
        note = (
            "The estimates are not maximum likelihood, but the posterior mode under weak priors, "
            "which their standard errors include."
        )
        if is_stationary(self.model):
            note += (
                " The search took the latest rows as one stationary series, drew in the errors of "
                "unusual days, and sized the variances to the latest errors, plus "
                f"{_MARGIN - 1:.0%}. The likelihood, forecasts and averages are exact at these "
                "estimates."
            )
        return note

    def _summit(self, mode: Mode, search: Search) -> Optimum:
        """The mode with its regression coefficients, which come from all rows, and exactly."""
        params = search.with_fixed(np.r_[np.zeros(self.model.k_regression), mode.theta])
        if len(search.concentrated):
            run = self.run(params, search.concentrated)[0]
            params[search.concentrated] += run.beta
        return Optimum(params, np.nan, mode.iterations, mode.converged)

    def check_fittable(self, fixed: Collection[str]) -> None:
        # The priors stand in for the data where those are few, and no profile is diffuse.
        finest = self.model.scales[-1].replace(order=(0, 0, 0), seasonal_order=None, noise=None)
        options = {"priors": False, "obs_order": None, "obs_noise": None, "outliers": None}
        self.model.with_scales([finest], **options).likelihood.check_fittable(fixed)

    def information(self, params: Floats, method: str, moved: Sequence[int]) -> Floats:
        """For "approx", the curvature of what the search climbed, priors included."""
        if method != "approx":
            return super().information(params, method, moved)
        k, names = self.model.k_regression, self.table().names
        fixed = {name: params[i] for i, name in enumerate(names) if i not in moved}
        search, free = Search(self, fixed), np.array([i for i in moved if i < k], int)
        objective = Objective(self.model, search, self.stationary(fixed))
        x = objective.prior.coordinates(params[k:])
        inverse = np.linalg.inv(objective.prior.theta(x)[1][objective.prior.free])
        information = np.zeros((len(moved), len(moved)))
        information[len(free) :, len(free) :] = inverse.T @ objective.curvature(x) @ inverse
        if len(free):
            run = self.run(params, free)[0]
            at = slice(run.k_diffuse, -1)
            factor = run.solution.factor[at, at]
            information[: len(free), : len(free)] = factor.T * run.solution.weight[at] @ factor
        return information


def posterior_mode(model: "DAGModel", search: Search, start: Floats | None, method: str) -> Optimum:
    return model.likelihood.maximise(search, start, method)
