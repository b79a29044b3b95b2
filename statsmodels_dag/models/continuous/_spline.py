"""The smoothing spline as a state space model: an integrated Brownian motion seen with noise."""

import numbers
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import factorial

from ..._typing import Floats
from ...kalman import Gradient, Moments, Program, smoothing_sums
from ...noise import Parameter, discretise, with_count
from ..base import OUTSIDE, Optimum, Pullback, Sample, Search, maximum_likelihood
from ._irregular import (
    IrregularLikelihood,
    IrregularModel,
    IrregularResults,
    IrregularStates,
    Sizes,
    whole_number,
)

_MAX_ORDER = 8


def _unit_moves(order: int, gaps: Floats) -> tuple[Floats, Floats]:
    """T and Q of the value and its derivatives, the last a standard Brownian motion."""
    return discretise(np.eye(order, k=1), np.diag(np.arange(order) == order - 1), gaps)


class SplineResults(IrregularResults):
    """The results of `SmoothingSpline`."""

    @property
    def lam(self) -> float:
        """The weight λ of the penalty, as in ``scipy.interpolate.make_smoothing_spline``.

        It is infinite where the fit is a polynomial, and zero where the curve meets every point.
        """
        if self.model.lam is not None:
            return self.model.lam
        signal, noise = self.param_values
        return float(noise / signal) if signal else np.inf

    @cached_property
    def edf(self) -> float:
        """The effective degrees of freedom: the trace of the map from the data to the curve."""
        observed, noise = ~np.isnan(self.model.endog[:, 0]), self.program.obs_var[0]
        if not (noise and observed.any()):
            return float(observed.sum())
        return float(self._curve(self.model.state_space.codes[observed], 0).variance.sum() / noise)

    def _summary_rows(self) -> list[tuple[str, list[str]]]:
        return [("Penalty (lam)", [f"{self.lam:.5g}"]), ("Effective df", [f"{self.edf:.2f}"])]

    def _curve(self, codes: Any, derivative: Any) -> Moments:
        model, p = self.model, self.model.order
        k = whole_number(derivative, f"At order {p}, derivative", 0, 2 * p - 1)
        signal, known = (
            model.state_space.variances(self.param_values)[0],
            model.state_space.codes[~np.isnan(model.centred)],
        )
        inside = np.maximum(codes, known[0]) if len(known) and not model.sample.past else codes
        if k >= p:
            mean = np.where(inside > codes, 0, signal * self._pull(inside, k - p))
            return Moments(mean, np.full(len(codes), np.inf if signal else 0.0))
        # Before the data the diffuse start makes the process its own mirror image. Stepping back
        # from the first observation keeps a far time from costing the other times their digits.
        T, Q = _unit_moves(p, model.sample.grid.length(inside - codes))
        mean, variance = self._smoothed_at(inside, T[:, k] * (-1.0) ** (np.arange(p) - k))
        return Moments(mean, variance + signal * Q[:, k, k])

    def _pull(self, codes: Any, times_more: int) -> Floats:
        """A derivative of the smoothed driving noise over its variance, just after these times."""
        model, rows = self.model._with_rows_at(codes)
        run = model.likelihood.run(self.param_values)[0]
        # The last row's sum is zero, so the transition that it wraps round to does not matter.
        onwards = model.state_space.moves[0][
            (rows + 1) % model.nobs, :, model.order - 1 - times_more
        ]
        pull = (-1) ** times_more * np.einsum("ti,ti->t", onwards, smoothing_sums(run).mean[rows])
        return pull if run.solution.known.all() else np.full(len(rows), np.nan)


