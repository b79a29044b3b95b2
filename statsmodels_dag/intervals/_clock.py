"""Trading hours, and the sessions that they give on each date."""

from __future__ import annotations

import dataclasses
import datetime
import functools
import re
from typing import Any

import numpy as np
import pandas as pd

from .._errors import require
from .._pickling import by_document
from .._typing import Ints
from ._stamps import (
    DAY,
    DAY_NAMES,
    WEEKDAYS,
    from_wall,
    instants,
    to_wall,
    week_text,
    weekday,
    zone_name,
)

SECONDS = DAY["s"]


@by_document
@dataclasses.dataclass(frozen=True, repr=False)
class Clock:
    """Trading hours. Those of successive days are glued together, and closed time is no time.

    Parameters
    ----------
    open, close : str or datetime.time
        Local times such as ``"09:30"``; both count as inside the hours. If `close` is not after
        `open`, the hours run across midnight and belong to the date on which they close.
        Leave both out to take them from `calendar`.
    breaks : sequence of (start, end)
        Pauses within the hours, such as ``[("11:30", "12:30")]``.
    tz : str or tzinfo, optional
        The zone of the hours, by default the calendar's or else the data's. Data without a zone
        are taken to be in local time already.
    calendar : str, optional
        A name from ``exchange_calendars``, such as ``"XNYS"``, for trading days, half days and
        breaks. Without it, trading days are the dates with data inside the hours, and those of
        `weekmask` after the last.
    weekmask : str, optional
        The days of the week that are open, as ``"1111110"`` or ``"Mon Tue Wed Thu Fri Sat"``.
        By default Monday to Friday.
    hours : dict, optional
        The days of the week that have hours of their own, as ``{"Sat": ("09:00", "13:00")}``.
        These days are open, whatever `weekmask` says. `breaks` do not apply to them: four times
        are two sessions.

    See Also
    --------
    Scale, time_average

    Examples
    --------
    >>> Clock("09:00", "15:00", breaks=[("11:30", "12:30")], tz="Asia/Tokyo")
    Clock('09:00', '15:00', breaks=(('11:30', '12:30'),), tz='Asia/Tokyo')
    """

    open: Any = None
    close: Any = None
    _: dataclasses.KW_ONLY
    breaks: Any = ()
    tz: Any = None
    calendar: str | None = None
    weekmask: str | None = None
    hours: Any = None

    def __post_init__(self) -> None:
        hours = [time for time in (self.open, self.close) if time is not None]
        if len(hours) != 2 and (hours or self.calendar is None):
            raise ValueError(
                "A clock needs both `open` and `close`, as in Clock('09:30', '16:00'), or a "
                "calendar, as in Clock(calendar='XNYS')."
            )
        pairs = list(self.breaks or ())
        if len(pairs) == 2 and all(isinstance(time, (str, datetime.time)) for time in pairs):
            pairs = [pairs]
        if not all(isinstance(pair, (tuple, list)) and len(pair) == 2 for pair in pairs):
            raise ValueError(f"`breaks` is {self.breaks!r}. Expected pairs: [('11:30', '12:30')].")
        if pairs and not hours:
            raise ValueError("`breaks` lie within the hours, so give `open` and `close` as well.")
        self.__dict__.update(
            zip(("open", "close"), map(_text, hours), strict=False),
            breaks=tuple((_text(start), _text(end)) for start, end in pairs),
            tz=_checked_zone(self.tz),
            weekmask=_checked_week(self.weekmask),
            hours=_checked_hours(self.hours),
        )
        if (self.weekmask or self.hours) and self.calendar:
            raise ValueError(
                "A calendar knows its own days. Give either it, or `weekmask` and `hours`."
            )
        if self.hours:
            if self._edges[0] < 0:
                raise ValueError(
                    "Hours that differ by day cannot run across midnight. Open from 00:00 to "
                    "24:00, with the closed time as a break."
                )
            days = zip(self.weekmask or WEEKDAYS, DAY_NAMES, strict=True)
            week = week_text(flag == "1" or day in dict(self.hours) for flag, day in days)
            self.__dict__["weekmask"] = self.weekmask if week == WEEKDAYS else week
        if hours and np.any(np.diff(self._edges) <= 0):
            raise ValueError(
                f"The breaks {self.breaks} must lie inside the hours {self.open} to {self.close}, "
                "each ending after it starts and before the next."
            )
        if self.calendar is not None and self.calendar not in _calendars().get_calendar_names():
            raise ValueError(
                f"`calendar` is {self.calendar!r}. Expected a name such as 'XNYS' from "
                "exchange_calendars.get_calendar_names()."
            )

    @functools.cached_property
    def _edges(self) -> Ints:
        """Open, the ends of each break, and close, in seconds from the trading date's midnight."""
        start, end = _seconds(self.open) % SECONDS, _seconds(self.close) or SECONDS
        start -= SECONDS * (start >= end)
        pauses = sorted([(_seconds(t) - start) % SECONDS + start for t in p] for p in self.breaks)
        return np.array([start, *(time for pause in pauses for time in pause), end], dtype=np.int64)

    @functools.cached_property
    def _week(self) -> Ints:
        """The `_edges` of each day from Monday on. One with fewer sessions repeats its close."""
        own = {day: [_seconds(time) for time in times] for day, times in self.hours or ()}
        days = [own.get(day, self._edges.tolist()) for day in DAY_NAMES]
        most = max(map(len, days))
        return np.array([day + day[-1:] * (most - len(day)) for day in days], dtype=np.int64)

    @functools.cached_property
    def _ever_open(self) -> Ints:
        """The edges of the times of day at which some day is open."""
        cuts = np.unique(self._week)
        inside = ((self._week[:, :, None] <= cuts).sum(axis=1) % 2).any(axis=0)
        return cuts[np.diff(inside, prepend=False)]

    def zone_for(self, tz: Any) -> Any:
        """The zone in which to read data whose own zone is `tz`."""
        if tz is None or self.tz is not None:
            return tz and self.tz
        return tz if self.calendar is None else zone_name(_exchange_type(self.calendar).tz)

    def _hours(self, dates: Ints, unit: str, tz: Any) -> Ints:
        """The instants of `_edges` on each date, (dates, edges), with no regard to a calendar."""
        wall = dates[:, None] * DAY[unit] + self._week[weekday(dates)] * (DAY[unit] // SECONDS)
        return from_wall(wall, unit, tz)

    def _check_known(self, first: pd.Timestamp) -> None:
        """Refuse data that start before the calendar does, which would count as closed hours."""
        start = _exchange_type(self.calendar).bound_min()
        if start is not None and first.tz_localize(None) < start:
            raise ValueError(
                f"The calendar {self.calendar!r} knows no sessions before {start.date()}, and the "
                f"data start at {first}. Drop the earlier observations, or give the clock its "
                "hours and no calendar."
            )

    def _sessions(self, first: int, last: int, unit: str, tz: Any) -> tuple[Ints, Ints]:
        """The calendar's dates, and their `_hours`, for the years of these two dates."""
        years = np.array([first, last]).astype("M8[D]").astype("M8[Y]").astype(int) + 1970
        exchange = _exchange(self.calendar, *years.tolist())
        table = exchange.schedule

        def column(name: str) -> Ints:
            times = pd.DatetimeIndex(table[name].fillna(table["open"]))
            ticks = instants(times, unit)
            return to_wall(ticks, unit, self.tz or exchange.tz) if tz is None else ticks

        dates = instants(table.index, "s") // SECONDS
        opens, closes = column("open"), column("close")
        pauses = np.column_stack([column("break_start"), column("break_end")])[:, None]
        # A day without a break gets an empty one long before its open, where it cuts nothing.
        pauses[table["break_start"].isna().to_numpy()] -= 2 * DAY[unit]
        if self.open is not None:
            own = self._hours(dates, unit, tz)
            late, early = (
                table.index.isin(d) for d in (exchange.late_opens, exchange.early_closes)
            )
            opens = np.where(late, np.maximum(opens, own[:, 0]), own[:, 0])
            closes = np.where(early, np.minimum(closes, own[:, -1]), own[:, -1])
            pauses = np.hstack([pauses, own[:, 1:-1].reshape(len(own), -1, 2)])
            pauses = np.take_along_axis(pauses, pauses[:, :, :1].argsort(axis=1), axis=1)
        edges = np.column_stack([opens, pauses.reshape(len(dates), -1), closes])
        edges = np.minimum(np.maximum.accumulate(edges, axis=1), closes[:, None])
        keep = (dates >= first) & (edges[:, 1::2] > edges[:, ::2]).any(axis=1)
        return dates[keep], edges[keep]

    def __repr__(self) -> str:
        parts = [repr(time) for time in (self.open, self.close) if time]
        options = {key: getattr(self, key) for key in ("breaks", "tz", "calendar", "weekmask")}
        options["hours"] = dict(self.hours or ())
        parts += [f"{key}={value!r}" for key, value in options.items() if value]
        return f"Clock({', '.join(parts)})"


def _seconds(time: Any) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", str(time).strip())
    seconds = match and int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)
    if seconds is None or seconds > SECONDS:
        raise ValueError(f"{time!r} is not a time of day. Expected 'HH:MM' or 'HH:MM:SS'.")
    return seconds


