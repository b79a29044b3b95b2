"""ARIMA's state: the single periods that a row may sum, and the ARMA part that drives them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from ..._errors import MAX_STATES, check_size
from ..._typing import Floats, Ints
from ...blocks import Assembly, LatestPeriods, PeriodNoise, RunningTotal, assemble
from ...kalman import Program
from ...noise import Table
from ..base import OUTSIDE, Likelihood, Pullback, Sample, Search, StateSpace, describe_row
from ._input import overlap

# Changes with this share of a series' mean square mean an autocorrelation of 0.95.
_PERSISTENT = 0.1
# The two inverse AR roots, and the MA coefficient, of the starts for such a series.
_NEAR_UNIT_ROOT = (0.99, 0.0, 0.0), (0.99, 0.9, -0.6), (0.999, 0.9, -0.6)


class Settled(NamedTuple):
    """The first rows' level and the size of their changes, and what all rows so far have needed."""

    level: float
    variance: float
    tidy: bool  # whether their totals neither overlap nor seem to stand in the wrong rows
    anchor: float = 1.0  # of a Box-Cox transform
    spans: frozenset[int] = frozenset()  # of missing rows too
    held: int = 1  # the periods in the state, at least

    def after(self, spans: Floats) -> "Settled":
        seen = self.spans | frozenset(np.unique(spans[spans > 0]).astype(int).tolist())
        return self._replace(spans=seen, held=max([self.held, *seen]))


def _lags(order: int | list[int]) -> list[int]:
    if isinstance(order, list):
        return order
    check_size("This order", order, MAX_STATES, "states", "Lower the orders.")
    return list(range(1, order + 1))


