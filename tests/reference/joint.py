"""Several series by dense algebra: every value is a row of weights on the finest periods.

It takes its calendars from pandas and its autocovariances from statsmodels.
"""

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from .dense import Joint

DAYS = {"D": 1, "B": 1.4, "W": 7, "M": 365.2425 / 12, "Q": 365.2425 / 4, "Y": 365.2425}


def arima_cov(params, name, order, count):
    p, d, q = order
    ar = [-params[f"{name}.ar.L{i + 1}"] for i in range(p)]
    ma = [params[f"{name}.ma.L{i + 1}"] for i in range(q)]
    cov = toeplitz(arma_acovf([1, *ar], [1, *ma], count, params.get(f"{name}.sigma2", 1.0)))
    return cov.cumsum(axis=0).cumsum(axis=1) if d else cov


def aggregation(periods, fine, conversion, unit):
    """Weights (periods, fine), where `fine` has the first day of each row, and `unit` its kind."""
    own = fine.to_period(periods.freq)
    inside, before = (np.array([own == p - lag for p in periods]) for lag in (0, 1))
    count, place = inside.sum(axis=1, keepdims=True), inside.cumsum(axis=1)
    if conversion == "growth" and count.max() > 1:
        means = inside / count - before / before.sum(axis=1, keepdims=True)
        return DAYS[periods.freqstr[0]] / DAYS[unit] * means @ np.tri(len(fine))
    weights = {"mean": 1 / count, "first": place == 1, "last": place == count}
    return inside * weights.get(conversion, 1.0)


class DenseJoint:
    """The model of `series`, a dict of Series by periods, on the finest periods `fine`.

    Each of `scales` is (name, order, the weights of the rows on its nodes). `levels` is the matrix
    (series, constants), with the constants' names as its columns.
    """

    def __init__(self, series, fine, unit, scales, factors, conversion, order, levels, loadings):
        self.series, self.fine, self.unit, self.scales = series, fine, unit, scales
        self.factors, self.conversion, self.order = factors, conversion, order
        self.levels, self.given = levels, loadings
        self.y = np.concatenate(list(series.values()))
        self.Z = np.vstack([self.weights(name, own.index) for name, own in series.items()])

    def weights(self, name, periods):
        """Those of a series' periods on all series' finest values."""
        own = aggregation(periods, self.fine, self.conversion.get(name, "mean"), self.unit)
        return np.kron([[name == other for other in self.series]], own)

    def noises(self, params):
        """For each scale and factor: its name, the series' loadings, and the rows' covariance."""
        for scale, order, nodes in self.scales:
            for f in self.factors or self.series:
                if self.factors:
                    name = f"{f}.{scale}" if scale else f
                    found = [params.get(f"{s}.loading.{f}", self.given) for s in self.series]
                else:
                    name, found = (
                        scale,
                        [params.get(f"{scale}.chol.{s}.{f}", 0) for s in self.series],
                    )
                yield f, found, nodes @ arima_cov(params, name, order, nodes.shape[1]) @ nodes.T

    def joint(self, params):
        """Of the series' finest values, then the factors', then the observation noise."""
        n, k, r = len(self.fine), len(self.series), len(self.factors)
        cov = np.zeros(((k + r) * n + len(self.y),) * 2)
        for f, loadings, own in self.noises(params):
            loadings = [*loadings, *(f == other for other in self.factors)]
            cov[: (k + r) * n, : (k + r) * n] += np.kron(np.outer(loadings, loadings), own)
        for i, name in enumerate(self.series if self.order else []):
            own = slice(i * n, (i + 1) * n)
            cov[own, own] += arima_cov(params, name, self.order, n)
        white = [[params.get(f"{s}.obs.sigma2", 0)] * len(y) for s, y in self.series.items()]
        cov[(k + r) * n :, (k + r) * n :] = np.diag(np.concatenate(white))
        levels = np.zeros((len(cov), self.levels.shape[1]))
        of_factors = np.reshape(
            [self.levels.columns == f for f in self.factors], (r, len(levels.T))
        )
        levels[: (k + r) * n] = np.vstack([self.levels, of_factors]).repeat(n, axis=0)
        if f"{self.levels.columns[0]}.const" not in params:
            return Joint(np.zeros(len(cov)), cov, levels)
        return Joint(levels @ [params[f"{c}.const"] for c in self.levels], cov, levels[:, :0])

    def _design(self):
        between = np.zeros((len(self.y), len(self.factors) * len(self.fine)))
        return np.hstack([self.Z, between, np.eye(len(self.y))])

    def loglike(self, params):
        return self.joint(params).loglike(self._design(), self.y)

    def _given(self, params, weights):
        design = self._design()
        weights = np.pad(weights, ((0, 0), (0, design.shape[1] - weights.shape[1])))
        mean, cov = self.joint(params).given(design, self.y, weights)
        return mean, np.diag(cov)

    def of_series(self, params, *asked):
        """The means and variances of some (name, periods), end to end."""
        return self._given(params, np.vstack([self.weights(*pair) for pair in asked]))

    def of_factor(self, params, name, labels):
        which = np.r_[np.zeros(len(self.series)), np.equal(self.factors, name)]
        rows = np.eye(len(self.fine))[self.fine.get_indexer(pd.DatetimeIndex(labels))]
        return self._given(params, np.kron(which[None], rows))
