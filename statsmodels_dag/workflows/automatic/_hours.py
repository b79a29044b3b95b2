"""The opening hours that a series' labels keep to."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ..._typing import Floats
from ...intervals import (
    DAY,
    DAY_NAMES,
    WEEKDAYS,
    Clock,
    doubt_closed_times,
    wall_starts,
    week_text,
    without_jitter,
)
from ...models.dag import DAGModel

_DAY, _WEEK = DAY["s"], 7 * DAY["s"]
_ALL = "1111111"
_FEWEST_DAYS, _FEWEST_WEEKS, _MOST_BREAKS = 6, 3, 2
_RECENT_DAYS = 56
# A few zones for each calendar of summer time.
_ZONES = """
    Europe/London Europe/Berlin Europe/Helsinki America/New_York America/Chicago America/Denver
    America/Los_Angeles America/Mexico_City America/Santiago America/Sao_Paulo Asia/Jerusalem
    Africa/Cairo Australia/Sydney Pacific/Auckland
"""


def clock_of(index: pd.Index | None, given: Clock | None) -> Clock | None:
    """The clock that these dated labels show, or the given one with their days of the week."""
    if index is None or len(index) < 2 or index.hasnans:
        return given
    # Hours across midnight belong to other dates than the labels'.
    plain = isinstance(given, Clock) and not (given.calendar or given.weekmask or given.hours)
    if given is not None and not (plain and given.open < given.close):
        return given
    index = without_jitter(index.sort_values(), quiet=True)
    if given is not None and given.tz and getattr(index, "tz", None):
        index = index.tz_convert(given.tz)
    wall = wall_starts(index)
    step = np.median(np.diff(wall.to_numpy()) / np.timedelta64(1, "s"))
    if not 1 <= step < _WEEK or len(dates := wall.normalize().unique()) < _FEWEST_DAYS:
        return given
    if len(dates) == len(wall):
        return _clock_of_days(wall, step, given)
    if given is None:
        zone = _zone_of(index, step)
        wall = wall if zone is None else wall_starts(index.tz_convert(zone))
        clock = _clock_of_hours(wall, step)
        if clock and zone:
            warn(
                f"The labels are in {index.tz}, and their hours shift when the clocks change. They "
                f"are read in {zone}, where they keep the same hours. To confirm, or to name "
                "another zone, use tz_convert.",
                DataWarning,
            )
        clock = clock and replace(clock, tz=zone)
    else:
        clock = replace(given, weekmask=_weekmask(dates))
        found = _clock_of_hours(wall, step)
        if found and replace(found, hours=None, tz=given.tz) == clock:
            clock = replace(clock, hours=found.hours)
    if clock and clock.hours:
        _warn_of_own_hours(clock, wall)
    return clock


def _weekmask(dates: pd.DatetimeIndex) -> str | None:
    return None if (week := _open_days(dates)) == WEEKDAYS else week


def _clock_of_days(wall: pd.DatetimeIndex, step: float, given: Clock | None) -> Clock | None:
    """That of one row a day, on some days of the week."""
    dates = wall.normalize()
    week, recent = _open_days(dates), dates[-_RECENT_DAYS:]
    due = np.busday_count(recent[0].date(), recent[-1].date(), weekmask=week) + 1
    kept = len(recent) >= 0.75 * due
    if given is not None:
        return replace(given, weekmask=_weekmask(dates)) if kept or step <= _DAY else given
    times = (wall - dates).total_seconds().unique()
    # Monday to Friday is a frequency of its own, and so is one day a week.
    own = week not in (_ALL, WEEKDAYS) and week.count("1") > 1
    if own and kept and (dates[-1] - dates[0]).days >= 7 * _FEWEST_WEEKS and len(times) == 1:
        return None if times[0] % 1 else Clock(_text(times[0]), "24:00", weekmask=week)
    return None


def _zone_of(index: Any, step: float) -> str | None:
    """A zone in which labels that are stored without summer time keep fewer times of day."""
    if not isinstance(index, pd.DatetimeIndex) or (index.tz and index.tz.utcoffset(None) is None):
        return None
    own = len(np.unique(_seconds(wall_starts(index))))
    if own * step >= _DAY:
        return None

    def misfit(zone: str) -> tuple[int, float]:
        local = (index if index.tz else index.tz_localize("UTC")).tz_convert(zone)
        seconds = np.unique(_seconds(wall_starts(local)))
        return len(seconds), np.abs(seconds - 13 * 3600).mean()

    zone = min(_ZONES.split(), key=misfit)
    if misfit(zone)[0] >= own:
        return None
    if index.tz is None:
        warn(
            "The hours of the rows shift when the clocks change, so an hour of each day counts as "
            "missing, and totals include an estimate for it. If the labels are in UTC, say so "
            f"with tz_localize('UTC'), and name the local zone, as in tz_convert({zone!r}).",
            DataWarning,
        )
    return zone if index.tz else None


def _open_days(dates: pd.DatetimeIndex) -> str:
    """A day of the week is closed if it has lately been due twice or more, and has hardly come."""
    dates = dates[-_RECENT_DAYS:]
    counts = np.bincount(dates.day_of_week, minlength=7)
    due = np.bincount(pd.date_range(dates[0], dates[-1]).day_of_week, minlength=7)
    closed = (4 * counts < counts.max()) & (due > 1)
    closed[5:] |= not counts[5:].any()
    return week_text(~closed)


def _seconds(wall: pd.DatetimeIndex) -> Floats:
    return (wall - wall.normalize()).total_seconds().to_numpy()


def _text(seconds: float) -> str:
    return f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}"


def _sessions(seconds: Floats, step: float) -> list[str]:
    """The open, the ends of each break and the close, of rows at these sorted times of day."""
    stops = np.flatnonzero(np.diff(seconds) > step)
    pauses = np.column_stack([seconds[stops] + step, seconds[stops + 1]]).ravel()
    return [_text(time) for time in (seconds[0], *pauses, seconds[-1] + step)]


def _clock_of_hours(wall: pd.DatetimeIndex, step: float) -> Clock | None:
    """That of several rows a day, if they keep to a timetable that leaves some time closed."""
    seconds, slots, counts = np.unique(_seconds(wall), return_inverse=True, return_counts=True)
    gaps, dates = np.diff(seconds), wall.normalize().unique()
    if len(seconds) < 2 or (seconds % 1).any() or gaps.min() != step or (gaps % step).any():
        return None
    # Times of day that hardly ever recur are no timetable.
    rare = np.median(counts) < len(dates) / 2
    if rare or seconds[-1] + step > _DAY or np.count_nonzero(gaps > step) > _MOST_BREAKS:
        return None
    seen = np.zeros((7, len(seconds)), bool)
    seen[wall.day_of_week, slots] = True
    weeks = np.bincount(dates.day_of_week, minlength=7)
    # A time that a day never has is closed, unless rows are so often absent that it may be chance.
    absent = max(1 - len(wall) / (weeks @ seen.sum(axis=1)), 0)
    # The data may start and end within a day.
    whole = np.bincount(dates[1:-1].day_of_week, minlength=7)
    whole[dates[-1].day_of_week] += _ends_a_day(wall)
    sure = (whole >= 2) & (absent**weeks * seen.size < 0.05)
    week, days = _open_days(dates), {}
    for day in np.flatnonzero(sure & (np.array(list(week)) == "1")):
        days[DAY_NAMES[day]] = _sessions(seconds[seen[day]], step)
    tables = list(days.values())
    usual = _sessions(seconds, step)
    if any(len(times) > 2 + 2 * _MOST_BREAKS for times in tables):
        days = {}
    elif len(days) == np.count_nonzero(weeks):
        usual = max(tables, key=tables.count)
    hours = {day: times for day, times in days.items() if times != usual}
    if week == _ALL and usual == ["00:00:00", "24:00:00"] and not hours:
        return None
    breaks = list(zip(usual[1:-1:2], usual[2:-1:2], strict=True))
    return Clock(usual[0], usual[-1], breaks=breaks, weekmask=_weekmask(dates), hours=hours)


def _ends_a_day(wall: pd.DatetimeIndex) -> bool:
    """Whether the last row is at the time at which the same day of the week has closed before."""
    seconds = _seconds(wall[(wall.day_of_week == wall[-1].day_of_week)])
    return bool(seconds[-1] == seconds.max() and np.count_nonzero(seconds == seconds[-1]) > 1)


def _warn_of_own_hours(clock: Clock, wall: pd.DatetimeIndex) -> None:
    """The labels cannot tell an early close from a meter that is off at that time every week."""
    counts = pd.crosstab(wall.day_of_week, _seconds(wall))
    day = counts.gt(0).sum(axis=1).idxmin()
    name, time = wall[wall.day_of_week == day][0].day_name(), counts.loc[day].idxmin()
    warn(
        f"Some times, such as {name} {_text(time)[:5]}, have no value in any week. They are taken "
        "as closed, so they get no forecast and are in no total. To confirm, give "
        f"clock=dag.{clock!r}. If they are missing, give them rows with NaN.",
        DataWarning,
    )


def warn_of_closed_rows(model: DAGModel) -> None:
    """Say so if a time of the week is missing in every week, and more surely than by chance."""
    doubt_closed_times(model.sample.index, np.isnan(model.endog[:, 0]))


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
