"""The times and the stationary start of a system in continuous time."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from ..._typing import Floats
from ...intervals import as_times


def read_times(times: Any, unit: Any) -> tuple[pd.Index, Floats]:
    """The times as labels, and the gaps between them in the unit of time."""
    if np.ndim(times) != 1 or not len(times):
        raise ValueError(f"times has shape {np.shape(times)}. Give one time for each observation.")
    labels = as_times(pd.Index(times))
    if labels.dtype.kind not in "iufmM":
        raise ValueError(f"times holds {labels.dtype}. Give numbers, timestamps or durations.")
    unusable = labels.isna() if labels.dtype.kind in "mM" else ~np.isfinite(labels)
    if unusable.any():
        at = unusable.argmax()
        raise ValueError(f"times[{at}] is {labels[at]}. Give a finite time, or drop the row.")
    if not labels.is_monotonic_increasing:
        at = np.argmax(labels[1:] < labels[:-1]) + 1
        raise ValueError(
            f"times[{at}] is {labels[at]}, before times[{at - 1}], {labels[at - 1]}. Sort the "
            "times, and the data with them."
        )
    # Subtracting before any conversion keeps a nanosecond between two large stamps.
    if labels.dtype.kind not in "mM":
        return labels, np.diff(labels.to_numpy()).astype(float)
    try:
        counted = f"1{unit}" if isinstance(unit, str) and unit.isalpha() else unit
        length = pd.NaT if isinstance(unit, int | float | np.number) else pd.Timedelta(counted)
    except ValueError:
        length = pd.NaT
    if not length > pd.Timedelta(0):
        raise ValueError(f"unit is {unit!r}. Give a positive duration, such as '1h' or '1D'.")
    return labels, np.asarray((labels[1:] - labels[:-1]) / length, float)


def settled_continuous(drift: Floats, diffusion_cov: Floats) -> Floats | None:
    """P with ``drift @ P + P @ drift.T + diffusion_cov = 0``, or None for an unstable drift."""
    # Balancing takes out the units of the states, which would cost the small ones their digits.
    balanced, (units, _) = linalg.matrix_balance(drift, permute=False, separate=True)
    roots = np.linalg.eigvals(balanced)
    if roots.real.max() >= -1e-14 * np.abs(roots).max():
        return None
    scale = np.outer(units, units)
    if len(drift) > 12:
        return linalg.solve_continuous_lyapunov(balanced, -diffusion_cov / scale) * scale
    # Elimination keeps the exact zeros of a triangular drift, which no balancing can tame.
    one = np.eye(len(drift))
    operator = np.kron(balanced, one) + np.kron(one, balanced)
    return np.linalg.solve(operator, -(diffusion_cov / scale).ravel()).reshape(one.shape) * scale
