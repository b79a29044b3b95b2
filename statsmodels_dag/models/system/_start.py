"""The distribution of a system's first state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats
from ...noise import Infeasible
from ._checks import covariance, stack

# From some states' transition (or drift) and noise to their stationary covariance, if any.
Settle = Callable[[Floats, Floats], Floats | None]


class Start(NamedTuple):
    """x[0] = mean + diffuse @ η + N(0, cov), each as a stack of one matrix."""

    mean: Floats
    cov: Floats
    diffuse: Floats


def _directions(diffuse: Any, m: int, why: str) -> Floats:
    if diffuse is None:
        return np.zeros((1, m, 0))
    if isinstance(diffuse, bool | np.bool_):
        diffuse = np.full(m, diffuse)
    if isinstance(diffuse, str):
        raise ValueError(f"diffuse is {diffuse!r}. Give True, a mask of the states, or a matrix.")
    columns = stack(diffuse, "diffuse", (m, None), why, timed=False)
    given = np.asarray(diffuse)
    if given.ndim == 1 and given.dtype == bool:
        return np.eye(m)[None, :, given]
    if given.ndim == 1 and given.dtype.kind in "iu" and {*given} <= {0, 1} and given.sum() > 1:
        raise ValueError(
            f"diffuse is {given.tolist()}, which could be a mask or one direction. For a mask give "
            f"{(given == 1).tolist()}, and for one direction the column {given[:, None].tolist()}."
        )
    return columns


def read_start(
    mean: Any, cov: Any, diffuse: Any, transition: Floats, noise: Floats, settle: Settle
) -> Start:
    """Check the caller's start and fill in what is left out. The two stacks are the dynamics."""
    m = transition.shape[1]
    why = f"the system has {m} states"
    centre: Floats = np.zeros((1, m, 1))
    if mean is not None:
        centre = stack(mean, "initial_state", (m, 1), why, timed=False)
    directions = _directions(diffuse, m, why)
    if isinstance(cov, str) and cov != "stationary":
        raise ValueError(f"initial_state_cov is {cov!r}. Give a matrix, or 'stationary'.")
    if cov is not None and not isinstance(cov, str):
        return Start(centre, covariance(cov, "initial_state_cov", m, why, timed=False), directions)
    whole = np.zeros((1, m, m))
    proper = ~directions[0].any(axis=1)
    if not proper.any() or (cov is None and directions.size):
        return Start(centre, whole, directions)

    block = np.ix_(proper, proper)
    moves, shocks = transition[:, proper], noise[:, proper][:, :, proper]
    if (moves != moves[0]).any() or (shocks != shocks[0]).any():
        obstacle = "their transition or noise varies with time"
    elif moves[0][:, ~proper].any():
        obstacle = "they are driven by diffuse states"
    elif (settled := settle(transition[0][block], shocks[0])) is None:
        obstacle = "they have a unit or explosive root"
    else:
        whole[0][block] = (settled + settled.T) / 2
        return Start(centre, whole, directions)
    if mean is None and cov is None and diffuse is None:
        return Start(centre, whole, np.eye(m)[None])
    raise Infeasible(
        f"The states {np.flatnonzero(proper).tolist()} have no stationary start, because "
        f"{obstacle}. Give a matrix as initial_state_cov (zeros for a known start), or make them "
        "diffuse."
    )
