"""
Tomorrow's demand for electricity
=================================

Demand is metered every half hour. Tomorrow is Australia Day, and a heat wave is on its way. An
operator wants the half hours, and a buyer wants each day's average. One model gives both, so the
two agree.

By default the demand is simulated. For real demand, run ``python electricity.py vic_elec.csv``,
with the columns Time, Demand (MW) and Temperature of ``vic_elec`` in the R package tsibbledata.
Those data are the Australian Energy Market Operator's, for Victoria from 2012 to 2014.
"""

import argparse

import holidays
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag

parser = argparse.ArgumentParser()
parser.add_argument("file", nargs="?")
parser.add_argument("--tomorrow", default="2014-01-27", help="the first day to forecast")
options = parser.parse_args(None if "__file__" in globals() else [])  # a notebook takes none
zone = "Australia/Melbourne"
tomorrow = pd.Timestamp(options.tomorrow, tz=zone)
first, end = tomorrow - pd.DateOffset(weeks=12), tomorrow + pd.DateOffset(days=3)


def simulated():
    """Quiet weekends and holidays, and cooling that follows the heat with a delay."""
    rng = np.random.default_rng(0)
    times = pd.date_range(first, end, freq="30min", inclusive="left")
    days, hour = np.arange(len(times)) / 48, (times.hour + times.minute / 60).to_numpy()

    def peak(at, width):
        return np.exp(-((((hour - at + 12) % 24 - 12) / width) ** 2))

    def slow(size):
        steps = lfilter([size], [1, -0.7], rng.normal(size=90))
        return np.interp(days, np.arange(90), steps)

    heat_waves = 12 * np.exp(-(((days - 73) / 2.5) ** 2)) + 11 * np.exp(-(((days - 86) / 1.5) ** 2))
    temperature = 16 + 9 * peak(15.5, 5) + slow(2) + heat_waves
    felt = pd.Series(temperature).ewm(halflife=6).mean().to_numpy()
    calendar = holidays.country_holidays("AU", subdiv="VIC")
    working = (times.day_of_week < 5) & [day not in calendar for day in times.date]
    usual = 4000 - 800 * peak(4, 3) + (400 + slow(40)) * peak(18.5, 2.2)
    noise = slow(50) + lfilter([20], [1, -1.3, 0.45], rng.normal(size=len(times)))
    demand = usual + working * (600 * peak(8, 1.6) + 900 * peak(13, 4.5)) + noise
    demand += 12 * np.maximum(felt - 19, 0) ** 2
    return pd.DataFrame({"Demand": demand, "Temperature": temperature}, times)


if options.file:
    data = dag.read_series(options.file, time="Time", columns=["Demand", "Temperature"], tz=zone)
    data = data[(data.index >= first) & (data.index < end)]
    if len(data) < 86 * 48:
        parser.error(f"The file must hold half hours from {first} to {end}. See --tomorrow.")
else:
    data = simulated()
demand = data["Demand"].rename("demand (MW)" if options.file else "MW, simulated")
temperature, known = data["Temperature"], demand.index < tomorrow
steps = int((~known).sum())


def show(results, **inputs):
    axes = results.plot_forecast(steps, history=7 * 48, **inputs).axes[0]
    axes.plot(demand[~known], "k.", markersize=3)
    axes.set_xlabel("The dots are what happened")


# %%
# From the demand alone
# ---------------------
#
# ``dag.auto`` finds the daily and the weekly seasonality. It knows of neither the holiday nor the
# heat, so it expects three ordinary working days.

show(dag.auto(demand[known]))

# %%
# With the calendar and the weather
# ---------------------------------
#
# The temperature goes in as it is: ``auto`` finds how the response bends, and its delay. A forecast
# then needs the temperatures to come. We use those that were later measured; a real weather
# forecast would add error that these intervals leave out.

res = dag.auto(demand[known], temperature[known], holidays="AU-VIC")
show(res, exog=temperature[~known])

# %%
# The parts of the forecast show what the holiday takes and what the heat adds.

res.plot_components(steps, exog=temperature[~known])

# %%
# Days from half hours
# --------------------
#
# Each day's average is the mean of its 48 forecasts. Their errors partly cancel, but far less than
# if they were independent, and ``get_average`` allows for that.

days = res.get_average("D", steps=3, signal_only=False, exog=temperature[~known])
halves = res.get_forecast(48, exog=temperature[~known]).summary_frame()
print(days.summary_frame().tail(3).round().to_string())
print(f"\nThe mean of tomorrow's half hours is {halves['mean'].mean():,.0f}.")
independent = np.sqrt((halves["mean_se"] ** 2).sum()) / len(halves)
print(f"Were they independent, its standard error would be {independent:.0f}.")

# %%
# Can the intervals be trusted?
# -----------------------------
#
# Three days prove nothing. A backtest forecasts from every midnight of the last two weeks, with a
# model that was chosen and fitted on the weeks before those. ``coverage`` should be near 0.95, and
# a lower ``pinball`` loss is better. The naive forecast repeats the week before.

models = {
    "demand alone": lambda past, weather: dag.auto(past),
    "with both": lambda past, weather: dag.auto(past, weather, holidays="AU-VIC"),
}
start = end - pd.DateOffset(weeks=2)
test = dag.backtest(models, start, data=demand, exog=temperature, steps=48, every="D", season=336)
print(test)
test.plot()
plt.show()
