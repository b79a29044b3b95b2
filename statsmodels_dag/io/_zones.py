"""Give clock readings their time zone, so that both the instants and the local times are right."""

import datetime
import re
import zoneinfo
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from statsmodels_dag._errors import DataWarning, warn
from statsmodels_dag._typing import Bools, Ints
from statsmodels_dag.io import _cells
from statsmodels_dag.io._table import Table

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


def announce_zone_column(table: Table) -> None:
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


def without_zone_names(table: Table, name: str, file_tz: str | None) -> Table:
    """The table without names such as EST after its times. `file_tz` must say what they mean."""
    if not _ZONE_NAME.search(str(table.cells[name].iloc[0]).strip()):
        return table
    names = {found[1] for found in map(_ZONE_NAME.search, table.sample(name)) if found}
    if names <= {"GMT"}:
        return table
    if file_tz is None:
        seasons = pd.DatetimeIndex(["2024-01-15", "2024-07-15"])
        fits = (z for z in _zones() if names <= set(seasons.tz_localize(z).strftime("%Z")))
        example = f', as in file_tz="{zone}"' if (zone := next(fits, None)) else " with file_tz="
        problem = f"has a short name of a zone, and those are ambiguous. Name it in full{example}."
        table.refuse(name, [True], problem)
    bare = table.cells[name].str.strip().str.replace(_ZONE_NAME, "", regex=True)
    return replace(table, cells=table.cells.assign(**{name: bare}))


def place(
    table: Table,
    name: str,
    times: pd.DatetimeIndex,
    offsets: Ints | None,
    tz: str | None,
    file_tz: str | None,
    vacant: Bools | bool,
) -> pd.DatetimeIndex:
    """Times in the zone `tz`, or else in the file's own.

    Parameters
    ----------
    name : str
        The column to point at in a message.
    times : DatetimeIndex
        Clock readings without a zone, or instants with one.
    offsets : ndarray of int, shape (n,), or None
        The minutes east of UTC that the file gives beside its clock readings.
    tz, file_tz : str or None
        As in `read_ticks`.
    vacant : ndarray of bool, shape (n,), or bool
        As in `read_time`.
    """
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
    table: Table, name: str, wall: pd.DatetimeIndex, zone: str, vacant: Bools | bool
) -> pd.DatetimeIndex:
    summer, winter = (
        wall.tz_localize(zone, ambiguous=np.full(len(wall), dst), nonexistent="NaT")
        for dst in (True, False)
    )
    remedy = 'If the file keeps one offset all year, name it, as in file_tz="UTC" or "+01:00".'
    skipped = summer.isna()
    table.refuse(
        name,
        skipped & np.logical_not(vacant),
        f"does not exist in {zone}: the clocks skip it. {remedy}",
    )
    twice = np.flatnonzero((summer != winter) & ~skipped)
    if wall[0] > wall[-1]:
        twice = twice[::-1]
    first_pass = np.ones(len(wall), dtype=bool)
    # In the hour that happens twice, the step back in the file's order is the change of clocks.
    days = wall[twice].normalize()
    for day in days.unique():
        rows = twice[days == day]
        steps = np.diff(wall.asi8[rows])
        back = np.flatnonzero(steps <= 0 if len(rows) == 2 else steps < 0)
        if len(back) != 1:
            table.refuse(
                name,
                np.isin(np.arange(len(wall)), rows),
                f"happens twice in {zone}, and the order of the rows does not tell which is "
                f"meant. Write the offset beside each time. {remedy}",
            )
        first_pass[rows[back[0] + 1 :]] = False
    return summer.where(first_pass, winter)


def _zone_of(table: Table, utc: pd.DatetimeIndex, offsets: Ints) -> datetime.tzinfo | str:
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
