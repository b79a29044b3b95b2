"""The contract that every kind of noise keeps: parameters in, one block of the state out.

A user writes a `Noise`. Blocks ask a `Process`, which keeps the package's own needs out of the
names that a user's subclass may take.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dgetrf, dgetrs

from .._typing import Floats, Ints
from ._parameters import Infeasible, Parameter, Table, directional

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

    See Also
    --------
    Noise

    Examples
    --------
    >>> ar1 = dag.NoiseBlock(transition=[[0.5]], state_cov=[[2.0]])
    >>> walk = dag.NoiseBlock([[1.0]], [[2.0]], initial_cov=[[0.0]], diffuse=[[1.0]])
    """

    transition: ArrayLike
    state_cov: ArrayLike
    initial_cov: ArrayLike | None = None
    diffuse: ArrayLike | None = None


class Noise(ABC):
    """A kind of noise for ``Scale(..., noise=)`` or ``DAGModel(..., obs_noise=)``.

    Write `parameters` and `block`. The model does the rest, the score included.

    See Also
    --------
    NoiseBlock, Parameter, VectorAR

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

    @abstractmethod
    def parameters(self, variance: float) -> Sequence[Parameter]:
        """The parameters in order.

        Parameters
        ----------
        variance : float
            A guess at this noise's variance, in the data's units, for the start values.

        Returns
        -------
        list of Parameter

        Examples
        --------
        >>> [p.name for p in dag.VectorAR(2, transition="scalar").parameters(1.0)]
        ['ar', 'sigma2']
        """

    @abstractmethod
    def block(self, params: Floats) -> NoiseBlock:
        """The matrices at these values of the parameters. Their shapes must not change.

        Parameters
        ----------
        params : ndarray
            In the order of `parameters`.

        Returns
        -------
        NoiseBlock

        Examples
        --------
        >>> class AR1(dag.Noise):
        ...     def parameters(self, variance):
        ...         return [dag.Parameter("rho", 0.5, "correlation")]
        ...     def block(self, params):
        ...         return dag.NoiseBlock([[params[0]]], [[1.0]])
        >>> dag.DAGModel([1.0, 2.0, 1.5], [dag.Scale("row", noise=AR1())]).param_names
        ['row.rho']
        """

    def __repr__(self) -> str:
        return type(self).__name__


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
        """Starts of the same form that are too many to optimise from, so that only the best are."""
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


def is_stationary(transition: Floats) -> bool:
    return bool(np.abs(np.linalg.eigvals(transition)).max(initial=0) < 1)


def _doubling(T: Floats, Q: Floats) -> Floats:
    """Sum T^k Q T'^k, doubling the number of terms each time."""
    for _ in range(60):
        Q, T = Q + T @ Q @ T.T, T @ T
        size = np.abs(T).max()
        if size < 1e-10:
            return Q
        if size > 1e30:
            break
    raise Infeasible("The noise has a unit or explosive root, so it has no stationary start.")


def stationary_cov(
    T: Floats, Q: Floats
) -> tuple[Floats, Callable[[Floats], tuple[Floats, Floats]]]:
    """P = T P T' + Q for a stationary T, and the map from a derivative by P to those by T and Q."""
    k = len(T)
    if k <= 6:
        system = -(T[:, None, :, None] * T[None, :, None, :]).reshape(k * k, k * k)
        system.ravel()[:: k * k + 1] += 1
        lu, pivots, singular = dgetrf(system)
        if singular:
            raise Infeasible("The noise has a unit root, so it has no stationary start.")

    def solve(right: Floats, adjoint: bool) -> Floats:
        if k > 6:
            return _doubling(T.T if adjoint else T, right)
        return dgetrs(lu, pivots, right.ravel(), trans=adjoint)[0].reshape(k, k)

    P = solve(Q, False)

    def pullback(by_cov: Floats) -> tuple[Floats, Floats]:
        by_Q = solve(by_cov, True)
        return 2 * by_Q @ T @ P, by_Q

    return P, pullback
