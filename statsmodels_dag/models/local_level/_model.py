"""The local level model: a random walk seen through white noise."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats
from ...intervals import takes_dates
from ...kalman import Plan, Program
from ...noise import Infeasible, Parameter
from ..base import (
    Likelihood,
    Model,
    Optimum,
    Pullback,
    Sample,
    Search,
    StateSpace,
    first_observed,
    maximum_likelihood,
    typical_variance,
)
from ._fit import ProfileLikelihood, maximise
from ._results import LocalLevelResults

# A known start's variance this many times the noises' leaves the next rows five digits.
_VAGUEST = 1e11


def _checked_initial(initial: Any) -> tuple[float, float] | None:
    if initial is None:
        return None
    try:
        mean, variance = map(float, () if isinstance(initial, str) else initial)
    except (TypeError, ValueError):
        mean = variance = np.nan
    if not (np.isfinite(mean) and 0 <= variance < np.inf):
        raise ValueError(
            f"initial is {initial!r}. Give the first level's (mean, variance), both finite and the "
            "variance zero or more, or leave it out for a diffuse start."
        )
    return mean, variance


class _Level(StateSpace):
    def __init__(self, sample: Sample, initial: tuple[float, float] | None) -> None:
        self.initial, self.state_names, (self.offset, variance) = initial, ["level"], sample.settled
        # A change from one row to the next has the variance 2 sigma2.irregular + sigma2.level.
        names = ("sigma2.irregular", "sigma2.level")
        self.parameters = [Parameter(name, variance / 3, "variance") for name in names]
        self._first_move, self._rows = int(sample.past is None), len(sample)

    @cached_property
    def _plan(self) -> Plan:
        moves = np.arange(self._first_move, self._rows)
        return Plan.build([1], [moves], self._rows, varying=[(0, 0)], stable=True)

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        (mean, variance), k_diffuse = self.initial or (0.0, 0.0), int(self.initial is None)
        if variance > _VAGUEST * theta.sum() > 0:
            raise Infeasible(
                f"The initial variance {variance:g} is {variance / theta.sum():.0e} times the "
                "noises' variances, which rounding would swamp. Leave out `initial`: the diffuse "
                "start is the exact limit."
            )
        program = Program(
            self._plan,
            transitions=[np.ones((1, 1, 1))],
            state_covs=[np.full((1, 1, 1), theta[1])],
            design=np.ones((1, 1)),
            obs_var=theta[:1],
            initial_cov=np.full((1, 1), variance),
            diffuse=np.ones((1, k_diffuse)),
            diffuse_scale=np.full(k_diffuse, np.sqrt(theta.sum()) or 1.0),
            initial_mean=np.array([mean]),
            origin=np.array([self.offset]) if self.offset else None,
        )
        return program, lambda by: np.array([by.obs_var[0], by.state_covs[0].item()])


class _LevelLikelihood(Likelihood):
    model: "LocalLevel"

    @property
    def concentrates(self) -> bool:
        """Whether scaling both variances scales the whole model."""
        return self.model.initial is None and not self.model.sample.carried

    def check_fittable(self, fixed: Collection[str]) -> None:
        super().check_fittable(fixed)
        pinned = self.model.initial == (self.model.endog[0, 0], 0) and not self.model.sample.carried
        if pinned and "sigma2.irregular" not in fixed:
            raise ValueError(
                "initial fixes the first level at the first observation, so the likelihood grows "
                "without end as sigma2.irregular falls to zero. Give the start a positive "
                "variance, or leave out `initial`."
            )


def _estimate(model: "LocalLevel", search: Search, start: Floats | None, method: str) -> Optimum:
    """Maximum likelihood, over the ratio of the variances alone where that can be."""
    if model.likelihood.concentrates and not search.fixed and method in ("bfgs", "lbfgs"):
        return maximise(ProfileLikelihood(model), search, start)
    return maximum_likelihood(model, search, start, method)


class LocalLevel(Model):
    """A random walk seen through white noise, as in chapter 2 of Durbin and Koopman.

    ::

        y[t] = level[t] + N(0, sigma2.irregular)
        level[t + 1] = level[t] + N(0, sigma2.level)

    Parameters
    ----------
    endog : Series or array_like
        NaN and gaps in the index are missing values.
    exog : array_like, optional
        Regressors, such as a step for a known break. Leave out a constant: the level is one.
    initial : (mean, variance), optional
        A known start, the book's a₁ and P₁. By default the start is exactly diffuse.

    See Also
    --------
    UnobservedComponents : With a slope, seasonality or a cycle.
    GIWLocalLevel : For many series, online.

    References
    ----------
    Durbin, J. and Koopman, S. J. (2012). *Time Series Analysis by State Space Methods*, second
    edition. Oxford University Press.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> nile = sm.datasets.nile.load_pandas().data.set_index("year")["volume"]
    >>> res = dag.LocalLevel(nile).fit()
    >>> round(res.q, 4)
    0.0973
    """

    results_class = LocalLevelResults
    likelihood_class = _LevelLikelihood
    estimator = staticmethod(_estimate)

    @takes_dates
    def __init__(
        self, endog: Any, exog: Any = None, *, initial: tuple[float, float] | None = None
    ) -> None:
        self.initial = _checked_initial(initial)
        super().__init__(endog, exog)

    def settle(self) -> tuple[float, float]:
        """The level that is taken from the data, and the size of their changes."""
        values = self.endog[:, 0]
        return 0.0 if self.initial else first_observed(values), typical_variance(values)

    def build_state_space(self) -> StateSpace:
        return _Level(self.sample, self.initial)

    def search_starts(self, search: Search) -> list[Floats]:
        starts = np.tile(self.start_params, (3, 1))
        starts[1:, -2:] *= [[1.5, 1e-3], [1e-2, 3]]
        return list(starts)

    def loglike_concentrated(self, q: Any) -> Any:
        """The diffuse log-likelihood at ``q = sigma2.level / sigma2.irregular``.

        The common scale of the two variances, and any regression coefficients, are at their best.

        Parameters
        ----------
        q : float or array_like
            From zero (a constant level) to infinity (a random walk without noise).

        Returns
        -------
        float or ndarray
            In the shape of `q`.

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data.astype(int).set_index("year")["volume"]
        >>> dag.LocalLevel(flow).loglike_concentrated([0.0973, 1]).round(2).tolist()
        [-633.46, -637.08]
        """
        if not self.likelihood.concentrates:
            raise ValueError(
                "A known start has a variance of its own, so the scale cannot be concentrated out. "
                "Use loglike(), or a model without `initial`."
            )
        ratios = np.asarray(q, float)
        if not (ratios >= 0).all():
            raise ValueError(f"q is {q!r}. Give a ratio of variances, zero or more.")
        self.likelihood.check_fittable(self.param_names[-1:])
        profile = ProfileLikelihood(self)
        with np.errstate(divide="ignore"):
            values = [profile.at(psi, False).loglike for psi in np.log(ratios).ravel()]
        return np.reshape(values, ratios.shape)[()]
