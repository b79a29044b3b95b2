"""One short run of the filter, repeated with other matrices.

On a hundred steps, setting up a `Filter` and its score takes ten times as long as their kernels. A
search changes only the numbers in those arrays, so here they are made once and written over.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dtrtri

from .._typing import Floats
from ._diffuse import split_start
from ._filter import LOG_2PI, Filter
from ._program import Gradient, Program, unflatten

_NO_HISTORY = np.empty((0, 0)), np.empty((0, 0, 0))


class Rerun:
    """The likelihood and score of programs that differ only in T, Q, h and the first covariance.

    It takes the arguments of a `Filter`, with a design that is an array. Each call changes it, so
    it serves one thread.
    """

    def __init__(self, program: Program, data: Floats) -> None:
        from ._gls_kernels import absorb, gaussian_seeds
        from ._kernels import backward, forward

        self._kernels = forward, absorb, gaussian_seeds, backward
        # The run may read these in place, and they will be written over.
        Ts, Qs = ([*map(np.array, own)] for own in (program.transitions, program.state_covs))
        h, m, d = program.obs_var.copy(), program.plan.k_states, program.diffuse.shape[1]
        own = replace(program, transitions=Ts, state_covs=Qs, obs_var=h)
        run = self._run = Filter(own, data, for_score=True)
        self._tapes = run.whole_tapes if run.k_diffuse == d and program.carry is None else None
        self._first, self._information = run.first_table(), run.prior_information()
        self._shared, self._sums = run.backward_pass(m + run.columns), run.room_for_sums()
        stacks = map(unflatten, (self._shared[0], *run.packed[-2:]), (Ts, Ts, Qs))
        self._stacks, self._floor = list(zip(*stacks, strict=True)), run.floor
        self._h, self._seeds = h, (np.empty_like(run.errors), np.empty_like(run.variance))
        self._gradient = run.gradient_in(self._shared[1], self._sums)
        self._table, self._work, self._eye = run.table(m), run.work(), np.eye(run.columns)

    def __call__(self, program: Program) -> tuple[float, Gradient] | None:
        """A `Filter`'s `loglike` and `score()`, whose arrays the next call overwrites.

        It is None where only a `Filter` will do: on a long series, after a carry, with a wide
        start, with a short rank, or where the likelihood does not exist.
        """
        if self._tapes is None or split_start(program)[1].size:
            return None
        (forward, absorb, gaussian_seeds, backward), run = self._kernels, self._run
        (m, d), steps, out = program.diffuse.shape, len(run.data), (run.errors, run.variance)
        for (T, transposed, Q), new_T, new_Q in zip(
            self._stacks, program.transitions, program.state_covs, strict=True
        ):
            T[...], transposed[...], Q[...] = new_T, new_T.transpose(0, 2, 1), new_Q
        self._h[:], self._table[:] = program.obs_var, self._first
        scaled = program.diffuse * program.diffuse_scale
        self._table[:, :m] = program.initial_cov + scaled @ scaled.T
        if (
            forward(run.narrow, run.packed, 0, steps, self._table, self._work, out, self._tapes)
            >= 0
        ):
            return None
        factor, weight, norm = self._information
        factor[:], weight[:], norm[:] = self._eye, 0, 0
        fit, row = (factor, weight, norm), np.empty(run.columns)
        log_sum, count = absorb(*out, run.data, self._floor, fit, row, *_NO_HISTORY)
        weights = weight.tolist()
        if not all(weights[:-1]):
            return None
        total = count * LOG_2PI + log_sum + sum(map(math.log, weights[:d])) + weights[-1]
        # `Solution.curvature`: the diffuse columns' spread, and the mix with the least error.
        inverse, shares = dtrtri(factor, unitdiag=True)[0], self._eye[-1].copy()
        shares[:d] = 1 / weight[:d]
        gaussian_seeds(*out, (inverse * shares) @ inverse.T, self._seeds)
        for part in (*self._sums, *self._shared[1:3]):
            part.fill(0)
        backward(*run.going_back(self._shared, 0, steps), self._tapes[:3], self._seeds, self._sums)
        self._sums[1][:] /= 2
        self._gradient.initial_cov[:] /= 2
        return -total / 2, self._gradient
