"""Programs for the engine, with a step for each of some values of several series.

Filtered states and one-step errors need every row and series. The likelihood and the smoothed
values need only those that were observed, and far fewer states.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import MAX_BYTES, check_size
from ..._typing import Bools, Floats, Ints
from ...blocks import Block, assemble
from ...kalman import Gradient, Program
from ..base import Pullback
from ._blocks import Aggregated, Constants
from ._conversions import LAGS, ROW


def fewest_steps(space: Any, kept: int | None = None) -> "Steps":
    """The quickest program of the observed values, in which the series `kept` has its noise.

    A series' AR(1) noise needs no state if each value is taken less its share of the one before.
    The factors then need as many lags as the longest gap in any series that is treated so.
    """
    places, observed = space.places, ~np.isnan(space.sample.data.endog)
    chosen = observed.copy()
    chosen[:, 0] |= ~observed.any(axis=1)
    if not places.has_ar1_noise or space.sample.past:
        return Steps(space, chosen)
    rows = np.arange(len(observed))[:, None]
    latest = np.maximum.accumulate(np.where(observed, rows, -1))
    gaps = np.zeros(observed.shape, int)
    gaps[1:] = (rows[1:] - latest[:-1]) * (observed[1:] & (latest[:-1] >= 0))
    longest = np.maximum(gaps.max(axis=0), 1.0)
    longest[(space.aggregation.memory_of != ROW) | places.options.errs] = np.inf
    longest[[] if kept is None else kept] = np.inf
    tried = np.unique(longest[longest < np.inf])
    saved = (longest <= tried[:, None]).sum(axis=1) - (tried + 1) * len(places.channels)
    if saved.max(initial=0) <= 0:
        return Steps(space, chosen)
    differenced = longest <= tried[saved.argmax()]
    return Steps(space, chosen, _Differences(places.own_at, differenced, gaps, chosen))


class _Differences:
    """Values less ``ar ** gap`` times the one before, which leaves white noise of their own.

    `series` says which series are differenced, and `gaps` has the rows since the value before for
    each step. A gap of zero marks a first value, or one of another series.
    """

    def __init__(self, own_at: list[Ints], series: Bools, gaps: Ints, chosen: Bools) -> None:
        self._at, self.series, self.gaps = np.array(own_at), series, (gaps * series)[chosen]
        self._lags = np.arange(self.gaps.max() + 1)
        # The place of each step in a table of series by gaps.
        self._cells = np.nonzero(chosen)[1] * len(self._lags) + self.gaps

    def at(self, whole: Floats) -> tuple[Floats, Floats, Any]:
        """Each step's share and variance, and a function that adds their pullback to a slope."""
        ar, sigma2 = (whole[self._at] * self.series[:, None]).T[:, :, None]
        lags, cells = self._lags, self._cells
        share = ar**lags * (lags > 0)
        spread = (1 - share**2) / (1 - ar**2)

        def add_pullback(out: Floats, *by_steps: Floats) -> None:
            by_share, by_variance = (
                np.bincount(cells, by, share.size).reshape(share.shape) for by in by_steps
            )
            by_spread = by_variance * 2 * sigma2 / (1 - ar**2)
            by_ar = (by_share - by_spread * share) * lags * ar ** np.maximum(lags - 1, 0)
            found = np.sum([by_ar + by_spread * spread * ar, by_variance * spread], axis=2)
            out[self._at] += found.T * self.series[:, None]

        return share.ravel()[cells], (sigma2 * spread).ravel()[cells], add_pullback


