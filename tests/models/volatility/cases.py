"""Small simulated models, and the layout of the paper's study."""

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .plain import scaled_errors

VOL = {"vol.phi": 0.2, "vol.d": 0.4, "vol.psi": 0.3, "vol.gamma": -0.2}
SCALES = [dag.Scale("day", "D", pad="2h", order=(1, 0, 0)), dag.Scale("row", order=(1, 1, 1))]
PAPER_SCALES = [
    dag.Scale("week", "W", pad="195min", order=(1, 1, 1)),
    dag.Scale("day", "D", pad="1h", order=(1, 0, 1)),
    dag.Scale("fine", "3min", pad="1min", order=(3, 1, 2)),
]
CLOCK = dag.Clock("09:30", "16:00")
# Section 6.1 of Högn and Czado (2005).
PAPER_MEAN = [0.678, 0.95, 3.618e-9, -0.068, -0.969, 2.115e-6, 0.156, -0.021, 0.136, 1, 0.654]
PAPER = np.array([*PAPER_MEAN, 1.476e-7, 0.092, 0.539, 0.243, -0.028])


def series(n=200, seed=0, gaps=True):
    """An hourly random walk with changing volatility."""
    rng = np.random.default_rng(seed)
    values = 10 + scaled_errors(rng.standard_normal(n), *VOL.values(), 100).cumsum()
    if gaps:
        values[rng.random(n) < 0.1] = np.nan
    return pd.Series(values, pd.date_range("2024-01-01", periods=n, freq="h"), name="y")


def parameters(model, **changes):
    """Values in general position, whatever parameters the model has."""
    by_kind = {"ar": 0.3, "ma": 0.2, "sigma2": 0.6, "nu": 6.0, "cos": 0.2, "sin": -0.1}
    by_kind["weight"] = 0.4
    values = {name: by_kind.get([*name.split("."), ""][1], 0.1) for name in model.param_names}
    values |= {"day.sigma2": 0.2, **VOL, **{f"vol.{k}": v for k, v in changes.items()}}
    return np.array([values[name] for name in model.param_names])


def constant_results(model, params):
    constant = model.clone(model.data.orig_endog, model.data.orig_exog, volatility=None)
    return constant.smooth(params[: len(constant.param_names)])


def paper_rows(days=189):
    """Placeholder values on the rows of the paper's study."""
    opens = pd.bdate_range("2002-02-04 09:30", periods=days, normalize=False).to_numpy()
    index = pd.DatetimeIndex((opens[:, None] + np.arange(130) * np.timedelta64(3, "m")).ravel())
    return pd.Series(np.arange(len(index)) % 7 * 1e-3, index)


def paper_simulation(seed, volatility):
    """The paper's model on a draw from it."""
    blank = dag.DAGModel(paper_rows(), PAPER_SCALES, clock=CLOCK, volatility=dag.FIEGARCH())
    endog = 4.5 + blank.simulate(PAPER, blank.nobs, rng=seed)
    return dag.DAGModel(endog, PAPER_SCALES, clock=CLOCK, volatility=volatility)
