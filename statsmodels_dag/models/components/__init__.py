"""The parts that a graph model adds up, a file for each."""

from ._component import (
    Columns,
    Component,
    Recursion,
    Rows,
    Setting,
    checked_blocks,
    checked_components,
)
from ._cycle import Cycle, Rotation, checked_periods, frequency_range, likely_frequencies
from ._dates import Dates, rules_at
from ._days import (
    RestShape,
    dates_in,
    rows_a_day,
    running_median,
    variances_at,
)
from ._effect import Effect, linear_terms
from ._graph import Constant, ObservationNoise, ScaleNoise, checked_variances
from ._holidays import Holidays
from ._outliers import Outliers, Shift, checked_outliers, label_of
from ._profile import Seasonality, days_in, seasonalities
from ._trend import Trend

__all__: list[str] = []
