"""The range of a model's data, and the distributions of data with many zeros."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._errors import DataWarning, warn
from ..._typing import Bools, Floats
from ._distribution import Mixture, quietly
from ._reading import describe_row

# The supports whose estimates keep their mean and variance, and take the shape of `Sparse`.
SPARSE = ("intermittent", "counts")
# The lowest mean of a row, in its standard deviations.
_FLOOR = 0.02
# In counts that vary less than Poisson's, the Poisson part's share of the variance.
_TAIL = 0.05


def support_notes(support: str | None) -> list[str]:
    """For the summary."""
    if support not in SPARSE:
        return []
    kind = "counts" if support == "counts" else "amounts that are often zero"
    return [
        f"Forecasts and totals are distributed as {kind}, with the model's means and variances. "
        "The likelihood and the residual tests are those of the Gaussian model."
    ]


def outside_support(support: str | None, values: Floats) -> Bools:
    if support == "counts":
        return (values < 0) | (values % 1 > 0)
    return values < (0 if support else -np.inf)


def warn_of_support(support: str | None, values: Floats, index: pd.Index | None) -> None:
    if support and len(rows := np.flatnonzero(outside_support(support, values))):
        warn(
            f"endog is {values[rows[0]]:g} in {describe_row(int(rows[0]), index)}, which "
            f"support={support!r} rules out. The value is used, but no forecast allows for others "
            "like it. If there will be more, fit again with another support.",
            DataWarning,
        )


def floored(rows: Mixture) -> Floats:
    """The means of rows, kept above zero."""
    with np.errstate(invalid="ignore"):
        return np.maximum(rows.mean, _FLOOR * np.sqrt(rows.variance))


class _Counts:
    """Whole numbers with these positive means and variances.

    They are negative binomial where the variance is above the mean. Below it they are binomial,
    mixed with just enough of a Poisson to meet the variance and leave no count impossible.
    """

    def __init__(self, mean: Floats, variance: Floats) -> None:
        self.mean, self.over = mean, variance > (1 + 1e-7) * mean
        ratio = np.minimum(variance / mean, 1 - 1e-7)
        narrower = ratio * (1 - _TAIL) / (1 - _TAIL * ratio)
        trials = np.maximum(np.floor(mean / (1 - narrower)), np.ceil(mean))
        self.size = np.where(self.over, mean**2 / (variance - mean), trials)
        self.chance = np.where(self.over, mean / variance, mean / trials)
        self.poisson = np.clip(1 - (1 - ratio) / self.chance, _TAIL * ratio / 5, 1)
        least = mean * (1 - (1 - self.poisson) * self.chance)
        self.variance = np.where(self.over, variance, least)

    def cdf(self, values: Floats, at: Any) -> Floats:
        k, over, size, chance = (
            np.floor(values + 1e-9),
            self.over[at],
            self.size[at],
            self.chance[at],
        )
        out, under = np.empty(len(k)), ~over
        out[over] = special.betainc(size[over], k[over] + 1, chance[over])
        k, left, share = k[under], size[under] - k[under], self.poisson[at[under]]
        binomial = np.where(left > 0, special.betainc(left, k + 1, 1 - chance[under]), 1)
        out[under] = share * special.pdtr(k, self.mean[at[under]]) + (1 - share) * binomial
        return out

    def quantile(self, q: Floats, at: Any) -> Floats:
        """By bisection, from Cantelli's bounds."""
        mean, spread, odds = self.mean[at], np.sqrt(self.variance[at]), np.sqrt(q / (1 - q))
        low = np.maximum(np.floor(mean - spread / odds), 0)
        high = np.minimum(np.ceil(mean + spread * odds), 2.0**52)
        while len(busy := np.flatnonzero(low < high)):
            middle = np.floor((low[busy] + high[busy]) / 2)
            enough = self.cdf(middle, at[busy]) >= q[busy]
            high[busy[enough]], low[busy[~enough]] = middle[enough], middle[~enough] + 1
        return low

    def logpdf(self, values: Floats, at: Any) -> Floats:
        k, mean, size, chance = np.round(values), self.mean[at], self.size[at], self.chance[at]
        over = special.xlogy(size, chance) + special.xlog1py(k, -chance)
        over -= special.betaln(size, k + 1) + np.log(size + k)
        binomial = special.xlogy(k, chance) + special.xlog1py(size - k, -chance)
        binomial -= special.betaln(size - k + 1, k + 1) + np.log(size + 1)
        under = np.logaddexp(
            np.log(self.poisson[at]) + special.xlogy(k, mean) - mean - special.gammaln(k + 1),
            np.log1p(-self.poisson[at]) + np.where(k > size, -np.inf, binomial),
        )
        return np.where(np.abs(values - k) > 1e-6, -np.inf, np.where(self.over[at], over, under))


