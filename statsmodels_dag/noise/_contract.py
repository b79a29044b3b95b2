"""The contract that every kind of noise keeps: parameters in, one block of the state out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Floats
from ._parameters import Infeasible, Parameter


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
