"""The one call."""

from typing import Any

import pandas as pd

from ..._errors import DataWarning, warn
from ._regression import AR_BOUNDS, Method
from ._results import DisaggregationResults
from ._summary import note_on_negatives
from ._totals import labelled_table


def disaggregate(
    low: Any,
    indicators: Any = None,
    *,
    to: Any = None,
    method: str = "chow-lin",
    conversion: str = "sum",
    criterion: str = "proportional",
    trend: str = "c",
    ar: float | None = None,
    ar_bounds: tuple[float, float] = AR_BOUNDS,
) -> DisaggregationResults:
    """Spread totals over shorter periods, such as years over months, along with indicators.

    The short periods are a regression on the indicators, with errors that `method` chooses::

        value[t] = const + indicators[t] @ beta + error[t]

    Parameters
    ----------
    low : Series
        The totals, labelled by periods, by dates at either end of the period, or by integer
        years. Years may be fiscal. NaN and gaps are missing totals.
    indicators : Series or DataFrame, optional
        Related series on the short periods, labelled likewise. They must cover the totals, and may
        begin earlier and end later. The result has their index. Where only some are missing
        outside the totals, the estimate comes from the others.
    to : str, optional
        Without indicators, the short periods: "Q", "M", "D", "B" (weekdays) and the like.
    method : {"chow-lin", "fernandez", "litterman", "denton"}
        The errors are AR(1), a random walk, or a random walk with AR(1) steps. Denton's method, in
        Cholette's form, has no coefficient: the ratio to one indicator is a random walk.
    conversion : {"sum", "mean", "first", "last"}
        How a value of `low` comes from its short periods.
    criterion : {"proportional", "additive"}
        For Denton's method. "additive" takes the difference from the indicator, not the ratio.
    trend : {"c", "n"}
        "n" drops Chow and Lin's constant.
    ar : float, optional
        Fixes the AR coefficient. By default it is estimated by maximum likelihood.
    ar_bounds : (float, float)
        The range of that estimate. A negative one makes the periods zigzag, often for no reason.

    Returns
    -------
    DisaggregationResults
        With `interpolate`, `summary`, `simulate_smoothed` and `plot`.

    See Also
    --------
    ARIMA : Totals of any spans, with any ARIMA errors.
    JointModel : Several series of mixed frequency.

    References
    ----------
    Chow, G. C. and Lin, A. L. (1971). Best linear unbiased interpolation, distribution, and
    extrapolation of time series by related series. *Review of Economics and Statistics* 53(4),
    372–375.

    Denton, F. T. (1971). Adjustment of monthly or quarterly series to annual totals: an approach
    based on quadratic minimization. *Journal of the American Statistical Association* 66(333),
    99–102.

    Fernández, R. B. (1981). A methodological note on the estimation of time series. *Review of
    Economics and Statistics* 63(3), 471–476.

    Litterman, R. B. (1983). A random walk, Markov model for the distribution of time series.
    *Journal of Business & Economic Statistics* 1(2), 169–173.

    Examples
    --------
    >>> years = pd.Series([40.0, 44, 52, 56], [2021, 2022, 2023, 2024])
    >>> quarters = pd.period_range("2021Q1", "2025Q1", freq="Q")
    >>> orders = pd.Series(100 + np.arange(17.0) ** 1.2, quarters)
    >>> sales = dag.disaggregate(years, orders, method="denton").interpolate().predicted_mean
    >>> len(sales), round(float(sales["2023"].sum()), 6)
    (17, 52.0)
    """
    chosen = Method.checked(method, conversion, criterion, trend, ar, ar_bounds)
    if isinstance(indicators, str):
        raise TypeError(f"indicators is {indicators!r}. For a frequency, give to={indicators!r}.")
    if indicators is None and to is None:
        raise ValueError("Nothing says which periods are wanted. Give indicators, or to='M' or so.")
    table = labelled_table(low, "low", "y")
    if table.shape[1] > 1:
        raise ValueError(f"low has {table.shape[1]} columns, {list(table)}. Give one of them.")
    if (count := int(table.count().iloc[0])) < 2:
        raise ValueError(f"Too few totals: low has {count}, and every method needs two or more.")
    given = None if indicators is None else labelled_table(indicators, "indicators", "x")
    frequency = to.freqstr if isinstance(to, pd.offsets.BaseOffset) else to
    results = DisaggregationResults(table, given, frequency, chosen)
    if note := note_on_negatives(results):
        warn(note, DataWarning)
    return results
