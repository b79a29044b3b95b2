"""The Box-Cox transform and censoring at zero, as a model holds them."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from ..._errors import MAX_BYTES, EstimabilityWarning, check_size, warn
from ..._typing import Bools, Floats
from ..base import CAP, Mixture, PowerNormal, Sample, Summation, Transform, describe_row, inverse
from ._totals import totals

# A normal distribution has next to nothing so many standard deviations below its mean.
_FAR = 7
_MOST = 5


def checked_power(boxcox: Any) -> float | None:
    if boxcox is None:
        return None
    advice = "0 is the logarithm, 0.5 takes zeros too, and None leaves the data as they are."
    if isinstance(boxcox, bool) or not isinstance(boxcox, Real):
        raise TypeError(f"boxcox is {boxcox!r}. Give the power as a number: {advice}")
    if not abs(power := float(boxcox)) <= _MOST:
        raise ValueError(f"boxcox is {power:g}. Give a power from -{_MOST} to {_MOST}: {advice}")
    # A denormal power would cost digits, and differs from the logarithm in none.
    return power if abs(power) > 1e-100 else 0.0


class _Bent(Transform):
    """A transform under which the data are a unit times a `PowerNormal`, and never negative."""

    is_linear = False

    def shape(self, mean: Floats, variance: Floats) -> tuple[float, PowerNormal]:
        """The unit and the distribution, from the moments of the `relative` values."""
        raise NotImplementedError

    def rows(self, means: Floats, variances: Floats) -> Mixture:
        unit, shape = self.shape(means.ravel(), variances.ravel())
        mean, variance, _ = shape.moments().reshape(3, *means.shape)
        variance = np.where(np.isinf(variances), np.inf, unit**2 * variance)
        return Mixture.of(unit * mean, variance, [x.reshape(means.shape) for x in shape], unit)

    def sums(self, summation: Summation, factors: Floats) -> Mixture:
        return totals(summation, factors, self.shape)

    def check_sums(self, longest: int, rows: int, k_states: int) -> None:
        size = longest * (1_000 + 60 * k_states) + 200 * rows
        remedy = "Ask for shorter or fewer intervals, or model longer periods."
        check_size(f"A total of {longest:,} unknown periods", size, MAX_BYTES, "bytes", remedy)


@dataclass(frozen=True)
class Censored(_Bent):
    """No transform, but what the model puts below zero counts as zero."""

    def restored(self, relative: Floats) -> Floats:
        return np.maximum(relative, 0)

    def shape(self, mean: Floats, variance: Floats) -> tuple[float, PowerNormal]:
        # At a power of one, the inverse transform is max(1 + x, 0). The unit only keeps digits.
        spread = np.sqrt(variance)
        sizes = np.abs(mean) + spread
        unit = float(sizes.max(initial=0, where=np.isfinite(sizes))) or 1.0
        return unit, PowerNormal(np.ones(len(mean)), mean / unit - 1, spread / unit)

    def sums(self, summation: Summation, factors: Floats) -> Mixture:
        mean, variance = summation.rows
        if (mean > _FAR * np.sqrt(factors.max() * variance)).all():
            return Transform.sums(self, summation, factors)
        return super().sums(summation, factors)


def untransformed(support: str | None) -> Transform:
    return Censored() if support == "nonnegative" else Transform()


@dataclass(frozen=True)
class BoxCox(_Bent):
    """``(y**power - 1) / power``, or ``log(y)`` at a power of zero.

    Where ``y**power`` is small, the 1 takes all the digits. So rows are held as their difference
    from `level`, the transform of a typical value `anchor`, and that difference is computed
    directly. The anchor changes no result beyond rounding. Given a `floor`, values that have no
    transform count as that.
    """

    power: float
    anchor: float = 1.0
    floor: float | None = None

    def __bool__(self) -> bool:
        return True

    def __call__(self, values: Any) -> Any:
        return special.boxcox(self._floored(values), self.power)

    def _floored(self, values: Any) -> Any:
        if self.floor is None:
            return values
        return np.where(BoxCox(self.power).outside(values), self.floor, values)

    def floored(self, values: Floats) -> "BoxCox":
        """With a floor: zero, or where that has no transform, a hundredth of the least value."""
        least = float(values.min(initial=np.inf, where=values > 0))
        return replace(self, floor=0.0 if self.power > 0 else min(least, 1e100) / 100)

    @cached_property
    def level(self) -> float:
        return float(self(self.anchor))

    @property
    def _unit(self) -> float:
        return float(np.float64(self.anchor) ** self.power)

    def anchored(self, values: Floats) -> "BoxCox":
        """The same transform about the first positive value, which later rows cannot change."""
        positive = values[values > 0]
        return replace(self, anchor=float(positive[0]) if len(positive) else 1.0)

    def relative(self, values: Floats) -> Floats:
        """The transform less `level`."""
        return self._unit * special.boxcox(self._floored(values) / self.anchor, self.power)

    def restored(self, relative: Floats) -> Floats:
        """The inverse of `relative`. What lies below the transform's range is zero."""
        return self.anchor * inverse(relative / self._unit, self.power)

    def log_jacobian(self, values: Floats) -> Floats:
        """Each row's share. A zero, where the slope is zero or infinite, has none."""
        return (self.power - 1) * np.log(values, where=values > 0, out=np.zeros(len(values)))

    def outside(self, values: Floats) -> Bools:
        """Which values have no transform."""
        return (values <= 0 if self.power <= 0 else values < 0) & (self.floor is None)

    def check(self, sample: Sample) -> None:
        """Refuse the first value that has no transform."""
        values, power = sample.data.endog[:, 0], self.power
        outside = self.outside(values)
        huge = np.abs(self(values)) > 1e100
        if not (refused := outside | huge).any():
            return
        row = int(refused.argmax())
        if not outside[row]:
            remedy = "whose transform is too large to compute with. Change the unit of the data"
        elif values[row] == 0:
            remedy = f"and boxcox={power:g} needs values above zero. Use boxcox=0.5, which takes "
            remedy += "zeros, or set it to NaN to make it missing"
        else:
            remedy = f"and boxcox={power:g} takes no negative values. Leave boxcox out, or set it "
            remedy += "to NaN to make it missing"
        raise ValueError(
            f"endog is {values[row]:g} in {describe_row(row, sample.index)}, {remedy}."
        )

    def shape(self, mean: Floats, variance: Floats) -> tuple[float, PowerNormal]:
        power = np.full(len(mean), self.power)
        return self.anchor, PowerNormal(power, mean / self._unit, np.sqrt(variance) / self._unit)

    def warn_of_infinite(self, mean: Floats, index: Any) -> None:
        if len(rows := np.flatnonzero(np.isinf(mean))):
            cause = (
                f"with boxcox={self.power:g} the transform of an infinite value lies within "
                f"{CAP:g} standard errors of the estimate"
                if self.power < 0
                else "their variances on the transformed scale are too large"
            )
            warn(
                f"{len(rows)} of the means are infinite, the first at "
                f"{rows[0] if index is None else index[rows[0]]}: {cause}. Use the quantiles of "
                "the forecasts, from conf_int, or a higher boxcox.",
                EstimabilityWarning,
            )

    def title_line(self) -> str:
        return "log of the data" if self.power == 0 else f"Box-Cox({self.power:g}) of the data"

    def notes(self, values: Floats) -> list[str]:
        zeros = np.count_nonzero(values == 0) * (self.power != 1)
        formula = "log(y)" if self.power == 0 else f"(y^{self.power:g} - 1) / {self.power:g}"
        return [
            f"Parameters, states, nodes, profiles, contributions and residual tests are on the "
            f"transformed scale, {formula}. Forecasts, fitted values, averages and totals are in "
            "the units of the data. The log-likelihood includes the Jacobian"
            + (f", except at the zeros ({zeros:,})." if zeros else ".")
        ]
