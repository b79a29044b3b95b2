"""Read text and numbers as dates and times, by one rule for the whole column."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._typing import Ints
from . import _cells
from ._cells import in_english
from ._numbers import read_numbers
from ._table import RawTable

UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}

# Patterns for dates whose separators have become blanks. Those under "" have one meaning.
# A month's name has become its number after an m, since %b would follow the locale.
_ORDERS = {
    "": ("%Y %m %d", "%Y%m%d", "%Y %m", "%m %Y", "%d m%m %Y", "m%m %d %Y", "%Y m%m %d", "m%m %Y",
         "%Y m%m", "%d m%m %y", "m%m %d %y", "m%m %y"),
    "dmy": ("%d %m %Y", "%d %m %y"),
    "mdy": ("%m %d %Y", "%m %d %y"),
    "ymd": ("%y %m %d",),
}  # fmt: skip
_SHAPES = {"%Y": r"\d{4}", "%y": r"\d\d", "%m": r"\d\d?", "%d": r"\d\d?"}
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_OFFSET = re.compile(r" ?(?:(?:UTC|GMT)? ?([+-])(\d\d):?([0-5]\d)?|Z|UTC|GMT)$")
_HAS_OFFSET = re.compile(rf"(?:\d:\d\d|[T ]\d{{4}})[\d:.,]*(?: ?[AaPp][Mm])?{_OFFSET.pattern}")
_STAMP = re.compile(rf"(.*?)(?:(?:T|[ ,_-]+){_cells.CLOCK.pattern}(?:\*| DST)?)?", re.IGNORECASE)
_SLOT = re.compile(r"(?<![\d:])(\d\d?):(\d\d)-(\d\d?):(\d\d)$")
_PATTERN_HINT = "Correct it, or give its strptime pattern with time_format=."


@dataclass
class Stamps:
    """Clock readings with the minutes east of UTC, if given; or instants; or plain numbers."""

    times: pd.Index
    offsets: Ints | None = None


def check_format(time_format: str | None) -> None:
    """Refuse an unknown `time_format` before any work is done."""
    known = ["dmy", "mdy", "ymd", *UNITS, "excel", "number"]
    if time_format is None or time_format in known:
        return
    if not isinstance(time_format, str) or "%" not in time_format:
        raise ValueError(
            f"time_format is {time_format!r}, and must be one of {_cells.listing(known)}, or a "
            'pattern such as "%d/%m/%Y %H:%M".'
        )
    try:
        _convert(pd.Series(["?"]), time_format)
    except (ValueError, re.error) as error:
        fields = re.findall("%[^%]", time_format)
        twice = [field for field in fields if fields.count(field) > 1]
        cause = f"it has {twice[0]} twice" if twice else str(error).rstrip(".")
        raise ValueError(
            f"time_format is {time_format!r}, which is no pattern: {cause}. Months are %m and "
            "minutes %M, and a period needs the pattern of its start alone."
        ) from None


def as_text(table: RawTable, name: str) -> pd.Series:
    """A column of times as trimmed text, with no cell missing."""
    column = table.cells[name]
    table.refuse(name, column.isna(), "is not a time. Fill it in, or remove the row.")
    if column.dtype.kind == "f" and (column % 1 == 0).all():
        column = column.astype("int64")
    text = column.astype(str).str.strip()
    return text if "".join(text.tolist()).isascii() else text.map(_cells.plain)


def from_text(table: RawTable, name: str, text: pd.Series, time_format: str | None) -> Stamps:
    """Read text, which is the column `name` or was put together from it and others."""
    pattern = time_format if time_format and "%" in time_format else None
    with_offsets = pattern is not None and "%z" in pattern
    if not (with_offsets and _cells.DATE.fullmatch(text.iloc[0])):
        text = starts(text)
    text, offsets = _split_offsets(table, name, text, with_offsets)
    if pattern:
        pattern = re.sub(" ?(%z|Z$)", "", pattern) if offsets is not None else pattern
        times = _convert(text, pattern)
        if times.hasnans and re.search("%[aAbBp]", pattern):
            times = times.where(times.notna(), _convert_words(text, pattern))
        table.refuse(name, times.isna(), f'does not fit the time_format "{time_format}".')
        return Stamps(times, offsets)
    iso = re.match(r"\d{4}(?:-\d\d-\d\d|\d{4}[T ]\d{4})", text.iloc[0])
    # The offsets are off by now, so a sign that is left in the time of day is a slip.
    if iso and not text.str.match(r".{10}[^-+Z]*[-+Z]").any():
        times = _convert(text, "ISO8601")
        # The parser would complete a date that is cut short.
        if not times.hasnans and text.str.len().min() >= 10:
            return Stamps(times, offsets)
        if ":" not in text.iloc[0] and len(text.iloc[0]) > 10:
            table.refuse(name, times.isna(), f"is not a time like the others. {_PATTERN_HINT}")
    return Stamps(_free_form(table, name, text, time_format), offsets)


def starts(text: pd.Series) -> pd.Series:
    """A column of periods as their starts. Any other column stays as it is."""
    first = text.iloc[0]
    cut = _cells.cut_period(first)
    if not cut or (_SLOT.search(first) and not _are_slots(text)):
        return text
    start, mark = cut
    count = start.count(mark) + 1
    cells = [mark.join(cell.split(mark)[:count]) for cell in text.tolist()]
    # Names such as (CEST) are not needed: the order of the rows tells a repeated hour apart.
    cells = [_cells.ZONE_NOTE.sub("", cell) if "(" in cell else cell for cell in cells]
    bare = pd.Series(cells, text.index, dtype=object)
    return bare + "Z" if first.endswith("(UTC)") and ":" in start else bare


def _are_slots(text: pd.Series) -> bool:
    """Whether cells like 04:00-05:00 are slots. An end moves with its start; an offset stays."""
    found = [m.groups() for m in map(_SLOT.search, text.str[-12:].unique()) if m]
    begin, end = (np.array(found, int).reshape(-1, 2, 2) @ [60, 1]).T
    if ((end > 12 * 60) | (end % 30 > 0) | (end == 30)).mean() >= 0.25:  # No zone has these.
        return True
    lengths = (end - begin) % 1440
    if ":" in text.iloc[0][:3] and 0 < lengths.min() <= lengths.max() <= 120:
        return True  # Short slots in a column of their own, though each day may have the same.
    usual = lengths == np.bincount(lengths).argmax()
    return len(set(end[usual])) > 1 and usual.mean() > 0.5 and lengths[usual][0] <= 12 * 60


def _convert(text: pd.Series, pattern: str) -> pd.DatetimeIndex:
    # pandas reads these two words as the present, whatever the pattern.
    words = text.isin(["now", "today"])
    text = text.mask(words) if words.any() else text
    if "%V" in pattern and not re.search("%[aAuw]", pattern):  # A week starts on its Monday.
        text, pattern = text + " 1", pattern + " %u"
    times = pd.to_datetime(text, format=pattern, errors="coerce", cache=False)
    if times.hasnans and re.search("%H|ISO", pattern):  # Hour 24 is the end of its day.
        early = text.str.replace(r"24((?::?00){0,2})$", r"00\1", regex=True).where(times.isna())
        late = pd.to_datetime(early, format=pattern, errors="coerce", cache=False)
        times = times.fillna(late + pd.Timedelta(days=1)) if late.notna().any() else times
    return pd.DatetimeIndex(times).rename(None)


def _convert_words(text: pd.Series, pattern: str) -> pd.DatetimeIndex:
    """Read the names of months and weekdays, and AM and PM, whatever the locale calls them."""
    text = text.map(lambda cell: _number_months(re.sub(f"(?i){_cells.WEEKDAY}", "", cell)))
    pattern = re.sub("%[bB]", "m%m", re.sub("%[aA][.,]* *", "", pattern))
    early, late = (_convert(text, pattern.replace("%p", half)) for half in ("am", "pm"))
    return early.where(early.notna(), late + pd.Timedelta(hours=12 * ("%I" in pattern)))


def _number_months(date: str, blank: str = "") -> str:
    def number(month: re.Match[str]) -> str:
        return f"{blank}m{_cells.MONTH.index(month[0][:3]) // 4 + 1:02}{blank}"

    return re.sub(_cells.MONTH.removesuffix(r"\.?"), number, in_english(date))


def _split_offsets(
    table: RawTable, name: str, text: pd.Series, expected: bool
) -> tuple[pd.Series, Ints | None]:
    """Cut the offsets off, since pandas cannot keep more than one of them in a column."""
    probes = text[~text.str.len().duplicated().to_numpy()]
    marked = [bool(_HAS_OFFSET.search(cell)) for cell in probes]
    if not any(marked) and not expected:
        return text, None
    problem = "has no offset from UTC, though other rows have. Write all the times in one way."
    if not expected:
        table.refuse(name, text.isin(probes[[not mark for mark in marked]]), problem)
    longest = max((len(m[0]) for m in map(_OFFSET.search, probes) if m), default=1)
    codes, tails = pd.factorize(text.str[-longest:])
    found = [_OFFSET.search(tail) for tail in tails]
    table.refuse(name, np.array([m is None for m in found])[codes], problem)
    marks = [m for m in found if m]
    minutes = [int(f"{m[1]}1") * (60 * int(m[2]) + int(m[3] or 0)) if m[1] else 0 for m in marks]
    offsets = np.array(minutes)[codes]
    table.refuse(name, abs(offsets) > 16 * 60, "has an impossible offset from UTC. Correct it.")
    lengths = np.array([len(m[0]) for m in marks])
    wall = text.str[: -lengths[0]]
    for length in set(lengths) - {lengths[0]}:
        wall = wall.mask(lengths[codes] == length, text.str[:-length])
    return wall, offsets


def _free_form(table: RawTable, name: str, text: pd.Series, order: str | None) -> pd.DatetimeIndex:
    dates, codes, parts = _dates_and_clocks(text)
    hour, minute, second = (parts[j].fillna("0").astype("int64").to_numpy() for j in (1, 2, 3))
    fraction = parts[4].fillna("").str[:9].str.ljust(9, "0").astype("int64").to_numpy()
    half = parts[5].fillna("").str.lower().to_numpy(object)
    seconds = 3600 * np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
    seconds += 60 * minute + second
    impossible = (minute > 59) | (second > 59) | (seconds > 86400) | ((half != "") & (hour > 12))
    table.refuse(name, impossible[codes], "has an impossible time of day. Correct it.")
    since_midnight = (seconds * 10**9 + fraction).astype("timedelta64[ns]")[codes]
    days = _days(table, name, dates, order)
    return days + since_midnight if since_midnight.any() else days


def _dates_and_clocks(text: pd.Series) -> tuple[pd.Series, Ints, pd.DataFrame]:
    """Each row's date, and its place in a table of the fields of the times of day."""
    # Where all the cells are cut at one place, only the distinct times of day need the pattern.
    found = _STAMP.fullmatch(text.iloc[0])
    cut = found.end(1) if found else 0
    for width in (cut, 0):
        codes, tails = pd.factorize(text.str[width:])
        parts = pd.Series(tails).str.extract(f"^{_STAMP.pattern}$", flags=re.IGNORECASE | re.DOTALL)
        if width and (parts[0] == "").all():
            return text.str[:width], codes, parts
    return parts[0].iloc[codes], codes, parts


