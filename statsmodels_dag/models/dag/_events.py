"""From shocks to a model's `outliers` and `Shift`s, with both readings of the latest shock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._typing import Ints
from ..components import Component, Outliers, Shift, label_of
from ._shocks import Shock

if TYPE_CHECKING:
    from ._model import DAGModel

# The odds that a shock lasts: after one period, and the power of the periods by which they grow.
# Where there are several observations a day, a period is half a day.
_ODDS, _GROWTH = 0.25, 2.9
# What a random walk adds to those odds, for shocks up to this many standard errors.
_WALKING, _ORDINARY = 5.0, 8.0
_VAST = 30.0  # standard errors, from which a single value is ever more likely to be wrong
_OUTAGE = 2.0  # how many times as long a period is after a zero in daily or finer data
_LEAST_LIKELY, _SETTLED = 0.08, 0.97
SHIFT_WEIGHT = 10.0  # a shift's prior variance over its square, at least
_STANDS_OUT = 2.5  # a shift within a day, over the median change from the day before
_ABSURD = 10.0  # times the largest value so far, which no new level is
_TURNS = np.array([0, -1, -2, -3, -4, 1, 2, 3, 4])  # a shock's own, and those to compare it with
_ABSURD_NOTE = (
    "The last value, {:g} at {}, is far outside all the others, so the forecasts ignore it. If it "
    "is right, the next observations will show that."
)


class Events(NamedTuple):
    """A model's `outliers` and its `Shift`s."""

    outliers: Mapping[Any, float]
    shifts: tuple[Shift, ...] = ()

    @classmethod
    def of(cls, model: "DAGModel") -> "Events":
        return cls(model.outliers or {}, tuple(c for c in model.components if isinstance(c, Shift)))

    def joined(self, other: "Events") -> "Events":
        return Events({**other.outliers, **self.outliers}, self.shifts + other.shifts)

    def options(self, model: "DAGModel") -> dict[str, Any]:
        """The arguments that give a model these in place of its own."""
        others = tuple(c for c in model.components if not isinstance(c, Shift))
        return {"outliers": dict(self.outliers) or None, "components": others + self.shifts}


class Reading(NamedTuple):
    """The likelier events and, while the latest shock is in doubt, the others with their chance."""

    events: Events
    other: Events | None = None
    chance: float = 0.0
    absurd: str = ""  # what to say of latest values that cannot be a new level


def with_events(model: "DAGModel", events: Events, sample: Any = None) -> "DAGModel":
    """The model on `sample` with other events. All else that it has settled stays."""
    sample, recipe = sample or model.sample, model.state_space.recipe
    if events == Events.of(model):
        return model if sample is model.sample else model.on_sample(replace(sample, settled=recipe))
    old = {c: (c, at) for c, at in recipe.of_kind(Shift)}
    placed: list[tuple[Component, slice]] = [
        pair for pair in recipe.placed if not isinstance(pair[0], Shift | Outliers)
    ]
    placed += [old.get(s) or (s.on(sample.grid), slice(0, 0)) for s in events.shifts]
    placed.append((Outliers.of(events.outliers, sample), slice(0, 0)))
    settled = replace(recipe, placed=tuple(placed))
    return model.on_sample(replace(sample, settled=settled), **events.options(model))


@dataclass(frozen=True)
class Pace:
    """The lengths in rows by which a model's shocks are judged.

    Attributes
    ----------
    turn
        Of the shortest season, or 1.
    day
        The same where that season is a day or the like, else 1.
    period
        The unit in which a shock's age counts.
    """

    turn: int
    day: int
    period: float = 1.0

    @classmethod
    def of(cls, model: "DAGModel") -> "Pace":
        turn = round(model.cycles[0].rows) if model.cycles else 1
        hourly = model.rows_a_year > 700
        day = turn if hourly else 1
        # Outages last some days, and look like the end of the series until they are over.
        is_out = model.rows_a_year > 200 and not model.endog[~np.isnan(model.endog)][-1:].all()
        return cls(turn, day, min(max(day / 2, 1), 24) * (_OUTAGE if is_out else 1))

    @property
    def longest(self) -> int:
        """The longest run of outliers. Anything longer is two shifts."""
        return min(max(2 * self.day, 6), 96)

    @property
    def recent(self) -> int:
        """How many of the latest observations are judged again when new ones come."""
        return min(max(24, 4 * self.day, 3 * self.turn + 1), 192)

    def days(self, model: "DAGModel", rows: Ints) -> Ints | None:
        """The day of each row, counted from row 0, if days are judged as wholes."""
        return np.floor(model.cycles[0].turns(rows)).astype(int) if 3 < self.day <= 96 else None

    def chance(self, shock: Shock, observations: int) -> float:
        """That a shock lasts which has held until the last of so many observations."""
        periods = (observations - shock.start) / self.period
        like_others = shock.persistence**2 * min(_ORDINARY / max(abs(shock.z), 1), 1) ** 2
        vast = min(_VAST / max(abs(shock.z), 1), 1) if periods <= 1 else 1
        odds = (_ODDS * vast + _WALKING * like_others) * periods**_GROWTH
        return max(odds / (1 + odds), _LEAST_LIKELY)


def weight_of(square: float, variance: float) -> float:
    """A variance of at least `square`, rounded up so that the least change does not move it."""
    return float(f"{10 ** (math.ceil(2 * math.log10(max(square / variance, 1e-30))) / 2):.0e}")


