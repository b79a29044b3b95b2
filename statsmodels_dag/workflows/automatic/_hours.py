"""The opening hours that a series' labels keep to."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ...intervals import DAY, WEEKDAYS, Clock, dated, wall_starts, week_text
from ...models.dag import DAGModel

_DAY, _WEEK = DAY["s"], 7 * DAY["s"]
_ALL = "1111111"
_FEWEST_DAYS, _FEWEST_WEEKS, _MOST_BREAKS = 6, 3, 2
_RECENT_DAYS = 56


def clock_of(index: pd.Index | None, given: Clock | None) -> Clock | None:
    """The clock that these dated labels show, or the given one with their days of the week."""
    if index is None or len(index) < 2 or index.hasnans:
        return given
    wall = wall_starts(index.sort_values())
    days = wall.normalize()
    step = np.median((wall[1:] - wall[:-1]).total_seconds())
    if days.nunique() < _FEWEST_DAYS or not 1 <= step <= _DAY:
        return given
    week = _open_days(days.unique())
    weekmask = None if week == WEEKDAYS else week
    if given is not None:
        # Hours across midnight, or in another zone, belong to other dates than the labels'.
        plain = isinstance(given, Clock) and not (given.calendar or given.weekmask or given.tz)
        return replace(given, weekmask=weekmask) if plain and given.open < given.close else given
    if days.is_unique:
        # Monday to Friday is a frequency of its own.
        closes = week not in (_ALL, WEEKDAYS) and len(days) > 7 * _FEWEST_WEEKS
        return Clock("00:00", "24:00", weekmask=week) if closes and wall.equals(days) else None
    times = _timetable(wall, days, step)
    if not times or (week == _ALL and times == ["00:00:00", "24:00:00"]):
        return None
    breaks = list(zip(times[1:-1:2], times[2:-1:2], strict=True))
    return Clock(times[0], times[-1], breaks=breaks, weekmask=weekmask)


def _open_days(dates: pd.DatetimeIndex) -> str:
    """A day of the week is closed if it has lately been due twice or more, and has hardly come."""
    dates = dates[-_RECENT_DAYS:]
    counts = np.bincount(dates.day_of_week, minlength=7)
    due = np.bincount(pd.date_range(dates[0], dates[-1]).day_of_week, minlength=7)
    closed = (4 * counts < counts.max()) & (due > 1)
    closed[5:] |= not counts[5:].any()
    return week_text(~closed)


def _timetable(wall: pd.DatetimeIndex, days: pd.DatetimeIndex, step: float) -> list[str]:
    """The open, the ends of each break and the close, if the rows keep to such times."""
    seconds, counts = np.unique((wall - days).total_seconds(), return_counts=True)
    gaps = np.diff(seconds)
    if len(seconds) < 2 or (seconds % 1).any() or gaps.min() != step or (gaps % step).any():
        return []
    stops = np.flatnonzero(gaps > step)
    # Times of day that hardly ever recur are no timetable.
    rare = np.median(counts) < days.nunique() / 2
    if rare or seconds[-1] + step > _DAY or len(stops) > _MOST_BREAKS:
        return []
    pauses = np.column_stack([seconds[stops] + step, seconds[stops + 1]]).ravel()
    return [
        f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60:02.0f}"
        for t in (seconds[0], *pauses, seconds[-1] + step)
    ]


def warn_of_closed_rows(model: DAGModel) -> None:
    """Say so if a time of the week is missing in every week, and more surely than by chance."""
    missing, labels = np.isnan(model.endog[:, 0]), dated(model.sample.index)
    if not missing.any() or labels is None:
        return
    wall = wall_starts(labels)
    places = pd.Series(missing).groupby((wall - wall[0]).total_seconds() % _WEEK)
    weeks = places.transform("size").to_numpy()
    never = places.transform("all").to_numpy() & (weeks >= _FEWEST_WEEKS)
    chance = np.mean(missing[~never].mean() ** weeks)
    if never.mean() > 0.005 + 5 * chance:
        warn(
            f"{never.mean():.0%} of the rows, such as {wall[never][0]:%A %H:%M}, have no value in "
            "any week. They are taken as missing, so totals and averages include estimates for "
            "them. If they are closed hours, give them the value 0, or drop them.",
            DataWarning,
        )


def warn_of_omitted_zeros(model: DAGModel, given: int) -> None:
    """Say so if the `given` observations leave out many periods, whose values may be zero."""
    values, index = model.endog[~np.isnan(model.endog)], model.sample.index
    absent = 1 - given / len(index)
    # The nearer the values come to zero, the fewer gaps it takes to suggest that zeros are omitted.
    counts = values.min() == 1 and not (values % 1).any()
    near = 0 < values.min() < np.median(values) / 4
    if values.all() and absent > (0.02 if counts else 0.08 if near else 1 / 3):
        step = index.freqstr if isinstance(index, pd.DatetimeIndex) else None
        filled = "reindex(results.model.sample.index"
        if step and re.fullmatch(r"\d*(?:s|min|h|D|B|W-\w+|[MQY][SE][-A-Z]*)", step):
            filled = f'asfreq("{step}"'
        warn(
            f"{absent:.0%} of the periods are absent from the data, and no value is zero. They are "
            "taken as missing, so totals, averages and forecasts assume that they were like the "
            "others. If nothing happened in them, count them as zero: add their rows, as "
            f"endog.{filled}, fill_value=0) does. If they are missing, add them as NaN.",
            DataWarning,
        )