def _days(table: RawTable, name: str, text: pd.Series, order: str | None) -> pd.DatetimeIndex:
    codes, distinct = pd.factorize(text)
    plain = pd.Series([_plain_date(date) for date in distinct], dtype=object)
    readings, short_years = {}, set()
    for kind, patterns in _ORDERS.items():
        if kind and order in _ORDERS and kind != order:
            continue
        for pattern in patterns:
            shape = re.sub("%.", lambda m: _SHAPES[m[0]], pattern) if " " in pattern else r"\d{8}"
            days = _convert(plain.where(plain.str.fullmatch(shape)), pattern)
            readings[kind, pattern] = days
            if "%y" in pattern:
                short_years.add((kind, pattern))
    fitting = {rule: days for rule, days in readings.items() if not days.hasnans}
    if not fitting:
        best = min(readings.values(), key=lambda days: days.isna()[codes].sum())
        problem = f"is not a date like the others. {_PATTERN_HINT}"
        if best.isna().all():
            weeks = re.fullmatch(r"\d{4}(-?K?W)\d\d", distinct[0])
            problem = "is not a date in a known form. " + (
                f'Pass time_format="%G{weeks[1]}%V" for ISO weeks.'
                if weeks
                else "Give its strptime pattern with time_format=, or another column with time=."
            )
            problem += ' time="none" numbers the rows.' * (not table.of_trades)
        table.refuse(name, best.isna()[codes], problem)
    rule, days = next(iter(fitting.items()))
    rivals = [other for other, reading in fitting.items() if not reading.equals(days)]
    if rivals:
        differ = (fitting[rivals[0]] != days)[codes]
        row = codes[differ.argmax()]
        choices = [f'{fitting[r][row]:%d %B %Y} (time_format="{r[0]}")' for r in (rule, *rivals)]
        table.refuse(name, differ, f"could be {' or '.join(choices)}. Pass the one that is right.")
    # Two-digit years run from 1969 to 2068 in pandas, but measurements are not from the future.
    if rule in short_years and (late := days.year > pd.Timestamp.now().year + 1).any():
        days = days.where(~late, days - pd.DateOffset(years=100))
        table.notice(
            table.cells.index[late[codes]],
            f"put {{}} with two-digit years in the last century, so the dates run from "
            f"{days.min():%Y} to {days.max():%Y}. If that is wrong, write the years in full.",
        )
    return days[codes]