class _Curve(IrregularStates):
    def __init__(self, sample: Sample, order: int, lam: float | None) -> None:
        super().__init__(sample, order, stable=False)
        self.lam, self.offset, first = lam, self.sizes.centre, self.sizes.first_gaps
        self._first_gap = max(float(first.mean()), self.sizes.gap) if len(first) else 1.0
        self.state_names = ["level", "slope", *(f"D{k}" for k in range(2, order))][:order]
        self.parameters = self.table()
        if lam == 0:
            self.refuse_ties("Give a positive lam")

    @cached_property
    def moves(self) -> tuple[Floats, Floats]:
        return _unit_moves(self.order, self.gaps)

    @property
    def _mix(self) -> Floats:
        """The matrix that turns the parameters into the two variances."""
        if self.lam is None:
            return np.eye(2)
        return np.array([[1 / self.lam], [1.0]] if self.lam else [[1.0], [0.0]])

    def variances(self, params: Floats) -> Floats:
        """The intensity of the driving noise, and the variance of the observation noise."""
        return self._mix @ params

    def with_bandwidth(self, width: float) -> Floats:
        """Variances of the data's size at which the curve averages over about `width`."""
        ratio = (width / self.sizes.gap) ** (2 * self.order)
        share = self.sizes.variance / (1 + ratio)
        return np.array([share / self.sizes.gap ** (2 * self.order - 1), share * ratio])

    def table(self, anchor: Floats | None = None) -> Sequence[Parameter]:
        """The parameters, for a search that starts at `anchor` and has it as its unit."""
        signal, noise = self.with_bandwidth(self.sizes.gap)
        if self.lam is not None:
            name, start = ("obs.sigma2", noise) if self.lam else ("sigma2", signal)
            # Under a small penalty the noise starts small, so that the signal's variance does not
            # start far beyond the data's.
            start = min(start, signal * self.lam) if self.lam else start
            start = start if anchor is None else anchor[0]
            return [Parameter(name, start, "variance")]
        if anchor is not None:
            signal, noise = anchor
        width = (noise / signal * self.sizes.gap) ** (0.5 / self.order)
        return [
            with_count(
                Parameter("sigma2", signal, "variance"), max(self.sizes.duration / width / 4, 1)
            ),
            Parameter("obs.sigma2", noise, "variance"),
        ]

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        p, (T, Q), (signal, noise) = self.order, self.moves, self.variances(theta)
        if not noise:
            self.refuse_ties("Give obs.sigma2 a positive value")
        powers, gap = np.arange(p), self._first_gap
        size = np.sqrt(noise + signal * gap ** (2 * p - 1) / factorial(p - 1) ** 2)
        program = Program(
            self.plan,
            [T],
            [signal * Q],
            np.ones((1, 1)),
            np.array([noise]),
            np.zeros((p, p)),
            np.eye(p),
            size / gap**powers,
            origin=self.sizes.centre * (powers == 0),
        )

        def pullback(gradient: Gradient) -> Floats:
            return np.array([np.vdot(gradient.state_covs[0], Q), *gradient.obs_var]) @ self._mix

        return program, pullback


def _estimate(model: Any, search: Search, start: Floats | None, method: str) -> Optimum:
    """λ ranges over dozens of powers of ten, so each start is the unit of its own search."""
    if not len(search.searched):
        return maximum_likelihood(model, search, start, method)
    optima = []
    for params in model.search_starts(search) if start is None else [start]:
        unit = np.where(params > 0, params, model.start_params)
        own = IrregularLikelihood(model, model.state_space.table(unit))
        options: dict[str, Any] = {"callback": search.callback, "tick": search.tick}
        inner = Search(own, search.fixed, maxiter=search.maxiter, **options)
        optima.append(maximum_likelihood(model, inner, params, method))
        search.evaluations += inner.evaluations
    optima.sort(key=lambda optimum: -optimum.loglike)
    optima[0].maxima = tuple(optimum.loglike for optimum in optima)
    return optima[0]


