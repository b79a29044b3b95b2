"""The recursion of Theorems 8 and 9, one row at a time, on scaled values.

W = U diag(w) U' and Q = U diag(q) U'. S is the sum of squares and products of the forecast errors.
The posterior mode of Σ is proportional to X², where X Q X = S. In the basis B = X U everything is
diagonal: Σ ∝ BB', Ω ∝ B diag(w) B', and the gain is B diag(P) B⁻¹.
"""

import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from .._typing import Floats
from ._algebra import cholesky, spectrum, steady_gain, symmetric

PAPER_DF = 0.01
# Much more widens the regions of nearly collinear columns for long. Much less lets the gain swing
# wildly over the first p rows, and S never forgets the errors that follow.
START_SPREAD = 0.1


class Settings(NamedTuple):
    """What stays fixed while the filter runs."""

    phi: float
    volatility_discount: float
    paper_prior: bool
    paper_estimator: bool

    def memory(self, p: int) -> float:
        """The most degrees of freedom that Σ carries into a new row: m in evolution (13)."""
        delta = self.volatility_discount
        return np.inf if delta == 1 else delta / (1 - delta) + p - 1


class Step(NamedTuple):
    """What one row leaves behind. Stacked over rows, each field gains a first axis.

    `whitened` is L⁻¹e, for the errors e and the Cholesky factor L of their spread. `isolated` is
    each error less its regression on the others, in standard deviations. `df` belongs to the t of
    one column, whose scale is `forecast_scale`.
    """

    forecast: Floats
    forecast_scale: Floats
    level: Floats
    level_scale: Floats
    whitened: Floats
    isolated: Floats
    log_det: Any
    df: Any


def expected_products(error: Floats, cov: Floats, doubt: float) -> Floats:
    """E[ee'] given the entries of e that are not NaN, as in one step of EM.

    The correlations in `cov` are first shrunk by the share `doubt`, because a regression on few
    rows makes wild guesses.
    """
    used = ~np.isnan(error)
    # A column missing from the start would otherwise be held for ever at the small START_SPREAD.
    variances = cov.diagonal() if doubt < 1 else np.maximum(cov.diagonal(), 1)
    cov = (1 - doubt) * cov + doubt * np.diag(variances)
    root = lapack.dtrtri(cholesky(cov[used][:, used]), lower=1)[0]
    loading = cov[:, used] @ root.T
    completed = loading @ (root @ error[used])
    return completed[:, None] * completed + cov - loading @ loading.T