def _plain_date(date: str) -> str:
    date = re.sub(rf"^{_cells.WEEKDAY}", "", _number_months(date, " "))
    if part := re.fullmatch(r"(\d{4})([mqh])(\d\d?)", date):
        return f"{part[1]} {(int(part[3]) - 1) * _MONTHS_IN[part[2]] + 1}"
    return " ".join(re.sub(r"[-/.,年月日]", " ", date).split())


def fiscal_years(text: pd.Series) -> pd.Index | None:
    """The first years of labels such as 2001/02 and 2002/03, which would pass for months."""
    if not re.fullmatch(r"\d{4}[-/](?:\d\d){1,2}", text.iloc[0]) or text.nunique() < 2:
        return None
    first, second = (pd.to_numeric(part, errors="coerce") for part in (text.str[:4], text.str[5:]))
    return pd.Index(first.to_numpy()) if ((second - first) % 100 == 1).all() else None


def exact_numbers(table: RawTable, name: str) -> np.ndarray:
    """A column of numeric times, as integers if they are whole: floats would lose nanoseconds."""
    column = table.cells[name]
    if column.dtype.kind == "i":
        return column.to_numpy()
    if (
        column.dtype.kind == "O"
        and (text := as_text(table, name)).str.fullmatch(r"\d{1,18}|1\d{18}").all()
    ):
        return text.astype("int64").to_numpy()
    values = read_numbers(table, name, remedy="Correct it, or remove the row.")
    table.refuse(name, np.isnan(values), "is not a time. Fill it in, or remove the row.")
    return values


