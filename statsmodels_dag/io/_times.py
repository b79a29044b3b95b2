"""Find the column or columns that hold the time, and make an index of them."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from statsmodels_dag._typing import Ints
from statsmodels_dag.io import _beside, _cells, _dates
from statsmodels_dag.io._dates import Stamps
from statsmodels_dag.io._table import Table
from statsmodels_dag.io._zones import check_zone, place

_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "quarter": ("quarter", "qtr"),
    "month": ("month", "mon", "mo", "monat"),
    "day": ("day", "dd", "dy", "tag"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min"),
    "second": ("second", "sec", "ss"),
    "millisecond": ("millisecond", "msec", "millis", "ms"),
}
_PART_OF = {alias: part for part, aliases in _PARTS.items() for alias in aliases}
_MILLISECONDS = {"hour": 3_600_000, "minute": 60_000, "second": 1000, "millisecond": 1}
_TIME_WORDS = {"time", "date", "timestamp", "datetime", "ts", "epoch", "unix"}


def find_time(table: Table, time: str | int | Sequence[str | int] | None, dated: bool) -> list[str]:
    """The columns that make up the time, coarse to fine. The list is empty if there are none.

    With `dated`, the rows are events, so a number called "time" beside a date is the time of day.
    """
    if isinstance(time, str) and time == "none":
        return []
    if time is not None:
        return table.columns(time, "time")
    kinds = {name: kind_of(table, name) for name in table.names}
    usual, parts = table.called(_cells.TIME_NAMES), _parts(table.names)

    def of_kind(kind: str) -> list[str]:
        found = [name for name in table.names if kinds[name] == kind]
        return [name for name in found if name in usual] or found

    stamps, dates, clocks = of_kind("stamp"), of_kind("date"), of_kind("clock")
    # A date with a usual name outranks a timestamp called "updated".
    if stamps and (stamps[0] in usual or not set(dates) & set(usual)):
        same = all(table.cells[name].equals(table.cells[stamps[0]]) for name in stamps[1:])
        return [table.one_of(stamps[:1] if same else stamps, "time", "time")]
    # Columns that are called a time and do not look like one. T is often a temperature.
    others = [n for n in usual if kinds[n] in ("number", "text") and _cells.key(n) != "t"]
    if dates:
        day = [table.one_of(dates, "date", "time")]
    elif {"year", "month", "day"} <= set(parts):
        day = [parts["year"], parts["month"], parts["day"]]
    elif "year" in parts and ("month" in parts or "quarter" in parts):
        return [parts["year"], parts.get("month") or parts["quarter"]]
    elif (day := [n for n in others if _cells.key(n) == "date"][:1]) and (clocks or others[1:]):
        others.remove(day[0])
    else:
        found = others or clocks or [n for n in usual if kinds[n] == "number"]
        found = found or [*parts.values()][:1] or _unnamed_time(table)
        return [table.one_of(found, "time", "time")] if found else []
    if clocks and (clocks[0] in usual or "hour" not in parts):
        return [*day, table.one_of(clocks, "time of day", "time")]
    if "hour" in parts:
        return day + [parts[part] for part in takewhile(parts.__contains__, _MILLISECONDS)]
    others = [name for name in others if _cells.key(name) != "period"]
    return day + others[:1] if others and (dated or table.cells.duplicated(day).any()) else day


def _parts(names: list[str]) -> dict[str, str]:
    """The columns that are called year, month and so on, from coarse to fine."""
    found = {_PART_OF[_cells.key(name)]: name for name in names if _cells.key(name) in _PART_OF}
    if "hour" not in found:  # Then "min" is a minimum, and "ms" anything.
        found = {part: name for part, name in found.items() if part not in _MILLISECONDS}
    return {part: found[part] for part in _PARTS if part in found}


def kind_of(table: Table, name: str) -> str:
    """One of "stamp" (date and time), "date", "clock", "number", "text" and "empty"."""
    column = table.cells[name]
    if column.dtype.kind == "M":
        wall = column.dropna().dt.tz_localize(None).to_numpy()
        return "date" if (wall == wall.astype("datetime64[D]")).all() else "stamp"
    called = _cells.key(name) in _cells.TIME_NAMES or bool(_TIME_WORDS & set(_cells.words(name)))
    unnamed = name in table.unnamed and len(table.names) > 1
    if column.dtype.kind in "iuf" and not ((called or unnamed) and column.max() > 1e7):
        return "number"
    cells = table.sample(name)
    if not cells:
        return "empty"
    dates = [cell for cell in cells if _cells.DATE.fullmatch(cell)]
    if 2 * len(dates) >= len(cells):
        clocks = [re.search(r"\d\d?:\d\d[\d:.]*|(?<=\d{8}[T ])\d+", cell) for cell in dates]
        return "stamp" if any(c and c[0].strip("0:.") for c in clocks) else "date"
    if 2 * sum(map(_cells.is_clock, cells)) >= len(cells):
        return "clock"
    if not table.is_numeric(name):
        return "text"
    values = np.array([float(cell) for cell in cells if re.fullmatch(r"\d{1,19}(\.\d+)?", cell)])
    if len(values) and (called or (unnamed and _runs_like_time(values, name == table.names[0]))):
        if (days := _dates.compact(values)) is not None and not days.hasnans:
            return "date" if values.max() < 1e8 else "stamp"
        if _dates.unix_unit(values, 3e8 if called else 9e8):
            return "stamp"
    return "number"


def _runs_like_time(values: np.ndarray, first: bool) -> bool:
    """Times run one way, within a narrow band. In the first column, either sign is enough."""
    steps = np.diff(values)
    signs = (steps >= 0).all() or (steps <= 0).all(), values.max() < 1.2 * values.min()
    return any(signs) if first else all(signs) and bool(steps.any())


def _unnamed_time(table: Table) -> list[str]:
    """Dates in a form that is not known, or the first column, where pandas and R put the index."""
    first = table.names[0]
    if not table.is_numeric(first) and table.cells[first].is_unique:
        cells = table.sample(first)
        if cells and all(re.search(r"\b(?:19|20)\d\d(?!\d)", cell) for cell in cells):
            return [first]
    return [first] if table.named and first in table.unnamed and table.is_numeric(first) else []


def read_time(
    table: Table,
    names: list[str],
    *,
    time_format: str | None,
    tz: str | None,
    file_tz: str | None,
    decimal: str | None,
    dated: bool,
) -> pd.Index:
    """The times of the rows, in the file's order. With `dated`, plain numbers are refused."""
    _dates.check_format(time_format)
    check_zone(tz, "tz")
    check_zone(file_tz, "file_tz")
    typed = len(names) == 1 and table.cells[names[0]].dtype.kind == "M"
    half = None if "%p" in str(time_format) else _beside.half_day_column(table)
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
        stamps = _one_column(table, names[0], time_format, decimal, dated)
    else:
        stamps = _several_columns(table, names, time_format, decimal)
    times = stamps.times
    if not isinstance(times, pd.DatetimeIndex):
        if tz or file_tz:
            raise ValueError(
                f'{table.path}: column "{names[0]}" holds plain numbers, which have no time zone. '
                'Leave the zone out, or say what they count, as in time_format="s".'
            )
        return times
    times = _beside.with_half_day(table, half, times) if half else times
    times = _beside.with_milliseconds(table, names, times) if dated else times
    if tz is None and file_tz is None and stamps.offsets is None:
        _beside.announce_zone_column(table)
    says_utc = any({"utc", "gmt"} & set(_cells.words(name)) for name in names)
    if says_utc and times.tz is None and stamps.offsets is None:
        times = times.tz_localize("UTC")
    times = place(table, names[0], times, stamps.offsets, tz, file_tz)
    # One resolution whatever the file's form, wherever nanoseconds can hold the years.
    return times.as_unit("ns") if times.min().year > 1677 and times.max().year < 2262 else times


