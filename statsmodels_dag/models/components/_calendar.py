"""From what users give as a calendar to the dates and the names of its holidays."""

import copy
import datetime
import difflib
import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Ints
from ...intervals import as_pandas

_CODE = re.compile(r"[A-Za-z][A-Za-z ]+([-_].+)?")
# A holiday keeps its name where it is made up for on another day, or its date is not yet announced.
_REMARK = re.compile(r"\s*\((observed|estimated|substituted)[^)]*\)")
_FORMS = (
    "Give a code such as 'US' or 'AU-VIC', a calendar of the holidays package, a list of dates, a "
    "dict or Series from dates to names, or a list of these."
)
UNNAMED = "holiday"
AROUND = 3  # the days before and after a holiday that it may affect, by default
_FILTERS = threading.Lock()  # All threads share the filters of warnings.


class Occurrences(NamedTuple):
    """Holidays in order. Dates count days from 1970. `own` is False for those of a code."""

    dates: Ints
    names: Any
    own: Any


@contextmanager
def _quietly() -> Iterator[None]:
    """The package warns of years that a calendar does not cover, and in some versions on import."""
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def year_of(date: Any) -> int:
    return int(np.datetime64(int(date), "D").astype("M8[Y]").astype(int)) + 1970


def _is_package_calendar(value: Any) -> bool:
    return isinstance(value, dict) and hasattr(value, "expand") and hasattr(value, "weekend")


def is_code(item: Any) -> bool:
    return isinstance(item, str) and bool(_CODE.fullmatch(item))


def _day(value: Any) -> str:
    try:
        if isinstance(value, pd.Period):
            value = value.start_time
        if not isinstance(value, str | datetime.date | np.datetime64):
            raise TypeError
        return pd.Timestamp(value).date().strftime("%Y-%m-%d")
    except (TypeError, ValueError):
        raise ValueError(f"The holidays hold {value!r}, which is no date. {_FORMS}") from None


def _named(pairs: Any, flagged: str = UNNAMED) -> dict[str, str]:
    """Where the names are 0 and 1, the ones are holidays."""
    days: dict[str, list[str]] = {}
    for date, name in pairs:
        if isinstance(name, bool | int | float | np.bool_ | np.number) and name in (0, 1):
            name = flagged if name else ""
        if np.ndim(name) or not (pd.isna(name) or name == ""):
            days.setdefault(_day(date), []).extend(map(str, np.atleast_1d(name)))
    return {day: "; ".join(dict.fromkeys(names)) for day, names in sorted(days.items())}


def _with_windows(table: pd.DataFrame) -> Iterator[tuple[Any, Any]]:
    """Prophet's dates and names. A window's days beyond `AROUND` become holidays of their own."""
    ends = table.reindex(columns=["lower_window", "upper_window"]).astype(float).fillna(0)
    for date, name, (low, high) in zip(table["ds"], table["holiday"], ends.to_numpy(), strict=True):
        yield date, name
        for offset in range(int(low), int(high) + 1):
            if abs(offset) > AROUND:
                day = pd.Timestamp(_day(date)) + pd.Timedelta(days=offset)
                yield day, f"{name}, days {'after' if offset > 0 else 'before'}"


def items_of(calendar: Any) -> Iterator[Any]:
    """Codes, dates as text, dicts from such dates to names, and calendars of the package."""
    calendar = as_pandas(calendar)
    if _is_package_calendar(calendar):
        yield calendar
    elif isinstance(calendar, pd.DataFrame):
        if not {"ds", "holiday"} <= {*calendar}:
            raise ValueError(f"A table of holidays needs the columns ds and holiday. {_FORMS}")
        yield _named(_with_windows(calendar))
    elif isinstance(calendar, pd.Series) and calendar.index.dtype.kind not in "iu":
        yield _named(calendar.items(), UNNAMED if calendar.name is None else str(calendar.name))
    elif isinstance(calendar, Mapping):
        yield _named(calendar.items())
    elif is_code(calendar):
        yield calendar
    elif isinstance(calendar, str) or not np.iterable(calendar):
        yield _day(calendar)
    else:
        for item in sorted(calendar, key=str) if isinstance(calendar, set) else calendar:
            yield from items_of(item)