def runs_as_outliers(grid: Any, rows: Ints, weight: float) -> dict[Any, float]:
    """A label for each run of these rows, so that no missing value is named."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
    return {label_of(grid, range(run[0], run[-1] + 1)): weight for run in runs}


def read_shocks(
    shocks: Sequence[Shock],
    rows: Ints,
    model: "DAGModel",
    variance: float,
    is_latest: bool = True,
) -> Reading:
    """The events of shocks among the observations at `rows`, which are counted from row 0.

    `variance` is the sum of the model's variances.
    """
    n, grid, pace = len(rows), model.sample.grid, Pace.of(model)
    values, shocks = (
        model.endog[rows - model.sample.first_row, 0],
        _without_recurring(shocks, rows, model),
    )

    def events(shocks: Sequence[Shock]) -> Events:
        outliers, shifts = dict[Any, float](), []
        for start, stop, size, *_ in shocks:
            if stop is None:
                label = label_of(grid, range(rows[start], rows[start] + 1))
                shifts.append(Shift(label, weight_of(SHIFT_WEIGHT * size**2, variance)))
            else:
                weight = weight_of(min(stop - start, 4) * size**2, variance)
                outliers |= runs_as_outliers(grid, rows[start:stop], weight)
        return Events(outliers, tuple(shifts))

    if not is_latest:
        return Reading(events(shocks))
    latest = [s for s in shocks if s.stop in (None, n) and pace.chance(s, n) < _SETTLED]
    if not latest:
        return Reading(events(shocks))
    # The doubt is about the last of the large ones. Any likely shift before that one stands.
    main = [s for s in latest if 2 * abs(s.size) >= max(abs(s.size) for s in latest)][-1]
    doubtful = [s for s in latest if s.start >= main.start or pace.chance(s, n) < 0.5]
    first, size = doubtful[0].start, max(abs(s.size) for s in doubtful)
    earlier = [s for s in shocks if s.start < first]
    passing = events([*earlier, Shock(first, n, size)])
    usual = np.delete(
        values, [i for s in earlier if s.stop for i in range(s.start, s.stop)] + [*range(first, n)]
    )
    chance = pace.chance(main, n)
    absurd = len(usual) and (
        abs(values[-1]) > _ABSURD * np.abs(usual).max()
        or values[-1] < -usual.max() <= 0 <= usual.min()
    )
    if absurd and chance < 0.8:
        label = label_of(grid, range(rows[-1], rows[-1] + 1))
        return Reading(passing, absurd=_ABSURD_NOTE.format(values[-1], label))
    lasting = events([s._replace(stop=None) if s in doubtful else s for s in shocks])
    return (
        Reading(lasting, passing, 1 - chance) if chance > 0.5 else Reading(passing, lasting, chance)
    )


def _without_recurring(shocks: Sequence[Shock], rows: Ints, model: "DAGModel") -> list[Shock]:
    """What also came in a season's last two turns, or in most of those near, is no shock.

    It is seasonality that is too sharp for the profile, or new to it.
    """
    if not (shocks and model.cycles):
        return list(shocks)
    sample, blocks = model.sample, [model.endog]
    for data, _ in reversed(sample.history):
        if sum(map(len, blocks)) < len(sample) + 4 * model.cycles[-1].rows + 1:
            blocks.insert(0, data.endog)
    endog = np.concatenate(blocks)[:, 0]
    first = sample.stop_row - len(endog)

    def recurs(shock: Shock, period: float) -> bool:
        own = rows[shock.start : shock.stop or shock.start + 1] - first
        # A date in the year may fall in the week before or after.
        slips = np.array([0, -1, 1] if period % 1 else [0])
        at = np.r_[own[0] - 1, own] + (np.rint(period * _TURNS)[:, None] + slips)[..., None]
        inside = (at >= 0).all(axis=2) & (at < len(endog)).all(axis=2)
        with np.errstate(invalid="ignore"):
            values = model.transform.relative(endog[at.clip(0, len(endog) - 1).astype(int)])
            jumps = np.where(inside[..., None], values[..., 1:] - values[..., :1], np.nan)
            misses = np.fmin.reduce(((jumps[1:] - jumps[0, 0]) ** 2).mean(axis=2), axis=1)
        alike, count = misses < shock.size**2 / 4, np.count_nonzero(~np.isnan(misses))
        return bool(alike[:2].all() or alike.sum() > count / 2)

    # Unusual days come in runs, at holidays. Only a run that goes on to the end is a new profile.
    day, lasting = Pace.of(model).day, list[Shock]()
    if day > 1 and len(endog) > 3 * day:
        # Smooth noise jumps now and then. A new level has to stand out from one day to the next.
        changes = np.abs(np.diff(model.transform.relative(np.c_[endog[:-day], endog[day:]])))
        usual = np.median(np.r_[changes[~np.isnan(changes)], 0])
        shocks = [s for s in shocks if s.stop or abs(s.size) > _STANDS_OUT * usual]
    days = [s for s in shocks if s.stop and day > 3 and s.stop - s.start > 0.8 * day]
    for shock in reversed(days):
        if (lasting[-1].start if lasting else len(rows)) - (shock.stop or 0) <= day:
            lasting.append(shock)
    return [
        s
        for s in shocks
        if not (
            s in lasting and len(lasting) > 2
            if s in days
            else any(recurs(s, season.rows) for season in model.cycles)
        )
    ]
