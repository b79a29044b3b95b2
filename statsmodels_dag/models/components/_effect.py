"""The effect of a regressor beyond its line: bends, delays, the time of day, and change."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ..._pickling import by_document
from ..._typing import Floats, Ints
from ...blocks import Block
from ...intervals import weekday
from ...noise import Parameter
from ..base import Sample, event_codes
from ._component import Columns, Priors, Recursion, Rows, Setting
from ._days import RestShape, date_before, dates_in, fourier_terms, rows_a_day
from ._terms import RandomEffects, Term, Terms, crossed, state_loadings

# The half-lives of the averages that a regressor acts through: in hours, and else in rows.
_HOURS, _ROWS = (3.0, 24.0), (1.0, 5.0)
_LAGS = 3
# Bends of the response, and those that differ by time of day, with how many harmonics.
_BENDS, _DAILY_BENDS, _HARMONICS = 5, 2, 3
_RARE, _FEW = 0.15, 60  # the share and the number of flagged days up to which each has its own size
# The priors' centres as shares of the variance of the noise, and their widths.
_PRIORS = {
    "smooth": (0.05, 3.0),
    "daily": (0.01, 3.0),
    "lagged": (0.05, 3.0),
    "lags": (0.003, 3.0),
    "lagged.smooth": (0.05, 3.0),
    "lagged.daily": (0.01, 3.0),
    "shape": (0.1, 3.0),
    "events": (0.3, 3.0),
    "own": (0.05, 2.0),
}
_RESERVED = ["root", "obs", "trend", "holidays", "dates", "shift", "cycle", "exog", "irregular"]


@dataclass(frozen=True, eq=False)
class _Plan:
    """What the first sample settles.

    Attributes
    ----------
    place, part
        The regressor's among the columns of exog, and its name in tables.
    is_flag
        Whether it is 0 or 1, as events are.
    low, high, mean, spread
        Of its values.
    half_lives
        In rows.
    start
        The value that it is taken to have had before the first row.
    shape
        The usual week, where there are several observations a day or flagged days.
    unit
        The variance of the noise.
    ends, centres
        For the regressor and each of its averages: between which values it bends, and the mean
        slopes and the means of the bends.
    means
        Those of other terms, which are taken from them.
    is_rare
        Whether each flagged day has a size of its own.
    """

    place: int
    part: str
    is_flag: bool
    low: float
    high: float
    mean: float
    spread: float
    half_lives: tuple[float, ...]
    start: float
    shape: RestShape | None
    unit: float
    is_rare: bool
    ends: Any = None
    centres: Any = None
    means: Any = None


def _bends(values: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Curves that go on as lines beyond `ends`, and their slopes.

    They are the first terms of an integrated random walk's expansion, as a cubic spline is.
    """
    width, orders = ends[1] - ends[0], np.arange(1, _BENDS + 1)
    place = (values[:, None] - ends[0]) / width
    inside = place.clip(0, 1)
    slopes = np.cos(np.pi * orders * inside) * np.pi / orders
    curves = np.sin(np.pi * orders * inside) / orders**2 + slopes * (place - inside)
    return 2 * curves, 2 * slopes / width