class _Amounts:
    """Zero, or else a gamma variable, with these positive means and variances.

    Zero is as likely as in a Poisson number of exponential amounts with the same two moments.
    """

    def __init__(self, mean: Floats, variance: Floats) -> None:
        self.variance, relative = variance, variance / mean**2
        self.rate = 2 / relative
        self.zero, self.some = np.exp(-self.rate), -np.expm1(-self.rate)
        self.shape = 1 / (relative * self.some - self.zero)
        self.scale = mean / self.some / self.shape

    def cdf(self, values: Floats, at: Any) -> Floats:
        return 1 - self.some[at] * special.gammaincc(self.shape[at], values / self.scale[at])

    def quantile(self, q: Floats, at: Any) -> Floats:
        beyond = np.minimum((1 - q) / self.some[at], 1)
        return self.scale[at] * special.gammainccinv(self.shape[at], beyond)

    def logpdf(self, values: Floats, at: Any) -> Floats:
        shape, x = self.shape[at], values / self.scale[at]
        density = special.xlogy(shape - 1, x) - x - special.gammaln(shape)
        return np.where(values == 0, -self.rate[at], density + np.log(self.some / self.scale)[at])


@dataclass(frozen=True, eq=False)
class Sparse:
    """Values ``known + rest``, where the rest is zero or more, and has these moments. Each is (n,).

    Where `step` is positive, the rest is a whole multiple of it. The methods are `Mixture`'s.
    """

    known: Floats
    rest_mean: Floats
    rest_variance: Floats
    step: Floats
    is_normal = False

    @classmethod
    def of_rows(cls, rows: Mixture, whole: bool) -> "Sparse":
        return cls(rows.known, floored(rows), rows.variance, np.full(len(rows.known), float(whole)))

    @property
    def mean(self) -> Floats:
        return self.known + self.rest_mean

    @cached_property
    def _unit(self) -> Floats:
        return np.where(self.step > 0, self.step, 1)

    @cached_property
    @quietly
    def _families(self) -> list[tuple[Any, Bools]]:
        """Each with the estimates that it serves. The others are exact, or not determined."""
        mean, variance = self.rest_mean / self._unit, self.rest_variance / self._unit**2
        random = (mean > 0) & (variance > 0) & np.isfinite(mean + variance)
        kinds = ((_Counts, random & (self.step > 0)), (_Amounts, random & (self.step == 0)))
        return [(family(mean, variance), own) for family, own in kinds if own.any()]

    @cached_property
    def variance(self) -> Floats:
        """That of the rest, or the least that counts of its mean can have."""
        variance = self.rest_variance
        for family, own in self._families:
            variance = np.where(own, family.variance * self._unit**2, variance)
        return variance

    def _filled(self, method: str, given: Floats, wanted: Any, otherwise: Any) -> Floats:
        """A family's `method` at the `wanted` of the values `given`, (count, n)."""
        out = np.array(np.broadcast_to(otherwise, given.shape), float)
        for family, own in self._families:
            cells = np.nonzero(np.broadcast_to(own & wanted, given.shape))
            out[cells] = getattr(family, method)(given[cells], cells[1])
        return out

    @quietly
    def cdf(self, values: Floats, dist: Any = None) -> Floats:
        rest = values - self.known
        exact = np.where(np.isnan(self.mean) | np.isnan(rest), np.nan, rest >= self.rest_mean)
        units = rest / self._unit
        inside = (units >= -1e-9 * (self.step > 0)) & (units < np.inf)
        return self._filled("cdf", units.clip(0), inside, exact)

    @quietly
    def logpdf(self, values: Floats, dist: Any = None) -> Floats:
        units = (values - self.known)[None] / self._unit
        impossible = np.where(np.isnan(units + self.mean), np.nan, -np.inf)
        return self._filled("logpdf", units, units >= -1e-9 * (self.step > 0), impossible)[0]

    @quietly
    def quantile(self, q: Floats, dist: Any = None) -> Floats:
        """At probabilities (count,), or (count, n) for each estimate's own."""
        q = np.broadcast_to(q.reshape(len(q), -1), (len(q), len(self.known)))
        sides = np.maximum(np.sign(q - 0.5) * np.inf, 0)
        fixed = np.where(np.isinf(self.rest_variance), sides, self.rest_mean / self._unit)
        return self.known + self._unit * self._filled("quantile", q, True, fixed)


def sparse_draws(draws: Floats, rows: Mixture, whole: bool, rng: Any) -> Floats:
    """Draws (count, n) from `rows`, moved to the same quantiles of the `Sparse` distribution."""
    ranks = rows.cdf(draws)
    # A transform's own atom at zero stands for all the ranks up to its probability.
    ranks[draws == 0] *= rng.uniform(size=np.count_nonzero(draws == 0))
    moved = Sparse.of_rows(rows, whole).quantile(np.nan_to_num(ranks).clip(1e-15, 1 - 1e-15))
    return np.where(np.isnan(ranks), np.nan, moved)
