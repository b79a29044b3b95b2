"""The distribution of a value whose Box-Cox transform is normal."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._typing import Floats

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
