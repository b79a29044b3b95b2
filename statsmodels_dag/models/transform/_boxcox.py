"""The Box-Cox transform, as a model holds it."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from ..._typing import Bools, Floats
from ...kalman import Moments
from ..base import Estimate, Sample, describe_row
from ._estimate import Shape, SkewedEstimate, warn_of_infinite
from ._power_normal import PowerNormal, inverse
from ._totals import totals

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


@dataclass(frozen=True)
class BoxCox:
    """``(y**power - 1) / power``, or ``log(y)`` at a power of zero.

    Where ``y**power`` is small, the 1 takes all the digits. So rows are held as their difference
    from `level`, the transform of a typical value `anchor`, and that difference is computed
    directly. The anchor changes no result beyond rounding.
    """

    power: float
    anchor: float = 1.0

    def __call__(self, values: Any) -> Any:
        return special.boxcox(values, self.power)

    @property
    def level(self) -> float:
        return float(self(self.anchor))

    @property
    def _unit(self) -> float:
        return float(np.float64(self.anchor) ** self.power)

    def anchored(self, values: Floats) -> "BoxCox":
        """The same transform about the first positive value, which later rows cannot change."""
        positive = values[values > 0]
        return BoxCox(self.power, float(positive[0]) if len(positive) else 1.0)

    def relative(self, values: Floats) -> Floats:
        """The transform less `level`."""
        return self._unit * self(values / self.anchor)

    def restored(self, relative: Floats) -> Floats:
        """The inverse of `relative`. What lies below the transform's range is zero."""
        return self.anchor * inverse(relative / self._unit, self.power)

    def log_jacobian(self, values: Floats) -> Floats:
        """Each row's share. A zero, where the slope is zero or infinite, has none."""
        return (self.power - 1) * np.log(values, where=values > 0, out=np.zeros(len(values)))

    def outside(self, values: Floats) -> Bools:
        """Which values have no transform."""
        return values <= 0 if self.power <= 0 else values < 0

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

    def distribution(self, mean: Floats, variance: Floats) -> PowerNormal:
        """That of values over the anchor, from the moments of `relative`."""
        power = np.full(len(mean), self.power)
        return PowerNormal(power, mean / self._unit, np.sqrt(variance) / self._unit)

    def moments(self, mean: Floats, variance: Floats) -> Moments:
        """Those of the values, from those of `relative`."""
        first, second, _ = self.distribution(mean, variance).moments()
        return Moments(
            self.anchor * first, np.where(np.isinf(variance), np.inf, self.anchor**2 * second)
        )

    def estimate(self, relative: Estimate) -> Estimate:
        """The estimate of rows, from that of their `relative` values."""
        moments, index = (relative._predicted_mean, relative._var_pred_mean), relative._row_labels
        mean, variance = self.moments(*moments)
        warn_of_infinite(mean, index, self.power)
        shape = Shape(
            np.zeros(len(mean)), np.full(len(mean), self.anchor), self.distribution(*moments)
        )
        estimate = SkewedEstimate(mean, variance, index, relative.names, shape)
        estimate.dist = relative.dist
        return estimate

    totals = staticmethod(totals)

    def title_line(self) -> str:
        return "log of the data" if self.power == 0 else f"Box-Cox({self.power:g}) of the data"

    def note(self, values: Floats) -> str:
        """For the summary."""
        zeros = np.count_nonzero(values == 0) * (self.power != 1)
        formula = "log(y)" if self.power == 0 else f"(y^{self.power:g} - 1) / {self.power:g}"
        return (
            f"Parameters, states, nodes, profiles, contributions and residual tests are on the "
            f"transformed scale, {formula}. Forecasts, fitted values, averages and totals are in "
            "the units of the data. The log-likelihood includes the Jacobian"
            + (f", except at the zeros ({zeros:,})." if zeros else ".")
        )
