"""
Four filters on simulated series
================================

This is the study of section 4.1 of Triantafyllopoulos's paper. Each series is a random walk plus
noise in p dimensions, with random covariances Σ of the noise and Ω of the steps.

- **GIW** estimates W, and learns Σ online.
- **IW**, the inverse Wishart filter, does the same but assumes that Ω is a multiple of Σ.
- **EM** estimates Σ and Ω from the whole series.
- **Kalman** is told the truth, so no filter can beat it on new observations.

The default run is small. ``python giw_monte_carlo.py --full`` runs p = 10, 50 and 100 with 100,
500 and 1,000 observations. ``--replications 100`` then matches the paper, and takes an hour or so.
"""

import argparse
import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_dag as dag

parser = argparse.ArgumentParser()
parser.add_argument("--full", action="store_true")
parser.add_argument("--replications", type=int, default=3)
options = parser.parse_args(None if "__file__" in globals() else [])  # a notebook takes none
widths = (10, 50, 100) if options.full else (10,)
lengths = (100, 500, 1000)
NEW = 200


def random_cov(rng, p):
    """Gamma variances, and the correlations of 2p normal vectors."""
    root = rng.normal(size=(p, 2 * p))
    root *= np.sqrt(rng.gamma(2, size=(p, 1))) / np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


# %%
# A fair test
# -----------
#
# A filter with p (p + 1) parameters flatters itself on the data that it was fitted to. So each is
# fitted to N observations and judged on 200 new ones.


def filters(y, n, obs_cov, level_cov):
    """Each filter's estimate of Σ from n observations, and its results on all of them."""
    with warnings.catch_warnings():
        # At p = N there are too few data for a full W, and EM seldom settles in 300 iterations.
        warnings.simplefilter("ignore", dag.EstimabilityWarning)
        warnings.filterwarnings("ignore", "EM", ConvergenceWarning)
        fits = {"GIW": dag.GIWLocalLevel(y[:n]).fit(), "IW": dag.giw.fit_inverse_wishart(y[:n])}
        em = dag.giw.fit_em(y[:n], maxiter=300) if n > y.shape[1] + 2 else None
    for name, res in fits.items():
        yield name, res.obs_cov, res.append(y[n:])
    if em:
        yield "EM", em.obs_cov, dag.giw.kalman_filter(y, em.obs_cov, em.level_cov)
    yield "Kalman", obs_cov, dag.giw.kalman_filter(y, obs_cov, level_cov)


records = []
for p, n, seed in itertools.product(widths, lengths, range(options.replications)):
    rng = np.random.default_rng([p, n, seed])
    obs_cov, level_cov = random_cov(rng, p), random_cov(rng, p)
    steps, noise = (rng.multivariate_normal(np.zeros(p), c, n + NEW) for c in (level_cov, obs_cov))
    found = list(filters(steps.cumsum(axis=0) + noise, n, obs_cov, level_cov))
    best = np.mean(found[-1][2].forecasts_error.to_numpy()[n:] ** 2)
    for name, estimate, res in found:
        measures = {
            "MSSE": np.nanmean(res.standardized_forecasts_error.to_numpy()[n:] ** 2),
            "squared error / Kalman's": np.mean(res.forecasts_error.to_numpy()[n:] ** 2) / best,
            "relative error of Σ": np.linalg.norm(estimate - obs_cov) / np.linalg.norm(obs_cov),
        }
        records.append({"p": p, "N": n, "filter": name, **measures})

order = ["GIW", "IW", "EM", "Kalman"]
table = pd.DataFrame(records).groupby(["p", "N", "filter"]).mean().unstack()
for measure in measures:
    print(f"\n{measure}\n{table[measure][order].round(2)}")

# %%
# What to look for
# ----------------
#
# The mean squared standardised error, MSSE, is 1 if a filter knows how uncertain it is. EM treats
# its estimates as the truth, and is overconfident in short samples. IW is honest, but its
# forecasts and its Σ stop improving, because Ω is no multiple of Σ. GIW nears the Kalman filter.

size = (10, 3 * len(widths) + 0.3)
fig, axes = plt.subplots(len(widths), 3, figsize=size, squeeze=False, layout="constrained")
for row, p in zip(axes, widths, strict=True):
    for ax, measure in zip(row, measures, strict=True):
        table.loc[p, measure][order].plot(
            ax=ax, marker="o", xticks=lengths, legend=ax is axes[0, 0]
        )
        ax.set_title(f"{measure}, p = {p}", loc="left", fontsize=11)

# %%
# Learning Σ online
# -----------------
#
# This is like the paper's Figure 1: the distance of the filter's Σ from the truth as observations
# arrive, in one series for each p. Here the filter is told W, and the distance is relative to the
# size of Σ. The more series there are, the longer the filter takes to learn their covariance.

fig, ax = plt.subplots(figsize=(10, 4), layout="constrained")
for p in (10, 50, 100):
    rng = np.random.default_rng(p)
    obs_cov, level_cov = random_cov(rng, p), random_cov(rng, p)
    steps, noise = (rng.multivariate_normal(np.zeros(p), c, 1000) for c in (level_cov, obs_cov))
    y = steps.cumsum(axis=0) + noise
    values, vectors = np.linalg.eigh(obs_cov)
    whiten = vectors / np.sqrt(values) @ vectors.T
    res = dag.GIWLocalLevel(y[: p + 10], W=whiten @ level_cov @ whiten, scales=1).fit()
    distance = {}
    for n in range(p + 10, 1000, 10):
        res = res.extend(y[n : n + 10])
        distance[n + 10] = np.linalg.norm(res.obs_cov - obs_cov) / np.linalg.norm(obs_cov)
    pd.Series(distance).plot(ax=ax, label=f"p = {p}", legend=True)
ax.set(xlabel="Observations", xlim=(0, 1000), ylim=0)
ax.set_title("Frobenius distance of the estimated Σ from the truth, relative", loc="left")
plt.show()
