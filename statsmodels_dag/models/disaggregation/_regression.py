"""The four methods as one regression with ARIMA errors, fitted to the totals by the filter.

Period t has the value ``offset[t] + regressors[t] @ beta + weights[t] * noise[t]``. The filter
runs with shocks of variance one, so that beta and the variance are both concentrated out.
"""

import math
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..._errors import DataWarning, warn
from ..._typing import Floats
from ...blocks import PeriodNoise, RunningTotal, assemble
from ...kalman import Filter, Program, Solution, Targets, draw_smoothed, smooth_columns
from ._totals import Totals

# A column repeats earlier ones, or the totals are fitted exactly, if no more than this is left.
_COLLINEAR, _EXACT = 1e-10, 1e-13
# The spacing of the first look at the AR coefficient, on Fisher's scale.
_GRID = 0.35
# Log-likelihoods that are this close are equal.
_TIE = 1e-8
TITLES = {"chow-lin": "Chow–Lin", "fernandez": "Fernández", "litterman": "Litterman"}
TITLES["denton"] = "Denton–Cholette"
AR_BOUNDS = (0.0, 0.999)
_ORDERS = {"chow-lin": (1, 0, 0), "litterman": (1, 1, 0)}


def _chosen(name: str, given: Any, choices: Any) -> str:
    if isinstance(given, str):
        letters = unicodedata.normalize("NFKD", given.lower().replace("–", "-").replace("_", "-"))
        plain = letters.encode("ascii", "ignore").decode()
        plain = {"average": "mean", "denton-cholette": "denton"}.get(plain, plain)
        if plain in choices:
            return plain
    raise ValueError(f"{name} is {given!r}. Choose from {list(choices)}.")


