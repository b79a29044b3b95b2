"""
From trades to volatility
=========================

Högn and Czado (2005) modelled nine months of IBM trades on several time scales, chose among
eight models by AIC, and then let the variance change. Their trades are not public, so this
script repeats each step on simulated trades, or on a file of your own, with
``python trades_to_volatility.py trades.csv``.

The hours are those of the New York Stock Exchange. For another market, change the clock.
"""

import sys

import matplotlib.pyplot as plt

import statsmodels_dag as dag

# sphinx_gallery_thumbnail_number = 3

if "__file__" in globals() and len(sys.argv) > 1:  # a notebook takes no arguments
    trades = dag.read_ticks(sys.argv[1])
else:
    print("These trades are simulated.")
    trades = dag.simulate_trades(days=63, seed=0)  # three months; the paper has 189 days

# %%
# Rows and scales
# ---------------
#
# Trades come at irregular times, so each row is the time-weighted average log price over five
# minutes: three of its own, and one more on each side. Above the rows lie hours, days and weeks,
# padded so that they overlap too. Each scale adds an ARIMA process of its own, which takes one
# step per interval. The first 30 and the last 15 minutes of each day count as missing.

week = dag.Scale("week", "W", pad="195min", order=(1, 1, 1))
day = dag.Scale("day", "D", pad="1h", order=(1, 0, 1))
hour = dag.Scale("hour", "1h", pad="10min", order=(1, 0, 1))


def model(p, q, above=(week, day), **options):
    fine = dag.Scale("fine", "3min", pad="1min", order=(p, 1, q))
    clock, skip = dag.Clock("09:30", "16:00"), ("30min", "15min")
    return dag.DAGModel.from_ticks(trades, [*above, fine], clock=clock, skip=skip, **options)


# %%
# Models 1 to 8
# -------------
#
# Model 1 has all four scales. The paper found the hours' variance to be nearly zero, dropped that
# scale, and went on to vary the orders of the finest. The overlap of the rows makes their first MA
# coefficient large. The paper estimated it near 1, and from Model 5 on holds it there.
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
    }
)
print(choice)

# %%
# The paper chose Model 6, and we follow it wherever it stands in this table. Read the notes under
# its summary: a scale whose variance is zero adds nothing, and its coefficients mean nothing.
#
# The picture extends the paper's Figure 2. Weekly averages already follow most of the movement.

constant = choice["Model 6"]
print(constant.summary())
constant.plot_scales()

# %%
# What the residuals say
# ----------------------
#
# These are the checks of the paper's Figure 3. The residuals themselves have little
# autocorrelation, so the ARIMA orders have done their job. But the tails are heavy, and the
# *squares* are correlated over many lags: large moves follow large moves.

constant.plot_diagnostics(lags=40)

# %%
# Letting the variance change
# ---------------------------
#
# FIEGARCH makes the log variance of each row's surprise a weighted sum of the sizes of earlier
# ones. ``vol.psi`` is the strength of that response, ``vol.gamma`` the difference between a rise
# and a fall, and ``vol.d`` says how slowly the weights fade. All parameters are estimated together.

changing = model(3, 2, volatility=dag.FIEGARCH()).fit_constrained(held)
print(changing.summary())
print(f"AIC falls by {constant.aic - changing.aic:,.0f}.")

# %%
# The first picture is the paper's Figure 4: the estimated volatility, and the residuals divided by
# it. The second holds Figures 5 and 6. The squares have lost most of their autocorrelation, and the
# tails are lighter. Where they stay heavy, as on real trades, try ``dag.FIEGARCH(dist="t")``.

changing.plot_volatility()
changing.plot_diagnostics()
plt.show()
