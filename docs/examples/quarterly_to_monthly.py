# %% [markdown]
# # From quarterly totals to months
#
# Sales are reported once a quarter, and you need them by the month. A related series, the
# indicator, is monthly. Write down an ARIMA regression for the months, say that each observation is
# the sum of three of them, and the smoother does the rest. The data are simulated, so that the
# answer can be checked.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tsa.arima_process import arma_generate_sample

import statsmodels_dag as dag

rng = np.random.default_rng(3)
months = pd.date_range("2010-01", "2024-12", freq="MS")
season = 3 * np.sin(2 * np.pi * months.month / 12)
indicator = pd.Series(50 + season + rng.normal(size=len(months)).cumsum(), months, name="indicator")
noise = arma_generate_sample([1, -0.8], [1], len(months), 1.5, rng.standard_normal, burnin=50)
sales = 20 + 2 * indicator + noise

# All that we get to see: each quarter's total, in the row of its last month.
totals = sales.rolling(3).sum().where(months.month % 3 == 0).rename("sales")
print(totals.head(6))

# %% [markdown]
# ## Three classical methods are three orders
#
# Chow and Lin take the monthly errors to be AR(1), Fernández a random walk, and Litterman a random
# walk whose steps are AR(1). `spans=3` sums the errors and the indicator over each quarter.

# %%
methods = {
    "Chow–Lin": {"order": (1, 0, 0), "trend": "c"},
    "Fernández": {"order": (0, 1, 0)},
    "Litterman": {"order": (1, 1, 0)},
}
fits = {name: dag.ARIMA(totals, indicator, spans=3, **how).fit() for name, how in methods.items()}
print(fits["Chow–Lin"].summary())

frames = {
    name: res.interpolate(beta_uncertainty=True).summary_frame() for name, res in fits.items()
}
thirds = totals.bfill() / 3
print(f"A third of each total: error {np.sqrt(np.mean((thirds - sales) ** 2)):.2f}")
for name, frame in frames.items():
    error = np.sqrt(np.mean((frame["mean"] - sales) ** 2))
    covered = sales.between(frame["mean_ci_lower"], frame["mean_ci_upper"]).mean()
    print(f"{name}: error {error:.2f}, and the 95% band holds {covered:.0%} of the months")

# %% [markdown]
# The indicator does most of the work, and the choice of method matters little. The bands rest on a
# variance estimated from 60 totals, so their coverage varies: over 60 seeds Chow–Lin's averaged
# 95%, and ranged from 75% to 99%. Whichever method you take, the months add up to the totals.

# %%
frame = frames["Chow–Lin"]
assert np.allclose(frame["mean"].rolling(3).sum()[2::3], totals.dropna())

fig, (top, bottom) = plt.subplots(2, figsize=(10, 7), sharex=True, layout="constrained")
recent = frame["2022":]
top.step(recent.index, thirds["2022":], where="mid", color="grey", label="a third of each total")
top.plot(recent["mean"], label="Chow–Lin, with its 95% band")
top.fill_between(recent.index, recent["mean_ci_lower"], recent["mean_ci_upper"], alpha=0.2)
top.plot(sales["2022":], "k.", label="the true months")
top.set_title("Monthly sales from quarterly totals (simulated)", loc="left")
top.legend(frameon=False)

# %% [markdown]
# ## The errors are not independent
#
# If one month of a quarter is too high, another must be too low. Draws given the data respect that:
# each adds up to every total. Use them for anything that involves several months, such as growth.

# %%
paths = fits["Chow–Lin"].simulate_smoothed(1000, rng=0)
assert np.allclose(paths.rolling(3).sum()[2::3], totals.dropna().to_numpy()[:, None])
growth = 100 * paths.pct_change()["2022":]
low, middle, high = growth.quantile([0.025, 0.5, 0.975], axis=1).to_numpy()
bottom.plot(growth.index, middle)
bottom.fill_between(growth.index, low, high, alpha=0.2)
bottom.plot(100 * sales.pct_change()["2022":], "k.")
bottom.set_title(
    "Growth on the month before, in percent, with a 95% band from the draws", loc="left"
)
plt.show()
