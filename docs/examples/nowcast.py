"""
A nowcast as releases arrive
============================

GDP comes out a month after its quarter has ended. Weekly and monthly figures come sooner, each
with its own delay. ``dag.JointModel`` turns whatever has been published into an estimate of the
quarter in progress, and says which release moved it.

The data are simulated, so that we know the truth: a daily business cycle drives five series, and
turns down in the last quarter.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag

rng, days = np.random.default_rng(4), pd.period_range("2009-12-28", "2024-12-31", freq="D")
shocks = rng.normal(size=len(days)) - 0.4 * (days >= "2024-10-10")
cycle = pd.Series(lfilter([0.15], [1, -0.99], shocks), days)


def measured(freq, loading, noise, level=0.0):
    daily = level + loading * cycle + rng.normal(0, noise, len(days))
    return (
        daily.groupby(days.asfreq(freq)).mean()[1:-1]
        if freq == "W"
        else daily["2010":].resample(freq).mean()
    )


final = {
    "claims": measured("W", -20, 150, level=300),
    "survey": measured("M", 4, 15, level=50),
    "orders": measured("M", 1.0, 4),
    "output": measured("M", 0.6, 1.5),
    "gdp": measured("Q", 1.5, 5, level=2),
}
delays = {"claims": 4, "survey": 1, "orders": 25, "output": 15, "gdp": 30}  # days


def published(date):
    """The data as they stood on a date."""
    return {
        name: series[series.index.end_time + pd.Timedelta(days=delays[name]) < date]
        for name, series in final.items()
    }


# %%
# Fit once, on what was known when the quarter began. Each series keeps its own frequency and its
# own last period. Months and quarters say little about the memory of a daily noise, so each
# series' own noise is taken as white.

res = dag.JointModel(published(pd.Timestamp("2024-10-01")), order=(0, 0, 0)).fit()
print(res.summary())

# %%
# Week by week
# ------------
#
# The upper panel has the estimate of the fourth quarter on each Friday, and the lower one the
# releases that moved it. The interval closes when GDP itself is published.

fridays = pd.date_range("2024-10-04", "2025-01-31", freq="W-FRI")
fig = res.plot_nowcast("gdp", {f"{day:%b %d}": published(day) for day in fridays}, "2024Q4")

# %%
# One week in detail
# ------------------
#
# A release moves the nowcast by its weight times its surprise, and the impacts add up.

before, after = (res.apply(published(day)) for day in fridays[6:8])
news = before.news(after, "2024Q4", "gdp")
print(news.details_by_impact.droplevel([0, 1]).round(3))
print(news.impacts[["estimate (prev)", "total impact", "estimate (new)"]].round(3))

# %%
# GDP by month
# ------------
#
# Any series can be had on any frequency. These months average to the published quarters.

latest = res.apply(published(pd.Timestamp("2024-12-20")))
print(latest.get_series("gdp", "M").summary_frame().tail(6).round(2))
fig = latest.plot_forecast(2, variable="gdp")
plt.show()
