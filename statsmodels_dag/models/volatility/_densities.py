"""The distributions of the standardised errors. Each has mean zero and variance one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from ..._typing import Floats
from ...noise import Infeasible

NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)


class Normal:
    name = "Normal"
    mean_size = NORMAL_MEAN_SIZE

    @property
    def frozen(self) -> Any:
        return stats.norm

    def log_density(self, squares: Floats) -> Floats:
        """At errors with these squares, and without the normal's constant -log(2 pi) / 2."""
        return -0.5 * squares

    def slopes(self, squares: Floats, count: int) -> tuple[Floats | float, list[float]]:
        """-2 times the derivative by each square, and that of `count` rows by the shape."""
        return 1.0, []

    def draw(self, rng: Any, size: tuple[int, ...]) -> Floats:
        return rng.standard_normal(size)


@dataclass(frozen=True)
class StudentT:
    """The same methods for Student's t with `nu` degrees of freedom, scaled to variance one."""

    nu: float

    def __post_init__(self) -> None:
        if not self.nu > 2:
            raise Infeasible(f"vol.nu is {self.nu:g}, but it must be above 2 to have a variance.")
        if self.nu > 1e100:
            raise Infeasible(f"vol.nu is {self.nu:g}, whose square overflows. Use dist='normal'.")

    @property
    def name(self) -> str:
        return f"Student t({self.nu:.3g})"

    @property
    def frozen(self) -> Any:
        return stats.t(self.nu, scale=math.sqrt(1 - 2 / self.nu))

    @property
    def _constant(self) -> tuple[float, float]:
        """The log density at zero less the normal's, and its derivative by nu."""
        a = self.nu / 2
        if a > 200:
            # The differences of gamma functions cancel as the normal limit comes near.
            r = 1 / a
            ratio, slope = -r / 8 + r**3 / 192, r**2 / 8 - r**4 / 64
        else:
            ratio = math.lgamma(a + 0.5) - math.lgamma(a) - math.log(a) / 2
            slope = special.digamma(a + 0.5) - special.digamma(a) - 0.5 / a
        return ratio - math.log1p(-1 / a) / 2, (slope - 0.5 / a / (a - 1)) / 2

    @property
    def mean_size(self) -> float:
        """The expected absolute value."""
        return NORMAL_MEAN_SIZE * math.exp(self._constant[0]) * (self.nu - 2) / (self.nu - 1)

    def log_density(self, squares: Floats) -> Floats:
        return self._constant[0] - (self.nu + 1) / 2 * np.log1p(squares / (self.nu - 2))

    def slopes(self, squares: Floats, count: int) -> tuple[Floats | float, list[float]]:
        ratio = squares / (self.nu - 2)
        weight = (self.nu + 1) / (self.nu - 2) / (1 + ratio)
        by_nu = np.sum(weight * ratio - np.log1p(ratio)) / 2 + count * self._constant[1]
        return weight, [float(by_nu)]

    def draw(self, rng: Any, size: tuple[int, ...]) -> Floats:
        return rng.standard_t(self.nu, size) * math.sqrt(1 - 2 / self.nu)

    @property
    def information(self) -> Floats:
        """Fisher's information of one row about its mean, its log variance and nu."""
        nu = self.nu
        cross = -2 / (nu + 1) / (nu + 3)
        shape = (special.polygamma(1, nu / 2) - special.polygamma(1, (nu + 1) / 2)) / 4
        shape -= (nu + 5) / (2 * nu * (nu + 1) * (nu + 3))
        # The textbook's matrix is by the t's location and log scale, which moves with nu.
        textbook = [[(nu + 1) / (nu + 3), 0, 0], [0, 2 * nu / (nu + 3), cross], [0, cross, shape]]
        change = np.diag([math.sqrt(nu / (nu - 2)), 0.5, 1])
        change[1, 2] = 1 / nu / (nu - 2)
        return change.T @ np.array(textbook) @ change
