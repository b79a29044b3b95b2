"""
Carbon dioxide by week and by year
==================================

The air at Mauna Loa was measured every week from 1958 to 2001, with gaps. The series rises, and
swings with the seasons over a year that is no whole number of weeks. We forecast its weeks and its
yearly averages, and then check the intervals.

The data come with statsmodels. They are Keeling and Whorf's (2004), from the Carbon Dioxide
Information Analysis Center, and in the public domain.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import co2 as mauna_loa

import statsmodels_dag as dag

co2 = mauna_loa.load_pandas().data["co2"].rename("CO₂ (ppm)")
past = co2[:"1996"]  # the last five years are kept back, to be forecast
print(f"{len(past):,} weeks, of which {past.isna().sum()} are missing")

res = dag.auto(past)
print(res.summary())

# %%
# Five years ahead
# ----------------
#
# The summary says what was chosen: yearly seasonality on a rising trend. The dots are the weeks
# that the model has not seen. CO₂ rose unusually fast in 1998, so they run above the forecast.

figure = res.plot_forecast(len(co2["1997":]), history=6 * 52)
figure.axes[0].plot(co2["1997":], "k.", markersize=2)

# %%
# Seasonality
# -----------
#
# CO₂ peaks in May, before the northern forests come into leaf, and is lowest in early autumn. The
# pale curves are earlier years, in which the swing was smaller.

res.plot_profile("year")

# %%
# A year's average, despite the gaps
# ----------------------------------
#
# The plain mean of 1964 misses most of the spring, so it is too low. ``get_average`` counts every
# week, fills in the missing ones, and gives a standard error. For a year without gaps the two
# nearly agree: they differ by the weeks that straddle New Year.

averages = res.get_average("Y", steps=4, signal_only=False).summary_frame()
averages["plain mean"] = co2.resample("YS").mean()
print(averages.loc["1962":"1966", ["plain mean", "mean", "mean_se"]].round(2))

# %%
# The same call went on past the sample. Each interval is for a year's average, and allows for the
# correlation of its weeks.

print(averages.loc["1997":, ["plain mean", "mean", "mean_ci_lower", "mean_ci_upper"]].round(2))

# %%
# Can the intervals be trusted?
# -----------------------------
#
# A backtest, or time series cross-validation, forecasts the next 52 weeks at the start of each year
# from 1975, from the weeks before. Every ninth year it chooses and fits the model anew.
# ``coverage`` should be near 0.95, and a lower ``pinball`` loss is better. The naive forecast
# repeats the year before.

test = dag.backtest(dag.auto, "1975", data=co2, steps=52, every="Y", refit=9, season=52)
print(test)

# %%
# And the same for each year's average, where the naive forecast is the last known week. With so
# few years, one miss moves the coverage by four points.

test = dag.backtest(dag.auto, "1975", data=co2, scale="Y", refit=9)
print(test)
test.plot()
plt.show()
