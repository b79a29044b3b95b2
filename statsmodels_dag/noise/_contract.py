"""The contract that every kind of noise keeps: parameters in, one block of the state out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Floats, Ints
from ._derivatives import directional
from ._parameters import Infeasible, Parameter, Table
from ._stationary import is_stationary, stationary_cov

# Derivatives by a block's transition, state_cov and initial_cov -> those by the parameters.
Pullback = Callable[[Floats, Floats, Floats], Floats]


@dataclass(frozen=True)
class NoiseBlock:
    """A scale's noise in state space form: ``x[k + 1] = transition @ x[k] + N(0, state_cov)``.

    The noise of node k is the first element of x[k].

    Parameters
    ----------
    transition, state_cov : array_like, shape (r, r)
    initial_cov : array_like, shape (r, r), optional
        The covariance of x[0]. By default, the stationary one.
    diffuse : array_like, shape (r, d), optional
        Directions in which x[0] has a flat prior. They must not depend on the parameters.
    """

    transition: ArrayLike
    state_cov: ArrayLike
    initial_cov: ArrayLike | None = None
    diffuse: ArrayLike | None = None


class Noise(ABC):
    """A kind of noise for ``Scale(..., noise=)`` or ``DAGModel(..., obs_noise=)``.

    Write `parameters` and `block`. The model does the rest, the score included.

    Examples
    --------
    A damped cycle:

    >>> class Cycle(dag.Noise):
    ...     def parameters(self, variance):
    ...         return [
    ...             dag.Parameter("damping", 0.9, "correlation", variance="sigma2"),
    ...             dag.Parameter("frequency", 0.5, variance="sigma2"),
    ...             dag.Parameter("sigma2", variance, "variance"),
    ...         ]
    ...
    ...     def block(self, params):
    ...         damping, frequency, sigma2 = params
    ...         c, s = np.cos(frequency), np.sin(frequency)
    ...         return dag.NoiseBlock(damping * np.array([[c, s], [-s, c]]), sigma2 * np.eye(2))
    """

    # No transition is explosive, whatever the parameters.
    _stable = False

    @abstractmethod
    def parameters(self, variance: float) -> Sequence[Parameter]:
        """The parameters in order. `variance` is a guess at this noise's, in the data's units."""

    @abstractmethod
    def block(self, params: Floats) -> NoiseBlock:
        """The matrices at these values of the parameters. Their shapes must not change."""

    def __repr__(self) -> str:
        return type(self).__name__

    @property
    def _width(self) -> int:
        """How many nodes one move brings. They are the first states."""
        return 1

    @property
    def _held(self) -> int:
        """How many moves' nodes the first states hold, newest first."""
        return 1

    def _groups(self, nodes: Ints) -> tuple[Ints, Ints | int]:
        """The move that brings each of these nodes, and its place among that move's nodes."""
        return nodes, 0

    def _selection(self, params: Floats) -> Floats | None:
        """How a single shock enters the state, where there is just one."""
        return None

    def _varying(self, size: int) -> tuple[int, int]:
        """The columns of the transition that depend on parameters."""
        return 0, size

    def _state_names(self, size: int) -> list[str]:
        return ["L0", *(f"state.{i}" for i in range(1, size))]

    def _shapes(self) -> list[Floats]:
        """Further starts for the search, with NaN where `parameters` has the say."""
        return []

    def _matrices(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        block = self.block(params)
        T = np.atleast_2d(np.asarray(block.transition, float))
        Q = checked_cov(block.state_cov, len(T), f"The state_cov of {self!r}")
        if T.shape != Q.shape:
            raise ValueError(f"The transition of {self!r} has shape {T.shape}; make it square.")
        if block.initial_cov is not None:
            return T, Q, checked_cov(block.initial_cov, len(T), f"The initial_cov of {self!r}")
        if not is_stationary(T):
            raise Infeasible(
                f"The transition of {self!r} is not stationary at {params}. Give an initial_cov."
            )
        return T, Q, stationary_cov(T, Q)[0]

    def _linearised(self, params: Floats, table: Table) -> tuple[Floats, Floats, Floats, Pullback]:
        """The three matrices and their pullback. Only these small matrices are differenced."""

        def pullback(*by_matrices: Floats) -> Floats:
            def change(values: Floats) -> Floats:
                table.check(values)
                pairs = zip(self._matrices(values), by_matrices, strict=True)
                return np.array(sum(np.vdot(matrix, by) for matrix, by in pairs))

            return directional(change, params, table.directions(params))

        return *self._matrices(params), pullback


def checked_cov(cov: ArrayLike, size: int, what: str) -> Floats:
    """A covariance matrix, or an error that says what is wrong with it."""
    matrix = np.atleast_2d(np.asarray(cov, float))
    if matrix.shape != (size, size):
        raise ValueError(f"{what} has shape {matrix.shape}, where ({size}, {size}) is expected.")
    if not np.isfinite(matrix).all():
        raise Infeasible(f"{what} holds NaN or infinity. Give finite values.")
    unit = np.sqrt(np.abs(np.diag(matrix)))
    scaled = matrix / np.outer(np.where(unit, unit, 1), np.where(unit, unit, 1))
    if not np.allclose(scaled, scaled.T, rtol=0, atol=1e-8):
        raise ValueError(f"{what} is not symmetric. Give a covariance matrix.")
    if np.linalg.eigvalsh(scaled)[0] < -1e-10:
        raise Infeasible(f"{what} is indefinite. Give a positive semi-definite matrix.")
    return matrix
