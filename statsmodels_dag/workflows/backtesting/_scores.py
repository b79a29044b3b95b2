"""What a backtest keeps of each forecast, whatever its distribution."""

from typing import Any

import numpy as np

from ..._typing import Floats

COLUMNS = ("mean", "mean_se", "mean_ci_lower", "mean_ci_upper", "log_score", "pinball")
_DECILES = np.arange(1, 10) / 10


def scored(estimate: Any, actual: Floats, alpha: float) -> Floats:
    """The `COLUMNS` (n, columns) of an estimate without labels, of n values in all."""
    miss = actual[:, None] - estimate.quantile(_DECILES).reshape(len(actual), -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        pinball = np.maximum(_DECILES * miss, (_DECILES - 1) * miss).mean(axis=1)
        density = estimate.logpdf(actual.reshape(estimate.predicted_mean.shape)).ravel()
    mean, spread = estimate.predicted_mean.ravel(), estimate.se_mean.ravel()
    ends = [end.ravel() for end in np.hsplit(estimate.conf_int(alpha), 2)]
    table = np.column_stack([mean, spread, *ends, density, pinball])
    table[np.isnan(table[:, 0]), 2:] = np.nan
    return table
