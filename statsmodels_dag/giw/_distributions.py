"""The matrix distributions behind the filter, as frozen objects in the style of scipy.stats.

Matrices are passed and returned with their own two axes last.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import multigammaln

from .._errors import EstimabilityWarning, warn
from .._typing import Floats
from ._algebra import covariance, power, symmetric


def geometric_mean(A: Floats, S: Floats) -> Floats:
    """A # S, the positive definite solution Z of Z A⁻¹ Z = S. S may be a stack."""
    root = np.linalg.cholesky(A)
    inverse = np.linalg.inv(root)
    return symmetric(root @ power(inverse @ S @ inverse.T, 0.5) @ root.T)


def _log_det(matrix: Floats) -> Any:
    return np.linalg.slogdet(matrix)[1]


def _exceeds(name: str, value: float, bound: float, purpose: str) -> None:
    if not bound < value < np.inf:
        raise ValueError(f"{purpose} needs a finite {name} above {bound:g}, but it is {value:g}.")


def _draws(law: Any, size: int | None, dim: int, random_state: Any) -> Floats:
    draws = law.rvs(1 if size is None else size, random_state=np.random.default_rng(random_state))
    return np.reshape(draws, (dim, dim) if size is None else (size, dim, dim))


class _TwoMatrices:
    """A distribution with degrees of freedom and two covariance matrices as parameters."""

    def __init__(self, n: float, A: ArrayLike, S: ArrayLike) -> None:
        self.A = covariance(A, "A", len(np.atleast_1d(S)) if np.ndim(A) == 0 else None)
        self.n, self.dim = float(n), len(self.A)
        self.S = covariance(S, "S", self.dim)
        _exceeds("n", self.n, self._least_n(), f"{type(self).__name__} of dimension {self.dim}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: n={self.n:g}, dimension {self.dim}>"

    def _least_n(self) -> float:
        return 2 * self.dim

    def _points(self, x: ArrayLike) -> Floats:
        points = np.atleast_2d(np.asarray(x, dtype=float))
        if points.shape[-2:] != self.A.shape:
            raise ValueError(f"x has shape {points.shape}. Its last axes must be {self.A.shape}.")
        if not np.allclose(points, symmetric(points)) or np.linalg.eigvalsh(points).min() <= 0:
            raise ValueError("x must hold symmetric positive definite matrices.")
        return points

    def _log_constant(self, df: float, sign: int) -> float:
        """The Wishart (sign −1) or inverse Wishart (+1) constant for a scale of size |A||S|."""
        size = sign * (_log_det(self.A) + _log_det(self.S)) - self.dim * np.log(2)
        return float(df / 2 * size - multigammaln(df / 2, self.dim))

    def _det_moment(self, order: float, df: float, sign: int) -> float:
        shifted = df - 2 * sign * order
        if not shifted > self.dim - 1:
            raise ValueError(f"E|X|^{order:g} is infinite at n = {self.n:g}. Take a lower order.")
        return float(np.exp(self._log_constant(df, sign) - self._log_constant(shifted, sign)))


class _WishartKernel(_TwoMatrices):
    """A family whose normalising constant is known only if A or S is a multiple of I."""

    _sign: int

    def _df(self) -> float:
        """Degrees of freedom as scipy counts them."""
        raise NotImplementedError

    def _scale(self, method: str) -> Floats:
        for matrix in (self.A, self.S):
            if np.abs(matrix / matrix[0, 0] - np.eye(self.dim)).max() < 1e-12:
                return symmetric(self.A @ self.S)
        raise ValueError(
            f"{method} is known only where A or S is a multiple of the identity, and neither is. "
            "Use logkernel, mode and mean_trace, which always hold, or sandwich_invwishart."
        )

    def logkernel(self, x: ArrayLike) -> Any:
        """The logarithm of the unnormalised density.

        Parameters
        ----------
        x : array_like of shape (..., p, p)
            Positive definite matrices.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> round(float(law.logkernel(np.eye(2))), 4)
        -4.0
        """
        points, sign = self._points(x), self._sign
        root = power(points, -sign / 2)
        trace = np.einsum("...ij,...ji", power(self.A, sign) @ root, power(self.S, sign) @ root)
        return -((sign * self._df() + self.dim + 1) * _log_det(points) + trace) / 2

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density. A or S must be a multiple of I.

        Parameters
        ----------
        x : array_like of shape (..., p, p)
            Positive definite matrices.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> round(float(law.logpdf(np.eye(2))), 4)
        -2.6213
        """
        self._scale("The density")
        return self.logkernel(x) + self._log_constant(self._df(), self._sign)

    def pdf(self, x: ArrayLike) -> Any:
        """The density. A or S must be a multiple of I.

        Parameters
        ----------
        x : array_like of shape (..., p, p)
            Positive definite matrices.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> round(float(law.pdf(np.eye(2))), 4)
        0.0727
        """
        return np.exp(self.logpdf(x))

    def rvs(self, size: int | None = None, random_state: Any = None) -> Floats:
        """Random matrices. A or S must be a multiple of I.

        Parameters
        ----------
        size : int, optional
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        ndarray of shape (p, p) or (size, p, p)

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> law.rvs(5, random_state=0).shape
        (5, 2, 2)
        """
        family = stats.invwishart if self._sign > 0 else stats.wishart
        return _draws(family(self._df(), self._scale("Sampling")), size, self.dim, random_state)

    def det_moment(self, order: float = 1) -> float:
        """The mean of the determinant to a power. A or S must be a multiple of I.

        Parameters
        ----------
        order : float
            The power.

        Returns
        -------
        float

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> round(float(law.det_moment()), 4)
        0.6
        """
        self._scale("This moment")
        return self._det_moment(order, self._df(), self._sign)

    def mean_trace(self) -> float:
        """The mean of the trace in the kernel's exponent, for any A and S.

        Returns
        -------
        float

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> law.mean_trace()
        14.0
        """
        return self.dim * self._df()


class geninvwishart(_WishartKernel):
    """The generalised inverse Wishart, with kernel det(X)^(−n/2) exp(−½ tr A X^(−½) S X^(−½)).

    Where A or S is a multiple of the identity it is ``scipy.stats.invwishart(n − p − 1, A @ S)``.
    Elsewhere its normalising constant is unknown, and the methods that need it raise an error.

    Parameters
    ----------
    n : float
        Degrees of freedom, above 2p.
    A, S : array_like of shape (p, p)
        Positive definite matrices. Swapping them changes nothing.

    See Also
    --------
    genwishart, sandwich_invwishart

    References
    ----------
    Triantafyllopoulos, K. Real-time covariance estimation for the local level model. Preprint,
    University of Sheffield.

    Examples
    --------
    >>> print(geninvwishart(10, [1.0, 2.0], [5.0, 20.0]).mode().round(6))
    [[0.5 0. ]
     [0.  4. ]]
    """

    _sign = 1

    def _df(self) -> float:
        return self.n - self.dim - 1

    def mode(self) -> Floats:
        """The exact mode (A # S)² / n, with # the matrix geometric mean.

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> law.mode().diagonal().round(4).tolist()
        [0.2, 0.6]
        """
        root = geometric_mean(self.A, self.S)
        return root @ root / self.n

    def estimator(self) -> Floats:
        """Estimator (7) of the paper, (AS + SA) / 2n. Warns where it is no covariance matrix.

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> law.estimator().diagonal().round(4).tolist()
        [0.2, 0.6]
        """
        estimate = symmetric(self.A @ self.S) / self.n
        if (least := np.linalg.eigvalsh(estimate)[0]) <= 0:
            message = f"(AS + SA) / 2n has the eigenvalue {least:.3g}. Use mode() for a covariance."
            warn(message, EstimabilityWarning)
        return estimate

    def mean(self) -> Floats:
        """The mean. A or S must be a multiple of I.

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> law.mean().diagonal().round(4).tolist()
        [0.5, 1.5]
        """
        _exceeds("n", self.n, 2 * self.dim + 2, "The mean")
        return self._scale("The mean") / (self.n - 2 * self.dim - 2)

    def inverse(self) -> "genwishart":
        """The distribution of X⁻¹.

        Returns
        -------
        genwishart

        Examples
        --------
        >>> law = dag.giw.geninvwishart(10, 2.0, [1.0, 3.0])
        >>> law.inverse()
        <genwishart: n=7, dimension 2>
        """
        return genwishart(self._df(), power(self.A, -1), power(self.S, -1))


class genwishart(_WishartKernel):
    """The generalised Wishart, with kernel det(Y)^((n − p − 1)/2) exp(−½ tr A⁻¹ Y^½ S⁻¹ Y^½).

    Where A or S is a multiple of the identity it is ``scipy.stats.wishart(n, A @ S)``. Elsewhere
    the methods that need its normalising constant raise an error.

    Parameters
    ----------
    n : float
        Degrees of freedom, above p − 1.
    A, S : array_like of shape (p, p)
        Positive definite matrices.

    See Also
    --------
    geninvwishart

    References
    ----------
    Triantafyllopoulos, K. Real-time covariance estimation for the local level model. Preprint,
    University of Sheffield.

    Examples
    --------
    >>> genwishart(5, 2.0, [1.0, 3.0]).mean().diagonal().tolist()
    [10.0, 30.0]
    """

    _sign = -1

    def _least_n(self) -> float:
        return self.dim - 1

    def _df(self) -> float:
        return self.n

    def mode(self) -> Floats:
        """The exact mode (n − p − 1) (A # S)².

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.genwishart(5, 2.0, [1.0, 3.0])
        >>> law.mode().diagonal().round(4).tolist()
        [4.0, 12.0]
        """
        _exceeds("n", self.n, self.dim + 1, "The mode")
        root = geometric_mean(self.A, self.S)
        return (self.n - self.dim - 1) * root @ root

    def mean(self) -> Floats:
        """The mean. A or S must be a multiple of I.

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.genwishart(5, 2.0, [1.0, 3.0])
        >>> law.mean().diagonal().round(4).tolist()
        [10.0, 30.0]
        """
        return self.n * self._scale("The mean")

    def inverse(self) -> geninvwishart:
        """The distribution of Y⁻¹.

        Returns
        -------
        geninvwishart

        Examples
        --------
        >>> law = dag.giw.genwishart(5, 2.0, [1.0, 3.0])
        >>> law.inverse()
        <geninvwishart: n=8, dimension 2>
        """
        return geninvwishart(self.n + self.dim + 1, power(self.A, -1), power(self.S, -1))


class sandwich_invwishart(_TwoMatrices):
    """The X for which X^½ S⁻¹ X^½ is inverse Wishart with n degrees of freedom and matrix A.

    This is how Theorem 1 of the paper defines its distribution, and the moments of Theorem 2 are
    true of it. Its density is the kernel of `geninvwishart` times a Jacobian that is constant only
    where S is a multiple of the identity.

    Parameters
    ----------
    n : float
        Degrees of freedom, above 2p.
    A, S : array_like of shape (p, p)
        Positive definite matrices.

    See Also
    --------
    geninvwishart

    References
    ----------
    Triantafyllopoulos, K. Real-time covariance estimation for the local level model. Preprint,
    University of Sheffield.

    Examples
    --------
    >>> sandwich_invwishart(10, [1.0, 2.0], [3.0, 1.0]).rvs(5, random_state=0).shape
    (5, 2, 2)
    """

    def rvs(self, size: int | None = None, random_state: Any = None) -> Floats:
        """Random matrices.

        Parameters
        ----------
        size : int, optional
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        ndarray of shape (p, p) or (size, p, p)

        Examples
        --------
        >>> law = dag.giw.sandwich_invwishart(10, [1.0, 2.0], [3.0, 1.0])
        >>> law.rvs(5, random_state=0).shape
        (5, 2, 2)
        """
        law = stats.invwishart(self.n - self.dim - 1, self.A)
        root = geometric_mean(self.S, _draws(law, size, self.dim, random_state))
        return root @ root

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density.

        Parameters
        ----------
        x : array_like of shape (..., p, p)
            Positive definite matrices.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> law = dag.giw.sandwich_invwishart(10, [1.0, 2.0], [3.0, 1.0])
        >>> round(float(law.logpdf(np.eye(2))), 4)
        -3.4035
        """
        root, whiten = power(self._points(x), 0.5), power(self.S, -0.5)
        i, j = np.triu_indices(self.dim)
        inner, outer = np.linalg.eigvalsh(whiten @ root @ whiten), np.linalg.eigvalsh(root)
        jacobian = np.log((inner[..., i] + inner[..., j]) / (outer[..., i] + outer[..., j])).sum(-1)
        constant = self._log_constant(self.n - self.dim - 1, 1)
        constant += (self.dim + 1) / 2 * _log_det(self.S)
        return geninvwishart(self.n, self.A, self.S).logkernel(x) + jacobian + constant

    def pdf(self, x: ArrayLike) -> Any:
        """The density.

        Parameters
        ----------
        x : array_like of shape (..., p, p)
            Positive definite matrices.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> law = dag.giw.sandwich_invwishart(10, [1.0, 2.0], [3.0, 1.0])
        >>> round(float(law.pdf(np.eye(2))), 4)
        0.0333
        """
        return np.exp(self.logpdf(x))

    def mean_sandwich(self) -> Floats:
        """The mean of X^½ S⁻¹ X^½.

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.sandwich_invwishart(10, [1.0, 2.0], [3.0, 1.0])
        >>> law.mean_sandwich().diagonal().round(4).tolist()
        [0.25, 0.5]
        """
        _exceeds("n", self.n, 2 * self.dim + 2, "This mean")
        return self.A / (self.n - 2 * self.dim - 2)

    def mean_inverse_sandwich(self) -> Floats:
        """The mean of X^(−½) S X^(−½).

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.sandwich_invwishart(10, [1.0, 2.0], [3.0, 1.0])
        >>> law.mean_inverse_sandwich().diagonal().round(4).tolist()
        [7.0, 3.5]
        """
        return (self.n - self.dim - 1) * power(self.A, -1)

    def det_moment(self, order: float = 1) -> float:
        """The mean of the determinant to a power below (n − 2p) / 2.

        Parameters
        ----------
        order : float
            The power.

        Returns
        -------
        float

        Examples
        --------
        >>> law = dag.giw.sandwich_invwishart(10, [1.0, 2.0], [3.0, 1.0])
        >>> round(float(law.det_moment()), 4)
        0.3
        """
        return self._det_moment(order, self.n - self.dim - 1, 1)


class singular_beta:
    """The matrix beta distribution B(m/2, n/2), in which I − B has rank n where n < p.

    Parameters
    ----------
    m : float
        First degrees of freedom, above p − 1. A volatility discount δ has m = δ / (1 − δ) + p − 1.
    n : int
        Second degrees of freedom. The volatility's evolution has n = 1.
    dim : int
        The dimension p.

    References
    ----------
    Uhlig, H. (1994). On singular Wishart and singular multivariate beta distributions. *Annals of
    Statistics* 22, 395–405.

    Examples
    --------
    >>> singular_beta(20, 1, dim=3).evolve(np.eye(3), random_state=0).shape
    (3, 3)
    """

    def __init__(self, m: float, n: int, dim: int) -> None:
        if not all(isinstance(v, int | np.integer) and v >= 1 for v in (n, dim)):
            raise ValueError(f"n and dim must be positive integers, not {n!r} and {dim!r}.")
        _exceeds("m", m, dim - 1, f"singular_beta of dimension {dim}")
        self.m, self.n, self.dim = float(m), int(n), int(dim)

    def __repr__(self) -> str:
        return f"<singular_beta: m={self.m:g}, n={self.n}, dimension {self.dim}>"

    def mean(self) -> Floats:
        """The mean, m / (m + n) times the identity.

        Returns
        -------
        ndarray of shape (p, p)

        Examples
        --------
        >>> law = dag.giw.singular_beta(19, 1, dim=2)
        >>> law.mean().diagonal().round(4).tolist()
        [0.95, 0.95]
        """
        return self.m / (self.m + self.n) * np.eye(self.dim)

    def rvs(self, size: int | None = None, random_state: Any = None) -> Floats:
        """Random matrices.

        Parameters
        ----------
        size : int, optional
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        ndarray of shape (p, p) or (size, p, p)

        Examples
        --------
        >>> law = dag.giw.singular_beta(19, 1, dim=2)
        >>> law.rvs(5, random_state=0).shape
        (5, 2, 2)
        """
        rng = np.random.default_rng(random_state)
        kept = _draws(stats.wishart(self.m, np.eye(self.dim)), size, self.dim, rng)
        lost = rng.standard_normal((*kept.shape[:-1], self.n))
        whiten = np.linalg.inv(np.linalg.cholesky(kept + lost @ np.swapaxes(lost, -1, -2)))
        return symmetric(whiten @ kept @ np.swapaxes(whiten, -1, -2))

    def evolve(self, precision: ArrayLike, random_state: Any = None) -> Floats:
        """One step of evolution (13), which keeps the mean.

        That is k U'BU, where U'U is the precision, B is a draw and k = (m + n) / m. It takes a
        Wishart(m + n, V) precision to a Wishart(m, kV) one.

        Parameters
        ----------
        precision : array_like of shape (p, p) or (n, p, p)
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        ndarray
            In the shape of `precision`.

        Examples
        --------
        >>> law = dag.giw.singular_beta(19, 1, dim=2)
        >>> law.evolve(np.eye(2), random_state=0).shape
        (2, 2)
        """
        matrices = np.asarray(precision, dtype=float)
        if matrices.ndim not in (2, 3) or matrices.shape[-2:] != (self.dim, self.dim):
            raise ValueError(
                f"precision has shape {matrices.shape}. Give one {self.dim} × {self.dim} matrix, "
                "or a stack of them."
            )
        root = np.linalg.cholesky(matrices)
        shock = self.rvs(len(matrices) if matrices.ndim == 3 else None, random_state)
        return symmetric(root @ shock @ np.swapaxes(root, -1, -2)) * (self.m + self.n) / self.m
