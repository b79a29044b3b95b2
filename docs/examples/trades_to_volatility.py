"""
From trades to volatility
=========================

Högn and Czado (2005) modelled nine months of IBM trades on several time scales, chose among
eight models by AIC, and then let the variance change. Their trades are not public, so this
script repeats each step on simulated data, or on a file of your own, with
``python trades_to_volatility.py trades.csv``.

The hours are those of the New York Stock Exchange. For another market, change the clock.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import statsmodels_dag as dag

# sphinx_gallery_thumbnail_number = 3

own_file = "__file__" in globals() and len(sys.argv) > 1  # a notebook takes no arguments
trades = dag.read_ticks(sys.argv[1]) if own_file else dag.simulate_trades(days=63, seed=0)

# %%
# From trades to observations
# ---------------------------
#
# Trades come at irregular times, so each observation is the time-weighted average log price over
# five minutes: three of its own, and one more on each side. The first 30 and the last 15 minutes of
# each day count as missing. Above the observations lie hours, days and weeks, padded so that they
# overlap too. Each scale adds an ARIMA process of its own, which takes one step per interval.

clock = dag.Clock("09:30", "16:00")
week = dag.Scale("week", "W", pad="195min", order=(1, 1, 1))
day = dag.Scale("day", "D", pad="1h", order=(1, 0, 1))
hour = dag.Scale("hour", "1h", pad="10min", order=(1, 0, 1))
fine = dag.Scale("fine", "3min", pad="1min")
averaged = dag.DAGModel.from_ticks(trades, [fine], clock=clock, skip=("30min", "15min"))
prices = averaged.data.orig_endog


def model(p, q, above=(week, day), **options):
    return dag.DAGModel(prices, [*above, fine.replace(order=(p, 1, q))], clock=clock, **options)


# %%
# A market in which the scales are real
# -------------------------------------
#
# To see whether the method finds scales, we need data that have them. So without a file we keep the
# times and the missing values, and simulate the prices from a known model: a random walk of weeks,
# an AR(1) of days, an ARIMA(1, 1, 1) on the finest scale, and volatility with long memory.

lean = week.replace(order=(0, 1, 0)), day.replace(order=(1, 0, 0))
truth = {"week.sigma2": 1e-4, "day.ar.L1": 0.5, "day.sigma2": 3e-5}
truth |= {"fine.ar.L1": 0.2, "fine.ma.L1": 0.6, "fine.sigma2": 4e-7}
truth |= {"vol.phi": 0.4, "vol.d": 0.45, "vol.psi": 0.25, "vol.gamma": -0.2}
if not own_file:
    market = model(1, 1, lean, volatility=dag.FIEGARCH())
    prices = (np.log(100) + market.simulate(truth, len(prices), rng=0)).where(prices.notna())

# %%
# Models 1 to 8
# -------------
#
# Model 1 has all four scales. The paper found the hours' variance to be nearly zero, dropped that
# scale, and went on to vary the orders of the finest. The overlap of the averages makes their
# first MA coefficient large. The paper estimated it near 1, and from Model 5 on holds it there.
# Thirteen weeks cannot support three parameters, so we add a model with lean coarser scales.
#
# ``select`` fits them all. It also adds each model's finest scale alone, a plain ARIMA model, which
# the paper did not try: if that comes first, the coarser scales do not earn their parameters.

held = {"fine.ma.L1": 1.0}
choice = dag.select(
    {
        "Model 1": model(1, 1, above=(week, day, hour)),
        "Model 2": model(1, 1),
        "Model 3": model(2, 1),
        "Model 4": model(1, 2),
        "Model 5": (model(2, 2), held),
        "Model 6": (model(3, 2), held),
        "Model 7": (model(1, 3), held),
        "Model 8": (model(2, 3), held),
        "Lean": model(1, 1, lean),
    }
)
print(choice.table[["llf", "delta", "k", "scales"]].round(1))

# %%
# On the simulated prices the models with weeks and days beat the finest scale alone by far. Model 1
# does not, since its hours blur the steps from day to day.
#
# **On real IBM trades it is the other way round.** In two public files the coarser scales
# :doc:`do not earn their parameters </choosing>`. If your file is like those, a scale's variance
# may be estimated as zero. It then has no standard error, and a note under the summary says so.
#
# We go on with the lean model. The picture extends the paper's Figure 2.

constant = choice["Lean"]
print(constant.summary())
constant.plot_scales()

# %%
# What the residuals say
# ----------------------
#
# These are the checks of the paper's Figure 3. The residuals themselves have little
# autocorrelation, so the ARIMA orders have done their job. But the tails are a little heavy, and
# the *squares* are correlated over many lags: volatility comes in clusters.

constant.plot_diagnostics(lags=40)

# %%
# Letting the variance change
# ---------------------------
#
# FIEGARCH makes the log variance of each forecast error a weighted sum of the sizes of earlier
# ones. ``vol.psi`` is the strength of that response, ``vol.gamma`` the difference between a rise
# and a fall, and ``vol.d`` says how slowly the weights fade. All parameters are estimated together.

changing = model(1, 1, lean, volatility=dag.FIEGARCH()).fit()
print(changing.summary())
print(f"AIC falls by {constant.aic - changing.aic:,.0f}.")
if not own_file:
    errors = (changing.params - pd.Series(truth)) / changing.bse
    print(f"The largest error of an estimate is {errors.abs().max():.1f} standard errors.")

# %%
# The first picture is the paper's Figure 4: the estimated volatility, and the residuals divided by
# it. The second holds Figures 5 and 6. The squares have lost most of their autocorrelation, and the
# tails are lighter. Where they stay heavy, as on real trades, try ``dag.FIEGARCH(dist="t")``.

changing.plot_volatility()
changing.plot_diagnostics()
plt.show()
