"""The components that a graph itself brings: each scale's noise, the root, observation noise."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import lfilter

from ..._typing import Floats
from ...blocks import SILENT, WHITE, Block, Root, Source, Track, WhiteNoise, add_source
from ...noise import ARIMANoise, Noise, Parameter, with_count
from ..base import typical_variance
from ._component import Columns, Component, Priors, Rows, Setting

_AUTOREGRESSIONS = [ARIMANoise((p, 0, 0)) for p in range(3)]
# For yearly to hourly data: the centre and the width of the logarithm of a variance over the
# data's, and of the logit of the first partial autocorrelation.
_NOISE = [[-4.8, -4.9, -4.4, -4.0, -4.0, -4.8], [2.0, 2.1, 2.1, 2.5, 2.5, 4.0]]
_WHITE = [[-3.6, -2.3, -1.6, -3.0, -3.0, -4.8], [2.4, 2.0, 2.5, 2.5, 2.5, 4.0]]
_PERSISTENCE = [[0.2, 0.8, 2.1, 2.1, 2.0, 2.5], [0.9, 1.0, 0.9, 1.2, 1.2, 1.5]]


def _variance_priors(source: Source, setting: Setting, table: list[list[float]]) -> Priors:
    centre, width = setting.by_resolution(table)
    names = (p.name for p in source.table.parameters if p.kind == "variance")
    return dict.fromkeys(names, (math.exp(centre) * setting.variance, width))


@dataclass(frozen=True, eq=False)
class ScaleNoise(Component):
    """The noise along one scale. `shares` are the starts of its estimated weights, if any."""

    name: str
    source: Source
    nodes: int
    shares: tuple[float, ...]
    is_finest: bool

    @classmethod
    def of(cls, name: str, noise: Noise, setting: Setting, shares: Floats) -> "ScaleNoise":
        nodes, is_finest = setting.graph.size[name], name == setting.graph.names[-1]
        source = add_source([], name, noise, _scale_variance(setting.values, nodes), nodes)
        return cls(name, source, nodes, tuple(shares), is_finest)

    def parameters(self, setting: Setting) -> list[Parameter]:
        weights = [Parameter(f"weight.{i}", x, "share") for i, x in enumerate(self.shares, 1)]
        return [with_count(p, self.nodes) for p in (*self.source.table.parameters, *weights)]

    def priors(self, setting: Setting) -> Priors:
        priors = dict(_variance_priors(self.source, setting, _NOISE))
        if self.is_finest and self.source.noise in _AUTOREGRESSIONS[1:]:
            centre, width = setting.by_resolution(_PERSISTENCE)
            priors["ar.L1"] = math.tanh(centre / 2), width
        return priors

    def source_at(self, at: slice) -> Source:
        return replace(self.source, at=slice(at.start, at.stop - len(self.shares)))

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        name, first = self.name, rows.graph.first[self.name]
        loadings = rows.loadings
        if self.is_finest and rows.noise is not None:
            loadings = np.sqrt(rows.noise)[:, None] * (1.0 if loadings is None else loadings)
        place = first, len(rows.sample), rows.before.get(name), loadings, rows.reach[name]
        return [Track(self.source_at(at), rows.weights[name], *place)]

    def autocovariance(self, params: Floats, lags: Floats) -> Floats | float | None:
        if self.source.noise == SILENT and not self.shares:
            return 0.0
        if not (self.is_finest and self.source.noise in _AUTOREGRESSIONS):
            return None
        if params.shape[1] < 3:
            phi = params[:, :-1].sum(axis=1, keepdims=True)
            decay = np.exp(np.maximum(lags * np.log(np.abs(phi) + 1e-300), -100))
            return params[:, -1:] / (1 - phi**2) * decay * np.where(phi < 0, 1 - lags % 2 * 2, 1)
        return np.array(
            [variance * _second_order(a, b, lags) for a, b, variance in params.tolist()]
        )


def _second_order(a: float, b: float, lags: Floats) -> Floats:
    """The autocovariances of an AR(2) with unit shocks."""
    discriminant, stride = a * a + 4 * b, int(lags[:2].sum()) or 1
    root = (abs(a) + math.sqrt(discriminant)) / 2 if discriminant >= 0 else math.sqrt(-b)
    # Beyond this lag all is below rounding, and would end in denormal numbers, which are slow.
    reach = int(min(len(lags) * stride, 4 - 45 / math.log(min(max(root, 1e-9), 1 - 1e-12))))
    first = np.float64(a) / (1 - b)
    variance = 1 / (1 - a * first - b * (a * first + b))
    values = lfilter([variance, variance * (first - a)], [1, -a, -b], np.arange(reach) == 0)
    out = np.zeros(len(lags))
    out[: len(values[::stride])] = values[::stride]
    return out


def _scale_variance(values: Floats, nodes: int) -> float:
    """A guess at a scale's noise variance, from the means of that many stretches of the data."""
    if nodes >= len(values):
        return typical_variance(values)
    observed = np.flatnonzero(~np.isnan(values))
    stretch = observed * max(nodes, 4) // len(values)
    counts = np.bincount(stretch)
    sums = np.bincount(stretch, values[observed] - values[observed[:1]])
    means = sums[counts > 0] / counts[counts > 0]
    return typical_variance(means) / 4 if np.diff(means).any() else typical_variance(values)


