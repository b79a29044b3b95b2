"""Simulated series with holidays and weather, and the dense algebra of their models."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.signal import lfilter

import statsmodels_dag as dag

ROWS = [dag.Scale("row", order=(1, 0, 0))]


def series(index, seed=0, holidays=(), missing=0.0):
    """Demand that is lower on days off, and the temperature that drives it."""
    rng, n = np.random.default_rng(seed), len(index)
    hour = index.hour.to_numpy() + index.minute.to_numpy() / 60
    by_day = np.exp(-(((hour - 13) / 5) ** 2)) if hour.any() else 1.0
    off = (index.day_of_week > 4) | index.tz_localize(None).normalize().isin(
        pd.to_datetime(holidays)
    )
    heat = 20 + lfilter([1.5], [1, -0.9], rng.normal(size=n))
    y = 100 + 30 * by_day * ~off + 0.2 * (heat - 18) ** 2 + rng.normal(size=n)
    y[rng.random(n) < missing] = np.nan
    return pd.Series(y, index, name="demand"), pd.Series(heat, index, name="heat")


def by_columns(model, params):
    """The mean and the covariance that the components' regressions add to the model's rows."""
    theta, mean, cov = params[model.k_regression :], 0.0, 0.0
    for component, at in model.state_space.recipe.added:
        design, shares, means, _ = component.columns(model.state_space.context)
        design = design.toarray() if sparse.issparse(design) else design
        mean = mean + (0.0 if means is None else design @ means)
        cov = cov + design * (shares @ theta[at]) @ design.T
    return mean, cov


def autoregression(n, phi, variance):
    return variance / (1 - phi**2) * phi ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


def conditional(y, mean, cov):
    """Under a diffuse constant: the log-likelihood, and the moments of the missing values."""
    seen, mean = ~np.isnan(y), np.broadcast_to(mean, len(y))
    inverse, away = np.linalg.inv(cov[np.ix_(seen, seen)]), (y - mean)[seen]
    information = inverse.sum()
    level = inverse.sum(axis=0) @ away / information
    logs = np.linalg.slogdet(cov[np.ix_(seen, seen)])[1] + np.log(information)
    loglike = (
        -(seen.sum() * np.log(2 * np.pi) + logs + (away - level) @ inverse @ (away - level)) / 2
    )
    gain = cov[np.ix_(~seen, seen)] @ inverse
    rest = 1 - gain.sum(axis=1)
    left = cov[np.ix_(~seen, ~seen)] - gain @ cov[np.ix_(seen, ~seen)]
    return (
        loglike,
        mean[~seen] + level + gain @ (away - level),
        left + np.outer(rest, rest) / information,
    )


def some_params(model, seed=1):
    rng = np.random.default_rng(seed)
    params = pd.Series(model.start_params * rng.uniform(0.5, 2, len(model.param_names)))
    params = params.set_axis(model.param_names)
    params.iloc[: model.k_regression] = 0.7
    params["row.ar.L1"] = 0.6
    return params


def assert_dense(model, params, ahead, moments, exog=None):
    """`moments(whole)` are those that the components add to the sample and so many more rows."""
    res, inputs = model.smooth(params), {} if exog is None else {"exog": exog}
    data = model.sample.data.then(model.sample.blank_rows(ahead, inputs))
    whole = model.on_rows(data)
    mean, cov = moments(whole)
    mean = mean + whole.regression(params.to_numpy())
    if not model.daily_variance:
        cov = cov + autoregression(len(data), params["row.ar.L1"], params["row.sigma2"])
    loglike, expected, left = conditional(data.endog[:, 0], mean, cov)
    np.testing.assert_allclose(res.llf, loglike, rtol=1e-8)
    forecast = res.get_forecast(ahead, **inputs)
    np.testing.assert_allclose(forecast.predicted_mean, expected[-ahead:], rtol=1e-8)
    np.testing.assert_allclose(forecast.se_mean**2, left.diagonal()[-ahead:], rtol=1e-8)
    return res, expected[-ahead:], left[-ahead:, -ahead:]
