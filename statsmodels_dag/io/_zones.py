"""Give clock readings their time zone, so that both the instants and the local times are right."""

import datetime
import re
import zoneinfo
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from .._typing import Bools, Ints
from . import _cells
from ._table import RawTable

# Many zones share their offsets. These are tried first, so that the name is a familiar one.
_FAMILIAR = (
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "Australia/Sydney",
    "Australia/Adelaide",
    "Pacific/Auckland",
)
_ZONE_NAME = re.compile(r"(?:(?<=:\d\d)|(?<=[AP]M)) ([A-Z]{2,3}T|MES?Z)$")


def check_zone(name: str | None, option: str) -> None:
    """Refuse an unknown time zone before any work is done."""
    try:
        pd.Timestamp(0, tz=name)
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(
            f'{option} is "{name}", which is not a time zone. Give one such as '
            '"America/New_York" or "UTC".'
        ) from None


def zone_in_header(names: list[str]) -> datetime.tzinfo | str | None:
    """UTC, or an offset from it, if a name such as "Time (UTC+01:00)" says so."""
    for name in names:
        if found := re.search(r"(?i)(?:UTC|GMT) ?([-+−])([01]?\d):?([0-5]\d)?(?!\d)", name):
            offset = datetime.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
            return datetime.timezone(offset if found[1] == "+" else -offset)
    return "UTC" if any({"utc", "gmt"} & set(_cells.words(name)) for name in names) else None


def announce_zone_column(table: RawTable) -> None:
    """Say that a column of zones or offsets is not applied. Files differ on which way it goes."""
    for name in table.called({"tz", "timezone", "tzoffset", "utcoffset", "gmtoffset", "offset"}):
        cells = table.sample(name)
        if cells and (_cells.key(name) != "offset" or re.fullmatch(r"[-+]\d\d:\d\d", cells[0])):
            warn(
                f'{table.path}: column "{name}", with "{cells[0]}", is not applied to the times. '
                'Name the zone that they are written in, as in file_tz="UTC", and the one that you '
                "want with tz=.",
                DataWarning,
            )


def without_zone_names(table: RawTable, name: str) -> RawTable:
    """The table without names such as EST after its times. `file_tz` must say what they mean."""
    if not _ZONE_NAME.search(str(table.cells[name].iloc[0]).strip()):
        return table
    names = {found[1] for found in map(_ZONE_NAME.search, table.sample(name)) if found}
    if names <= {"GMT"}:
        return table
    if table.given.file_tz is None:
        seasons = pd.DatetimeIndex(["2024-01-15", "2024-07-15"])
        fits = (z for z in _zones() if names <= set(seasons.tz_localize(z).strftime("%Z")))
        example = f', as in file_tz="{zone}"' if (zone := next(fits, None)) else " with file_tz="
        problem = f"has a short name of a zone, and those are ambiguous. Name it in full{example}."
        table.refuse(name, [True], problem)
    bare = table.cells[name].str.strip().str.replace(_ZONE_NAME, "", regex=True)
    return table.with_column(name, bare)


def place(
    table: RawTable, name: str, times: pd.DatetimeIndex, offsets: Ints | None, vacant: Bools | bool
) -> pd.DatetimeIndex:
    """Clock readings or instants in the zone `tz`, or else in the file's own.

    `offsets` are the minutes east of UTC that the file gives, and `vacant` is as in `read_time`.
    """
    tz, file_tz = table.given.tz, table.given.file_tz
    if file_tz is not None:
        times = _localize(table, name, times.tz_localize(None), file_tz, vacant)
    elif offsets is not None:
        times = (times - offsets.astype("timedelta64[m]")).tz_localize("UTC")
        if tz is None:
            return times.tz_convert(_zone_of(table, times, offsets))
    elif times.tz is None and tz is not None:
        return _localize(table, name, times, tz, vacant)
    return times if tz is None else times.tz_convert(tz)


def _localize(
    table: RawTable, name: str, wall: pd.DatetimeIndex, zone: str, vacant: Bools | bool
) -> pd.DatetimeIndex:
    times, skipped = _instants(wall, zone)
    if not table.of_trades and len(wall) > 2 and (times.hasnans or times.has_duplicates):
        times, skipped = _as_ends(wall, zone, times, skipped, vacant)
    remedy = 'If the file keeps one offset all year, name it, as in file_tz="UTC" or "+01:00".'
    problem = f"does not exist in {zone}: the clocks skip it. {remedy}"
    table.refuse(name, skipped & np.logical_not(vacant), problem)
    table.refuse(
        name,
        times.isna() & ~skipped,
        f"happens twice in {zone}, and the order of the rows does not tell which is meant. Write "
        f"the offset beside each time. {remedy}",
    )
    return times


