"""One model's way through the origins of a backtest, and the scores of its forecasts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._errors import collect_warnings
from ..._typing import Floats, Ints
from ...kalman import Moments, moves_before, state_moments
from ...models.base import RowData, sums_ahead
from ._fits import OriginFit
from ._targets import BacktestTargets

COLUMNS = ("mean", "mean_se", "mean_ci_lower", "mean_ci_upper", "log_score", "pinball")
_DECILES = np.arange(1, 10) / 10


def scored(estimate: Any, actual: Floats, alpha: float) -> Floats:
    """The `COLUMNS` (n, columns) of an estimate without labels, of n values in all."""
    miss = actual[:, None] - estimate.quantile(_DECILES).reshape(len(actual), -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        pinball = np.maximum(_DECILES * miss, (_DECILES - 1) * miss).mean(axis=1)
        density = estimate.logpdf(actual.reshape(estimate.predicted_mean.shape)).ravel()
    mean, spread = estimate.predicted_mean.ravel(), estimate.se_mean.ravel()
    ends = [end.ravel() for end in np.hsplit(estimate.conf_int(alpha), 2)]
    table = np.column_stack([mean, spread, *ends, density, pinball])
    table[np.isnan(table[:, 0]), 2:] = np.nan
    return table


# Setting up the filter for one origin costs about as much as this many operations on matrices.
_SETUP = 1e6
# The most numbers in a stack of matrices, one for each row, that is held at a time.
_STACK = 2**20


@contextmanager
def blamed(targets: BacktestTargets, origin: int, rows: range) -> Iterator[None]:
    """Say at which origin a fit has failed."""
    try:
        yield
    except ValueError as error:
        raise ValueError(
            f"The model cannot be fitted on the {len(rows):,} rows that are known at the origin "
            f"{targets.labels[origin]}, so a later start{' or a longer window' * bool(rows.start)} "
            f"may help. {error}"
        ) from error


class Walk:
    """Forecasts from successive origins. Without a window, the results are only extended.

    Attributes
    ----------
    table : (origins, steps, k_endog, COLUMNS)
        NaN beyond the last target.
    estimates : dict
        From the origin of each estimation to its parameters, and whether it converged.
    """

    fit: OriginFit
    results: Any
    # The rows that `results` are given end before this one.
    filtered: int

    def __init__(
        self, targets: BacktestTargets, origins: Ints, steps: int, window: Any, alpha: float
    ) -> None:
        self.targets, self.origins, self.steps = targets, origins, steps
        self.known, self.window, self.alpha = targets.known[origins], window, alpha
        self.actual = targets.ahead(origins, steps)
        self.mean, self.variance = np.full((2, *self.actual.shape), np.nan)
        self.table = np.full((*self.actual.shape, len(COLUMNS)), np.nan)
        self.estimates: dict[int, dict[str, Any]] = {}

    def run(
        self, fits: Callable[[range], OriginFit], refit: int | None, tick: Callable[[int], Any]
    ) -> None:
        count, refit = len(self.origins), refit or len(self.origins)
        stop = 0
        while (start := stop) < count:
            # A function chooses again when a row comes that its transform cannot take.
            if start % refit == 0 or self.known[start] > self.fit.reach:
                self._estimate(fits, start)
            usable = int(np.searchsorted(self.known, self.fit.reach, "right"))
            stop = start + 1 if self.window else min(start - start % refit + refit, usable)
            self._restart(start, self.origins[stop - 1])
            first = start
            while first < stop:
                self._advance(self.known[first])
                done = self._several(first, stop) or self._single(first)
                first += done
                tick(done)
            if self.targets.weights is None and not self.fit.uncertain:
                self._score_rows(slice(start, stop))

    def _estimate(self, fits: Callable[[range], OriginFit], i: int) -> None:
        rows = self.targets.sample_at(self.origins[i], self.window)
        with blamed(self.targets, self.origins[i], rows):
            self.fit = fit = fits(rows)
        values = dict(zip(fit.model.param_names, fit.params, strict=True))
        self.estimates[int(self.origins[i])] = {**values, "converged": fit.converged}
        self._constant = getattr(fit.model, "volatility", None) is None

    def _restart(self, i: int, last: int) -> None:
        """Filter afresh for origin `i`, on a grid that serves all origins up to target `last`."""
        rows = self.targets.sample_at(self.origins[i], self.window)
        stop = self.targets.stop_row[min(last + self.steps, len(self.targets)) - 1]
        self.results, self.filtered = self.fit.results(rows, stop), rows.stop

    def _score_rows(self, at: slice) -> None:
        moments = Moments(self.mean[at].reshape(-1, 1), self.variance[at].reshape(-1, 1, 1))
        dist = self.results.error_dist()
        estimate = self.results.rows_estimate(lambda _: moments, None, False, dist=dist, name="y")
        table = scored(estimate, self.actual[at].ravel(), self.alpha)
        self.table[at] = table.reshape(self.table[at].shape)

    def _rows_until(self, stop: int) -> RowData:
        return self.fit.data[self.filtered - self.fit.offset : stop - self.fit.offset]

    def _extended(self, stop: int) -> Any:
        """Results for the further rows up to `stop`."""
        data = self._rows_until(stop)
        if self.fit.uncertain or (not self._constant and self.targets.weights is not None):
            # Only `extend` carries an ensemble, or the filter that averages' variances come from.
            with collect_warnings():
                return self.results.extend(data.endog, **data.inputs)
        return self.results.continued(data)

    def _advance(self, stop: int) -> None:
        if stop > self.filtered:
            self.results, self.filtered = self._extended(stop), stop

    def _several(self, first: int, stop: int) -> int:
        """Forecast rows from many origins at once, where that is quicker. Return how many."""
        if self.targets.weights is not None or self.window or self.fit.uncertain:
            return 0
        base, m = self.filtered, self.results.model.k_states
        stop = min(stop, int(np.searchsorted(self.known, base + _STACK // m**2)))
        origins, known = self.origins[first:stop] - base, self.known[first:stop] - base
        if len(origins) < 2:
            return 0
        rows = min(origins[-1] + self.steps, len(self.targets) - base)
        if base + rows > self.fit.reach:
            return 0
        reach = int((origins - known).max()) + self.steps
        if reach == 1:
            mean, cov = self._extended(base + rows).row_moments("predicted", False)
            self.mean[first:stop, 0] = mean[origins]
            self.variance[first:stop, 0] = np.einsum("tii->ti", cov[origins])
            return stop - first
        work = (m**3 + 500) * (reach + rows / len(origins))
        linear = self._constant and not self.results.model.transform.level
        if not linear or work > _SETUP or reach > _SETUP / 5_000 * len(origins):
            return 0
        later = self._extended(base + rows)
        state, cov = (part[known] for part in state_moments(later.run, "predicted"))
        if np.isnan(state).any():
            # The rows may be determined though the states are not, which the filter can tell.
            return sum(self._single(i) for i in range(first, stop))
        program, p = later.program, later.model.k_endog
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
        first, base = self.origins[i], self.filtered
        count = min(self.steps, len(self.targets) - first)
        hidden = self._rows_until(self.targets.stop_row[first + count - 1]).hidden()
        if self.targets.weights is None and self.fit.uncertain:

            def ahead(results: Any) -> Moments:
                moments = results.moments_ahead(len(hidden), False, hidden.inputs)
                return Moments(*(part[first - base :] for part in moments))

            estimate = self.results.rows_estimate(ahead, None, True, dist=self.results.error_dist())
            table = scored(estimate, self.actual[i, :count].ravel(), self.alpha)
            self.table[i, :count] = table.reshape(count, -1, len(COLUMNS))
        elif self.targets.weights is None:
            mean, cov = self.results.moments_ahead(len(hidden), False, hidden.inputs)
            self.mean[i, :count] = mean[first - base :]
            self.variance[i, :count] = np.einsum("tii->ti", cov[first - base :])
        elif (weights := self.targets.weights[first : first + count, base:]).nnz:
            estimate, actual = sums_ahead(self.results, hidden, weights), self.actual[i, :count, 0]
            self.table[i, :count, 0] = scored(estimate, actual, self.alpha)
        return 1
