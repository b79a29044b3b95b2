"""Labels beside their grid: moved to another day by a holiday, or a little off by jitter."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from .._typing import Ints
from ._doubts import JITTER, MOST_JITTER, doubt_jitter
from ._grids import MonthRows, RowIndex, SplitMonthRows, WallRows, day_of_month
from ._stamps import DAY, NANOSECONDS, from_wall, instants, month_of, stamps, to_wall

# A long weekend moves a label by up to four days, and a week of holidays by up to ten.
NEAR, FAR = 4, 10
# Fewer labels than these could lie near a grid by chance.
_FEWEST = 6
# In nanoseconds, the units of which a step or a time of day is likely to be a whole number.
_ROUND = [seconds * 10**9 for seconds in (86_400, 3600, 60, 1)] + [10**8, 10**7, 10**6]


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class MovedRows(RowIndex):
    """The weeks or months of `grid`, with the labels of the sorted `rows` moved by `days`."""

    grid: WallRows
    rows: Any = ()
    days: Any = ()

    @property
    def tz(self) -> Any:
        return self.grid.tz

    def take(self, rows: Ints) -> pd.Index:
        grid, days = self.grid, np.append(self.days, 0).astype(np.int64)
        moves = days[pd.Index(self.rows, dtype=np.int64).get_indexer(rows)]
        wall = _wall(grid.take(rows), grid) + moves * DAY[grid.unit]
        moments = from_wall(wall, grid.unit, grid.tz)
        return stamps(moments, grid.unit, grid.tz, grid.shown).rename(grid.name)

    def _near(self, index: pd.Index) -> Ints:
        grid = self.grid
        if isinstance(grid, MonthRows):
            return grid._near(index)
        day = DAY[grid.unit]
        if isinstance(grid, SplitMonthRows):
            return grid._near(index + pd.Timedelta(days=NEAR, hours=1))
        weeks = _week_of(_wall(index, grid) // day) - _week_of(grid.first // day)
        return weeks // (grid.step // (7 * day))

    def _with(self, index: pd.Index, nrows: int) -> RowIndex:
        """These rows with the moves that `index` shows from row `nrows` on."""
        grid, index = self.grid, self.conform(index)
        rows = self._near(index)
        wall, usual = _wall(index, grid), _wall(grid.take(np.maximum(rows, 0)), grid)
        days, rest = np.divmod(wall - usual, DAY[grid.unit])
        period = month_of if isinstance(grid, MonthRows) else _week_of
        within = period(wall // DAY[grid.unit]) == period(usual // DAY[grid.unit])
        if isinstance(grid, SplitMonthRows):
            within = np.abs(days) <= NEAR
        moved = (rows >= nrows) & within & (rest == 0) & (days != 0) & (np.abs(days) <= FAR)
        # Two labels in one period are finer data, which `positions` will refuse.
        moved &= ~pd.Index(rows).duplicated(keep=False)
        kept = ~np.isin(self.rows, rows[rows >= nrows])
        every = np.r_[np.asarray(self.rows)[kept], rows[moved]].astype(np.int64)
        days = np.r_[np.asarray(self.days)[kept], days[moved]].astype(np.int64)
        order = every.argsort()
        return MovedRows(grid=grid, rows=every[order], days=days[order]) if len(every) else grid


def _wall(index: pd.Index, grid: WallRows) -> Ints:
    return to_wall(instants(index, grid.unit), grid.unit, grid.tz)


def _week_of(dates: Any) -> Any:
    # The epoch is a Thursday, three days into its week.
    return (dates + 3) // 7


def admitting(rows: RowIndex, index: pd.Index, nrows: int) -> RowIndex:
    """`rows`, once these labels have come after the first `nrows`: a moved one names its row."""
    if isinstance(rows, MovedRows):
        return rows._with(index, nrows)
    weekly = type(rows) is WallRows and rows.step % (7 * DAY[rows.unit]) == 0
    if not (
        isinstance(rows, WallRows) and (weekly or isinstance(rows, MonthRows | SplitMonthRows))
    ):
        return rows
    moved = MovedRows(grid=rows)._with(index, nrows)
    if isinstance(moved, MovedRows):
        first = moved.rows[:1]
        warn(
            f"The label {moved.take(first)[0]} is taken for the row of {rows.take(first)[0]}, as "
            "if a holiday had moved it. If its period is not yet complete, leave it out.",
            DataWarning,
        )
    return moved


def moved_grids(ordered: pd.DatetimeIndex, basics: dict[str, Any]) -> Iterator[RowIndex]:
    """The grids of months, weeks or parts of months that hold these labels, some perhaps moved."""
    day = DAY[basics["unit"]]
    wall = to_wall(instants(ordered, basics["unit"]), basics["unit"], ordered.tz)
    dates, times = np.divmod(wall, day)
    if np.ptp(times):
        return
    time, months, weeks = int(times[0]), month_of(dates), _week_of(dates)
    if np.diff(months).all():
        number = _commonest(dates - day_of_month(months, 1)) + 1
        working = bool(np.all((dates + 3) % 7 < 5))
        named = ("BS", "BE", "S", "E") if working else ("S", "E", "BS", "BE")
        choices: list[int | str] = [*named, number]
        moves = [dates - day_of_month(months, choice) for choice in choices]
        best = int(np.argmin([np.count_nonzero(move) for move in moves]))
        if np.abs(moves[best]).max() <= (FAR if _few(moves[best]) else NEAR):
            first, step = int(months[0]), int(np.gcd.reduce(np.diff(months)))
            grid = MonthRows(first=first, step=step, day=choices[best], time=time, **basics)
            yield MovedRows(grid=grid)._with(ordered, 0)
    if np.diff(weeks).all():
        usual = 7 * weeks - 3 + _commonest((dates + 3) % 7)
        if _few(dates - usual):
            first, step = int(usual[0]) * day + time, int(np.gcd.reduce(np.diff(usual))) * day
            yield MovedRows(grid=WallRows(first=first, step=step, **basics))._with(ordered, 0)
    parts = round(30.4 / max(np.quantile(np.diff(dates), 0.4), 1))
    if 2 <= parts <= 4 and len(dates) >= max(_FEWEST, 2 * parts):
        last = dates == day_of_month(months, 31)
        numbers = np.where(last, 31, dates - day_of_month(months, 1) + 1)
        days = np.sort(np.argsort(-np.bincount(numbers, minlength=32), kind="stable")[:parts])
        if np.diff(np.r_[days, days[0] + 31]).min() > NEAR + 1:
            split = SplitMonthRows(days=tuple(days.tolist()), time=time, **basics)
            first = int(MovedRows(grid=split)._near(ordered[:1])[0])
            rows = MovedRows(grid=dataclasses.replace(split, first=first))._with(ordered, 0)
            # Weekends alone move two paydays in seven.
            if 2 * len(getattr(rows, "rows", ())) < len(dates):
                yield rows


def without_jitter(index: pd.Index, *, quiet: bool = False) -> pd.Index:
    """The labels of the regular grid that these all but lie on. Any others come back as given."""
    if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return index
    if index.freq is not None or len(index) < _FEWEST or index.hasnans:
        return index
    ticks, tick = index.asi8, NANOSECONDS[index.unit]
    gaps = np.diff(ticks if index.is_monotonic_increasing else np.sort(ticks))
    if gaps.min() == 0 or gaps.min() == gaps.max() or not (gaps % gaps.min()).any():
        return index
    low = np.quantile(gaps, 0.25)
    usual, units = np.median(gaps[gaps < 1.4 * low]), [u // tick for u in _ROUND if u >= tick]
    zone = getattr(index, "tz", None)
    clocks = [ticks] if zone is None else [to_wall(ticks, index.unit, zone), ticks]
    # Weeks and months are whole days.
    for step in dict.fromkeys(min(round(usual / unit) * unit, units[0]) for unit in units):
        slack = min(JITTER * step, MOST_JITTER.value // tick)
        for times in clocks if step and gaps.min() >= step - 2 * slack else ():
            errors = _jitter(times, step, slack, units)
            if errors is None:
                continue
            if not errors.any():
                return index
            rounded = (index - pd.TimedeltaIndex(errors.view(f"m8[{index.unit}]"))).rename(
                index.name
            )
            if not quiet:
                doubt_jitter(index, rounded)
            return rounded
    return index


def _jitter(times: Ints, step: int, slack: float, units: list[int]) -> Ints | None:
    """How far each time is from the roundest grid of this step that lies among them all."""
    offsets = (times - times[0] + step // 2) % step - step // 2
    if (spread := int(np.ptp(offsets))) > 2 * slack:
        return None
    middle = int(np.quantile(offsets, 0.5, method="lower"))
    phase = int(times[0]) + middle
    shifts = [0] if np.mean(offsets == middle) > 0.5 else []
    shifts += [(unit // 2 - phase) % unit - unit // 2 for unit in (step, *units)]
    for shift in shifts:
        errors = offsets - middle - shift
        if np.abs(errors).max() <= min(slack, 2 * spread):
            return errors
    return None


def _commonest(values: Ints) -> int:
    return int(np.bincount(values).argmax())


def _few(moves: Ints) -> bool:
    return 3 * int(np.count_nonzero(moves)) <= len(moves)
