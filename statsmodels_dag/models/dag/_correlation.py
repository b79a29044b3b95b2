"""The covariance of the rows that a program implies before any data."""

from dataclasses import replace

import numpy as np

from ..._errors import check_size
from ..._typing import Floats
from ...kalman import Filter, Program, moves_before

_MAX_ROWS = 5_000


def row_covariance(program: Program, start: int, stop: int) -> Floats:
    """That of rows start to stop, with the diffuse elements held fixed."""
    check_size("A correlation matrix", stop - start, _MAX_ROWS, "rows", "Give a start and an end.")
    if program.carry is not None:
        raise ValueError(
            "These results go on from earlier observations. Ask the results from before extend()."
        )
    plan, m = program.plan, program.plan.k_states
    head = replace(plan, first_move=plan.first_move[: start + 2])
    unseen = replace(program, plan=head, diffuse=np.empty((m, 0)), diffuse_scale=np.empty(0))
    P, wide, _ = Filter(unseen, np.full(start + 1, np.nan)).carry
    P = P + wide[:, :-1] @ wide[:, :-1].T
    rows = np.arange(start, stop)
    design, cov = program.design_at(rows), np.diag(program.obs_var_at(rows))
    with_rows = np.zeros((m, len(rows)))  # the state's covariance with each row so far
    for i, z in enumerate(design):
        if i:
            (T,), (Q,) = moves_before(program, range(start + i, start + i + 1))
            P, with_rows[:, :i] = T @ P @ T.T + Q, T @ with_rows[:, :i]
        with_rows[:, i] = P @ z
        cov[i, : i + 1] += z @ with_rows[:, : i + 1]
    return np.tril(cov) + np.tril(cov, -1).T
