"""Symmetric matrices, and the steady state of the level."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from .._typing import Floats


def symmetric(matrix: Floats) -> Floats:
    """The symmetric part of a matrix, or of each in a stack."""
    return (matrix + np.swapaxes(matrix, -1, -2)) / 2


def power(matrix: Floats, exponent: float) -> Floats:
    """A symmetric power of a positive definite matrix, or of each in a stack."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values[..., None, :] ** exponent) @ np.swapaxes(vectors, -1, -2)


def cholesky(matrix: Floats) -> Floats:
    """The lower Cholesky factor, without the checks that dominate the cost at small sizes."""
    factor, info = lapack.dpotrf(matrix, lower=1)
    if info:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return factor


def covariance(value: Any, name: str, size: int | None = None, *, semi: bool = False) -> Floats:
    """Read a covariance matrix from a matrix, its diagonal or a multiple of the identity."""
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or a matrix of numbers, not {value!r}.") from None
    given = matrix.shape
    if matrix.ndim < 2:
        matrix = np.diag(np.full(size or 1, matrix) if matrix.ndim == 0 else matrix)
    size = size or len(matrix)
    if matrix.shape != (size, size) or not size:
        raise ValueError(
            f"{name} has shape {given}. Give a {size} × {size} matrix, its diagonal, or one number "
            "for a multiple of the identity."
        )
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} holds NaN or infinity. Give finite numbers.")
    # Judged as a correlation matrix, so that the units of a column play no part.
    spread = np.sqrt(np.abs(np.diag(matrix)))
    spread[spread == 0] = 1
    unit = matrix / np.outer(spread, spread)
    if np.abs(unit - unit.T).max() > 1e-8:
        raise ValueError(f"{name} is not symmetric. Give a covariance matrix.")
    if np.linalg.eigvalsh(unit)[0] <= (-1e-12 if semi else 1e-15):
        raise ValueError(
            f"{name} must be positive {'semi' if semi else ''}definite, but its smallest "
            f"eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.3g}. Give a covariance matrix."
        )
    return symmetric(matrix)


def spectrum(W: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues and eigenvectors of a checked W, in which a negative value is only rounding."""
    ratios, axes = np.linalg.eigh(W)
    return np.maximum(ratios, 0), axes


def steady_gain(ratios: Floats, phi: float) -> Floats:
    """The root in [0, 1) of φ²P² + (w + 1 − φ²)P − w, for each eigenvalue w of W."""
    b = ratios + (1 - phi**2)
    total = np.abs(b) + np.sqrt(b**2 + 4 * phi**2 * ratios)
    # Each sign of b has its own form that is free of cancellation.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(b > 0, 2 * ratios / total, total / (2 * phi**2))


def steady_state(W: Any, phi: float = 1.0) -> tuple[Floats, Floats]:
    """Limits of the level's variance and of the forecast variance, relative to Σ.

    Parameters
    ----------
    W : float or array_like of shape (p,) or (p, p)
        Signal-to-noise matrix, or its diagonal.
    phi : float
        Coefficient of the level on its last value. Any real number.

    Returns
    -------
    P, Q : ndarray of shape (p, p)
        P solves ``P = R (R + I)⁻¹`` with ``R = φ²P + W``, and ``Q = R + I``.

    References
    ----------
    Triantafyllopoulos, K. Real-time covariance estimation for the local level model. Preprint,
    University of Sheffield.

    Examples
    --------
    >>> P, Q = steady_state(0.5, phi=0.9)
    >>> print(P.round(6))
    [[0.467772]]
    """
    if not np.isfinite(phi):
        raise ValueError(f"phi must be a finite number, not {phi!r}.")
    ratios, axes = spectrum(covariance(W, "W", semi=True))
    gain = steady_gain(ratios, phi)
    return (axes * gain) @ axes.T, (axes * (phi**2 * gain + ratios + 1)) @ axes.T
