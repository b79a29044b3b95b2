"""
From totals to shorter periods
==============================

A figure is reported once a year or once a quarter, and you need it more often. Related series,
the indicators, come that often. ``dag.disaggregate`` finds the short periods that follow the
indicators and still agree with every total.

To see how well that works, we need the truth. So take US real GDP, which is quarterly, keep
only each year's mean, and rebuild the quarters from consumption and investment. Then go on to
the months, which nobody has measured.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.api as sm

import statsmodels_dag as dag

macro = sm.datasets.macrodata.load_pandas().data
macro.index = pd.period_range("1959Q1", periods=len(macro), freq="Q")
truth = macro["realgdp"][:"2008"]  # billions of 2005 dollars, at an annual rate
years = truth.groupby(truth.index.year).mean()
indicators = macro[["realcons", "realinv"]]  # they run on to 2009Q3

res = dag.disaggregate(years, indicators, conversion="mean")
print(res.summary())

# %%
# The quarters average to their years. The three quarters of 2009 have no total yet, so they
# follow the indicators alone, and the confidence interval widens.

fig, ax = plt.subplots(figsize=(10, 4), layout="constrained")
res.plot("2005", ax=ax)
ax.plot(macro["realgdp"]["2005":].to_numpy(), "k.", zorder=5)
ax.set_title("Real GDP from annual means; the dots are the truth", loc="left", fontsize=11)

# %%
# How often do the intervals cover the truth?
# -------------------------------------------

fits = {
    "Chow–Lin": res,
    "Fernández": dag.disaggregate(years, indicators, method="fernandez", conversion="mean"),
    "Litterman": dag.disaggregate(years, indicators, method="litterman", conversion="mean"),
    "Denton, by consumption": dag.disaggregate(
        years, indicators["realcons"], method="denton", conversion="mean"
    ),
    "Denton, no indicator": dag.disaggregate(years, to="Q", method="denton", conversion="mean"),
}
scores = {}
for name, fit in fits.items():
    estimate = fit.interpolate(slice("1959", "2008"))
    scores[name] = {"RMSE": np.sqrt(np.mean((estimate.predicted_mean - truth) ** 2))}
    for level in (80, 95):
        lower, upper = estimate.conf_int(1 - level / 100).T.to_numpy()
        scores[name][f"{level}% coverage"] = truth.between(lower, upper).mean()
print(pd.DataFrame(scores).T.round(2))

# %%
# Good indicators matter more than the method. The 95% intervals of Chow–Lin and Fernández hold 98%
# of the 200 quarters. Litterman's estimate is the closest, but its intervals hold only 62%: its
# errors are very smooth here, and annual means cannot show that GDP is rougher than that within a
# year. Its summary warns of this.
#
# On to months, and their growth
# ------------------------------
#
# If one month of a quarter is too high, another must be too low. Draws given the totals respect
# that, so use them for anything that involves several periods.

monthly = dag.disaggregate(macro["realgdp"], to="M", method="fernandez", conversion="mean")
paths = monthly.simulate_smoothed(1000, rng=0)
assert np.allclose(paths.groupby(paths.index.asfreq("Q")).mean(), macro[["realgdp"]])

growth = 100 * paths.pct_change(12)["2005":].to_timestamp()
low, middle, high = growth.quantile([0.025, 0.5, 0.975], axis=1).to_numpy()
fig, ax = plt.subplots(figsize=(10, 4), layout="constrained")
ax.plot(growth.index, middle)
ax.fill_between(growth.index, low, high, alpha=0.2)
ax.axhline(0, color="grey", linewidth=0.8)
ax.spines[["top", "right"]].set_visible(False)
ax.set_title("Months: growth on a year before in percent, 95% interval", loc="left", fontsize=11)
peaks = paths["2005":].idxmax().value_counts(normalize=True)
print("The month in which GDP peaked, with its probability:", peaks.head(4).round(2), sep="\n")
plt.show()
