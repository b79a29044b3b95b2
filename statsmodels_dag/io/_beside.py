"""Columns that stand beside a time and complete it: AM or PM, milliseconds, a zone."""

import re

import numpy as np
import pandas as pd

from statsmodels_dag._errors import DataWarning, warn
from statsmodels_dag.io import _cells
from statsmodels_dag.io._table import Table

_ZONE_NAMES = {"tz", "timezone", "tzoffset", "utcoffset", "gmtoffset"}


def half_day_column(table: Table) -> str | None:
    """The column that says AM or PM in every row, if there is one."""
    for name in table.names:
        column = table.cells[name]
        if str(column.iloc[0]).strip().lower() in ("am", "pm") and all(
            str(cell).strip().lower() in ("am", "pm") for cell in column.unique()
        ):
            return name
    return None


def with_half_day(table: Table, name: str, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Readings of a 12-hour clock on the 24-hour one. Other readings stay as they are."""
    hours = times.hour.to_numpy()
    if times.tz is not None or hours.min() < 1 or hours.max() > 12:
        return times
    late = (table.cells[name].str.strip().str.lower() == "pm").to_numpy()
    return times + (hours % 12 + 12 * late - hours).astype("timedelta64[h]")


def with_milliseconds(table: Table, used: list[str], times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Whole seconds plus a column of milliseconds, if one counts up within each second."""
    for name in table.called({"millisecond", "milliseconds", "msec", "millis", "ms"}):
        counts = pd.to_numeric(table.cells[name], errors="coerce").to_numpy(float)
        if name in used or not ((counts >= 0) & (counts < 1000)).all():
            continue
        finer = times + np.round(counts * 1e6).astype("timedelta64[ns]")
        whole = not (times.microsecond.to_numpy().any() or times.nanosecond.to_numpy().any())
        if whole and (finer.is_monotonic_increasing or finer.is_monotonic_decreasing):
            return finer
    return times


def announce_zone_column(table: Table) -> None:
    """Say that a column of zones or offsets is not applied. Files differ on which way it goes."""
    for name in table.called(_ZONE_NAMES | {"offset"}):
        cells = table.sample(name)
        if cells and (_cells.key(name) != "offset" or re.fullmatch(r"[-+]\d\d:\d\d", cells[0])):
            warn(
                f'{table.path}: column "{name}", with "{cells[0]}", is not applied to the times. '
                'Name the zone that they are written in, as in file_tz="UTC", or the one that you '
                'want, as in tz="America/New_York".',
                DataWarning,
            )
