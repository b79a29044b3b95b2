"""Simulated series, and a textbook Kalman filter that shares no code with the package."""

import numpy as np


def random_cov(rng, p):
    """Gamma variances, and the correlations of 2p normal vectors."""
    root = rng.normal(size=(p, 2 * p))
    root *= np.sqrt(rng.gamma(2, size=(p, 1))) / np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def draw(rng, n, obs_cov, level_cov, phi=1.0):
    p = len(obs_cov)
    level = rng.normal(size=(n, p)) @ np.linalg.cholesky(level_cov).T
    for t in range(1, n):
        level[t] += phi * level[t - 1]
    return level + rng.normal(size=(n, p)) @ np.linalg.cholesky(obs_cov).T


def local_level(seed, n, p, phi=1.0, ratio=0.3):
    """Values (n, p), Σ and Ω."""
    rng = np.random.default_rng(seed)
    obs_cov, level_cov = random_cov(rng, p), ratio * random_cov(rng, p)
    return draw(rng, n, obs_cov, level_cov, phi), obs_cov, level_cov


def kalman_errors(y, obs_cov, level_cov, phi=1.0):
    """One-step errors of complete rows from a diffuse start; NaN in the first."""
    errors = np.full(y.shape, np.nan)
    mean, cov = y[0], obs_cov
    for t in range(1, len(y)):
        mean, cov = phi * mean, phi**2 * cov + level_cov
        errors[t] = y[t] - mean
        gain = cov @ np.linalg.inv(cov + obs_cov)
        mean, cov = mean + gain @ errors[t], cov - gain @ cov
    return errors


def run_lengths(chart):
    """Rows watched and signals raised after Phase I, if the EWMA restarts after each signal."""
    frame = chart.summary_frame().iloc[chart.phase1 :].dropna()
    limits = frame[["score", "lower", "upper"]].sub(frame["center"], axis=0)
    statistic, signals = 0.0, 0
    for score, lower, upper in limits.to_numpy().tolist():
        statistic += chart.smoothing * (score - statistic)
        if not lower <= statistic <= upper:
            statistic, signals = 0.0, signals + 1
    return len(frame), signals
