"""A program written out as the textbook's matrices, one set per row."""

from typing import NamedTuple

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats
from ._diffuse import Solution
from ._program import Program


class RowMatrices(NamedTuple):
    """Time comes first, and has length one where a matrix is constant."""

    design: Floats  # (rows, p, m)
    obs_cov: Floats  # (rows, p, p)
    transition: Floats  # (rows, m, m), from each row to the next
    state_cov: Floats  # (rows, m, m)


def moves_before(program: Program, steps: range) -> tuple[Floats, Floats]:
    """T and Q (len(steps), m, m) of all the moves before each of these steps, taken together."""
    plan, m = program.plan, program.plan.k_states
    remedy = "The package's own methods do not need them."
    check_size("Matrices for every time step", 16 * len(steps) * m * m, MAX_BYTES, "bytes", remedy)
    T, Q = np.tile(np.eye(m), (len(steps), 1, 1)), np.zeros((len(steps), m, m))
    at = np.array(steps, int)
    first, counts = plan.first_move[at], plan.first_move[at + 1] - plan.first_move[at]
    for turn in range(counts.max(initial=0)):
        busy = np.flatnonzero(counts > turn)
        for b, part in enumerate(plan.slices):
            rows = busy[plan.move_block[first[busy] + turn] == b]
            which = plan.move_matrix[first[rows] + turn]
            step = program.transitions[b][which % len(program.transitions[b])]
            noise = program.state_covs[b][which % len(program.state_covs[b])]
            T[rows, part, part] = step @ T[rows, part, part]
            Q[rows, part, part] = step @ Q[rows, part, part] @ step.swapaxes(1, 2) + noise
    return T, Q


def _constant_if_so(stack: Floats) -> Floats:
    return stack[:1] if (stack == stack[0]).all() else stack


def row_matrices(program: Program, following: Program | None) -> RowMatrices:
    """The matrices of every row. The first row of `following` gives the last transition.

    Where nothing follows, the last transition repeats the one before; no result depends on it.
    """
    plan, p = program.plan, program.plan.k_endog
    T, Q = moves_before(program, range(p, plan.steps, p))
    if following is not None and following.plan.sizes == plan.sizes:
        last = moves_before(following, range(1))
    else:
        last = (T[-1:], Q[-1:]) if len(T) else moves_before(program, range(1))
    steps = np.arange(plan.steps)
    return RowMatrices(
        _constant_if_so(program.design_at(steps).reshape(-1, p, plan.k_states)),
        _constant_if_so(program.obs_var_at(steps).reshape(-1, p, 1) * np.eye(p)),
        _constant_if_so(np.concatenate([T, last[0]])),
        _constant_if_so(np.concatenate([Q, last[1]])),
    )


def first_state(program: Program) -> tuple[Floats, Floats, Floats]:
    """The mean, covariance and diffuse directions of the state at the first row.

    The mean includes the origin. After a carry, what the earlier data have determined is proper.
    """
    (T,), (Q,) = moves_before(program, range(1))
    mean = np.zeros(len(T)) if program.initial_mean is None else program.initial_mean
    cov, diffuse = program.initial_cov, program.diffuse
    if program.carry is not None:
        cov, columns, information = program.carry
        solution = Solution(information.factor, information.weight, columns.shape[1] - 1)
        spread = columns[:, :-1] @ solution.spread
        mean, cov = columns @ solution.coefficients, cov + spread @ spread.T
        diffuse = columns[:, :-1] @ solution.unseen[:, ~solution.known]
    origin = 0 if program.origin is None else program.origin
    return T @ mean + origin, T @ cov @ T.T + Q, T @ diffuse
