"""Make an index from the column or columns that hold the time."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Bools, Ints
from . import _cells, _dates, _zones
from ._cells import numbered_part
from ._dates import Stamps
from ._table import RawTable
from ._time_columns import (
    MILLISECONDS,
    SLOT_WORDS,
    calendar_columns,
    kind_of,
    slot_length,
    time_parts,
    with_bare_hours,
)

_BEYOND = "lies beyond the end of its day. If the clocks change then, name the zone with tz=."
_SHORT = "found {} on a day of 23 hours. If the clocks change then, name the zone with tz=."
_HOUR = np.timedelta64(1, "h")


def read_time(table: RawTable, names: list[str], vacant: Bools | bool = False) -> pd.Index:
    """The times of the rows, in the file's order.

    A row that is `vacant` has no values. It may lie in the hour that the clocks skip, and is NaT.
    """
    time_format, tz, file_tz = table.given[:3]
    _dates.check_format(time_format)
    _zones.check_zone(tz, "tz")
    _zones.check_zone(file_tz, "file_tz")
    if minutes := slot_length(table, names[-1], names[:-1]):
        days = read_time(replace(table, given=table.given._replace(tz=file_tz or tz)), names[:-1])
        return _numbered_slots(table, names[-1], days, minutes, tz)
    if "%" not in str(time_format):
        table = _zones.without_zone_names(table, names[-1])
    typed = len(names) == 1 and table.cells[names[0]].dtype.kind == "M"
    half = None if "%p" in str(time_format) else _half_day_column(table)
    names = [name for name in names if name != half] or names
    if time_format and "%" in time_format and not typed:
        text = _dates.as_text(table, names[0])
        for name in names[1:]:
            cells = _dates.as_text(table, name)
            # A number loses the zeros that lead a time of day.
            if len(names) == 2 and (run := re.search(r"%H%M(%S)?$", time_format)):
                cells = cells.str.zfill(len(run[0]))
            text = text + " " + cells
        stamps = _dates.from_text(table, names[0], text, time_format)
    elif len(names) == 1:
        stamps = _one_column(table, names[0], time_format, table.of_trades)
    else:
        stamps = _several_columns(table, names, time_format)
    times = stamps.times
    if not isinstance(times, pd.DatetimeIndex):
        if tz or file_tz:
            raise ValueError(
                f'{table.path}: column "{names[0]}" holds plain numbers, which have no time zone. '
                "Leave the zone out, or give the unit of Unix time with time_format=."
            )
        return times
    times = _with_half_day(table, half, times) if half else times
    times = _with_milliseconds(table, names, times) if table.of_trades else times
    if tz is None and file_tz is None and stamps.offsets is None:
        _zones.announce_zone_column(table)
    if times.tz is None and stamps.offsets is None:
        if (table.of_workbook or time_format == "excel") and not table.of_trades:
            times = _without_drift(table, times)
        times = times if table.of_trades else _with_closing_midnights(table, times)
        times = times.tz_localize(_zones.zone_in_header(names))
    times = _zones.place(table, names[0], times, stamps.offsets, vacant)
    # One resolution whatever the file's form, wherever nanoseconds can hold the years.
    return times.as_unit("ns") if times.min().year > 1677 and times.max().year < 2262 else times


def _numbered_slots(
    table: RawTable, name: str, days: pd.DatetimeIndex, minutes: int, tz: str | None
) -> pd.DatetimeIndex:
    """The starts of periods that are counted from midnight, through any change of the clocks."""
    numbers = table.numbers(name).to_numpy()
    times = days + _dates.elapsed((numbers - 1) * minutes * 60, "s")
    table.refuse(name, times.date != days.date, _BEYOND)
    if days.tz is None:
        last = pd.Series(numbers).groupby(days).transform("max").to_numpy()
        short = (last == 23 * 60 // minutes) & ((days < days.max()) | (days == days.min()).all())
        table.notice(table.cells.index[short], _SHORT)
    return times if tz is None else times.tz_convert(tz)


def _clock_hours(
    table: RawTable, name: str, days: pd.DatetimeIndex, hours: np.ndarray, zone: Any
) -> np.ndarray:
    """Hours as the clock shows them, where they are counted to 23 or 25 on the days it changes."""
    first, counted = hours.min() // 1, np.zeros(len(hours), bool)
    if first in (0, 1) and hours.max() >= first + 22 and (zone or first):
        by_day = (numbers := pd.Series(hours // 1 - first)).groupby(days)
        last, places = by_day.transform("max").to_numpy(), by_day.cumcount()
        short = (by_day.transform("nunique").to_numpy() == last + 1) & (last <= 22)
        if zone:
            start, end = (
                midnights.tz_localize(zone, np.ones(len(days), bool), "shift_forward")
                for midnights in (days, days + 24 * _HOUR)
            )
            # Some list the repeated hour in its place, under the number 25.
            in_place = (places - numbers).isin([0, 1]) | ((numbers == 24) & (places < 4))
            moved = (last == 24) & in_place.groupby(days).transform("all").to_numpy()
            moved &= by_day.transform("size").to_numpy() == 25
            since = _dates.elapsed(np.where(moved, places + first, hours) * 3600, "s")
            length = (end - start) / _HOUR
            counted = (short & (length == 23)) | ((last == 24) & (length == 25))
            hours = np.where(counted, ((start + since).tz_localize(None) - days) / _HOUR, hours)
        else:
            short &= (last == 22) & (days.day_of_week == 6) & days.month.isin([3, 4, 9, 10])
            table.notice(table.cells.index[short], _SHORT)
    table.refuse(name, (hours > 24) & ~counted, _BEYOND)
    return hours


def _without_drift(table: RawTable, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times that a spreadsheet has made by adding a step again and again, without the rounding."""
    exact, places = np.unique(times.as_unit("ms").asi8, return_inverse=True)
    gaps = np.diff(exact)
    if not (exact % 1000).any() or not len(gaps) or (step := np.median(gaps)) < 990:
        return times
    # Sums lose under a microsecond a step, and Excel's fill handle up to five milliseconds.
    unit, slip = (60_000, 6) if step > 59_000 else (1000, 1e-3)
    whole = np.cumsum([round(exact[0], -3), *(gaps / unit).round().astype("int64") * unit])
    drift, changes = exact - whole, np.diff(exact - whole)
    steady = changes.any() and (changes.min() >= 0 or changes.max() <= 0)
    slight = all(abs(changes) <= 1 + slip * gaps / step) and np.ptp(drift) <= 1 + slip * len(gaps)
    if abs(drift).max() > 1 and not (steady and slight):
        return times
    table.notice(
        table.cells.index[abs(drift[places]) >= 500],
        f"moved {{}} back onto whole steps, from which the times drift by "
        f"{abs(drift).max() / 1000:.0f} s.",
    )
    return pd.DatetimeIndex(whole[places].astype("datetime64[ms]"))


