"""The continuous-time autoregression, observed at any times."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...kalman import Gradient, Moments, Program
from ...noise import Discretisation, HurwitzTable, Parameter, Table, drift_of, from_routh, routh
from ..base import Pullback, Sample, Search
from ._irregular import (
    IrregularLikelihood,
    IrregularModel,
    IrregularResults,
    IrregularStates,
    whole_number,
)
from ._starts import find_starts, start_at

_MAX_ORDER = 30
# A mode that decays by more than this exponent over the shortest gap leaves no trace in the data.
_TOO_FAST = 20


class ContinuousARResults(IrregularResults):
    """The results of `ContinuousAR`. Standard errors of the curve take the parameters as known."""

    @property
    def _coefficients(self) -> Floats:
        return self.param_values[self.model._ar]

    @property
    def roots(self) -> Any:
        """The complex roots of s^p - b[p-1] s^(p-1) - ... - b[0], per unit of time, slowest first.

        A root r decays by a factor of e in the time -1 / Re r, and oscillates with the period
        2π / abs(Im r).
        """
        # Unlike the drift's eigenvalues, these keep a slow root's digits beside a very fast one.
        roots = np.roots([1, *-self._coefficients[::-1]]).astype(complex)
        roots.real = np.minimum(roots.real, -0.0)
        return roots[np.lexsort((-roots.imag, -roots.real))]

    def spectrum(self, frequencies: Any = None) -> pd.Series:
        """The spectral density of the process, without the observation noise.

        Parameters
        ----------
        frequencies : array_like, optional
            In cycles per unit of time. By default from zero to half a cycle per usual gap, or
            beyond the fastest oscillation.

        Returns
        -------
        Series
            Indexed by frequency. The density is two-sided: its integral over negative and positive
            frequencies is the variance of the process.

        Examples
        --------
        >>> y = pd.Series([1.0, 1.3, 2.2, 2.1, 1.4], [0.0, 0.4, 1.9, 2.0, 3.1])
        >>> res = dag.ContinuousAR(y, 1).smooth([1.0, -1.0, 2.0])
        >>> res.spectrum([0, 1 / (2 * np.pi)]).round(6).tolist()
        [2.0, 1.0]
        """
        roots = self.roots
        if frequencies is None:
            peaks = np.abs(roots.imag) / (2 * np.pi)
            top = max(0.5 / self.model._sizes.gap, 1.25 * peaks.max())
            frequencies = np.union1d(np.linspace(0, top, 1001), peaks)
        cycles = np.array(frequencies, float, ndmin=1)
        if cycles.ndim > 1 or not np.isfinite(cycles).all():
            raise ValueError(f"frequencies is {frequencies!r}. Give a vector of finite numbers.")
        gain = np.prod(np.abs(2j * np.pi * cycles[:, None] - roots) ** -2, axis=1)
        density = self.param_values[self.model._ar.stop] * gain
        return pd.Series(density, pd.Index(cycles, name="frequency"), name="spectrum")

    def plot_spectrum(self, frequencies: Any = None, *, ax: Any = None) -> Any:
        """Plot `spectrum` on a logarithmic scale.

        Parameters
        ----------
        frequencies : array_like, optional
        ax : Axes, optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> y = pd.Series([1.0, 1.3, 2.2, 2.1, 1.4], [0.0, 0.4, 1.9, 2.0, 3.1])
        >>> res = dag.ContinuousAR(y, 1).smooth([1.0, -1.0, 2.0])
        >>> figure = res.plot_spectrum()
        """
        from ...plots import plot_spectrum

        density = self.spectrum(frequencies).sort_index()
        title, unit = (
            self.model.title_lines()[0],
            "day" if self.model.sample.grid.unit else "unit of time",
        )
        return plot_spectrum(density.index.to_numpy(), density.to_numpy(), title, unit, ax)

    def _curve(self, codes: Any, derivative: Any) -> Moments:
        order = self.model.order
        derivative = whole_number(derivative, f"At order {order}, derivative", 0, order - 1)
        loadings = np.linalg.matrix_power(drift_of(routh(self._coefficients)), derivative)[0]
        mean, variance = self._smoothed_at(codes, loadings)
        return Moments(mean if derivative else mean + self.param_values[0], variance)

    def _notes(self) -> list[str]:
        notes, model, decay = super()._notes(), self.model, -self.roots.real
        if (
            decay.max()
            * model.state_space.gaps[model.state_space.gaps > 0].min(initial=model._sizes.gap)
            > _TOO_FAST
        ):
            notes.append(
                f"A root with the real part {-decay.max():.3g} dies out well within the shortest "
                "gap, so the data only bound it. A lower order may fit as well"
                + ("." if model.obs_noise else ", and obs_noise=True better.")
            )
        steps, fastest = model.state_space.gaps / model._sizes.gap, self.roots.imag.max()
        if fastest * model._sizes.gap > np.pi and np.allclose(steps, np.rint(steps), 0, 1e-3):
            notes.append(
                f"A root oscillates with the period {2 * np.pi / fastest:.3g}, and the times lie "
                f"on a grid of {model._sizes.gap:g}. There the cycle cannot be told from a slower "
                "one or from noise, so do not trust it between the observations."
            )
        if decay.min() * model._sizes.duration < 0.1:
            notes.append(
                f"A root with the real part {-decay.min():.3g} hardly decays over the sample: the "
                "data hold a trend or a steady cycle, on the edge of stationarity."
            )
        return notes


class _Autoregression(IrregularStates):
    def __init__(
        self, sample: Sample, order: int, obs_noise: bool, parameters: Sequence[Parameter]
    ) -> None:
        # No transition stretches any state vector.
        super().__init__(sample, order, stable=True)
        self.obs_noise, self.parameters = obs_noise, parameters
        self.state_names = ["deviation", *(f"orthogonal.D{k}" for k in range(1, order))]
        if not obs_noise:
            self.refuse_ties("Pass obs_noise=True")

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        p = self.order
        numbers, noise = routh(theta[:p]), theta[p + 1] if self.obs_noise else 0.0
        if not noise:
            self.refuse_ties("Give obs.sigma2 a positive value")
        drift, share = drift_of(numbers), 0.5 / np.prod(numbers)
        variance, diffusion = theta[p] * share, np.zeros((p, p))
        diffusion[-1, -1] = 2 * numbers[-1] * variance
        moves = Discretisation(drift, diffusion, self.gaps)
        program = Program(
            self.plan,
            [moves.transitions],
            [moves.state_covs],
            np.ones((1, 1)),
            np.array([noise]),
            variance * np.eye(p),
            np.empty((p, 0)),
            np.empty(0),
        )

        def pullback(gradient: Gradient) -> Floats:
            by_drift, by_diffusion = moves.pullback(gradient.transitions[0], gradient.state_covs[0])
            by_variance = 2 * numbers[-1] * by_diffusion[-1, -1]
            if not self._carried:
                by_variance += np.trace(gradient.initial_cov)
            terms = by_drift * drift
            last = terms[-1, -1] + by_diffusion[-1, -1] * diffusion[-1, -1]
            by_logs = np.append((np.diag(terms, 1) + np.diag(terms, -1)) / 2, last)
            # Dividing by b frees the Jacobian of the unit of time.
            relative = from_routh(numbers)[1].T / theta[:p]
            by_b = np.linalg.solve(relative, by_logs - variance * by_variance) / theta[:p]
            return np.array([*by_b, share * by_variance, *gradient.obs_var])[: len(theta)]

        return program, pullback


class _ARLikelihood(IrregularLikelihood):
    model: "ContinuousAR"

    def _parameters(self) -> list[Parameter]:
        # The likelihood is quadratic in the mean, so numerical derivatives can take steps that
        # are long enough to survive being added to a large level.
        centre, variance, *_ = self.model._sizes
        unit = max(np.sqrt(variance), 1e-3 * abs(centre))
        return [Parameter("mean", centre, unit=unit), *self.model.state_space.parameters]

    def _table(self, parameters: Sequence[Parameter], fixed: Collection[int]) -> Table:
        return HurwitzTable(parameters, fixed, self.model._ar)


class ContinuousAR(IrregularModel):
    """A stationary autoregression in continuous time, observed at any times.

    The data are ``mean + f(t)``, with white noise added on request, where

        f⁽ᵖ⁾(t) = b₀ f(t) + b₁ f′(t) + ... + bₚ₋₁ f⁽ᵖ⁻¹⁾(t) + σ W′(t)

    for a Brownian motion W. The parameters are ``mean``, ``ar.D0`` (b₀), ``ar.D1`` and so on,
    ``sigma2`` and, with noise, ``obs.sigma2``.

    Parameters
    ----------
    endog : array_like (n,)
        NaN where missing.
    order : int
        p. Order 1 is the Ornstein-Uhlenbeck process, and order 2 a damped oscillator.
    times : array_like (n,), optional
        Numbers, dates or durations; the last two count in days. By default the index of `endog`,
        or 0, 1, 2 ... Observations are sorted by time, and if that reorders an array, output is
        labelled.
    obs_noise : bool
        Add white observation noise. Tied times need it.

    See Also
    --------
    SmoothingSpline, System.from_continuous

    References
    ----------
    Ansley, C. F. and Kohn, R. (1985). Estimation, filtering, and smoothing in state space models
    with incompletely specified initial conditions. *Annals of Statistics* 13(4), 1286–1316.

    Jones, R. H. (1983). Fitting multivariate models to unequally spaced data. In E. Parzen (ed.),
    *Time Series Analysis of Irregularly Observed Data*, 158–188. Springer.

    Examples
    --------
    >>> from statsmodels_dag import ContinuousAR
    >>> times = [0.0, 0.4, 1.9, 2.0, 3.1, 4.5, 4.7, 6.0]
    >>> res = ContinuousAR([1.0, 1.3, 2.2, 2.1, 1.4, 0.2, 0.3, 0.9], 1, times=times).fit()
    >>> res.interpolate([1.0, 7.5]).predicted_mean.shape
    (2,)
    """

    results_class = ContinuousARResults
    likelihood_class = _ARLikelihood

    def __init__(
        self, endog: Any, order: int, *, times: Any = None, obs_noise: bool = False
    ) -> None:
        self.order = whole_number(order, "order", 1, _MAX_ORDER)
        if not isinstance(obs_noise, bool | np.bool_):
            raise ValueError(
                f"obs_noise is {obs_noise!r}. Give True or False; to set the variance, use "
                "fit_constrained({'obs.sigma2': value})."
            )
        self.obs_noise = bool(obs_noise)
        super().__init__(endog, times)

    @property
    def _ar(self) -> slice:
        return slice(1, 1 + self.order)

    @property
    def regression_names(self) -> list[str]:
        return ["mean"]

    @cached_property
    def regressors(self) -> Floats:
        return np.ones((self.nobs, 1))

    def build_state_space(self) -> IrregularStates:
        self._check_unit(220)
        start = start_at(self, np.full(self.order, -0.5 * self.order / self._sizes.gap))
        table = [
            Parameter(f"ar.D{k}", b, unit=-b, variance="sigma2")
            for k, b in enumerate(start[self._ar])
        ]
        names = zip(("sigma2", "obs.sigma2"), start[self._ar.stop :], strict=False)
        table += [Parameter(name, value, "variance") for name, value in names]
        return _Autoregression(self.sample, self.order, self.obs_noise, table)

    def search_starts(self, search: Search) -> list[Floats]:
        return find_starts(self, search)
