"""The clock and the scales: those of the options, or else defaults that suit the data."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller

from .._errors import DataWarning, collect_warnings, warn
from ..intervals import DAY as TICKS_A_DAY
from ..intervals import (
    Clock,
    Scale,
    candidate_days,
    inside_hours,
    instants,
    parse_step,
    time_average,
)

Say = Callable[[str], None]

# The layout of Högn and Czado (2005), for a New York trading day.
HOURS = ("09:30", "16:00")
SKIP = ("30min", "15min")
WEEK = Scale("week", "W", pad="195min", order=(1, 1, 1))
DAY = Scale("day", "D", pad="1h", order=(1, 0, 1))
FINE_ORDER = (3, 1, 2)
# The paper's rows, and longer ones for thin markets.
ROW_LENGTHS = ("3min", "15min", "1h", "D")
# Extended hours hold a few percent of a stock's trades. More outside means another market.
MOST_OUTSIDE = 0.1
# Fewer nodes than this cannot show an AR and an MA coefficient and a variance.
LEAST_NODES = 4
# The fewest and the most rows on which to test for a unit root.
ROWS_TESTED = (20, 20_000)

_SECONDS = {"D": 86_400, "W": 7 * 86_400, "M": 28 * 86_400, "Q": 89 * 86_400, "Y": 365 * 86_400}
_NAMES = {"D": "day", "W": "week", "M": "month", "Q": "quarter", "Y": "year"}


def clock_for(args: Namespace) -> Clock | None:
    hours = args.hours
    if hours is None:
        hours = HOURS if args.model == "trades" and not args.calendar else ()
    if not (hours or args.calendar or args.breaks):
        return None
    if not hours and args.breaks:
        raise ValueError("A --break lies within the trading hours, so give --hours as well.")
    return Clock(
        *hours, breaks=[pair for pair in args.breaks or () if pair], calendar=args.calendar
    )


def auto_options(args: Namespace) -> dict[str, Any]:
    options = {"clock": clock_for(args), "periods": args.cycles, "holidays": args.holidays}
    return {name: value for name, value in options.items() if value is not None}


def _within(times: pd.DatetimeIndex, clock: Clock) -> pd.DatetimeIndex:
    moments = instants(times, "us")
    days = candidate_days(moments, clock, "us", clock.zone_for(times.tz))
    count = days.day_from(moments[-1:] // TICKS_A_DAY["us"] + 3)[0]
    first, stop = inside_hours(moments, days, np.arange(count))[:2]
    kept = times[np.concatenate([np.arange(*ends) for ends in zip(first, stop, strict=True)])]
    return kept.tz_convert(clock.zone_for(times.tz)) if times.tz else kept


def times_inside(
    times: pd.DatetimeIndex, clock: Clock | None, args: Namespace, say: Say
) -> pd.DatetimeIndex:
    """The times of the trades that count. Hours that nobody chose may not lose many."""
    if clock is None:
        return times
    inside = _within(times, clock)
    if not (lost := len(times) - len(inside)):
        return inside
    hours = f"{clock.open}-{clock.close}" if clock.open else f"of {clock.calendar}"
    zone = f" ({clock.zone_for(times.tz)})" if times.tz else ""
    fact = f"{lost:,} of {len(times):,} trades lie outside the hours {hours}{zone}"
    chosen = args.hours or args.calendar
    if not len(inside) or (lost > MOST_OUTSIDE * len(times) and not chosen):
        raise ValueError(
            f"{fact}. Give the market's --hours, or --hours none if it never closes; --tz and "
            "--file-tz if the times are in another zone; or --model auto if these are no trades."
        )
    if lost > len(inside):
        warn(f"{fact}, and are left out. Check --hours, --tz and --file-tz.", DataWarning)
    else:
        say(f"{fact}, and are left out.")
    return inside


def _row_length(times: pd.DatetimeIndex, clock: Clock | None, say: Say) -> str:
    """The shortest of `ROW_LENGTHS` at which most rows hold a trade."""
    ones = pd.Series(1.0, times)
    for every in ROW_LENGTHS[:-1]:
        starts = time_average(ones, every, clock=clock).index
        if len(np.unique(starts.searchsorted(times, "right"))) >= len(starts) / 2:
            break
    else:
        every = ROW_LENGTHS[-1]
    if every != ROW_LENGTHS[0]:
        say(f"Most shorter rows would hold no trade, so a row is {every}. --every sets another.")
    return every


def _seconds(every: str) -> float:
    span = parse_step(every, "--every")
    return span.size * (1e-9 if span.unit == "ns" else _SECONDS.get(span.unit, _SECONDS["M"]))


def _third(seconds: float) -> str:
    """The paper's pad, a third of a row, in the largest unit that holds it."""
    for unit, size in (("min", 60), ("s", 1)):
        if seconds % (3 * size) == 0:
            return f"{seconds / (3 * size):.0f}{unit}"
    return f"{seconds / 3e-6:.0f}us"


