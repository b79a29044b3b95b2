"""
Tomorrow's demand for electricity
=================================

Demand is metered every half hour, but a buyer of power wants one number: tomorrow's average, with
an interval. We fit the half hours, and let the model do the averaging.

By default the demand is simulated. For real demand, run ``python electricity.py vic_elec.csv``,
with the columns Time, Demand (MW), Temperature and Holiday of ``vic_elec`` in the R package
tsibbledata. Those data are the Australian Energy Market Operator's, for Victoria from 2012 to
2014.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from scipy.signal import lfilter

import statsmodels_dag as dag

parser = argparse.ArgumentParser()
parser.add_argument("file", nargs="?")
parser.add_argument("--tomorrow", default="2014-07-16", help="the day to forecast")
options = parser.parse_known_args()[0]
zone, tomorrow = "Australia/Melbourne", options.tomorrow
first_day = f"{pd.Timestamp(tomorrow) - pd.Timedelta(weeks=12):%Y-%m-%d}"


def simulated():
    rng = np.random.default_rng(0)
    times = pd.date_range(first_day, f"{tomorrow} 23:30", freq="30min", tz=zone)
    days, angle = np.arange(len(times)) / 48, 2 * np.pi * (times.hour + times.minute / 60) / 24

    def slow(size):  # an AR(1) of days, joined by straight lines
        return np.interp(days, np.arange(86) - 0.5, lfilter([size], [1, -0.7], rng.normal(size=86)))

    temperature = 13 - 3 * np.cos(angle - 0.8) + slow(2)
    usual = 4400 - 600 * np.cos(angle - 0.6) - 400 * np.cos(2 * angle - 1.2)
    working = (times.day_of_week < 5) * (450 - 350 * np.cos(angle))
    noise = slow(70) + lfilter([25], [1, -1.3, 0.45], rng.normal(size=len(times)))
    demand = usual + working + 45 * np.maximum(18 - temperature, 0) + noise
    return pd.DataFrame({"Demand": demand, "Temperature": temperature, "Holiday": False}, times)


if options.file:
    columns = ["Demand", "Temperature", "Holiday"]
    data = dag.read_series(options.file, time="Time", columns=columns, tz=zone)[first_day:tomorrow]
else:
    print("This demand is simulated.")
    data = simulated()
if len(data) < 84 * 48 or f"{data.index[-1]:%Y-%m-%d}" != tomorrow:
    parser.error(f"The file must hold half hours from {first_day} to {tomorrow}. See --tomorrow.")
demand = data["Demand"].rename("demand (MW)" if options.file else "simulated demand (MW)")

# %%
# What is known beforehand
# ------------------------
#
# People heat below 18 °C and cool above it. The daily cycle is a sum of harmonics, with a different
# one on working days. As in a regression with ARIMA errors, all this goes into ``exog``.

times = data.index
angle = 2 * np.pi * (times.hour + times.minute / 60) / 24
working = (times.day_of_week < 5) & ~data["Holiday"].astype(bool)
exog = pd.DataFrame(
    {
        "heating": np.maximum(18 - data["Temperature"], 0),
        "cooling": np.maximum(data["Temperature"] - 18, 0),
        "working": working.astype(float),
    }
)
for k in range(1, 7):
    for wave in (np.sin, np.cos):
        exog[f"{wave.__name__}{k}"] = wave(k * angle)
        exog[f"working.{wave.__name__}{k}"] = working * wave(k * angle)
exog = exog.loc[:, exog[: 7 * 7 * 48].any()]  # a winter may have no cooling to learn from
today = times < pd.Timestamp(tomorrow, tz=zone)

# %%
# What is left: two clocks
# ------------------------
#
# The errors of that regression have a quick part, which an ARMA model of half hours describes, and
# a slow one: whole days that run high or low. So the days get an AR(1) of their own. Demand does
# not jump at midnight, so each day is padded by 12 hours on both sides, and with linear weights a
# half hour draws most on the day whose noon is nearest.

scales = [
    dag.Scale("day", "D", pad="12h", order=(1, 0, 0), weights="linear"),
    dag.Scale("row", order=(2, 0, 1)),
]
res = dag.DAGModel(demand[today], scales, exog[today]).fit()
table = pd.DataFrame({"estimate": res.params, "standard error": res.bse})
print(table[~table.index.str.contains("sin|cos")].round(2), *res.notes, sep="\n")
res.plot_scales("contribution")

# %%
# Tomorrow
# --------
#
# The forecast needs tomorrow's regressors. We use the temperature that was later measured; a real
# weather forecast would add error that these intervals leave out.
#
# The interval of the average is narrower than those of the half hours, since their errors partly
# cancel. It is far wider than if they were independent. ``get_average`` allows for both.

rows = res.get_forecast(int((~today).sum()), exog=exog[~today]).summary_frame()
day = res.get_average("day", steps=1, exog=exog[~today]).summary_frame().iloc[-1]
print(
    f"Average demand on {tomorrow}: forecast {day['mean']:,.0f} MW, 95% interval "
    f"{day['mean_ci_lower']:,.0f} to {day['mean_ci_upper']:,.0f}. "
    f"It turned out to be {demand[~today].mean():,.0f}."
)
independent = np.sqrt((rows["mean_se"] ** 2).sum()) / len(rows)
print(f"Standard error {day['mean_se']:.0f}; with independent half hours, {independent:.0f}.")

fig, ax = plt.subplots(figsize=(10, 4), layout="constrained")
shown, ahead = demand.iloc[-4 * 48 :].tz_localize(None), rows.index.tz_localize(None)
ax.plot(shown, color="k", linewidth=0.8, label="actual")
ax.plot(ahead, rows["mean"], label="half hours, 95%")
ax.fill_between(ahead, rows["mean_ci_lower"], rows["mean_ci_upper"], alpha=0.2)
ax.plot(ahead[[0, -1]], [day["mean"]] * 2, color="C1", label="the day's average, 95%")
ax.fill_between(ahead, day["mean_ci_lower"], day["mean_ci_upper"], color="C1", alpha=0.25)
ax.set_ylabel(demand.name)
ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)

# %%
# Can the interval be trusted?
# ----------------------------
#
# One day proves nothing. The backtest makes the same forecast at every midnight of the last five
# weeks, from what was known by then. ``coverage`` should be near 0.95. The rivals are an ARIMA
# model of the half hours alone, and the naive forecast: the same day a week before.
#
# The simulated demand follows the model, so its intervals hold. On Victoria's real demand, up to
# the default day, they cover only four days in five: a reason to run the test before trusting them.

models = {
    "days and rows": dag.DAGModel(demand, scales, exog),
    "rows alone": dag.DAGModel(demand, [dag.Scale("row", order=(2, 1, 2))], exog),
}
test = dag.backtest(models, -35 * 48, scale="day", season=7)
print(test)
test.plot()
plt.show()
