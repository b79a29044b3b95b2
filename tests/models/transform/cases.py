"""Simulated positive series, and models of them with and without the transform."""

import numpy as np
import pandas as pd
from scipy import special

import statsmodels_dag as dag

SCALES = [dag.Scale("day", "D", order=(1, 0, 0)), dag.Scale("row", order=(1, 0, 0))]
POWERS = [0, 0.5, 0.3, 1, 2, -0.5]


def series(rows=100, holes=True, spread=0.04, seed=0):
    rng = np.random.default_rng(seed)
    index = pd.date_range("2024-03-01", periods=rows, freq="2h")
    swing = np.sin(np.arange(rows) / 9) + rng.standard_normal(rows)
    y = pd.Series(20 * np.exp(spread * swing), index, name="load")
    if holes:
        y.iloc[[5, 30, 31, 32, 40, rows - 2]] = np.nan
    return y


def parameters(model, y, power):
    """Variances in proportion to that of the transformed data."""
    unit = np.nanvar(special.boxcox(y / y.mean(), power)) * y.mean() ** (2 * power)
    return np.array(
        [
            0.3 * unit if "sigma2" in name else 0.6 if ".ar." in name else start
            for name, start in zip(model.param_names, model.start_params, strict=True)
        ]
    )


def smoothed(y, power, **options):
    model = dag.DAGModel(y, SCALES, boxcox=power, **{"obs_noise": True, **options})
    return model.smooth(parameters(model, y, power))


def by_hand(results):
    """The same results for data that were transformed beforehand."""
    model = results.model
    y = special.boxcox(model.data.orig_endog, model.boxcox)
    inputs = {name: x for name, x in model.sample.data.inputs.items() if name != "exog"}
    inputs.update(model.sample.defaults)
    plain = model.clone(y, model.data.orig_exog, boxcox=None, **inputs)
    return plain.smooth(results.params)


def restored(values, power):
    if power == 0:
        return np.exp(values)
    return np.maximum(1 + power * values, 0) ** (1 / power)