def _instants(wall: pd.DatetimeIndex, zone: str) -> tuple[pd.DatetimeIndex, Bools]:
    """Clock readings as instants, NaT where they cannot be told; and those that the clocks skip."""
    summer, winter = (
        wall.tz_localize(zone, np.full(len(wall), dst), "NaT") for dst in (True, False)
    )
    twice = np.flatnonzero((summer != winter) & summer.notna())[:: -1 if wall[0] > wall[-1] else 1]
    first_pass, told = np.ones((2, len(wall)), dtype=bool)
    # In the hour that happens twice, the step back in the file's order is the change of clocks.
    for rows in _by_night(wall, twice):
        steps = np.diff(wall.asi8[rows])
        back = np.flatnonzero(steps <= 0 if len(rows) == 2 else steps < 0)
        told[rows] = len(back) == 1
        first_pass[rows[back.sum() + 1 :]] = False
    return summer.where(first_pass, winter).where(told), summer.isna()


def _as_ends(
    wall: pd.DatetimeIndex, zone: str, times: pd.DatetimeIndex, skipped: Bools, vacant: Bools | bool
) -> tuple[pd.DatetimeIndex, Bools]:
    """Mend the nights whose times are evenly spaced only as the ends of periods.

    A period that ends as the clocks change is labelled by the clock that it started on.
    """
    step, hour = abs(wall[1:] - wall[:-1]).median(), pd.Timedelta(hours=1)
    for length in (step, hour) if step <= hour else ():
        faulty = np.where(times.isna(), ~(skipped & vacant), times.duplicated(keep=False))
        starts, void = _instants(wall - length, zone)
        ends, differ = starts + length, np.flatnonzero(starts + length != times)
        for rows in _by_night(wall, differ):
            near = ends[max(rows[0] - 1, 0) : rows[-1] + 2].dropna()
            even = len(near) > 2 and (abs(near[1:] - near[:-1]) == step).all()
            if even and faulty[rows].any() and (ends.notna() | (void & vacant))[rows].all():
                mended = np.isin(np.arange(len(wall)), rows)
                times, skipped = times.where(~mended, ends), np.where(mended, void, skipped)
    return times, skipped


def _by_night(wall: pd.DatetimeIndex, rows: Ints) -> list[Ints]:
    nights = wall[rows].round("D")
    return [rows[nights == night] for night in nights.unique()]


def _zone_of(table: RawTable, utc: pd.DatetimeIndex, offsets: Ints) -> datetime.tzinfo | str:
    """A zone in which every row has the offset that the file gives it.

    UTC would move trading hours and midnights, and bare clock readings would repeat an hour.
    """
    distinct = [datetime.timedelta(minutes=int(minutes)) for minutes in np.unique(offsets)]
    if len(distinct) == 1:
        return datetime.timezone(distinct[0])
    shown = " and ".join(str(datetime.timezone(offset)) for offset in distinct[:4])
    changes = np.flatnonzero(np.diff(offsets))[:20]
    probes = [
        (utc[i].floor("s").to_pydatetime(), int(offsets[i])) for i in (*changes, *changes + 1)
    ]
    wall = utc.tz_localize(None) + offsets.astype("timedelta64[m]")
    for zone in _zones():
        rules = zoneinfo.ZoneInfo(zone)
        fits = all(
            t.astimezone(rules).utcoffset() == datetime.timedelta(minutes=m) for t, m in probes
        )
        if fits and (utc.tz_convert(zone).tz_localize(None) == wall).all():
            warn(
                f"{table.path} has the offsets {shown} but names no time zone. Its times are put "
                f"in {zone}, which has the same offset in every row. Confirm that with "
                f'tz="{zone}", or name the real zone.',
                DataWarning,
            )
            return zone
    raise ValueError(
        f"{table.path} has the offsets {shown}, and no one time zone fits them all. Name the zone "
        'whose hours and days you mean, as in tz="America/New_York" or tz="UTC".'
    )


def _zones() -> Iterator[str]:
    yield from _FAMILIAR
    yield from sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone)
