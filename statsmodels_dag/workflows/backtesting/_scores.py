"""What a backtest keeps of each forecast, whatever its distribution."""

from typing import Any

import numpy as np

from ..._typing import Floats

COLUMNS = ("mean", "mean_se", "mean_ci_lower", "mean_ci_upper", "log_score", "pinball")
_DECILES = np.arange(1, 10) / 10


def _ends(estimate: Any, alpha: float) -> Floats:
    return np.asarray(estimate.conf_int(alpha)).T


def scored(estimate: Any, actual: Floats, alpha: float) -> Floats:
    """The `COLUMNS` (n, columns) of an estimate of n values of one variable."""
    # An interval that covers next to nothing lies at the median.
    pairs = [_ends(estimate, a) for a in (*2 * _DECILES[:4], 1 - 1e-12)]
    deciles = [*(pair[0] for pair in pairs), *(pair[1] for pair in pairs[-2::-1])]
    miss = actual[:, None] - np.column_stack(deciles)
    with np.errstate(divide="ignore", invalid="ignore"):
        pinball = np.maximum(_DECILES * miss, (_DECILES - 1) * miss).mean(axis=1)
        density = estimate.logpdf(actual)
    mean, spread = estimate.predicted_mean, estimate.se_mean
    table = np.column_stack([mean, spread, *_ends(estimate, alpha), density, pinball])
    table[np.isnan(table[:, 0]), 2:] = np.nan
    return table