def _one_column(table: RawTable, name: str, time_format: str | None, dated: bool) -> Stamps:
    column = table.cells[name]
    if column.dtype.kind == "M":
        table.refuse(name, column.isna(), "is not a time. Fill it in, or remove the row.")
        return Stamps(pd.DatetimeIndex(column))
    _dates.refuse_weeks(table, name, time_format)
    if table.is_numeric(name):
        return _dates.from_numbers(table, name, time_format, dated)
    if kind_of(table, name) == "clock":
        dates = [other for other in table.names if kind_of(table, other) == "date"]
        remedy = f"Name both columns, as in {table.option('time', [*dates[:1], name])}."
        if not dates:
            clock = _cells.CLOCK.match(table.sample(name)[0])
            pattern = "%H:%M" + (":%S" * bool(clock[3]) + ".%f" * bool(clock[4]) if clock else "")
            pattern = pattern.replace("%H", "%I") + " %p" if clock and clock[5] else pattern
            remedy = f'Pass time_format="{pattern}" to put all the rows on 1 January 1900.'
        table.refuse(name, [True], f"is a time of day without a date. {remedy}")
    text = _dates.as_text(table, name)
    if time_format is None and not dated and (years := _dates.fiscal_years(text)) is not None:
        message = (
            f'read {{}} such as "{text.iloc[0]}" as fiscal years, labelled by their first year.'
        )
        table.notice(table.cells.index, message)
        return Stamps(years)
    return _dates.from_text(table, name, text, time_format)