def elapsed(values: np.ndarray, unit: str) -> np.ndarray:
    """Counts of a unit as nanoseconds. Fractions stop at microseconds, where floats do."""
    whole = np.floor(values).astype("int64") if values.dtype.kind == "f" else values
    rest = np.round((values - whole) * UNITS[unit], -3 if unit in ("s", "ms") else 0)
    return (whole * UNITS[unit] + rest.astype("int64")).astype("timedelta64[ns]")


def unix_unit(values: np.ndarray, earliest: float = 3e8) -> str | None:
    """The unit in which all the values are Unix times between 1979 and 2100, if there is one."""
    low, high = float(values.min()), float(values.max())
    for unit, size in UNITS.items():
        if earliest <= low * size / 1e9 and high * size / 1e9 <= 4.1e9:
            return unit
    return None


def compact(values: np.ndarray, months: bool = False) -> pd.DatetimeIndex | None:
    """Whole numbers as dates such as 20240131, with NaT for those that are none."""
    middle = str(int(np.median(values)))
    pattern = "%Y%m" if months and len(middle) == 6 else _COMPACT.get(len(middle))
    if pattern is None or not "1800" <= middle[:4] <= "2100" or (values % 1).any():
        return None
    text = pd.Series(values.astype("int64")).astype(str)
    times = _convert(text.where(text.str.len() == len(middle)), pattern)
    # Ten or more digits may be Unix times that look like dates by chance.
    return None if times.isna().mean() > (0.5 if len(middle) <= 8 else 0) else times


def numbered_periods(values: np.ndarray) -> pd.DatetimeIndex | None:
    """Numbers such as 202401 or 20241, if they run like months, or quarters over a new year."""
    for base, count, months in ((100, 12, 1), (10, 4, 3)):
        if not 1800 * base <= values.min() <= values.max() < 2101 * base:
            continue
        year, part = np.divmod(values, base)
        seen, every = set(np.unique(part)), set(range(1, count + 1))
        steps = np.diff(np.unique(count * year + part))
        in_turn = count == 12 and len(steps) > 1 and (steps == 1).all()
        if seen <= every and (in_turn or (np.ptp(year) and seen == every)):
            since = (12 * (year - 1970) + months * (part - 1)).astype("int64")
            return pd.DatetimeIndex(since.astype("datetime64[M]").astype("datetime64[s]"))
    return None


