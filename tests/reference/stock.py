"""The paper's Model 6, written by hand on stock statsmodels. It shares no code with the package."""

import numpy as np
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.tools import (
    constrain_stationary_univariate,
    unconstrain_stationary_univariate,
)


class StockModel6(MLEModel):
    """ARIMA(1,1,1) weeks, ARMA(1,1) days and ARIMA(3,1,2) rows, in 11 states.

    The weeks hold (node, last node, two ARMA states), with a diffuse first node; the days (two
    ARMA states, last node); the rows (node, three ARMA states). `on_weeks` and `on_days` are the
    rows' weights on those nodes. Only entries that depend on parameters are written by `update`.
    """

    def __init__(self, endog, on_weeks, on_days):
        super().__init__(endog, k_states=11, k_posdef=3)
        n = self.nobs
        design, transition = np.zeros((1, 11, n)), np.tile(np.eye(11)[:, :, None], n)
        self.moves = []
        for weights, new, old in ((on_weeks, 0, 1), (on_days, 4, 6)):
            weights = weights.tocsr().sorted_indices()
            newest = weights.indices[weights.indptr[1:] - 1]
            assert newest[0] == 0 and np.diff(newest).max() == 1
            design[0, new] = np.asarray(weights[np.arange(n), newest]).ravel()
            design[0, old] = 1 - design[0, new]
            self.moves.append(np.flatnonzero(np.diff(newest)))
        design[0, 7] = 1
        week = [[1, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
        transition[:4, :4, self.moves[0]] = np.array(week)[:, :, None]
        transition[4:7, 4:7, self.moves[1]] = np.array([[0, 1, 0], [0, 0, 0], [1, 0, 0]])[
            :, :, None
        ]
        transition[7:, 7:] = (np.eye(4, k=1) + np.diag([1, 0, 0, 0]))[:, :, None]
        self["design"], self["transition"] = design, transition
        self["state_cov"] = np.zeros((3, 3, n))

    @property
    def start_params(self):
        variance = np.nanvar(np.diff(self.endog[:, 0]))
        return np.array([0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1]) * variance

    def transform_params(self, unconstrained):
        params = np.array(unconstrained)
        for ar in (slice(0, 1), slice(3, 4), slice(6, 9)):
            params[ar] = constrain_stationary_univariate(params[ar])
        params[[2, 5, 11]] **= 2
        return params

    def untransform_params(self, constrained):
        params = np.array(constrained)
        for ar in (slice(0, 1), slice(3, 4), slice(6, 9)):
            params[ar] = unconstrain_stationary_univariate(params[ar])
        params[[2, 5, 11]] **= 0.5
        return params

    def update(self, params, **kwargs):
        params = super().update(params, **kwargs)
        start = np.zeros((11, 11), params.dtype)
        noises = [
            (2, params[0:1], params[1:2], params[2], self.moves[0]),
            (4, params[3:4], params[4:5], params[5], self.moves[1]),
            (8, params[6:9], params[9:11], params[11], slice(None)),
        ]
        for shock, (at, ar, ma, variance, when) in enumerate(noises):
            k = len(ma) + 1
            T, R = np.eye(k, k=1, dtype=params.dtype), np.r_[1, ma]
            T[: len(ar), 0] = ar
            for i, coefficient in enumerate(ar):
                self["transition", at + i, at, when] = coefficient
            self["selection", at : at + k, shock] = R
            self["state_cov", shock, shock, when] = variance
            system = np.eye(k * k) - np.kron(T, T)
            cov = np.linalg.solve(system, variance * np.outer(R, R).ravel())
            start[at : at + k, at : at + k] = cov.reshape(k, k)
        start[7, 7] = start[8, 8]
        initialization = Initialization(11)
        initialization.set(0, "diffuse")
        initialization.set((1, 11), "known", stationary_cov=start[1:, 1:])
        self.ssm.initialization = initialization
