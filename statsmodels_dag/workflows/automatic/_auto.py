"""One call from a regular series to a fitted model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._blas import one_thread
from ...intervals import Clock
from ...models.dag import DAGResults
from ._cycles import with_cycles
from ._glitches import glitches, hidden, restored
from ._plain import without_cycles
from ._reading import candidate_scales, powers_for, read


@one_thread
def auto(
    endog: Any,
    exog: Any = None,
    *,
    clock: Clock | None = None,
    periods: float | Sequence[float] | None = None,
) -> DAGResults:
    """Choose a model for a regular series, and fit it.

    A series with daily, weekly or yearly cycles gets a profile for each, on a level that moves,
    and unusual days lose their weight. Any other gets a small ARIMA model. Glitches, rare values
    far outside all the others, count for nothing. The choice depends on the index and the data
    alone, and not on their unit. ``summary()`` says what it was, and ``repr(results.model)`` shows
    the options that rebuild it.

    Parameters
    ----------
    endog : Series or array_like
        Rows from a minute to a year long. NaN and holes in the index are missing rows.
    exog : array_like, optional
        Regressors, a row for each row. Forecasts then need theirs.
    clock : Clock, optional
        The trading hours. Rows that keep to the same hours from Monday to Friday get one anyway.
    periods : float or sequence of float, optional
        The lengths of the cycles in rows, such as ``(24, 168)``, in place of those of the dates.

    Returns
    -------
    DAGResults

    Raises
    ------
    ValueError
        If the rows are too few, constant or unevenly spaced.

    Examples
    --------
    >>> from statsmodels.datasets import co2
    >>> res = dag.auto(co2.load_pandas().data["co2"])
    >>> [scale.name for scale in res.model.scales]
    ['year', 'row']
    >>> round(res.get_average("Y").predicted_mean["2001-01-01"])
    371
    """
    plain = read(endog, exog, clock)
    scales = candidate_scales(plain, periods)
    wild, powers = glitches(plain, scales), powers_for(float(np.nanmin(plain.endog)))
    usual = hidden(plain, wild) if len(wild) else plain
    results = (scales and with_cycles(usual, scales, powers)) or without_cycles(usual, powers)
    return restored(results, plain, wild) if len(wild) else results
