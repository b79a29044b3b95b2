"""A quasi-Newton minimiser for likelihoods with a cheap gradient.

scipy's minimisers end the search when a trial step is infeasible, test convergence in the units
of the parameters, and cost as much per iteration as a short filter run. This one steps back from
infinite values and stops on the predicted gain, which has the units of the log-likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats

# x -> (value, gradient). Outside the model the value is infinite.
Objective = Callable[[Floats], tuple[float, Floats]]


@dataclass
class Point:
    x: Floats
    value: float
    gradient: Floats
    inverse: Floats  # of the Hessian, approximately

    @property
    def gain(self) -> float:
        """The fall in value that is still to be had, by the quadratic model."""
        return float(self.gradient @ self.inverse @ self.gradient) / 2

    def change_coordinates(self, x: Floats, jacobian: Floats) -> None:
        """Describe this point as `x`, whose derivative by the present coordinates is `jacobian`."""
        self.x, self.gradient = x, np.linalg.solve(jacobian.T, self.gradient)
        self.inverse = jacobian @ self.inverse @ jacobian.T


def _line_search(f: Objective, point: Point, step: Floats) -> tuple[Floats, float, Floats] | None:
    """A point along `step` that meets Wolfe's conditions, or failing that any lower one."""
    slope = float(point.gradient @ step)
    rounding = 1e-12 * (1 + abs(point.value))
    reach = max(1.0, float(np.abs(point.x).max()) / 2) / float(np.abs(step).max())
    low, high, length, best = 0.0, np.inf, min(1.0, reach), None
    for _ in range(25):
        x = point.x + length * step
        value, gradient = f(x)
        rise = value - point.value
        end_slope = float(gradient @ step) if rise < np.inf else np.inf
        # Once values differ by rounding alone, only the slope can tell whether a step is good.
        if rise <= 1e-4 * length * slope or (abs(rise) <= rounding and end_slope < -0.8 * slope):
            best, low = (x, value, gradient), length
            if end_slope >= 0.9 * slope or length >= reach or high < np.inf:
                break
            length = min(4 * length, reach)
        elif best is not None:
            break
        else:
            high = length
            parabola = -slope * length / (2 * (rise - slope * length))
            length = low + (high - low) * min(max(parabola, 0.1), 0.5)
    return best


def descend(
    f: Objective, point: Point, tolerance: float, maxiter: int, below: float = np.inf
) -> tuple[int, bool]:
    """Improve `point` in place by BFGS. Return the iterations, and whether it came to rest.

    It also rests where twice the predicted gain would not take it `below` this value.
    """
    for iteration in range(maxiter):
        if not point.gain > max(tolerance, (point.value - below) / 2):
            return iteration, True
        found = _line_search(f, point, -point.inverse @ point.gradient)
        if found is None:
            return iteration + 1, True
        moved, turned = found[0] - point.x, found[2] - point.gradient
        point.x, point.value, point.gradient = found
        curvature = float(moved @ turned)
        if curvature > 0:
            bent = point.inverse @ turned
            mixed = moved[:, None] * ((curvature + turned @ bent) / (2 * curvature) * moved - bent)
            point.inverse = point.inverse + (mixed + mixed.T) / curvature
    return maxiter, not point.gain > tolerance


def measure_curvature(f: Objective, point: Point) -> Floats | None:
    """Replace the inverse Hessian by a measured, positive definite one.

    Returns a direction of negative curvature, if there is a marked one.
    """
    columns = []
    for i, size in enumerate(np.minimum(np.sqrt(np.abs(np.diag(point.inverse))), 1)):
        change = np.zeros(len(point.x))
        for step in (1e-4 * size, -1e-4 * size):
            change[i] = step = step or 1e-8
            value, gradient = f(point.x + change)
            if value < np.inf:
                break
        columns.append((gradient - point.gradient) / step)
    # The ridge keeps a flat direction from promising a gain that lies thousands of units away.
    hessian = (np.array(columns) + np.array(columns).T) / 2 + 1e-4 * np.eye(len(columns))
    unit = np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-4))
    values, vectors = np.linalg.eigh(hessian / np.outer(unit, unit))
    vectors /= unit[:, None]
    point.inverse = vectors / np.maximum(np.abs(values), 1e-9) @ vectors.T
    return vectors[:, 0] if values[0] < -1e-3 else None


def leave_saddle(f: Objective, point: Point, direction: Floats) -> bool:
    """Move `point` along a direction of negative curvature, if that gains anything."""
    direction = direction / max(1.0, float(np.abs(direction).max()))
    for length in (1, -1, 0.1, -0.1, 0.01, -0.01):
        value, gradient = f(point.x + length * direction)
        if value < point.value - 1e-6:
            point.x, point.value, point.gradient = point.x + length * direction, value, gradient
            return True
    return False
