"""What `auto` takes from the labels alone: the grid, and the cycles that the rows could show."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._typing import Floats
from ...intervals import Clock, Profile, Scale, dated, rows_a_node
from ...models.base import index_of
from ...models.dag import DAGModel
from ._hours import clock_of, warn_of_closed_rows, warn_of_omitted_zeros

FEWEST_ROWS = 8
ROWS = Scale("row")
# Each cycle, and how often it must have been seen.
_CALENDAR = (("year", "Y", 2.0), ("week", "W", 2.0), ("day", "D", 3.0))
_TURNS = 2.0
_UNEVEN = "auto needs evenly spaced rows, and for uneven times there is ContinuousAR."


def read(endog: Any, exog: Any, clock: Clock | None) -> DAGModel:
    """The rows as a model of white noise, if a model can be fitted to them."""
    index = index_of(endog)
    if index is not None and index.dtype.kind == "f" and _is_uneven(np.asarray(index, float)):
        raise ValueError(f"The index steps unevenly. {_UNEVEN}")
    try:
        model = DAGModel(endog, [ROWS], exog, clock=clock_of(dated(index), clock))
    except ValueError as error:
        if any(words in str(error) for words in ("irregular", "off the grid", "A grid from")):
            raise ValueError(f"{error} {_UNEVEN}") from None
        raise
    if 0 < model.sample.k_observed < FEWEST_ROWS + model.k_exog:
        raise ValueError(
            f"Too few rows: endog has {model.sample.k_observed} observed values, and auto needs at "
            f"least {FEWEST_ROWS + model.k_exog}. Give more data."
        )
    model.likelihood.check_fittable(())
    warn_of_closed_rows(model)
    if index is not None:
        warn_of_omitted_zeros(model, len(index))
    return model


def _is_uneven(times: Any) -> bool:
    steps = np.diff(times)
    return len(steps) > 1 and steps.min() > 0 and steps.max() > 1.5 * steps.min()


def candidate_scales(plain: DAGModel, periods: float | Sequence[float] | None) -> list[Scale]:
    """A scale with a profile for each cycle that has been seen often enough, coarse to fine."""
    observed = np.flatnonzero(~np.isnan(plain.endog[:, 0]))
    rows = observed[-1] + 1 - observed[0]
    if periods is not None:
        lengths = [length for length in _checked_periods(periods) if rows >= _TURNS * length]
        return [
            _scale(f"cycle{round(length)}", round(length), length if length % 1 else None)
            for length in lengths
        ]
    if not plain.sample.grid.dated:
        return []
    lengths = [rows_a_node(plain.sample.grid, every) for _, every, _ in _CALENDAR]
    return [
        _scale(name, every)
        for (name, every, turns), length in zip(_CALENDAR, lengths, strict=True)
        if length > 1.99 and rows >= 0.995 * turns * length
    ]


def _scale(name: str, every: Any, period: float | None = None) -> Scale:
    return Scale(name, every, noise=False, profile=Profile(period=period) if period else True)


def _checked_periods(periods: Any) -> list[float]:
    try:
        lengths = np.array(periods, float, ndmin=1)
    except (TypeError, ValueError):
        lengths = np.full(1, np.nan)
    if lengths.ndim > 1 or not np.all((lengths >= 2) & (lengths < np.inf)):
        raise ValueError(
            f"periods is {periods!r}. Give the length of each cycle in rows, 2 or more, as in "
            "periods=(24, 168)."
        )
    if len(np.unique(lengths.round())) < len(np.unique(lengths)):
        raise ValueError(f"periods has two lengths that round alike: {periods!r}. Drop one.")
    return sorted(set(lengths.tolist()), reverse=True)


def powers_for(lowest: float) -> list[float | None]:
    """The transforms that can take this value, the square root first."""
    return [0.5, 0.0, None] if lowest > 0 else [0.5, None] if lowest == 0 else [None]


def comparable(values: Floats, power: float | None) -> Floats:
    """The transform of positive values in the form whose Jacobian is one, whatever the power."""
    logs = np.log(values) - np.nanmean(np.log(values))
    power = 1.0 if power is None else power
    return np.expm1(power * logs) / power if power else logs
