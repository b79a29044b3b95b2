"""The likelihood of a stationary series from its autocovariances, with gaps and regressors.

A filter's cost grows with the square of the states, and this one's with the square of the rows.
For a few hundred states and some weeks of hours it is a hundred times as fast.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.fft import irfft, next_fast_len, rfft

from .._typing import Bools, Floats, Ints
from ._filter import SingularForecast
from ._program import LANES

# From this share of missing values on, the dense algebra of the observed values is the shorter way.
_SPARSE = 0.4
_MANY = 16


def _cholesky(matrix: Floats) -> Floats:
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True)
    if failed:
        raise SingularForecast("The covariance of the observations is not positive definite.")
    return factor


class _Whole:
    """The inverse of a Toeplitz matrix, in the form of Gohberg and Semencul."""

    def __init__(self, autocovariance: Floats) -> None:
        from ._toeplitz_kernels import durbin

        n = self.n = len(autocovariance)
        g, a, b = np.zeros((3, n + 2 * LANES))
        g[:n] = autocovariance
        self._variance, self.log_determinant = durbin(g, n, a, b)
        if not np.isfinite(self.log_determinant):
            raise SingularForecast("The covariance of the observations is not positive definite.")
        b[0], b[1:n] = 0, a[n - 1 : 0 : -1]
        self._a, self._b, self._size = a, b, next_fast_len(2 * n, True)
        self._pair = np.array([a[:n], b[:n]])
        self._spectra = rfft(self._pair, self._size)

    def _halves(self, rows: Floats) -> Floats:
        spectra = self._spectra.conj()[:, None] * rfft(rows, self._size)
        return irfft(spectra, self._size)[..., : self.n]

    def solve(self, rows: Floats) -> Floats:
        first, second = self._spectra[:, None] * rfft(self._halves(rows), self._size)
        return irfft(first - second, self._size)[:, : self.n] / self._variance

    def products(self, rows: Floats) -> Floats:
        """``rows @ solve(rows).T``."""
        first, second = self._halves(rows)
        return (first @ first.T - second @ second.T) / self._variance

    def rows(self, wanted: Ints) -> Floats:
        from ._toeplitz_kernels import inverse_rows

        out = np.empty((len(wanted), self.n))
        if len(wanted):
            unit = np.sqrt(self._variance)
            inverse_rows(self._a / unit, self._b / unit, wanted, np.zeros(2 * self.n + LANES), out)
        return out

    def diagonal_sums(self, less: Floats) -> Floats:
        """Those of the inverse minus ``less.T @ less``, from the main diagonal outwards."""
        tapered = rfft(self._pair * np.arange(self.n, 0, -1), self._size)
        first, second = self._spectra.conj() * tapered / self._variance
        parts = rfft(less, self._size).view(float)
        power = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
        return irfft(first - second - power, self._size)[: self.n]


class _Observed:
    """The same for the values at `seen` alone, with zeros for the others."""

    def __init__(self, autocovariance: Floats, seen: Ints) -> None:
        self.n, self._seen, self._lags = len(autocovariance), seen, np.abs(seen[:, None] - seen)
        factor = _cholesky(autocovariance[self._lags].T)
        self.log_determinant = 2 * np.log(factor.diagonal()).sum()
        self._lower = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]

    def solve(self, rows: Floats) -> Floats:
        out = np.zeros_like(rows)
        out[:, self._seen] = linalg.blas.dsymm(1.0, self._lower, rows[:, self._seen].T, lower=1).T
        return out

    def products(self, rows: Floats) -> Floats:
        return rows @ self.solve(rows).T

    def rows(self, wanted: Ints) -> Floats:
        return self.solve(np.eye(self.n)[wanted]) if len(wanted) else np.empty((0, self.n))

    def diagonal_sums(self, less: Floats) -> Floats:
        sums = np.bincount(self._lags.ravel(), self._lower.ravel("K"), self.n)
        return sums - irfft((np.abs(rfft(less, 2 * self.n)) ** 2).sum(axis=0))[: self.n]


def mostly_zero(rows: Floats) -> Bools:
    """Such as the regressors of holidays."""
    return np.count_nonzero(rows, axis=1) < rows.shape[1] / 16


def _solved(inverse: _Whole | _Observed, rows: Floats) -> Floats:
    """For many rows that are mostly zero, the inverse's own rows are the shorter way."""
    if len(rows) < _MANY or np.count_nonzero(few := mostly_zero(rows)) < _MANY:
        return inverse.solve(rows)
    out, used = np.empty_like(rows), np.flatnonzero(rows[few].any(axis=0))
    out[~few] = inverse.solve(rows[~few])
    out[few] = sparse.csr_matrix(rows[np.ix_(few, used)]) @ inverse.rows(used)
    return out


