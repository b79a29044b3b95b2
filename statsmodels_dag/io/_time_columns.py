"""Find the column or columns that hold the time: by what they hold, and then by their names."""

import re
from itertools import dropwhile, takewhile

import numpy as np

from .._errors import DataWarning, warn
from . import _cells, _dates
from ._cells import is_month, numbered_part, without_accents
from ._table import Columns, RawTable, per_column

_PARTS = {
    "year": "year yr yyyy jahr annee ano anno jaar",
    "quarter": "quarter qtr quartal trimestre kwartaal",
    "month": "month mon mo monat mois mes mese maand",
    "day": "day dd dy tag jour dia giorno dag",
    "day of the year": "doy dayofyear jday",
    "hour": "hour hr hh stunde uur hourending hourbeginning hourend hhmm deliveryhour oprhr",
    "minute": "minute min",
    "second": "second sec ss",
    "millisecond": "millisecond msec millis ms",
}
_PART_OF = {alias: part for part, aliases in _PARTS.items() for alias in aliases.split()}
# The range of each part, and the names that mean it only where it follows the part before.
_IN_TURN = {
    "month": (1, 12, "m mm mn mth mnth"),
    "day": (1, 31, "d da jj tt"),
    "hour": (0, 24, "h he heure hora ora"),
    "minute": (0, 59, "m mm mi mn"),
    "second": (0, 60, "s"),
}
MILLISECONDS = {"hour": 3_600_000, "minute": 60_000, "second": 1000, "millisecond": 1}
_TIME_WORDS = {"time", "date", "timestamp", "datetime", "ts", "epoch", "unix"}
_CALENDAR_WORDS = _TIME_WORDS | {"datum", "fecha", "period", "year", "yy", "yyyymm", "yyyymmdd"}
SLOT_WORDS = {"period", "settlementperiod", "interval", "slot", "sp", "isp", "ptu", "periodo"}
_ALSO_MEASURED = {"t", "ts", "dt", "ds", "period"}
_STARTS = {"start", "from", "begin", "beginn", "von", "anfang", "debut", "début", "van", "open"}
_ENDS = {"end", "to", "until", "stop", "ende", "bis", "fin", "tot", "close"}
_UPDATE = re.compile("updat|download|releas|modif|export|retriev|extract|publi|vintage")
# Hours such as H01, and marks on the one that autumn repeats: 02X, 2*, 2B, 02:00 DST.
_HOUR = re.compile(r"(?i)(?:he?|hour)? ?([01]?\d|2[0-5])(:00(?::00)?)?(?: ?[abx*]| dst)?")
_DATED = ("date", "stamp")


def find_time(table: RawTable, time: Columns) -> list[str]:
    """The columns that make up the time, coarse to fine. The list is empty if there are none."""
    if isinstance(time, str) and time == "none":
        return []
    if time is not None:
        return table.columns(time, "time")
    found = _likely_time(table)
    return found if set(table.time) <= set(found) else table.time


