"""Dates on an axis of row positions, so that users can add their own series to a picture."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.units import ConversionInterface


class _RowsOfDates(ConversionInterface):
    times: pd.DatetimeIndex
    start: int

    def convert(self, value: Any, unit: Any, axis: Any) -> Any:  # type: ignore[override]
        given = pd.Index(np.ravel(value))
        if pd.api.types.is_numeric_dtype(given.infer_objects()) or not len(given):
            return value
        dates = given.to_timestamp() if isinstance(given, pd.PeriodIndex) else pd.to_datetime(given)
        times = self.times
        if dates.tz is None or times.tz is None:
            dates, times = dates.tz_localize(None), times.tz_localize(None)
        at, known = ((t - times[0]).total_seconds().to_numpy() for t in (dates, times))
        # Beyond the picture's own rows, time goes on at their mean pace.
        beyond = (at - at.clip(0, known[-1])) * (len(known) - 1) / (known[-1] or 1)
        rows = self.start + np.interp(at, known, np.arange(len(known))) + beyond
        return rows.reshape(np.shape(value))[()]


def accept_dates(axis: Any, times: pd.DatetimeIndex, start: int) -> None:
    """Draw ``times[i]`` at ``start + i``. Before 3.10, matplotlib keeps no converter of ours."""
    if not hasattr(axis, "set_converter") or not len(times):
        return
    if axis.get_converter() is None:
        axis.set_converter(_RowsOfDates())
    if isinstance(converter := axis.get_converter(), _RowsOfDates):
        converter.times, converter.start = times, start