@dataclass(frozen=True, eq=False)
class ObservationNoise(Component):
    """White or coloured noise on the observations, which is no part of the signal."""

    source: Source
    name = "obs"

    @classmethod
    def of(cls, noise: Noise, values: Floats) -> "ObservationNoise":
        return cls(add_source([], "obs", noise, typical_variance(values) / 4, len(values)))

    @property
    def is_white(self) -> bool:
        return self.source.noise == WHITE

    def parameters(self, setting: Setting) -> list[Parameter]:
        return self.source.table.parameters

    def priors(self, setting: Setting) -> Priors:
        return _variance_priors(self.source, setting, _WHITE)

    def source_at(self, at: slice) -> Source:
        return replace(self.source, at=at)

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        if not self.is_white:
            return [Track.along_rows(self.source_at(at), rows.sample.first_row, len(rows.sample))]
        square = 1.0 if rows.loadings is None else np.mean(np.nan_to_num(rows.loadings) ** 2)
        return [WhiteNoise(at.start, float(square) or 1.0, rows.noise)]

    def autocovariance(self, params: Floats, lags: Floats) -> Floats | None:
        return params * (lags == 0) if self.is_white else None

    def describe(self) -> list[str]:
        return ["obs: " + ("white noise" if self.is_white else repr(self.source.noise))]


@dataclass(frozen=True)
class Constant(Component):
    """The root, and under ``trend="ct"`` the diffuse slope of a line. See `Root` for the rest."""

    sloped: bool
    prior: tuple[float, float] | None
    level: float
    span: int
    name = "root"

    def design(self, rows: Rows) -> Floats:
        share = rows.weights["root"]
        design = np.empty((len(rows.sample), 1 + self.sloped))
        design[:, 0] = share if rows.loadings is None else share * rows.loadings[:, 0]
        if self.sloped:
            design[:, 1] = rows.numbers
        return design

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        design = self.design(rows)
        return [Root(design, self.prior, self.level, self.span)]

    def columns(self, rows: Rows) -> Columns:
        return Columns(self.design(rows))

    def autocovariance(self, params: Floats, lags: Floats) -> float | None:
        return None if self.prior else 0.0

    def describe(self) -> list[str]:
        return []


def checked_variances(given: Any) -> tuple[float, ...] | None:
    """A model's `daily_variance`."""
    if given is None:
        return None
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or len(values) < 2 or not np.all((values > 0) & (values < np.inf)):
        raise ValueError(
            f"daily_variance is {given!r}. Give a factor above zero for each of two or more equal "
            "parts of the day."
        )
    return tuple(values.tolist())
