"""What the package asks of a noise, kept out of the names that a user's subclass may take."""

from collections.abc import Callable

import numpy as np

from .._typing import Floats, Ints
from ._contract import Noise, checked_cov
from ._derivatives import directional
from ._parameters import Infeasible, Table
from ._stationary import is_stationary, stationary_cov

# Derivatives by a block's transition, state_cov and initial_cov -> those by the parameters.
Pullback = Callable[[Floats, Floats, Floats], Floats]


class Process:
    """A noise as blocks see it. This works from its `block`; the package's own kinds know more."""

    # No transition is explosive, whatever the parameters.
    stable = False

    def __init__(self, noise: Noise) -> None:
        self.noise = noise

    @property
    def width(self) -> int:
        """How many nodes one move brings. They are the first states."""
        return 1

    @property
    def moves_held(self) -> int:
        """How many moves' nodes the first states hold, newest first."""
        return 1

    def groups(self, nodes: Ints) -> tuple[Ints, Ints | int]:
        """The move that brings each of these nodes, and its place among that move's nodes."""
        return nodes, 0

    def selection(self, params: Floats) -> Floats | None:
        """How a single shock enters the state, where there is just one."""
        return None

    def varying(self, size: int) -> tuple[int, int]:
        """The columns of the transition that depend on parameters."""
        return 0, size

    def state_names(self, size: int) -> list[str]:
        return ["L0", *(f"state.{i}" for i in range(1, size))]

    def shapes(self) -> list[Floats]:
        """Further starts for the search, with NaN where `parameters` has the say."""
        return []

    def cycles(self) -> list[Floats]:
        """Starts of the same form that are too many to climb from, so that only the best are."""
        return []

    def matrices(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        block = self.noise.block(params)
        T = np.atleast_2d(np.asarray(block.transition, float))
        Q = checked_cov(block.state_cov, len(T), f"The state_cov of {self.noise!r}")
        if T.shape != Q.shape:
            raise ValueError(
                f"The transition of {self.noise!r} has shape {T.shape}; make it square."
            )
        if block.initial_cov is not None:
            return (
                T,
                Q,
                checked_cov(block.initial_cov, len(T), f"The initial_cov of {self.noise!r}"),
            )
        if not is_stationary(T):
            raise Infeasible(
                f"The transition of {self.noise!r} is not stationary at {params}. Give an "
                "initial_cov."
            )
        return T, Q, stationary_cov(T, Q)[0]

    def linearised(self, params: Floats, table: Table) -> tuple[Floats, Floats, Floats, Pullback]:
        """The three matrices and their pullback. Only these small matrices are differenced."""

        def pullback(*by_matrices: Floats) -> Floats:
            def change(values: Floats) -> Floats:
                table.check(values)
                pairs = zip(self.matrices(values), by_matrices, strict=True)
                return np.array(sum(np.vdot(matrix, by) for matrix, by in pairs))

            return directional(change, params, table.directions(params))

        return *self.matrices(params), pullback


def process_of(noise: Noise) -> Process:
    if isinstance(noise, Process):
        return noise
    return noise._Process(noise) if hasattr(noise, "_Process") else Process(noise)
