"""What `auto` takes from the labels alone: the grid, and the seasons that the data could show."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._typing import Floats
from ...intervals import Clock, Profile, Scale, dated, rows_a_node
from ...models.base import event_name, exog_table, index_of, is_text
from ...models.components import Effect
from ...models.dag import DAGModel
from ._hours import clock_of, warn_of_closed_rows, warn_of_omitted_zeros
from ._zeros import FEWEST

ROWS = Scale("row")
_CALENDAR = {"year": "Y", "week": "W", "day": "D"}
_TURNS = 1.1  # from which a season is tried: only what has come again can tell it from the trend
_STAYING = 0.7  # the share of values equal to the one before, from which a series is one of steps
_BLANK, _MOST_EVENTS = 0.05, 60
_UNEVEN = "auto needs evenly spaced rows, and for uneven times there is ContinuousAR."


def read(endog: Any, exog: Any, clock: Clock | None) -> DAGModel:
    """The rows as a model of white noise, if a model can be fitted to them."""
    index = index_of(endog)
    if index is not None and index.dtype.kind == "f" and _is_uneven(np.asarray(index, float)):
        raise ValueError(f"The index steps unevenly. {_UNEVEN}")
    try:
        clock = clock_of(dated(index), clock)
        model = DAGModel(endog, [ROWS], exog, clock=clock, components=_linear_effects(exog))
    except ValueError as error:
        if any(words in str(error) for words in ("irregular", "off the grid", "A grid from")):
            raise ValueError(f"{error} {_UNEVEN}") from None
        raise
    if 0 < model.sample.k_observed < FEWEST + model.k_exog:
        raise ValueError(
            f"Too few rows: endog has {model.sample.k_observed} observed values, and auto needs at "
            f"least {FEWEST + model.k_exog}. Give more data."
        )
    model.likelihood.check_fittable(never_varied(model))
    warn_of_closed_rows(model)
    if index is not None:
        warn_of_omitted_zeros(model, len(index))
    return model


def _linear_effects(exog: Any) -> list[Effect]:
    """One for each regressor. Without blanks, the most common category stands for no event."""
    if exog is None or np.ndim(exog) > 2:
        return []
    table, effects = exog_table(exog), []
    for name, column in table.items():
        events = None
        if is_text(column):
            counts = Counter(map(event_name, column))
            usual = "" if counts[""] >= _BLANK * len(column) else counts.most_common(1)[0][0]
            others = [event for event, _ in counts.most_common() if event not in ("", usual)]
            events = [usual, *sorted(others[:_MOST_EVENTS])]
        effects.append(Effect(name, smooth=False, lagged=False, events=events))
    return effects


def never_varied(model: DAGModel) -> dict[str, float]:
    """The coefficients of which the data say nothing, with the value at which they are fixed."""
    seen = model.regressors[~np.isnan(model.endog[:, 0])]
    pairs = zip(model.regression_names, (seen == seen[:1]).all(axis=0), strict=True)
    return {name: 0.0 for name, is_constant in pairs if is_constant}


def _is_uneven(times: Any) -> bool:
    steps = np.diff(times)
    return len(steps) > 1 and steps.min() > 0 and steps.max() > 1.5 * steps.min()


def candidate_scales(
    plain: DAGModel, values: Floats, periods: float | Sequence[float] | None, seasonal: Any
) -> tuple[Scale, ...]:
    """A scale with a profile for each season that is asked for or seen enough, coarse first."""
    observed = np.flatnonzero(~np.isnan(values))
    rows, grid = observed[-1] + 1 - observed[0], plain.sample.grid
    if periods is not None:
        offered = {scale_of(length): length for length in _checked_periods(periods)}
    else:
        lengths = {name: rows_a_node(grid, _CALENDAR[name]) for name in _CALENDAR if grid.dated}
        offered = {
            Scale(name, _CALENDAR[name], noise=False, profile=_profile(length, None)): length
            for name, length in lengths.items()
            if length > 1.99
        }
    seen = [scale for scale, length in offered.items() if rows >= _TURNS * length]
    if is_auto(seasonal):
        return tuple(scale for scale in seen if not _only_steps(values, round(offered[scale])))
    names = _checked_seasonal(seasonal, [s.name for s in offered], [s.name for s in seen])
    return tuple(scale for scale in offered if scale.name in names)


def scale_of(period: float) -> Scale:
    """That of a season of so many observations."""
    profile = _profile(period, period if period % 1 else None)
    return Scale(f"cycle{round(period)}", round(period), noise=False, profile=profile)


def _only_steps(values: Floats, turn: int) -> bool:
    """Whether the values mostly stay as they are, like a price, and more surely than they recur."""
    stays, recurs = (
        np.count_nonzero((values[lag:] == values[:-lag]) & (values[lag:] != 0))
        / max(int((np.abs(values[lag:] * values[:-lag]) > 0).sum()), 1)
        for lag in (1, turn)
    )
    return bool(stays > max(_STAYING, recurs))


def _profile(length: float, period: float | None) -> Profile | bool:
    """Only the shape of a day changes so smoothly that the change has a slope."""
    profile = Profile(period=period, drift=length > 12 and round(length) != 52)
    return True if profile == Profile() else profile


def turn_of(plain: DAGModel, scales: Sequence[Scale]) -> int:
    """The observations in the shortest of these seasons, or 1."""
    every: Any = scales[-1].every if scales else 1
    return round(rows_a_node(plain.sample.grid, every) if isinstance(every, str) else every)


def is_auto(option: Any) -> bool:
    return isinstance(option, str) and option == "auto"


def _checked_seasonal(seasonal: Any, offered: list[str], seen: list[str]) -> list[str]:
    if seasonal is None or isinstance(seasonal, bool | np.bool_):
        if seasonal and not seen:
            raise ValueError(
                "seasonal is True, but the data do not cover any season more than once. Name one, "
                "as in seasonal='year', give periods=, or leave seasonal out."
            )
        return seen if seasonal else []
    names = [seasonal] if isinstance(seasonal, str) or not np.iterable(seasonal) else list(seasonal)
    for name in names:
        if not isinstance(name, str) or name not in offered:
            choice = f"Choose from {offered}" if offered else "These data have none"
            raise ValueError(
                f"seasonal names {name!r}, which is no season of these observations. {choice}, or "
                "give False for none. For seasons of so many observations, give periods=."
            )
    return [name for name in offered if name in names]


def _checked_periods(periods: Any) -> list[float]:
    try:
        lengths = np.array(periods, float, ndmin=1)
    except (TypeError, ValueError):
        lengths = np.full(1, np.nan)
    if lengths.ndim > 1 or not np.all((lengths >= 2) & (lengths < np.inf)):
        raise ValueError(
            f"periods is {periods!r}. Give the length of each season in rows, 2 or more, as in "
            "periods=(24, 168)."
        )
    if len(np.unique(lengths.round())) < len(np.unique(lengths)):
        raise ValueError(f"periods has two lengths that round alike: {periods!r}. Drop one.")
    return sorted(set(lengths.tolist()), reverse=True)
