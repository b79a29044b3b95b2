"""One fitted model of every class, on simulated daily data with gaps."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag

N, LATER = 120, 8
INDEX = pd.date_range("2024-01-01", periods=N + LATER, freq="D")


def bivariate(params):
    return dag.System(
        design=[[1.0, 0], [params[0], 1]],
        transition=[[1, 0], [0, params[1]]],
        state_cov=np.diag([params[2], 1.0]),
        obs_cov=np.diag([params[3], 0.5]),
        initial_state_cov=np.diag([0, 1.0]),
        diffuse=[[1.0], [0]],
    )


SCALES = [dag.Scale("week", "W", pad="1D"), dag.Scale("day", order=(0, 1, 0))]
NESTED = [dag.Scale("block", 8), dag.Scale("pair", 2)]
BUILDERS = {
    "DAGModel": lambda y, x: dag.DAGModel(y, SCALES, x, obs_order=(0, 0, 0)),
    "FIEGARCH": lambda y, x: dag.DAGModel(y, SCALES[1:], x, volatility=dag.FIEGARCH(lags=20)),
    # Under mass balance a longer sample has a longer root, and so is another model.
    "TreeModel": lambda y, x: dag.TreeModel(y, NESTED, mass_balance=False),
    "SystemModel": lambda y, x: dag.SystemModel(y, bivariate, [0.5, 0.3, 1.0, 1.0]),
    "JointModel": lambda y, x: dag.JointModel(y),
    "ARIMA": lambda y, x: dag.ARIMA(y, x, order=(1, 1, 0)),
    "LocalLevel": lambda y, x: dag.LocalLevel(y, x),
    "UnobservedComponents": lambda y, x: dag.UnobservedComponents(y, "lldtrend", exog=x),
    "ContinuousAR": lambda y, x: dag.ContinuousAR(y, 1, obs_noise=True),
    "SmoothingSpline": lambda y, x: dag.SmoothingSpline(y),
}
WITH_EXOG = {"UnobservedComponents", "DAGModel", "FIEGARCH", "ARIMA", "LocalLevel"}


@dataclass
class Subject:
    name: str
    y: Any
    x: Any

    def build(self, stop=N):
        return BUILDERS[self.name](self.y[:stop], self.x[:stop])

    def exog(self, start, stop=None):
        return {"exog": self.x[start:stop]} if self.name in WITH_EXOG else {}

    @functools.cached_property
    def res(self):
        return self.build().fit()

    @property
    def model(self):
        return self.res.model

    @property
    def params(self):
        return self.res.params.to_numpy()

    @functools.cached_property
    def whole(self):
        return self.build(N + LATER).smooth(self.params)

    @functools.cached_property
    def stock(self):
        """statsmodels' own smoother on the same matrices."""
        self.model.update(self.params)
        return self.model.ssm.smooth()


@functools.cache
def subject(name):
    rng, n = np.random.default_rng(5), len(INDEX)
    x = pd.Series(rng.normal(size=n), INDEX, name="x")
    level = rng.normal(size=n).cumsum() + np.repeat(2 * rng.normal(size=19), 7)[:n]
    y = pd.Series(20 + level + rng.normal(size=n) + x * (name in WITH_EXOG), INDEX, name="y")
    if name == "FIEGARCH":
        blank = BUILDERS[name](y, x)
        y = 20 + blank.simulate([1.0, 1.0, 0.3, 0.3, 0.6, -0.2], n, rng=2)
    if name == "SystemModel":
        other = (
            0.5 * (20 + level)
            + lfilter([1], [1, -0.5], rng.normal(size=n))
            + 0.7 * rng.normal(size=n)
        )
        y = pd.concat([y, pd.Series(other, INDEX, name="z")], axis=1)
        y.iloc[60, 1] = np.nan
    if name == "JointModel":
        shocks = rng.normal(size=(4, n))
        factor, *own = (
            lfilter([1], [1, -ar], e) for ar, e in zip([0.7, 0.3, 0, -0.4], shocks, strict=True)
        )
        y = pd.DataFrame(np.add(own, np.outer([1, 1.2, -1], factor)).T + 5, INDEX, ["y", "z", "w"])
        y.iloc[60, 1] = np.nan
    y.iloc[[30, 31, 77]] = np.nan
    return Subject(name, y, x)