class SmoothingSpline(IrregularModel):
    """A smoothing spline with confidence intervals, and its smoothness by maximum likelihood.

    The curve f minimises ``Σ (y - f(t))² + λ ∫ f⁽ᵖ⁾(t)² dt``. It is the smoothed signal of a model
    in which f⁽ᵖ⁾ is white noise of intensity ``sigma2``, f starts diffuse, and the data have noise
    of variance ``obs.sigma2``. Those are the parameters, and λ is ``obs.sigma2 / sigma2``.

    Parameters
    ----------
    endog : array_like (n,)
        NaN where missing.
    times : array_like (n,), optional
        Numbers, dates or durations; the last two count in days. They may be tied. By default the
        index of `endog`, or 0, 1, 2 ... Observations are sorted by time, and if that reorders an
        array, output is labelled.
    order : int
        p, the derivative that is penalised. The pieces have degree 2p - 1, so 2 is cubic.
    lam : float, optional
        A given λ, from 0 (through every point) to infinity (a polynomial of degree p - 1). One
        variance is then left to estimate, which sets the width of the intervals.

    See Also
    --------
    ContinuousAR : For a stationary curve at irregular times.

    References
    ----------
    Ansley, C. F. and Kohn, R. (1985). Estimation, filtering, and smoothing in state space models
    with incompletely specified initial conditions. *Annals of Statistics* 13(4), 1286–1316.

    Wahba, G. (1978). Improper priors, spline smoothing and the problem of guarding against model
    errors in regression. *Journal of the Royal Statistical Society B* 40, 364–372.

    Examples
    --------
    >>> from scipy.interpolate import make_smoothing_spline
    >>> times, y = [0, 1, 2, 4, 7], [0, 1.2, 1.9, 3.1, 3.4]
    >>> res = dag.SmoothingSpline(y, times=times, lam=1.0).fit()
    >>> res.interpolate([3.0], derivative=1).predicted_mean.round(3).tolist()
    [0.56]
    >>> round(float(make_smoothing_spline(times, y, lam=1.0)(3.0, nu=1)), 3)
    0.56
    """

    results_class = SplineResults
    likelihood_class = IrregularLikelihood
    estimator = staticmethod(_estimate)

    def __init__(
        self, endog: Any, *, times: Any = None, order: int = 2, lam: float | None = None
    ) -> None:
        self.order = whole_number(order, "order", 1, _MAX_ORDER)
        if lam is not None and not (isinstance(lam, numbers.Real) and float(lam) >= 0):
            raise ValueError(f"lam is {lam!r}. Give zero or more, or None to estimate it.")
        self.lam = None if lam is None else float(lam)
        super().__init__(endog, times)

    def settle(self) -> Sizes:
        """Where most times nearly tie, a curve as fine as their gaps would be lost in rounding."""
        sizes, grid = super().settle(), self.sample.grid
        gaps = grid.length(np.diff(grid.codes[~np.isnan(self.endog[:, 0])]))
        long = np.sort(gaps)[-3] if len(gaps) > 3 else 0.0
        finest = long * min(1e-2, 10 ** (-9 / (2 * self.order - 1)))
        if finest <= sizes.gap:
            return sizes
        return sizes._replace(gap=finest, first_gaps=gaps[gaps > finest][: self.order])

    def build_state_space(self) -> IrregularStates:
        self._check_unit(100)
        return _Curve(self.sample, self.order, self.lam)

    def _profile(self, start: Floats, search: Search) -> tuple[float, Floats]:
        """The log-likelihood at the best multiple of `start`, and that multiple."""
        try:
            run = self.likelihood.run(start)[0]
        except OUTSIDE:
            return -np.inf, start
        free = self.sample.k_observed - run.rank
        factor = run.squares / free
        if search.fixed:
            return search.loglike(search.with_fixed(factor * start)), factor * start
        return run.loglike + (run.squares - free * np.log(factor) - free) / 2, factor * start

    def search_starts(self, search: Search) -> list[Floats]:
        """The highest peaks of the likelihood over bandwidths from below a gap to the sample."""
        if self.lam is not None:
            return [self._profile(self.start_params, search)[1]]
        low, high = self._sizes.gap / 5, self._sizes.duration
        count = int(np.clip(np.log(high / low) * max(self.order, 2) / 2 + 0.5, 12, 60))
        trials = [
            self._profile(self.state_space.with_bandwidth(width), search)
            for width in np.geomspace(low, high, count)
        ]
        heights = np.array([-np.inf, *(height for height, _ in trials), -np.inf])
        peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
        peaks = peaks[np.argsort(-heights[peaks + 1], kind="stable")][:3]
        return [trials[i][1] for i in peaks if heights[i + 1] >= heights.max() - 20]