class Steps:
    """The program of the `chosen` (rows, series) of a `JointStates`. Every row has a step.

    Attributes
    ----------
    assembly
    shared : list of Aggregated
        The factors' blocks, which come first.
    first_steps : (rows,)
    """

    def __init__(self, space: Any, chosen: Bools, differences: _Differences | None = None) -> None:
        self._places, self._aggregation = places, found = space.places, space.aggregation
        (rows, series), self._differences = np.nonzero(chosen), differences
        self._series, self.first_steps = series, rows.searchsorted(np.arange(len(chosen)))
        steps = np.concatenate([np.zeros(found.early, int), self.first_steps])

        r, noises = len(places.channels), space.noises(differences.gaps.max() if differences else 0)
        owners = [i for i in range(len(noises) - r) if not (differences and differences.series[i])]
        kept = noises[:r] + [noises[r + i] for i in owners]
        blocks = [Aggregated(name, at, track, own, steps) for name, at, track, own in kept]
        self.shared, self._own = blocks[:r], dict(zip(owners, blocks[r:], strict=True))
        constants: list[Block] = [Constants(places.const_names, places.origin)]
        self.assembly = assemble([*blocks, *constants * places.options.has_unit_root], len(rows))
        self._plan = replace(self.assembly.plan, k_endog=chosen.shape[1] if chosen.all() else 1)
        self._loadings_at = places.loadings_at.repeat([len(b.seen) for b in self.shared], axis=1)
        sizes = [*places.channel_units, *places.own_units[owners]]
        units = np.repeat(sizes, [block.size for block in blocks])
        self._units = np.concatenate([units, places.const_units])[: self._plan.k_states]

        self._pattern = self.pattern(rows, series, found.memory_of[series])
        centred = (space.sample.data.endog.ravel() - space.offset).reshape(chosen.shape)
        self._values, self._weights = centred[chosen], found.weight[chosen]
        if differences:
            self._before = np.nan_to_num(centred[rows - differences.gaps, series])
            by_lag = np.hstack([block.seen_at_lags(LAGS) for block in self.shared])
            width = self._pattern.shape[1]
            self._lagged = np.pad(by_lag, ((0, 0), (0, width - by_lag.shape[1])))[differences.gaps]
            if places.options.has_unit_root:
                self._lagged[:, -len(places.origin) :] = places.const_map[series]

    def pattern(self, rows: Ints, series: Ints, memories: Ints) -> Floats:
        """The design of these values if all loadings were one. `memories` say how they are seen."""
        found, width = self._aggregation, len(self._plan.seen)
        check_size("The design", 8 * len(rows) * width, MAX_BYTES, "bytes", "Use fewer series.")
        pattern, on_track = np.zeros((len(rows), width)), rows + found.early
        kinds, every = np.array([ROW, *found.memories]), np.arange(found.early + len(found.weight))
        views = np.block([[block.seen_through(i, every) for block in self.shared] for i in kinds])
        stop = views.shape[1]
        pattern[:, :stop] = views[kinds.searchsorted(memories) * len(every) + on_track]
        for i, block in self._own.items():
            start, stop = stop, stop + len(block.seen)
            if len(at := np.flatnonzero(series == i)):
                pattern[at, start:stop] = block.seen_through(memories[at[0]], on_track[at])
        if stop < width:
            weights = np.where(memories == ROW, 1, found.weight[rows, series])
            pattern[:, stop:] = self._places.const_map[series] * weights[:, None]
        return pattern

    def loadings(self, theta: Floats) -> Floats:
        """For each series, the factors of the columns of a `pattern`."""
        table = np.ones((len(self._loadings_at), len(self._plan.seen)))
        table[:, : self._loadings_at.shape[1]] = self._places.whole(theta)[self._loadings_at]
        return table

    def system(self, theta: Floats) -> tuple[Program, Floats, Pullback]:
        """The program, the data that it is to filter, and the pullback to the parameters."""
        places, series, (k, shared) = self._places, self._series, self._loadings_at.shape
        whole, loadings = places.whole(theta), self.loadings(theta)[series]
        program, through_blocks = self.assembly.system(whole)
        levels, obs_var = (places.const_map @ whole[places.const_at])[series], whole[places.obs_at]
        pattern, values, weights, obs_var = (
            self._pattern,
            self._values,
            self._weights,
            obs_var[series],
        )
        if self._differences:
            shares, variances, add_pullback = self._differences.at(whole)
            pattern, obs_var = pattern - shares[:, None] * self._lagged, obs_var + variances
            values, weights = values - shares * self._before, weights - shares

        def pullback(by: Gradient) -> Floats:
            assert by.design is not None
            out = through_blocks(by)
            by_loadings = [np.bincount(series, own, k) for own in (by.design * pattern).T[:shared]]
            np.add.at(out, self._loadings_at.T, by_loadings)
            np.add.at(out, places.obs_at, np.bincount(series, by.obs_var, k))
            by_levels = -np.bincount(series, by.endog * weights, k)
            np.add.at(out, places.const_at, by_levels @ places.const_map)
            if self._differences:
                lagged = np.einsum("ij,ij,ij->i", by.design, loadings, self._lagged)
                add_pullback(out, by.endog * (levels - self._before) - lagged, by.obs_var)
            return places.estimated(out)

        program = replace(
            program,
            plan=self._plan,
            design=pattern * loadings,
            obs_var=obs_var,
            diffuse_scale=self._units @ program.diffuse,
            state_units=self._units,
        )
        return program, values - weights * levels, pullback
