"""Reading a user's matrices into stacks with time first, and naming what is wrong with them."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..._errors import Scoped
from ..._typing import Floats
from ...intervals import as_floats
from ...noise import Infeasible

# In a covariance scaled to a unit diagonal, an asymmetry or a negative eigenvalue up to this size
# is the rounding of whatever computed it.
_ROUNDING = 1e-10
_checking = Scoped(True)


def any_covariance() -> AbstractContextManager[bool]:
    """Let covariances be indefinite, as they are a small step beyond a singular one."""
    return _checking.set(False)


def real_array(given: Any, name: str) -> Floats:
    if given is None:
        raise ValueError(f"{name} is None. Give a number or a matrix, zero if need be.")
    try:
        array = np.asarray(given)
        if array.dtype.kind != "c":
            array = as_floats(array) if array.dtype.kind in "mM" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "c":
        raise ValueError(f"{name} holds complex numbers. Give real ones.")
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise Infeasible(
            f"{name}{at or ''} is {array[tuple(at)]}. Give finite numbers, also for the periods in "
            "which endog is missing."
        )
    return array


def stack(
    given: Any, name: str, shape: tuple[int | None, int | None], why: str, *, timed: bool = True
) -> Floats:
    """A matrix as (times, rows, columns). None in `shape` allows any size.

    A number is a 1 × 1 matrix. A vector is one column if only the rows are prescribed, and
    otherwise one row.
    """
    array = real_array(given, name)
    original = array.shape
    if array.ndim < 2:
        column = shape[0] is not None and shape[1] in (None, 1)
        array = array.reshape((-1, 1) if column else (1, -1))
    fits = all(size in (None, own) for size, own in zip(shape, array.shape, strict=False))
    if not fits or array.ndim > 2 + timed or (timed and not array.size):
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        varying = f", or ({wanted}, periods) with time last" if timed else ""
        raise ValueError(f"{name} has shape {original}, but {why}. Give ({wanted}){varying}.")
    out = array[None] if array.ndim == 2 else np.ascontiguousarray(array.transpose(2, 0, 1))
    out.flags.writeable = False
    return out


def square(given: Any, name: str, *, timed: bool = True) -> Floats:
    matrices = stack(given, name, (None, None), "it must be a matrix", timed=timed)
    if matrices.shape[1] != matrices.shape[2]:
        varying = ", or (k_states, k_states, periods) with time last" if timed else ""
        raise ValueError(
            f"{name} has shape {np.shape(given)}, which is not square. Give (k_states, k_states)"
            f"{varying}."
        )
    return matrices


def covariance(given: Any, name: str, size: int, why: str, *, timed: bool = True) -> Floats:
    """A stack of symmetric positive semidefinite matrices, judged whatever their units."""
    covs = stack(given, name, (size, size), why, timed=timed)
    if not _checking.get():
        return covs

    def which(flags: Any) -> tuple[str, int]:
        t = int(flags.reshape(len(covs), -1).any(axis=1).argmax())
        return (f"{name}[:, :, {t}]" if len(covs) > 1 else name), t

    variances = np.einsum("tii->ti", covs)
    if (variances < 0).any():
        label, t = which(variances < 0)
        raise Infeasible(
            f"{label} is not positive semidefinite: element {variances[t].argmin()} has the "
            f"negative variance {variances[t].min():g}. Give variances of zero or more."
        )
    if is_diagonal(covs):
        return covs
    deviations = np.sqrt(variances)
    bound = deviations[:, :, None] * deviations[:, None, :]
    uneven = np.abs(covs - covs.swapaxes(1, 2)) > _ROUNDING * np.maximum(bound, np.abs(covs))
    if uneven.any():
        label, t = which(uneven)
        i, j = np.argwhere(uneven[t])[0]
        raise Infeasible(
            f"{label} is not symmetric: [{i}, {j}] is {covs[t, i, j]:g} and [{j}, {i}] is "
            f"{covs[t, j, i]:g}. Give the covariance, not a factor of it."
        )
    indefinite = (np.abs(covs) > (1 + _ROUNDING) * bound).any(axis=(1, 2))
    if size > 2 and not indefinite.any():
        indefinite = np.linalg.eigvalsh(covs / np.where(bound, bound, 1))[:, 0] < -_ROUNDING
    if indefinite.any():
        label, t = which(indefinite)
        raise Infeasible(
            f"{label} is not positive semidefinite: it is indefinite, with the eigenvalue "
            f"{np.linalg.eigvalsh(covs[t])[0]:.3g}. Give a covariance matrix; L @ L.T is one for "
            "any L."
        )
    covs = (covs + covs.swapaxes(1, 2)) / 2
    covs.flags.writeable = False
    return covs


def is_diagonal(matrices: Floats) -> bool:
    return np.count_nonzero(matrices) == np.count_nonzero(np.einsum("tii->ti", matrices))