def _several_columns(table: RawTable, names: list[str], time_format: str | None) -> Stamps:
    dates = [name for name in names if kind_of(table, name) == "date"]
    parts = time_parts(table, names, dates[:1] or names[:1], given=True)
    if "year" in parts and (used := calendar_columns(parts))[1:]:
        days = _from_parts(table, parts, used)
    elif "year" in parts and not time_format:
        raise _no_time(table, names)
    else:
        used = dates[:1] or names[:1]
        order = None if time_format in _dates.UNITS and dates else time_format
        days = _one_column(table, used[0], order, True).times.tz_localize(None)
    rest = [name for name in names if name not in used and name != parts.get("quarter")]
    if rest and (rest[0] == parts.get("hour") or kind_of(table, rest[0]) == "clock"):
        table = with_bare_hours(table, rest[0])
        parts |= {"hour": rest[0]} if table.is_numeric(rest[0]) else {}
    if len(rest) == 1 and not table.is_numeric(rest[0]):
        clocks = _dates.as_text(table, rest[0])
        if _cells.HOURS.fullmatch(clocks.iloc[0]):
            clocks = clocks.str[:2] + ":00"
        codes, distinct = pd.factorize(days)
        text = distinct.strftime("%Y-%m-%d ").to_numpy(object)[codes] + _dates.starts(clocks)
        return _dates.from_text(table, rest[0], text, None)
    for name in rest:
        values = _dates.exact_numbers(table, name)
        part = next((part for part in MILLISECONDS if parts.get(part) == name), None)
        if part:
            values, limit = (
                _in_own_unit(name, part, values),
                {"hour": 25, "millisecond": 1000}.get(part, 60),
            )
            table.refuse(name, (values < 0) | (values > limit), f"is not a possible {part}.")
            if part == "hour":
                zone = table.given.file_tz or _zones.zone_in_header(names) or table.given.tz
                values = _clock_hours(table, name, days, values, zone)
            days = days + _dates.elapsed(values * MILLISECONDS[part], "ms")
        elif len(rest) == 1:
            days = days + _time_of_day(table, name, values, time_format)
        else:
            raise _no_time(table, names)
    return Stamps(days)


