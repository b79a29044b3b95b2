"""The forecast distribution's view of each row: log density, p-value and standardised errors.

With n errors in S, one column's error over its scale is t with n degrees of freedom, and the q
observed errors of a row are jointly t with n − q + 1, which is Hotelling's distribution. Under the
paper's prior both have n.
"""

from functools import cached_property

import numpy as np
from scipy import special

from .._typing import Floats
from ._filter import Step


def joint_df(df: Floats, count: Floats | int, paper_prior: bool) -> Floats:
    """Degrees of freedom of the joint t of `count` columns; NaN until it is a distribution."""
    joint = df if paper_prior else df - count + 1
    return np.where((joint > 0) & (count > 0), joint, np.nan)


def tail_probability(distance: Floats, count: Floats | int, df: Floats) -> Floats:
    """The chance that e'S⁻¹e exceeds `distance`."""
    return special.betainc(df / 2, count / 2, 1 / (1 + distance))


class Densities:
    """Functions of the stacked steps. Each is NaN where a row has no forecast distribution."""

    def __init__(self, steps: Step, scales: Floats, paper_prior: bool) -> None:
        self.steps, self.scales, self.paper_prior = steps, scales, paper_prior
        self.used = ~np.isnan(steps.whitened)
        self.count = self.used.sum(axis=1)
        self.df = joint_df(steps.df, self.count, paper_prior)
        self.distance = np.nansum(steps.whitened**2, axis=1)

    def _log_t(self, log_det: Floats, log_distance: Floats) -> Floats:
        total = (self.df + self.count) / 2
        constant = special.gammaln(total) - special.gammaln(self.df / 2)
        return constant - (self.count * np.log(np.pi) + log_det) / 2 - total * log_distance

    @cached_property
    def log_density(self) -> Floats:
        """In the caller's units."""
        log_det = self.steps.log_det + 2 * self.used @ np.log(self.scales)
        return self._log_t(log_det, np.log1p(self.distance))

    @cached_property
    def standardized(self) -> Floats:
        """Cholesky-whitened errors with variance one, from the first row with a finite kurtosis."""
        df = np.where(self.df > 4, self.steps.df, np.nan)[:, None]
        if self.paper_prior:
            return self.steps.whitened * np.sqrt(df - 2)
        left = df - self.used.cumsum(axis=1)
        return self.steps.whitened * np.sqrt(left * (left - 1) / (df - 1))

    @cached_property
    def normal_scores(self) -> Floats:
        """Independent N(0, 1) under the model: each error's t given those to its left."""
        white = np.where(np.isnan(self.standardized), np.nan, self.steps.whitened)
        before = self.used.cumsum(axis=1) - 1
        df = self.steps.df[:, None] + (before if self.paper_prior else -before)
        squares = np.nan_to_num(white**2)
        earlier = np.pad(squares[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))
        tail = special.stdtr(df, -np.abs(white) * np.sqrt(np.abs(df) / (1 + earlier)))
        # A tail that underflows is 37 standard deviations out, which every test rejects.
        return -np.sign(white) * special.ndtri(np.maximum(tail, 1e-300))

    def _surprise_moments(self) -> tuple[Floats, Floats]:
        """Mean and variance of log(1 + e'S⁻¹e), which is minus the logarithm of a beta variate."""
        low = joint_df(self.steps.df, self.count, False) / 2
        high = low + self.count / 2
        variance = special.polygamma(1, low) - special.polygamma(1, high)
        return special.digamma(high) - special.digamma(low), variance

    def surprise(self) -> Floats:
        """The size of each row's errors, with mean zero and variance one however full the row."""
        mean, variance = self._surprise_moments()
        return (np.log1p(self.distance) - mean) / np.sqrt(variance)

    def cost_of_learning(self) -> Floats:
        """How far the mean log density falls short of that under the true covariance."""
        halves = (self.steps.df[:, None] - self.used.cumsum(axis=1) + 1) / 2
        log_det = np.where(self.used, special.digamma(np.abs(halves)) + np.log(2), 0).sum(axis=1)
        best = -self.count / 2 * np.log(2 * np.pi * np.e)
        return best - self._log_t(log_det, self._surprise_moments()[0])