def _one_column(
    table: Table, name: str, time_format: str | None, decimal: str | None, dated: bool
) -> Stamps:
    column = table.cells[name]
    if column.dtype.kind == "M":
        table.refuse(name, column.isna(), "is not a time. Fill it in, or remove the row.")
        return Stamps(pd.DatetimeIndex(column))
    if table.is_numeric(name):
        return _dates.from_numbers(table, name, time_format, decimal, dated)
    if kind_of(table, name) == "clock":
        table.refuse(
            name,
            [True],
            'is a time of day without a date. Name both columns, as in time="date,time", or pass '
            'time_format="%H:%M:%S" to put all the rows on 1 January 1900.',
        )
    text = _dates.as_text(table, name)
    if time_format is None and not dated and (years := _dates.fiscal_years(text)) is not None:
        message = (
            f'read {{}} such as "{text.iloc[0]}" as fiscal years, labelled by their first year.'
        )
        table.notice(table.cells.index, message)
        return Stamps(years)
    return _dates.from_text(table, name, text, time_format)


def _several_columns(
    table: Table, names: list[str], time_format: str | None, decimal: str | None
) -> Stamps:
    parts = _parts(names)
    if not parts and len(names) > 2:
        parts = dict(zip([p for p in _PARTS if p != "quarter"], names, strict=False))
    if "year" in parts:
        used = [parts[part] for part in ("year", "quarter", "month", "day") if part in parts]
        days = _from_parts(table, parts)
    else:
        used = [next((name for name in names if kind_of(table, name) == "date"), names[0])]
        order = None if time_format in _dates.UNITS else time_format
        days = _one_column(table, used[0], order, decimal, True).times.tz_localize(None)
    rest = [name for name in names if name not in used]
    if len(rest) == 1 and not table.is_numeric(rest[0]):
        text = days.strftime("%Y-%m-%d ").to_numpy(object) + _dates.as_text(table, rest[0])
        return _dates.from_text(table, rest[0], text, None)
    for name in rest:
        values = _dates.exact_numbers(table, name, decimal)
        part = next((part for part in _MILLISECONDS if parts.get(part) == name), None)
        if part:
            limit = {"hour": 24, "millisecond": 1000}.get(part, 60)
            table.refuse(name, (values < 0) | (values > limit), f"is not a possible {part}.")
            days = days + _dates.elapsed(values * _MILLISECONDS[part], "ms")
        elif len(rest) == 1:
            days = days + _time_of_day(table, name, values, time_format)
        else:
            raise ValueError(
                f"{table.path}: cannot tell how {_cells.listing(names)} make up a time. Give a "
                'pattern for them joined by blanks, as in time_format="%Y-%m-%d %H %M".'
            )
    return Stamps(days)


