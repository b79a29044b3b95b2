"""Times as whole numbers: to and from pandas, and from the strings that users write.

A *tick* is a microsecond, which reaches over any history, or a nanosecond where the input needs
it. An *instant* counts ticks since 1970 in UTC, a *wall time* counts them on the local clock, and
a *date* counts days since 1970. Without a time zone, instants are wall times.
"""

from __future__ import annotations

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from .._typing import Ints

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
DAY = {unit: 86_400 * 10**9 // size for unit, size in NANOSECONDS.items()}
WEEKDAYS = "1111100"
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = {"M": 1, "Q": 3, "Y": 12}
MAX_TICKS = 2**62


class Span(NamedTuple):
    """So many nanoseconds (``"ns"``) or calendar units (``"D"``, ``"W"``, ``"M"`` ...)."""

    unit: str
    size: Any  # whole, except that a pad may be a fraction of a day or a week


def parse_span(value: Any, what: str) -> Span:
    """Read a duration or a calendar unit. `what` names the argument in the error."""
    text = value.freqstr if isinstance(value, pd.offsets.BaseOffset) else value
    if isinstance(text, str):
        text = text.strip()
        pattern = r"(\d+\.?\d*|\.\d+)?\s*(?:([DdWw])|(d)ays?|(w)eeks?|([MQY])[SE]?)"
        if match := re.fullmatch(pattern, text):
            size = float(match[1] or 1)
            unit = next(letter for letter in match.groups()[1:] if letter).upper()
            return Span(unit, int(size) if size.is_integer() else size)
        # pandas would read a bare number as nanoseconds, which nobody means.
        text = None if re.fullmatch(r"[-+\d.]*", text) else text
        text = f"1{text}" if text in ("h", "min", "s", "ms", "us", "ns") else text
    if isinstance(text, (str, datetime.timedelta, np.timedelta64)):
        try:
            length = pd.Timedelta(text)
            return Span("ns", int(length.to_timedelta64().view("i8")) * NANOSECONDS[length.unit])
        except (ValueError, OverflowError, AttributeError):
            pass
    raise ValueError(
        f"{what} is {value!r}. Expected a duration with its unit, such as '30s', '3min' or '1h', "
        "or a calendar unit: 'D', 'W', 'M', 'Q' or 'Y'."
    )


def parse_step(value: Any, what: str) -> Span:
    """Read the length of the intervals that tile time."""
    span = parse_span(value, what)
    if span.size <= 0 or not isinstance(span.size, int):
        raise ValueError(
            f"{what} is {value!r}. Expected a positive duration or a whole number of calendar "
            "units."
        )
    return span


def parse_margin(value: Any, what: str) -> Span:
    """Read a length of time that may be zero, such as a pad."""
    if value is None or (isinstance(value, (int, float, np.number)) and not value):
        return Span("ns", 0)
    span = parse_span(value, what)
    if span.size < 0 or span.unit in MONTHS:
        raise ValueError(
            f"{what} is {value!r}. Expected a fixed length that is not negative, such as '1h' or "
            "'15D'."
        )
    return span


def tick_unit(index: pd.Index | None, *spans: Any) -> str:
    """Microseconds, unless a label or a span has a finer part."""
    if any(isinstance(s, Span) and s.unit == "ns" and s.size % 1000 for s in spans):
        return "ns"
    finer = getattr(index, "unit", "") == "ns" and np.any(getattr(index, "asi8", 0) % 1000)
    return "ns" if finer else "us"


def instants(index: pd.Index, unit: str) -> Ints:
    """The ticks of a DatetimeIndex or TimedeltaIndex, rounded down."""
    have, want = NANOSECONDS[index.unit], NANOSECONDS[unit]
    if have == want:
        return index.asi8
    if have < want:
        return index.asi8 // (want // have)
    if len(index) and max(-int(index.asi8.min()), int(index.asi8.max())) * (have // want) >= 2**63:
        raise ValueError(
            f"Times from {index.min()} to {index.max()} cannot be counted in {unit!r}. Check the "
            "dates, and use durations that are whole microseconds."
        )
    return index.asi8 * (have // want)


def stamps(ticks: Ints, unit: str, tz: Any = None, shown: str | None = None) -> pd.DatetimeIndex:
    """Instants as an index, in the resolution `shown` if that can hold them."""
    if shown and shown != unit:
        have, want = NANOSECONDS[unit], NANOSECONDS[shown]
        if have > want and int(np.abs(ticks).max(initial=0)) * (have // want) < 2**63:
            ticks, unit = ticks * (have // want), shown
        elif have < want and not np.any(ticks % (want // have)):
            ticks, unit = ticks // (want // have), shown
    index = pd.DatetimeIndex(np.asarray(ticks, dtype=np.int64).view(f"M8[{unit}]"))
    return index if tz is None else index.tz_localize("UTC").tz_convert(tz)


def to_wall(ticks: Ints, unit: str, tz: Any) -> Ints:
    """What the local clock shows at these instants."""
    return ticks if tz is None else stamps(ticks, unit, tz).tz_localize(None).asi8


def from_wall(wall: Ints, unit: str, tz: Any) -> Ints:
    """The first instants at which the local clock has reached these wall times."""
    if tz is None:
        return wall
    naive, summer = stamps(wall.ravel(), unit), np.ones(wall.size, dtype=bool)
    ticks = naive.tz_localize(tz, summer, nonexistent="NaT").asi8.copy()
    if (skipped := ticks == pd.NaT.value).any():
        # pandas would shift these to a whole hour, which is not always where the gap ends.
        wanted, second = wall.ravel()[skipped], DAY[unit] // DAY["s"]
        low = wanted // second - DAY["s"]
        for step in 2 ** np.arange(17, -1, -1, dtype=np.int64):
            low += step * (to_wall((low + step) * second, unit, tz) < wanted)
        ticks[skipped] = (low + 1) * second
    return ticks.reshape(wall.shape)


def in_zone(index: pd.Index, tz: Any) -> pd.DatetimeIndex:
    """Labels in the zone `tz`. Those without a zone are read as local times."""
    index = as_times(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.hasnans:
        raise ValueError(
            f"The label at position {index.isna().argmax()} is missing. Correct it or drop the row."
        )
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            f"The observations are dated, so labels must be times, but got {index[:3]}."
        )
    if index.tz is None:
        return (
            index if tz is None else stamps(from_wall(index.asi8, index.unit, tz), index.unit, tz)
        )
    if tz is None:
        raise ValueError(
            f"The labels are in the time zone {index.tz}, and the data have none. Convert the "
            "labels to local time and drop the zone with tz_localize(None)."
        )
    return index.tz_convert(tz)


def as_times(index: pd.Index, *, local: bool = False) -> pd.Index:
    """A DatetimeIndex if the labels are date objects or ISO strings; otherwise `index`.

    Labels with several offsets come in UTC, with a warning if the caller needs `local` days.
    Of a MultiIndex, this is the level that tells the rows apart, if one does.
    """
    if isinstance(index, pd.MultiIndex):
        return _time_level(index, local)
    if index.dtype.kind not in "OM" or isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        return index
    first = index[0] if len(index) else None
    mixed = False
    if isinstance(first, datetime.date):
        mixed = len({str(getattr(label, "tzinfo", None)) for label in index}) > 1
        index = pd.DatetimeIndex(pd.to_datetime(index, utc=mixed))
    elif isinstance(first, str) and re.match(r"\d{4}-\d\d(-\d\d|$)", first):
        zoned = bool(re.search(r":\d\d(\.\d+)?(Z|[-+]\d\d:?\d\d)$", first))
        mixed = zoned and len({str(label)[-5:] for label in index}) > 1
        try:
            index = pd.to_datetime(index, format="ISO8601", utc=mixed)
        except ValueError:
            return index
    if mixed and local:
        warn(
            f"The labels, such as {first}, have several offsets and no time zone. They are read in "
            "UTC, so a day runs from midnight UTC. For local days, name the zone, as in "
            "pd.to_datetime(index, utc=True).tz_convert('Europe/Paris').",
            DataWarning,
        )
    return index


def _time_level(index: pd.MultiIndex, local: bool) -> pd.Index:
    levels = [as_times(index.get_level_values(i), local=local) for i in range(index.nlevels)]
    varying = [level for level in levels if level.nunique(dropna=False) > 1]
    if len(varying) == 1:
        return varying[0]
    times = [x for x in levels if x.dtype.kind in "mM" or isinstance(x, pd.PeriodIndex)]
    if not varying:
        numbers = [level for level in levels if level.dtype.kind in "iu"]
        return (times or numbers or levels)[-1]
    unique = [level for level in times if level.is_unique]
    return unique[-1] if unique else index


def zone_name(tz: Any) -> str | None:
    """A string from which pandas rebuilds the time zone."""
    if tz is None or isinstance(tz, str):
        return tz
    name = getattr(tz, "key", None) or getattr(tz, "zone", None)
    name = name or getattr(tz, "_filename", "").split("zoneinfo/")[-1]
    try:
        name = name or str(datetime.timezone(tz.utcoffset(None)))
        pd.Timestamp(0, tz=name)
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"The time zone {tz!r} has no name by which another machine could find it. Give the "
            "data a named one, as in tz_convert('Europe/Paris')."
        ) from None
    return name


def month_of(dates: Any) -> Ints:
    """Months since 1970 of these dates."""
    return np.asarray(dates).astype("M8[D]").astype("M8[M]").astype(np.int64)


def first_of_month(months: Any) -> Ints:
    """The dates on which these months begin."""
    return np.asarray(months).astype("M8[M]").astype("M8[D]").astype(np.int64)


def weekday(dates: Any) -> Any:
    """Monday is 0. The epoch is a Thursday."""
    return (dates + 3) % 7


def week_text(days: Any) -> str:
    """Seven flags from Monday on as a weekmask, such as `WEEKDAYS`."""
    return "".join(str(int(day)) for day in days)


def add_workdays(dates: Any, count: Any, roll: Any = "forward", **week: Any) -> Ints:
    """``numpy.busday_offset`` on dates as numbers."""
    return np.busday_offset(np.asarray(dates).astype("M8[D]"), count, roll, **week).astype(np.int64)


def count_workdays(first: int, stops: Any, **week: Any) -> Ints:
    """Working days from the date `first` up to, and not including, each of `stops`."""
    return np.busday_count(
        np.datetime64(int(first), "D"), np.asarray(stops).astype("M8[D]"), **week
    )
