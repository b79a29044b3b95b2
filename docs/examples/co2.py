"""
Carbon dioxide by year, quarter and week
========================================

The air at Mauna Loa was measured every week from 1958 to 2001, with gaps. An ARIMA model has one
clock, which here ticks weekly, so it must describe decades of growth by weekly steps. We give the
series three clocks instead, each with a small ARIMA model of its own, and ask for yearly
averages.

The data come with statsmodels. They are Keeling and Whorf's (2004), from the Carbon Dioxide
Information Analysis Center, and in the public domain.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.datasets import co2 as mauna_loa

import statsmodels_dag as dag

co2 = mauna_loa.load_pandas().data["co2"].rename("CO₂ (ppm)")
past = co2[:"1996"]  # the last five years are kept back, to be forecast
print(f"{len(past):,} weeks, of which {past.isna().sum()} are missing")


def seasons(dates):
    """Three harmonics of the year."""
    angle = 2 * np.pi * dates.day_of_year / 365.25
    waves = {f"{f.__name__}{k}": f(k * angle) for k in (1, 2, 3) for f in (np.sin, np.cos)}
    return pd.DataFrame(waves, dates)


# %%
# Three clocks
# ------------
#
# The years follow an ARIMA(0, 2, 1), so their rate of growth may wander. Each quarter is its years
# plus AR(1) noise, and each week its quarters plus AR(1) noise. The seasons repeat, so they are
# regressors.
#
# The air does not jump on New Year's Day. A pad of half a year on each side makes neighbouring
# years overlap, and linear weights then glide from one to the next.

scales = [
    dag.Scale("year", "Y", pad="182D", order=(0, 2, 1), weights="linear"),
    dag.Scale("quarter", "Q", pad="45D", order=(1, 0, 0), weights="linear"),
    dag.Scale("week", order=(1, 0, 0)),
]
res = dag.DAGModel(past, scales, seasons(past.index)).fit()
print(res.summary())

# %%
# What each clock carries
# -----------------------
#
# Note the sizes. The years carry the rise, the quarters excursions of less than 1 ppm that last
# some months, and the weeks what is left. Where weeks are missing, as early in 1964, the band
# widens.

res.plot_scales("contribution")

# %%
# A year's average, despite the gaps
# ----------------------------------
#
# The plain mean of 1964 misses most of the spring, when CO₂ is highest, so it is too low.
# ``get_average`` counts every week, fills in the missing ones, and gives a standard error. For a
# year without gaps the two nearly agree: they differ by the weeks that straddle New Year.

averages = res.get_average("year", steps=4, exog=seasons(co2["1997":].index)).summary_frame()
averages["plain mean"] = co2.resample("YS").mean()
print(averages.loc["1962":"1966", ["plain mean", "mean", "mean_se"]].round(2))

# %%
# The years ahead
# ---------------
#
# The same call went on past the sample. The interval is for the year's average, and allows for the
# correlation of its 52 weeks.

recent = averages["1988":]
years = recent.index.year
fig, ax = plt.subplots(figsize=(10, 4), layout="constrained")
ax.fill_between(years, recent["mean_ci_lower"], recent["mean_ci_upper"], alpha=0.2, label="95%")
ax.plot(years, recent["mean"], label="model, fitted up to 1996")
ax.plot(years, recent["plain mean"], "ko", markersize=4, label="mean of the measurements")
ax.set(title="Yearly averages", ylabel=co2.name)
ax.legend(frameon=False)

# %%
# Would one clock have done?
# --------------------------
#
# A backtest forecasts each year's average on 1 January, from the weeks before. The rival is a
# weekly ARIMA(1, 1, 1) with drift and the same seasons. Lower ``rmse`` and higher ``log_score`` are
# better.
#
# One clock forecasts about as well, and both sets of intervals are too narrow. What the three
# clocks add here is the split into years, quarters and weeks, not accuracy.

waves = seasons(co2.index)
models = {
    "three clocks": dag.DAGModel(co2, scales, waves),
    "one clock": dag.DAGModel(co2, [dag.Scale("week", order=(1, 1, 1))], waves, trend="ct"),
}
test = dag.backtest(models, "1975", scale="year", refit=5, season=1)
print(test)
plt.show()