def _is_coefficient(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1


@dataclass(frozen=True)
class Method:
    """The options of `disaggregate`, under their names there."""

    method: str
    conversion: str
    criterion: str
    trend: str
    ar: float | None
    ar_bounds: tuple[float, float]

    @classmethod
    def checked(
        cls, method: Any, conversion: Any, criterion: Any, trend: Any, ar: Any, ar_bounds: Any
    ) -> "Method":
        if ar is not None and not _is_coefficient(ar):
            raise ValueError(
                f"ar is {ar!r}. Give a number between -1 and 1, or None to estimate it. For a "
                "unit root, give method='fernandez'."
            )
        bounds = list(ar_bounds) if isinstance(ar_bounds, tuple | list | np.ndarray) else []
        if len(bounds) != 2 or not all(map(_is_coefficient, bounds)) or bounds[0] > bounds[1]:
            raise ValueError(
                f"ar_bounds is {ar_bounds!r}. Give (lowest, highest), strictly between -1 and 1, "
                "as in (-0.999, 0.999)."
            )
        found = cls(
            _chosen("method", method, TITLES),
            _chosen("conversion", conversion, ("sum", "mean", "first", "last")),
            _chosen("criterion", criterion, ("proportional", "additive")),
            _chosen("trend", trend, ("c", "n")),
            None if ar is None else float(ar),
            (float(bounds[0]), float(bounds[1])),
        )
        found._refuse_idle_options()
        return found

    def _refuse_idle_options(self) -> None:
        if not self.has_ar and (self.ar is not None or self.ar_bounds != AR_BOUNDS):
            raise ValueError(
                f"method={self.method!r} has no AR coefficient. Leave out ar and ar_bounds, or "
                "choose 'chow-lin' or 'litterman'."
            )
        if self.criterion == "additive" and self.method != "denton":
            raise ValueError("criterion is for method='denton'. Give that too, or leave it out.")
        if self.trend == "n" and self.method in ("fernandez", "litterman"):
            raise ValueError(
                f"The errors of method={self.method!r} start at a free level, so there is no "
                "constant to drop. Leave out trend, or choose 'chow-lin'."
            )

    @property
    def order(self) -> tuple[int, int, int]:
        """Of the errors."""
        return _ORDERS.get(self.method, (0, 1, 0))

    @property
    def has_ar(self) -> bool:
        return self.method in _ORDERS

    @property
    def estimates_ar(self) -> bool:
        return self.has_ar and self.ar is None and self.ar_bounds[0] < self.ar_bounds[1]

    @property
    def title(self) -> str:
        return TITLES[self.method] + f", {self.criterion}" * (self.method == "denton")


class Smoothed(NamedTuple):
    """For each row. Variances are in units of the shocks'."""

    mean: Floats
    variance: Floats
    from_beta: Floats  # (rows, k), whose squares are the coefficients' share of the variance


class TotalsRegression:
    """One method on one set of totals, at any AR coefficient.

    Attributes
    ----------
    names
        Of the coefficients.
    freedom
        The totals less the coefficients, and less one for a free level.
    exact
        Whether the totals leave no error at all.
    """

    def __init__(self, totals: Totals, method: Method) -> None:
        self.totals, self.method, self.k_level = totals, method, method.order[1]
        rows = len(totals.indicators)
        self.names, self.regressors = list(totals.names), totals.indicators
        self.offset: Floats = np.zeros(rows)
        self.weights: Floats = np.ones(rows)
        if method.method == "denton":
            self._follow_indicator()
        elif method.method == "chow-lin" and method.trend == "c":
            self.names.insert(0, "const")
            self.regressors = np.column_stack([np.ones(rows), self.regressors])
        self.freedom = len(totals.values) - len(self.names) - self.k_level
        self._check_count()
        # With the ordinary least squares fit taken out, a large level costs the filter no digits.
        columns = np.column_stack([*[self.weights] * self.k_level, self.regressors])
        summed, sums = totals.summed(columns), totals.sums - totals.summed(self.offset)
        self._rough = self._least_squares(summed, sums)
        self._rough_values = self.offset + columns @ self._rough
        left = totals.sums - totals.summed(self._rough_values)
        size = np.abs(totals.sums).max() + np.abs(summed).max(axis=0) @ np.abs(self._rough)
        self.exact = bool(np.abs(left).max() <= _EXACT * size)
        self._data = np.full((rows, len(self.names) + 1), np.nan)
        self._data[totals.lasts] = np.column_stack([summed[:, self.k_level :], left])
        weights = None if (self.weights == 1).all() else np.nan_to_num(self.weights)
        block = RunningTotal(PeriodNoise(method.order), rows, totals.lasts, totals.spans, weights)
        self._assembly = assemble([block], rows)

    def _follow_indicator(self) -> None:
        """Denton's indicator has no coefficient: it is added to the noise, or multiplies it."""
        totals = self.totals
        if len(self.names) > 1:
            raise ValueError(
                f"Denton's method follows one indicator, and there are {len(self.names)}: "
                f"{', '.join(self.names)}. Give one of them, or choose method='fernandez'."
            )
        if self.names and self.method.criterion == "additive":
            self.offset = totals.indicators[:, 0]
        elif self.names:
            self.weights = totals.indicators[:, 0]
            given = self.weights[totals.shown]
            if (zero := given == 0).any():
                raise ValueError(
                    f"The indicator is zero at {totals.index[zero.argmax()]}, and proportional "
                    "Denton smooths the ratio to it. Give criterion='additive', or mend that value."
                )
            if np.nanmin(given) < 0 < np.nanmax(given):
                warn(
                    "The indicator changes its sign, so the ratio to it, which proportional Denton "
                    "smooths, may swing wildly. Consider criterion='additive'.",
                    DataWarning,
                )
        self.names, self.regressors = [], totals.indicators[:, :0]

    def _check_count(self) -> None:
        unknowns = [*["the level"] * self.k_level, *self.names]
        unknowns += [*["the AR coefficient"] * self.method.estimates_ar, "the variance"]
        if (count := len(self.totals.values)) < len(unknowns):
            raise ValueError(
                f"Too few totals: there are {count}, and it takes {len(unknowns)} to estimate "
                f"{', '.join(unknowns[:-1])} and {unknowns[-1]}. Give more totals or fewer "
                "indicators, or choose method='denton', which needs two."
            )
        names = [*self.names, "ar.L1", "sigma2"]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(
                f"Two parameters are called {twice[0]!r}. Rename that indicator"
                + ", or leave it out: the method has its own constant" * (twice[0] == "const")
                + "."
            )

    def _least_squares(self, summed: Floats, sums: Floats) -> Floats:
        sizes = np.abs(summed).max(axis=0)
        sizes[sizes == 0] = 1
        basis, factor = np.linalg.qr(summed / sizes)
        if (repeats := np.abs(np.diag(factor)) < _COLLINEAR).any():
            if (column := int(repeats.argmax()) - self.k_level) < 0:
                raise ValueError(
                    "The indicator adds up to zero in every total, so no ratio to it can be "
                    "found. Give criterion='additive'."
                )
            raise ValueError(
                f"The totals cannot tell the effect of the indicator {self.names[column]!r}: over "
                "their periods it is constant, or a combination of the indicators before it. Leave "
                "it out. A purely seasonal pattern can be imposed with method='denton'."
            )
        return np.linalg.solve(factor, basis.T @ sums) / sizes

    def _program(self, ar: float) -> Program:
        return self._assembly.system(np.array([ar, 1.0] if self.method.has_ar else [1.0]))[0]

    def filter(self, ar: float) -> Filter:
        return Filter(self._program(ar), self._data)

    def loglike(self, run: Filter) -> float:
        """Of the values as given, with the coefficients and the variance at their best."""
        if self.exact:
            return math.inf
        count = len(self.totals.values) - self.k_level
        spread = count * (math.log(run.squares / count) + 1)
        return run.normalisation - spread / 2 + self._log_divisors

    @cached_property
    def _log_divisors(self) -> float:
        return float(np.log(self.totals.divisors).sum())

    def best_ar(self) -> float:
        low, high = self.method.ar_bounds
        if self.method.ar is not None:
            return self.method.ar
        return self.peaks[0][1] if self.peaks else min(max(0.0, low), high)

    @cached_property
    def peaks(self) -> list[tuple[float, float]]:
        """The log-likelihood and the AR coefficient of each local maximum, the highest first."""
        if self.exact or not self.method.estimates_ar:
            return []
        bounds = self.method.ar_bounds
        low, high = np.arctanh(bounds)
        grid = np.linspace(low, high, 2 + int((high - low) / _GRID))

        def loss(z: float) -> float:
            return -self.loglike(self.filter(math.tanh(z)))

        losses = np.array([loss(z) for z in grid])
        # Where the likelihood is flat, the coefficient nearest to zero is taken.
        ranks = np.r_[np.inf, losses + _TIE * np.abs(grid), np.inf]
        found = []
        for i in np.flatnonzero((ranks[1:-1] < ranks[:-2]) & (ranks[1:-1] <= ranks[2:])).tolist():
            bracket, at_bound = grid[[max(i - 1, 0), min(i + 1, len(grid) - 1)]], None
            if i in (0, len(grid) - 1):
                at_bound = -losses[i], bounds[int(i > 0)]
                if loss(grid[i] + 1e-3 * (bracket.sum() - 2 * grid[i])) > losses[i] + _TIE:
                    found.append(at_bound)
                    continue
            peak = minimize_scalar(loss, bounds=bracket, method="bounded", options={"xatol": 1e-8})
            if at_bound and peak.fun > losses[i] - _TIE:
                found.append(at_bound)
            else:
                found.append((-peak.fun, math.tanh(peak.x)))
        # Readings an even number of periods apart cannot tell a coefficient from its negative.
        return sorted(found, key=lambda peak: _TIE * (peak[1] < 0) - peak[0])

    def _solution(self, run: Filter) -> Solution:
        """With the coefficients as further diffuse elements."""
        return Solution(run.solution.factor, run.solution.weight, run.columns - 1)

    def coefficients(self, run: Filter) -> tuple[Floats, Floats]:
        """beta, and its covariance in units of the shocks' variance."""
        spread = self._solution(run).spread[run.k_diffuse :]
        return self._rough[self.k_level :] + run.beta, spread @ spread.T

    def smooth(self, ar: float) -> Smoothed:
        rows = len(self._data)
        targets = Targets(np.arange(rows), np.zeros(1, int), np.ones((rows, 1)))
        run, columns, variance = smooth_columns(self._program(ar), self._data, targets)
        columns *= self.weights[:, None]
        columns[:, run.k_diffuse : -1] -= self.regressors
        solution = self._solution(run)
        spread = columns[:, :-1] @ solution.spread
        variance = self.weights**2 * variance.clip(0) + np.einsum("ij,ij->i", spread, spread)
        mean = self._rough_values + columns @ solution.coefficients
        single = self.totals.spans == 1
        known = self.totals.lasts[single]
        mean[known], variance[known], spread[known] = self.totals.sums[single], 0, 0
        return Smoothed(mean, variance, spread[:, run.k_diffuse :])

    def errors(self, ar: float, smoothed: Smoothed, count: int, rng: Any) -> Floats:
        """Draws (rows, count) of the estimate's error, at shocks of variance one."""
        run = Filter(self._program(ar), 0 * self._data[:, -1])
        newest = np.eye(1, run.program.plan.k_states)
        draws = draw_smoothed(run, count, rng, lambda rows: np.tile(newest, (len(rows), 1, 1)))
        errors = self.weights[:, None] * draws.centred[:, 0]
        errors += smoothed.from_beta @ rng.standard_normal((len(self.names), count))
        errors[smoothed.variance == 0] = 0
        return errors