def _nearest(given: str, codes: Mapping[str, str]) -> str:
    """`codes` has the code for each spelling."""
    found = difflib.get_close_matches(given.upper(), codes, 8, 0.5)
    found.sort(key=lambda key: not (key.startswith(given.upper()) or given.upper().startswith(key)))
    nearest = list(dict.fromkeys(codes[key] for key in found))[:5]
    return f"The nearest codes are {', '.join(nearest)}. " * bool(nearest)


def package_calendar(code: str) -> Any:
    """An empty one, whose names do not depend on the locale."""
    with _quietly():
        import holidays
        from holidays.registry import COUNTRIES, FINANCIAL

    entries = [*COUNTRIES.values(), *FINANCIAL.values()]
    codes = {spelling.upper(): entry[1] for entry in entries for spelling in entry}
    place, _, region = code.replace("_", "-").partition("-")
    if (own := codes.get(place.upper().replace(" ", ""))) is None:
        raise ValueError(
            f"The holidays package has no country {place!r}. {_nearest(place, codes)}"
            "holidays.list_supported_countries() has them all."
        )
    kind = type(getattr(holidays, own)())
    regions = {name.upper(): name for name in kind.subdivisions}
    regions |= {a.upper(): name for a, name in getattr(kind, "subdivisions_aliases", {}).items()}
    if region and region.upper() not in regions:
        nearest = _nearest(region, {key: f"{own}-{name}" for key, name in regions.items()})
        choice = f"Its regions are {', '.join(kind.subdivisions)}" if regions else "It has none"
        raise ValueError(
            f"The holidays package has no region {region!r} of {own}. {nearest}{choice}, and "
            f"{own!r} is the whole country."
        )
    language = "en_US" if "en_US" in kind.supported_languages else kind.default_language
    return kind(subdiv=regions.get(region.upper()), language=language)


def _filled(calendar: Any, years: range) -> dict[str, str]:
    with _quietly():
        for year in years:
            calendar.get(datetime.date(year, 1, 1))
    return {day.isoformat(): _REMARK.sub("", name) for day, name in sorted(calendar.items())}


def spelled_out(item: Any, years: range) -> list[Any]:
    """A calendar of the package as its code, or as its dates if it differs from that code's."""
    if not _is_package_calendar(item):
        return [item]
    days = _filled(copy.deepcopy(item), years)
    parts = vars(item).get("holidays", [item])
    places = [(getattr(p, "market", None) or getattr(p, "country", None), p.subdiv) for p in parts]
    codes = [f"{place}-{region}" if region else place for place, region in places]
    try:
        usual = {day for code in codes for day in _filled(package_calendar(str(code)), years)}
    except ValueError:
        return [days]
    return codes if usual == {day for day in days if int(day[:4]) in years} else [days]


def looked_up(codes: list[str], years: range, known: Mapping[str, Any] | None) -> Any:
    """The holidays of these codes in at least these years. What is `known` stays as it is."""
    known = known if known and list(known["codes"]) == codes else None
    had = range(*known["years"]) if known else range(years.start, years.start)
    if not codes or (had.start <= years.start and years.stop <= had.stop):
        return known
    first, stop = min(had.start, years.start), max(had.stop, years.stop)
    pairs = {*zip(known["dates"], known["names"], strict=True)} if known else set()
    weekend = None
    for code in codes:
        calendar = package_calendar(code)
        weekend = weekend or sorted(calendar.weekend)
        days = _filled(calendar, range(first, had.start)) | _filled(calendar, range(had.stop, stop))
        pairs |= {(day, name) for day, name in days.items() if int(day[:4]) not in had}
    ordered = sorted(pairs)
    return {
        "codes": codes,
        "years": [first, stop],
        "dates": [day for day, _ in ordered],
        "names": [name for _, name in ordered],
        "weekend": known["weekend"] if known else weekend,
    }


def occurrences_of(items: tuple[Any, ...], resolved: Mapping[str, Any] | None) -> Occurrences:
    pairs = zip(resolved["dates"], resolved["names"], strict=True) if resolved else ()
    given = [(day, names, False) for day, names in pairs]
    for item in items:
        if not is_code(item):
            named = item if isinstance(item, dict) else {item: UNNAMED}
            given += [(day, names, True) for day, names in named.items()]
    rows = sorted({(day, name, own) for day, names, own in given for name in names.split("; ")})
    days, names, own = zip(*rows, strict=True) if rows else ((), (), ())
    dates = np.array(days, "M8[D]").astype(np.int64)
    return Occurrences(dates, np.array(names, str), np.array(own, bool))