class Stationary:
    """A regression with stationary errors, whose coefficients are normal or diffuse.

    Parameters
    ----------
    autocovariance : (n,)
    values : (n,)
        NaN where missing.
    columns : (k, n)
        Regressors, which are finite where a value is missing too.
    variances : (k,)
        Of their coefficients. The diffuse ones are infinite, and their regressors must be
        independent on the observed rows.

    Attributes
    ----------
    loglike : float
        Without its constant.
    squares : float
        The sum of the squared standardised errors.
    freedom : int
        The number of those errors.
    weighted : (n,)
        The precision times the values, which is minus the derivative of `loglike` by them.
    """

    def __init__(
        self, autocovariance: Floats, values: Floats, columns: Floats, variances: Floats
    ) -> None:
        missing, proper = np.isnan(values), variances < np.inf
        gaps, filled = np.flatnonzero(missing), np.where(missing, 0, values)
        self._inverse: _Whole | _Observed
        if len(gaps) > _SPARSE * len(values):
            self._inverse, gaps = _Observed(autocovariance, np.flatnonzero(~missing)), gaps[:0]
        else:
            self._inverse = _Whole(autocovariance)
        self._columns = columns = columns * np.sqrt(np.where(proper, variances, 1))[:, None]
        # A missing value is a regressor that is one in its row, and zero elsewhere.
        solved = _solved(self._inverse, np.vstack([columns, filled]))
        pulls = np.vstack([self._inverse.rows(gaps), solved[:-1]])
        gram, own = np.hstack([pulls[:, gaps], pulls @ columns.T]), slice(len(gaps), None)
        gram[own, own] += np.diag(proper)
        factor = _cholesky(gram)
        root = linalg.lapack.dtrtri(factor, lower=True)[0]
        self._spent, self._root = root @ pulls, root[:, own]
        projected = self._spent @ filled
        self._coefficients = projected @ self._root
        self.weighted = solved[-1] - projected @ self._spent
        self.squares = float(filled @ self.weighted)
        self.freedom = np.count_nonzero(~missing) - np.count_nonzero(~proper)
        log_determinant = self._inverse.log_determinant + 2 * np.log(factor.diagonal()).sum()
        self.loglike = -(log_determinant + self.squares) / 2

    def score(self, by_lags: Floats, by_logs: Floats) -> Floats:
        """The slopes of `loglike` along j changes.

        Those are (j, n) of the autocovariances, and (j, k) of the logarithms of the variances.
        """
        sums = -self._inverse.diagonal_sums(np.vstack([self._spent, self.weighted]))
        sums[0] /= 2
        squares = self._coefficients**2 + np.einsum("ij,ij->j", self._root, self._root)
        return by_lags @ sums + by_logs @ (squares - 1) / 2

    def information(self, by_lags: Floats, by_logs: Floats) -> Floats:
        """The average information (j, j) along the same changes.

        That is the mean of the observed and the expected one, as far as it needs no trace
        (Gilmour, Thompson and Cullis 1995). It is never indefinite.
        """
        n = len(self.weighted)
        size = next_fast_len(2 * n, True)
        spectra = 2 * rfft(by_lags, size).real - by_lags[:, :1]
        moved = irfft(spectra * rfft(self.weighted, size), size)[:, :n]
        moved += by_logs * self._coefficients @ self._columns
        return self.products(moved) / 2

    def products(self, rows: Floats) -> Floats:
        """``rows @ precision() @ rows.T``."""
        spent = rows @ self._spent.T
        return self._inverse.products(rows) - spent @ spent.T

    def precision(self) -> Floats:
        """That of the values (n, n), with the regression integrated out. Zero where one lacks."""
        whole = self._inverse.rows(np.arange(len(self.weighted)))
        return linalg.blas.dgemm(-1, self._spent.T, self._spent.T, 1, whole.T, 0, 1, True).T


def stationary_sums(
    autocovariances: Floats, values: Floats, columns: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """What `Stationary` finds, for many covariances and for several series at once.

    The shapes are (draws, n), (series, n), (k, n) and (draws, k). Returns the log determinants
    (draws,), which are NaN for a covariance that is none, and the squares (draws, series).
    """
    from ._toeplitz_kernels import durbin

    (draws, n), missing = autocovariances.shape, np.isnan(values[0])
    g, a, b = np.zeros((3, draws, n + 2 * LANES))
    g[:, :n] = autocovariances
    variance, logs = np.array([durbin(g[i], n, a[i], b[i]) for i in range(draws)]).T
    b[:, 0], b[:, 1:n] = 0, a[:, n - 1 : 0 : -1]
    gaps = np.flatnonzero(missing)[:, None] == np.arange(n)
    size, k = next_fast_len(2 * n, True), len(gaps) + len(columns)
    spectra = rfft(np.vstack([gaps, columns, np.where(missing, 0, values)]), size)
    first, second = (
        irfft(rfft(half[:, None, :n], size).conj() * spectra, size)[..., :n] for half in (a, b)
    )
    gram = (first @ first.swapaxes(1, 2) - second @ second.swapaxes(1, 2)) / variance[:, None, None]
    proper, scale = variances < np.inf, np.ones(gram.shape[:2])
    scale[:, len(gaps) : k] = np.sqrt(np.where(proper, variances, 1))
    gram *= scale[:, None] * scale[:, :, None]
    own = np.arange(len(gaps), k)
    gram[:, own, own] += proper
    failed = ~np.isfinite(logs + gram.sum(axis=(1, 2)))
    gram[failed] = np.eye(len(spectra))
    signs, more = np.linalg.slogdet(gram[:, :k, :k])
    gram[failed := failed | (signs <= 0)] = np.eye(len(spectra))
    spent = (gram[:, :k, k:] * np.linalg.solve(gram[:, :k, :k], gram[:, :k, k:])).sum(axis=1)
    return np.where(failed, np.nan, logs + more), gram[:, k:, k:].diagonal(0, 1, 2) - spent
