"""A seasonal profile, and the level that it may stand on: harmonics whose coefficients move.

A part is ``sum(a[j] cos(2π j x) + b[j] sin(2π j x))`` at the place x within a node. All its
coefficients are independent, and follow one `Motion` with a step at every row. So where places
are evenly spaced, rows k apart have the covariance ``variance * motion(k) * sum(w[j] cos(2π j k /
rows))``, with the shares w of its `Spectrum`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.special import gammainc

from ..._errors import MAX_STATES, check_size
from ..._typing import Floats, Ints
from ...blocks import Block, Matrices
from ...intervals import Season, seasons_of
from ...noise import Parameter, with_count
from ._component import Component, Priors, Rows, Setting

Motion = Literal["fixed", "moving", "drift", "walk"]


@dataclass(frozen=True)
class Spectrum:
    """How a part's variance is shared among its harmonics.

    Harmonic j gets a share in proportion to ``j ** -power``. Where a node is `inner` nodes of a
    finer profile, as a week is 7 days, that rule holds for each weekday's own shape, its level
    takes a further `share`, and the weekdays are independent apart from what they have in common.

    Attributes
    ----------
    count
        The highest harmonic. Zero stands for a level, which is a constant.
    """

    count: int
    inner: int = 0

    def __post_init__(self) -> None:
        # Each harmonic has a state or two, and at most half of them are left out.
        check_size("The profile", self.count, MAX_STATES, "harmonics", "Lower Profile(harmonics=).")

    @cached_property
    def harmonics(self) -> Ints:
        every = np.arange(bool(self.count), self.count + 1)
        return every[every % self.inner > 0] if self.inner else every

    @cached_property
    def _sidebands(self) -> Floats:
        """How each harmonic of one inner node, from 0 on, spreads over those of the whole."""
        inner, own = np.arange(max(-(-self.count // self.inner), 1) + 1), self.harmonics[:, None]
        spread = np.sinc(own / self.inner - inner) ** 2 + np.sinc(own / self.inner + inner) ** 2
        return spread / spread.sum(axis=0)

    def shares(self, shape: Floats) -> Floats:
        """The shares (..., harmonics), given the power and the share as far as there are any.

        Inner nodes that are single rows have no shape, and so neither parameter.
        """
        if not shape.shape[-1]:
            return np.full(len(self.harmonics), 1 / len(self.harmonics))
        logs = np.log(np.arange(1, self._sidebands.shape[1]) if self.inner else self.harmonics)
        shares = np.exp(-shape[..., :1] * logs)
        shares /= shares.sum(axis=-1, keepdims=True)
        if not self.inner:
            return shares
        level, waves, share = self._sidebands[:, 0], self._sidebands[:, 1:], shape[..., 1:]
        return share * level + (1 - share) * (shares @ waves.T)


@lru_cache(32)
def _cosines(spectrum: Spectrum, rows: float, stride: float, count: int) -> Floats:
    """Those of the harmonics at `count` lags, or until they repeat."""
    lags = stride * np.arange(min(int(rows), count) if rows % 1 == 0 else count)
    return np.cos(np.outer(spectrum.harmonics, lags * (2 * np.pi / rows)))


@dataclass(frozen=True, eq=False)
class Part:
    """One part of a profile or of its level, as far as it does not depend on the rows.

    Attributes
    ----------
    name
        That of the contribution which it belongs to, such as "day.profile".
    motion
        "fixed" coefficients never change, "moving" ones are an AR(1), and those that "drift" have
        a slope as well (Matérn 3/2). All three start stationary. A "walk" starts at zero.
    spectrum
    rows
        In a typical node. A memory counts nodes, and a walk's variance is that of a node's steps.
    at
        Where its component has its variance, its memory if it has one, and its spectrum's shape.
    """

    name: str
    motion: Motion
    spectrum: Spectrum
    rows: float
    at: Ints

    @property
    def has_memory(self) -> bool:
        return self.motion in ("moving", "drift")

    def waves(self, turns: Floats) -> Floats:
        """The design: cosines, then sines."""
        angles = 2 * np.pi * np.outer(turns % 1, self.spectrum.harmonics)
        return np.hstack([np.cos(angles), np.sin(angles)] if self.spectrum.count else [angles + 1])

    def autocovariance(self, params: Floats, lags: Floats) -> Floats:
        """A walk has none. Beside a diffuse constant, a falling line gives the same likelihood."""
        total = params[:, :1]
        if self.spectrum.count:
            cosines = _cosines(self.spectrum, self.rows, lags[:2].sum(), len(lags))
            turn = total * (self.spectrum.shares(params[:, 1 + self.has_memory :]) @ cosines)
            total = np.tile(turn, -(-len(lags) // turn.shape[1]))[:, : len(lags)]
        if not self.has_memory:
            return total if self.motion == "fixed" else total * (lags[-1] - lags) / (2 * self.rows)
        u = np.minimum(lags / (params[:, 1:2] * self.rows), 100.0)
        return total * np.exp(-u) * (1 + u if self.motion == "drift" else 1)

    def step(self, params: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """T and Q of one coefficient of unit variance, and their derivatives by the memory."""
        one = np.ones((1, 1))
        if not self.has_memory:
            return one, one * (self.motion == "walk") / self.rows, 0 * one, 0 * one
        u = 1 / (params[1] * self.rows)
        decay, lost = np.exp(-u), -np.expm1(-2 * u)
        if self.motion == "moving":
            T, Q, slope = decay * one, lost * one, -decay * one
        else:
            # Q is I - TT', written out so that a slow drift loses no digits.
            T, cross = decay * np.array([[1 + u, u], [-u, 1 - u]]), 2 * (u * decay) ** 2
            Q = np.array([[gammainc(3, 2 * u), cross], [cross, lost + 2 * u * decay**2 - cross]])
            slope = decay * np.array([[-u, 1 - u], [u - 1, u - 2]])
        slope = slope * (-u / params[1])
        return T, Q, slope, -(slope @ T.T + T @ slope.T)


class Harmonics(Block):
    """A part on given rows. The state is the coefficients, each drifting one with its slope.

    Parameters
    ----------
    part
    first
        Where theta has the first parameter of the part's component.
    places, which
        The distinct places in the season, and the one of each row.
    rows
    """

    banded = True

    def __init__(self, part: Part, first: int, places: Floats, which: Ints, rows: Rows) -> None:
        self.part, self.name, self.at = part, f"{part.name}.{part.motion}", first + part.at
        self.design, self.design_rows = part.waves(places), which
        if rows.loadings is not None:
            self.design, self.design_rows = self.design[which] * rows.loadings, None
        self._count, self._depth = self.design.shape[1], 1 + (part.motion == "drift")
        self.size = self._count * self._depth
        self.seen = np.arange(0, self.size, self._depth)
        self.varying = (0, self.size * part.has_memory)
        if part.motion != "fixed":
            self.moves = rows.moves

    def matrices(self, params: Floats) -> Matrices:
        part, depth, copies = self.part, self._depth, 2 if self.part.spectrum.count else 1
        shape = params[1 + part.has_memory :]
        shares = part.spectrum.shares(shape)
        T, Q, T_slope, Q_slope = part.step(params)
        start = np.eye(depth) * (part.motion != "walk")
        variances = params[0] * np.concatenate([shares] * copies)

        def of_each(matrix: Floats) -> Floats:
            """The (depth, depth, coefficients) entries that belong to single coefficients."""
            return matrix.reshape(self._count, depth, self._count, depth).diagonal(0, 0, 2)

        def repeated(matrix: Floats, factors: Floats) -> Floats:
            whole, each = np.zeros((self._count, depth, self._count, depth)), np.arange(self._count)
            whole[each, :, each] = factors[:, None, None] * matrix
            return whole.reshape(self.size, self.size)

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            by_T, by_Q, by_P = of_each(by_T), of_each(by_Q), of_each(by_P)
            by_variances = np.tensordot(Q, by_Q) + np.tensordot(start, by_P)
            by_shares = by_variances.reshape(copies, -1).sum(axis=0)
            by_memory = np.tensordot(T_slope, by_T).sum() + np.tensordot(Q_slope, by_Q) @ variances
            by_shape = np.empty(0)
            if len(shape):
                stepped = part.spectrum.shares(shape + 1e-100j * np.eye(len(shape)))
                by_shape = 1e100 * params[0] * (stepped.imag @ by_shares)
            return np.r_[by_shares @ shares, [by_memory] * part.has_memory, by_shape]

        return Matrices(
            repeated(T, np.ones(self._count))[None],
            repeated(Q, variances)[None],
            repeated(start, variances),
            pullback,
            params[0] * Q[0, 0],
        )

    @property
    def group(self) -> str:
        return self.part.name

    @property
    def state_names(self) -> list[str]:
        harmonics = self.part.spectrum.harmonics
        waves = [f".{kind}{j}" for kind in ("cos", "sin") for j in harmonics if j] or [""]
        return [self.name + wave + end for wave in waves for end in ("", ".slope")[: self._depth]]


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
    season: Season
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

    def blocks(self, rows: Rows, at: slice) -> list[Harmonics]:
        turns = self.season.on(rows.sample.grid).turns(rows.numbers) % 1
        # Rounding would make several places of one.
        _, first, which = np.unique(turns.round(11), return_index=True, return_inverse=True)
        return [Harmonics(part, at.start, turns[first], which, rows) for part in self.parts]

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
        # One harmonic has all the variance, whatever the power.
        shape = [*shape, *["share"] * bool(days)] if len(spectrum.harmonics) > 1 else []
        add("profile", motion, spectrum, shape)
    motions: tuple[Motion, ...] = ("walk", "moving", "drift") if profile.level else ()
    for motion in motions:
        add("level", motion, Spectrum(0))
    return Seasonality(season.name, season, tuple(parts), starts)