def _likely_time(table: RawTable) -> list[str]:
    kinds = _candidates(table)
    usual = [name for name in table.called(_cells.TIME_NAMES) if name in kinds]

    def of_kind(kind: str) -> list[str]:
        found = [name for name in kinds if kinds[name] == kind]
        return [name for name in found if name in usual] or found

    stamps, dates, clocks = of_kind("stamp"), of_kind("date"), of_kind("clock")
    # A date with a usual name outranks a timestamp called "updated".
    if stamps and (stamps[0] in usual or not set(dates) & set(usual)):
        same = all(table.cells[name].equals(table.cells[stamps[0]]) for name in stamps[1:])
        return [table.one_of(stamps[:1] if same else stamps, "time", "time")]
    parts = time_parts(table, list(kinds), (dates or of_kind("year"))[:1], given=False)
    _announce_guesses(table, parts)
    # Columns that are called a time and do not look like one.
    others = [name for name in usual if kinds[name] in ("number", "text", "year")]
    others = [name for name in others if _cells.key(name) != "t"]
    if dates:
        day = [table.one_of(dates, "date", "time", after=clocks[:1])]
    elif "year" in parts and (day := calendar_columns(parts))[1:]:
        if not {"day", "day of the year"} & set(parts):
            return day
    elif (day := [n for n in others if _cells.key(n) == "date"][:1]) and (clocks or others[1:]):
        others.remove(day[0])
    else:
        found = others or clocks or [name for name in usual if kinds[name] == "number"]
        # Without a header, one column of years is too little to go by.
        found = found or [*parts.values()][: table.named] or _unnamed_time(table)
        return [table.one_of(found, "time", "time")] if found else []
    if clocks and (clocks[0] in usual or "hour" not in parts):
        return [*day, table.one_of(clocks, "time of day", "time", before=day)]
    if "hour" in parts:
        return day + [parts[part] for part in takewhile(parts.__contains__, MILLISECONDS)]
    if slots := [name for name in kinds if slot_length(table, name, day)]:
        return [*day, slots[0]]
    others = [name for name in others if _cells.key(name) != "period"]
    # A number called "time" beside a date is the time of day, unless the dates need none.
    finer = others and (table.of_trades or table.cells.duplicated(day).any())
    return day + others[:1] if finer else day


