"""The volatility model written out row by row. It shares no code with the package."""

import numpy as np
from scipy import special, stats

CENTRE = np.sqrt(2 / np.pi)


def polynomial(phi, d, lags):
    """The coefficients of (1 - phi L)(1 - L)^d, up to `lags`."""
    k = np.arange(lags + 1)
    return np.convolve([1, -phi], (-1.0) ** k * special.binom(d, k))[: lags + 1]


def log_factors(plain, phi, d, psi, gamma, lags, daily=0.0):
    """From the errors standardised at constant variance, NaN where a row has none."""
    pi, daily = polynomial(phi, d, lags), np.broadcast_to(daily, len(plain))
    x, shock = np.zeros(lags + len(plain)), 0.0
    for t, value in enumerate(plain):
        x[lags + t] = shock - pi[:0:-1] @ x[t : lags + t]
        e = value * np.exp(-(x[lags + t] + daily[t]) / 2)
        shock = 0.0 if np.isnan(e) else psi * (abs(e) - CENTRE + gamma * e)
    return x[lags:] + daily


def loglike(constant, log_factor, nu=None):
    """From the constant-variance results."""
    used = ~np.isnan(constant.standardized_forecasts_error[0])
    errors = constant.forecasts_error[0, used]
    spread = np.sqrt(constant.forecasts_error_cov[0, 0, used] * np.exp(log_factor[used]))
    dist = stats.norm(0, spread) if nu is None else stats.t(nu, 0, spread * np.sqrt(1 - 2 / nu))
    return dist.logpdf(errors).sum() + constant.llf_obs[~used].sum()


def scaled_errors(errors, phi, d, psi, gamma, lags):
    """Independent errors, each multiplied by the volatility that the earlier ones give."""
    pi, x = polynomial(phi, d, lags), np.zeros(lags + len(errors))
    for t, e in enumerate(errors[:-1], 1):
        x[lags + t] = psi * (abs(e) - CENTRE + gamma * e) - pi[:0:-1] @ x[t : lags + t]
    return errors * np.exp(x[lags:] / 2)
