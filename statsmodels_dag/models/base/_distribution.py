"""The distributions of n estimates, each on its own, on plain arrays.

The filter gives normal distributions. A model's `Transform` turns them into a `Mixture` in the
units of the data, and a `support` with many zeros turns that into a `Sparse` one. Both have `mean`,
`variance`, `quantile`, `cdf` and `logpdf`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property, wraps
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from ..._errors import DataWarning, warn
from ..._typing import Bools, Floats
from ._reading import describe_row

# Under a negative power the transform has a ceiling, at which the value is infinite. Moments then
# exist only if the normal is capped, which it is at this many standard deviations.
CAP = 5.0
_REACH = 8.5  # of the quadrature, in standard deviations
_BATCH = 2**11


def quietly(function: Callable[..., Any]) -> Any:
    """Zero and infinity are ordinary values here, and NaN is what the data leave open."""

    @wraps(function)
    def quiet(*args: Any, **kwargs: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet


@quietly
def inverse(values: Any, power: Any) -> Floats:
    """The inverse transform: zero below the transform's range, and infinite above it."""
    return np.exp(np.where(power == 0, values, np.log1p(np.maximum(power * values, -1)) / power))


@cache
def _rule() -> tuple[Floats, Floats]:
    """Gauss and Legendre's rule on (0, 1), crowded towards 0, where the integrand has a corner."""
    nodes, weights = special.roots_legendre(80)
    return ((nodes + 1) / 2) ** 2, weights * (nodes + 1) / 2


def _panel(start: Floats, stop: Floats) -> tuple[Floats, Floats]:
    """Nodes from `start` to `stop`, and their normal probabilities up to a factor."""
    nodes, weights = _rule()
    z = start + (stop - start) * nodes[:, None]
    return z, weights[:, None] * np.abs(stop - start) * np.exp(-(z**2) / 2)


