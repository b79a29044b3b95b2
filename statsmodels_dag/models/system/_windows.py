"""The fixed-point and fixed-lag smoothers, from one run of the filter.

Given the diffuse elements, let a state be filtered to mean a and covariance P. Any run of later
rows revises it to ``a + P r`` and ``P - P N P``, and passes its error on through a matrix L. Two
adjacent runs join by an associative rule. So all the runs that begin at one row are a prefix
scan, linear in the rows, and all the runs of one length take log2(length) joins of whole arrays.
Nothing is inverted or subtracted, and the state is not enlarged.
"""

from typing import NamedTuple

import numpy as np

from ..._errors import MAX_BYTES, check_size
from ..._typing import Floats, Ints
from ...kalman import Filter, Moments, Solution, forward_states, moves_before, resolved


class _Runs(NamedTuple):
    """Runs of rows, each as [L | N | r] with shape (m, 2 m + mean columns)."""

    table: Floats

    @classmethod
    def empty(cls, count: int, m: int, columns: int) -> "_Runs":
        return cls(np.tile(np.eye(m, 2 * m + columns), (count, 1, 1)))

    def at(self, rows: slice) -> "_Runs":
        return _Runs(self.table[rows])

    def then(self, later: "_Runs") -> "_Runs":
        m = self.table.shape[1]
        L, out = self.table[..., :m], np.empty_like(self.table)
        out[..., :m] = later.table[..., :m] @ L
        out[..., m:] = L.swapaxes(1, 2) @ later.table[..., m:]
        out[..., m : 2 * m] = out[..., m : 2 * m] @ L
        out[..., m:] += self.table[..., m:]
        return _Runs(out)

    def shifted(self, count: int) -> "_Runs":
        """The runs that begin `count` rows later, which are empty beyond the sample."""
        n, m, width = self.table.shape
        padding = self.empty(min(count, n), m, width - 2 * m)
        return _Runs(np.concatenate([self.table[count:], padding.table]))

    def cumulative(self) -> "_Runs":
        """The first run, the first two joined, and so on."""
        n = len(self.table)
        if n < 2:
            return self
        pairs = self.at(slice(0, n - 1, 2)).then(self.at(slice(1, n, 2))).cumulative()
        out = self.table.copy()
        out[1::2] = pairs.table
        out[2::2] = pairs.at(slice((n - 1) // 2)).then(self.at(slice(2, n, 2))).table
        return _Runs(out)


class Windows:
    """States given the rows up to some later one."""

    def __init__(self, run: Filter) -> None:
        program, plan = run.program, run.program.plan
        m, p, c = plan.k_states, plan.k_endog, run.columns
        self._run, self._count = run, plan.steps // p
        size = 8 * self._count * m * (10 * (m + c) + p)
        check_size(
            "This smoother", size, MAX_BYTES, "bytes", "Use it on fewer time steps at a time."
        )
        parts = [
            (s.cov, s.columns, s.solution.factor, s.solution.weight)
            for s in forward_states(run, True)
        ]
        self._cov, self._columns, self._factor, self._weight = map(
            np.concatenate, zip(*parts, strict=True)
        )
        gains = np.concatenate(
            [tapes[0][:, : m + c].copy() for _, _, tapes in run.stretches(backwards=False)]
        )
        # Run t leads from the filtered state of row t to that of row t + 1.
        self._runs = _Runs.empty(self._count, m, c)
        table = self._runs.table[:-1]
        table[..., :m] = moves_before(program, range(p, plan.steps, p))[0]
        for series in range(p):
            steps = np.arange(p + series, plan.steps, p)
            observed = ~np.isnan(run.data[steps, -1])
            weight = observed / np.where(observed, run.variance[steps], 1)
            seen = program.design_at(steps)[:, None] @ table[..., :m]
            weighted = seen.swapaxes(1, 2) * weight[:, None, None]
            table[..., m : 2 * m] += weighted * seen
            table[..., 2 * m :] -= weighted * gains[steps, None, m:]
            table[..., :m] -= gains[steps, :m, None] * weighted.swapaxes(1, 2)

    def _revised(self, rows: slice, runs: _Runs, last: Ints) -> Moments:
        P, m = self._cov[rows], self._cov.shape[1]
        pulled = P @ runs.table[..., m:]
        solution = Solution(self._factor[last], self._weight[last], self._run.k_diffuse)
        cov, columns = P - pulled[..., :m] @ P, self._columns[rows] + pulled[..., m:]
        return resolved(self._run.program, cov, columns, solution)

    def fixed_point(self, row: int) -> Moments:
        """The state of `row`, given the rows up to each of `row`, `row` + 1 ... the last."""
        # The last run is empty, and stands for no later rows at all.
        runs = _Runs(np.roll(self._runs.table[row:], 1, axis=0)).cumulative()
        return self._revised(slice(row, row + 1), runs, np.arange(row, self._count))

    def fixed_lag(self, lag: int) -> Moments:
        """The state of each row, given the rows up to `lag` later."""
        lag = min(lag, self._count - 1)
        runs, doubled, length = self._runs.shifted(self._count), self._runs, 1
        while length <= lag:
            if lag & length:
                runs = doubled.then(runs.shifted(length))
            if 2 * length <= lag:
                doubled = doubled.then(doubled.shifted(length))
            length *= 2
        last = np.minimum(np.arange(self._count) + lag, self._count - 1)
        return self._revised(slice(None), runs, last)