def _cut_to_size(
    coarse: Sequence[Scale], times: pd.DatetimeIndex, rows: float, say: Say
) -> list[Scale]:
    """The coarse scales that so short a sample can support."""
    kept: list[Scale] = []
    for scale in reversed(coarse):
        nodes = times.tz_localize(None).to_period(scale.every).nunique()
        if nodes < 2 or nodes >= rows:
            say(f"The data are too short for a {scale.name} scale, so there is none.")
            continue
        if nodes < LEAST_NODES and any(scale.order):
            say(f"The data cover only {nodes} {scale.name}s, so that scale has white noise.")
            scale = scale.replace(order=(0, 0, 0))
        kept.insert(0, scale)
        rows = nodes
    return kept


def scales_for_trades(
    times: pd.DatetimeIndex, clock: Clock | None, args: Namespace, say: Say
) -> list[Scale]:
    if args.scales:
        return [Scale(**scale) for scale in args.scales]
    every = args.every or _row_length(times, clock, say)
    seconds = _seconds(every)
    coarse = [scale for scale in (WEEK, DAY) if _SECONDS[scale.every] > seconds]
    fine = Scale(
        "fine", every, pad=_third(seconds) if seconds < _SECONDS["D"] else 0, order=FINE_ORDER
    )
    return [*_cut_to_size(coarse, times, np.inf, say), fine]


def skip_for(clock: Clock | None, args: Namespace) -> tuple | None:
    if args.skip is not None:
        return tuple(0 if part == "0" else part for part in args.skip) or None
    return SKIP if clock is not None else None


def _wanders(series: pd.Series) -> bool:
    """Whether a Dickey-Fuller test at 5% leaves a unit root standing."""
    values = series.dropna().to_numpy()[-ROWS_TESTED[1] :]
    if len(values) < ROWS_TESTED[0] or not np.ptp(np.diff(values)):
        return False
    # Newer statsmodels warns unless the type of the result is chosen.
    choice = {"result_object": False} if "result_object" in signature(adfuller).parameters else {}
    with collect_warnings():
        return bool(adfuller(values, **choice)[1] > 0.05)


def units_above(index: pd.Index) -> dict[str, str]:
    """The next two calendar units above the rows, by name. Rows without dates have none."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return {}
    step = (index[1:] - index[:-1]).median().total_seconds()
    units = [unit for unit, seconds in _SECONDS.items() if seconds > 1.5 * step]
    return {_NAMES[unit]: unit for unit in units[:2]}


def is_regular(index: pd.Index) -> bool:
    """Whether most steps are alike. Gaps, nights and months of unequal length do not matter."""
    if len(index) < 3:
        return False
    steps = np.diff(index if index.dtype.kind in "iuf" else index.asi8)
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.11 * usual) > 0.5)


def scales_for_series(series: pd.Series, args: Namespace, say: Say) -> list[Scale]:
    """The two calendar units above the rows, with white noise, over ARMA(2, 1) rows or changes."""
    if args.scales:
        return [Scale(**scale) for scale in args.scales]
    index, row = series.index, Scale("row", order=(2, 0, 1))
    if _wanders(series):
        say("The series does not seem to return to a mean, so the observations are differenced.")
        row = row.replace(order=(2, 1, 1))
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        say(
            "The observations have no dates, so there is one scale. Add others as in --scale "
            "block:12."
        )
        return [row]
    coarse = [Scale(name, unit) for name, unit in reversed(units_above(index).items())]
    return [*_cut_to_size(coarse, index, len(index), say), row]


def describe(scales: Sequence[Scale], clock: Clock | None) -> str:
    """The layout, as the options that would set it."""
    options = []
    if clock is not None:
        options += [f"--hours {clock.open}-{clock.close}"] * bool(clock.open)
        options += [f"--break {start}-{end}" for start, end in clock.breaks]
        options += [f"--calendar {clock.calendar}"] * bool(clock.calendar)
    for scale in scales:
        parts = [scale.name, *([str(scale.every)] if scale.every else [])]
        for key, default in (("pad", 0), ("order", (0, 0, 0)), ("seasonal_order", None)):
            if (value := getattr(scale, key)) != default:
                parts.append(f"{key}={','.join(map(str, np.atleast_1d(value)))}")
        parts += [f"weights={scale.weights}"] * (scale.weights != "overlap")
        options.append("--scale " + ":".join(parts))
    return " ".join(options)