def _of_whole_power(centre: Floats, spread: Floats, k: int) -> tuple[Floats, Floats, Floats]:
    """The mean and two central moments of ``max(centre + spread * Z, 0) ** k``."""
    z = centre / spread
    raw = [special.ndtr(z)]
    raw.append(centre * raw[0] + spread * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    for j in range(1, 3 * k):
        raw.append(centre * raw[j] + j * spread**2 * raw[j - 1])
    mean, second, third = raw[k::k]
    return mean, second - mean**2, third - mean * (3 * second - 2 * mean**2)


class PowerNormal(NamedTuple):
    """Values ``inverse(location + scale * Z, power)`` with Z standard normal. Each is (n,)."""

    power: Floats
    location: Floats
    scale: Floats

    def at(self, rows: Any) -> "PowerNormal":
        return PowerNormal(*(part[rows] for part in self))

    @quietly
    def value(self, z: Any) -> Floats:
        return inverse(self.location + self.scale * z, self.power)

    @quietly
    def quadrature(self) -> tuple[Floats, Floats, Floats]:
        """Values of Z, their probabilities and the values there, each (nodes, n)."""
        power, location, scale = self
        base, slope = 1 + power * location, power * scale
        low = np.clip(np.where(slope > 0, -base / slope, -_REACH), -_REACH, 40)
        # Where the third moment's integrand peaks.
        peak = 6 * scale / (base + np.sqrt(base**2 + 12 * slope * scale))
        capped = power < 0
        z, mass = _panel(low, np.where(capped, CAP, np.fmin(peak, 40) + _REACH))
        values = self.value(z)
        if (capped | (low > -_REACH)).any():
            # Below the corner the value is zero, and above the cap it stays as it is.
            ends = np.where(capped, [[CAP], [_REACH]], [low.clip(max=_REACH), 0 * low - _REACH])
            flat, flat_mass = _panel(*ends)
            level = np.broadcast_to(np.where(capped, self.value(CAP), 0), flat.shape)
            z, mass, values = map(np.vstack, ([z, flat], [mass, flat_mass], [values, level]))
        return z, mass / mass.sum(axis=0), values

    @quietly
    def moments(self) -> Floats:
        """The mean, the variance and the third central moment, (3, n)."""
        power, location, scale = self
        out, order = np.full((3, len(scale)), np.nan), 1 / power
        # Beyond these bounds on the distance from zero, the closed form would lose digits.
        distance, log = (order + location) / scale, power == 0
        closed = (order % 1 == 0) & (order > 0) & (order <= 4) & (distance > -2) & (distance < 300)
        for k in set(order[closed].tolist()):
            own = closed & (order == k)
            out[:, own] = _of_whole_power(1 + location[own] / k, scale[own] / k, int(k))
        others = np.flatnonzero(~(closed | log))
        for start in range(0, len(others), _BATCH):
            part = others[start : start + _BATCH]
            _, mass, values = self.at(part).quadrature()
            out[0, part] = (mass * values).sum(axis=0)
            values -= out[0, part]
            mass *= values**2
            out[1:, part] = mass.sum(axis=0), (mass * values).sum(axis=0)
        if log.any():
            excess = np.expm1(self.scale[log] ** 2)
            mean = np.exp(self.location[log] + self.scale[log] ** 2 / 2)
            out[:, log] = mean, mean**2 * excess, mean**3 * excess**2 * (excess + 3)
        if (exact := scale == 0).any():
            out[0, exact], out[1:, exact] = self.at(exact).value(0.0), 0
        out[1:, np.isinf(out[0])] = np.inf
        return out


@quietly
def matched(variation: Floats, skewness: Floats) -> PowerNormal:
    """Values with mean one, these standard deviations and, as nearly as can be, this skewness.

    Newton's method starts from the lognormal, and halves every step that does not help.
    """
    size = np.sqrt(np.log1p(variation**2))

    def family(x: Floats, at: Any) -> PowerNormal:
        return PowerNormal(x[2] / size[at], x[0] * size[at], np.exp(x[1]) * size[at])

    def misfit(x: Floats, at: Any) -> Floats:
        mean, variance, third = family(x, at).moments()
        shape = np.arcsinh(third / variance**1.5) - np.arcsinh(skewness[at])
        spread = np.log(np.sqrt(variance) / variation[at])
        return np.array([np.log(mean) / size[at], spread, shape])

    x = np.zeros((3, len(size)))
    x[0] = -size / 2
    # Below this, rounding hides the skewness.
    busy = np.flatnonzero(size > 1e-7)
    errors, lengths = misfit(x[:, busy], busy), np.ones(len(busy))
    for _ in range(60):
        if not len(busy):
            break
        slopes = [(misfit(x[:, busy] + 1e-5 * e[:, None], busy) - errors) / 1e-5 for e in np.eye(3)]
        inverses = np.linalg.pinv(np.nan_to_num(np.transpose(slopes), posinf=0, neginf=0))
        tried = x[:, busy] - lengths * np.einsum("nij,jn->in", inverses, np.nan_to_num(errors))
        found = misfit(tried, busy)
        better = np.abs(found).sum(axis=0) < np.abs(errors).sum(axis=0)
        x[:, busy[better]], errors[:, better] = tried[:, better], found[:, better]
        lengths = np.where(better, np.minimum(2 * lengths, 1), lengths / 4)
        going = (np.abs(errors).sum(axis=0) > 1e-11 + 1e-14 / size[busy]) & (lengths > 1e-4)
        busy, errors, lengths = busy[going], errors[:, going], lengths[going]
    return family(x, slice(None))


# The most numbers that a search for quantiles works on at a time.
_CELLS = 2**17
_HUGE = 1e300
_NORMAL = SimpleNamespace(
    ppf=special.ndtri,
    cdf=special.ndtr,
    logcdf=special.log_ndtr,
    logpdf=lambda z: -0.5 * (z * z + math.log(2 * math.pi)),
)


def _quick(dist: Any) -> Any:
    """scipy.stats spends more on its checks than on a few hundred values."""
    return _NORMAL if dist is None or dist is stats.norm else dist


@dataclass(frozen=True, eq=False)
class Mixture:
    """Values ``known + rest``, where the rest comes from one of c components.

    A component is ``unit * inverse(location + scale * Z, power)``, with `inverse` that of Box and
    Cox. Where the power is NaN it is ``location + scale * Z``. Z is standard normal, unless a
    method is given another `dist`.

    Attributes
    ----------
    weight : (c,)
    means, variances : (c, n)
        Those of the components.
    power, location, scale, unit : (c, n)
    skewness : (c, n)
        Where it is not NaN, the component is the one of mean `unit` that has this skewness and its
        variance. That is sought when a quantile or a probability is first asked for.
    known : (n,)
    """

    weight: Floats
    means: Floats
    variances: Floats
    power: Floats
    location: Floats
    scale: Floats
    unit: Floats
    skewness: Floats
    known: Floats

    @classmethod
    def of(
        cls, means: Floats, variances: Floats, shape: Any, unit: Any, skewness: Any = np.nan
    ) -> "Mixture":
        """Components of equal weight. `shape` holds the power, the location and the scale."""
        (c, n), parts = means.shape, np.broadcast_arrays(means, variances, *shape, unit, skewness)
        return cls(np.full(c, 1 / c), *parts, np.zeros(n))  # type: ignore[call-arg]

    @classmethod
    def normal(cls, means: Floats, variances: Floats) -> "Mixture":
        with np.errstate(invalid="ignore"):
            return cls.of(means, variances, (np.nan, means, np.sqrt(variances)), 1.0)

    @classmethod
    def joined(cls, parts: Sequence["Mixture"], weight: Any, known: Any = None) -> "Mixture":
        """The components of all these, with new weights."""
        names = [field.name for field in fields(cls)[1:-1]]
        whole = parts[0]
        stacks = {n: np.vstack([getattr(p, n) for p in parts]) for n in names if len(parts) > 1}
        known = whole.known if known is None else known
        return replace(whole, weight=np.asarray(weight) / np.sum(weight), known=known, **stacks)

    @cached_property
    def _linear(self) -> Bools:
        return np.isnan(self.power[:, :1])

    @property
    def is_normal(self) -> bool:
        return len(self.weight) == 1 and bool(self._linear.all())

    @cached_property
    def rest_mean(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.weight @ self.means

    @property
    def mean(self) -> Floats:
        return self.known + self.rest_mean

    @cached_property
    def variance(self) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            within = self.weight @ self.variances
            # About the first component, so that components that agree add exactly nothing.
            apart = self.means - self.means[0]
            between = self.weight @ (apart - self.weight @ apart) ** 2
        variance = within + np.where(np.isfinite(within) & ~np.isnan(between), between, 0)
        return np.where(np.isnan(self.known), np.nan, variance)

    @cached_property
    def _shape(self) -> PowerNormal:
        shape = PowerNormal(self.power, self.location, self.scale)
        if (sought := ~np.isnan(self.skewness)).any():
            variation = np.sqrt(self.variances[sought]) / self.unit[sought]
            parts = np.array(shape)
            parts[:, sought] = matched(variation, self.skewness[sought])
            shape = PowerNormal(*parts)
        return shape

    def _in_batches(self, work: Callable[[Floats, slice], Floats], given: Floats) -> Floats:
        """`work` on values (count, 1, some) of some of the estimates at a time."""
        given = np.broadcast_to(given, (len(given), len(self.known)))
        out, some = np.empty(given.shape), max(_CELLS // max(len(given) * len(self.weight), 1), 1)
        for at in (slice(first, first + some) for first in range(0, given.shape[1], some)):
            out[:, at] = work(given[:, None, at], at)
        return out

    def _value(self, z: Floats, at: slice) -> Floats:
        """Each component's rest at these values of Z."""
        shape = self._shape.at((slice(None), at))
        line = shape.location + shape.scale * z
        if self._linear.all():
            return line
        return np.where(self._linear, line, self.unit[:, at] * shape.value(z))

    def _standardised(self, rest: Floats, at: slice) -> tuple[Floats, Floats]:
        """The inverse of `_value`, and the logarithm of its slope."""
        power, location, scale = self._shape.at((slice(None), at))
        line, slope = rest, -np.log(scale)
        if not self._linear.all():
            unit = self.unit[:, at]
            logs = np.log(rest / unit)
            bent = np.where(power == 0, logs, np.expm1(power * logs) / power)
            line = np.where(self._linear, rest, np.where(rest < 0, -np.inf, bent))
            slope = slope + np.where(self._linear, 0, (power - 1) * logs - np.log(unit))
        z = (line - location) / scale
        if (exact := scale == 0).any():
            z = np.where(exact, (rest - self.means[:, at] >= 0) - 0.5, z)
            z = np.where(exact & ~np.isnan(rest), z * np.inf, np.where(exact, np.nan, z))
        return z, slope

    @quietly
    def cdf(self, values: Floats, dist: Any = None) -> Floats:
        """At values (count, n) or (count, 1)."""

        def work(values: Floats, at: slice) -> Floats:
            z = self._standardised(values - self.known[at], at)[0]
            found = np.minimum(self.weight @ _quick(dist).cdf(z), 1)
            return np.where(np.isnan(self.rest_mean[at]), np.nan, found)

        return self._in_batches(work, values)

    @quietly
    def logpdf(self, values: Floats, dist: Any = None) -> Floats:
        """The log density at values (n,). Where zero is an atom, it has its probability."""
        dist = _quick(dist)

        def work(values: Floats, at: slice) -> Floats:
            z, slope = self._standardised(rest := values - self.known[at], at)
            logs = np.where(np.isinf(z), -np.inf, dist.logpdf(z) + slope)
            if (atom := ~self._linear & (rest == 0)).any():
                logs = np.where(atom, dist.logcdf(z), logs)
            return np.logaddexp.reduce(logs + np.log(self.weight)[:, None], axis=1)

        return self._in_batches(work, values[None])[0]

    @quietly
    def quantile(self, q: Floats, dist: Any = None) -> Floats:
        """(len(q), n). An estimate that the data leave open has the ends of its range."""
        dist = _quick(dist)
        z, sides = dist.ppf(q)[:, None, None], np.sign(q - 0.5)[:, None] * np.inf
        sides = sides if self._linear.any() else np.maximum(sides, 0)

        def work(q: Floats, at: slice) -> Floats:
            own = self._value(z, at)
            rest = own[:, 0] if len(self.weight) == 1 else self._solved(q[:, 0], own, at, dist)
            return np.where(np.isinf(self.scale[:, at]).any(axis=0), sides, self.known[at] + rest)

        return self._in_batches(work, q[:, None])

    def _solved(self, q: Floats, own: Floats, at: slice, dist: Any) -> Floats:
        """Newton's method on the probit scale, kept between the components' `own` quantiles."""
        own = np.minimum(own, _HUGE)
        low, high, goal = own.min(axis=1), own.max(axis=1), special.ndtri(q)
        if (low == 0).any():
            atom = self.weight @ dist.cdf(self._standardised(low[:, None], at)[0]) >= q
            high = np.where(atom, low, high)
        x, busy = np.clip(self.weight @ own, low, high), high > low
        for turn in range(200):
            z, slope = self._standardised(x[:, None], at)
            reached = special.ndtri(np.minimum(self.weight @ dist.cdf(z), 1))
            density = self.weight @ np.exp(np.fmax(dist.logpdf(z) + slope, -np.inf))
            miss = goal - reached
            low, high = np.where(miss > 0, x, low), np.where(miss > 0, high, x)
            tried = x + miss * np.exp(_NORMAL.logpdf(reached)) / density
            # Far from the root Newton's steps may go round, so then every other one bisects.
            near = np.abs(miss) < 1e-6
            taken = (low <= tried) & (tried <= high) & (near | (turn < 8 or turn % 2 == 0))
            if not taken.all():
                middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), (low + high) / 2)
                tried = np.where(taken, tried, np.where(near, x, middle))
            x = np.where(busy, tried, x)
            busy &= ~near & (high - low > 1e-15 * np.abs(high))
            if not busy.any():
                break
        return np.where(x > _HUGE / 2, np.inf, x)


@dataclass(frozen=True)
class Transform:
    """The map from a model's data to the rows of its state space, and from their estimates back.

    This one leaves the data as they are. It is false, and so is any other that does. The filter
    sees the `relative` values, which are the transform less `level`.
    """

    # Whether the estimates are linear in the data.
    is_linear = True

    def __bool__(self) -> bool:
        return False

    def __call__(self, values: Any) -> Any:
        return values

    @property
    def level(self) -> float:
        return 0.0

    def relative(self, values: Floats) -> Floats:
        return values

    def restored(self, relative: Floats) -> Floats:
        """Values in the units of the data."""
        return relative

    def log_jacobian(self, values: Floats) -> Floats:
        """Each row's share of the log-likelihood, or one zero for all."""
        return np.zeros(1)

    def outside(self, values: Floats) -> Bools:
        """Which values have no transform."""
        return np.zeros(values.shape, bool)

    def notes(self, values: Floats) -> list[str]:
        """For the summary."""
        return []

    def rows(self, means: Floats, variances: Floats) -> Mixture:
        """A component for each of some normal distributions (c, n) of `relative` values."""
        return Mixture.normal(means, variances)

    def sums(self, summation: Any, factors: Floats) -> Mixture:
        """Of the sums of a `Summation`: a component for each factor on the rows' covariances."""
        mean, variance = summation.moments()
        return Mixture.normal(np.tile(mean, (len(factors), 1)), np.outer(factors, variance))

    def check_sums(self, longest: int, rows: int, k_states: int) -> None:
        """Refuse sums of too many unknown `rows`, of which one sum draws on the `longest`."""


# The supports whose estimates keep their mean and variance, and take the shape of `Sparse`.
SPARSE = ("intermittent", "counts")
SUPPORTS = ("nonnegative", *SPARSE)
# The lowest mean of a row, in its standard deviations.
_FLOOR = 0.02
# In counts that vary less than Poisson's, the Poisson part's share of the variance.
_TAIL = 0.05


def checked_support(support: Any) -> str | None:
    if support is not None and not (isinstance(support, str) and support in SUPPORTS):
        raise ValueError(f"support is {support!r}. Give one of {SUPPORTS}, or None.")
    return support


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