@by_document
@dataclass(frozen=True, repr=False)
class Effect(RandomEffects):
    """What a column of `exog` does beyond its coefficient, for `DAGModel(components=)`.

    The terms are normal states, and centred, so that the column's entry in `params` is the average
    lasting effect of one unit. Beyond the range that was seen, the response goes on as a line.

    Parameters
    ----------
    column : str or int
        Its name, or its position.
    smooth : bool
        Whether the response may bend, and differ by time of day. A column of 0 and 1 may instead
        change the day's shape, and differ between working days and the day of rest.
    lagged : bool
        Whether it may act with a delay: through its last three values and two fading averages.
    moving : bool
        Whether its slope changes over time, as an AR(1) around the coefficient.
    events : sequence of str, optional
        For a column of text or categories: the name that stands for no event, as a missing value
        does, and then those with effects of their own. The coefficient is that of any event.

    See Also
    --------
    auto, Holidays

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x = pd.Series(rng.uniform(0, 30, 300), name="temperature")
    >>> y = (x - 15) ** 2 + rng.normal(size=300)
    >>> model = dag.DAGModel(y, [dag.Scale("row")], x, components=[dag.Effect("temperature")])
    >>> model.fit().forecast(3, exog=[5.0, 15.0, 25.0]).round(-1).abs().tolist()
    [100.0, 0.0, 100.0]
    """

    column: Any
    smooth: bool = True
    lagged: bool = True
    moving: bool = False
    events: Sequence[str] | None = field(default=None, kw_only=True)
    _plan: Any = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.column, bool) or not isinstance(self.column, str | int | np.integer):
            raise TypeError(
                f"column is a {type(self.column).__name__}. Give the name of a column of exog, and "
                "the values as the model's exog."
            )
        for key in ("smooth", "lagged", "moving"):
            if not isinstance(value := getattr(self, key), bool | np.bool_):
                raise ValueError(f"{key} is {value!r}. Give True or False.")
        if self.events is not None:
            if isinstance(self.events, str) or not np.iterable(self.events) or not len(self.events):
                raise ValueError(
                    f"events is {self.events!r}. Give a list of names, such as ['', 'sale'], whose "
                    "first stands for no event."
                )
            vars(self).update(events=tuple(dict.fromkeys(map(str, self.events))))

    def __repr__(self) -> str:
        usual = {"smooth": True, "lagged": True, "moving": False, "events": None}
        given = [f", {key}={x!r}" for key in usual if (x := vars(self)[key]) != usual[key]]
        return f"Effect({self.column!r}{''.join(given)})"

    def describe(self) -> list[str]:
        kinds = [key for key in ("smooth", "lagged", "moving", "events") if vars(self)[key]]
        return [f"{self.column}: {', '.join(kinds) or 'linear'}"]

    @property
    def name(self) -> str:
        return self._plan.part if self._plan else f"exog.{self.column}"

    @property
    def place(self) -> int:
        """Once settled, that of its column."""
        return self._plan.place

    def place_in(self, names: Sequence[str]) -> int:
        if str(self.column) in names:
            return names.index(str(self.column))
        if not isinstance(self.column, str) and 0 <= self.column < len(names):
            return int(self.column)
        choice = f"Choose from {list(names)}" if names else "Give the model its values as exog"
        raise ValueError(f"{self!r} names no column of exog. {choice}.")

    def completed(self, sample: Sample) -> "Effect":
        return replace(self, column=sample.exog_names[self.place_in(sample.exog_names)])

    def regressor(self, values: Floats) -> Floats:
        """What the coefficient multiplies: the column's values, or one for each event."""
        if not self.events:
            return values
        usual = (values == 0) | (values == event_codes(self.events[:1])[0])
        return np.where(np.isnan(values), np.nan, ~usual)

    def settle(self, setting: Setting) -> "Effect":
        sample, place = setting.sample, self.place_in(setting.sample.exog_names)
        x, a_day = self.regressor(sample.data.inputs["exog"][:, place]), rows_a_day(sample)
        known = x[~np.isnan(x)] if not np.isnan(x).all() else np.zeros(1)
        is_flag, is_rare, shape = bool(np.isin(known, (0, 1)).all()), False, None
        changes = np.diff(setting.with_outliers)
        unit = float(np.median(changes[changes > 0]) ** 2) if (changes > 0).any() else 1.0
        if a_day >= 0.75:
            shape = RestShape.settled(setting, is_flag and known.mean() < 0.5 and x > 0)
            dates, unit = dates_in(sample).first, shape.unit if is_flag else shape.noise
            flagged = np.unique(dates[x > 0])
            is_rare = len(flagged) <= min(_FEW, _RARE * (dates[-1] + 1 - dates[0]))
        elif is_flag:
            is_rare = known.sum() <= min(_FEW, _RARE * len(known))
        hour = a_day / 24
        half_lives = tuple(hour * h for h in _HOURS) if a_day > 3 and not is_flag else _ROWS
        name = sample.exog_names[place]
        plan = _Plan(
            place,
            f"exog.{name}" if name in (*_RESERVED, *setting.graph.names) else name,
            is_flag,
            known.min(),
            known.max(),
            0.0 if is_flag else known.mean(),
            1.0 if is_flag else known.std() or 1.0,
            half_lives,
            0.0 if is_flag else known[: max(round(a_day), 1)].mean(),
            shape,
            unit,
            is_flag and is_rare,
        )
        averages = _averages(plan, x, None)[0][:, : 1 + len(half_lives)]
        ends = np.quantile(averages, [0.01, 0.99], axis=0).T
        ends[:, 1] = np.maximum(ends[:, 1], ends[:, 0] + 0.5)
        centres = []
        for values, own in zip(averages.T, ends, strict=True):
            curves = _bends(values, own)[0]
            # The lasting response is judged over the regressor's own values.
            slope = _bends(averages[:, 0], own)[1].mean(axis=0)
            centres.append((slope, curves.mean(axis=0) - slope * values.mean()))
        plan = replace(plan, ends=ends, centres=centres)
        if shape is not None:
            days = dates_in(sample)
            used = x > 0 if is_flag else np.ones(len(x), bool)
            terms = _by_day(plan, days.first[used], days.time[used])
            means = [term.design.sum(axis=0) / max(used.sum(), 1) for term in terms]
            plan = replace(plan, means=means)
        return replace(self, _plan=plan)

    def variance_priors(self) -> dict[str, tuple[float, float]]:
        plan = self._plan
        hourly = plan.shape is not None and plan.shape.is_hourly
        if plan.is_flag:
            names = ["shape"] * (self.smooth and plan.shape is not None)
            names += ["events"] * bool(self.events) + ["own"] * self.smooth
            names += ["lagged", "lags"] * self.lagged
        else:
            bent = ["smooth", *["daily"] * hourly] * self.smooth
            names = bent + ["lagged", "lags", *(f"lagged.{name}" for name in bent)] * self.lagged
        return {
            f"{name}.sigma2": (_PRIORS[name][0] * plan.unit, _PRIORS[name][1]) for name in names
        }

    def parameters(self, setting: Setting) -> list[Parameter]:
        moving = [
            Parameter("moving.sigma2", 0.1 * self._plan.unit, "variance"),
            Parameter("moving.memory", len(setting.values) / 4, "positive", 1.0, "moving.sigma2"),
        ]
        return super().parameters(setting) + moving * self.moving

    def priors(self, setting: Setting) -> Priors:
        return self.variance_priors()

    def terms(self, rows: Rows) -> Terms:
        plan, values = self._plan, rows.sample.data.inputs["exog"][:, self._plan.place]
        before = rows.before.get(f"{self.name}.lasting")
        averages, end = _averages(plan, self.regressor(values), before)
        time: Floats
        if plan.shape is None:
            dates, time, previous = rows.numbers, np.zeros(len(values)), None
        else:
            (dates, _, time), previous = dates_in(rows.sample), date_before(rows)
        return self._terms(averages, values, dates, time)._replace(previous=previous, end=end)

    def _terms(self, averages: Floats, codes: Floats, dates: Ints, time: Floats) -> Terms:
        plan, now, passing = self._plan, averages[:, :1], []
        lasting = [Term([], now[:, :0], "")]
        count, by_day = len(plan.half_lives), _by_day(plan, dates, time)
        if self.lagged:
            names = [f"average{i + 1}" for i in range(count)]
            lasting.append(Term(names, averages[:, 1 : 1 + count] - now, "lagged.sigma2"))
            names = [f"L{i + 1}" for i in range(_LAGS)]
            lasting.append(Term(names, averages[:, 1 + count :] - now, "lags.sigma2"))
        if self.events:
            names, own = [f"[{name}]" for name in self.events[1:]], event_codes(self.events[1:])
            design = np.c_[codes[:, None] == own, now[:, 0] * ~np.isin(codes, own)]
            lasting.append(Term([*names, "other"], design, "events.sigma2"))
        if self.smooth and plan.is_flag:
            shapes = [term._replace(variance="shape.sigma2") for term in by_day]
            lasting += [crossed(term, ["shape"], now) for term in shapes]
            level = Term(["level"], np.ones_like(now), "")
            for term in (level, *shapes):
                anew = term._replace(variance="own.sigma2")
                passing.append(crossed(anew, ["own"], now * plan.is_rare))
        elif self.smooth:
            for i in range(1 + count * self.lagged):
                label, prefix = (f"average{i}", "lagged.") if i else ("now", "")
                slope, mean = plan.centres[i]
                own = averages[:, i : i + 1]
                curves = _bends(own[:, 0], plan.ends[i])[0] - slope * own - mean
                names = [f"{label}.bend{j + 1}" for j in range(_BENDS)]
                lasting.append(Term(names, curves, f"{prefix}smooth.sigma2"))
                if by_day and plan.shape.is_hourly:
                    labels = [f"{label}.line", *names[:_DAILY_BENDS]]
                    weights = np.c_[own, curves[:, :_DAILY_BENDS]]
                    term = by_day[-1]._replace(variance=f"{prefix}daily.sigma2")
                    lasting.append(crossed(term, labels, weights))
        return Terms(lasting, passing, occurrences=dates)

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        blocks = super().blocks(rows, at) if self.variance_priors() else []
        if self.moving:
            values = self.regressor(rows.sample.data.inputs["exog"][:, self.place])
            design = np.nan_to_num((values[:, None] - self._plan.mean) / self._plan.spread)

            def matrices(params: Floats) -> tuple[Any, Any, Any]:
                return np.exp(-1 / params[1]), -params[0] * np.expm1(-2 / params[1]), params[0]

            own = slice(at.stop - 2, at.stop)
            blocks.append(
                Recursion(f"{self.name}.moving", ["slope"], matrices, own, design, rows.moves)
            )
        return blocks

    def columns(self, rows: Rows) -> Columns | None:
        return None if self.moving or not self.variance_priors() else super().columns(rows)

    def autocovariance(self, params: Floats, lags: Floats) -> float | None:
        return None if self.moving else 0.0

    def _grid(self) -> tuple[pd.Index, Floats]:
        """The labels of `response`, and the column's values there."""
        plan = self._plan
        if self.events:
            return pd.Index(self.events[1:], name=self.column), event_codes(self.events[1:])
        values = np.array([0.0, 1.0]) if plan.is_flag else np.linspace(plan.low, plan.high, 50)
        return pd.Index(values, name=self.column), values

    def response(self) -> tuple[pd.Index, Floats]:
        """Values over the regressor's range, or its events, and the loadings of the effect there.

        That is the lasting one less the linear term, and its mean over the times of day.
        """
        plan, (labels, values) = self._plan, self._grid()
        now = (self.regressor(values) - plan.mean) / plan.spread
        averages = np.tile(now[:, None], 1 + len(plan.half_lives) + _LAGS)
        nothing = np.zeros(len(values))
        terms = self._terms(averages, values, nothing.astype(int), nothing)
        varying = ("shape.sigma2", "daily.sigma2", "lagged.daily.sigma2")
        lasting = [t._replace(design=t.design * (t.variance not in varying)) for t in terms.lasting]
        loadings = state_loadings(terms._replace(lasting=lasting), len(values))
        return labels, np.c_[loadings, np.zeros((len(values), int(self.moving)))]