def slot_length(table: RawTable, name: str, day: list[str]) -> int | None:
    """The minutes in a period, if a column numbers those of each day from 1, as to 48 or 96."""
    if not (day and SLOT_WORDS & set(_cells.words(name)) and table.is_numeric(name)):
        return None
    numbers = table.numbers(name)
    lasts = numbers.groupby([table.cells[part] for part in day]).max()
    # The first and last days may be cut short, and a change of the clocks adds or takes an hour.
    whole = {n: {n, n * 25 // 24, max(n * 23 // 24, 24)} for n in (24, 48, 96, 144, 288)}
    counts = [n for n in whole if whole[n] & set(lasts) and lasts.max() <= max(whole[n])]
    return 1440 // counts[0] if counts and numbers.min() == 1 and not numbers.hasnans else None


def with_bare_hours(table: RawTable, name: str) -> RawTable:
    """The table with numbers in a column of marked hours, or of hours that run from 01:00."""
    column = table.cells[name]
    cells = column.unique()[:200] if column.dtype.kind == "O" else []
    found = [_HOUR.fullmatch(str(cell).strip()) for cell in cells]
    hours = {cell: int(hour[1]) for cell, hour in zip(cells, found, strict=True) if hour}
    if not (found and found[0] and all(found)):
        return table
    ending = min(hours.values()) == 1 and max(hours.values()) > 22
    return table.with_column(name, column.map(hours)) if ending or not found[0][2] else table


def _announce_guesses(table: RawTable, parts: dict[str, str]) -> None:
    """Numbers from 1 to 12 under an unknown name may be months, but also twelve regions."""
    known = _named_parts(table.names)
    for part in _IN_TURN if table.named else ():
        name = parts.get(part) if part not in known else None
        if name and table.is_numeric(name) and _cells.key(name) not in _IN_TURN[part][2].split():
            warn(
                f'{table.path}: took column "{name}" for the {part}. Confirm that with time=, or '
                "if it tells series apart, choose one with symbol=.",
                DataWarning,
            )


def _candidates(table: RawTable) -> dict[str, str]:
    """The kind of each column, without those whose contents show that they are not the time."""
    kinds = {name: kind_of(table, name) for name in table.names}
    usual, parts = table.called(_cells.TIME_NAMES), _named_parts(table.names)
    calendar = calendar_columns(parts) if "year" in parts else []
    stale = [name for name in kinds if kinds[name] in _DATED and _is_stale(table, name)]
    if len(calendar) < 2 and all(name in stale for name in kinds if kinds[name] in _DATED):
        kinds |= _disguised(table, kinds)
    calendar += [name for name in kinds if kinds[name] in (*_DATED, "year")]
    rival = any(name not in stale and not table.is_constant(name) for name in calendar)
    timed = table.of_trades or "hour" in parts or "clock" in kinds.values()
    timed = timed or any(slot_length(table, name, stale[:1]) for name in kinds)
    for name in stale:
        if _UPDATE.search(name.lower()):
            needed = calendar == [name] and (
                timed or table.cells[name].is_unique or not table.is_constant(name)
            )
        elif rival:  # One day's rows have one date, which their time of day completes.
            needed = timed and name in usual and kinds[name] == "date"
        else:
            needed = timed or bool(usual)
        if not needed:
            del kinds[name]
    return {
        name: kind
        for name, kind in kinds.items()
        if not (_is_measured(table, name) if kind == "number" else _is_end(table, name, kinds))
    }


def _is_stale(table: RawTable, name: str) -> bool:
    """Whether a column of dates may be about the file, as the day of its download is."""
    if _UPDATE.search(name.lower()):
        return len(table.cells) == 1 or not table.cells[name].is_unique
    return len(table.cells) > 1 and table.is_constant(name)


def _is_end(table: RawTable, name: str, kinds: dict[str, str], guess: bool = True) -> bool:
    """Whether a column holds the ends of periods whose starts are in another.

    That it runs one row ahead is only a `guess`: so does the day that a forecast is made for.
    """
    if kinds[name] not in (*_DATED, "clock"):
        return False
    for other, kind in kinds.items():
        alike = {kind, kinds[name]} <= set(_DATED) and _STARTS & set(_cells.words(other))
        if other == name or _ENDS & set(_cells.words(other)) or not (alike or kind == kinds[name]):
            continue
        cells = table.cells.iloc[:4]
        follows = len(cells) > 2 and cells[name].tolist()[:-1] == cells[other].tolist()[1:]
        called = name in (usual := table.called(_cells.TIME_NAMES)) and other not in usual
        sure = not table.named or _STARTS & set(_cells.words(other)) or (guess and not called)
        if _ENDS & set(_cells.words(name)) or (follows and cells[name].is_unique and sure):
            return True
    return False


def _is_measured(table: RawTable, name: str) -> bool:
    """Whether numbers under a name such as T go up and down, as a temperature does."""
    if _cells.key(name) not in _ALSO_MEASURED:
        return False
    values = table.numbers(name).dropna()
    steps, gaps = np.diff(values), np.diff(np.unique(values))
    even = np.allclose(gaps, gaps[:1]) and (values.is_unique or name.islower())
    backwards = name.islower() and values.is_monotonic_decreasing
    return not (even or backwards or (steps > 0).sum() > 4 * (steps < 0).sum())


@per_column
def kind_of(table: RawTable, name: str) -> str:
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
    dates = list(filter(_cells.is_date, cells))
    if 2 * len(dates) >= len(cells):
        clocks = [re.search(r"\d\d?:\d\d[\d:.]*|(?<=\d{8}[T ])\d+", cell) for cell in dates]
        return "stamp" if any(c and c[0].strip("0:.") for c in clocks) else "date"
    hours = [_cells.HOURS.fullmatch(cell) for cell in cells]
    if 2 * sum(map(_cells.is_clock, cells)) >= len(cells) or all(
        slot and (int(slot[2]) - int(slot[1])) % 24 == 1 for slot in hours
    ):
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


def _disguised(table: RawTable, kinds: dict[str, str]) -> dict[str, str]:
    """The kinds of the numbers that run like years, 202403 or 2024031400, whatever their name."""
    numeric = [name for name in kinds if kinds[name] == "number" and len(kinds) > 1]
    return {name: kind for name in numeric if (kind := _calendar_kind(table, name))}


def _calendar_kind(table: RawTable, name: str) -> str | None:
    first = str(table.cells[name].iloc[0]).removesuffix(".0")
    if not re.fullmatch(rf"{_cells.YEAR.pattern}(?:\d\d){{0,5}}", first):
        return None
    values = table.numbers(name).dropna().to_numpy()
    if np.isinf(values).any():
        return None
    distinct, steps = np.unique(values), np.diff(values)
    called = bool(_CALENDAR_WORDS & set(_cells.words(name)))
    fewer, more = sorted([(steps > 0).sum(), (steps < 0).sum()])
    if (values % 1).any() or not (called or 2 * fewer <= more):
        return None
    if len(first) == 4:
        gaps = set(np.diff(distinct))
        regular = len(gaps) <= 1 if called else gaps == {1} and len(distinct) > 2
        if distinct[0] < 1500 or distinct[-1] >= 2200:
            return None
        return "year" if regular or (gaps <= {1} and _parts_after(table, [name], {})) else None
    if _dates.numbered_periods(values) is not None:
        return "date"
    days = _dates.compact(distinct[:: len(distinct) // 100 + 1])
    if days is None or days.isna().mean() > 0.1 or not (called or len(distinct) > 1):
        return None
    return "date" if distinct[-1] < 1e8 else "stamp"


def part_named(name: str) -> str | None:
    return _PART_OF.get(without_accents(_cells.key(name)))


def _named_parts(names: list[str]) -> dict[str, str]:
    found = {part_named(name): name for name in names}
    # Without an hour, "min" is a minimum, and "ms" anything.
    parts = [part for part in _PARTS if "hour" in found or part not in MILLISECONDS]
    return {part: found[part] for part in parts if part in found}


def time_parts(table: RawTable, names: list[str], start: list[str], given: bool) -> dict[str, str]:
    """Those of the columns that are the year, the month and so on, by their names or places.

    `start` may hold a column of years or of dates to go on from. With `given`, the caller has
    said that all the `names` are parts of the time.
    """
    parts = _named_parts(names)
    order = names if given else None
    if start and (kind_of(table, start[0]) == "date" or table.numbers(start[0]).max() > 9999):
        return parts | _parts_after(table, start, parts, order, "hour")
    if start and start[0] not in parts.values():
        parts.setdefault("year", start[0])
    if "year" not in parts or ("quarter" in parts and "month" not in parts):
        return parts
    return parts | _parts_after(table, [parts["year"]], parts, order)


def _parts_after(
    table: RawTable,
    chain: list[str],
    named: dict[str, str],
    given: list[str] | None = None,
    first: str = "month",
) -> dict[str, str]:
    """The parts that are known by following the one before, with values in the right range."""
    names = given or table.names
    found, guessed = {}, []
    for part in dropwhile(first.__ne__, _IN_TURN):
        if part in named:
            chain = [*chain, named[part]]
            continue
        following = names[names.index(chain[-1]) + 1 :]
        name = following[0] if following and len(table.names) > len(chain) + 1 else None
        if name is None or name in named.values() or "week" in _cells.key(name):
            break
        if part == "hour" and slot_length(table, name, chain):
            break
        if part == "month" and _holds_quarters(table, chain[0], name, bool(given)):
            return {"quarter": name}
        low, high, short = _IN_TURN[part]
        if not (part == "month" and all(map(is_month, table.sample(name) or [""]))):
            hourly = part == "hour" and kind_of(table, name) != "clock"
            values = (with_bare_hours(table, name) if hourly else table).numbers(name)
            if not (
                values.between(low, high + hourly) & ((values == values.round()) | bool(given))
            ).all():
                break
            if not given and _cells.key(name) not in short.split():
                if not table.cells.duplicated(chain).any():
                    break
                guessed.append(part)
        found[part] = name
        chain = [*chain, name]
    if guessed and not _bear_out(table, chain, found[guessed[0]], guessed[0]):
        return dict(takewhile(lambda item: item[0] != guessed[0], found.items()))
    return found


def _holds_quarters(table: RawTable, year: str, name: str, given: bool) -> bool:
    if all(str(numbered_part(cell))[0] in "qh" for cell in table.sample(name) or [""]):
        return True
    key = _cells.key(name)
    open_to_it = key in ("q", "period") or (given and key not in ("m", "mm"))
    return open_to_it and set(table.numbers(name)) == {1, 2, 3, 4} and not table.is_constant(year)


def _bear_out(table: RawTable, chain: list[str], name: str, part: str) -> bool:
    """Whether the columns tell the rows apart, and `name` counts up to the end of its range."""
    values = table.numbers(name)
    full = values.max() >= _IN_TURN[part][1] - (part != "month") or (part == "month" and chain[2:])
    rising = (values.diff() < 0).sum() < len(
        table.cells.drop_duplicates(chain[: chain.index(name)])
    )
    return bool(full and rising and table.cells.duplicated(chain).mean() < 0.01)


def calendar_columns(parts: dict[str, str]) -> list[str]:
    """The parts that make up the date, beginning with the year."""
    for wanted in (["month", "day"], ["day of the year"], ["month"], ["quarter"]):
        if set(wanted) <= set(parts):
            return [parts[part] for part in ("year", *wanted)]
    return [parts["year"]]


def _has_years(table: RawTable, name: str) -> bool:
    cells = table.sample(name)
    return bool(cells) and all(
        re.search(r"\b(?:19|20)(?:\d\d|\d{6}|\d{8})(?!\d)", cell) for cell in cells
    )


def _unnamed_time(table: RawTable) -> list[str]:
    """Dates in a form that is not known, or the first column, where pandas and R put the index."""
    first = table.names[0]
    if not table.is_numeric(first):
        unknown = kind_of(table, first) == "text" and table.cells[first].is_unique
        return [first] if unknown and _has_years(table, first) else []
    return [first] if table.named and first in table.unnamed else []


def time_labels(table: RawTable) -> list[str]:
    """The columns that are times for certain, and so are no values."""
    kinds = {name: kind_of(table, name) for name in table.names}
    every = kinds | _disguised(table, kinds)
    return [name for name in kinds if kinds[name] in _DATED or _is_end(table, name, every)]


def announce_unused_times(table: RawTable, when: list[str], chosen: bool) -> None:
    """Warn of each column that looks like times, unless it says nothing that `when` does not.

    Where the values are `chosen`, only one that was passed over as the periods' ends counts.
    """
    kinds = {name: kind_of(table, name) for name in table.names}
    kinds |= {} if chosen else _disguised(table, kinds)
    finer = bool(when[1:]) or any(kinds[name] == "stamp" for name in when)
    for name, kind in kinds.items():
        if name in when or name in table.labels or (chosen and not _is_end(table, name, kinds)):
            continue
        if when:
            if kind not in (*_DATED, "clock") or (kind == "date" and finer):
                continue
            same = table.cells[name].equals(table.cells[when[0]])
            if same or table.is_constant(name) or _is_end(table, name, kinds, guess=False):
                continue
        elif kind in ("number", "text", "empty") and not _hints_at_times(table, name, kind):
            continue
        using = (
            "time= and time_format=" if kind in ("text", "clock") else table.option("time", [name])
        )
        warn(
            f'{table.path}: column "{name}" looks like times, and is not used as the time. Pass '
            f"{using} to use it, or {table.option('time', when or ['none'])} to go on as now.",
            DataWarning,
        )


def _hints_at_times(table: RawTable, name: str, kind: str) -> bool:
    """Whether text has a year in every cell, or numbers run like Unix times."""
    if kind != "number":
        return _has_years(table, name) and not table.is_constant(name)
    if len(table.names) == 1 or not re.match(r"\d{9}", str(table.cells[name].iloc[0])):
        return False
    values = table.numbers(name).to_numpy()
    return bool(_dates.unix_unit(values, 9e8)) and _runs_like_time(values, first=False)