def _in_own_unit(name: str, part: str, values: np.ndarray) -> np.ndarray:
    """Hours such as 0945 or 9.45, and the numbers of an hour's intervals, as they are meant."""
    if part == "hour" and np.median(values) >= 100 and (values % 100 < 60).all():
        return values // 100 + values % 100 / 60
    if part == "hour" and values.dtype.kind == "f":
        hundredths = np.unique(np.round(values % 1 * 100, 6))
        if len(hundredths) > 1 and hundredths[-1] + np.diff(hundredths).min() == 60:
            return values // 1 + np.round(values % 1 * 100) / 60
    numbered = part == "minute" and SLOT_WORDS & set(_cells.words(name))
    if numbered and values.min() == 1 and values.max() in (2, 4, 6, 12):
        return (values - 1) * (60 // values.max())
    return values


def _with_closing_midnights(table: RawTable, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """00:00 as the end of its date, if the rows are in order only then."""
    if times.is_monotonic_increasing or times.is_monotonic_decreasing:
        return times
    days = times.normalize()
    closing = np.r_[False, (times == days)[1:] & (days[1:] == days[:-1]) & (times > days)[:-1]]
    moved = times + closing.astype("timedelta64[D]")
    steps = moved[1:] - moved[:-1]
    if steps.min() < -_HOUR or (steps.asi8 < 0).mean() > 0.1:  # The clocks may go back.
        return times
    table.notice(table.cells.index[closing], "took {} at 00:00 for the end of their date.")
    return moved


def _no_time(table: RawTable, names: list[str]) -> ValueError:
    return ValueError(
        f"{table.path}: cannot tell how {_cells.listing(names)} make up a time. Give a strptime "
        "pattern for them, joined by blanks, with time_format=."
    )


def _from_parts(table: RawTable, parts: dict[str, str], used: list[str]) -> pd.DatetimeIndex:
    """The days that the columns `used` give, each distinct one being read once."""
    codes = table.cells.groupby(used, sort=False, dropna=False).ngroup().to_numpy()
    few = replace(table, cells=table.cells[used].drop_duplicates())
    year, *rest = (_dates.as_text(few, n).str.replace(r"\.0+$", "", regex=True) for n in used)
    if {"fiscal", "fy", "financial"} & set(_cells.words(used[0])):
        table.notice(
            table.cells.index,
            f'took "{used[0]}" for the calendar year in {{}}. Unless that year starts in January, '
            "some dates are wrong: write the calendar year, or whole dates.",
        )
    pattern = "ymd"
    if used[1] == parts.get("quarter"):
        text = year + rest[0].map(lambda cell: numbered_part(cell) or f"q{cell.lstrip('0')}")
    elif used[1] == parts.get("month"):
        month = rest[0].str.replace(r"^M(?=\d)", "", regex=True)
        text = year + "-" + month + "-" + (rest[1] if rest[1:] else "1")
    else:
        text, pattern = year + " " + rest[0], "%Y %j"
    return _dates.from_text(few, used[-1], text, pattern).times[codes]


def _time_of_day(table: RawTable, name: str, values: np.ndarray, unit: str | None) -> np.ndarray:
    """Numbers beside a date: 93000 for 09:30:00, or a count since midnight."""
    if unit in _dates.UNITS:
        return _dates.elapsed(values, str(unit))
    if unit == "excel":
        return _dates.day_numbers(values)
    four_digits = values.max() >= 2300 or all(
        re.fullmatch(r"\d{4}", cell) for cell in table.sample(name)
    )
    if (
        four_digits
        and 0 <= values.min() < 1000 < values.max() <= 2400
        and (values % 100 < 60).all()
    ):
        return _dates.elapsed(3600 * (values // 100) + 60 * (values % 100), "s")
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    possible = values.min() >= 0 and hours.max() < 24 and max(minutes.max(), seconds.max()) < 60
    padded = all(re.match(r"\d{6}\b", cell) for cell in table.sample(name))
    if not possible or not (padded or values.max() > 86_400):
        table.refuse(
            name,
            [True],
            'could be a time of day in several ways. Pass time_format="s" or "ms" for a count '
            "since midnight, or give the strptime pattern of the date, a blank and the time, such "
            "as %H%M, with time_format=.",
        )
    return _dates.elapsed(3600 * hours + 60 * minutes + seconds, "s")


def _half_day_column(table: RawTable) -> str | None:
    """The column that says AM or PM in every row, if there is one."""
    for name in table.names:
        column = table.cells[name]
        if str(column.iloc[0]).strip().lower() in ("am", "pm") and all(
            str(cell).strip().lower() in ("am", "pm") for cell in column.unique()
        ):
            return name
    return None


def _with_half_day(table: RawTable, name: str, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Readings of a 12-hour clock on the 24-hour one. Other readings stay as they are."""
    hours = times.hour.to_numpy()
    if times.tz is not None or hours.min() < 1 or hours.max() > 12:
        return times
    late = (table.cells[name].str.strip().str.lower() == "pm").to_numpy()
    return times + (hours % 12 + 12 * late - hours).astype("timedelta64[h]")


def _with_milliseconds(
    table: RawTable, used: list[str], times: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """Whole seconds plus a column of milliseconds, if one counts up within each second."""
    for name in table.called({"millisecond", "milliseconds", "msec", "millis", "ms"}):
        counts = table.numbers(name).to_numpy(float)
        if name in used or not ((counts >= 0) & (counts < 1000)).all():
            continue
        finer = times + np.round(counts * 1e6).astype("timedelta64[ns]")
        whole = not (times.microsecond.to_numpy().any() or times.nanosecond.to_numpy().any())
        if whole and (finer.is_monotonic_increasing or finer.is_monotonic_decreasing):
            return finer
    return times


def time_order(times: pd.Index) -> Ints | slice:
    """The rows in order of time. Ties keep the order in which they happened."""
    if times.is_monotonic_increasing:
        return slice(None)
    return slice(None, None, -1) if times.is_monotonic_decreasing else times.argsort(kind="stable")