def _from_parts(table: Table, parts: dict[str, str]) -> pd.DatetimeIndex:
    text = _dates.as_text(table, parts["year"])
    if "month" in parts:
        for part in ("month", "day"):
            text = text + "-" + (_dates.as_text(table, parts[part]) if part in parts else "1")
    elif "quarter" in parts:
        text = text + "Q" + _dates.as_text(table, parts["quarter"]).str.lstrip("Qq")
    text = text.str.replace(r"\.0+\b", "", regex=True)
    pointer = next(parts[part] for part in ("day", "month", "quarter", "year") if part in parts)
    return _dates.from_text(table, pointer, text, "ymd").times


def _time_of_day(table: Table, name: str, values: np.ndarray, unit: str | None) -> np.ndarray:
    """Numbers beside a date: 93000 for 09:30:00, or a count since midnight."""
    if unit in _dates.UNITS:
        return _dates.elapsed(values, str(unit))
    if unit == "excel":
        return _dates.elapsed(np.round(values * 86_400_000), "ms")
    hours, minutes, seconds = values // 10_000, values // 100 % 100, values % 100
    possible = values.min() >= 0 and hours.max() < 24 and max(minutes.max(), seconds.max()) < 60
    padded = all(re.match(r"\d{6}\b", cell) for cell in table.sample(name))
    if not possible or not (padded or values.max() > 86_400):
        table.refuse(
            name,
            [True],
            'could be a time of day in several ways. Pass time_format="s" or "ms" for a count '
            'since midnight, or a pattern for date and time, as in time_format="%Y-%m-%d %H%M".',
        )
    return _dates.elapsed(3600 * hours + 60 * minutes + seconds, "s")


def time_order(times: pd.Index) -> Ints | slice:
    """The rows in order of time. Ties keep the order in which they happened."""
    if times.is_monotonic_increasing:
        return slice(None)
    return slice(None, None, -1) if times.is_monotonic_decreasing else times.argsort(kind="stable")