@dataclass
class GIWFilter:
    """The state between two rows. Arrays are replaced, never changed, so copies are cheap.

    Attributes
    ----------
    mean : (p,) the level, NaN in columns that have not been seen yet.
    variance : (p,) P, the level's variance in the basis B, had no row been partly missing.
    excess : (p, p) what partly missing rows have added to the level's covariance, or None.
    spread, dof : S and the degrees of freedom of Σ, counted as scipy's inverse Wishart counts.
    indefinite : the number of times that estimator (7) had to give way to the mode.
    """

    settings: Settings
    W: Floats
    mean: Floats
    variance: Floats
    excess: Floats | None
    spread: Floats
    dof: float
    indefinite: int = 0

    def __post_init__(self) -> None:
        self.ratios, self.axes = spectrum(self.W)
        phi = self.settings.phi
        self.q = phi**2 * steady_gain(self.ratios, phi) + self.ratios + 1
        self._basis: tuple[Floats, Floats] | None = None

    @classmethod
    def start(cls, settings: Settings, W: Floats) -> "GIWFilter":
        """The prior. The diffuse one gives Σ the weight of a single row."""
        p = len(W)
        if not settings.paper_prior:
            spread = START_SPREAD * np.eye(p)
            return cls(settings, W, np.full(p, np.nan), np.ones(p), None, spread, 1.0)
        memory = settings.memory(p)
        dof = PAPER_DF + p - 1 if np.isinf(memory) else memory + 1
        gain = steady_gain(spectrum(W)[0], settings.phi)
        return cls(settings, W, np.zeros(p), gain, None, np.eye(p), dof)

    def copy(self) -> "GIWFilter":
        """A filter that can step on without changing this one."""
        return copy.copy(self)

    def with_W(self, W: Floats) -> "GIWFilter":
        """The same knowledge under a new W."""
        overlap = spectrum(W)[1].T @ self.axes
        return replace(self, W=W, variance=overlap**2 @ self.variance)

    def df(self, dof: float) -> float:
        """Degrees of freedom of one column's t, and so the divisor of S in its scale."""
        return dof - len(self.W) + 1 if self.settings.paper_prior else dof

    def basis(self) -> tuple[Floats, Floats]:
        """B and its inverse."""
        if self._basis is None:
            self._basis = self._symmetrised() if self.settings.paper_estimator else None
            self._basis = self._basis or self._mode()
        return self._basis

    def _mode(self) -> tuple[Floats, Floats]:
        root_q = np.sqrt(self.q)
        if self.q[0] == self.q[-1] and np.ptp(self.variance) < 1e-14:
            # With W a multiple of I, any square root of S serves.
            basis = cholesky(self.spread) / root_q
            return basis, lapack.dtrtri(basis, lower=1)[0]
        stretch = self.axes * root_q
        squares, vectors, info = lapack.dsyevd(stretch.T @ self.spread @ stretch)
        if not info and squares[0] > 1e-10 * squares[-1]:
            roots = np.sqrt(squares)
        else:
            # Twice the work, but it does not square the condition number.
            vectors, roots, _ = np.linalg.svd(stretch.T @ cholesky(self.spread))
        basis = (self.axes / root_q) @ ((vectors * roots) @ vectors.T) / root_q
        return basis, root_q[:, None] * ((vectors / roots) @ vectors.T) @ stretch.T

    def _symmetrised(self) -> tuple[Floats, Floats] | None:
        product = (self.axes / self.q) @ self.axes.T @ self.spread
        squares, vectors = np.linalg.eigh(symmetric(product))
        if squares[0] <= 1e-14 * squares[-1]:
            return None
        roots, turned = np.sqrt(squares), vectors.T @ self.axes
        return (vectors * roots) @ turned, (turned.T / roots) @ vectors.T

    def covariance(self, kind: str) -> Floats:
        """Σ ("obs"), Ω ("level"), or that of the errors in the level or in the next forecast."""
        if kind == "forecast":
            spread, _, _, dof = self.predict()
            return symmetric(spread) / self.df(dof)
        basis, p = self.basis()[0], len(self.W)
        if kind == "state":
            own = (basis * self.variance) @ basis.T / self.df(self.dof)
            return symmetric(own if self.excess is None else own + self.excess)
        weighted = basis if kind == "obs" else basis * self.ratios
        return symmetric(weighted @ basis.T) / (self.dof + p + 1)

    def predict(self) -> tuple[Floats, Floats | None, float, float]:
        """The next row's spread, the map back to steady-state errors, S's discount, and dof."""
        phi = self.settings.phi
        dof = min(self.dof, self.settings.memory(len(self.W)))
        keep = dof / self.dof
        spread, steady = keep * self.spread, None
        # At the start and after a gap the errors are larger than those that S describes.
        growth = (phi**2 * self.variance + self.ratios + 1) / self.q
        if np.abs(growth - 1).max() > 1e-13:
            basis, inverse = self.basis()
            widen = (basis * np.sqrt(growth)) @ inverse
            spread, steady = widen @ spread @ widen.T, (basis / np.sqrt(growth)) @ inverse
        if self.excess is not None:
            spread = spread + phi**2 * self.df(dof) * self.excess
            growth, vectors = linalg.eigh(spread, keep * self.spread, check_finite=False)
            steady = keep * self.spread @ (vectors / np.sqrt(growth)) @ vectors.T
        return spread, steady, keep, dof

    def step(self, row: Floats) -> Step:
        """Take in one row (p,), in which NaN is a missing value."""
        phi, p = self.settings.phi, len(row)
        spread, steady, keep, dof = self.predict()
        df = self.df(dof)
        forecast = phi * self.mean
        error = row - forecast
        used = ~np.isnan(error)
        whole = bool(used.all())
        whitened, isolated = np.full((2, p), np.nan)
        log_det = np.nan
        if whole or used.any():
            factor = cholesky(spread if whole else spread[np.ix_(used, used)])
            root = lapack.dtrtri(factor, lower=1)[0]
            white = root @ error[used]
            whitened[used] = white
            isolated[used] = white @ root * np.sqrt(df / (root**2).sum(axis=0))
            log_det = 2 * np.log(factor.diagonal()).sum()
            if whole:
                evened = error if steady is None else steady @ error
                self.spread, self.dof = keep * self.spread + evened[:, None] * evened, dof + 1
            else:
                products = expected_products(error, spread / df, min(p / df, 1) ** 2)
                products = symmetric(products if steady is None else steady @ products @ steady.T)
                # The row counts as its observed share. Were it to count in full, S would keep on
                # confirming its own early guesses.
                self.dof = dof + float(used.mean())
                self.spread = (keep * self.spread + products) * self.dof / (dof + 1)
            self._basis = None
            if self.settings.paper_estimator:
                self._basis = self._symmetrised()
                self.indefinite += self._basis is None

        prior = phi**2 * self.variance + self.ratios
        basis, inverse = self.basis()
        if whole and self.excess is None:
            self.variance = prior / (prior + 1)
            self.mean = forecast + basis @ (self.variance * (inverse @ error))
        elif np.isnan(self.mean).all():
            self.mean = row.copy()
        elif np.isnan(row).all():
            self.mean, self.variance = forecast, prior
            self.excess = None if self.excess is None else phi**2 * self.excess
        else:
            self._update_level(row, forecast, prior)
        level_variance = basis**2 @ self.variance / self.df(self.dof)
        if self.excess is not None:
            level_variance = level_variance + self.excess.diagonal()
        scale, level_scale = np.sqrt(spread.diagonal() / df), np.sqrt(level_variance)
        return Step(forecast, scale, self.mean, level_scale, whitened, isolated, log_det, df)

    def _update_level(self, row: Floats, forecast: Floats, prior: Floats) -> None:
        """The Kalman update with full matrices, given the present estimate of Σ."""
        basis = self.basis()[0] / np.sqrt(self.df(self.dof))
        noise, before = basis @ basis.T, (basis * prior) @ basis.T
        if self.excess is not None:
            before = before + self.settings.phi**2 * self.excess
        used = np.flatnonzero(~np.isnan(row - forecast))
        root = np.linalg.inv(np.linalg.cholesky((before + noise)[used][:, used]))
        white, signal = root @ (row - forecast)[used], root @ before[used]
        mean, after = forecast + white @ signal, before - signal.T @ signal
        new = np.flatnonzero(np.isnan(forecast) & ~np.isnan(row))
        if len(new):
            # A column's first value says only that its level is that value less the noise.
            shared = root @ noise[used][:, new]
            mean[new] = row[new] - white @ shared
            after[new] = shared.T @ signal
            after[:, new] = signal.T @ shared
            after[np.ix_(new, new)] = noise[np.ix_(new, new)] - shared.T @ shared
        self.mean, self.variance = mean, prior / (prior + 1)
        known = ~np.isnan(mean)
        excess = symmetric(after - (basis * self.variance) @ basis.T) * np.outer(known, known)
        faded = (excess.diagonal() <= 1e-12 * (before + noise).diagonal()).all()
        self.excess = None if faded else excess
