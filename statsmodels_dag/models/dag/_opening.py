"""The plain lines that open the summary of `auto`.

They read the state at the last observation, which the filter has already, and smooth nothing.
"""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...intervals import Season
from ...kalman import Moments
from ..components import Cycle, Holidays, Shift
from ._effects import effect_names
from ._events import Events
from ._shapes import waves_at

if TYPE_CHECKING:
    from ._results import DAGResults

_NAMED, _PLACES = 4, 800  # things that a line names, and places at which a season is looked at
_PERIODS = {"year": 1, "quarter": 4, "month": 12, "week": 52}  # in a year


def _number(value: float, sign: str = "") -> str:
    if 1e3 <= abs(value) < 1e12:
        return f"{value:{sign},.0f}"
    return f"{value:{sign}.{3 if sign else 4}g}"


def _some(items: Sequence[str], more: str) -> str:
    rest = len(items) - _NAMED
    return ", ".join(items[:_NAMED]) + f" and {rest} {more}" * (rest > 0)


def _label(label: Any) -> str:
    if isinstance(label, tuple):
        return " to ".join(map(_label, label))
    return re.sub(r"( \d\d:\d\d):00([+-]\d\d:\d\d)?$", r"\1", str(label)).removesuffix(" 00:00")


class _Reader:
    """`level` is the trend's with the regressors at their means, on the model's own scale."""

    def __init__(self, results: "DAGResults") -> None:
        self.results, self.model, self.run = results, results.model, results.run
        model, program = self.model, self.run.program
        self.terms, self.carry, self.names = (
            results._terms(model),
            self.run.carry,
            model.state_names,
        )
        columns = np.r_[tuple(self.terms["trend"].columns)]
        design = program.design[[(model.nobs - 1) % len(program.design)]][:, columns]
        means = np.nanmean(model.regression(results.param_values))
        self.level = self.at_end(program.plan.seen[columns], design).mean[0] + means
        self.level += np.ravel(model.offset)[-1]

    def at_end(self, states: Any, loadings: Floats) -> Moments:
        (cov, means, _), diffuse = self.carry, self.run.program.diffuse
        size = np.abs(loadings).sum(axis=1)
        mean, spread, _ = self.run.solution.resolve(loadings @ means[states], diffuse, size)
        variance = (loadings @ cov[np.ix_(states, states)] * loadings).sum(axis=1)
        return Moments(mean, variance + (spread**2).sum(axis=1))

    def of_states(self, *names: str) -> Moments:
        """Their sum."""
        states = np.flatnonzero(np.isin(self.names, names))
        return self.at_end(states, np.ones((1, len(states))))

    def change(self, size: float, base: float | None = None) -> str:
        """In per cent under the logarithm, and else in the units of the data."""
        transform, base = self.model.transform, self.level if base is None else base
        if self.model.boxcox == 0:
            with np.errstate(over="ignore"):
                return f"{_number(float(f'{100 * np.expm1(size):.2g}'), '+')}%"
        if transform:
            size = np.diff(transform.restored(np.array([base, base + size])))[0]
        return _number(size, "+")

    def trend(self) -> str:
        model, (mean, variance) = self.model, self.of_states("trend.slope", "trend.drift")
        now = _number(model.transform.restored(np.float64(self.level)))
        now += " at the end" + ", with the regressors at their means" * bool(model.k_regression)
        if not mean[0] ** 2 > 4 * variance[0]:
            return f"{now}, and no clear direction"
        unit, rows = "an observation", 1.0
        if model.sample.grid.dated:
            name = next((n for n, k in _PERIODS.items() if model.rows_a_year < 1.2 * k), "week")
            unit, rows = f"a {name}", model.rows_a_year / _PERIODS[name]
        pace = self.change(mean[0] * rows)[1:]
        return f"{now}, and {'rising' if mean[0] > 0 else 'falling'} by {pace} {unit}"

    def season(self, season: Season) -> str:
        model, name, count = self.model, f"{season.name}.profile", int(np.ceil(season.rows))
        first, grid = max(model.sample.stop_row - count, 0), model.sample.grid
        rows = np.arange(first, min(first + count, grid.limit or np.inf), -(-count // _PLACES))
        rows, states = rows.astype(int), self.run.program.plan.seen[model.state_space.columns[name]]
        shape = self.at_end(states, waves_at(model, season, rows)).mean
        low, high = (
            self.change(shape[i]) + _place(season, grid.labels(rows[i], rows[i] + 1)[0])
            for i in (shape.argmin(), shape.argmax())
        )
        return f"{season.name}, from {low} to {high}"

    def cycle(self, at: slice) -> str:
        model = self.model
        variance, frequency, _ = self.results.param_values[model.k_regression :][at]
        length, unit = 2 * np.pi / frequency, "observations"
        if model.sample.grid.dated and length > 2 * model.rows_a_year:
            length, unit = length / model.rows_a_year, "years"
        low, high = (self.change(sign * np.sqrt(2 * variance)) for sign in (-1, 1))
        return f"about {length:.3g} {unit} long, typically from {low} to {high}"

    def effect(self, name: str) -> str | None:
        response = self.results._response(self.terms[name])
        if response is None or not len(labels := response.labels):
            return None
        sizes = self.at_end(response.states, response.loadings).mean
        if response.regressor is not None:
            sizes = sizes + response.values * self.results.param_values[response.regressor]
        if labels.dtype.kind not in "biuf":
            found = self.model.state_space.recipe.of_kind(Holidays)
            new = labels.isin([n for own, _ in found for n in own.to_come(self.model.sample)])
            order = np.lexsort([-np.abs(sizes), new])
            texts = [
                f"{labels[i]} {self.change(sizes[i])}" + " (not yet seen)" * int(new[i])
                for i in order
            ]
            each = _some(texts, "others")
            return each if self.terms[name].kind != "exog" else f"{name}: {each}"
        if not np.ptp(sizes):
            return f"{name}, no effect"
        if labels.tolist() == [0, 1]:
            return f"{name}, {self.change(sizes[1] - sizes[0])} where it is 1"
        low, high, base = sizes.argmin(), sizes.argmax(), self.level + sizes.min() - sizes.mean()
        where = f"at {_number(labels[high], '-')} than at {_number(labels[low], '-')}"
        return f"{name}, {self.change(float(np.ptp(sizes)), base)[1:]} higher {where}"

    def shift(self, shift: Shift) -> str:
        size, row = self.of_states(f"{shift.name}.size", f"{shift.name}.1").mean[0], shift.row
        row, after = row - self.model.sample.first_row, self.level
        if 0 <= row < self.model.nobs and np.isfinite(self.model.relative[row, 0]):
            after = self.model.relative[row, 0]
        return f"{self.change(size, after - size)} from {_label(shift.label)}"


def _place(season: Season, time: Any) -> str:
    if not isinstance(time, pd.Timestamp | pd.Period):
        return ""
    if season.name == "year" and round(season.rows) == 4:
        return f" in Q{time.quarter}"
    form = {
        "day": " at %H:%M",
        "week": " on %A" + " at %H:%M" * bool(season.rows > 7),
        "year": " in %B",
    }
    return time.strftime(form.get(season.name, ""))


def _transform(power: float | None) -> str:
    if power is None:
        return "none"
    name = {0: "the logarithm", 0.5: "the square root"}.get(power, f"Box-Cox with power {power:g}")
    return name + ", so seasons and noise grow with the level" * (power < 1)


def _doubt(results: "DAGResults") -> Iterator[str]:
    if other := results.adaptation.other:
        own, chance = {*Events.of(results.model).shifts}, results.adaptation.chance
        lasting = own ^ {*other.shifts}
        chance = 1 - chance if lasting & own else chance
        grid = results.model.sample.grid
        for shift in sorted(lasting, key=lambda shift: shift.on(grid).row)[-1:]:
            yield (
                f"the shock of {_label(shift.label)} is a lasting shift with a probability of "
                f"{chance:.0%}, and otherwise passes. Forecasts allow for both"
            )


def opening(results: "DAGResults") -> list[tuple[str, list[str]]]:
    """Headings, each with its statements."""
    reader, model = _Reader(results), results.model
    recipe = model.state_space.recipe
    effects: dict[str, list[str]] = {"exog": [], "holidays": [], "dates": []}
    for name in effect_names(results):
        effects[reader.terms[name].kind] += filter(None, [reader.effect(name)])
    shifts = sorted((shift for shift, _ in recipe.of_kind(Shift)), key=lambda shift: -shift.row)
    outliers = sorted(recipe.outliers.named.items(), key=lambda item: -item[1][0].start)
    lines = {
        "Trend": [reader.trend()],
        "Seasons": [reader.season(season) for season in model.cycles] or ["none"],
        "Cycle": [reader.cycle(at) for _, at in recipe.of_kind(Cycle)],
        "Holidays": effects["holidays"],
        "Dates": effects["dates"],
        "Regressors": effects["exog"],
        "Transform": [_transform(model.boxcox)],
        "Outliers": [_some([_label(label) for label, _ in outliers], "earlier") or "none"],
        "Shifts": [_some([reader.shift(shift) for shift in shifts], "earlier") or "none"],
        "In doubt": list(_doubt(results)),
    }
    return [(heading, texts) for heading, texts in lines.items() if texts]
