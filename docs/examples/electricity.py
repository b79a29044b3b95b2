"""
Tomorrow's demand for electricity
=================================

Demand is metered every half hour. An operator wants tomorrow's half hours, and a buyer wants each
day's average for the week ahead. One model gives both, so the two agree.

By default the demand is simulated. For real demand, run ``python electricity.py vic_elec.csv``,
with the columns Time, Demand (MW) and Temperature of ``vic_elec`` in the R package tsibbledata.
Those data are the Australian Energy Market Operator's, for Victoria from 2012 to 2014.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag

parser = argparse.ArgumentParser()
parser.add_argument("file", nargs="?")
parser.add_argument("--tomorrow", default="2014-07-16", help="the first day to forecast")
options = parser.parse_args(None if "__file__" in globals() else [])  # a notebook takes none
zone = "Australia/Melbourne"
tomorrow = pd.Timestamp(options.tomorrow, tz=zone)
first, end = tomorrow - pd.DateOffset(weeks=16), tomorrow + pd.DateOffset(days=1)


def simulated():
    """Morning and evening peaks, quiet weekends, cold spells, and the clock change of 6 April."""
    rng = np.random.default_rng(0)
    times = pd.date_range(first, end, freq="30min", inclusive="left")
    days, hour = np.arange(len(times)) / 48, times.hour + times.minute / 60

    def peak(at, width):
        return np.exp(-((((hour - at + 12) % 24 - 12) / width) ** 2))

    def slow(size):
        steps = lfilter([size], [1, -0.7], rng.normal(size=120))
        return np.interp(days, np.arange(120), steps)

    temperature = 11 + 6 * peak(15, 5) + slow(2)
    usual = 4300 - 900 * peak(4, 3) + (1000 + slow(60)) * peak(18.5, 2.2)
    working = (times.day_of_week < 5) * (700 * peak(8, 1.6) + 650 * peak(13, 4.5))
    noise = slow(60) + lfilter([25], [1, -1.3, 0.45], rng.normal(size=len(times)))
    demand = usual + working + 60 * np.maximum(18 - temperature, 0) + noise
    return pd.DataFrame({"Demand": demand, "Temperature": temperature}, times)


if options.file:
    data = dag.read_series(options.file, time="Time", columns=["Demand", "Temperature"], tz=zone)
    data = data[(data.index >= first) & (data.index < end)]
    if len(data) < 112 * 48:
        parser.error(f"The file must hold half hours from {first} to {end}. See --tomorrow.")
else:
    data = simulated()
demand = data["Demand"].rename("demand (MW)" if options.file else "simulated demand (MW)")
known = demand.index < tomorrow

# %%
# One call
# --------
#
# ``dag.auto`` finds the daily and the weekly cycle, and gives each a shape that may change from day
# to day. The shapes follow the wall clock, so a clock change does not move the peaks.

res = dag.auto(demand[known])
res.plot_forecast(2 * 48)

# %%
# This is the shape of a day as it now stands, beside some earlier ones. It is on the scale of the
# transform that ``auto`` chose.

res.plot_profile("day")

# %%
# Days from half hours
# --------------------
#
# Each day's average is the mean of its 48 forecasts. Their errors partly cancel, but far less than
# if they were independent, and ``get_average`` allows for that.

days = res.get_average("D", steps=7, signal_only=False).summary_frame().tail(7)
rows = res.get_forecast(int((~known).sum())).summary_frame()
print(days.round().to_string())
print(f"\nThe mean of tomorrow's half hours is {rows['mean'].mean():,.0f}.")
independent = np.sqrt((rows["mean_se"] ** 2).sum()) / len(rows)
print(f"Were they independent, its standard error would be {independent:.0f}.")
res.plot_forecast(7, "D")

# %%
# Adding the weather
# ------------------
#
# People heat below 18 °C, and cool above it. A forecast then needs tomorrow's temperature. We use
# the one that was later measured; a real weather forecast would add error that these intervals
# leave out.

degrees = data["Temperature"] - 18
weather = pd.DataFrame({"heating": (-degrees).clip(lower=0), "cooling": degrees.clip(lower=0)})
weather = weather.loc[:, weather[: 8 * 7 * 48].any()]  # a winter may have no cooling to learn from

informed = dag.auto(demand[known], weather[known])
figure = informed.plot_forecast(len(rows), exog=weather[~known])
figure.axes[0].plot(demand[~known], "k.", markersize=3)
figure.axes[0].set_xlabel("The dots are what happened")

# %%
# Can the intervals be trusted?
# -----------------------------
#
# One day proves nothing. A backtest forecasts from every midnight of the last eight weeks, with a
# model that was chosen and fitted on the weeks before those. ``coverage`` should be near 0.95, and
# a lower ``pinball`` loss is better. The naive forecast repeats the week before.

models = {"demand alone": lambda past, weather: dag.auto(past), "with weather": dag.auto}
start = end - pd.DateOffset(weeks=8)
test = dag.backtest(models, start, data=demand, exog=weather, steps=48, every="D", season=7 * 48)
print(test)

# %%
# And the same for each day's average. The simulated demand follows the temperature exactly as the
# regressors have it, so expect the weather to add less on real demand.

test = dag.backtest(models, start, data=demand, exog=weather, scale="D", season=7)
print(test)
test.plot()
plt.show()
