"""Rows yet to come, as sums of their one-step errors.

The likelihood scales each one-step error and leaves the filter's gains alone. So the state
estimate moves by a gain times each error, whatever its variance, and forecast variances and draws
follow from the gains of a constant-variance filter that sees every row.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._errors import MAX_BYTES, check_size
from ..._typing import Floats
from ...kalman import Carry, Filter, Program, moves_before

_STRETCH_BYTES = 2**22


class Future:
    """The rows of `program`, when the state at the first one has the covariance `cov`.

    Attributes
    ----------
    spread : (rows,)
        The standard deviation of each one-step error, at constant variance.
    """

    def __init__(self, program: Program, cov: Floats) -> None:
        plan, m = program.plan, program.plan.k_states
        check_size("The horizon", 8 * plan.steps * m, MAX_BYTES, "bytes", "Ask for fewer periods.")
        done = plan.first_move[1]
        plan = replace(
            plan,
            first_move=np.maximum(plan.first_move - done, 0),
            move_block=plan.move_block[done:],
            move_matrix=plan.move_matrix[done:],
        )
        self.program = program = replace(
            program,
            plan=plan,
            initial_cov=cov,
            diffuse=np.empty((m, 0)),
            diffuse_scale=np.empty(0),
            carry=Carry.proper(cov),
        )
        data = np.zeros(plan.steps)
        if not (cov.any() or program.obs_var.any()):
            data[0] = np.nan  # a known state, seen without noise
        run, self._gains = Filter(program, data, spare=1), np.empty((plan.steps, m))
        for start, stop, tapes in run.stretches(backwards=False):
            self._gains[start:stop] = tapes[0][:, :m]
        self.spread = np.sqrt(run.variance)
        self._gains /= np.where(self.spread, self.spread, 1)[:, None]

    def _rows(self) -> Iterator[tuple[int, Floats, Floats, Floats]]:
        """Each row's number, the transition into it, its design, and the gain of a unit error."""
        steps, m = self._gains.shape
        stride = max(_STRETCH_BYTES // (8 * m * m), 1)
        for start in range(0, steps, stride):
            rows = range(start, min(start + stride, steps))
            transitions = moves_before(self.program, rows)[0]
            designs = self.program.design_at(np.array(rows))
            yield from zip(rows, transitions, designs, self._gains[start : rows.stop], strict=True)

    def variances(self, constant: Floats, factors: Floats, hidden: slice) -> Floats:
        """Forecast variances, from the `constant` ones and the expected factor of each row.

        Each error before a row counts with its own factor, and the rest with the row's. The states
        `hidden` are no part of what is forecast.
        """
        m = self._gains.shape[1]
        weights = np.column_stack([factors, np.ones(len(factors))])[:, :, None, None]
        covs, earlier = np.zeros((2, m, m)), np.empty((len(factors), 2))
        for t, transition, design, gain in self._rows():
            design[hidden] = 0
            covs = transition @ covs @ transition.T
            earlier[t] = covs @ design @ design
            covs += weights[t] * (gain[:, None] * gain)
        # What is left can be zero, give or take rounding.
        return earlier[:, 0] + factors * np.maximum(constant - earlier[:, 1], 0)

    def paths(self, first: Floats, errors: Floats) -> Floats:
        """Rows (paths, rows) from the first state's means (paths, m) and standardised errors."""
        states, rows = first.T, errors.T * self.spread[:, None]
        for t, transition, design, gain in self._rows():
            states = transition @ states
            rows[t] += design @ states
            states += gain[:, None] * errors[:, t]
        return rows.T