def linear_terms(components: Sequence[Any], sample: Sample) -> Floats:
    """What the coefficients of exog multiply under these components."""
    values = sample.data.inputs.get("exog", np.empty((len(sample), 0)))
    for effect in (c for c in components if isinstance(c, Effect) and c.events):
        values, place = values.copy(), effect.place_in(sample.exog_names)
        values[:, place] = effect.regressor(values[:, place])
    return values


def _by_day(plan: _Plan, dates: Ints, time: Floats) -> list[Term]:
    """The move towards the day of rest, and the day's harmonics, each less its mean."""
    if plan.shape is None:
        return []
    rest = plan.shape.towards(plan.shape.rest, weekday(dates), time)[:, None]
    count = min(_HARMONICS, (plan.shape.week.shape[1] - 1) // 2)
    terms = [Term(["rest"], rest, "", 3.0), fourier_terms(time, count)]
    means = plan.means or [0.0, 0.0]
    return [t._replace(design=t.design - mean) for t, mean in zip(terms, means, strict=True)]


def _averages(plan: _Plan, values: Floats, before: Floats | None) -> tuple[Floats, Floats]:
    """The standardised values, their fading averages and their lags, and the last row of those.

    A missing value is taken to be the one before it.
    """
    count = len(plan.half_lives)
    if before is None:
        before = np.full(1 + count + _LAGS, (plan.start - plan.mean) / plan.spread)
    values = np.r_[before[:count:-1], before[0], (values - plan.mean) / plan.spread]
    values = values[np.maximum.accumulate(np.arange(len(values)) * ~np.isnan(values))]
    now, columns = values[_LAGS + 1 :], []
    for half_life, last in zip(plan.half_lives, before[1:], strict=False):
        kept = 0.5 ** (1 / half_life)
        columns.append(lfilter([1 - kept], [1, -kept], now, zi=[kept * last])[0])
    lags = [values[_LAGS + 1 - k : -k] for k in range(1, _LAGS + 1)]
    table = np.column_stack([now, *columns, *lags])
    return table, table[-1].copy()
