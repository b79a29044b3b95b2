"""The automatic model of a series without cycles: a small ARIMA model, by BIC."""

from typing import Any

import numpy as np

from ..._typing import Floats
from ...models.dag import DAGModel, DAGResults
from ._reading import ROWS, comparable

# The root is the one diffuse element of each, so their likelihoods can be compared.
_ORDERS = [(0, 0, 0), (0, 1, 0), (1, 0, 0), (0, 1, 1), (1, 1, 0), (1, 0, 1), (2, 0, 0), (1, 1, 1)]
_RECENT = 2_000  # rows on which the choice is made
_ROWS_A_PARAMETER = 5
_SLOPE = 2.6  # standard errors from which a slope counts
_TRANSFORM = 8.0  # the gain in log-likelihood from which a transform does


def without_cycles(plain: DAGModel, powers: list[float | None]) -> DAGResults:
    """The fitted model, whose transform is one of `powers`."""
    stop = np.flatnonzero(~np.isnan(plain.endog[:, 0]))[-1] + 1
    # Regressors and holes may leave too little in the recent rows alone.
    whole = plain.k_exog or plain.sample.k_observed < 0.5 * plain.nobs
    values = plain.endog[0 if whole else max(stop - _RECENT, 0) :, 0]
    if np.nanmax(values) == np.nanmin(values):
        values = plain.endog[:, 0]
    room = (np.count_nonzero(~np.isnan(values)) - plain.k_exog) / _ROWS_A_PARAMETER
    orders = [order for order in _ORDERS if order[0] + order[2] < room]
    order = min(orders, key=lambda order: _fit(values, plain.exog, order).bic)
    power = None
    if np.nanmin(plain.endog) > 0:
        fits = {p: _fit(comparable(values, p), plain.exog, order).llf for p in powers}
        power = max(fits, key=lambda p: fits[p] + _TRANSFORM * (p is None))
    if power is not None:
        values = comparable(values, power)
        order = min(orders, key=lambda order: _fit(values, plain.exog, order).bic)
    scales = [ROWS.replace(order=order)]
    trend = "ct" if _has_slope(values, plain.exog, order) else "c"
    return plain.with_scales(scales, trend=trend, boxcox=power).fit()


def _fit(values: Floats, exog: Any, order: tuple[int, int, int], trend: str = "c") -> DAGResults:
    model = DAGModel(values, [ROWS.replace(order=order)], exog, trend=trend)
    return model.fit(cov_type="none", disp=False, warn_convergence=False)


def _has_slope(values: Floats, exog: Any, order: tuple[int, int, int]) -> bool:
    try:
        slope = _fit(values, exog, order, "ct").get_scale("trend")
    except ValueError:
        # A line fits exactly, or the regressors hold one already.
        return False
    return bool(abs(slope.predicted_mean[0]) > _SLOPE * slope.se_mean[0])
