"""Drawing paths of states and observations from a program."""

from typing import Any

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats
from ._packing import flatten, pack
from ._program import Program

_BATCH = 2**21  # normal draws held at a time


def square_root(cov: Floats) -> Floats:
    """L with LL' = cov, for stacks of covariances that may be singular or badly scaled."""
    scale = np.sqrt(np.maximum(np.einsum("...ii->...i", cov), 0))
    unit = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(cov / unit[..., :, None] / unit[..., None, :])
    # Rounding leaves the zero eigenvalues near 1e-16, and their roots would be near 1e-8.
    values[values < 1e-14] = 0
    return scale[..., :, None] * vectors * np.sqrt(values)[..., None, :]


def simulate_paths(
    program: Program, first: Floats, rng: Any, *, keep_states: bool = False
) -> tuple[Floats, Floats]:
    """Draw paths that start from `first` (paths, m), the states at the first step.

    Returns ``z @ x`` (paths, steps), to which the caller adds white observation noise, and on
    request the states (paths, steps, m). With ``rng=None`` no noise is drawn.
    """
    from ._simulate_kernel import propagate

    plan, (paths, m) = program.plan, first.shape
    needed = int(
        np.bincount(plan.move_block[plan.first_move[1] :], minlength=len(plan.sizes)) @ plan.sizes
    )
    size = 8 * max(paths * plan.steps * (1 + m * keep_states), needed)
    check_size("The simulation", size, MAX_BYTES, "bytes", "Ask for fewer rows or repetitions.")
    states = np.array(first, float, order="C")
    indices = pack(program, np.empty((plan.steps, 0)))[:6]
    stacks = flatten(program.transitions), flatten([square_root(Q) for Q in program.state_covs])
    signal, kept = np.empty((paths, plan.steps)), np.empty((paths * keep_states, plan.steps, m))
    batch = max(_BATCH // max(needed, 1), 1)
    for start in range(0, paths, batch):
        part = slice(start, start + batch)
        shape = (len(states[part]), needed)
        normals = np.zeros(shape) if rng is None else rng.standard_normal(shape)
        propagate(indices, stacks, states[part], normals, np.empty(m), (signal[part], kept[part]))
    return signal, kept
