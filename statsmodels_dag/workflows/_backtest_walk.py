"""One model's way through the origins of a backtest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._typing import Floats, Ints
from ..kalman import _smoother, moves_before, state_moments
from ..models.continuous._irregular import IrregularModel
from ..models.dag._model import DAGModel
from ._backtest_targets import Targets

# Setting up the filter for one origin costs about as much as this many operations on matrices.
_SETUP = 1e6
# The most numbers in a stack of matrices, one for each row, that is held at a time.
_STACK = 2**20


def _before(model: Any, count: int) -> Any:
    """The model of the first rows, whose start values and units owe nothing to later ones."""
    if isinstance(model, DAGModel):
        # It keeps the grid, and with that the trading days.
        return model.on_rows(model.sample.data[:count], settled=None)
    # The later rows stay, as missing ones, since a specification may be tied to their number.
    known = model.on_rows(model.sample.data.hidden(count)).data
    inputs = {name: values for name, values in model.sample.data.inputs.items() if name != "exog"}
    if isinstance(model, IrregularModel) and not model.sample.grid.positional:
        inputs["times"] = model.times
    return model.clone(known.orig_endog, known.orig_exog, **inputs)


class Walk:
    """Forecasts from successive origins. Between two estimations the results are only extended.

    Attributes
    ----------
    mean, variance : (origins, steps, k_endog)
        NaN beyond the last target.
    dists : list of (slice of origins, distribution)
        That of the standardised errors.
    estimates : dict
        From the origin of each estimation to its parameters, and whether it converged.
    """

    def __init__(
        self, model: Any, targets: Targets, origins: Ints, steps: int, fixed: dict[str, float]
    ) -> None:
        self.model, self.targets, self.origins, self.steps = model, targets, origins, steps
        self.known, self.fixed = targets.known[origins], fixed
        self.mean, self.variance = np.full((2, len(origins), steps, model.k_endog), np.nan)
        self.dists: list[tuple[slice, Any]] = []
        self.estimates: dict[int, dict[str, Any]] = {}
        self.results: Any = None
        self._constant = getattr(model, "volatility", None) is None

    def run(self, params: Any, refit: int | None, tick: Callable[[int], Any]) -> None:
        count = len(self.origins)
        for first in range(0, count, refit or count):
            stop = min(first + (refit or count), count)
            self._estimate(first, params if first == 0 else None)
            self.dists.append((slice(first, stop), self._distribution()))
            while first < stop:
                self._advance(self.known[first])
                done = self._several(first, stop) or self._single(first)
                first += done
                tick(done)

    def _fit(self, count: int) -> tuple[Any, Any]:
        """As with `append(refit=True)`, a later fit starts from the last estimate."""
        head = _before(self.model, count)
        warm = self.results is not None and head.param_names == self.results.model.param_names
        with head.fix_params(self.fixed):
            start = self.results.param_values if warm else None
            return head, head.fit(start, includes_fixed=True, disp=False, warn_convergence=False)

    def _estimate(self, i: int, params: Any) -> None:
        model, count, converged = self.model, int(self.known[i]), None
        if params is None:
            try:
                head, fitted = self._fit(count)
            except ValueError as error:
                raise ValueError(
                    f"The model cannot be fitted on the {count:,} rows that are known at the "
                    f"origin {self.targets.labels[self.origins[i]]}, so a later start may help. "
                    f"{error}"
                ) from error
            params, converged = fitted.param_values, fitted.mle_retvals["converged"]
        if converged is None or not isinstance(model, DAGModel):
            head = model.on_rows(model.sample.data[:count])
        params = head.accept(params)
        self.results = head.results_class(head, params, "none")
        values = dict(zip(head.param_names, params, strict=True))
        for name, held in self.fixed.items():
            if converged is None and values[name] != held:
                raise ValueError(
                    f"params gives {name} as {values[name]:g}, and it is fixed at {held:g}. Make "
                    "them agree, or leave one out."
                )
        self.estimates[int(self.origins[i])] = {**values, "converged": converged}

    def _distribution(self) -> Any:
        """As in `get_forecast` and `get_average`: heavy tails are for rows, not for their sums."""
        from scipy.stats import norm

        heavy = not self._constant and self.targets.weights is None
        return self.results.get_prediction(0, 0).dist if heavy else norm

    @property
    def _filtered(self) -> int:
        return self.results.model.sample.first_row + self.results.nobs

    def _extended(self, count: int) -> Any:
        """Results for the further rows up to `count`, on the grid of the whole sample."""
        data = self.model.sample.data[self._filtered : count]
        if not self._constant and self.targets.weights is not None:
            # Only `extend` itself carries the filter that the variances of averages come from.
            return self.results.extend(data.endog[:, 0], **data.inputs)
        return self.results.continued(data)

    def _advance(self, count: int) -> None:
        if count > self._filtered:
            self.results = self._extended(count)

    def _several(self, first: int, stop: int) -> int:
        """Forecast rows from many origins at once, where that is quicker. Return how many."""
        if self.targets.weights is not None:
            return 0
        base, m = self._filtered, self.results.model.k_states
        stop = min(stop, int(np.searchsorted(self.known, base + _STACK // m**2)))
        origins, known = self.origins[first:stop] - base, self.known[first:stop] - base
        if len(origins) < 2:
            return 0
        rows = min(origins[-1] + self.steps, self.model.nobs - base)
        reach = int((origins - known).max()) + self.steps
        if reach == 1:
            mean, cov = self._extended(base + rows).row_moments("predicted", False)
            self.mean[first:stop, 0] = mean[origins]
            self.variance[first:stop, 0] = np.einsum("tii->ti", cov[origins])
            return stop - first
        work = (m**3 + 500) * (reach + rows / len(origins))
        if not self._constant or work > _SETUP or reach > _SETUP / 5_000 * len(origins):
            return 0
        later = self._extended(base + rows)
        state, cov = (part[known] for part in state_moments(later.run, "predicted"))
        if np.isnan(state).any():
            # The rows may be determined though the states are not, which the filter can tell.
            return sum(self._single(i) for i in range(first, stop))
        program, p = later.program, self.model.k_endog
        T, Q = moves_before(program, range(0, rows * p, p))
        Z = program.design_at(np.arange(rows * p)).reshape(rows, p, -1)
        white = program.obs_var_at(np.arange(rows * p)).reshape(rows, p)
        regression = np.broadcast_to(later.model.regression(later.param_values), rows * p)
        for ahead in range(reach):
            row = np.minimum(known + ahead, rows - 1)
            if ahead:
                state = np.einsum("tij,tj->ti", T[row], state)
                cov = T[row] @ cov @ T[row].swapaxes(1, 2) + Q[row]
            step = known + ahead - origins
            due = np.flatnonzero((step >= 0) & (step < self.steps) & (known + ahead < rows))
            row, at = row[due], (first + due, step[due])
            signal = np.einsum("tpi,ti->tp", Z[row], state[due])
            self.mean[at] = signal + regression.reshape(rows, p)[row]
            self.variance[at] = ((Z[row] @ cov[due]) * Z[row]).sum(axis=2) + white[row]
        return stop - first

    def _single(self, i: int) -> int:
        self._advance(self.known[i])
        first, base = self.origins[i], self._filtered
        count = min(self.steps, len(self.targets) - first)
        hidden = self.model.sample.data[base : self.targets.stop_row[first + count - 1]].hidden()
        if self.targets.weights is None:
            mean, cov = self.results.moments_ahead(len(hidden), False, hidden.inputs)
            self.mean[i, :count] = mean[first - base :]
            self.variance[i, :count] = np.einsum("tii->ti", cov[first - base :])
        elif (weights := self.targets.weights[first : first + count]).nnz:
            self.mean[i, :count, 0], self.variance[i, :count, 0] = self._means(hidden, weights)
        return 1

    def _means(self, hidden: Any, weights: Any) -> tuple[Floats, Floats]:
        """Forecasts of weighted means (targets, all rows) of the `hidden` rows that come next."""
        results, params = self.results, self.results.param_values
        model = results.model.on_rows(results.model.sample.data.then(hidden))
        program, data = model.likelihood.program(params)[0], model.adjusted(params)
        rows = np.unique(weights.indices)
        weights, steps = weights[:, rows], rows - model.sample.first_row
        design = program.design[steps % len(program.design)]
        sums = _smoother.Targets(steps, program.plan.seen, design, weights.T.tocsr())
        mean, variance = _smoother.smooth_targets(program, data, sums)
        if not self._constant:
            program = results.smoothing_program(model)
            variance = _smoother.smooth_targets(program, data, sums).variance
        mean = mean + weights @ np.broadcast_to(model.regression(params), model.nobs)[steps]
        variance = variance + weights.power(2) @ program.obs_var_at(steps)
        empty = np.diff(weights.indptr) == 0
        return np.where(empty, np.nan, mean), np.where(empty, np.nan, variance)
