"""A scale's seasonal profile, and the level that it may stand on: their parts and parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._typing import Floats
from ...intervals import Season, seasons_of
from ...noise import Parameter, with_count
from ._component import Component, Priors, Rows, Setting
from ._waves import Motion, Part, Spectrum, Waves

# The most harmonics of each part, where `Profile.harmonics` does not say. Those of a week count
# for each of its days. A drift that reaches further than the broad shape follows noise.
_OWN: Mapping[Motion, int] = {"fixed": 48, "moving": 24, "drift": 4}
_ABOVE: Mapping[Motion, int] = {"fixed": 24, "moving": 12}
_EACH_DAY: Mapping[Motion, int] = {"fixed": 12, "moving": 6}
_MOST_DAYS = 7

# Where the search starts, and where priors for hourly data have their centres. Variances are
# shares of the data's, and memories count nodes.
_SHAPE = {
    "sigma2": 0.4,
    "power": 2.7,
    "moving.sigma2": 0.01,
    "moving.memory": 6.0,
    "moving.power": 1.6,
    "drift.sigma2": 0.007,
    "drift.memory": 12.0,
}
_DEPARTURE = {
    **_SHAPE,
    "sigma2": 0.08,
    "power": 2.2,
    "share": 0.4,
    "moving.sigma2": 0.005,
    "moving.memory": 13.0,
}
_LEVEL = {
    "walk.sigma2": 0.0004,
    "moving.sigma2": 0.02,
    "moving.memory": 2.0,
    "drift.sigma2": 0.02,
    "drift.memory": 12.0,
}
# For yearly to hourly data: how far the logarithm of a prior's centre lies from that of the start,
# and its width.
_PRIORS = {
    "sigma2": [[-2.3, -2.3, -1.1, -1.0, 0.0, 0.0], [2.2, 2.2, 2.3, 2.5, 3.0, 4.0]],
    "power": [[-0.7, -0.7, -0.9, -0.9, -0.5, 0.0], [0.5, 0.5, 0.4, 0.6, 0.6, 0.6]],
    "moving.sigma2": [[0.0, 0.0, -0.2, 0.0, 0.0, 0.0], [1.6, 1.6, 1.7, 2.0, 2.5, 4.0]],
    "moving.memory": [[0.5, 0.5, 0.3, 0.3, 0.5, 0.0], [0.8, 0.8, 0.7, 1.0, 1.2, 1.5]],
    "moving.power": [[-0.5, -0.5, -0.6, -0.6, -0.3, 0.0], [0.5, 0.5, 0.5, 0.6, 0.6, 0.6]],
}
# The same for weekdays' departures from the common day, beside those.
_WEEKDAYS = {"profile.sigma2": -1.0, "profile.moving.sigma2": 1.8, "profile.moving.memory": 1.8}


@dataclass(frozen=True, eq=False)
class Seasonality(Component):
    """The profile of one scale. `starts` has each parameter's, with the variance that drives it."""

    name: str
    parts: tuple[Part, ...]
    starts: Mapping[str, tuple[float, str]]

    def parameters(self, setting: Setting) -> list[Parameter]:
        count, table = max(int(4 * len(setting.values) / self.parts[0].rows), 8), []
        for name, (start, driver) in self.starts.items():
            if name == driver:
                entry = Parameter(name, start * setting.variance, "variance")
            else:
                own = None if driver == "profile.sigma2" else driver
                entry = Parameter(name, start, "share" if "share" in name else "positive", 1.0, own)
            table.append(with_count(entry, count))
        return table

    def priors(self, setting: Setting) -> Priors:
        priors = {}
        for name, (start, driver) in self.starts.items():
            if table := _PRIORS.get(name.removeprefix("profile.")):
                step, width = setting.by_resolution(table)
                step += _WEEKDAYS.get(name, 0.0) * bool(self.parts[0].spectrum.inner)
                priors[name] = start * math.exp(step) * setting.variance ** (name == driver), width
        return priors

    def blocks(self, rows: Rows, at: slice) -> list[Waves]:
        turns = Season(rows.sample.grid, self.name).turns(rows.numbers) % 1
        # Rounding would make several places of one.
        _, first, which = np.unique(turns.round(11), return_index=True, return_inverse=True)
        return [Waves(part, at.start, turns[first], which, rows) for part in self.parts]

    def autocovariance(self, params: Floats, lags: Floats) -> Floats | float:
        return sum((part.autocovariance(params[:, part.at], lags) for part in self.parts), 0.0)


def seasonalities(setting: Setting) -> list[Seasonality]:
    """Those of the scales that have a profile, from coarse to fine."""
    seasons: list[Season | None] = [*reversed(seasons_of(setting.sample.grid)), None]
    return [_seasonality(season, finer) for season, finer in pairwise(seasons) if season]


def days_in(season: Season, finer: Season | None) -> int:
    """How many nodes of the finer profile make one of these, if they are few. Else zero."""
    ratio = season.rows / finer.rows if finer else 0.0
    return round(ratio) if 2 <= ratio <= _MOST_DAYS and abs(ratio - round(ratio)) < 1e-9 else 0


def _seasonality(season: Season, finer: Season | None) -> Seasonality:
    profile, days = season.profile, days_in(season, finer)
    parts: list[Part] = []
    starts: dict[str, tuple[float, str]] = {}

    def add(kind: str, motion: Motion, spectrum: Spectrum, shape: Sequence[str] = ()) -> None:
        table = _LEVEL if kind == "level" else _DEPARTURE if finer else _SHAPE
        prefix = "" if motion == "fixed" else f"{motion}."
        keys = [f"{prefix}sigma2", *[f"{prefix}memory"] * (motion in ("moving", "drift")), *shape]
        for key in keys:
            starts.setdefault(f"{kind}.{key}", (table[key], f"{kind}.{keys[0]}"))
        at = np.array([list(starts).index(f"{kind}.{key}") for key in keys])
        parts.append(Part(f"{season.name}.{kind}", motion, spectrum, season.rows, at))

    for motion, cap in (_OWN if finer is None else _EACH_DAY if days else _ABOVE).items():
        if motion != "fixed" and not getattr(profile, motion):
            continue
        if motion == "drift" or profile.harmonics is None:
            cap *= max(days, 1)
            cap = min(cap, profile.harmonics or cap)
        else:
            cap = profile.harmonics
        spectrum = Spectrum(min(cap, int(season.rows / 2 + 1e-9)), days)
        shape = ["moving.power" if motion == "moving" and finer is None else "power"]
        # One wave has all the variance, whatever the power.
        shape = [*shape, *["share"] * bool(days)] if len(spectrum.harmonics) > 1 else []
        add("profile", motion, spectrum, shape)
    motions: tuple[Motion, ...] = ("walk", "moving", "drift") if profile.level else ()
    for motion in motions:
        add("level", motion, Spectrum(0))
    return Seasonality(season.name, tuple(parts), starts)