def _text(time: Any) -> str:
    minutes, seconds = divmod(_seconds(time), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _checked_zone(tz: Any) -> str | None:
    try:
        name = zone_name(tz)
        pd.Timestamp(0, tz=name)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise ValueError(f"`tz` is {tz!r}. Expected a zone such as 'America/New_York'.") from None
    return name


def _checked_week(weekmask: Any) -> str | None:
    if weekmask is None:
        return None
    try:
        return week_text(np.busdaycalendar(weekmask).weekmask)
    except (TypeError, ValueError):
        raise ValueError(
            f"`weekmask` is {weekmask!r}. Expected the open days, as '1111110' or 'Fri Sat Sun'."
        ) from None


def _checked_hours(hours: Any) -> tuple[tuple[str, tuple[str, ...]], ...] | None:
    found: dict[int, tuple[str, ...]] = {}
    try:
        for days, given in dict(hours or ()).items():
            *times, close = map(_text, np.ravel(given))
            times.append("24:00" if close == "00:00" else close)
            if len(times) % 2 or np.any(np.diff([_seconds(time) for time in times]) <= 0):
                raise ValueError
            found |= dict.fromkeys(np.flatnonzero(np.busdaycalendar(days).weekmask), tuple(times))
    except (TypeError, ValueError):
        raise ValueError(
            f"`hours` is {hours!r}. Expected days with the open and close of each session, in "
            "order and within one date, as in {'Sat': ('09:00', '13:00')}."
        ) from None
    return tuple((DAY_NAMES[day], found[day]) for day in sorted(found)) or None


def _calendars() -> Any:
    return require("exchange_calendars", "calendars", "A clock with a calendar")


@functools.lru_cache(maxsize=8)
def _exchange_type(name: str) -> Any:
    """The calendar's class, which knows its zone and the years for which it has holidays."""
    return type(_calendars().get_calendar(name))


@functools.lru_cache(maxsize=8)
def _exchange(name: str, first_year: int, last_year: int) -> Any:
    kind = _exchange_type(name)
    start, end = pd.Timestamp(first_year, 1, 1), pd.Timestamp(last_year, 12, 31)
    start, end = max(start, kind.bound_min() or start), min(end, kind.bound_max() or end)
    if start >= end:
        raise ValueError(
            f"The calendar {name!r} knows no sessions in {first_year}. Give the clock its hours "
            "and no calendar."
        )
    return kind(start=start, end=end)
