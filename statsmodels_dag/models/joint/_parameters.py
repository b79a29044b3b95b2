"""The table of parameters, and where each part of the model finds its own in it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import Source, add_source
from ...noise import Noise, Parameter, Table, with_count
from ._blocks import AR1
from ._options import Options
from ._starts import Dynamic, Guess

_ZERO, _ONE = 0, 1


class Channel(NamedTuple):
    """One factor's noise on one scale."""

    name: str
    scale: str
    factor: int
    at: Ints


class _PeriodTable(Table):
    """A table that searches for the variance of a period's AR(1) noise, and not of its shocks.

    Long periods show that variance well and the coefficient hardly. In the variance of the shocks,
    the search would have to follow a long, bent ridge. `noises` has the places of each such
    coefficient and variance, and the weights of the period. `rescaled` makes those MA polynomials
    invertible whose variance is no parameter.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        fixed: Collection[int],
        noises: Sequence[tuple[int, int, Floats]],
        rescaled: Callable[[Floats, Collection[int]], Floats],
    ) -> None:
        super().__init__(parameters, fixed)
        self._noises, self._rescaled = [], rescaled
        for ar, variance, weights in noises:
            by_lag = np.correlate(weights, weights, "full")[len(weights) - 1 :]
            by_lag[1:] *= 2
            self._noises.append((ar, variance, by_lag / _spread(by_lag, self.start[ar])[0]))

    def constrain(self, x: Floats) -> tuple[Floats, Floats]:
        values, jacobian = super().constrain(x)
        for ar, variance, by_lag in self._noises:
            spread, slope = _spread(by_lag, values[ar])
            values[variance] /= spread
            jacobian[variance, variance] /= spread
            jacobian[variance, ar] = -values[variance] * slope * jacobian[ar, ar]
        return values, jacobian

    def unconstrain(self, params: Floats) -> Floats:
        x = super().unconstrain(params)
        for ar, variance, by_lag in self._noises:
            x[variance] *= np.sqrt(_spread(by_lag, params[ar])[0])
        return x

    def invertible(self, params: Floats) -> Floats:
        return self._rescaled(super().invertible(params), self.fixed)


def _spread(by_lag: Floats, ar: float) -> tuple[float, float]:
    """The variance of a weighted sum of AR(1) noise, and the derivative of its logarithm."""
    lags = np.arange(len(by_lag))
    total, slope = by_lag @ ar**lags, (by_lag * lags)[1:] @ ar ** lags[:-1]
    return float(total / (1 - ar**2)), float(slope / total + 2 * ar / (1 - ar**2))


class JointParameters:
    """Places count in `whole(params)`, which also has the values that are not estimated.

    Attributes
    ----------
    options, guess, table
    sources : dict
        The noise of each scale, and under "" that of each series.
    channels : list of Channel
        With estimated loadings, a factor's finest shocks have the variance one.
    loadings_at : (series, channels)
    own_at : list
        For each series, the parameters of its own noise.
    obs_at : (series,)
    const_names, const_map, const_at, origin
        The constants, and the matrix from those to each series' constant. Under a unit root they
        are diffuse states about `origin`, and their places hold zero.
    channel_units, own_units, const_units
        The sizes of the states.
    has_level
        Whether the first constant is the level of the only factor.
    """

    def __init__(self, options: Options, guess: Guess) -> None:
        self.options, self.guess, self._parameters = options, guess, list[Parameter]()
        given = np.empty(0) if options.loadings is None else options.loadings.ravel()
        self._held = np.concatenate([[0.0, 1.0], given])
        noises = {**options.noises, **({"": options.noise} if options.noise else {})}
        self.sources = {name: _source(name, noise) for name, noise in noises.items()}
        self._add_constants()
        self._add_factors()
        names, counts = options.names, guess.counts
        self.own_at = [
            self._add_noise(name, options.noise, own, count)
            for name, own, count in zip(names, guess.own, counts, strict=True)
            if options.noise
        ]
        self.obs_at = np.full(len(names), _ZERO)
        for i in np.flatnonzero(options.errs):
            parameter = Parameter(f"{names[i]}.obs.sigma2", guess.obs[i], "variance")
            self.obs_at[i] = self._add(parameter, counts[i])
        self.has_ar1_noise = isinstance(options.noise, AR1)
        self.table = self.table_without(())
        self.own_units = np.sqrt([own.variance for own in guess.own])
        variances = [1 if options.loadings is None else own.variance for own in guess.factors]
        self.channel_units = np.sqrt([variances[channel.factor] for channel in self.channels])

    def table_without(self, fixed: Collection[int]) -> Table:
        pairs = zip(self.own_at, self.guess.weights, strict=False)
        own: Any = [
            (*(at - len(self._held)), w) for at, w in pairs if self.has_ar1_noise and len(w) > 1
        ]
        own = [noise for noise in own if {*noise[:2]}.isdisjoint(fixed)]
        return _PeriodTable(self._parameters, fixed, own, self._invertible)

    def _invertible(self, params: Floats, fixed: Collection[int]) -> Floats:
        """Where shocks have the variance one, the loadings make up for flipped MA roots."""
        before, whole = self.whole(params), self.whole(params)
        held = {i + len(self._held) for i in fixed}
        for channel, loadings in zip(self.channels, self.loadings_at.T, strict=True):
            table, unit = self.sources[channel.scale].table, channel.at == _ONE
            if not (table.ma and unit.any()):
                continue
            flipped = table.invertible(before[channel.at])
            # Without a covariance of their own, a factor's other scales share its loadings.
            others = [
                other.at[-1]
                for other in self.channels
                if other.factor == channel.factor
                and other is not channel
                and not self.options.vector
            ]
            if held.isdisjoint([*channel.at, *loadings, *others]):
                whole[channel.at], factor = flipped, flipped[unit][0]
                whole[loadings] *= np.sqrt(factor)
                whole[others] /= factor
        return self.estimated(whole)

    def whole(self, params: Floats) -> Floats:
        return np.concatenate([self._held, params])

    def estimated(self, whole: Floats) -> Floats:
        return whole[len(self._held) :]

    @property
    def floored(self) -> list[int]:
        """Where `params` has the variances that a factor could take over."""
        at = [own[-1] for own in self.own_at] if self.own_at else self.obs_at[self.options.errs]
        return [i - len(self._held) for i in at if self.options.estimates_loadings]

    @property
    def hidden_ars(self) -> list[int]:
        """Where it has the AR coefficients of noises that are seen only through long periods."""
        pairs = zip(self.own_at, self.guess.weights, strict=False)
        return [at[0] - len(self._held) for at, w in pairs if self.has_ar1_noise and len(w) > 5]

    def _add(self, parameter: Parameter, count: float) -> int:
        self._parameters.append(with_count(parameter, max(count, 1)))
        return len(self._held) + len(self._parameters) - 1

    def _add_noise(
        self, name: str, noise: Noise, start: Dynamic, count: float, unit: bool = False
    ) -> Ints:
        """With `unit`, its first variance is one, and no parameter."""
        own, places = noise.parameters(start.variance), []
        held = next((p.name for p in own if p.kind == "variance" and unit), None)
        for p in own:
            driver = f"{name}.{p.variance}" if p.variance not in (None, held) else None
            first = start.ar if p.name == "ar.L1" and not getattr(noise, "k_roots", 0) else p.start
            named = replace(p, name=f"{name}.{p.name}", start=first, variance=driver)
            places.append(_ONE if p.name == held else self._add(named, count))
        return np.array(places, int)

    def _add_constants(self) -> None:
        """Where sources measure one quantity, the exact ones, or else the first, set its level."""
        options, guess = self.options, self.guess
        names, mapping = list(options.names), np.eye(len(options.names))
        self.has_level = options.loadings is not None and len(options.factors) == 1
        if options.loadings is not None and self.has_level:
            loads = options.loads[:, 0]
            exact = loads & ~options.errs
            if not exact.any() or (options.noise and not options.errs.any()):
                exact = np.arange(len(names)) == loads.argmax()
            if getattr(options.noise, "k_roots", 0):
                exact = np.arange(len(names)) == exact.argmax()
            names = [*options.factors, *np.compress(~exact, names).tolist()]
            mapping = np.column_stack([options.loadings, mapping[:, ~exact]])
        self.const_names, self.const_map = [f"{name}.const" for name in names], mapping
        starts = np.linalg.lstsq(mapping, guess.levels, None)[0]
        series = np.abs(mapping).argmax(axis=0)
        self.const_units = guess.spreads[series] / np.abs(mapping).max(axis=0)
        self.const_at, self.origin = np.full(len(names), _ZERO), starts * options.has_unit_root
        for j, name in enumerate(self.const_names * (not options.has_unit_root)):
            parameter = Parameter(name, starts[j], unit=self.const_units[j])
            self.const_at[j] = self._add(parameter, guess.counts[series[j]] / 2)

    def _add_factors(self) -> None:
        options, guess = self.options, self.guess
        (k, r), rows = options.loads.shape, guess.counts.max()
        places = np.full((k, r), _ZERO)
        if options.loadings is not None:
            places = 2 + np.arange(k * r).reshape(k, r)
        for f, i in np.argwhere(options.loads.T * options.estimates_loadings):
            name, unit = f"{options.names[i]}.loading.{options.factors[f]}", guess.own[i].variance
            parameter = Parameter(name, guess.loadings[i, f], unit=np.sqrt(unit))
            places[i, f] = self._add(parameter, guess.counts[i])
        self.channels, columns = list[Channel](), []
        for depth, (scale, noise) in enumerate(reversed(options.noises.items())):
            prefix, count = [scale] * options.named_scales, rows / 5**depth
            starts = [Dynamic(0.5 if depth else ar, v / 2**depth) for ar, v in guess.factors]
            if options.vector:
                name, ar = scale if prefix else "factor", np.mean([own.ar for own in starts])
                shared = self._add_noise(name, noise, Dynamic(float(ar), 1.0), count, unit=True)
                places = self._add_cholesky(name, [own.variance for own in starts], count)
            for f, factor in enumerate(options.factors):
                if options.vector:
                    self.channels.append(Channel(f"{name}.{factor}", scale, f, shared))
                    continue
                name, unit = ".".join([factor, *prefix]), options.loadings is None and not depth
                at = self._add_noise(name, noise, starts[f], count, unit)
                self.channels.append(Channel(name, scale, f, at))
            columns.append(places)
        self.loadings_at = np.hstack(columns)

    def _add_cholesky(self, name: str, variances: list[float], count: float) -> Ints:
        names = self.options.names
        places, sizes = np.full((len(names), len(names)), _ZERO), np.sqrt(variances)
        for i, j in zip(*np.tril_indices(len(names)), strict=True):
            entry = Parameter(
                f"{name}.chol.{names[i]}.{names[j]}", sizes[i] * (i == j), unit=sizes[i]
            )
            places[i, j] = self._add(entry, min(count, self.guess.counts[i]))
        return places


def _source(name: str, noise: Noise) -> Source:
    source = add_source([], name or "noise", noise, 1.0, 1)
    # Seasonal differences alone would share their diffuse level with the constants.
    if getattr(noise, "k_roots", 0) == source.diffuse.shape[1] > 0:
        return replace(source, diffuse=source.diffuse[:, 1:])
    return source
