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
from scipy import special, stats

from ..._typing import Bools, Floats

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