def _month_dot_year(values: np.ndarray) -> pd.DatetimeIndex | None:
    """Labels such as 03.2024, which pass for decimal numbers, if they run through some months."""
    if values.dtype.kind != "f" or not 1 <= values.min() <= values.max() < 13:
        return None
    month, year = np.divmod(np.round(values * 1e4, 4), 1e4)
    fits = (year % 100).any() and not (year % 1).any() and year.min() >= 1900 and year.max() <= 2100
    return compact(100 * year + month, months=True) if fits and len(set(month)) > 2 else None


def refuse_weeks(table: RawTable, name: str, time_format: str | None) -> None:
    """Weeks such as 202301 would pass for months."""
    if time_format is None and re.search("week|woche|semaine|^kw$", _cells.key(name)):
        found = [re.fullmatch(r"(?:19|20)\d\d([-/]?)(?:0\d|1[0-2])", c) for c in table.sample(name)]
        if found and found[0] and all(found):
            table.refuse(
                name,
                [True],
                f'may be a week or a month. Pass time_format="%G{found[0][1]}%V" for ISO weeks, '
                f'or time_format="%Y{found[0][1]}%m".',
            )


def from_numbers(table: RawTable, name: str, time_format: str | None, dated: bool) -> Stamps:
    """Read a numeric column. With `dated`, plain numbers will not do."""
    values = exact_numbers(table, name)
    says_date = bool({"date", "datetime", "datum", "month"} & set(_cells.words(name)))
    as_numbers = "" if dated else ' Or pass time_format="number" to keep the numbers.'
    if time_format == "excel":
        table.refuse(name, (values < 61) | (values > 1e5), "is not a spreadsheet's day number.")
        return Stamps(pd.DatetimeIndex(np.datetime64("1899-12-30", "ms") + day_numbers(values)))
    if time_format == "number" and not dated:
        return Stamps(pd.Index(values))
    if time_format is None and (periods := numbered_periods(values)) is not None:
        return Stamps(periods)
    if time_format is None and (periods := _month_dot_year(values)) is not None:
        return Stamps(periods)
    if time_format not in UNITS and (times := compact(values, says_date)) is not None:
        table.refuse(name, times.isna(), f"is not a date. Correct it.{as_numbers}")
        return Stamps(times)
    unit = time_format if time_format in UNITS else unix_unit(values)
    if unit:
        beyond = abs(values * float(UNITS[unit])) > 9.2e18
        table.refuse(name, beyond, f'is too large for the time_format "{unit}". Name a finer unit.')
        return Stamps(pd.DatetimeIndex(np.datetime64(0, "ns") + elapsed(values, unit), tz="UTC"))
    if (usual := unix_unit(np.array([np.median(values)]), 1e9)) and values.min() != 0:
        size = values * float(UNITS[usual]) / 1e9
        table.refuse(
            name,
            (size < 3e8) | (size > 4.1e9),
            f"is not Unix time in {usual} like the others. Correct it.{as_numbers}",
        )
    if dated or (says_date and values.min() > 10_000):
        remedies = ["its strptime pattern with time_format="]
        if units := [unit for unit in UNITS if abs(values).max() * float(UNITS[unit]) < 4.1e18]:
            remedies.insert(0, f'time_format="{units[0]}" or a finer unit for Unix time')
        if values.min() >= 61 and values.max() <= 1e5:
            remedies.insert(0, 'time_format="excel" for a spreadsheet\'s day numbers')
        problem = f"is a number, not a date. Give {', or '.join(remedies)}.{as_numbers}"
        table.refuse(name, [True], problem)
    if _are_day_numbers(values):
        table.notice(
            table.cells.index,
            f'kept {{}} of "{name}" as numbers, though they run like a spreadsheet\'s times. Pass '
            'time_format="excel" if they are, or time_format="number" if not.',
        )
    return Stamps(pd.Index(values))


def day_numbers(values: np.ndarray) -> np.ndarray:
    """A spreadsheet's days as durations: whole minutes or seconds, if the decimals allow that."""
    exact = values * 86_400_000.0
    slack = next((43.2e6 / 10**d for d in range(4, 9) if (values.round(d) == values).all()), 0)
    unit = next(
        (u for u in (60_000, 1000) if abs(exact - (exact / u).round() * u).max() < slack), 1
    )
    return ((exact / unit).round().astype("int64") * unit).astype("timedelta64[ms]")


def _are_day_numbers(values: np.ndarray) -> bool:
    """Whether numbers are days from 1970 on, with long fractions that make whole seconds."""
    if not 25_569 <= values.min() <= values.max() < 60_000:
        return False
    seconds, short = values * 86_400, values.round(4) == values
    return bool(abs(seconds - seconds.round()).max() < 1e-3 and not short.all())
