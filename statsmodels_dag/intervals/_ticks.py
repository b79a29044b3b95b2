"""From trades to the rows of a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from .._typing import Bools
from ._average import Observations, averages, lay_rows, observations
from ._clock import Clock
from ._find_grid import check_rows
from ._grids import RowIndex
from ._layout import Layout, checked_scales, unit_for
from ._scale import Scale
from ._stamps import Span, parse_margin, stamps
from ._timed import TimedRows, wall_rows


def rows_from_ticks(
    trades: pd.DataFrame | pd.Series,
    scales: Sequence[Scale],
    clock: Clock | None = None,
    skip: Any = None,
    until: Any = None,
) -> tuple[pd.Series, Layout]:
    """Average log prices over the finest scale's padded intervals (Högn and Czado 2005, (1)).

    Parameters
    ----------
    trades : DataFrame or Series
        Columns ``price`` and perhaps ``volume``, or prices alone, with a DatetimeIndex.
    scales : sequence of Scale
        Coarse to fine. The finest must be a duration or a calendar unit.
    clock : Clock, optional
    skip : (duration, duration), optional
        Rows within so long of a day's open or close are missing.
    until : Timestamp or str, optional
        Stop at the last row whose padded interval has ended by then. Later trades change no
        row, but still show which dates are trading days.

    Returns
    -------
    endog : Series
    layout : Layout
    """
    scales = checked_scales(scales, clock)
    span, pad = scales[-1].step, scales[-1].margin or Span("ns", 0)
    if not isinstance(span, Span):
        raise ValueError(
            f"Trades are averaged over the finest scale, {scales[-1]!r}, so its `every` must be a "
            "duration or a calendar unit, such as '3min'. List the scales from coarse to fine."
        )
    margins = _margins(skip)
    prices, volume = _columns(trades)
    seen = observations(prices, volume, clock, unit_for(scales), prices=True)
    if dropped := len(prices) - len(seen.values):
        row = int(prices.isna().to_numpy().argmax())
        warn(f"Left out {dropped:,} trades without a price, the first in row {row}.", DataWarning)
    timed, count = lay_rows(seen, span, clock)
    if until is not None:
        count = _rows_until(until, seen, timed, pad, count)
    rows: RowIndex = timed
    if clock is None:
        # The same grid as a series with these labels gets, which carries a frequency.
        sample = timed.labels(0, 3 if span.unit == "ns" else max(count, 3))
        rows = wall_rows(sample, span, seen.unit)[0]
    layout = Layout(rows, scales, clock)
    layout._check_sample(count)
    values = averages(seen, timed, count, pad, log=True)
    if any(margin.size for margin in margins):
        values[_skipped(timed, count, *margins)] = np.nan
    if np.isnan(values).all():
        raise ValueError(
            f"All {count:,} rows are missing: each is before the first trade or within "
            f"skip={skip!r}. Skip less, or give more trades."
        )
    return pd.Series(values, layout.labels(0, count), name="log_price"), layout


def _columns(trades: Any) -> tuple[pd.Series, Any]:
    if isinstance(trades, pd.Series):
        return trades, None
    if not isinstance(trades, pd.DataFrame):
        raise TypeError(
            f"`trades` is a {type(trades).__name__}. Expected a DataFrame with a column 'price', "
            "or a Series of prices, with a DatetimeIndex; read_ticks makes one from a file."
        )
    names = [str(name).lower() for name in trades.columns]
    if names.count("price") != 1:
        raise ValueError(
            f"`trades` has the columns {list(trades.columns)}. Expected one named 'price': rename "
            "it, or pass that column alone."
        )
    volume = trades.iloc[:, names.index("volume")].array if "volume" in names else None
    return trades.iloc[:, names.index("price")], None if volume is None else pd.Series(
        volume, copy=False
    )


def _margins(skip: Any) -> list[Span]:
    pair = (0, 0) if skip is None else skip
    if not isinstance(pair, (tuple, list)) or len(pair) != 2:
        raise ValueError(
            f"`skip` is {skip!r}. Expected the time to skip after the open and before the close, "
            "as in ('30min', '15min') or ('30min', 0)."
        )
    return [parse_margin(margin, "A part of `skip`") for margin in pair]


def _skipped(rows: TimedRows, count: int, after_open: Span, before_close: Span) -> Bools:
    line = rows.timeline
    starts, ends = rows.tiling().bounds(0, count)
    days = line.day_of(starts)
    edges = line.day_start(np.arange(days[-1] + 2))
    opens, closes = edges[days], edges[days + 1]
    early, late = (
        ends <= opens + line.length(after_open),
        starts >= closes - line.length(before_close),
    )
    return (early | late) & (ends <= closes)


def _rows_until(until: Any, seen: Observations, rows: TimedRows, pad: Span, covered: int) -> int:
    """How many rows have ended by `until`. The trades reach over `covered` rows."""
    line, tiling = rows.timeline, rows.tiling()
    try:
        moment = pd.DatetimeIndex([None if isinstance(until, (int, float)) else until])
    except (TypeError, ValueError):
        moment = pd.DatetimeIndex([None])
    if moment.hasnans:
        raise ValueError(f"`until` is {until!r}. Expected a time, such as '1999-12-08 12:00'.")
    time = line.times_of(moment)[0]
    count = int(tiling.tile(np.maximum(time - line.length(pad), 0))[0])
    first, last = stamps(seen.moments[[0, -1]], line.unit, line.tz)
    if count < 1:
        raise ValueError(f"No row has ended by until={until!r}. The trades start at {first}.")
    check_rows(count, pd.Index([first, moment[0]]))
    if tiling.hull(0, count, False)[1] - tiling.hull(0, covered, False)[1] > line.day_length:
        warn(
            f"until={until!r} is more than a day after the last trade, at {last}. The last "
            f"{count - covered:,} periods only repeat its price.",
            DataWarning,
        )
    return count
