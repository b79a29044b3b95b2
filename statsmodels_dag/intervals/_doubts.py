"""Warnings and hints for labels that may not mean what they say."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from .._typing import Bools, Ints
from ._stamps import DAY

CLOCK_CHANGE = (
    "The time of day shifts by an hour, as when the clocks change. If these are local times stored "
    "in UTC, give the index its own time zone with tz_convert."
)

# A label may miss its row by this share of a step, but by nothing like a change of the clocks.
JITTER, MOST_JITTER = 0.1, pd.Timedelta(minutes=15)

# For each number of digits: the forms of date, with the largest value of each part after the year.
_DATE_FORMS = {
    5: {"YYYYQ": [4]},
    6: {"YYYYMM": [12], "YYYYWW": [53]},
    8: {"YYYYMMDD": [12, 31]},
    10: {"YYYYMMDDHH": [12, 31, 24]},
}


def are_years(low: int, high: int) -> bool:
    """Whether whole numbers from `low` to `high` can be taken for years."""
    return 1500 <= low <= high <= 2200


def doubt_written_dates(index: pd.Index) -> None:
    """Warn of whole numbers such as 201912, after which the next is not 201913."""
    low, high = int(index.min()), int(index.max())
    rest = len(str(high)) - 4
    if rest + 4 not in _DATE_FORMS or not are_years(low // 10**rest, high // 10**rest):
        return
    for form, largest in _DATE_FORMS[rest + 4].items():
        parts = index.to_numpy(np.int64)[:, None] % 10**rest // 100 ** np.arange(len(largest))[::-1]
        parts %= 100
        if np.all(parts <= largest) and np.all(parts[:, :2] >= 1):
            warn(
                f"The labels, such as {high}, look like dates written as {form}, but are taken as "
                "plain numbers, so the numbers that the calendar skips count as missing times. "
                "Turn them into dates or periods, or use reset_index(drop=True).",
                DataWarning,
            )
            return


def doubt_unread_times(index: pd.Index) -> None:
    """Warn of labels that are ignored though they hold a date, as "01/02/2024" or "2024Q1" do."""
    if re.search(r"(?<!\d)(?:1[5-9]|2[01])\d\d(?!\d)|\d/\d\d?/\d\d", str(index[0])):
        warn(
            f"The labels, such as {index[0]!r}, are not read as times, so the observations are "
            "taken as they come, with no gaps. Convert them with pandas.to_datetime or "
            "PeriodIndex, or confirm with reset_index(drop=True).",
            DataWarning,
        )


def doubt_sparse_grid(ordered: pd.Index, positions: Ints) -> None:
    """Warn of dates that are nearly evenly spaced, yet fit only a mostly empty grid."""
    gaps = np.diff(np.sort(positions))
    usual = np.median(gaps)
    if usual >= 4 and np.mean(np.abs(gaps - usual) <= usual / 3) >= 0.75:
        count = int(gaps.sum()) + 1
        warn(
            f"The labels are mostly about {(ordered[1:] - ordered[:-1]).median()} apart, but "
            f"unevenly, so they are put on a finer grid on which {count - len(ordered):,} of "
            f"{count:,} rows are missing. If each is one period, say so with to_period, as in "
            "series.to_period('W').",
            DataWarning,
        )


def doubt_closed_times(labels: pd.Index, missing: Bools) -> None:
    """Warn if a time of the week is missing in every week, and more surely than by chance."""
    if (
        not isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)
        or missing.all()
        or not missing.any()
    ):
        return
    wall = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels.tz_localize(None)
    places = pd.factorize(wall.asi8 % (7 * DAY[wall.unit]))[0]
    weeks = np.bincount(places)[places]
    never = (np.bincount(places, ~missing) == 0)[places] & (weeks >= 3)
    chance = np.mean(missing[~never].mean() ** weeks)
    if never.mean() > 0.005 + 5 * chance:
        warn(
            f"{never.mean():.0%} of the time steps, such as {wall[never][0]:%A %H:%M}, have no "
            "value in any week. They are taken as missing, so totals and averages include "
            "estimates for them. If they are closed, give them the value 0, or leave them out and "
            "name the open times, with a Clock or as in freq='Mon Wed Fri'.",
            DataWarning,
        )


def doubt_jitter(given: pd.Index, rounded: pd.Index) -> None:
    """Say that labels are taken for those of a regular grid."""
    worst = int(abs(given - rounded).argmax())
    warn(
        "The labels jitter around a regular grid, and are rounded to it: "
        f"{given[worst]}, the furthest off, is taken for {rounded[worst]}. To confirm, round them "
        "yourself with index.round.",
        DataWarning,
    )


def hint_of_dates(labels: pd.Index) -> str:
    """What to add to an error if the labels are one a date, at times that differ."""
    if not isinstance(labels, pd.DatetimeIndex) or len(labels) < 3:
        return ""
    wall = labels.tz_localize(None)
    if not wall.normalize().is_unique or (wall - wall.normalize()).nunique() == 1:
        return ""
    return " If each label stands for its date, drop the times of day with index.normalize()."


def hour_apart(labels: pd.Index, others: pd.Index) -> bool:
    """Whether the time of day of some label is one hour from that of one of the `others`."""
    if not (isinstance(labels, pd.DatetimeIndex) and isinstance(others, pd.DatetimeIndex)):
        return False
    ours, theirs = (
        np.unique(i.tz_localize(None).as_unit("us").asi8 % DAY["us"]) for i in (labels, others)
    )
    shifted = np.setdiff1d(ours, theirs)[:, None] + np.array([-1, 1]) * (DAY["us"] // 24)
    return bool(np.isin(shifted % DAY["us"], theirs).any())


def follows_other_clocks(ordered: pd.Index) -> bool:
    """Whether labels keep one of two times of day, an hour apart, for long stretches."""
    if not isinstance(ordered, pd.DatetimeIndex) or (ordered.minute != ordered.minute[0]).any():
        return False
    hours = ordered.hour.to_numpy()
    years = (ordered[-1] - ordered[0]).days / 365
    # Where the local clocks skip midnight, single days start at 01:00.
    kept = len(np.unique(hours)) == 2 and min(np.unique(hours, return_counts=True)[1]) > years + 1
    changes = np.count_nonzero(np.diff(hours))
    return bool(kept and changes <= 2 * years + 2 and hour_apart(ordered, ordered[:1]))
