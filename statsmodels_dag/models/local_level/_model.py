"""The local level model: a random walk seen through white noise."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats
from ...kalman import Plan, Program
from ...noise import Infeasible, Parameter
from ..base._data import first_observed, typical_variance
from ..base._likelihood import Pullback
from ..base._model import EngineModel
from ..base._search import Search, Summit
from ._fit import Profile, maximise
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


class LocalLevel(EngineModel):
    """A random walk seen through white noise, as in chapter 2 of Durbin and Koopman::

        y[t] = level[t] + N(0, sigma2.irregular)
        level[t + 1] = level[t] + N(0, sigma2.level)

    Parameters
    ----------
    endog : Series or array_like
        NaN and holes in the index are missing rows.
    exog : array_like, optional
        Regressors, such as a step for a known break. Leave out a constant: the level is one.
    initial : (mean, variance), optional
        A known start, the book's a₁ and P₁. By default the start is exactly diffuse.

    Examples
    --------
    >>> import statsmodels.api as sm
    >>> nile = sm.datasets.nile.load_pandas().data.set_index("year")["volume"]
    >>> res = dag.LocalLevel(nile).fit()
    >>> round(res.q, 4)
    0.0973
    """

    _results_class = LocalLevelResults

    def __init__(
        self, endog: Any, exog: Any = None, *, initial: tuple[float, float] | None = None
    ) -> None:
        self.initial = _checked_initial(initial)
        self._sizes: tuple[float, float] | None = None
        super().__init__(endog, exog)

    def _specification(self) -> dict[str, Any]:
        return {"initial": self.initial}

    def _prepare(self) -> None:
        self.k_states = 1
        if self._sizes is None:
            # The first rows settle these for good, so that later rows can take over the state.
            values = self.endog[:, 0]
            self._sizes = 0.0 if self.initial else first_observed(values), typical_variance(values)
        self._origin, self._variance = self._sizes

    @cached_property
    def _plan(self) -> Plan:
        moves = np.arange(self._before is None, self.nobs)
        return Plan.build([1], [moves], self.nobs, varying=[(0, 0)], stable=True)

    @cached_property
    def _centred(self) -> Floats:
        return self.endog[:, 0] - self._origin

    @property
    def state_names(self) -> list[str]:
        return ["level"]

    def _parameters(self) -> list[Parameter]:
        # A change from one row to the next has the variance 2 sigma2.irregular + sigma2.level.
        names = ("sigma2.irregular", "sigma2.level")
        return [Parameter(name, self._variance / 3, "variance") for name in names]

    def _system(self, theta: Floats) -> tuple[Program, Pullback]:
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
            origin=np.array([self._origin]) if self._origin else None,
        )
        return program, lambda by: np.array([by.obs_var[0], by.state_covs[0].item()])

    @property
    def _concentrates(self) -> bool:
        """Whether scaling both variances scales the whole model."""
        return self.initial is None and self._carried is None

    def _check_fittable(self, fixed: dict[str, float]) -> None:
        super()._check_fittable(fixed)
        pinned = self.initial == (self.endog[0, 0], 0) and self._carried is None
        if pinned and "sigma2.irregular" not in fixed:
            raise ValueError(
                "initial fixes the first level at the first observation, so the likelihood grows "
                "without end as sigma2.irregular falls to zero. Give the start a positive "
                "variance, or leave out `initial`."
            )

    def _starts(self, search: Search) -> list[Floats]:
        starts = np.tile(self.start_params, (3, 1))
        starts[1:, -2:] *= [[1.5, 1e-3], [1e-2, 3]]
        return list(starts)

    def _maximise(self, search: Search, start: Floats | None, method: str) -> Summit:
        if self._concentrates and not search.fixed and method in ("bfgs", "lbfgs"):
            return maximise(Profile(self), search, start)
        return super()._maximise(search, start, method)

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
        """
        if not self._concentrates:
            raise ValueError(
                "A known start has a variance of its own, so the scale cannot be concentrated out. "
                "Use loglike(), or a model without `initial`."
            )
        ratios = np.asarray(q, float)
        if not (ratios >= 0).all():
            raise ValueError(f"q is {q!r}. Give a ratio of variances, zero or more.")
        self._check_fittable(dict.fromkeys(self.param_names[-1:], 0.0))
        profile = Profile(self)
        with np.errstate(divide="ignore"):
            values = [profile.at(psi, False).loglike for psi in np.log(ratios).ravel()]
        return np.reshape(values, ratios.shape)[()]