class ARIMAStates(StateSpace):
    """Lags that an order leaves out are coefficients of `noise` that are zero.

    `exog` runs from `noise.k_lags` periods before the first row, and is NaN where unknown.
    `end` is exog in each of the periods that the last state holds.
    """

    def __init__(self, order: Any, seasonal_order: Any, sample: Sample, spans: Ints) -> None:
        (p, d, q), (P, D, Q, s) = order, seasonal_order
        lags = [_lags(own) for own in (p, q, P, Q)]
        p, q, P, Q = (max(own, default=0) for own in lags)
        self.noise = noise = PeriodNoise((p, d, q), (P, D, Q, s), sample.settled.held)
        self.state_names = noise.state_names(noise.k_lags + noise.k_predictor)
        self.level, self._spans, self._follows = sample.settled.level, spans, bool(sample.past)
        self._totals = np.flatnonzero(~np.isnan(sample.data.endog[:, 0]))
        self._all = Table(noise.parameters(sample.settled.variance))
        self._used = np.array(
            [k + 1 in own for own in lags for k in range(max(own, default=0))] + [True]
        )
        # A polynomial with gaps has no map that keeps it stationary, so the search steps back.
        names = np.array(self._all.names)
        gapped = {name.rpartition(".")[0] for name in names[~self._used]}
        self.parameters = [
            replace(own, kind="free") if own.name.rpartition(".")[0] in gapped else own
            for own, used in zip(self._all.parameters, self._used, strict=True)
            if used
        ]
        self.title, self.may_be_cut = repr(noise), True
        if not gapped and spans.max() == 1:
            self.whole_arima = noise
        if gapped:
            self.title = f"ARIMA{order}" + f"x{seasonal_order}" * any(seasonal_order[:3])
        before = sample.past.end if sample.past else np.empty((0, len(sample.exog_names)))
        reach = spans - 1 - np.arange(len(spans))
        if self._follows and reach.max() > len(before):
            raise ValueError(
                f"The span of new {describe_row(int(reach.argmax()), sample.index)} takes in "
                f"{reach.max()} earlier periods, and the filter has kept {len(before)}. Use "
                "append() on the whole sample."
            )
        unknown = np.full((noise.k_lags - len(before), before.shape[1]), np.nan)
        own = sample.data.inputs.get("exog", np.empty((len(spans), 0)))
        self.exog = np.vstack([unknown, before, own])
        held = len(before) + len(spans) if self._follows else noise.k_lags
        self.end = self.exog[-min(held, noise.k_lags) :].copy()

    @property
    def offset(self) -> Floats:  # type: ignore[override]
        return self.level * self._spans

    def all_lags(self, theta: Floats) -> Floats:
        """The parameters of `noise`."""
        whole = np.zeros(len(self._used))
        whole[self._used] = theta
        return whole

    def shapes(self) -> list[Floats]:
        """Further starts for theta, with NaN where the plain start has the say."""
        return [shape[self._used] for shape in self.noise.shapes()]

    def cycles(self) -> list[Floats]:
        return [cycle[self._used] for cycle in self.noise.cycles()]

    def near_unit_roots(self, values: Floats, centre: bool) -> list[Floats]:
        """Starts whose AR part all but takes one more difference, if the data ask for one.

        On such data the usual starts all run to the same maximum, which is often not the highest.
        """
        (p, d, q), (P, D, Q, s) = self.noise.order, self.noise.seasonal_order
        (lag, ar, ma), others = ((s, P, Q), p + q) if P else ((1, p, q), Q)
        if ar < 2 or not ma or others or not self._used.all() or self._spans.max() > 1:
            return []
        for step in [1] * d + [s] * D:
            values = values[step:] - values[:-step]
        changes, values = (x[~np.isnan(x)] for x in (values[lag:] - values[:-lag], values))
        if not len(changes):
            return []
        if np.mean(changes**2) > _PERSISTENT * np.mean((values - centre * values.mean()) ** 2):
            return []
        starts = np.zeros((len(_NEAR_UNIT_ROOT), len(self._used)))
        for start, (root, other, moving) in zip(starts, _NEAR_UNIT_ROOT, strict=True):
            start[[0, 1, ar, -1]] = root + other, -root * other, moving, np.nan
        return list(starts)

    @cached_property
    def assembly(self) -> Assembly:
        periods = LatestPeriods(self.noise, self._spans, self.level, self._follows)
        return assemble([periods], len(self._spans))

    @cached_property
    def running_total(self) -> Assembly | None:
        """A smaller state with the same likelihood and the same single periods, if there is one.

        It has no origin, so its periods lack `level`.
        """
        ends, spans = self._totals, self._spans[self._totals]
        if self._follows or self.noise.lead < 2 or overlap(ends, self._spans):
            return None
        rows = len(self._spans)
        return assemble([RunningTotal(replace(self.noise, held=1), rows, ends, spans)], rows)

    def system(self, theta: Floats, assembly: Assembly | None = None) -> tuple[Program, Pullback]:
        assembly = assembly or self.assembly
        if len(theta) == len(self._used):
            return assembly.system(theta)
        self._all.check(whole := self.all_lags(theta))
        program, pullback = assembly.system(whole)
        return program, lambda by: pullback(by)[self._used]

    def shocks(self, theta: Floats) -> tuple[Floats, list[str]]:
        return self.assembly.selection(self.all_lags(theta)), ["shock"]


class TotalsLikelihood(Likelihood):
    """Its runs are right at the observed rows alone, and their states are not the model's."""

    def shortest_program(self, params: Floats) -> tuple[Program, Pullback]:
        space = cast(ARIMAStates, self.model.state_space)
        if space.running_total is None:
            return self.program(params)
        return space.system(params[self.model.k_regression :], space.running_total)

    def best_sized(self, search: Search, starts: Sequence[Floats]) -> Floats:
        """The highest of these starts, each with sigma2 at its best, from one run apiece."""
        best, height = starts[0], -np.inf
        for start in map(search.with_fixed, starts):
            with suppress(*OUTSIDE), np.errstate(all="ignore"):
                self.table().check(start)
                run = self.run(start, search.concentrated)[0]
                count = max(self.model.sample.k_observed - run.rank, 1)
                factor = 1.0 if "sigma2" in search.fixed else run.squares / count
                loglike = run.normalisation - (count * np.log(factor) + run.squares / factor) / 2
                if loglike > height:
                    best, height = np.r_[start[:-1], factor * start[-1]], loglike
        return best
